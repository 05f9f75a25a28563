package run

import (
	"context"

	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/solve"
	"github.com/cvarbo/cvarbo/engine/internal/solve/task"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/warning"
)

// optimumSamples is the most plain scenarios for a yardstick, unless its tail needs more. More would take longer than the search,
// for a gap no clearer.
const optimumSamples = 1 << 18

// addOptimum sets beside a search's result the exact optimum, as a yardstick, where that is one quick solve.
func (pl *plan) addOptimum(ctx context.Context, report *estimate.Report) error {
	p := pl.problem
	isQuick := p.Structure.HasMatrix() && p.Structure.IsConcave() && !p.Space.IsDiscrete()
	if pl.choice.Method.Proves || !isQuick || !pl.searchesOwnCVaR() || report.Result.Stop == stoppedByTime {
		return nil
	}
	limited, cancel := until(ctx, pl.clock.finish())
	defer cancel()
	optimum, err := pl.optimum(limited, report.Result)
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case ranOut(ctx, err):
		report.Warnings.Add(warning.Search, "there is no exact optimum to compare with, as it was not found within the time limit")
	case err != nil:
		report.Warnings.Add(warning.Search, "there is no exact optimum to compare with: %v", err)
	}
	report.Result.Optimum = optimum
	return nil
}

func (pl *plan) optimum(ctx context.Context, searched *spec.Result) (*spec.Optimum, error) {
	p, sampler := pl.problem, pl.formulation.Sampler
	job := pl.job(task.Task{Goal: p.Goal, Starts: [][]float64{searched.Weights.Values()}})
	job.Samples = min(p.Settings.Samples, max(optimumSamples, int(estimate.EnoughPlainTail/p.Settings.Tail())))
	if sampler.ByImportance(p.Settings.Tail()) {
		job.Samples = sampler.SearchSamples()
	}
	solution, err := solve.OnScenarios(p).Solve(ctx, job)
	if err != nil {
		return nil, err
	}
	x := p.Space.Snap(solution.X, 0)
	report, err := pl.estimator.Figures(ctx, x, nil)
	if err != nil {
		return nil, err
	}
	best := report.Result
	optimum := &spec.Optimum{Weights: p.Names.Label(x), ExpectedReturn: best.ExpectedReturn, CVaR: best.CVaR, CVaRStdErr: best.CVaRStdErr}
	optimum.Gap = searched.CVaR - best.CVaR
	if p.Goal.Objective == risk.MaxReturn {
		optimum.Gap = best.ExpectedReturn - searched.ExpectedReturn
	}
	return optimum, nil
}
