package convex

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/polytope"
)

// rowTolerance is the most by which a point may miss a row, relative to the row's
// largest coefficient times the point's size.
const rowTolerance = 2e-12

// model is the part of the programme that all samples of the scenarios share. Its
// variables z are the d entries of x and then the threshold t.
type model struct {
	d         int
	low, high []float64 // t is confined to a range that holds every loss
	cost      []float64 // the linear part of the objective: 1 for t, any tilt for x
	scale     []float64 // the most that a unit of each variable moves a residual
	rows      []polytope.Row
	rowNorm   []float64 // each row's largest coefficient
	rowSlack  []float64 // how far the first feasible point found misses each row
	maxLoss   float64   // no outcome is larger than this, in either direction
	noise     float64   // the size of the perturbation of the scenarios' losses
	pivots    int
}

// newModel checks the outcomes as it measures them. Space must be valid.
func newModel(p Problem, weight []float64) (*model, error) {
	d := p.Outcomes.Cols
	m := &model{d: d, cost: make([]float64, d+1), scale: make([]float64, d+1)}
	for s, w := range weight {
		row := p.Outcomes.Row(s)
		scale := m.scale[:len(row)]
		for j, v := range row {
			if math.Abs(v) <= scale[j] {
				continue
			}
			if dense.NotFinite(v) {
				return nil, invalid("the outcome of variable %d in scenario %d is %g", j, s, v)
			}
			if w > 0 {
				scale[j] = math.Abs(v)
			}
		}
	}
	for j := range d {
		m.maxLoss += m.scale[j] * max(-p.Space.Lower[j], p.Space.Upper[j])
	}
	if dense.NotFinite(m.maxLoss * m.maxLoss) {
		return nil, invalid("outcomes times bounds reach %g, which is too large to work with", m.maxLoss)
	}
	if m.maxLoss == 0 {
		m.maxLoss = 1
	}
	m.cost[d], m.scale[d] = 1, 1
	m.low = append(slices.Clone(p.Space.Lower), -2*m.maxLoss)
	m.high = append(slices.Clone(p.Space.Upper), 2*m.maxLoss)
	for _, row := range p.Space.Rows {
		if norm := dense.MaxAbs(row.Coef); norm > 0 {
			m.rows, m.rowNorm = append(m.rows, row), append(m.rowNorm, norm)
		}
	}
	return m, nil
}

// magnitude returns the size of the outcomes around x, which tolerances on losses
// are relative to. Near zero, it is that of the smallest variable that can move.
func (m *model) magnitude(x []float64) float64 {
	sum, least := 0.0, m.maxLoss
	for j, scale := range m.scale[:m.d] {
		sum += scale * math.Abs(x[j])
		if reach := scale * min(m.high[j]-m.low[j], 1); reach > 0 {
			least = min(least, reach)
		}
	}
	return max(sum, least)
}

// unit returns the scale on which variable j is measured, near a point of the given size and magnitude.
// It is 1 unless the variable's outcomes are so large that an error of rounding in it would show.
func (m *model) unit(j int, size, magnitude float64) float64 {
	const ordinary = 100
	if reach := m.scale[j] * size; reach > ordinary*magnitude {
		return ordinary * magnitude / reach
	}
	return 1
}

// snap returns the x in z, with every entry that is past a bound, or within tol
// of one, on that bound. tol is relative to the size of x.
func (m *model) snap(z []float64, tol float64) []float64 {
	x := slices.Clone(z[:m.d])
	size, magnitude := dense.SumAbs(x), m.magnitude(x)
	for j, v := range x {
		below, above := v-m.low[j], m.high[j]-v
		switch near := tol * max(size, min(m.high[j]-m.low[j], 1)) * m.unit(j, max(size, 1), magnitude); {
		case below <= near && below <= above:
			x[j] = m.low[j]
		case above <= near:
			x[j] = m.high[j]
		}
	}
	return x
}

// meetsRows reports whether x is finite and meets every row but for rounding.
func (m *model) meetsRows(x []float64) bool {
	size := dense.SumAbs(x)
	for i, row := range m.rows {
		if miss(row, x) > m.rowSlack[i]+rowTolerance*m.rowNorm[i]*size {
			return false
		}
	}
	return !dense.NotFinite(size)
}

// miss returns the amount by which x violates a row.
func miss(row polytope.Row, x []float64) float64 {
	v := dense.Dot(row.Coef, x)
	return max(row.Min-v, v-row.Max, 0)
}
