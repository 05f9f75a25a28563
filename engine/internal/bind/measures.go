// The keys that hold expressions in measures: minimize, maximize, risk_budget, subject_to and measures. They are read with
// the rest of the goal, and held against the market and the outcome's shape once those are bound.

package bind

import (
	"context"
	"fmt"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/keys"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/internal/warning"
)

const (
	// maxMeasures bounds the mentions of measures in a problem, and so the terms of a programme.
	maxMeasures = 60

	budgetKey = "risk_budget"
)

// objectiveKeys lists those that a problem sets, of the keys that each state an objective.
func objectiveKeys(p fault.Source) []string {
	var set []string
	for _, key := range []string{"objective", "minimize", "maximize"} {
		if p.Spell(key) != "" {
			set = append(set, key)
		}
	}
	if p.RiskBudget != nil {
		set = append(set, budgetKey)
	}
	return set
}

// writesObjective reports whether an expression states the objective.
func writesObjective(p fault.Source) bool {
	return p.Minimize != "" || p.Maximize != "" || p.RiskBudget != nil
}

// withMeasures adds the expressions in measures to a goal that has the short forms.
func withMeasures(p fault.Source, s Settings, g risk.Goal) (risk.Goal, error) {
	if !writesObjective(p) && len(p.SubjectTo)+len(p.Measures) == 0 {
		return g, nil
	}
	if set := objectiveKeys(p); len(set) > 1 {
		return g, p.Badf(set[1], "%s sets the objective too; keep one of them", set[0])
	}
	constants := map[string]float64{"risk_free": g.RiskFree}
	scope := risk.Scope{Confidence: s.Confidence, Constants: constants, WhyNotConfidence: whyNotConfidence}
	g, err := withObjective(p, scope, g)
	if err != nil {
		return g, err
	}
	for i, source := range p.SubjectTo {
		key := keys.Item("subject_to", i)
		limit, err := scope.ParseInequality(key, source)
		if err != nil {
			return g, p.Bad(key, err.Error())
		}
		g = g.With(limit)
	}
	for i, source := range p.Measures {
		key := keys.Item("measures", i)
		e, err := scope.Parse(key, source)
		if err != nil {
			return g, p.Bad(key, err.Error())
		}
		g.Reported = append(g.Reported, e)
	}
	hasOnlyWrittenCaps := p.MaxCVaR == nil && p.Constraints.CVaR == nil
	return g.WithHeadline(hasOnlyWrittenCaps), checkMeasureCount(p, g)
}

func withObjective(p fault.Source, scope risk.Scope, g risk.Goal) (risk.Goal, error) {
	var key, source string
	var apply func(risk.Expression) (risk.Goal, error)
	switch {
	case p.Minimize != "":
		key, source = "minimize", p.Minimize
		apply = func(e risk.Expression) (risk.Goal, error) { return g.Optimising(risk.Minimize, e) }
	case p.Maximize != "":
		key, source = "maximize", p.Maximize
		apply = func(e risk.Expression) (risk.Goal, error) { return g.Optimising(risk.Maximize, e) }
	case p.RiskBudget == nil:
		return g.Restated("objective"), nil
	case p.RiskBudget.Of == "":
		return g, p.Bad(budgetKey, "a risk budget needs `of`: volatility, or a cvar")
	default:
		key, source = budgetKey+".of", p.RiskBudget.Of
		apply = g.Budgeting
	}
	e, err := scope.Parse(key, source)
	if err == nil {
		g, err = apply(e)
	}
	if err != nil {
		return g, p.Bad(key, err.Error())
	}
	return g, nil
}

func checkMeasureCount(p fault.Source, g risk.Goal) error {
	count := 0
	for _, text := range g.Texts() {
		count += len(text.Mentions)
		if count > maxMeasures {
			return p.Badf(text.Key, "the limit is %d measures in all", maxMeasures)
		}
	}
	return nil
}

// blameMeasure returns an error at a text's key, with a caret under a measure.
func (p *Problem) blameMeasure(t risk.Text, m risk.Measure, why string) error {
	return p.Source.Bad(t.Key, t.Blame(m, "%s", why).Error())
}

// checkMeasures refuses the measures that the market cannot give, and those that the outcome's shape leaves not convex.
func (b *binder) checkMeasures(context.Context) error {
	p, g := b.p, b.p.Goal
	if g.Written == nil {
		return nil
	}
	for _, text := range g.Texts() {
		for _, mention := range text.Mentions {
			if why := b.whyNotMeasured(mention.Measure); why != "" {
				return p.blameMeasure(text, mention.Measure, why)
			}
		}
	}
	for _, c := range g.Caps {
		if c.Rule.Written == nil {
			continue
		}
		if err := p.checkOptimised(c.Rule.Written.Text, c.Of); err != nil {
			return err
		}
	}
	isPlainRatio := g.Objective == risk.MaxRatio && g.Hurdle == 0
	if isPlainRatio && g.RiskFree != 0 {
		b.u.warnings.Add(warning.Input, "%s is taken as it is written, so risk_free does not come off the return; "+
			"for that, write (mean - risk_free)", g.Key())
	}
	if g.Objective == risk.MaxReturn {
		return nil
	}
	return p.checkOptimised(g.Written.Expression.Text, g.Risk)
}

// whyNotMeasured says why the problem's portfolios have no value of a measure, or returns "".
func (b *binder) whyNotMeasured(m risk.Measure) string {
	_, isCVaR := m.(risk.CVaR)
	if b.p.Pricing == Outside && !isCVaR && m != (risk.Mean{}) {
		return fmt.Sprintf("an outside evaluator gives only mean and cvar, and not %s", m)
	}
	if m.Traits().Ordered {
		return b.whyNoPath(m)
	}
	return ""
}

// checkOptimised refuses a sum that is convex in the outcomes, but not in the weights.
func (p *Problem) checkOptimised(text risk.Text, sum risk.Sum) error {
	for _, term := range sum {
		if why := p.Structure.whyNotOptimised(term); why != "" {
			return p.blameMeasure(text, term.Measure, why)
		}
	}
	return nil
}

func (s Structure) whyNotOptimised(term risk.Term) string {
	traits := term.Measure.Traits()
	const advice = "it can be reported under `measures`"
	switch {
	case s.Form == Unseen: // the search refuses what it cannot honour
		return ""
	case traits.Curvature == risk.Linear && term.Weight > 0 && !s.IsLinear():
		return fmt.Sprintf("to seek less of %s is not convex here, as trading costs or a position or portfolio expression bend it", term.Measure)
	case traits.Ordered && s.Form != Linear, !traits.ByTangents && !s.HasMatrix():
		return fmt.Sprintf("%s can be optimised or limited only where the outcome is linear in the weights, "+
			"and the position or portfolio expression is not; %s", term.Measure, advice)
	}
	return ""
}

// SearchConfidence returns that of the CVaR that a search evaluates: the goal's own, if its risk is one.
func (p *Problem) SearchConfidence() float64 {
	if cvar, ok := p.Goal.Risk.AsCVaR(); ok {
		return cvar.Confidence
	}
	return p.Settings.Confidence
}

// MaxCVaROf returns a goal's cap on the CVaR at the problem's own confidence, as a result shows it, or nil.
func (p *Problem) MaxCVaROf(g risk.Goal) *float64 {
	own := risk.Only(risk.CVaR{Confidence: p.Settings.Confidence})
	for _, c := range g.Caps {
		if c.Rule == MaxCVaR || c.Headline && slices.Equal(c.Of, own) {
			return &c.Max
		}
	}
	return nil
}

// AllRules is Rules with every entry of subject_to, and those first.
func (p *Problem) AllRules() []string {
	var rules []string
	for _, limit := range p.Goal.Inequalities() {
		rules = append(rules, limit.Text.String())
	}
	for _, rule := range p.Rules() {
		if !slices.Contains(rules, rule) {
			rules = append(rules, rule)
		}
	}
	return rules
}
