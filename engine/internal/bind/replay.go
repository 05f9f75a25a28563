package bind

import (
	"fmt"
	"maps"
	"slices"

	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/payoffs"
)

// Replay values a problem's book over moves that came after it, from any holdings.
type Replay struct {
	b                *Problem
	y, z             [][]float64 // by asset or input, and then by move
	benchmark        []float64
	positions, costs []*payoffs.Program // nil if the problem has none
	drifts           []bool             // by asset
	space            payoffs.Workspace
}

// inputHeld follows a position's own inputs.
const inputHeld = mc.InputPrice + 1

// Replay prepares so many moves. span gives the rows that each runs between, and growth the ratio of a column's prices at two rows.
func (b *Problem) Replay(moves int, span func(move int) (from, to int), growth func(from, to, column int) float64) (*Replay, error) {
	if b.gross(b.payoffs) {
		return nil, b.Source.Bad("payoff", "a backtest compounds its outcomes, so they must be net returns, such as simple_return")
	}
	r := &Replay{b: b, benchmark: make([]float64, moves)}
	columns, starts, steps := b.historyColumns(), make([]int, moves), make([]int, moves)
	for move := range moves {
		starts[move], steps[move] = span(move)
		steps[move] -= starts[move]
	}
	prices := b.inputsOf(moves, func(move int) int { return steps[move] }, func(i, move, step int) float64 {
		return b.today[i] * growth(starts[move], starts[move]+step, columns[i])
	})
	for input := range len(columns) + len(b.paths) {
		r.z = append(r.z, prices(input))
	}
	if b.book.Index != nil {
		b.book.Index.Compile().Run64(r.benchmark, r.z, &r.space)
	}
	for i, a := range b.book.Assets {
		y := make([]float64, moves)
		a.Payoff.Compile().Run64(y, r.z, &r.space)
		if move := slices.IndexFunc(y, func(v float64) bool { return !inRange(v) }); move >= 0 {
			return nil, b.Explain(&mc.NonFiniteError{Part: "payoff", Asset: i, At: r.z[a.Underlying][move], Value: y[move] * 1e300 * 1e300})
		}
		for move := 0; move < moves && b.book.Benchmark != nil; move++ {
			r.benchmark[move] += b.book.Benchmark[i] * y[move]
		}
		r.y, r.drifts = append(r.y, y), append(r.drifts, isHolding(b.payoffs[i].source) || !b.optional(a.Payoff))
	}
	var err error
	if r.positions, err = b.fromAnyHolding("position", b.Source.Position, positionInputs()); err == nil {
		r.costs, err = b.fromAnyHolding("trading_cost", b.Source.TradingCost, map[string]*payoffs.Formula{"x": payoffs.Input(mc.InputWeight)})
	}
	return r, err
}

// fromAnyHolding compiles a per-asset key with the holding as one more input.
func (b *Problem) fromAnyHolding(key, source string, inputs map[string]*payoffs.Formula) (programs []*payoffs.Program, err error) {
	if source == "" {
		return nil, nil
	}
	inputs["held"], inputs["trade"] = payoffs.Input(inputHeld), inputs["x"].Plus(-1, payoffs.Input(inputHeld))
	maps.DeleteFunc(inputs, func(name string, _ *payoffs.Formula) bool { return b.columns[name] })
	for i := range b.assets {
		f, err := b.bind(i, key, source, b.scope(i, inputs))
		if err != nil {
			return nil, err
		}
		programs = append(programs, f.Compile())
	}
	return programs, nil
}

func (r *Replay) sum(programs []*payoffs.Program, x, held []float64, move int) (total float64) {
	for i, p := range programs {
		out, z := []float64{0}, r.z[r.b.book.Assets[i].Underlying]
		p.Run64(out, [][]float64{mc.InputWeight: x[i:], mc.InputPayoff: r.y[i][move:], mc.InputPrice: z[move:], inputHeld: held[i:]}, &r.space)
		total += out[0]
	}
	return total
}

// Outcome returns what weights x make in a move, before costs, and what it cost to trade to them.
func (r *Replay) Outcome(x, held []float64, move int) (outcome, cost float64, err error) {
	outcome, cost = r.sum(r.positions, x, held, move), r.sum(r.costs, x, held, move)
	for i := 0; i < len(x) && r.positions == nil; i++ {
		outcome += x[i] * r.y[i][move]
	}
	if r.b.book.Portfolio != nil {
		outcome = valueAt(r.b.book.Portfolio, outcome)
	}
	if !inRange(outcome + cost) {
		err = r.b.Source.Bad("position", fmt.Sprintf("at the weights that prices drifted to, the outcome is %v and the cost %v", outcome, cost))
	}
	return outcome, cost, err
}

// Benchmark returns the benchmark's outcome in a move, or 0.
func (r *Replay) Benchmark(move int) float64 { return r.benchmark[move] }

// Drift returns what weights x become in a move. A payoff that is not linear in each price, or that reads a path, such as an option's, is bought again at its weight.
func (r *Replay) Drift(x []float64, move int) []float64 {
	wealth, after := 1.0, slices.Clone(x)
	for i, v := range x {
		wealth += v * r.y[i][move]
	}
	shrink := 1 / wealth
	for i := range after {
		if r.drifts[i] && wealth > 0 {
			after[i] *= (1 + r.y[i][move]) * shrink
		}
	}
	dropNegligible(after)
	return after
}
