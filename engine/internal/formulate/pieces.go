package formulate

import (
	"math"

	"github.com/cvarbo/cvarbo/opt/convex"
	"github.com/cvarbo/cvarbo/payoffs"
)

// Pieces returns where each asset's weight may lie, and what it costs there. costs is by asset, or nil.
func (f *Formulation) Pieces(costs [][]payoffs.Piece) [][]convex.Piece {
	all := make([][]convex.Piece, f.Assets())
	for asset := range all {
		within := f.Space.Range(asset)
		own := []payoffs.Piece{{Low: within.Low, High: within.High}}
		if costs != nil {
			own = costs[asset]
		}
		if f.Account == nil {
			all[asset] = cut(own, f.allowed(asset))
		} else {
			all[asset] = f.withoutStrayPoints(asset, cut(own, f.orderable(asset, f.allowed(asset))))
		}
	}
	return all
}

// allowed returns the ranges that the discrete rules leave an asset, in rising order.
func (f *Formulation) allowed(asset int) []payoffs.Range {
	if least := f.Space.MinPosition; least != nil && least[asset] > 0 {
		return atOrAwayFrom(0, least[asset])
	}
	return []payoffs.Range{{Low: math.Inf(-1), High: math.Inf(1)}}
}

// atOrAwayFrom returns a point, and all that is at least a distance from it.
func atOrAwayFrom(point, distance float64) []payoffs.Range {
	return []payoffs.Range{
		{Low: math.Inf(-1), High: point - distance},
		{Low: point, High: point},
		{Low: point + distance, High: math.Inf(1)},
	}
}

// cut returns the parts of a cost's pieces that lie in the ranges.
func cut(cost []payoffs.Piece, ranges []payoffs.Range) []convex.Piece {
	var pieces []convex.Piece
	for _, r := range ranges {
		for _, c := range cost {
			low, high := max(c.Low, r.Low), min(c.High, r.High)
			if low <= high {
				pieces = append(pieces, convex.Piece{Low: low, High: high, Cost: c.At})
			}
		}
	}
	return pieces
}
