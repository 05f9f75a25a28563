package run

import (
	"context"
	"time"

	"github.com/cvarbo/cvarbo/engine/internal/solve/task"
	"github.com/cvarbo/cvarbo/engine/spec"
)

var AffordableSamples = affordableSamples

// FallbackLimit is the time for finding any portfolio, when a limit has just run out.
func FallbackLimit(ctx context.Context, limit time.Duration) time.Duration {
	return clock{start: time.Now().Add(-limit), limit: limit}.fallbackLimit(ctx)
}

// OptimizeLate is Optimize when binding the problem has taken so long.
func OptimizeLate(ctx context.Context, problem *spec.Problem, late time.Duration, hints ...[]float64) (*spec.Result, error) {
	pl, err := bindAndPlan(ctx, problem, spec.Options{})
	if err != nil {
		return nil, err
	}
	time.Sleep(late)
	report, err := pl.solve(ctx, pl.job(task.Task{Goal: pl.problem.Goal, Starts: hints}))
	return report.Finish(), err
}
