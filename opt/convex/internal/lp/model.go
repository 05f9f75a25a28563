// Package lp holds the linear programme that packages simplex and interior solve:
//
//	minimise  sum over v of Curves[v](z[v]) + sum over s of Weight[s] * max(0, residual[s])
//
// within bounds and rows. The variables z are the entries of x, and then a threshold t for each CVaR
// term. A scenario's residual is its loss less its term's threshold. A [Model] is the first sum and
// the constraints, and a [Sample] is the second sum.
package lp

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/polytope"
)

const (
	// RowTolerance is the most by which a point may miss a row, relative to the row's
	// largest coefficient times the point's size.
	RowTolerance = 2e-12
	// RoundingSnap is the distance from a bound, relative to the size of x, that is plain rounding.
	RoundingSnap = 1e-14
	// SumError is the rounding error of a dot product, relative to its terms.
	SumError = 4e-16
	// TargetGap is the gap between a value and its bound, relative to the size of the value's terms, that ends a search.
	TargetGap = 1e-12
	// ordinaryScale is how many times the portfolio's outcomes one variable's may be, before
	// its tolerances are scaled down.
	ordinaryScale = 100
)

// DataError reports a number that a programme cannot hold.
type DataError struct {
	Reason string
}

func (e *DataError) Error() string { return e.Reason }

// Invalid returns a *DataError.
func Invalid(format string, args ...any) error {
	return &DataError{Reason: fmt.Sprintf(format, args...)}
}

// Kind is a kind of constraint.
type Kind int8

// The kinds of constraint.
const (
	HeldVariable  Kind = iota // a variable stays where it is, usually on a bound
	TightRow                  // a row stays on one side
	TightScenario             // a scenario's residual stays zero
)

// Constraint is one of the equations that define a vertex. There are as many as there are variables.
type Constraint struct {
	Kind  Kind
	Index int // of the variable, row or scenario
}

// Model is the part of the programme that all samples of the scenarios share.
type Model struct {
	D     int               // the length of x
	Space polytope.Polytope // the widest bounds of x, and the rows as they were given

	// One entry for each variable in z:
	Low, High []float64 // a threshold is confined to a range that holds every loss
	Curves    []Curve
	Scale     []float64 // the most that a unit of the variable moves a residual

	// One entry for each row that has a coefficient:
	Rows     []polytope.Row
	RowNorm  []float64 // the largest coefficient
	rowSlack []float64 // see WidenRows

	Multiplier []float64 // of each CVaR term
	MaxLoss    float64   // no outcome is larger than this, in either direction
	Noise      float64   // the size of the perturbation of the scenarios' losses
}

// NewModel takes a valid space, and the number of CVaR terms.
func NewModel(space polytope.Polytope, terms int) *Model {
	d := len(space.Lower)
	ones := slices.Repeat([]float64{1}, terms)
	m := &Model{
		D:          d,
		Space:      space,
		Low:        slices.Concat(space.Lower, ones),
		High:       slices.Concat(space.Upper, ones),
		Curves:     make([]Curve, d+terms),
		Scale:      append(make([]float64, d), ones...),
		Multiplier: ones,
	}
	for _, row := range space.Rows {
		norm := dense.MaxAbs(row.Coef)
		if norm > 0 {
			m.Rows = append(m.Rows, row)
			m.RowNorm = append(m.RowNorm, norm)
		}
	}
	m.rowSlack = make([]float64, len(m.Rows))
	return m
}

// Admit checks the rows of a sample from a given one on, and takes their size into account.
func (m *Model) Admit(s *Sample, from int) error {
	rows := s.Outcomes.Rows - from
	scales := make([][]float64, s.Parts(rows))
	errs := make([]error, len(scales))
	s.EachPart(rows, func(part, first, end int) { scales[part], errs[part] = s.largest(from+first, from+end) })
	if err := cmp.Or(errs...); err != nil {
		return err
	}
	for _, scale := range scales {
		for j, size := range scale {
			m.Scale[j] = max(m.Scale[j], size)
		}
	}
	maxLoss := 0.0
	for j := range m.D {
		maxLoss += m.Scale[j] * max(-m.Space.Lower[j], m.Space.Upper[j])
	}
	m.MaxLoss = cmp.Or(maxLoss, 1)
	if dense.NotFinite(maxLoss * maxLoss) {
		return Invalid("outcomes times bounds reach %g, which is too large to work with", maxLoss)
	}
	for t := m.D; t < len(m.Low); t++ {
		m.Low[t] = -2 * m.MaxLoss
		m.High[t] = 2 * m.MaxLoss
	}
	return nil
}

// Ends returns the ends of a segment of variable v's curve.
func (m *Model) Ends(v, segment int) (from, to float64) {
	from, to = m.Low[v], m.High[v]
	knots := m.Curves[v].Knots
	if segment > 0 {
		from = knots[segment-1]
	}
	if segment < len(knots) {
		to = knots[segment]
	}
	return from, to
}

// AtKnot reports whether variable v would be on a bound or a knot at x.
func (m *Model) AtKnot(v int, x float64) bool {
	from, to := m.Ends(v, m.Curves[v].Locate(x))
	return x <= from || x >= to
}

// Separable returns the sum of the curves over the variables in z.
func (m *Model) Separable(z []float64) float64 {
	sum := 0.0
	for v, x := range z {
		sum += m.Curves[v].At(x)
	}
	return sum
}

// Magnitude returns the size of the outcomes around x, which tolerances on losses
// are relative to. Near zero, it is that of the smallest variable that can move.
func (m *Model) Magnitude(x []float64) float64 {
	sum := 0.0
	least := m.MaxLoss
	for j, scale := range m.Scale[:m.D] {
		sum += scale * math.Abs(x[j])
		reach := scale * min(m.Space.Upper[j]-m.Space.Lower[j], 1)
		if reach > 0 {
			least = min(least, reach)
		}
	}
	return max(sum, least)
}

// Unit returns the scale on which variable j is measured, near a point of the given size and magnitude.
// It is 1 unless the variable's outcomes are so large that an error of rounding in it would show.
func (m *Model) Unit(j int, size, magnitude float64) float64 {
	reach := m.Scale[j] * size
	if reach > ordinaryScale*magnitude {
		return ordinaryScale * magnitude / reach
	}
	return 1
}

// Snap returns the x in z, with every entry that is past a bound, or within tol
// of a bound or knot, on it. tol is relative to the size of x.
func (m *Model) Snap(z []float64, tol float64) []float64 {
	x := slices.Clone(z[:m.D])
	size := dense.SumAbs(x)
	magnitude := m.Magnitude(x)
	for j, v := range x {
		from, to := m.Ends(j, m.Curves[j].Locate(v))
		below, above := v-from, to-v
		near := tol * max(size, min(m.High[j]-m.Low[j], 1)) * m.Unit(j, max(size, 1), magnitude)
		switch {
		case below <= near && below <= above:
			x[j] = from
		case above <= near:
			x[j] = to
		}
	}
	return x
}

// MeetsRows reports whether x is finite and meets every row but for rounding.
func (m *Model) MeetsRows(x []float64) bool {
	size := dense.SumAbs(x)
	for i, row := range m.Rows {
		if Violation(row, x) > m.rowSlack[i]+RowTolerance*m.RowNorm[i]*size {
			return false
		}
	}
	return !dense.NotFinite(size)
}

// WidenRows lets later points miss the rows by as much as a starting point x does, since
// the simplex method never pulls a row back.
func (m *Model) WidenRows(x []float64) {
	for i, row := range m.Rows {
		m.rowSlack[i] = max(m.rowSlack[i], Violation(row, x))
	}
}

// Violation returns the amount by which x misses a row.
func Violation(row polytope.Row, x []float64) float64 {
	v := dense.Dot(row.Coef, x)
	return max(row.Min-v, v-row.Max, 0)
}

// Nearer returns whichever of a and b is nearer x, and a if they tie.
func Nearer(x, a, b float64) float64 {
	if math.Abs(x-a) <= math.Abs(x-b) {
		return a
	}
	return b
}
