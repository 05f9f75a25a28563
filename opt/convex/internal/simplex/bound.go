package simplex

// This file proves a lower bound on the unperturbed objective, by weak duality. It runs once for each solve,
// and reads the scenarios in the tail once. For any q with 0 <= q[s] <= weight[s], and any price p[i] of each row,
//
//	F(z) >= sum of curves + sum of q[s]*residual[s] + sum of p[i]*(row[i]·x - side[i])
//
// at every feasible z, where side[i] is the row's Max if p[i] > 0 and else its Min. The right side is a sum of
// one curve for each variable, so its least value is at hand. The tableau only suggests q and p; an error in
// it weakens the bound but cannot make it false.

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
)

const (
	// sumBlock is the number of scenarios summed apart before they join the total,
	// which keeps the rounding error of a million terms near that of a thousand.
	sumBlock = 1024
	// priceError is the error in a slope, relative to its terms, that rounding the data
	// would cause too. The bound does not multiply it by a variable's range.
	priceError = 4 * slopeTolerance
	// priceRounds is one solve for the prices, and two rounds of iterative refinement. Their corrections may be
	// too small to change a price in float64, and still count: what is left of a slope is multiplied by the
	// whole range of its variable.
	priceRounds = 3
)

// sumGradient computes the gradient afresh from the scenarios inside the tail.
func (w *walk) sumGradient() {
	clear(w.gradient)
	part := w.normal
	for start := 0; start < len(w.side); start += sumBlock {
		clear(part)
		for i, side := range w.side[start:min(start+sumBlock, len(w.side))] {
			if side == inside && w.sample.Weight[start+i] > 0 {
				w.sample.AddGradient(part, w.sample.Weight[start+i], start+i)
			}
		}
		dense.Axpy(w.gradient, 1, part)
	}
}

// bound returns the bound, and what the scenarios and rows add to each variable's slope in it.
func (w *walk) bound() (bound float64, reduced []float64) {
	prices, slopes := w.dualSolution()
	for v, slope := range slopes {
		bound += w.leastOfCurve(v, slope)
	}
	for j, c := range w.tableau.active {
		if c.Kind != lp.TightRow {
			continue
		}
		row := w.model.Rows[c.Index]
		side := row.Min
		if prices[j] > 0 && !math.IsInf(row.Max, 1) || math.IsInf(row.Min, -1) {
			side = row.Max
		}
		bound -= prices[j] * side
	}
	dense.Axpy(slopes, -1, w.cost)
	return bound, slopes
}

// dualSolution returns a valid price for each column of the tableau, and each variable's slope under those prices.
func (w *walk) dualSolution() (prices, slopes []float64) {
	w.sumGradient()
	slopes = slices.Clone(w.gradient)
	dense.Axpy(slopes, 1, w.cost)
	prices = make([]float64, len(w.z))
	for range priceRounds {
		w.tableau.rates(w.slope, slopes)
		for j, c := range w.tableau.active {
			if c.Kind == lp.HeldVariable {
				continue
			}
			low, high := w.priceRange(c)
			margin := priceError * w.slopeTerms(j) // on a flat edge, the price is at an end of its range
			change := min(max(-w.slope[j], low-margin-prices[j]), high+margin-prices[j])
			dense.Axpy(slopes, change, w.normalOf(c))
			prices[j] += change
		}
	}
	return prices, slopes
}

// priceRange returns the multipliers of c for which the bound holds.
func (w *walk) priceRange(c lp.Constraint) (low, high float64) {
	if c.Kind == lp.TightScenario {
		return 0, w.sample.Weight[c.Index]
	}
	row := w.model.Rows[c.Index]
	switch {
	case math.IsInf(row.Min, -1):
		return 0, math.Inf(1)
	case math.IsInf(row.Max, 1):
		return math.Inf(-1), 0
	}
	return math.Inf(-1), math.Inf(1)
}

// leastOfCurve returns the least value of variable v's curve, tilted so that its current segment has the given slope.
func (w *walk) leastOfCurve(v int, slope float64) float64 {
	m := w.model
	flat := 0.0
	j := w.tableau.column[v]
	if j >= 0 && m.Low[v] < m.High[v] {
		flat = priceError * w.slopeTerms(j)
	}
	curve := &m.Curves[v]
	slopeOn := func(p int) float64 { return slope + (curve.Slopes[p] - w.cost[v]) }
	segment, x := w.segment[v], w.z[v]
	for p := w.segment[v]; p < len(curve.Slopes) && slopeOn(p) < -flat; p++ {
		segment = p
		_, x = m.Ends(v, p)
	}
	for p := w.segment[v]; p >= 0 && slopeOn(p) > flat; p-- {
		segment = p
		x, _ = m.Ends(v, p)
	}
	return slopeOn(segment)*x + curve.Intercepts[segment]
}
