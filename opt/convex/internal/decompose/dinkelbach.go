package decompose

// This file maximises gain over risk, by package dinkelbach.

import (
	"context"
	"math"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/dinkelbach"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
)

// maximiseRatio minimises the negated ratio.
func (r *Relaxation) maximiseRatio(ctx context.Context, cutoff float64) (outcome, error) {
	margin := max(acceptableGap, r.gap/gapParts)
	best, err := dinkelbach.Minimise(cutoff, margin, func(ratio float64) (dinkelbach.Round[point], error) {
		difference := r.layout.lossForm()
		difference[fOne] = r.program.Hurdle
		dense.Axpy(difference, ratio, r.riskForm())
		o, err := r.minimise(ctx, difference, 0)
		round := dinkelbach.Round[point]{Point: o.point, Value: o.value, Bound: o.bound}
		if o.point.x != nil {
			round.Noise = lp.TargetGap * r.size(difference, o.point)
			round.NegatedRatio = r.negatedRatio(o.point)
		}
		return round, err
	})
	return outcome{point: best.Point, value: best.Value, bound: best.Bound}, err
}

// negatedRatio returns the objective at p: +Inf if the gain does not pass the hurdle, and else -Inf if
// the risk is not positive.
func (r *Relaxation) negatedRatio(p point) float64 {
	loss := r.layout.lossForm()
	shortfall := loss.at(p) + r.program.Hurdle
	if !(shortfall < -lp.TargetGap*r.size(loss, p)) {
		return math.Inf(1)
	}
	form := r.riskForm()
	risk := form.at(p)
	if risk > lp.TargetGap*r.size(form, p) {
		return shortfall / risk
	}
	return math.Inf(-1)
}
