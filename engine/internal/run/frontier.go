package run

import (
	"context"
	"fmt"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/solve"
	"github.com/cvarbo/cvarbo/engine/internal/solve/task"
	"github.com/cvarbo/cvarbo/engine/spec"
)

const maxFrontierPoints = 1_000

// Frontier solves at evenly spaced floors, each from the answer before. With an error come the points finished so far.
func Frontier(ctx context.Context, problem *spec.Problem, points int, o spec.Options) ([]*spec.Result, error) {
	if points < 2 || points > maxFrontierPoints {
		return nil, fault.Bad(fmt.Sprintf("points: %d is outside the limits of 2 to %d", points, maxFrontierPoints))
	}
	if o.Checkpoint != "" {
		return nil, fault.Bad("a frontier cannot be checkpointed")
	}
	pl, err := bindAndPlan(ctx, problem, o)
	if err != nil {
		return nil, err
	}
	goal, err := frontierGoal(pl.problem)
	if err != nil {
		return nil, err
	}
	f := frontier{plan: pl, goal: goal, progress: o.Progress}
	err = f.trace(ctx, points)
	return f.results, err
}

type frontier struct {
	plan     *plan
	goal     risk.Goal // with no floor
	progress func(spec.Progress)

	results []*spec.Result
	top     solve.Extreme
	last    *spec.Result // if the top is a solve of its own
}

func (f *frontier) solve(ctx context.Context, goal risk.Goal, starts ...[]float64) (*spec.Result, error) {
	report, err := f.plan.solve(ctx, f.plan.job(task.Task{Goal: goal, Starts: starts, Progress: f.progress}))
	f.plan.clock = startClock(f.plan.problem.Source.Problem) // each point has the time limit
	return report.Finish(), err
}

func (f *frontier) trace(ctx context.Context, points int) error {
	first, err := f.solve(ctx, f.goal)
	if err != nil {
		return err
	}
	f.results = append(f.results, first)
	if err := f.findTop(ctx); err != nil {
		return err
	}
	span := max(f.top.Return-first.ExpectedReturn, 0)
	for left := points - 2; left >= 0; left-- {
		if f.last != nil && (left == 0 || span == 0) {
			f.results = append(f.results, f.last)
			continue
		}
		floor := f.top.Return - span*float64(left)/float64(points-1)
		if err := f.addPoint(ctx, floor, float64(left)); err != nil {
			return err
		}
	}
	return nil
}

// findTop finds the highest return. Under further rules it is a solve of its own, as a floor there would leave no room.
func (f *frontier) findTop(ctx context.Context) (err error) {
	isPlain := f.plan.formulation.Line != nil && f.goal.Rules() == nil
	if isPlain || f.plan.choice.Method.Asks {
		f.top, err = f.plan.extremeReturn(ctx, solve.HighestReturn)
		return err
	}
	f.last, err = f.solve(ctx, f.goal.Seeking(risk.MaxReturn))
	if err != nil {
		return err
	}
	f.top = solve.Extreme{X: f.last.Weights.Values(), Return: f.last.ExpectedReturn}
	f.last.MinReturn = new(f.top.Return)
	f.last.Objective = f.results[0].Objective
	return nil
}

// addPoint solves at a floor that has so many points left above it.
func (f *frontier) addPoint(ctx context.Context, floor, left float64) error {
	// One equal step from the last answer toward the top reaches this floor, if the return is linear.
	previous := f.results[len(f.results)-1].Weights.Values()
	start := make([]float64, len(previous))
	for asset, top := range f.top.X {
		start[asset] = top - (top-previous[asset])*left/(left+1)
	}
	goal := f.goal
	goal.Floor = &risk.Floor{Rule: bind.MinReturn, Min: floor}
	result, err := f.solve(ctx, goal, start, previous, f.top.X)
	if e := fault.Of(err, spec.Infeasible); e != nil { // the floor is ours, not the file's
		e.File, e.Line = "", 0
		e.Message = fmt.Sprintf("frontier point %d: %s", len(f.results)+1, e.Message)
	}
	if err == nil {
		f.results = append(f.results, result)
	}
	return err
}
