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
	x       []float64
	periods spans
	ruined  bool
}

// leg is one period between two rebalances.
type leg struct {
	move int
	// whole is the move over a whole horizon from the period's start, which a risk figure can be tested on, or noMove.
	whole int
	// inner is the moves from the period's start to each row before its last, if those rows are valued.
	inner []int
}

const noMove = -1

// nearlyWhole is the least share of a horizon that passes for one, as a month of 19 rows does for a horizon of 21.
const nearlyWhole = 0.75

func isNearlyWhole(rows, horizon int) bool { return float64(rows) >= nearlyWhole*float64(horizon) }

// cut divides the rows from one rebalance to the next into horizons, and what is left over. An option would pay a whole premium
// for those few rows, so if the book cannot be valued within a horizon, and they are under half of one, they join the last.
func cut(held move, horizon int, isDivisible bool) []move {
	var periods []move
	for from := held.from; from < held.to; from += horizon {
		isRemnant := from > held.from && 2*(held.to-from) < horizon
		if isRemnant && !isDivisible {
			periods[len(periods)-1].to = held.to
			break
		}
		periods = append(periods, move{from, min(from+horizon, held.to)})
	}
	return periods
}

// legs returns a leg for each period, and the moves that they name. A short period is tested only if it is the first.
func (w *walk) legs(periods []move, valuesRows bool) ([]leg, []move) {
	var legs []leg
	var moves []move
	for i, period := range periods {
		l := leg{move: len(moves), whole: noMove}
		moves = append(moves, period)
		whole := move{period.from, period.from + w.result.Horizon}
		switch {
		case period == whole:
			l.whole = l.move
		case period.to > whole.to, i == 0 && whole.to <= w.last:
			l.whole = len(moves)
			moves = append(moves, whole)
		}
		for row := period.from + 1; valuesRows && row < period.to; row++ {
			l.inner = append(l.inner, len(moves))
			moves = append(moves, move{period.from, row})
		}
		legs = append(legs, l)
	}
	return legs, moves
}

// warnOfEarlyEnd says if a rebalance ends a period well before the horizon that its payoffs are written for.
func (w *walk) warnOfEarlyEnd(period move) {
	if period.to == w.last || isNearlyWhole(period.to-period.from, w.result.Horizon) {
		return
	}
	w.notes.add(w.history.date(period.from), warning.New(warning.Input,
		"a rebalance settles the payoffs well before their horizon, so an option pays its whole premium for a part of its life; "+
			"rebalance after a whole number of horizons"))
}

// hasValueOnEveryRow reports whether a book can be valued within a horizon. An option's payoff, or any other that is not
// linear, is written for the horizon's end alone.
func hasValueOnEveryRow(p *bind.Problem) bool {
	for asset := range p.Names {
		if p.Book.IsCurved(asset) {
			return false
		}
	}
	return p.Source.Position == "" && p.Source.Portfolio == ""
}

// passage is what one period did to a book.
type passage struct {
	period span
	whole  float64 // its outcome over a whole horizon, before the cost
}

// pass trades to weights x, and lets them drift through a period.
func (b *book) pass(r *replay, l leg, x []float64) (passage, error) {
	gross, cost, err := r.outcome(x, b.x, l.move)
	if err != nil {
		return passage{}, err
	}
	p := passage{period: r.span(l.move, gross-cost), whole: gross}
	p.period.cost = cost
	p.period.turnover = bind.SumRule{Kind: bind.Turnover, From: b.x}.Of(x)
	if l.whole != noMove && l.whole != l.move {
		p.whole, _, err = r.outcome(x, b.x, l.whole)
	}
	if l.whole != noMove {
		p.period.whole = new(p.whole - cost)
	}
	b.x = r.drift(x, l.move)
	b.periods = append(b.periods, p.period)
	b.ruined = b.ruined || p.period.outcome <= -1
	return p, err
}

// byRow cuts a period of weights x at each inner row of its leg. The first piece bears the trade.
func byRow(r *replay, l leg, x []float64, period span) spans {
	var pieces spans
	value := 1.0
	for _, m := range l.inner {
		next := 1 + r.plainOutcome(x, m) + r.onCash(x, m) - period.cost
		if next > 0 {
			pieces = append(pieces, r.span(m, next/value-1))
			value = next
		}
	}
	if pieces == nil {
		return spans{period}
	}
	pieces = append(pieces, r.span(l.move, (1+period.outcome)/value-1))
	pieces[0].cost = period.cost
	pieces[0].turnover = period.turnover
	return pieces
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
func (w *walk) hold(a answer, held move) error {
	solved := a.report.Result
	rebalance := spec.Rebalance{
		Date: w.history.date(held.from), Weights: solved.Weights, VaR: solved.VaR, CVaR: solved.CVaR, Forecast: solved.Forecast, Kept: a.kept,
	}
	w.notes.add(rebalance.Date, a.report.Warnings...)
	w.result.Method = cmp.Or(w.result.Method, solved.Method)
	w.result.Confidence = solved.Confidence
	w.goal = a.problem.Goal
	w.costShare = a.problem.Costs.Share
	isDivisible := w.result.Horizon == 1 || hasValueOnEveryRow(a.problem)
	periods := cut(held, w.result.Horizon, isDivisible)
	if !isDivisible {
		w.warnOfEarlyEnd(periods[len(periods)-1])
	}
	legs, moves := w.legs(periods, w.valuesRows && isDivisible)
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
		if w.valuesRows {
			w.steps = append(w.steps, byRow(r, l, ownTarget, own.period)...)
		}
		ownTarget, equalTarget = w.own.x, w.equal.x // no trade until the next rebalance
		if i == 0 {
			rebalance.Turnover = own.period.turnover
			rebalance.Cost = own.period.cost
		}
		w.addPeriod(r, l, own, equal)
		if w.own.ruined {
			w.notes.add(own.period.date, warning.New(warning.Limit, "the portfolio lost all of its capital, so the backtest ends"))
			break
		}
	}
	w.result.Rebalances = append(w.result.Rebalances, rebalance)
	return nil
}

func (w *walk) addPeriod(r *replay, l leg, own, equal passage) {
	benchmark := r.span(l.move, r.benchmark[l.move])
	period := spec.Period{
		Date: own.period.date, Rebalance: len(w.result.Rebalances),
		Portfolio: own.period.outcome, EqualWeights: equal.period.outcome, Benchmark: benchmark.outcome,
	}
	if l.whole != noMove {
		period.Loss = new(r.benchmark[l.whole] - own.whole)
		benchmark.whole = new(r.benchmark[l.whole])
	}
	if w.benchmark != nil {
		w.benchmark.periods = append(w.benchmark.periods, benchmark)
	}
	w.result.Periods = append(w.result.Periods, period)
}
