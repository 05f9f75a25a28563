package run

import (
	"context"
	"slices"
	"time"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/solve"
	"github.com/cvarbo/cvarbo/engine/internal/solve/task"
)

// fallbackTime is for finding a feasible portfolio, once a solve has been cut short without one.
const fallbackTime = 300 * time.Millisecond

// easyPortfolio returns weights that meet every limit, if some are easy to find, and otherwise nil. It tries the allowed weights that are
// nearest the holdings and nearest equal weights. An outside pricer is not asked, as it may take minutes.
func (pl *plan) easyPortfolio(ctx context.Context, goal risk.Goal) []float64 {
	if pl.problem.Pricing == bind.Outside {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), fallbackTime)
	defer cancel()
	judge := pl.estimator.Briefly().WithSamples(min(pl.problem.Settings.Samples, pilotSamples))
	for x := range solve.Allowed(ctx, pl.job(task.Task{Goal: goal})) {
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
