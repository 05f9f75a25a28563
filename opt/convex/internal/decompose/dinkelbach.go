package decompose

// This file maximises gain over CVaR by Dinkelbach's method: a ratio can be beaten if and only if
// ratio*CVaR - gain can be negative. Each round minimises that, and takes the ratio of its solution as the
// next to beat. A handful of rounds is usual.

import (
	"context"
	"math"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
)

// marginGrowth is the factor by which the margin over the best ratio grows, when a round can neither beat
// a ratio nor prove that nothing does.
const marginGrowth = 4

// maximiseRatio minimises the negated ratio.
func (r *Relaxation) maximiseRatio(ctx context.Context, cutoff float64) (outcome, error) {
	best := noOutcome()
	toBeat := max(0, -cutoff)
	margin := max(acceptableGap, r.gap/gapParts)
	for margin < 1 {
		difference := r.layout.lossForm()
		difference[fOne] = r.program.Hurdle
		dense.Axpy(difference, toBeat, r.layout.cvarForm(0))
		o, err := r.minimise(ctx, difference, 0)
		noise := 0.0
		if o.point.x != nil {
			noise = lp.TargetGap * r.size(difference, o.point)
		}
		if o.bound >= -noise {
			best.bound = -toBeat
			if toBeat == 0 || math.IsInf(o.bound, 1) {
				best.bound = math.Inf(1) // no point has a positive ratio
			}
			return best, err
		}
		if o.value < -noise {
			best.point = o.point
			best.value = r.negatedRatio(o.point)
			if math.IsInf(best.value, 0) {
				best.value = math.Inf(-1)
				return best, err
			}
		} else {
			margin *= marginGrowth
		}
		if err != nil {
			return best, err
		}
		toBeat = max(toBeat, -best.value*(1+margin))
	}
	return best, nil
}

// negatedRatio returns the objective at p: +Inf if the gain does not pass the hurdle, and else -Inf if
// the CVaR is not positive.
func (r *Relaxation) negatedRatio(p point) float64 {
	loss := r.layout.lossForm()
	shortfall := loss.at(p) + r.program.Hurdle
	if !(shortfall < -lp.TargetGap*r.size(loss, p)) {
		return math.Inf(1)
	}
	cvar := r.layout.cvarForm(0)
	risk := cvar.at(p)
	if risk > lp.TargetGap*r.size(cvar, p) {
		return shortfall / risk
	}
	return math.Inf(-1)
}
