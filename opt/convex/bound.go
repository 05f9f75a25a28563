package convex

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// sumBlock is the number of scenarios summed apart before they join the total,
// which keeps the rounding error of a million terms near that of a thousand.
const sumBlock = 1024

// priceError is the error in a slope, relative to its terms, that rounding the data
// would cause too. The bound does not multiply it by a variable's range.
const priceError = 4 * slopeTolerance

// sumGradient computes the gradient afresh from the scenarios inside the tail.
func (s *simplex) sumGradient() {
	clear(s.gradient)
	part := s.normal
	for start := 0; start < len(s.side); start += sumBlock {
		clear(part)
		for i, side := range s.side[start:min(start+sumBlock, len(s.side))] {
			if side == inside {
				s.addGradient(part, s.weight[start+i], start+i)
			}
		}
		dense.Axpy(s.gradient, 1, part)
	}
}

// bound returns a lower bound on the unperturbed objective, by weak duality. For
// any q with 0 <= q[s] <= weight[s], and any price p[i] of each row,
//
//	F(z) >= sum of curves + sum of q[s]*residual[s] + sum of p[i]*(row[i]·x - side[i])
//
// at every feasible z, where side[i] is the row's Max if p[i] > 0 and else its Min.
// The right side is a sum of one curve for each variable, so its least value is at hand. The
// tableau only suggests q and p; an error in it weakens the bound but cannot make it
// false. It also returns what the scenarios and rows add to each variable's slope.
func (s *simplex) bound() (bound float64, reduced []float64) {
	s.sumGradient()
	linear := slices.Clone(s.gradient)
	dense.Axpy(linear, 1, s.cost)
	price := make([]float64, len(s.z))
	// Later rounds are iterative refinement. Their corrections may be too small to change a price in
	// float64, and still count: what is left of a slope is multiplied by the whole range of its variable.
	const rounds = 3
	for range rounds {
		s.tableau.rates(s.slope, linear)
		for j, c := range s.tableau.active {
			if c.kind == heldVariable {
				continue
			}
			low, high := s.priceRange(c)
			margin := priceError * s.slopeTerms(j) // on a level edge, the price is at an end of its range
			change := min(max(-s.slope[j], low-margin-price[j]), high+margin-price[j])
			dense.Axpy(linear, change, s.normalOf(c))
			price[j] += change
		}
	}

	for v, slope := range linear {
		var level float64
		if j := s.tableau.column[v]; j >= 0 && s.low[v] < s.high[v] {
			level = priceError * s.slopeTerms(j)
		}
		c, p, x := &s.curves[v], s.segment[v], s.z[v]
		on := func(p int) float64 { return slope + (c.slopes[p] - s.cost[v]) }
		for q := p; q < len(c.slopes) && on(q) < -level; q++ {
			p = q
			_, x = s.ends(v, q)
		}
		for q := s.segment[v]; q >= 0 && on(q) > level; q-- {
			p = q
			x, _ = s.ends(v, q)
		}
		bound += on(p)*x + c.intercepts[p]
	}
	for j, c := range s.tableau.active {
		if c.kind != tightRow {
			continue
		} else if row := s.rows[c.index]; price[j] > 0 && !math.IsInf(row.Max, 1) || math.IsInf(row.Min, -1) {
			bound -= price[j] * row.Max
		} else {
			bound -= price[j] * row.Min
		}
	}
	dense.Axpy(linear, -1, s.cost)
	return bound, linear
}

// priceRange returns the multipliers of c for which the bound holds.
func (s *simplex) priceRange(c constraint) (low, high float64) {
	if c.kind == tightScenario {
		return 0, s.weight[c.index]
	}
	if row := s.rows[c.index]; math.IsInf(row.Min, -1) {
		return 0, math.Inf(1)
	} else if math.IsInf(row.Max, 1) {
		return math.Inf(-1), 0
	}
	return math.Inf(-1), math.Inf(1)
}
