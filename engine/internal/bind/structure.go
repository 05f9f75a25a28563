package bind

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/payoffs"
)

// Structure is what the expressions show of the outcome as a function of the weights.
type Structure struct {
	// Key and Why say what keeps the outcome from being concave, fixed fees apart. They are empty if nothing does.
	Key, Why string
	// Linear is the model less the parts of its positions that no scenario affects, if that is linear in the weights.
	Linear *mc.Model
	// Costs has those parts and the trading cost of each asset, as convex pieces. It is nil if there are none.
	Costs [][]payoffs.Piece
	Jumps bool // a cost is not continuous
}

// analyse reads the problem's structure, given the number of underlyings.
func (b *Problem) analyse(underlyings int) (s Structure) {
	part, _ := b.Model.Nonlinear()
	if s.Linear = b.Model; part == "" && b.costs == nil || b.Space.Empty != nil {
		return s
	}
	own := make([]*payoffs.Formula, len(b.assets))
	if part != "" {
		s.Linear = b.separate(own)
	}
	if s.Linear == nil {
		clear(own)
		s.Key, s.Why = b.notConcave(underlyings)
	}
	for i := 0; i < len(own) && s.Why == ""; i++ {
		trading := payoffs.Number(0)
		if b.costs != nil {
			trading = b.costs[i]
		}
		cost := trading
		if own[i] != nil {
			cost = cost.Plus(-b.Gearing(), own[i])
		}
		pieces, jumps, term := cost.Pieces(b.weights(i), b.held[i])
		if s.Costs, s.Jumps = append(s.Costs, pieces), s.Jumps || jumps; term == "" {
			term = unbounded(pieces)
		}
		if term == "" {
			continue
		} else if _, _, inCost := trading.Pieces(b.weights(i), b.held[i]); inCost != "" || own[i] == nil {
			s.Key, s.Why = "trading_cost", fmt.Sprintf("the trading_cost of %s is not convex in the trade, through the term `%s`", text.Quoted(b.Names[i]), cmp.Or(inCost, term))
		} else {
			s.Key, s.Why = "position", b.curvedPosition(i, term)
		}
	}
	if b.costs == nil && s.Linear == nil {
		s.Costs = nil
	}
	return s
}

// unbounded describes a cost that is not finite at the end of a piece, or returns "".
func unbounded(pieces []payoffs.Piece) string {
	for _, p := range pieces {
		for _, x := range []float64{p.Low, p.High} {
			if value, slope := p.At(x); !inRange(value) || !inRange(slope) {
				return fmt.Sprintf("that is not finite at x = %v", x)
			}
		}
	}
	return ""
}

func (b *Problem) weights(asset int) payoffs.Range {
	return payoffs.Range{Low: b.Space.Lower[asset], High: b.Space.Upper[asset]}
}

func (b *Problem) curvedPosition(asset int, term string) string {
	return fmt.Sprintf("the position of %s is not concave in x, through the term `%s`", text.Quoted(b.Names[asset]), term)
}

// separate returns the linear model, and fills in the rest of each position. It returns nil if there is none.
func (b *Problem) separate(own []*payoffs.Formula) *mc.Model {
	if b.book.Portfolio != nil && b.book.Portfolio.Degree(0) == payoffs.Nonlinear {
		return nil
	}
	positions := make([]*payoffs.Formula, len(own))
	for i, a := range b.book.Assets {
		if positions[i] = a.Position; a.Position.Degree(mc.InputWeight) != payoffs.Nonlinear {
			continue
		} else if positions[i], own[i] = a.Position.Separate(b.weights(i)); own[i] == nil {
			return nil
		}
	}
	return b.Model.WithPositions(positions)
}

// notConcave applies the rules of composition to the positions and the portfolio, over the prices that the market can reach.
func (b *Problem) notConcave(underlyings int) (key, why string) {
	prices := slices.Repeat([]payoffs.Range{{Low: math.Inf(-1), High: math.Inf(1)}}, underlyings)
	for i := range prices {
		if b.Model.Finite() {
			z := b.market.Prices(i)
			prices[i] = payoffs.Range{Low: slices.Min(z), High: slices.Max(z)}
		} else if b.market.Distribution == mc.Lognormal {
			prices[i].Low = 0
		}
	}
	var total payoffs.Range
	curved := false
	for i, a := range b.book.Assets {
		inputs := []payoffs.Range{mc.InputWeight: b.weights(i), mc.InputPayoff: a.Payoff.Range(prices), mc.InputPrice: prices[a.Underlying]}
		position := a.Position
		if position == nil {
			position, _ = b.bind(i, "position", "x * y", payoffs.Scope{Lookup: func(name string) (*payoffs.Formula, error) { return positionInputs()[name], nil }})
		}
		if term := position.NotConcave(inputs); term != "" {
			return "position", b.curvedPosition(i, term)
		}
		r := position.Range(inputs)
		total, curved = payoffs.Range{Low: total.Low + r.Low, High: total.High + r.High}, curved || position.Degree(mc.InputWeight) == payoffs.Nonlinear
	}
	if b.book.Portfolio == nil {
		return "", ""
	}
	total = payoffs.Range{Low: max(total.Low, -maxMagnitude), High: min(total.High, maxMagnitude)}
	if term := b.book.Portfolio.NotConcave([]payoffs.Range{total}); term != "" {
		return "portfolio", fmt.Sprintf("the portfolio expression is not concave in total, through the term `%s`", term)
	} else if curved && !(valueAt(b.book.Portfolio.Derivative(0), total.High) >= 0) {
		return "portfolio", "the portfolio expression can fall as total rises, and the positions are not linear in x"
	}
	return "", ""
}
