// The bound: the optimum of the model, once each cut is lowered by as much as it may be too high. It costs one
// programme, and runs before each step and for the result.

package bundle

import (
	"context"
	"math"

	"github.com/cvarbo/cvarbo/engine/internal/formulate"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/opt"
	"github.com/cvarbo/cvarbo/opt/convex"
)

// solve solves one of the model's programmes. A model that has no point is no failure. Any other is kept for a warning,
// and the search goes on without this advice.
func (m *Method) solve(ctx context.Context, p convex.Program) (convex.Solution, bool) {
	found, err := convex.Solve(ctx, p)
	if err != nil && ctx.Err() == nil && !formulate.IsInfeasible(err) {
		m.failure = err
	}
	return found, err == nil
}

// bound returns the best that the objective can be if the CVaR is convex, and reports whether that can be told.
// It cannot until a probe has tested the gradients.
func (m *Method) bound(ctx context.Context, points []opt.Point) (float64, bool) {
	if m.contradicted || m.firstProbe == 0 || len(m.cuts) <= m.firstProbe {
		return 0, false
	}
	// The reconciled values are the better ones, and so have at most the error of those told.
	posed, ok := m.pose(points, func(c, best cut) float64 { return c.doubt(best.point.X) })
	if !ok || !posed.isRelaxation {
		return 0, false
	}
	found, ok := m.solve(ctx, posed.program)
	return found.Bound, ok && !math.IsInf(found.Bound, 0)
}

// Proof returns the certificate of a search's best point, if it has one, and warns of what became of the gradients.
func (m *Method) Proof(ctx context.Context, state opt.Result) (*spec.Proof, warning.List) {
	m = m.upTo(state.Points)
	var warnings warning.List
	if m.unusable != "" {
		warnings.Add(warning.Search, "a gradient was left out, as %s", m.unusable)
	}
	if m.contradicted {
		warnings.Add(warning.Search, "the pricer's answers contradict convexity, so there is no bound: its CVaR is not convex, "+
			"its gradients are not the slopes of its values, or it has noise that it does not state")
		return nil, warnings
	}
	if !m.isUsable() {
		return nil, warnings
	}
	gradients := len(m.gradients[opt.Costly])
	bound, known := m.bound(ctx, state.Points)
	if m.failure != nil {
		warnings.Add(warning.Search, "the model that the gradients give could not always be solved: %v", m.failure)
	}
	if !known {
		warnings.Add(warning.Search, "the %d gradients give no bound, which needs a few CVaRs, a convex trading_cost, and returns that are "+
			"free of noise and either linear or concave with gradients of their own", gradients)
		return nil, warnings
	}
	cvar, gain := state.Best.Costly, state.Best.Cheap
	proof := &spec.Proof{Value: cvar.Mean, Bound: min(bound, cvar.Mean-sigmas*cvar.StdErr), Gradients: gradients}
	if m.goal.Objective == risk.MaxReturn {
		proof.Value = gain.Mean
		proof.Bound = max(bound, gain.Mean)
	}
	if gap := formulate.RelativeGap(proof.Value, proof.Bound); !math.IsInf(gap, 0) {
		proof.Gap = &gap
	}
	return proof, warnings
}
