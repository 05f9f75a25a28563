package run

import (
	"context"
	"time"

	"github.com/cvarbo/cvarbo/engine/internal/solve/task"
	"github.com/cvarbo/cvarbo/engine/spec"
)

var AffordableSamples = affordableSamples

// OptimizeLate is Optimize when binding the problem has taken so long.
func OptimizeLate(ctx context.Context, problem *spec.Problem, late time.Duration) (*spec.Result, error) {
	pl, err := bindAndPlan(ctx, problem, spec.Options{})
	if err != nil {
		return nil, err
	}
	time.Sleep(late)
	report, err := pl.solve(ctx, pl.job(task.Task{Goal: pl.problem.Goal}))
	return report.Finish(), err
}
