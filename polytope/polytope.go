// Package polytope describes a bounded region by linear inequalities and
// answers linear questions about it.
package polytope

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
