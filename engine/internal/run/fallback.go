package run

import (
	"context"
	"slices"
	"time"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/solve"
	"github.com/cvarbo/cvarbo/engine/internal/solve/task"
)

// fallbackTime is the least for finding a feasible portfolio, once a solve has been cut short without one.
const fallbackTime = 300 * time.Millisecond

// fallbackLimit gives that search most of what a time limit leaves, since figures are of no use without a portfolio.
func (c clock) fallbackLimit(ctx context.Context) time.Duration {
	if c.limit == 0 || ctx.Err() != nil {
		return fallbackTime
	}
	return max(fallbackTime, time.Duration(plannedShare*float64(time.Until(c.finish()))))
}

// easyPortfolio returns weights that meet every limit, if some are easy to find, and otherwise nil. It tries those that
// solve.Allowed yields. An outside pricer is not asked, as it may take minutes.
func (pl *plan) easyPortfolio(ctx context.Context, t task.Task) []float64 {
	if pl.problem.Pricing == bind.Outside {
		return nil
	}
	limit := pl.clock.fallbackLimit(ctx)
	if ctx.Err() != nil {
		ctx = context.WithoutCancel(ctx)
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	judge := pl.estimator.Briefly().WithSamples(min(pl.problem.Settings.Samples, pilotSamples))
	goal := t.Goal
	for x := range solve.Allowed(ctx, pl.job(task.Task{Goal: goal, Starts: t.Starts})) {
		if goal.Rules() == nil {
			return x
		}
		standings, err := judge.Stand(ctx, x, goal)
		if err != nil {
			return nil // the solve's own error stands
		}
		if !slices.ContainsFunc(standings, func(s estimate.Standing) bool { return s.Excess > bind.RowTolerance }) {
			return x
		}
	}
	return nil
}
