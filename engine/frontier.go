package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/cvarbo/cvarbo/opt"
)

// Frontier returns the least CVaR at evenly spaced floors, from the return of
// the least risky portfolio to the highest reachable. The problem's own
// MinReturn and MaxCVaR are ignored. Each point starts from the one before.
// With an error come the points finished so far.
func Frontier(ctx context.Context, p *Problem, points int, o Options) ([]*Result, error) {
	if points < 2 || points > maxPoints {
		return nil, location{}.bad(fmt.Sprintf("points: %d is outside the limits of 2 to %d", points, maxPoints))
	} else if o.Checkpoint != "" {
		return nil, location{}.bad("a frontier cannot be checkpointed")
	}
	pl, err := newPlan(ctx, p, o)
	if err != nil {
		return nil, classify(err)
	}
	pl.floor, pl.cap = nil, nil
	first, err := pl.solve(ctx, nil, nil)
	if err != nil {
		return nil, classify(err)
	}
	results := []*Result{first}
	top, highest, err := pl.extremeReturn(ctx, 1)
	if err != nil {
		return results, classify(err)
	}
	lowest := min(first.ExpectedReturn, highest)
	for i := 1; i < points; i++ {
		left := float64(points - 1 - i)
		pl.floor = new(highest - (highest-lowest)*left/float64(points-1))
		// One equal step from the last answer towards the top reaches this floor, if return is linear.
		start := results[i-1].Weights.Values()
		for j := range start {
			start[j] = top[j] - (top[j]-start[j])*left/(left+1)
		}
		result, err := pl.solve(ctx, nil, [][]float64{start, results[i-1].Weights.Values(), top})
		if e, ok := errors.AsType[*Error](err); ok && e.Kind == Infeasible { // the floor is ours, not the file's
			e.File, e.Line, e.Message = "", 0, fmt.Sprintf("frontier point %d: %s", i+1, e.Message)
		}
		if err != nil {
			return results, classify(err)
		}
		results = append(results, result)
	}
	return results, nil
}

// extremeReturn returns the weights with the highest return, or for a sign of
// -1 the lowest, and that return. Unless the problem is linear it is the best that a search finds.
func (pl *plan) extremeReturn(ctx context.Context, sign float64) ([]float64, float64, error) {
	const iterations = 90
	const luck = 4 // standard errors by which the best of that many noisy values may flatter, with a margin to search in
	if pl.line != nil && sign > 0 {
		return pl.line.top, pl.line.highest, nil
	} else if pl.line != nil {
		return nil, pl.line.lowest, nil
	}
	var fatal, failure error
	id := 0
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	config := opt.Config{Space: pl.space.Polytope, Seed: pl.seed, Goal: opt.Minimize, Iterations: iterations}
	found, err := opt.Run(ctx, config, nil, func(x []float64) (opt.Value, error) {
		var got reply
		fatal = pl.pricer.answer(ctx, []opt.Request{{ID: id, Kind: opt.Cheap, X: x}}, func(replies []reply) error {
			got = replies[0]
			return nil
		})
		if fatal != nil {
			cancel()
			return opt.Value{}, fatal
		}
		id, failure = id+1, cmp.Or(got.err, failure)
		return opt.Value{Mean: -sign * got.value.Mean, StdErr: got.value.StdErr}, got.err
	})
	if fatal != nil {
		return nil, 0, fatal
	}
	if found.Stop == opt.StopFailures {
		return nil, 0, keptFailing(failure)
	}
	return found.Best.X, 0 - sign*(found.Best.Costly.Mean+luck*found.Best.Costly.StdErr), err
}
