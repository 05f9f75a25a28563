// Package polytope describes a bounded region by linear inequalities and
// answers linear questions about it.
package polytope

import (
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// Polytope is the set of x with Lower <= x <= Upper that meet every Row.
// Bounds are finite; a variable with equal bounds is fixed.
type Polytope struct {
	Lower, Upper []float64
	Rows         []Row
}

// Row demands Min <= Coef·x <= Max. An open side is infinite, and equal sides
// make an equality.
type Row struct {
	Coef     []float64
	Min, Max float64
}

// InvalidError reports a polytope or objective that is malformed.
type InvalidError struct {
	Reason string
}

func (e *InvalidError) Error() string { return "polytope: " + e.Reason }

func invalid(format string, args ...any) error {
	return &InvalidError{Reason: fmt.Sprintf(format, args...)}
}

// Validate returns an *InvalidError if lengths differ or a number is not finite
// where it must be, and an *InfeasibleError if one variable's bounds or one
// row's sides cross. Only Maximize finds out whether the polytope is empty.
func (p Polytope) Validate() error {
	if len(p.Lower) != len(p.Upper) {
		return invalid("%d lower bounds but %d upper bounds", len(p.Lower), len(p.Upper))
	}
	for j, lower := range p.Lower {
		if dense.NotFinite(lower) || dense.NotFinite(p.Upper[j]) {
			return invalid("variable %d has bounds [%g, %g]; both must be finite", j, lower, p.Upper[j])
		}
		if lower > p.Upper[j] {
			return &InfeasibleError{Lower: true, Upper: true}
		}
	}
	for i, row := range p.Rows {
		if len(row.Coef) != len(p.Lower) {
			return invalid("row %d has %d coefficients for %d variables", i, len(row.Coef), len(p.Lower))
		}
		if j := slices.IndexFunc(row.Coef, dense.NotFinite); j >= 0 {
			return invalid("row %d has the coefficient %g for variable %d", i, row.Coef[j], j)
		}
		if math.IsNaN(row.Min) || math.IsNaN(row.Max) {
			return invalid("row %d has a side that is NaN", i)
		}
		if row.Min > row.Max || math.IsInf(row.Min, 1) || math.IsInf(row.Max, -1) {
			return &InfeasibleError{Rows: []int{i}}
		}
	}
	return nil
}

// Contains reports whether x misses no bound and no row by more than tol.
func (p Polytope) Contains(x []float64, tol float64) bool {
	if len(x) != len(p.Lower) {
		panic("polytope: the point has the wrong length")
	}
	within := func(v, low, high float64) bool { return v >= low-tol && v <= high+tol }
	for j, v := range x {
		if !within(v, p.Lower[j], p.Upper[j]) {
			return false
		}
	}
	for _, row := range p.Rows {
		if !within(dense.Dot(row.Coef, x), row.Min, row.Max) {
			return false
		}
	}
	return true
}

// Maximize returns a vertex x with the greatest c·x. It meets the bounds
// exactly and the rows to rounding. If the polytope is empty, the error is an
// *InfeasibleError.
func (p Polytope) Maximize(c []float64) ([]float64, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	if len(c) != len(p.Lower) {
		panic("polytope: the objective has the wrong length")
	}
	if j := slices.IndexFunc(c, dense.NotFinite); j >= 0 {
		return nil, invalid("the objective has the coefficient %g for variable %d", c[j], j)
	}
	s := newSimplex(p)
	switch s.maximize(c) {
	case infeasible:
		return nil, explain(p, s)
	case stalled:
		return nil, &StalledError{Pivots: s.pivots}
	}
	return s.vertex(), nil
}

// StalledError reports that rounding kept the simplex method from finishing.
type StalledError struct {
	Pivots int
}

func (e *StalledError) Error() string {
	return fmt.Sprintf("polytope: no answer after %d pivots; the rows are nearly dependent or badly scaled", e.Pivots)
}
