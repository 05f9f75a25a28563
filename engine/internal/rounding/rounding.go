// Package rounding moves weights onto a grid without breaking their constraints.
package rounding

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/polytope"
)

// Within returns whole numbers of steps, one step size per weight, that
// stay near x and, if it can be arranged, inside region. It starts from the
// nearest within the bounds, then moves one weight a step at a time: the move
// that mends most of the rows' excess, and of those the one that strays least.
func Within(region polytope.Polytope, x, steps []float64) []float64 {
	const slack = 1e-9 // of a step, so that a bound on the grid counts as on it
	n, least, most := make([]float64, len(x)), make([]float64, len(x)), make([]float64, len(x))
	levels := make([]float64, len(region.Rows))
	for i, step := range steps {
		least[i], most[i] = math.Ceil(region.Lower[i]/step-slack), math.Floor(region.Upper[i]/step+slack)
		if least[i] > most[i] && least[i] <= 0 { // no step fits, so stop short: a sale must not pass the holding
			most[i] = least[i]
		}
		n[i] = min(max(math.Round(x[i]/step), least[i]), most[i]) + 0
		for r, row := range region.Rows {
			levels[r] += row.Coef[i] * n[i] * step
		}
	}
	excess := func(i int, change float64) (total float64) {
		for r, row := range region.Rows {
			level := levels[r] + row.Coef[i]*change
			total += max(0, level-row.Max, row.Min-level)
		}
		return total
	}
	noise := slices.Min(steps) * 1e-4
	for range 4 * len(x) {
		now := excess(0, 0)
		if now <= noise {
			break
		}
		best, bestSign, bestExcess, bestStray := -1, 0.0, now, math.Inf(1)
		for i, step := range steps {
			for _, sign := range []float64{-1, 1} {
				if x[i] == 0 || n[i]+sign < least[i] || n[i]+sign > most[i] {
					continue
				}
				after, stray := excess(i, sign*step), math.Abs((n[i]+sign)*step-x[i])
				if after < now-noise && (after < bestExcess-noise || after < bestExcess+noise && stray < bestStray) {
					best, bestSign, bestExcess, bestStray = i, sign, after, stray
				}
			}
		}
		if best < 0 {
			break
		}
		n[best] += bestSign
		for r, row := range region.Rows {
			levels[r] += row.Coef[best] * bestSign * steps[best]
		}
	}
	return n
}

// Unbounded is the region of n weights with nothing but a budget.
func Unbounded(n int, budget float64) polytope.Polytope {
	all := func(v float64) []float64 { return slices.Repeat([]float64{v}, n) }
	return polytope.Polytope{Lower: all(math.Inf(-1)), Upper: all(math.Inf(1)), Rows: []polytope.Row{{Coef: all(1), Min: math.Inf(-1), Max: budget}}}
}
