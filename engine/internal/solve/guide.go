// A guide: the file's own market and payoffs, as a rough model of an outside pricer. Making one costs a solve of that
// model and one or two passes over a small set of its scenarios. It runs once, before a search with search.guide.

package solve

import (
	"cmp"
	"context"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/formulate"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/solve/bayes"
	"github.com/cvarbo/cvarbo/engine/internal/solve/sampled"
	"github.com/cvarbo/cvarbo/engine/internal/solve/task"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/mc"
)

// A search calls a guide a few hundred times for each evaluation, so a guide has only guideCells values, though at least leastGuideSamples scenarios.
const (
	guideCells        = 1 << 19
	leastGuideSamples = 1 << 12
)

// solveGuide solves the file's own model of an outside pricer, and linearises the model's outcomes at that optimum.
func solveGuide(ctx context.Context, model *bind.Problem, goal risk.Goal) (*bayes.Guide, error) {
	if model.Space.Empty != nil {
		return nil, model.Space.Empty
	}
	f, err := formulate.New(ctx, model)
	if err != nil {
		return nil, err
	}
	job := Job{Problem: model, Formulation: f, Task: task.Task{Goal: goal}, Samples: sampled.DefaultSamples(f.Sampler)}
	s, err := OnScenarios(model).Solve(ctx, job)
	if s.X == nil && IsInfeasible(err) { // a rough model may be wrong about that
		job.Task.Goal = goal.Unlimited().Seeking(risk.MinRisk)
		s, err = OnScenarios(model).Solve(ctx, job)
	}
	if s.X == nil || ctx.Err() != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	deviation, err := linearDeviation(ctx, f, s.X)
	return &bayes.Guide{Optimum: s.X, Deviation: deviation}, model.Explain(err)
}

// linearDeviation returns the CVaR plus the mean, and its gradient, of outcomes that are linearised at some weights.
func linearDeviation(ctx context.Context, f *formulate.Formulation, at []float64) (func(x, gradient []float64) float64, error) {
	tail := f.Sampler.Settings.Tail()
	draws := f.Sampler.ForSolver(max(guideCells/f.Assets(), leastGuideSamples))
	outcomes, mass, err := linearised(ctx, f, draws, at)
	if err != nil {
		return nil, err
	}
	mean := make([]float64, outcomes.Cols)
	for row, p := range mass {
		dense.Axpy(mean, p, outcomes.Row(row))
	}
	if f.Sampler.ByImportance(tail) {
		if draws, err = f.Sampler.Fit(ctx, tail, at, draws); err != nil {
			return nil, err
		}
		if outcomes, mass, err = linearised(ctx, f, draws, at); err != nil {
			return nil, err
		}
	}
	return func(x, gradient []float64) float64 {
		point := append(slices.Clip(x), 1)
		worst := risk.WorstOf(risk.Sample{Outcomes: vector.Product(outcomes, point), Mass: mass}, tail)
		copy(gradient, mean)
		for _, scenario := range worst.Scenarios {
			dense.Axpy(gradient, -scenario.Weight/tail, outcomes.Row(scenario.Index)[:len(gradient)])
		}
		return dense.Dot(mean, point) + worst.CVaR
	}, nil
}

func linearised(ctx context.Context, f *formulate.Formulation, draws mc.Options, at []float64) (*linalg.Matrix, []float64, error) {
	set, err := f.Sampler.Model.Scenarios(draws).Linearised(ctx)
	if err != nil {
		return nil, nil, err
	}
	outcomes, err := set.Matrix(f.OffKinks(at))
	return outcomes, set.Mass, err
}
