package bind

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/keys"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
)

// objectiveNames has the values of the key objective, in the order of risk.Objective.
var objectiveNames = []string{risk.MinRisk: "min_cvar", risk.MaxReturn: "max_return", risk.MaxRatio: "max_ratio"}

// ObjectiveName returns the value of the key objective that asks for an objective.
func ObjectiveName(o risk.Objective) string { return objectiveNames[o] }

// The rules that limit a result's own two figures.
var (
	MinReturn = risk.Rule{Key: "min_return", Name: "min_return"}
	MaxCVaR   = risk.Rule{Key: "max_cvar", Name: "max_cvar"}
)

func newGoal(p fault.Source, s Settings, c Calendar) (risk.Goal, error) {
	own := risk.Only(risk.CVaR{Confidence: s.Confidence})
	g := risk.Goal{Risk: own, RiskFree: valueOr(p.RiskFree, 0)}
	g.Hurdle = g.RiskFree
	switch {
	case writesObjective(p):
	case p.Objective != "":
		g.Objective = risk.Objective(slices.Index(objectiveNames, p.Objective))
	case p.MinReturn != nil && p.MaxCVaR != nil:
		return g, p.Bad(MaxCVaR.Key, "set either min_return or max_cvar, not both, unless objective says which is the goal")
	case p.MaxCVaR != nil:
		g.Objective = risk.MaxReturn
	}
	if p.MinReturn != nil {
		g.Floor = &risk.Floor{Rule: MinReturn, Min: *p.MinReturn}
	}
	if p.MaxCVaR != nil {
		g.Caps = append(g.Caps, risk.Cap{Rule: MaxCVaR, Of: own, Max: *p.MaxCVaR, Headline: true})
	}
	if err := cmp.Or(checkRange(p, "risk_free", p.RiskFree), checkRange(p, MinReturn.Key, p.MinReturn), checkRange(p, MaxCVaR.Key, p.MaxCVaR)); err != nil {
		return g, err
	}
	if err := addAnnualFloor(&g, p, c); err != nil {
		return g, err
	}
	caps, err := furtherCaps(p, s.Confidence)
	if err != nil {
		return g, err
	}
	g.Caps = append(g.Caps, caps...)
	if g.Stresses, err = stressLimits(p); err != nil {
		return g, err
	}
	return withMeasures(p, s, g)
}

// addAnnualFloor binds min_annual_return.
func addAnnualFloor(g *risk.Goal, p fault.Source, c Calendar) error {
	const key = "min_annual_return"
	switch {
	case p.MinAnnualReturn == nil:
		return nil
	case g.Floor != nil:
		return p.Badf(key, "%s sets a floor on the return too; keep one of them", g.Floor.Rule.Key)
	case p.MaxCVaR != nil && objectiveKeys(p) == nil:
		return p.Bad(MaxCVaR.Key, "set either min_annual_return or max_cvar, not both, unless objective says which is the goal")
	case c.PeriodsPerYear == 0:
		return p.Bad(key, needsPeriods)
	}
	rule := risk.Rule{Key: key, Name: fmt.Sprintf("%s %v, for one horizon", key, *p.MinAnnualReturn)}
	g.Floor = &risk.Floor{Rule: rule, Min: *p.MinAnnualReturn * c.Horizon / c.PeriodsPerYear}
	return checkRange(p, key, p.MinAnnualReturn)
}

// checkRange refuses a number that is set, and too large.
func checkRange(p fault.Source, key string, v *float64) error {
	if v != nil && !inRange(*v) {
		return p.Bad(key, outOfRange(*v))
	}
	return nil
}

// furtherCaps binds constraints.cvar.
func furtherCaps(p fault.Source, ownConfidence float64) ([]risk.Cap, error) {
	const section = "constraints.cvar"
	if len(p.Constraints.CVaR) > maxCaps {
		return nil, p.Badf(section, "the limit is %d caps", maxCaps)
	}
	var caps []risk.Cap
	for i, c := range p.Constraints.CVaR {
		key := keys.Item(section, i)
		confidence := cmp.Or(c.Confidence, ownConfidence)
		if c.Max == nil {
			return nil, p.Bad(key, "a cap needs `max`")
		}
		if err := cmp.Or(checkConfidence(p, key+".confidence", confidence), checkRange(p, key, c.Max)); err != nil {
			return nil, err
		}
		rule := risk.Rule{Key: key, Name: fmt.Sprintf("the cap on cvar at %v", confidence)}
		cvar := risk.Only(risk.CVaR{Confidence: confidence})
		caps = append(caps, risk.Cap{Rule: rule, Of: cvar, Max: *c.Max, KeptOnFrontier: true})
	}
	return caps, nil
}

// stressLimits checks the stress scenarios, and returns their limits.
func stressLimits(p fault.Source) ([]risk.StressLimit, error) {
	if len(p.Stress) > maxStresses {
		return nil, p.Badf("stress", "the limit is %d scenarios", maxStresses)
	}
	var limits []risk.StressLimit
	for i, s := range p.Stress {
		key := keys.Item("stress", i)
		if err := checkStressKeys(p, key, s); err != nil {
			return nil, err
		}
		if slices.ContainsFunc(p.Stress[:i], func(earlier spec.Stress) bool { return earlier.Name == s.Name }) {
			return nil, p.Bad(key, "duplicate name "+text.Quoted(s.Name))
		}
		if s.MaxLoss == nil {
			continue
		}
		rule := risk.Rule{Key: key + ".max_loss", Name: "max_loss in " + text.Quoted(s.Name)}
		if err := checkRange(p, rule.Key, s.MaxLoss); err != nil {
			return nil, err
		}
		limits = append(limits, risk.StressLimit{Rule: rule, Scenario: i, MaxLoss: *s.MaxLoss})
	}
	return limits, nil
}

// Rules describes the constraints beyond the bounds and the linear ones.
func (p *Problem) Rules() []string {
	var rules []string
	for _, rule := range p.Space.Sums {
		rules = append(rules, fmt.Sprintf("%s %v", rule.Kind, rule.Max))
	}
	if p.Space.MinPosition != nil {
		rules = append(rules, "min_position "+text.Clip(p.Source.Constraints.MinPosition, quotedLength))
	}
	further := p.Goal.Further()
	for _, c := range further.Caps {
		if c.Rule.Written != nil {
			rules = append(rules, c.Rule.Name)
			continue
		}
		cvar, _ := c.Of.AsCVaR()
		rules = append(rules, fmt.Sprintf("cvar at %v of at most %v", cvar.Confidence, c.Max))
	}
	for _, s := range further.Stresses {
		rules = append(rules, fmt.Sprintf("%s %v", s.Rule.Name, s.MaxLoss))
	}
	return rules
}
