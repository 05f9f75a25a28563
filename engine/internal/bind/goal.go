package bind

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/keys"
	"github.com/cvarbo/cvarbo/internal/text"
)

// Objective is what a goal optimises.
type Objective string

// The objectives.
const (
	MinCVaR   Objective = "min_cvar"
	MaxReturn Objective = "max_return"
	MaxRatio  Objective = "max_ratio"
)

// Goal is an objective, and limits on the portfolio's figures.
type Goal struct {
	Objective Objective
	Limits    []Limit
	RiskFree  float64
}

// Limit is a floor on return, or a cap on a CVaR or on the loss in a stress scenario.
type Limit struct {
	Key        string // that set it
	Value      float64
	Confidence float64 // of a cap; 0 for a floor
	Stress     string  // the name of that scenario
}

// Name is what messages call the limit.
func (l Limit) Name() string {
	if l.Key == Floor || l.Key == Cap {
		return l.Key
	} else if l.Stress != "" {
		return "max_loss in " + text.Quoted(l.Stress)
	}
	return fmt.Sprintf("the cap on cvar at %v", l.Confidence)
}

// FurtherCaps returns the limits that constraints.cvar and stress set.
func (g Goal) FurtherCaps() []Limit {
	return slices.DeleteFunc(slices.Clone(g.Limits), func(l Limit) bool { return l.Key == Floor || l.Key == Cap })
}

// The keys of the limits on a result's own two figures.
const Floor, Cap = "min_return", "max_cvar"

// Limit returns the value of the limit that a key set, or nil.
func (g Goal) Limit(key string) *float64 {
	if i := slices.IndexFunc(g.Limits, func(l Limit) bool { return l.Key == key }); i >= 0 {
		return new(g.Limits[i].Value)
	}
	return nil
}

func newGoal(p fault.Source, s Settings) (Goal, error) {
	const mostCaps = 10
	g := Goal{Objective: Objective(p.Objective), RiskFree: valueOr(p.RiskFree, 0)}
	switch {
	case g.Objective == "" && p.MinReturn != nil && p.MaxCVaR != nil:
		return g, p.Bad(Cap, "set either min_return or max_cvar, not both, unless objective says which is the goal")
	case g.Objective == "" && p.MaxCVaR != nil:
		g.Objective = MaxReturn
	case !inRange(g.RiskFree):
		return g, p.Bad("risk_free", outOfRange(g.RiskFree))
	case len(p.Constraints.CVaR) > mostCaps:
		return g, p.Bad("constraints.cvar", fmt.Sprintf("the limit is %d caps", mostCaps))
	}
	if g.Objective = cmp.Or(g.Objective, MinCVaR); p.MinReturn != nil {
		g.Limits = append(g.Limits, Limit{Key: Floor, Value: *p.MinReturn})
	}
	if p.MaxCVaR != nil {
		g.Limits = append(g.Limits, Limit{Key: Cap, Value: *p.MaxCVaR, Confidence: s.Confidence})
	}
	for i, c := range p.Constraints.CVaR {
		l := Limit{Key: keys.Item("constraints.cvar", i), Value: valueOr(c.Max, 0), Confidence: cmp.Or(c.Confidence, s.Confidence)}
		if c.Max == nil {
			return g, p.Bad(l.Key, "a cap needs `max`")
		} else if err := checkConfidence(p, l.Key+".confidence", l.Confidence); err != nil {
			return g, err
		}
		g.Limits = append(g.Limits, l)
	}
	stresses, err := stressLimits(p, s.Confidence)
	g.Limits = append(g.Limits, stresses...)
	for _, l := range g.Limits {
		if !inRange(l.Value) {
			return g, p.Bad(l.Key, outOfRange(l.Value))
		}
	}
	return g, err
}
