package engine

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/polytope"
)

// roundWithin returns whole numbers of steps, one step size per weight, that
// stay near x and, if it can be arranged, inside region. It starts from the
// nearest within the bounds, then moves one weight a step at a time: the move
// that mends most of the rows' excess, and of those the one that strays least.
func roundWithin(region polytope.Polytope, x, steps []float64) []float64 {
	const slack = 1e-9 // of a step, so that a bound on the grid counts as on it
	n, least, most := make([]float64, len(x)), make([]float64, len(x)), make([]float64, len(x))
	levels := make([]float64, len(region.Rows))
	for i, step := range steps {
		least[i], most[i] = math.Ceil(region.Lower[i]/step-slack), math.Floor(region.Upper[i]/step+slack)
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

// RoundedWeights returns the weights to a number of decimal places, from 0 to
// 12. Unlike rounding each alone, it keeps a search's result within its bounds
// and budget, and within its other constraints where small moves can. A result
// decoded from JSON no longer knows them.
func (r *Result) RoundedWeights(places int) Weights {
	scale, rounded := math.Pow10(min(max(places, 0), 12)), slices.Clone(r.Weights)
	if len(rounded) == 0 {
		return rounded
	}
	x, place := r.Weights.Values(), func(i int) int { return i }
	region := unbounded(len(x), math.Round(sum(x)*scale)/scale)
	if r.holdsItsOwnAssets() {
		region, place = r.region, func(i int) int { return r.index[r.Weights[i].Name] } // a caller may have sorted them
		for i, w := range r.Weights {
			x[place(i)] = w.Value
		}
	}
	if region.Rows = slices.Clone(region.Rows); math.Abs(sum(x)-region.Rows[budgetRow].Max) < rowTolerance {
		region.Rows[budgetRow].Min = math.Floor(region.Rows[budgetRow].Max*scale+rowTolerance) / scale // a spent budget stays spent
	}
	steps := roundWithin(region, x, slices.Repeat([]float64{1 / scale}, len(x)))
	for i := range rounded {
		rounded[i].Value = steps[place(i)] / scale
	}
	return rounded
}

// holdsItsOwnAssets reports whether Weights still names the assets of the result's constraints.
func (r *Result) holdsItsOwnAssets() bool {
	return len(r.index) == len(r.Weights) && !slices.ContainsFunc(r.Weights, func(w Weight) bool {
		_, known := r.index[w.Name]
		return !known
	})
}

// unbounded is the region of n weights with nothing but a budget.
func unbounded(n int, budget float64) polytope.Polytope {
	all := func(v float64) []float64 { return slices.Repeat([]float64{v}, n) }
	return polytope.Polytope{Lower: all(math.Inf(-1)), Upper: all(math.Inf(1)), Rows: []polytope.Row{{Coef: all(1), Min: math.Inf(-1), Max: budget}}}
}
