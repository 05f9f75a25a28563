package run

import (
	"context"

	"github.com/cvarbo/cvarbo/engine/internal/backtest"
	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/solve/task"
	"github.com/cvarbo/cvarbo/engine/spec"
)

// Backtest walks a problem through its history.
func Backtest(ctx context.Context, problem *spec.Problem, s spec.Schedule, o spec.Options) (*spec.BacktestResult, error) {
	return backtest.Run(ctx, problem, s, o, windowSolver)
}

// Compare walks several strategies through their common dates.
func Compare(ctx context.Context, strategies []spec.Strategy, o spec.Options) (*spec.Comparison, error) {
	return backtest.Compare(ctx, strategies, o, windowSolver)
}

var windowSolver = backtest.Solver{Optimize: optimizeWindow, Evaluate: evaluateWindow}

var brief = estimate.Options{Brief: true}

func optimizeWindow(ctx context.Context, p *bind.Problem, start []float64) (estimate.Report, error) {
	pl, err := newPlan(ctx, p, startClock(p.Source.Problem), brief)
	if err != nil {
		return estimate.Report{}, err
	}
	if err := pl.checkFloor(); err != nil {
		return estimate.Report{}, err
	}
	return pl.solve(ctx, pl.job(task.Task{Goal: p.Goal, Starts: [][]float64{start}}))
}

func evaluateWindow(ctx context.Context, p *bind.Problem, x []float64) (estimate.Report, error) {
	return reportOnGiven(ctx, p, startClock(p.Source.Problem), estimate.New(p, brief), x, forecastsByDefault(p))
}
