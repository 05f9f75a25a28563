package local

import (
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/opt/convex"
)

// iterate is weights, their true figures, and the programme that is exact there.
type iterate struct {
	x          []float64
	cvar, gain float64
	value      float64 // to minimise
	violation  float64 // of the floor and the cap, together
	program    convex.Program
}

func (it *iterate) isFeasible() bool { return it.violation == 0 }

func (it *iterate) beats(other *iterate) bool {
	if it.violation != other.violation {
		return it.violation < other.violation
	}
	return it.value < other.value
}

// with returns a copy that has other figures.
func (it iterate) with(cvar, gain float64) *iterate {
	it.cvar = cvar
	it.gain = gain
	it.value = valueOf(it.program.Objective, cvar, gain)
	it.violation = 0
	for _, limit := range it.program.Limits {
		it.violation += it.past(limit)
	}
	return &it
}

// valueOf returns the figure to minimise.
func valueOf(objective convex.Figure, cvar, gain float64) float64 {
	if objective == convex.Gain {
		return -gain
	}
	return cvar
}

// isApproximated reports whether a programme only approximates a limit. It holds the others exactly.
func isApproximated(limit convex.Limit) bool {
	return limit.Of == convex.CVaR || limit.Of == convex.Gain
}

// past returns how far the true figures are past a floor or cap, beyond rounding.
func (it *iterate) past(limit convex.Limit) float64 {
	distance := 0.0
	switch limit.Of {
	case convex.CVaR:
		distance = it.cvar - limit.Value
	case convex.Gain:
		distance = limit.Value - it.gain
	}
	if distance <= bind.RowTolerance/2 {
		return 0
	}
	return distance
}

// costOf returns what a programme charges at x.
func costOf(p convex.Program, x []float64) float64 {
	sum := 0.0
	for asset, pieces := range p.Pieces {
		at := max(0, slices.IndexFunc(pieces, func(piece convex.Piece) bool { return x[asset] <= piece.High }))
		if pieces[at].Cost != nil {
			cost, _ := pieces[at].Cost(x[asset])
			sum += cost
		}
	}
	return p.CostShare * sum
}
