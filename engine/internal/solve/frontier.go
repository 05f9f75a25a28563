package solve

import (
	"context"
	"fmt"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
)

// Frontier solves at evenly spaced floors, each from the answer before. With an error come the points finished so far.
func (pl *Plan) Frontier(ctx context.Context, points int) ([]*spec.Result, error) {
	caps := pl.Goal.FurtherCaps()
	goal := bind.Goal{Objective: bind.MinCVaR, Limits: caps}
	first, err := pl.Solve(ctx, Task{Goal: goal})
	if err != nil {
		return nil, err
	}
	results := []*spec.Result{first}
	var last *spec.Result // if set, the highest return is a solve of its own, as a floor there would leave no room
	var top []float64
	var highest float64
	if pl.solver == (bayesian{}) || pl.line != nil && len(caps) == 0 {
		top, highest, err = pl.extremeReturn(ctx, 1)
	} else if last, err = pl.Solve(ctx, Task{Goal: bind.Goal{Objective: bind.MaxReturn, Limits: caps}}); err == nil {
		top, highest = last.Weights.Values(), last.ExpectedReturn
		last.MinReturn, last.Objective = &highest, first.Objective
	}
	if err != nil {
		return results, err
	}
	lowest := min(first.ExpectedReturn, highest)
	for i := 1; i < points; i++ {
		left := float64(points - 1 - i)
		if last != nil && (left == 0 || lowest == highest) {
			results = append(results, last)
			continue
		}
		goal.Limits = append([]bind.Limit{{Key: bind.Floor, Value: highest - (highest-lowest)*left/float64(points-1)}}, caps...)
		// One equal step from the last answer towards the top reaches this floor, if return is linear.
		start := results[i-1].Weights.Values()
		for j := range start {
			start[j] = top[j] - (top[j]-start[j])*left/(left+1)
		}
		result, err := pl.Solve(ctx, Task{Goal: goal, Starts: [][]float64{start, results[i-1].Weights.Values(), top}})
		if e := fault.Of(err, spec.Infeasible); e != nil { // the floor is ours, not the file's
			e.File, e.Line, e.Message = "", 0, fmt.Sprintf("frontier point %d: %s", i+1, e.Message)
		}
		if err != nil {
			return results, err
		}
		results = append(results, result)
	}
	return results, nil
}
