// Package backtest follows a problem's answers through its history, with no look ahead.
package backtest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/solve"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/mc"
)

const defaultWindow, defaultEvery = 252, 21

// run is a backtest in progress.
type run struct {
	*spec.BacktestResult
	problem      *spec.Problem
	options      spec.Options
	bound        *bind.Problem // the latest window
	history      *history
	notes        notes
	own, equal   book
	hasBenchmark bool
	benchmarks   []float64 // its outcomes, beside the books'
}

// Run walks forward. With an error comes the result so far, if any period has passed.
func Run(ctx context.Context, p *spec.Problem, s spec.Schedule, o spec.Options) (*spec.BacktestResult, error) {
	if o.Evaluator != nil || o.Checkpoint != "" || o.Capital != 0 {
		return nil, fault.Bad("a backtest takes no outside evaluator, checkpoint or capital")
	} else if s.Window, s.Every = cmp.Or(s.Window, defaultWindow), cmp.Or(s.Every, defaultEvery); s.Window < 1 || s.Every < 1 {
		return nil, fault.Bad("a backtest's window and every must be at least 1")
	}
	line, err := bind.NewTimeline(p)
	if err != nil {
		return nil, err
	}
	r := &run{problem: p, options: spec.Options{Workers: o.Workers}, history: newHistory(line, p.Market.Prices != nil)}
	r.BacktestResult = &spec.BacktestResult{Schema: estimate.Schema, Schedule: s, Horizon: cmp.Or(p.Market.Horizon, 1)}
	first, last := s.Window+line.Spare-1, len(line.Rows)-1
	if first+r.Horizon > last {
		return nil, fault.Source{Problem: p}.Bad("market", fmt.Sprintf("a window of %d scenarios and one more to test on need %d rows, and the history has %d", s.Window, first+r.Horizon+1, last+1))
	}
	var ahead []answer
	for at := first; at < last && err == nil && !r.own.ruined; at += s.Every {
		if len(ahead) == 0 {
			ahead = r.solveAhead(ctx, at)
		}
		if err = ctx.Err(); err == nil && len(ahead) > 0 && ahead[0].result != nil {
			err = r.hold(ahead[0].problem, ahead[0].result, false, at)
		} else if err == nil {
			err = r.rebalance(ctx, at)
		}
		if ahead = ahead[min(1, len(ahead)):]; o.Progress != nil {
			o.Progress(spec.Progress{Done: (at-first)/s.Every + 1, Total: (last-first-1)/s.Every + 1})
		}
	}
	if len(r.own.outcomes) == 0 || fault.Of(err, spec.BadInput) != nil {
		return nil, cmp.Or(err, error(fault.Source{Problem: p}.Bad("market", "no window has enough data for any asset, or for the benchmark")))
	}
	r.Warnings = append([]string{}, slices.Concat(line.Warnings, r.history.warnings, r.notes.list(len(r.Rebalances)))...)
	r.summarise()
	return r.BacktestResult, err
}

// rebalance solves on the rows up to at, and holds the answer until the next solve.
func (r *run) rebalance(ctx context.Context, at int) error {
	date, p := r.history.date(at), r.history.window(r.problem, at, r.Schedule)
	if p == nil && r.own.x == nil {
		return nil
	} else if p == nil {
		return fault.Source{Problem: r.problem}.Bad("benchmark", "it has no data in the window that ends on "+date+"; end the backtest before then, with market.to")
	} else if r.own.x != nil && r.holdingsMatter() {
		p.Holdings = r.bound.Named(r.own.x)
	} else if r.own.x != nil {
		p.Holdings = nil
	} else if p.Holdings = listedOnly(p, p.Holdings); !slices.Equal(p.Holdings, r.problem.Holdings) {
		r.notes.add(date, "some holdings have no data yet, so the others take their place in proportion")
	}
	b, err := r.bind(ctx, p)
	if _, unmet := errors.AsType[*mc.ViewError](err); unmet {
		r.notes.add(date, "the views are left out, as "+err.(*spec.Error).Message)
		p.Market.Views = nil
		b, err = r.bind(ctx, p)
	}
	if err != nil || len(b.Space.Excluded) == len(b.Names) && r.own.x == nil {
		return err
	}
	if r.own.x == nil {
		r.own.x, r.equal.x, r.hasBenchmark = b.Held(), b.Held(), len(p.Benchmark) > 0
	}
	if forced := dense.SumAbs(held(r.own.x, b.Space.Excluded)); forced > 0 && p.Constraints.MaxTurnover != nil {
		r.notes.add(date, "a holding's data ended, so selling and replacing it is exempt from max_turnover")
		p.Constraints.MaxTurnover = new(*p.Constraints.MaxTurnover + 2*forced)
		if b, err = r.bind(ctx, p); err != nil {
			return err
		}
	}
	result, err := optimise(ctx, b, r.start())
	if limit := p.Constraints.MaxTurnover; fault.Of(err, spec.Infeasible) != nil && limit != nil && dense.MaxAbs(r.own.x) == 0 {
		p.Constraints.MaxTurnover = nil
		if b, err = r.bind(ctx, p); err != nil {
			return err
		} else if result, err = optimise(ctx, b, r.start()); err == nil {
			r.notes.add(date, "the first purchase exceeds max_turnover, as nothing was held")
		}
	}
	infeasible := fault.Of(err, spec.Infeasible)
	if infeasible != nil {
		r.notes.add(date, "no portfolio was feasible, so the holdings were kept: "+infeasible.Message)
		result, err = solve.Given(ctx, b, r.own.x, b.Dated() && !b.Discrete())
	}
	if err != nil {
		return err
	}
	return r.hold(b, result, infeasible != nil, at)
}

func (r *run) holdingsMatter() bool {
	return r.bound.ReadsHoldings() || r.problem.Constraints.MaxTurnover != nil
}

// start returns where a solve begins: at the holdings if they matter, or else at the last answer, which is a vertex.
func (r *run) start() []float64 {
	if n := len(r.Rebalances); n > 0 && !r.holdingsMatter() {
		return r.Rebalances[n-1].Weights.Values()
	}
	return r.own.x
}

// held picks some of the weights.
func held(x []float64, assets []int) (weights []float64) {
	for _, i := range assets {
		weights = append(weights, x[i])
	}
	return weights
}

func (r *run) bind(ctx context.Context, p *spec.Problem) (b *bind.Problem, err error) {
	if r.bound == nil {
		b, err = bind.New(ctx, p, r.options)
	} else {
		b, err = r.bound.Advance(ctx, p)
	}
	if err == nil {
		r.bound, b.Brief = b, true
	}
	return b, err
}

func optimise(ctx context.Context, b *bind.Problem, start []float64) (*spec.Result, error) {
	plan, err := solve.PlanOf(ctx, b)
	if err == nil {
		err = plan.Reachable()
	}
	if err != nil {
		return nil, err
	}
	return plan.Solve(ctx, solve.Task{Goal: plan.Goal, Starts: [][]float64{start}})
}
