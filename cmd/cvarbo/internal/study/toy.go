package study

import (
	"context"
	"math"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/opt"
	"github.com/cvarbo/cvarbo/polytope"
)

// The paper's toy problem is to minimise -x - y on the unit square while ToyConstraint is not negative.
const (
	ToyBestX, ToyBestY = 0.918, 0.540
	// ToyBandTop is our choice: the paper does not give one, and a multiple of a floor of 0 makes no band.
	ToyBandTop = 0.2

	toyOptimum    = -1.458274
	toyIterations = 50
)

// ToyConstraint is the toy problem's cheap quantity.
func ToyConstraint(x, y float64) float64 { return 1.5 - x - 2*y - math.Sin(2*math.Pi*(x*x-2*y))/2 }

func solveToy(ctx context.Context, method string, trial *Trial) error {
	config := opt.Config{
		Space:  polytope.Polytope{Lower: []float64{0, 0}, Upper: []float64{1, 1}},
		Method: opt.Method(method), Seed: trial.Seed, Iterations: toyIterations, BandTop: ToyBandTop,
	}
	found, err := opt.Run(ctx, config,
		func(x []float64) (opt.Value, error) { return opt.Value{Mean: ToyConstraint(x[0], x[1])}, nil },
		func(x []float64) (opt.Value, error) { return opt.Value{Mean: -x[0] - x[1]}, nil })
	trial.Evaluations = engine.Evaluations{CVaR: found.CostlyCount, Return: found.CheapCount}
	trial.Feasible = found.Feasible
	if found.Feasible {
		trial.Figures = Figures{found.Best.Costly.Mean, found.Best.Cheap.Mean}
	}
	var best *float64
	for _, p := range found.Points {
		step := engine.Step{Weights: p.X, Return: &p.Cheap.Mean, Feasible: p.HasCostly && p.Cheap.Mean >= 0}
		if p.HasCostly {
			step.CVaR = &p.Costly.Mean
		}
		if step.Feasible && (best == nil || *step.CVaR < *best) {
			best = step.CVaR
		}
		step.Best = best
		trial.Trace = append(trial.Trace, step)
	}
	return err
}
