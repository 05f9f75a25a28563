// Convex stand-ins for costs that are not convex, exact at one point. They cost a few evaluations for each asset, and are made
// at each step of a local search or of the level method.

package formulate

import (
	"math"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/payoffs"
)

// ConvexCosts returns a convex cost for each asset that is the true one at x, and reports whether it is so everywhere.
func (f *Formulation) ConvexCosts(x []float64) (costs [][]payoffs.Piece, exact bool) {
	costs, exact = f.Structure.Pieces(), true
	for asset, cost := range f.Structure.Costs {
		if cost.Pieces == nil || cost.Jumps {
			held := f.Space.Clamp(asset, f.Space.Held[asset])
			costs[asset] = []payoffs.Piece{vShaped(cost.Formula, f.Space.Range(asset), held, x[asset])}
			exact = false
		}
	}
	return costs, exact
}

// TradingPieces returns one asset's trading cost alone: in its own convex pieces, or else as a stand-in that is exact at a weight.
func (f *Formulation) TradingPieces(asset int, weight float64) []payoffs.Piece {
	cost, within := f.Costs.Of(asset), f.Space.Range(asset)
	if pieces, _, fault := f.Costs.Pieces(asset, within); fault == "" {
		return pieces
	}
	held := f.Space.Clamp(asset, f.Space.Held[asset])
	return []payoffs.Piece{vShaped(cost, within, held, f.Space.Clamp(asset, weight))}
}

// vShaped returns a V with its point at the holding. One arm is the cost's tangent at x, and the other is a chord as far on the
// other side. If the cost is concave in the size of the trade, the V lies above it.
func vShaped(cost *payoffs.Formula, within payoffs.Range, held, x float64) payoffs.Piece {
	const step = 1e-7
	away := math.Copysign(step, x-held)
	near := chord(cost, within, x, away)
	if math.IsNaN(near) && x != held { // x is on a bound
		near = chord(cost, within, x, -away)
	}
	far := chord(cost, within, held, -away-(x-held))
	if math.IsNaN(near) {
		near = far
	}
	if math.IsNaN(near) { // the weight is fixed
		near = 0
	}
	if isConvex := (near-far)*away > 0; !isConvex {
		far = near
	}
	value := bind.ValueAt(cost, x)
	at := func(weight float64) (float64, float64) {
		if onFarSide := (weight-held)*away < 0; onFarSide {
			return value + near*(held-x) + far*(weight-held), far
		}
		return value + near*(weight-x), near
	}
	return payoffs.Piece{Low: within.Low, High: within.High, At: at}
}

// chord returns a cost's slope over a move that the bounds may cut short, or NaN if they leave no move or it has no usable slope.
func chord(cost *payoffs.Formula, within payoffs.Range, from, by float64) float64 {
	const steepest = 1e15
	to := min(max(from+by, within.Low), within.High)
	slope := (bind.ValueAt(cost, to) - bind.ValueAt(cost, from)) / (to - from)
	if math.Abs(slope) <= steepest {
		return slope
	}
	return math.NaN()
}
