// What happens between two rebalances. The weights, and equal weights beside them, pay for their trades and then
// drift with the prices, one horizon at a time.

package backtest

import (
	"cmp"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/warning"
)

// book is a portfolio as it drifts, and what has come of it.
type book struct {
	x              []float64
	outcomes       []float64 // over whole horizons, after costs
	turnover, cost float64
	ruined         bool
}

// leg is one period between two rebalances.
type leg struct {
	move int
	// whole is the move over a whole horizon from the period's start, which a risk figure can be tested on, or noMove.
	whole int
}

const noMove = -1

// legs cuts the rows from one rebalance to the next into horizons. If not even one fits, a further move is the whole first horizon.
func (w *walk) legs(at int) ([]leg, []move) {
	horizon, last := w.result.Horizon, w.history.lastRow()
	next := min(at+w.result.Every, last)
	var legs []leg
	var moves []move
	for from := at; from < next; from += horizon {
		l := leg{move: len(moves), whole: len(moves)}
		if from+horizon > next {
			l.whole = noMove
		}
		legs = append(legs, l)
		moves = append(moves, move{from, min(from+horizon, next)})
	}
	if legs[0].whole == noMove && at+horizon <= last {
		legs[0].whole = len(moves)
		moves = append(moves, move{at, at + horizon})
	}
	return legs, moves
}

// passage is what one period did to a book.
type passage struct {
	net            float64 // its outcome, after the cost
	whole          float64 // its outcome over a whole horizon, before the cost
	turnover, cost float64
}

// pass trades to weights x, and lets them drift through a period.
func (b *book) pass(r *replay, l leg, x []float64) (passage, error) {
	gross, cost, err := r.outcome(x, b.x, l.move)
	if err != nil {
		return passage{}, err
	}
	p := passage{net: gross - cost, whole: gross, cost: cost, turnover: bind.SumRule{Kind: bind.Turnover, From: b.x}.Of(x)}
	if l.whole != noMove && l.whole != l.move {
		p.whole, _, err = r.outcome(x, b.x, l.whole)
	}
	if l.whole != noMove {
		b.outcomes = append(b.outcomes, p.whole-cost)
	}
	b.x = r.drift(x, l.move)
	b.turnover += p.turnover
	b.cost += cost
	b.ruined = b.ruined || p.net <= -1
	return p, err
}

// equalWeights shares the budget among the assets that have data.
func equalWeights(space *bind.Space) []float64 {
	budget := space.Polytope.Rows[bind.BudgetRow]
	x := slices.Clone(budget.Coef) // a future has none
	for _, asset := range space.Excluded {
		x[asset] = 0
	}
	share := budget.Max / max(vector.Sum(x), 1)
	for asset := range x {
		x[asset] *= share
	}
	return x
}

// hold trades to an answer's weights and to equal ones, and lets both drift a horizon at a time.
func (w *walk) hold(a answer, at int) error {
	solved := a.report.Result
	rebalance := spec.Rebalance{
		Date: w.history.date(at), Weights: solved.Weights, VaR: solved.VaR, CVaR: solved.CVaR, Forecast: solved.Forecast, Kept: a.kept,
	}
	w.notes.add(rebalance.Date, a.report.Warnings...)
	w.result.Method = cmp.Or(w.result.Method, solved.Method)
	w.result.Confidence = solved.Confidence
	w.goal = a.problem.Goal
	w.costShare = a.problem.Costs.Share
	legs, moves := w.legs(at)
	r, err := newReplay(a.problem, w.history, moves)
	if err != nil {
		return err
	}
	ownTarget, equalTarget := solved.Weights.Values(), equalWeights(&a.problem.Space)
	for i, l := range legs {
		own, err := w.own.pass(r, l, ownTarget)
		if err != nil {
			return err
		}
		equal, err := w.equal.pass(r, l, equalTarget)
		if err != nil {
			return err
		}
		ownTarget, equalTarget = w.own.x, w.equal.x // no trade until the next rebalance
		if i == 0 {
			rebalance.Turnover = own.turnover
			rebalance.Cost = own.cost
		}
		date := w.history.date(moves[l.move].to)
		w.addPeriod(date, r, l, own, equal)
		if w.own.ruined {
			w.notes.add(date, warning.New(warning.Limit, "the portfolio lost all of its capital, so the backtest ends"))
			break
		}
	}
	w.result.Rebalances = append(w.result.Rebalances, rebalance)
	return nil
}

func (w *walk) addPeriod(date string, r *replay, l leg, own, equal passage) {
	period := spec.Period{Date: date, Rebalance: len(w.result.Rebalances), Portfolio: own.net, EqualWeights: equal.net, Benchmark: r.benchmark[l.move]}
	if l.whole != noMove {
		period.Loss = new(r.benchmark[l.whole] - own.whole)
	}
	if l.whole != noMove && w.benchmark != nil {
		w.benchmark.outcomes = append(w.benchmark.outcomes, r.benchmark[l.whole])
	}
	w.result.Periods = append(w.result.Periods, period)
}
