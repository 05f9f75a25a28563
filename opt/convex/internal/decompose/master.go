package decompose

// This file is the restricted master problem of Dantzig and Wolfe's decomposition: the best blend of the columns
// found so far, whose multipliers (prices) say where to look next. The prices stay in a box (Marsten's boxstep),
// which steadies them, and gives the problem a solution before any blend meets the limits. It is solved at least
// once in each round, and costs next to nothing beside the round's linear programme.

import (
	"cmp"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// A price is measured against a typical one: the objective's size over the limit's.
const (
	// Its box starts within a factor of nearPrice of its last value or, if there is none, under firstPrice.
	nearPrice  = 1.5
	firstPrice = 0.01
	// The box grows by boxGrowth while it binds, and far faster past usualPrice.
	boxGrowth  = 4
	usualPrice = 1e4
	// At maxPrice, a limit that is still missed cannot be met.
	maxPrice = 1e12
)

type master struct {
	// By limit:
	low, high []float64 // the box
	typical   []float64
	units     []float64 // the size of its figure

	// The solution:
	shares []float64 // by column
	prices []float64
	excess []float64 // over each limit, and negative for slack
	value  float64   // with the excess priced
}

// addLimit takes a limit's last price, and the sizes of the objective and of the limit.
func (m *master) addLimit(last, objectiveSize, unit float64) {
	typical := objectiveSize / unit
	m.low = append(m.low, last/nearPrice)
	m.high = append(m.high, cmp.Or(last*nearPrice, firstPrice*typical))
	m.typical = append(m.typical, typical)
	m.units = append(m.units, unit)
}

// discardExtremes clears the prices that would mislead the next solve.
func (m *master) discardExtremes(prices []float64) {
	for i, typical := range m.typical {
		if prices[i] > usualPrice*typical || prices[i] < typical/usualPrice {
			prices[i] = 0
		}
	}
}

// largestShare returns the column that has most of the blend.
func (m *master) largestShare() int { return slices.Index(m.shares, slices.Max(m.shares)) }

// solve takes each column's objective, and its excess over each limit.
func (m *master) solve(objective []float64, excess [][]float64) {
	first := len(objective) - 1
	if m.shares != nil {
		first = m.largestShare()
	}
	t := newTableau(m, objective, excess, first)
	t.optimise()

	m.shares = make([]float64, len(objective))
	for c := range m.shares {
		m.shares[c] = max(t.value(c), 0)
	}
	total := dense.SumAbs(m.shares)
	m.value = 0
	for c := range m.shares {
		m.shares[c] /= total
		m.value += m.shares[c] * objective[c]
	}
	m.prices = make([]float64, len(m.units))
	m.excess = make([]float64, len(m.units))
	for i := range m.units {
		m.readLimit(t, i)
		m.value += max(m.high[i]*m.excess[i], m.low[i]*m.excess[i])
	}
}

// readLimit sets limit i's excess and price from a solved tableau.
func (m *master) readLimit(t *tableau, i int) {
	over, under := t.value(t.over(i)), t.value(t.under(i))
	if over > limitTolerance/2 {
		m.excess[i] = over * m.units[i]
	}
	if under > limitTolerance/2 {
		m.excess[i] = -under * m.units[i]
	}
	m.prices[i] = m.low[i]
	if !slices.Contains(t.basis, t.under(i)) {
		price := m.low[i] + t.reduced[t.under(i)]/m.units[i]
		m.prices[i] = min(max(price, m.low[i]), m.high[i])
	}
}

// penalty returns the part of the value that is the price of missed limits.
func (m *master) penalty() float64 {
	sum := 0.0
	for i, excess := range m.excess {
		sum += m.high[i] * max(excess, 0)
	}
	return sum
}

// provesInfeasible reports whether a limit is still missed, though its box can grow no more and a bound
// shows that more columns would not mend it. It is asked after widen has returned false.
func (m *master) provesInfeasible(bound float64) bool {
	penalty := m.penalty()
	return penalty > 0 && m.value-bound <= penalty/2
}

// widen moves the sides of the box that bind, if a bound shows that more columns would not free them.
// It reports whether any moved.
func (m *master) widen(bound float64) (widened bool) {
	boxValue := m.penalty()
	for i, excess := range m.excess {
		boxValue -= m.low[i] * min(excess, 0)
	}
	if !(m.value-bound <= boxValue/2) {
		return false
	}
	for i, excess := range m.excess {
		ceiling := maxPrice * m.typical[i]
		switch {
		case excess > 0 && m.high[i] < ceiling:
			acceleration := max(1, m.high[i]/(usualPrice*m.typical[i]))
			m.high[i] = min(m.high[i]*boxGrowth*acceleration, ceiling)
			widened = true
		case excess < 0 && m.low[i] > 0:
			m.low[i] /= boxGrowth
			if m.low[i] < firstPrice*m.high[i] {
				m.low[i] = 0
			}
			widened = true
		}
	}
	return widened
}
