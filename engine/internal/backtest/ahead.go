package backtest

import (
	"context"

	"github.com/cvarbo/cvarbo/internal/parallel"
)

const (
	// Windows are solved ahead in chains of chainLength, each of which restarts warm, and so many chains at once.
	// Neither depends on the workers, so the results do not.
	chains      = 8
	chainLength = 8
	// mostAheadCells keeps the windows that are held at once to a few hundred MB.
	mostAheadCells = 1 << 17
)

// solveAhead solves the windows that end at the first of some rows, side by side, if they are small and the holdings cannot change their answers.
// A window that gives any trouble has no answer. It is solved again in its turn, which deals with the trouble.
func (w *walk) solveAhead(ctx context.Context, turns []int) []answer {
	schedule := w.result.Schedule
	if len(w.result.Rebalances) == 0 || w.trades != nil || w.holdingsMatter() || w.problem.Market.Fit != "" {
		return nil
	}
	rows := schedule.Window
	if schedule.Expanding {
		rows = turns[0] + chains*chainLength*schedule.Every
	}
	if rows*len(w.latest.Names) > mostAheadCells {
		return nil
	}
	answers := make([]answer, min(chains*chainLength, len(turns)))
	err := parallel.For((len(answers)+chainLength-1)/chainLength, w.latest.Settings.Workers, func(_, chain int) error {
		first := chain * chainLength
		w.solveChain(ctx, turns[first:], answers[first:min(first+chainLength, len(answers))])
		return ctx.Err()
	})
	if err != nil {
		return nil // the walk stops at its next step
	}
	return answers
}

func (w *walk) solveChain(ctx context.Context, turns []int, answers []answer) {
	start := w.start()
	for k := range answers {
		window, ok := w.history.window(w.problem, turns[k], w.result.Schedule)
		if !ok || ctx.Err() != nil {
			continue
		}
		window.Holdings = nil
		p, err := w.latest.Rebind(ctx, &window)
		if err != nil {
			continue
		}
		report, err := w.solver.Optimize(ctx, p, start)
		if err != nil {
			continue
		}
		answers[k] = answer{problem: p, report: report}
		start = report.Result.Weights.Values()
	}
}
