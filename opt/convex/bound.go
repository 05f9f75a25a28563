package convex

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// sumBlock is the number of scenarios summed apart before they join the total,
// which keeps the rounding error of a million terms near that of a thousand.
const sumBlock = 1024

// sumGradient computes the gradient afresh from the scenarios' sides.
func (s *simplex) sumGradient() {
	copy(s.gradient, s.cost)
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
//	F(z) >= cost·z + sum of q[s]*residual[s] + sum of p[i]*(row[i]·x - side[i])
//
// at every feasible z, where side[i] is the row's Max if p[i] > 0 and else its Min.
// The right side is linear in z, so its least value over the bounds is at hand. The
// tableau only suggests q and p; an error in it weakens the bound but cannot make it
// false.
func (s *simplex) bound() float64 {
	s.sumGradient()
	linear := slices.Clone(s.gradient)
	price := make([]float64, len(s.z))
	const rounds = 2 // the second is iterative refinement
	for range rounds {
		s.tableau.rates(s.slope, linear)
		for j, c := range s.tableau.active {
			if c.kind == heldVariable {
				continue
			}
			low, high := s.priceRange(c)
			next := min(max(price[j]-s.slope[j], low), high)
			dense.Axpy(linear, next-price[j], s.normalOf(c))
			price[j] = next
		}
	}

	var bound float64
	for v, slope := range linear {
		bound += min(slope*s.low[v], slope*s.high[v])
	}
	for j, c := range s.tableau.active {
		if c.kind == tightRow && price[j] > 0 {
			bound -= price[j] * s.rows[c.index].Max
		} else if c.kind == tightRow && price[j] < 0 {
			bound -= price[j] * s.rows[c.index].Min
		}
	}
	return bound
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
