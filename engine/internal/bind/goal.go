package bind

import (
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
)

// Objective is what a goal optimises.
type Objective string

// The objectives.
const (
	MinCVaR   Objective = "min_cvar"
	MaxReturn Objective = "max_return"
)

// Goal is an objective, and limits on the portfolio's figures.
type Goal struct {
	Objective Objective
	Limits    []Limit
}

// Limit is a floor on return or a cap on a CVaR.
type Limit struct {
	Key   string // that set it
	Value float64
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

func newGoal(p fault.Source) (Goal, error) {
	g := Goal{Objective: MinCVaR}
	if p.MinReturn != nil && p.MaxCVaR != nil {
		return g, p.Bad(Cap, "set either min_return or max_cvar, not both")
	} else if p.MinReturn != nil {
		g.Limits = []Limit{{Floor, *p.MinReturn}}
	} else if p.MaxCVaR != nil {
		g = Goal{MaxReturn, []Limit{{Cap, *p.MaxCVaR}}}
	}
	for _, l := range g.Limits {
		if !inRange(l.Value) {
			return g, p.Bad(l.Key, outOfRange(l.Value))
		}
	}
	return g, nil
}
