// Package convex finds the exact optimum of CVaR over weighted scenarios, and
// proves a bound on it. [Minimize] and [Maximize] take outcomes that are linear in the variables;
// [Solve] adds other measures of risk, costs, further limits, discrete rules, whole lots and concave outcomes.
// [Nearest] repairs a given point to whole lots, with no scenarios.
//
// It minimises Rockafellar and Uryasev's function
//
//	F(x, t) = t + sum over s of Mass[s]/Tail * max(0, -Outcomes[s]·x - t)
//
// whose least value over t is the CVaR of x, by a simplex method that works on the
// scenarios near the threshold. docs/internals/exact.md describes it. Other measures take an
// interior-point method, which docs/internals/interior.md describes. A call runs on one
// goroutine unless [Program.Workers] allows more, and on one kernel set the same problem gives the same bits.
package convex

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/polytope"
)

// Problem is a set of scenarios and the space of allowed x. Nothing in it is
// modified. Lengths that do not match panic.
type Problem struct {
	// Outcomes has a row for each scenario and a column for each variable. The
	// outcome of x in scenario s, a gain, is Row(s)·x.
	Outcomes *linalg.Matrix
	// Mass is the probability of each scenario; nil means 1/Rows each. Masses may
	// be zero, and are not rescaled to sum to 1.
	Mass []float64
	// Tail is 1 - confidence, in (0, 1]. The scenario at its threshold counts in part,
	// so a tail under one scenario is the worst loss. A tail above the total mass
	// is cut to it.
	Tail float64
	// Space holds the bounds and linear constraints, such as a return floor.
	Space polytope.Polytope
	// Start is an optional hint. It is clipped to the bounds, and ignored if it
	// then misses a row.
	Start []float64
}

// Solution is the best point found.
type Solution struct {
	X          []float64 // meets the bounds exactly and the rows to rounding
	CVaR       float64   // of X; a loss, so positive is bad
	Value      float64   // the objective: CVaR for Minimize, gain·X for Maximize
	Bound      float64   // no feasible x has a better Value, by a dual certificate
	Iterations int       // simplex pivots, or steps of the interior-point method
	Stop       Stop
	Gain       float64 // of X, less its costs
	Nodes      int     // of branch and bound
	// Marginal is set under a Budget. It is a subgradient at X of the risk before costs, from the multipliers, so
	// X[j]*Marginal[j] is the risk that variable j bears even where scenarios tie.
	Marginal []float64
}

// Stop says why the solver ended.
type Stop string

// The reasons to stop. X is feasible and Bound holds after each of them.
const (
	Optimal   Stop = "optimal"    // Value meets Bound
	Stalled   Stop = "stalled"    // rounding kept Value and Bound apart
	Cancelled Stop = "cancelled"  // the context ended
	NodeLimit Stop = "node_limit" // branch and bound used the nodes that it was allowed
)

// InvalidError reports a number that a problem cannot hold.
type InvalidError struct {
	Reason string
}

func (e *InvalidError) Error() string { return "convex: " + e.Reason }

// Minimize returns the x in p.Space with the least CVaR.
//
// An empty space gives a *polytope.InfeasibleError, and bad numbers an
// *InvalidError or a *polytope.InvalidError. If ctx ends first, its error comes
// with the best feasible point so far.
func Minimize(ctx context.Context, p Problem) (Solution, error) {
	return Solve(ctx, Program{Problem: p})
}

// CapError reports that every x has a CVaR above the cap.
type CapError struct {
	Least Solution // the point with the least CVaR
}

func (e *CapError) Error() string {
	return fmt.Sprintf("convex: no point is under the cap; the least CVaR is %g", e.Least.CVaR)
}

// Maximize returns the x in p.Space with the most gain·x among those whose CVaR is
// at most maxCVaR, to rounding. If there is none, the error is a *CapError. Other
// errors are as for Minimize; X is nil if ctx ends before a point meets the cap.
func Maximize(ctx context.Context, p Problem, gain []float64, maxCVaR float64) (Solution, error) {
	if len(gain) != p.Outcomes.Cols {
		panic("convex: the gain's length does not match the outcomes")
	}
	s, err := Solve(ctx, Program{Problem: p, Gain: gain, Objective: Gain, Limits: []Limit{{CVaR, p.Tail, maxCVaR}}})
	if !errors.Is(err, ErrInfeasible) {
		return s, err
	}
	least, err := Minimize(ctx, p)
	if err != nil {
		return Solution{Bound: math.Inf(1), Stop: Cancelled}, err
	}
	return Solution{}, &CapError{Least: least}
}
