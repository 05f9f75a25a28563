// Package conic minimises a sum of convex risk measures and costs, under limits that are such sums too, by a
// primal-dual interior-point method. It proves a bound on the optimum. docs/internals/interior.md describes it.
//
// Start with solve.go and run.go, which are the method. Package measure holds the measures, and variable.go the bounds and costs.
package conic

import (
	"errors"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/conic/measure"
	"github.com/cvarbo/cvarbo/polytope"
)

// Sum names a figure that adds up over the Variables.
type Sum int

// The sums.
const (
	Cost     Sum = iota
	Turnover     // of |x - Held|
	Gross        // of |x|
	Count        // of the pieces that are counted
	Margin       // of |x| times the Variable's Margin
	sumKinds
)

// Sums holds a number for each Sum.
type Sums [sumKinds]float64

// Term is a measure times a weight that is not negative. Forms that name the same Measure share its work.
type Term struct {
	Of     measure.Measure
	Weight float64
}

// Form is the convex function Constant + Linear·x + its terms + its weights on the sums. Only Cost and
// Margin may have a negative weight. A variable may then be charged for them up to their chord.
type Form struct {
	Constant float64
	Linear   []float64 // nil means none
	Terms    []Term
	Sums     Sums
}

// Plus returns f plus factor times other. The factor is not negative if other has terms.
func (f Form) Plus(factor float64, other Form) Form {
	f.Constant += factor * other.Constant
	f.Sums.add(factor, other.Sums)
	f.Terms = slices.Clip(f.Terms)
	for _, term := range other.Terms {
		f.Terms = append(f.Terms, Term{Of: term.Of, Weight: factor * term.Weight})
	}
	if other.Linear != nil {
		linear := make([]float64, len(other.Linear))
		copy(linear, f.Linear)
		dense.Axpy(linear, factor, other.Linear)
		f.Linear = linear
	}
	return f
}

// Piece is a closed interval in which a variable may lie.
type Piece struct {
	Low, High float64
	// Cost returns a value that is convex on the interval, and a finite slope. Nil means none.
	Cost    func(x float64) (value, slope float64)
	Counted bool
}

// Variable is the pieces of one variable, in rising order. It is relaxed to their convex hull: it may be a mixture of
// points of several pieces, whose cost and count are the mixture's. That changes nothing if the pieces meet, and the
// cost is convex across them.
type Variable struct {
	Pieces []Piece
	Held   float64
	Margin float64
}

// Problem is to minimise Objective over the x in Space at which no limit is positive. Its numbers are finite, but for
// the open sides of rows. Nothing in it is modified.
type Problem struct {
	Space     polytope.Polytope
	Objective Form
	Limits    []Form
	Variables []Variable // the leading ones; the rest add to no sum

	// Budget, if set, has shares for the leading variables, which sum to 1. Objective is then a risk to be shared out:
	// see budget.go.
	Budget []float64

	// Cutoff, if set, is a bound that is enough: the solver may stop there, with no point. It is not for a Budget.
	Cutoff *float64
}

// Solution is the best point found.
type Solution struct {
	X     []float64 // nil if no point is known to meet the limits
	Value float64   // the objective at X
	// Bound is a value that no feasible point is below. With a Budget, it holds for the feasible points whose weighted
	// geometric mean is at least that of X.
	Bound      float64
	Optimal    bool    // Value meets Bound
	Size       float64 // of the objective's terms at X, by which rounding is judged
	Sums       []Sums  // each variable's part, at X
	Iterations int

	// Marginal is a subgradient of the objective's terms at X, from the multipliers.
	Marginal []float64
	Proof    *Proof // may be nil
}

// Total returns the sums at X.
func (s Solution) Total() (total Sums) {
	for _, part := range s.Sums {
		total.add(1, part)
	}
	return total
}

// Proof is the Lagrangian that gave a bound. It is a constant, plus a function of each variable j:
// Slopes[j]*x[j] + Weights·(its part in the sums). The bound took that function to be at least Least[j].
type Proof struct {
	Slopes, Least []float64
	Weights       Sums
}

// The errors of a Problem that has no optimum.
var (
	ErrInfeasible = errors.New("conic: no point meets the limits")
	ErrRiskless   = errors.New("conic: a point has no positive risk to share out")
)

func (s Sums) dot(other Sums) float64 {
	return s[Cost]*other[Cost] + s[Turnover]*other[Turnover] + s[Gross]*other[Gross] + s[Count]*other[Count] +
		s[Margin]*other[Margin]
}

// add adds factor times other.
func (s *Sums) add(factor float64, other Sums) {
	for k := range s {
		s[k] += factor * other[k]
	}
}
