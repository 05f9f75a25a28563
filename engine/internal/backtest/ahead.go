package backtest

import (
	"context"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/parallel"
)

// answer is a window's problem, and its result if it was solved without trouble.
type answer struct {
	problem *bind.Problem
	result  *spec.Result
}

// solveAhead solves the next windows from the row at on, side by side, if they are small and the holdings cannot change their answers.
// Each of a few runs of them restarts warm. The runs do not depend on the workers, so neither do the results.
func (r *run) solveAhead(ctx context.Context, at int) []answer {
	const runs, length, mostCells = 8, 8, 1 << 17
	seen := r.Window
	if r.Expanding {
		seen = at + runs*length*r.Every
	}
	if len(r.Rebalances) == 0 || r.holdingsMatter() || r.problem.Market.Fit != "" || seen*len(r.bound.Names) > mostCells {
		return nil
	}
	answers := make([]answer, min(runs*length, (len(r.history.Rows)-2-at)/r.Every+1))
	parallel.For((len(answers)+length-1)/length, r.bound.Options.Workers, func(_, i int) error {
		start := r.start()
		for k := i * length; k < min((i+1)*length, len(answers)) && ctx.Err() == nil; k++ {
			p := r.history.window(r.problem, at+k*r.Every, r.Schedule)
			if p == nil {
				continue
			}
			p.Holdings = nil
			if b, err := r.bound.Advance(ctx, p); err != nil {
				continue
			} else if result, err := optimise(ctx, b, start); err == nil {
				answers[k], start = answer{b, result}, result.Weights.Values()
			}
		}
		return nil
	})
	return answers
}
