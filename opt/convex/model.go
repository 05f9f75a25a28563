package convex

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/polytope"
)

// rowTolerance is the most by which a point may miss a row, relative to the row's
// largest coefficient times the point's size.
const rowTolerance = 2e-12

// model is the part of the programme that all samples of the scenarios share. Its
// variables z are the d entries of x and then a threshold t for each CVaR term.
type model struct {
	d          int
	low, high  []float64 // a t is confined to a range that holds every loss
	curves     []curve   // each variable's own part of the objective
	multiplier []float64 // of each term
	scale      []float64 // the most that a unit of each variable moves a residual
	rows       []polytope.Row
	rowNorm    []float64 // each row's largest coefficient
	rowSlack   []float64 // see forgive
	maxLoss    float64   // no outcome is larger than this, in either direction
	noise      float64   // the size of the perturbation of the scenarios' losses
	pivots     int
	effort     int // pivots, each counted by its free variables: a measure of time that is the same on every run
	space      polytope.Polytope
}

// curve is a convex, piecewise linear function. Its segment p is slopes[p]*x + intercepts[p], and ends at knots[p] unless it is the last.
type curve struct{ knots, slopes, intercepts []float64 }

// locate returns the first segment that holds x.
func (c *curve) locate(x float64) int {
	p, _ := slices.BinarySearch(c.knots, x)
	return p
}

func (c *curve) at(x float64) float64 {
	p := c.locate(x)
	return c.slopes[p]*x + c.intercepts[p]
}

// setLine makes the curve one segment through the origin.
func (c *curve) setLine(slope float64) {
	c.knots, c.slopes, c.intercepts = c.knots[:0], append(c.slopes[:0], slope), append(c.intercepts[:0], 0)
}

// ends returns the ends of a variable's segment.
func (m *model) ends(v, segment int) (from, to float64) {
	from, to = m.low[v], m.high[v]
	knots := m.curves[v].knots
	if segment > 0 {
		from = knots[segment-1]
	}
	if segment < len(knots) {
		to = knots[segment]
	}
	return from, to
}

// separable returns the sum of the curves over the variables in z.
func (m *model) separable(z []float64) (sum float64) {
	for v, x := range z {
		sum += m.curves[v].at(x)
	}
	return sum
}

// newModel takes a valid space.
func newModel(space polytope.Polytope, terms int) *model {
	d, ones := len(space.Lower), slices.Repeat([]float64{1}, terms)
	m := &model{
		d: d, space: space, low: slices.Concat(space.Lower, ones), high: slices.Concat(space.Upper, ones),
		curves: make([]curve, d+terms), scale: append(make([]float64, d), ones...), multiplier: ones,
	}
	for _, row := range space.Rows {
		if norm := dense.MaxAbs(row.Coef); norm > 0 {
			m.rows, m.rowNorm = append(m.rows, row), append(m.rowNorm, norm)
		}
	}
	return m
}

// admit checks the rows of a sample from a given one on, and takes their size into account.
func (m *model) admit(s *sample, from int) error {
	for i := from; i < s.y.Rows; i++ {
		row := s.y.Row(i)
		scale := m.scale[:len(row)]
		for j, v := range row {
			if math.Abs(v) <= scale[j] {
				continue
			}
			if dense.NotFinite(v) {
				return invalid("the outcome of variable %d in scenario %d is %g", j, i, v)
			}
			if s.mass[i] > 0 {
				scale[j] = math.Abs(v)
			}
		}
	}
	m.maxLoss = 0
	for j := range m.d {
		m.maxLoss += m.scale[j] * max(-m.space.Lower[j], m.space.Upper[j])
	}
	if m.maxLoss = cmp.Or(m.maxLoss, 1); dense.NotFinite(m.maxLoss * m.maxLoss) {
		return invalid("outcomes times bounds reach %g, which is too large to work with", m.maxLoss)
	}
	for t := m.d; t < len(m.low); t++ {
		m.low[t], m.high[t] = -2*m.maxLoss, 2*m.maxLoss
	}
	return nil
}

// magnitude returns the size of the outcomes around x, which tolerances on losses
// are relative to. Near zero, it is that of the smallest variable that can move.
func (m *model) magnitude(x []float64) float64 {
	sum, least := 0.0, m.maxLoss
	for j, scale := range m.scale[:m.d] {
		sum += scale * math.Abs(x[j])
		if reach := scale * min(m.space.Upper[j]-m.space.Lower[j], 1); reach > 0 {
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
// of a bound or knot, on it. tol is relative to the size of x.
func (m *model) snap(z []float64, tol float64) []float64 {
	x := slices.Clone(z[:m.d])
	size, magnitude := dense.SumAbs(x), m.magnitude(x)
	for j, v := range x {
		from, to := m.ends(j, m.curves[j].locate(v))
		below, above := v-from, to-v
		switch near := tol * max(size, min(m.high[j]-m.low[j], 1)) * m.unit(j, max(size, 1), magnitude); {
		case below <= near && below <= above:
			x[j] = from
		case above <= near:
			x[j] = to
		}
	}
	return x
}

// atKnot reports whether variable v would be on a bound or a knot at x.
func (m *model) atKnot(v int, x float64) bool {
	from, to := m.ends(v, m.curves[v].locate(x))
	return x <= from || x >= to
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

// forgive lets later points miss the rows by as much as a starting point x does, since a walk never pulls a row back.
func (m *model) forgive(x []float64) {
	for i, row := range m.rows {
		m.rowSlack[i] = max(m.rowSlack[i], miss(row, x))
	}
}

// miss returns the amount by which x violates a row.
func miss(row polytope.Row, x []float64) float64 {
	v := dense.Dot(row.Coef, x)
	return max(row.Min-v, v-row.Max, 0)
}
