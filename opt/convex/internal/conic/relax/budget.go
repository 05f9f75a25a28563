package relax

import (
	"context"
	"math"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/branch"
	"github.com/cvarbo/cvarbo/opt/convex/internal/conic"
)

// solveBudget minimises the risk over the geometric mean.
//
// The solver's bound is on the risk of the points whose geometric mean is at least its solution's. Its optimum is
// also that of the quotient, so the same share of gap is claimed for that.
func (r *Relaxation) solveBudget(ctx context.Context, p conic.Problem, _ branch.Request) (branch.Relaxed, error) {
	s, err := r.minimise(ctx, p)
	if s.X == nil {
		return branch.Relaxed{Bound: s.Bound}, err
	}
	r.marginal = s.Marginal
	return r.relaxedAt(s, s.Bound/r.GeometricMean(s.X)), err
}

// GeometricMean returns that of x under the Budget. It is 0 unless each variable that has a share is positive.
func (r *Relaxation) GeometricMean(x []float64) float64 {
	logs := 0.0
	for j, share := range r.program.Budget {
		if share > 0 {
			logs += share * math.Log(max(x[j], 0))
		}
	}
	return math.Exp(logs)
}

// budgetValue returns +Inf if a variable that has a share is not held, and else -Inf if there is no risk to share.
func (r *Relaxation) budgetValue(x []float64, risk conic.Verdict) float64 {
	mean := r.GeometricMean(x)
	switch {
	case mean == 0:
		return math.Inf(1)
	case risk.Value <= noiseShare*risk.Size:
		return math.Inf(-1)
	}
	return risk.Value / mean
}

// Marginal returns a subgradient at x of the objective's terms, which scale with x. It is that of the last solve's
// multipliers if those touch the terms at x, since only they divide tied scenarios so that the shares are met.
func (r *Relaxation) Marginal(x []float64) []float64 {
	const touches = 1e-7
	slope, value := tangent(r.program.Objective.Terms, x)
	if r.marginal != nil && value-dense.Dot(r.marginal, x) <= touches*math.Abs(value) {
		return r.marginal
	}
	return slope
}
