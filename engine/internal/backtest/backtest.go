// Package backtest follows a problem's answers through its history, with no look ahead, and compares several such walks.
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
	trades  *trades // nil unless dated weights stand in place of the solves

	// first is the earliest row that fills a window, and last the row at which the walk ends.
	first, last int
	// valuesRows asks for the portfolio's value on every row of a horizon, in steps.
	valuesRows bool

	result     *spec.BacktestResult
	notes      notes
	latest     *bind.Problem // the latest window, or nil
	own, equal book
	benchmark  *book     // nil if there is none
	steps      spans     // own's periods, cut into single rows if valuesRows is set and the payoffs allow it
	goal       risk.Goal // of the latest rebalance
	costShare  float64   // of a rebalance's cost, that its figures of risk include
}

// Run walks forward. With an error comes the result so far, if any period has passed.
func Run(ctx context.Context, p *spec.Problem, s spec.Schedule, o spec.Options, solver Solver) (*spec.BacktestResult, error) {
	w, err := newWalk(ctx, p, s, o, solver)
	if err != nil {
		return nil, err
	}
	return w.run(ctx, w.turnsFrom(w.first), o.Progress)
}

func newWalk(ctx context.Context, p *spec.Problem, s spec.Schedule, o spec.Options, solver Solver) (*walk, error) {
	if o.Evaluator != nil || o.Checkpoint != "" || o.Capital != 0 {
		return nil, fault.Bad("a backtest takes no outside evaluator, checkpoint or capital")
	}
	s, err := withDefaults(s)
	if err != nil {
		return nil, err
	}
	timeline, err := bind.NewTimeline(p)
	if err != nil {
		return nil, err
	}
	w := &walk{problem: p, solver: solver, workers: o.Workers, history: newHistory(timeline)}
	w.result = &spec.BacktestResult{Schema: estimate.Schema, Schedule: s, Horizon: cmp.Or(p.Market.Horizon, 1)}
	w.first = s.Window + timeline.Spare - 1
	w.last = w.history.lastRow()
	if needed := w.first + w.result.Horizon + 1; needed > len(w.history.rows) {
		return nil, w.source().Badf("market", "a window of %d scenarios and one more to test on need %d rows, and the history has %d",
			s.Window, needed, len(w.history.rows))
	}
	if err := w.startOnCalendar(); err != nil {
		return nil, err
	}
	if p.Account != nil { // its prices and weights are today's, so it is bound on the whole history first
		if _, err := w.bind(ctx, p); err != nil {
			return nil, err
		}
		w.history.warnings.Add(warning.Input, "the backtest starts from the account's weights, and trades fractions of lots, with no min_order or margin")
	}
	return w, nil
}

func (w *walk) source() fault.Source { return fault.Source{Problem: w.problem} }

func (w *walk) errNoData() error {
	return w.source().Bad("market", "no window has enough data for any asset, or for the benchmark")
}

// run rebalances at each of some rows, and sums up.
func (w *walk) run(ctx context.Context, turns []int, progress func(spec.Progress)) (*spec.BacktestResult, error) {
	if w.result.Calendar != "" || w.trades != nil {
		w.result.Every = meanGap(turns, w.last)
	}
	err := w.forward(ctx, turns, progress)
	isEmpty := len(w.own.periods.wholes()) == 0
	switch {
	case fault.Of(err, spec.BadInput) != nil, err != nil && isEmpty:
		return nil, err
	case isEmpty:
		return nil, w.errNoData()
	}
	w.result.Warnings = slices.Concat(w.history.warnings, w.notes.list(len(w.result.Rebalances))).Texts()
	w.summarise()
	return w.result, err
}

// forward rebalances at each of some rows, until they or the capital end.
func (w *walk) forward(ctx context.Context, turns []int, progress func(spec.Progress)) error {
	var ahead []answer
	for k := 0; k < len(turns) && !w.own.ruined; k++ {
		if len(ahead) == 0 {
			ahead = w.solveAhead(ctx, turns[k:])
		}
		var solved answer
		if len(ahead) > 0 {
			solved, ahead = ahead[0], ahead[1:]
		}
		held := move{from: turns[k], to: w.last}
		if k+1 < len(turns) {
			held.to = turns[k+1]
		}
		if err := w.step(ctx, held, solved); err != nil {
			return err
		}
		if progress != nil {
			progress(spec.Progress{Done: k + 1, Total: len(turns)})
		}
	}
	return nil
}

// step rebalances at the start of some rows, unless that was solved ahead, and holds the answer to their end.
func (w *walk) step(ctx context.Context, held move, a answer) (err error) {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if !a.exists() {
		a, err = w.rebalance(ctx, held.from)
	}
	if err != nil || !a.exists() {
		return err
	}
	return w.hold(a, held)
}
