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
	// Costs has those parts and the trading cost of each asset, as convex pieces. It is nil if there
	// are none, and an asset's are nil if its cost has no such pieces.
	Costs [][]payoffs.Piece
	Jumps []bool // by asset, whether its cost is not continuous

	costs []*payoffs.Formula
}

// analyse reads the problem's structure, given the number of underlyings.
func (b *Problem) analyse(underlyings int) (s Structure) {
	own := make([]*payoffs.Formula, len(b.assets))
	if s.Linear = b.Model; b.Model == nil {
		s.Key, s.Why = "search.method", "an outside evaluator gives no scenarios"
	} else if part, _ := b.Model.Nonlinear(); part != "" && b.Space.Empty == nil {
		if s.Linear = b.separate(own); s.Linear == nil {
			clear(own)
			s.Key, s.Why = b.notConcave(underlyings)
		}
	}
	if b.Space.Empty != nil || b.costs == nil && (s.Linear == b.Model || s.Linear == nil) {
		return s
	}
	for i := range own {
		trading := payoffs.Number(0)
		if b.costs != nil {
			trading = b.costs[i]
		}
		cost := trading
		if own[i] != nil {
			cost = cost.Plus(-b.Gearing(), own[i])
		}
		pieces, jumps, term := cost.Pieces(b.weights(i), b.held[i])
		if term = cmp.Or(term, unbounded(pieces)); term != "" {
			pieces = nil
		}
		if s.Costs, s.Jumps, s.costs = append(s.Costs, pieces), append(s.Jumps, jumps), append(s.costs, cost); term == "" || s.Why != "" {
			continue
		} else if _, _, inCost := trading.Pieces(b.weights(i), b.held[i]); inCost != "" || own[i] == nil {
			s.Key, s.Why = "trading_cost", fmt.Sprintf("the trading_cost of %s is not convex in the trade, through the term `%s`", text.Quoted(b.Names[i]), cmp.Or(inCost, term))
		} else {
			s.Key, s.Why = "position", b.curvedPosition(i, term)
		}
	}
	return s
}

// ConvexCosts returns a convex cost for each asset that is the true one at x, and reports whether it is so everywhere. One that is not
// convex becomes a V: its tangent at x as far as the holding, and a chord beyond. If it is concave in the size of the trade, that lies above it.
func (b *Problem) ConvexCosts(x []float64) (costs [][]payoffs.Piece, exact bool) {
	const step = 1e-7
	s := b.Structure
	costs, exact = slices.Clone(s.Costs), true
	for i, f := range s.costs {
		if costs[i] != nil && !s.Jumps[i] {
			continue
		}
		within := b.weights(i)
		chord := func(from, by float64) float64 {
			to := min(max(from+by, within.Low), within.High)
			if slope := (valueAt(f, to) - valueAt(f, from)) / (to - from); inRange(slope) {
				return slope
			}
			return math.NaN()
		}
		held, at, value := min(max(b.held[i], within.Low), within.High), x[i], valueAt(f, x[i])
		away := math.Copysign(step, at-held)
		near, far := chord(at, away), chord(held, -away-(at-held))
		if math.IsNaN(near) && at != held { // at a bound
			near = chord(at, -away)
		}
		for _, other := range []float64{far, 0} {
			if math.IsNaN(near) {
				near = other
			}
		}
		if !((near-far)*away > 0) {
			far = near
		}
		costs[i], exact = []payoffs.Piece{{Low: within.Low, High: within.High, At: func(x float64) (float64, float64) {
			if (x-held)*away < 0 {
				return value + near*(held-at) + far*(x-held), far
			}
			return value + near*(x-at), near
		}}}, false
	}
	return costs, exact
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
