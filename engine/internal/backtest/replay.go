// A window's payoffs, positions and costs, valued on the moves that really followed it. An outcome costs one
// evaluation of each asset's formulas.

package backtest

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/market"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/payoffs"
)

// move is a span of the history's rows.
type move struct{ from, to int }

// replay values a window's book over moves that came after it, from any holdings.
type replay struct {
	problem          *bind.Problem
	history          *history
	moves            []move
	prices           [][]float64 // by input, and then by move
	payoffs          [][]float64 // by asset, and then by move
	benchmark        []float64   // its outcome in each move, or 0
	interest         []float64   // that an account's cash earns in each move
	drifts           []bool      // by asset, whether its weight moves with its payoff
	positions, costs []*payoffs.Program
	workspace        payoffs.Workspace
}

// largestFigure is the most that an outcome may be, in shares of the capital.
const largestFigure = 1e15

func isSane(v float64) bool { return math.Abs(v) <= largestFigure }

func newReplay(p *bind.Problem, h *history, moves []move) (*replay, error) {
	accounting, err := p.Accounting()
	if err != nil {
		return nil, err
	}
	r := &replay{
		problem: p, history: h, moves: moves, benchmark: make([]float64, len(moves)),
		positions: compile(accounting.Positions), costs: compile(accounting.Costs),
	}
	past, book := p.Past.History, p.Book.Formulas
	walks := market.Moves{
		Count: len(moves),
		Steps: func(m int) int { return moves[m].to - moves[m].from },
		Price: func(underlying, m, step int) float64 {
			return past.Today[underlying] * h.growth(moves[m].from, moves[m].from+step, past.Columns[underlying])
		},
	}
	for input := range past.Inputs.Len() {
		r.prices = append(r.prices, past.Inputs.Along(walks, input))
	}
	if book.Index != nil {
		book.Index.Compile().Run64(r.benchmark, r.prices, &r.workspace)
	}
	for m, span := range moves {
		r.benchmark[m] += p.Book.Interest // which the index had taken off
		r.interest = append(r.interest, p.Book.Interest*float64(span.to-span.from)/p.Calendar.Horizon)
	}
	for asset, a := range book.Assets {
		y := make([]float64, len(moves))
		a.Payoff.Compile().Run64(y, r.prices, &r.workspace)
		if m := slices.IndexFunc(y, func(v float64) bool { return !isSane(v) }); m >= 0 {
			return nil, p.Explain(&mc.NonFiniteError{Part: "payoff", Asset: asset, At: r.prices[a.Underlying][m], Value: y[m] * math.Inf(1)})
		}
		r.payoffs = append(r.payoffs, y)
		r.drifts = append(r.drifts, !p.Book.IsCurved(asset))
	}
	for asset, weight := range book.Benchmark {
		for m, y := range r.payoffs[asset] {
			r.benchmark[m] += weight * y
		}
	}
	return r, nil
}

func compile(formulas []*payoffs.Formula) []*payoffs.Program {
	var programs []*payoffs.Program
	for _, f := range formulas {
		programs = append(programs, f.Compile())
	}
	return programs
}

// span returns that of a move with a given outcome.
func (r *replay) span(m int, outcome float64) span {
	from, to := r.moves[m].from, r.moves[m].to
	return span{date: r.history.date(to), rows: to - from, outcome: outcome}
}

// sum adds up a program for each asset, in one move.
func (r *replay) sum(programs []*payoffs.Program, x, held []float64, m int) float64 {
	total, value := 0.0, []float64{0}
	for asset, program := range programs {
		price := r.prices[r.problem.Book.Payoffs[asset].Underlying]
		inputs := [][]float64{mc.InputWeight: x[asset:], mc.InputPayoff: r.payoffs[asset][m:], mc.InputPrice: price[m:], bind.InputHeld: held[asset:]}
		program.Run64(value, inputs, &r.workspace)
		total += value[0]
	}
	return total
}

// plainOutcome is the sum of weight times payoff.
func (r *replay) plainOutcome(x []float64, m int) float64 {
	total := 0.0
	for asset, weight := range x {
		total += weight * r.payoffs[asset][m]
	}
	return total
}

// onCash returns the interest on the cash that weights x leave.
func (r *replay) onCash(x []float64, m int) float64 {
	return r.interest[m] * (1 - vector.Dot(r.problem.Space.Polytope.Rows[bind.BudgetRow].Coef, x))
}

// outcome returns what weights x make in a move, before costs, and what it cost to trade to them.
func (r *replay) outcome(x, held []float64, m int) (gross, cost float64, err error) {
	gross = r.plainOutcome(x, m)
	if r.positions != nil {
		gross = r.sum(r.positions, x, held, m)
	}
	if portfolio := r.problem.Book.Formulas.Portfolio; portfolio != nil {
		gross = bind.ValueAt(portfolio, gross)
	}
	gross += r.onCash(x, m)
	cost = r.sum(r.costs, x, held, m)
	if !isSane(gross + cost) {
		err = r.problem.Source.Badf("position", "at the weights that prices drifted to, the outcome is %v and the cost %v", gross, cost)
	}
	return gross, cost, err
}

// drift returns what weights x become in a move. A curved payoff, such as an option's, is bought again at its weight.
func (r *replay) drift(x []float64, m int) []float64 {
	wealth := 1 + r.plainOutcome(x, m) + r.onCash(x, m)
	after := slices.Clone(x)
	for asset := range after {
		if r.drifts[asset] && wealth > 0 {
			after[asset] *= (1 + r.payoffs[asset][m]) / wealth
		}
	}
	bind.DropNegligible(after)
	return after
}
