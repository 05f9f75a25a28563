// From an objective as it is written to the one that is solved. A solver knows three: the least risk, the most return, and
// the most return over a risk. A written objective is a multiple of one of those, plus a constant.

package risk

import (
	"fmt"
	"slices"
)

// Written is an objective as its user wrote it.
type Written struct {
	Label      string // such as "minimize: volatility"
	Expression Expression
	Risk       Sum // the part of the expression that is a risk; empty if there is none

	// Where a goal seeks Solved, the expression is Scale times the solver's objective, plus Offset.
	Solved        Objective
	Scale, Offset float64
}

// Direction is the sign that makes an objective something to minimise.
type Direction float64

// The directions.
const (
	Minimize Direction = 1
	Maximize Direction = -1
)

func (d Direction) String() string {
	if d == Maximize {
		return "maximize"
	}
	return "minimize"
}

// Optimising returns the goal with an expression for its objective, or an error as for Parse if that is not convex.
func (g Goal) Optimising(direction Direction, e Expression) (Goal, error) {
	g.Written = &Written{Label: fmt.Sprintf("%s: %s", direction, e.Text), Expression: e}
	if e.Value.Denominator != nil {
		return g.optimisingRatio(direction, e)
	}
	loss := e.Value.Numerator.times(float64(direction)).Terms
	if err := e.Text.checkConvex(loss, "to seek more of it"); err != nil {
		return g, err
	}
	sum, scale := loss.normalised()
	g.Written.Risk = loss.withoutMean()
	g.Written.Offset = e.Value.Numerator.Constant
	if sum.isNegatedMean() {
		g.Objective = MaxReturn
		scale = -scale
	} else {
		g.Objective = MinRisk
		g.Risk = sum
	}
	g.Written.Solved = g.Objective
	g.Written.Scale = float64(direction) * scale
	return g, nil
}

func (g Goal) optimisingRatio(direction Direction, e Expression) (Goal, error) {
	if err := checkRatio(direction, e); err != nil {
		return g, err
	}
	numerator, risk := e.Value.Numerator, e.Value.Denominator.Terms
	slope := numerator.Terms.WeightOf(Mean{})
	sum, scale := risk.normalised()
	g.Objective = MaxRatio
	g.Risk = sum
	g.Hurdle = 0 - numerator.Constant/slope
	g.Written.Risk = risk
	g.Written.Solved = MaxRatio
	g.Written.Scale = slope / scale
	return g, nil
}

// checkRatio refuses all but the most return over a convex risk that grows in proportion to the weights.
func checkRatio(direction Direction, e Expression) error {
	const advice = "the one ratio that can be optimised is the most return over a risk, as in maximize: mean / volatility"
	numerator, denominator := e.Value.Numerator.Terms, e.Value.Denominator
	if risks := numerator.withoutMean(); len(risks) > 0 {
		return e.Text.Blame(risks[0].Measure, "this ratio is not convex; %s", advice)
	}
	if numerator.WeightOf(Mean{})*float64(direction) >= 0 || len(denominator.Terms.withoutMean()) == 0 {
		return e.Text.Blame(Mean{}, "this ratio is not convex; %s", advice)
	}
	for _, term := range denominator.Terms {
		if term.Measure.Traits().Squared {
			return e.Text.Blame(term.Measure, "the risk in a ratio must grow in proportion to the weights, and %s does not; use volatility", term.Measure)
		}
	}
	if denominator.Constant != 0 {
		return e.Text.Blame(denominator.Terms[0].Measure, "the risk in a ratio must grow in proportion to the weights, so no number can be added to it")
	}
	return e.Text.checkConvex(denominator.Terms, "to seek more of it")
}

// Budgeting returns the goal that shares out the risk that an expression names. Its Shares are not yet set.
func (g Goal) Budgeting(e Expression) (Goal, error) {
	sum := e.Value.Numerator.Terms
	isOneMeasure := e.Value.Denominator == nil && e.Value.Numerator.Constant == 0 && len(sum) == 1 && sum[0].Weight == 1
	if !isOneMeasure || !sum[0].Measure.Traits().Budgeted {
		return g, e.Text.blameAt(0, "a risk budget shares out volatility or one cvar, and nothing else")
	}
	g, err := g.Optimising(Minimize, e)
	g.Written.Label = "risk_budget: " + e.Text.String()
	g.Budget = &Budget{}
	return g, err
}

// Restated returns the goal with its own objective for the written one, under a key.
func (g Goal) Restated(key string) Goal {
	w := &Written{Risk: g.Risk, Solved: g.Objective, Scale: 1}
	value := Quotient{Numerator: Affine{Terms: Only(Mean{})}}
	source := Mean{}.String()
	direction := Maximize
	switch g.Objective {
	case MinRisk:
		value.Numerator.Terms = g.Risk
		source = g.Risk.String()
		direction = Minimize
	case MaxReturn:
		w.Risk = nil
	case MaxRatio:
		value.Numerator.Constant = -g.Hurdle
		value.Denominator = &Affine{Terms: g.Risk}
		source = fmt.Sprintf("(mean - %v) / %s", g.Hurdle, g.Risk)
	}
	text := Text{Key: key, Source: source}
	for _, term := range slices.Concat(value.Numerator.Terms, w.Risk) {
		text.Mentions = append(text.Mentions, Mention{Measure: term.Measure, Written: term.Measure.String()})
	}
	w.Label = fmt.Sprintf("%s: %s", direction, source)
	w.Expression = Expression{Text: text, Value: value}
	g.Written = w
	return g
}

// WithHeadline returns the goal with its first cap on its own Risk, if it has one, as the headline. A goal of the most
// return has no risk in its objective, so with adopt it takes that of its first cap for its own.
func (g Goal) WithHeadline(adopt bool) Goal {
	g.Caps = slices.Clone(g.Caps)
	isRisk := func(c Cap) bool { return c.Of.WeightOf(Mean{}) == 0 }
	first := slices.IndexFunc(g.Caps, isRisk)
	if adopt && g.Objective == MaxReturn && first >= 0 {
		g.Risk = g.Caps[first].Of
	}
	headline := slices.IndexFunc(g.Caps, func(c Cap) bool {
		return (c.Headline || c.Rule.Written != nil) && slices.Equal(c.Of, g.Risk)
	})
	for i := range g.Caps {
		g.Caps[i].Headline = i == headline
	}
	return g
}

// OnFrontier returns the goal of a frontier's points, before their floors: the least of the risk in the objective,
// with no floor on the mean and no cap on that risk. The risk is empty if the objective is to minimise the mean.
func (g Goal) OnFrontier() Goal {
	if g.Written == nil {
		return g.Further().Seeking(MinRisk)
	}
	if g.Objective == MinRisk {
		g.Risk, _ = g.Risk.withoutMean().normalised()
	}
	isSetAside := func(c Cap) bool { return c.Of.isNegatedMean() || c.Of.isMultipleOf(g.Risk) }
	for _, c := range g.Caps {
		if isSetAside(c) && !c.KeptOnFrontier {
			g = g.Without(c.Rule)
		}
	}
	return g.Further().Seeking(MinRisk).Restated(g.Written.Expression.Text.Key)
}

const namedKey = "objective"

// Key returns the one that sets the objective.
func (g Goal) Key() string {
	if g.Written == nil {
		return namedKey
	}
	return g.Written.Expression.Text.Key
}

// IsNamed reports whether the objective is one of those that the key "objective" names, and no expression or risk budget.
func (g Goal) IsNamed() bool { return g.Key() == namedKey }

// Texts lists all that the goal was written in: the objective, the limits, and the measures to report.
func (g Goal) Texts() []Text {
	if g.Written == nil {
		return nil
	}
	texts := []Text{g.Written.Expression.Text}
	for _, limit := range g.Inequalities() {
		texts = append(texts, limit.Text)
	}
	for _, e := range g.Reported {
		texts = append(texts, e.Text)
	}
	return texts
}

// Terms lists those that a solver reads: of the risk, and of each cap.
func (g Goal) Terms() []Term {
	terms := slices.Clone(g.Risk)
	for _, c := range g.Caps {
		terms = append(terms, c.Of...)
	}
	return terms
}

// KeepsToCVaR reports whether the risk and every cap is one CVaR, with no risk budget.
func (g Goal) KeepsToCVaR() bool {
	_, isCVaR := g.Risk.AsCVaR()
	return isCVaR && g.Budget == nil && !slices.ContainsFunc(g.Caps, func(c Cap) bool { return !c.IsOnCVaR() })
}
