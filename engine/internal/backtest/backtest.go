// Package backtest follows a problem's answers through its history, with no look ahead.
// It costs one solve for each rebalance, and small windows are solved side by side.
package backtest

import (
	"cmp"
	"context"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/warning"
)

const (
	defaultWindow = 252
	defaultEvery  = 21
)

// Solver answers one window. Calls may overlap.
type Solver struct {
	// Optimize finds the best weights. start is a hint.
	Optimize func(ctx context.Context, p *bind.Problem, start []float64) (estimate.Report, error)
	// Evaluate gives the figures of weights that are kept.
	Evaluate func(ctx context.Context, p *bind.Problem, x []float64) (estimate.Report, error)
}

// walk is a backtest in progress.
type walk struct {
	problem *spec.Problem
	solver  Solver
	workers int
	history *history

	result     *spec.BacktestResult
	notes      notes
	latest     *bind.Problem // the latest window, or nil
	own, equal book
	benchmark  *book     // nil if there is none
	goal       risk.Goal // of the latest rebalance
	costShare  float64   // of a rebalance's cost, that its figures of risk include
}

// Run walks forward. With an error comes the result so far, if any period has passed.
func Run(ctx context.Context, p *spec.Problem, s spec.Schedule, o spec.Options, solver Solver) (*spec.BacktestResult, error) {
	if o.Evaluator != nil || o.Checkpoint != "" || o.Capital != 0 {
		return nil, fault.Bad("a backtest takes no outside evaluator, checkpoint or capital")
	}
	s.Window = cmp.Or(s.Window, defaultWindow)
	s.Every = cmp.Or(s.Every, defaultEvery)
	if s.Window < 1 || s.Every < 1 {
		return nil, fault.Bad("a backtest's window and every must be at least 1")
	}
	timeline, err := bind.NewTimeline(p)
	if err != nil {
		return nil, err
	}
	w := &walk{problem: p, solver: solver, workers: o.Workers, history: newHistory(timeline)}
	w.result = &spec.BacktestResult{Schema: estimate.Schema, Schedule: s, Horizon: cmp.Or(p.Market.Horizon, 1)}
	first := s.Window + timeline.Spare - 1
	if needed := first + w.result.Horizon + 1; needed > len(w.history.rows) {
		return nil, w.source().Badf("market", "a window of %d scenarios and one more to test on need %d rows, and the history has %d",
			s.Window, needed, len(w.history.rows))
	}
	if p.Account != nil { // its prices and weights are today's, so it is bound on the whole history first
		if _, err := w.bind(ctx, p); err != nil {
			return nil, err
		}
		w.history.warnings.Add(warning.Input, "the backtest starts from the account's weights, and trades fractions of lots, with no min_order or margin")
	}
	err = w.forward(ctx, first, o.Progress)
	switch {
	case fault.Of(err, spec.BadInput) != nil, err != nil && len(w.own.outcomes) == 0:
		return nil, err
	case len(w.own.outcomes) == 0:
		return nil, w.source().Bad("market", "no window has enough data for any asset, or for the benchmark")
	}
	w.result.Warnings = slices.Concat(timeline.Warnings, w.history.warnings, w.notes.list(len(w.result.Rebalances))).Texts()
	w.summarise()
	return w.result, err
}

func (w *walk) source() fault.Source { return fault.Source{Problem: w.problem} }

// forward rebalances from the row first on, until the history or the capital ends.
func (w *walk) forward(ctx context.Context, first int, progress func(spec.Progress)) error {
	every, last := w.result.Every, w.history.lastRow()
	var ahead []answer
	for at := first; at < last && !w.own.ruined; at += every {
		if len(ahead) == 0 {
			ahead = w.solveAhead(ctx, at)
		}
		var solved answer
		if len(ahead) > 0 {
			solved, ahead = ahead[0], ahead[1:]
		}
		if err := w.step(ctx, at, solved); err != nil {
			return err
		}
		if progress != nil {
			progress(spec.Progress{Done: (at-first)/every + 1, Total: (last-first-1)/every + 1})
		}
	}
	return nil
}

// step rebalances at a row, unless that was solved ahead, and holds the answer until the next.
func (w *walk) step(ctx context.Context, at int, a answer) (err error) {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if !a.exists() {
		a, err = w.rebalance(ctx, at)
	}
	if err != nil || !a.exists() {
		return err
	}
	return w.hold(a, at)
}
