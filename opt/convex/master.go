package convex

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// A multiplier is measured against a typical one: the ratio of the objective's size to the limit's.
const (
	// Its box starts at nearPrice times its last value or, if there is none, at firstPrice.
	nearPrice, firstPrice = 1.5, 0.01
	// The box grows by boxGrowth while it binds, and far faster past usualPrice. At mostPrice, a limit that is still missed cannot be met.
	boxGrowth, usualPrice, mostPrice = 4, 1e4, 1e12
)

// master is the restricted master problem of Dantzig and Wolfe's decomposition: the best blend of the points found
// so far, whose multipliers say where to look next. Those stay in a box (Marsten's boxstep), which
// steadies them, and gives the problem a solution before any blend meets the limits.
type master struct {
	low, high, typical []float64 // the box
	// The solution:
	shares, prices, excess []float64 // excess is over each limit, and negative for slack
	value                  float64   // with the excess priced
}

// open adds a limit, given its last multiplier.
func (m *master) open(last, typical float64) {
	m.low, m.high, m.typical = append(m.low, last/nearPrice), append(m.high, cmp.Or(last*nearPrice, firstPrice*typical)), append(m.typical, typical)
}

// discardExtremes clears the multipliers that would mislead the next solve.
func (m *master) discardExtremes(prices []float64) {
	for i, typical := range m.typical {
		if prices[i] > usualPrice*typical || prices[i] < typical/usualPrice {
			prices[i] = 0
		}
	}
}

// solve takes each point's objective, and its excess over each limit. units has the size of each limit's figure.
// It is the simplex method on a dense tableau, from the point with the index first.
func (m *master) solve(objective []float64, excess [][]float64, units []float64, first int) {
	const smallest = 1e-11 // a pivot under this share of its column is rounding
	points, limits := len(objective), len(units)
	width := points + 2*limits // then the right side
	rows, basis, norms := make([][]float64, limits+2), make([]int, limits+1), make([]float64, width)
	for i := range rows {
		rows[i] = make([]float64, width+1)
	}
	sum, cost := rows[limits], rows[limits+1]
	for c, f := range objective {
		sum[c], cost[c] = 1, f-objective[first]
	}
	for i, unit := range units {
		for c := range points {
			rows[i][c] = excess[c][i] / unit
		}
		over, under := points+2*i, points+2*i+1
		rows[i][over], rows[i][under], cost[over], cost[under] = -1, 1, m.high[i]*unit, -m.low[i]*unit
	}
	sum[width] = 1
	original := slices.Clone(cost)
	pivot := func(r, c int) {
		for k, by := 0, rows[r][c]; k <= width; k++ {
			rows[r][k] /= by
		}
		for i, row := range rows {
			if i != r {
				dense.Axpy(row, -row[c], rows[r])
			}
		}
		basis[r] = c
	}
	pivot(limits, first)
	for i := range limits {
		if excess[first][i] > 0 {
			pivot(i, points+2*i)
		} else {
			pivot(i, points+2*i+1)
		}
	}
	for range 20 * (limits + 5) {
		entering, steepest := -1, 0.0
		for c := range width {
			terms := math.Abs(original[c])
			norms[c] = 0
			for i, b := range basis {
				norms[c], terms = max(norms[c], math.Abs(rows[i][c])), terms+math.Abs(original[b]*rows[i][c])
			}
			if cost[c] < -10*sumError*terms && cost[c]/(1+norms[c]) < steepest {
				entering, steepest = c, cost[c]/(1+norms[c])
			}
		}
		leaving, step := -1, math.Inf(1)
		for i := 0; i <= limits && entering >= 0; i++ {
			if rate := rows[i][entering]; rate > smallest*min(norms[entering], 1) && max(rows[i][width], 0)/rate < step {
				leaving, step = i, max(rows[i][width], 0)/rate
			}
		}
		if leaving < 0 {
			break
		}
		pivot(leaving, entering)
	}

	m.shares, m.prices, m.excess, m.value = make([]float64, points), make([]float64, limits), make([]float64, limits), 0
	for i, c := range basis {
		if c < points {
			m.shares[c] = max(rows[i][width], 0)
		} else if limit, under := (c-points)/2, (c-points)%2; rows[i][width] > limitTolerance/2 {
			m.excess[limit] = float64(1-2*under) * rows[i][width] * units[limit]
		}
	}
	total := dense.SumAbs(m.shares)
	for c := range m.shares {
		m.shares[c] /= total
		m.value += m.shares[c] * objective[c]
	}
	for i, unit := range units {
		m.prices[i] = min(max(m.low[i]+cost[points+2*i+1]/unit, m.low[i]), m.high[i])
		if slices.Contains(basis, points+2*i+1) {
			m.prices[i] = m.low[i]
		}
		m.value += max(m.high[i]*m.excess[i], m.low[i]*m.excess[i])
	}
}

// penalty returns the part of the value that is the price of missed limits.
func (m *master) penalty() (sum float64) {
	for i, excess := range m.excess {
		sum += m.high[i] * max(excess, 0)
	}
	return sum
}

// widen moves the sides of the box that the solution leans on, if a bound shows that more points would not free it. It reports whether any moved.
func (m *master) widen(bound float64) (widened bool) {
	leaning := m.penalty()
	for i, excess := range m.excess {
		leaning -= m.low[i] * min(excess, 0)
	}
	for i := 0; i < len(m.excess) && m.value-bound <= leaning/2; i++ {
		if most := mostPrice * m.typical[i]; m.excess[i] > 0 && m.high[i] < most {
			m.high[i], widened = min(m.high[i]*boxGrowth*max(1, m.high[i]/(usualPrice*m.typical[i])), most), true
		} else if m.excess[i] < 0 && m.low[i] > 0 {
			if m.low[i], widened = m.low[i]/boxGrowth, true; m.low[i] < firstPrice*m.high[i] {
				m.low[i] = 0
			}
		}
	}
	return widened
}
