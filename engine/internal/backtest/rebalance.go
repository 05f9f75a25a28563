// One rebalance of a backtest: the problem is bound again on the rows up to its date, and solved. That is one solve,
// and a few more where a limit on turnover has to give way.

package backtest

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/mc"
)

// answer is a window's problem and its result. The zero value is none.
type answer struct {
	problem *bind.Problem
	report  estimate.Report
	kept    bool // no portfolio was feasible, so the result is that of the holdings
}

func (a answer) exists() bool { return a.report.Result != nil }

// hasBegun reports whether some window has had enough data to hold anything.
func (w *walk) hasBegun() bool { return w.own.x != nil }

// rebalance solves on the rows up to at. It has no answer while there is too little data to begin.
func (w *walk) rebalance(ctx context.Context, at int) (answer, error) {
	date := w.history.date(at)
	window, ok := w.history.window(w.problem, at, w.result.Schedule)
	if !ok && w.hasBegun() {
		return answer{}, w.source().Badf("benchmark", "it has no data in the window that ends on %s; end the backtest before then, with market.to", date)
	}
	if !ok {
		return answer{}, nil
	}
	w.setHoldings(&window, date)
	p, err := w.bindUnderViews(ctx, &window, date)
	if err != nil {
		return answer{}, err
	}
	if !w.hasBegun() {
		if len(p.Space.Excluded) == len(p.Names) {
			return answer{}, nil
		}
		w.begin(p)
	}
	if w.trades != nil {
		return w.follow(ctx, p, at)
	}
	p, err = w.exemptForcedSales(ctx, p, date)
	if err != nil {
		return answer{}, err
	}
	return w.solve(ctx, p, date)
}

func (w *walk) begin(p *bind.Problem) {
	w.own.x = p.Space.Held
	w.equal.x = p.Space.Held
	if len(p.Source.Benchmark) > 0 {
		w.benchmark = &book{}
	}
}

// setHoldings gives a window the problem's own at first, and then the weights as they have drifted, if anything reads them.
func (w *walk) setHoldings(window *spec.Problem, date string) {
	switch {
	case !w.hasBegun():
		window.Holdings = listedOnly(window, window.Holdings)
		if !slices.Equal(window.Holdings, w.problem.Holdings) {
			w.notes.add(date, warning.New(warning.Data, "some holdings have no data yet, so the others take their place in proportion"))
		}
	case w.holdingsMatter():
		window.Holdings = w.latest.Names.Label(w.own.x)
	default:
		window.Holdings = nil
	}
}

func (w *walk) holdingsMatter() bool {
	return w.latest.ReadsHoldings() || w.problem.Constraints.MaxTurnover != nil
}

func (w *walk) bind(ctx context.Context, window *spec.Problem) (p *bind.Problem, err error) {
	if w.latest == nil {
		p, err = bind.ForBacktest(ctx, window, w.workers)
	} else {
		p, err = w.latest.Rebind(ctx, window)
	}
	if err == nil {
		w.latest = p
	}
	return p, err
}

// bindUnderViews binds a window, without the views if its scenarios cannot meet them.
func (w *walk) bindUnderViews(ctx context.Context, window *spec.Problem, date string) (*bind.Problem, error) {
	p, err := w.bind(ctx, window)
	if _, unmet := errors.AsType[*mc.ViewError](err); !unmet {
		return p, err
	}
	w.notes.add(date, warning.New(warning.Data, "the views are left out, as %s", fault.Typed(err).Message))
	window.Market.Views = nil
	return w.bind(ctx, window)
}

// withTurnover binds a window again under another limit on turnover, or none.
func (w *walk) withTurnover(ctx context.Context, p *bind.Problem, limit *float64) (*bind.Problem, error) {
	window := *p.Source.Problem
	window.Constraints.MaxTurnover = limit
	return w.bind(ctx, &window)
}

// exemptForcedSales widens a limit on turnover by what it takes to replace the holdings whose data has ended.
func (w *walk) exemptForcedSales(ctx context.Context, p *bind.Problem, date string) (*bind.Problem, error) {
	forced := 0.0
	for _, asset := range p.Space.Excluded {
		forced += math.Abs(w.own.x[asset])
	}
	limit := p.Source.Constraints.MaxTurnover
	if forced == 0 || limit == nil {
		return p, nil
	}
	w.notes.add(date, warning.New(warning.Limit, "a holding's data ended, so selling and replacing it is exempt from max_turnover"))
	return w.withTurnover(ctx, p, new(*limit+2*forced))
}

// solve finds a window's weights. The first purchase may pass a limit on turnover, and if nothing is feasible the holdings stay.
func (w *walk) solve(ctx context.Context, p *bind.Problem, date string) (answer, error) {
	report, err := w.solver.Optimize(ctx, p, w.start())
	holdsNothing := dense.MaxAbs(w.own.x) == 0
	if fault.Of(err, spec.Infeasible) != nil && holdsNothing && p.Source.Constraints.MaxTurnover != nil {
		p, err = w.withTurnover(ctx, p, nil)
		if err != nil {
			return answer{}, err
		}
		report, err = w.solver.Optimize(ctx, p, w.start())
		if err == nil {
			w.notes.add(date, warning.New(warning.Limit, "the first purchase exceeds max_turnover, as nothing was held"))
		}
	}
	infeasible := fault.Of(err, spec.Infeasible)
	if infeasible == nil {
		return answer{problem: p, report: report}, err
	}
	w.notes.add(date, warning.New(warning.Limit, "no portfolio was feasible, so the holdings were kept: %s", infeasible.Message))
	report, err = w.solver.Evaluate(ctx, p, w.own.x)
	return answer{problem: p, report: report, kept: true}, err
}

// start returns where a solve begins: at the holdings if they matter, or else at the last answer, which is a vertex.
func (w *walk) start() []float64 {
	done := w.result.Rebalances
	if len(done) == 0 || w.holdingsMatter() {
		return w.own.x
	}
	return done[len(done)-1].Weights.Values()
}
