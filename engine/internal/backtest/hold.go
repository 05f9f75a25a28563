package backtest

import (
	"cmp"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/spec"
)

// book is a portfolio as it drifts, and what has come of it.
type book struct {
	x              []float64
	outcomes       []float64 // over whole horizons, after costs
	turnover, cost float64
	ruined         bool
}

// hold trades to a result's weights and to equal ones, and lets both drift a horizon at a time.
func (r *run) hold(b *bind.Problem, result *spec.Result, kept bool, at int) error {
	rebalance := spec.Rebalance{Date: r.history.date(at), Weights: result.Weights, VaR: result.VaR, CVaR: result.CVaR, Forecast: result.Forecast, Kept: kept}
	for _, warning := range result.Warnings {
		r.notes.add(rebalance.Date, warning)
	}
	r.Method, r.Confidence = cmp.Or(r.Method, result.Method), result.Confidence
	last := len(r.history.Rows) - 1
	next := min(at+r.Every, last)
	// Move k is the k-th step. One more is the whole horizon from the start, which a short first step is tested on.
	steps := (next - at + r.Horizon - 1) / r.Horizon
	replay, err := b.Replay(steps+1, func(move int) (from, to int) {
		if move == steps {
			return at, min(at+r.Horizon, last)
		}
		return at + move*r.Horizon, min(at+(move+1)*r.Horizon, next)
	}, r.history.growth)
	if err != nil {
		return err
	}
	equal := slices.Repeat([]float64{b.Space.Rows[bind.BudgetRow].Max / float64(max(len(b.Names)-len(b.Space.Excluded), 1))}, len(b.Names))
	for _, i := range b.Space.Excluded {
		equal[i] = 0
	}
	targets := [][]float64{rebalance.Weights.Values(), equal}
	for step := 0; step < steps && !r.own.ruined; step++ {
		end := min(at+(step+1)*r.Horizon, next)
		period, tested := spec.Period{Date: r.history.date(end), Rebalance: len(r.Rebalances), Benchmark: replay.Benchmark(step)}, -1
		if end == at+(step+1)*r.Horizon {
			tested = step
		} else if step == 0 && at+r.Horizon <= last {
			tested = steps
		}
		for k, book := range []*book{&r.own, &r.equal} {
			x := book.x
			if step == 0 {
				x = targets[k]
			}
			gross, cost, err := replay.Outcome(x, book.x, step)
			whole := gross
			if tested == steps && err == nil {
				whole, _, err = replay.Outcome(x, book.x, tested)
			}
			if err != nil {
				return err
			}
			turnover := bind.SumRule{From: book.x}.Of(x)
			book.x, book.turnover, book.cost = replay.Drift(x, step), book.turnover+turnover, book.cost+cost
			if book.ruined = book.ruined || gross-cost <= -1; tested >= 0 {
				book.outcomes = append(book.outcomes, whole-cost)
			}
			if k == 1 {
				period.EqualWeights = gross - cost
				continue
			} else if period.Portfolio = gross - cost; step == 0 {
				rebalance.Turnover, rebalance.Cost = turnover, cost
			}
			if tested >= 0 {
				period.Loss, r.benchmarks = new(replay.Benchmark(tested)-whole), append(r.benchmarks, replay.Benchmark(tested))
			}
		}
		if r.Periods = append(r.Periods, period); r.own.ruined {
			r.notes.add(period.Date, "the portfolio lost all of its capital, so the backtest ends")
		}
	}
	r.Rebalances = append(r.Rebalances, rebalance)
	return nil
}
