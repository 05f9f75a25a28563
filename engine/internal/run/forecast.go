package run

import (
	"context"
	"time"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/forecast"
	"github.com/cvarbo/cvarbo/engine/internal/formulate"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/solve"
	"github.com/cvarbo/cvarbo/engine/internal/solve/task"
	"github.com/cvarbo/cvarbo/internal/warning"
)

// A forecast's solves need only be rough.
const (
	roughGap     = 1e-2
	roughSamples = 1 << 15
)

// forecastsByDefault reports whether a forecast applies to a problem, and costs little beside its solve.
func forecastsByDefault(p *bind.Problem) bool { return p.Dated() && !p.Space.IsDiscrete() }

// wantsForecast reports whether the problem asks for one or, if it does not say, the default.
func wantsForecast(p *bind.Problem, byDefault bool) bool {
	if p.Source.Forecast != nil {
		return *p.Source.Forecast
	}
	return byDefault
}

// forecasts reports whether a solve comes with a forecast.
func (pl *plan) forecasts() bool {
	return wantsForecast(pl.problem, pl.choice.Method.Proves && forecastsByDefault(pl.problem))
}

// addForecast forecasts the risk of weights that were chosen for a goal. If the problem sets no time limit, the forecast's solves
// together have the method's own.
func (pl *plan) addForecast(ctx context.Context, report *estimate.Report, goal risk.Goal) error {
	deadline := pl.clock.finish()
	if deadline.IsZero() {
		deadline = pl.searchDeadline()
	}
	return addForecast(ctx, deadline, pl.problem, report, func(ctx context.Context, variant *bind.Problem, start []float64) ([]float64, error) {
		return solveRoughly(ctx, variant, goal, start)
	})
}

func addForecast(ctx context.Context, deadline time.Time, p *bind.Problem, report *estimate.Report, solver forecast.Solver) error {
	limited, cancel := until(ctx, deadline)
	defer cancel()
	ahead, warnings, err := forecast.Of(limited, p, report.Result.Weights.Values(), solver)
	if ranOut(ctx, err) {
		report.Warnings.Add(warning.Forecast, "there is no forecast, as it did not end within the time limit; raise search.time_limit")
		return nil
	}
	report.Result.Forecast = ahead
	report.Warnings = append(report.Warnings, warnings...)
	return err
}

// solveRoughly returns the weights for a goal or, if its limits cannot be met, those that come nearest: the least risky under caps
// that are too low, and the most rewarding under a floor that is too high. A solve that is cut short gives none.
func solveRoughly(ctx context.Context, p *bind.Problem, goal risk.Goal, start []float64) ([]float64, error) {
	settings := p.Settings
	settings.Gap = max(settings.Gap, roughGap)
	settings.Confidence = p.SearchConfidence()
	p = p.WithSettings(settings)
	formulation, err := formulate.New(ctx, p)
	if err != nil {
		return nil, err
	}
	method := solve.OnScenarios(p)
	job := solve.Job{Problem: p, Formulation: formulation, Samples: min(settings.Samples, roughSamples)}
	job.Task = task.Task{Goal: goal, Starts: [][]float64{start}}
	solution, err := method.Solve(ctx, job)
	if solve.IsInfeasible(err) && solution.X == nil && goal.NeedsReturn() {
		job.Task.Goal = goal.Further().Seeking(risk.MaxReturn)
		solution, err = method.Solve(ctx, job)
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	isNearest := solution.LeastRisk != nil || solution.X != nil && !method.Proves
	if solve.IsInfeasible(err) && isNearest {
		return solution.X, nil
	}
	return solution.X, err
}
