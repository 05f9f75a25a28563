package solve

import (
	"cmp"
	"context"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/mc"
)

// guide solves the file's own model of an Evaluator. It returns that optimum, and the model's CVaR plus its mean, with the outcomes linearised there.
func (pl *Plan) guide(ctx context.Context, goal bind.Goal) (start []float64, deviation func(x, grad []float64) float64, err error) {
	const cells, leastSamples = 1 << 19, 1 << 12 // a search calls the model a few hundred times for each evaluation
	model, err := PlanOf(ctx, pl.Guide)
	if err != nil {
		return nil, nil, err
	}
	s, err := model.solve(ctx, model, Task{Goal: goal, untimed: ctx})
	if s.X == nil && fault.Of(err, spec.Infeasible) != nil && len(goal.Limits) > 0 { // a rough model may be wrong about that
		s, err = model.solve(ctx, model, Task{Goal: bind.Goal{Objective: bind.MinCVaR}, untimed: ctx})
	}
	if s.X == nil || ctx.Err() != nil {
		return nil, nil, cmp.Or(ctx.Err(), err)
	}
	linearise := func(o mc.Options) (*linalg.Matrix, []float64, error) {
		set, err := model.Model.Scenarios(o).Linearised(ctx)
		if err != nil {
			return nil, nil, err
		}
		outcomes, err := set.Matrix(model.offKinks(s.X))
		return outcomes, set.Mass, err
	}
	o := model.Sim.Draws(estimate.ExactStream, max(cells/len(pl.Names), leastSamples))
	outcomes, mass, err := linearise(o)
	mean := make([]float64, len(pl.Names)+1)
	for row := 0; row < len(mass) && err == nil; row++ {
		dense.Axpy(mean, mass[row], outcomes.Row(row))
	}
	if err == nil && model.Importance {
		if o, err = model.Sim.Fit(ctx, s.X, o); err == nil {
			outcomes, mass, err = linearise(o)
		}
	}
	return s.X, func(x, grad []float64) float64 {
		x = append(slices.Clip(x), 1)
		copy(grad, mean)
		return dense.Dot(mean, x) - tailMean(product(outcomes, x), mass, pl.Tail, func(row int, share float64) {
			dense.Axpy(grad, -share, outcomes.Row(row)[:len(grad)])
		})
	}, model.Explain(err)
}
