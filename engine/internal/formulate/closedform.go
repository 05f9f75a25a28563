package formulate

import (
	"context"

	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/opt/convex"
)

// HasClosedForm reports whether a goal can be posed with no scenarios.
func (f *Formulation) HasClosedForm(goal risk.Goal) bool {
	return f.ClosedForm != nil && goal.KeepsToCVaR()
}

// PoseClosedForm formulates such a goal. Each CVaR is the mean loss plus a multiple of the volatility. The CVaR that a
// solution reports is of no use, since the programme's outcomes have only the right covariances.
func (f *Formulation) PoseClosedForm(ctx context.Context, goal risk.Goal) (convex.Program, error) {
	cvar := func(tail float64) []convex.Term {
		return []convex.Term{{Of: convex.Loss, Weight: 1}, {Of: convex.Volatility, Weight: f.ClosedForm.Multiple(tail)}}
	}
	p, err := f.poseOutcomes(ctx, goal, f.ClosedForm.Deviations(), nil)
	p.Risk = cvar(p.Tail)
	var others []convex.Limit
	for _, limit := range p.Limits {
		if limit.Of == convex.CVaR {
			p.Caps = append(p.Caps, convex.Cap{Terms: cvar(limit.Tail), Max: limit.Value})
		} else {
			others = append(others, limit)
		}
	}
	p.Limits = others
	return p, err
}
