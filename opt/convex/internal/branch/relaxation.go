package branch

import (
	"context"

	"github.com/cvarbo/cvarbo/opt/convex/internal/pieces"
)

// Relaxation is all that branch and bound knows of the objective, and of the limits that need scenarios.
// The objective is minimised.
type Relaxation interface {
	// Solve minimises over a convex set that holds every allowed point of the request's domains.
	// With the context's error it still returns a bound, and a point if it has one.
	Solve(ctx context.Context, r Request) (Relaxed, error)
	// Evaluate gives the true figures of a point that is within its bounds and pieces, and meets the rows.
	Evaluate(p pieces.Point) (Candidate, error)
}

// Request is one node to solve.
type Request struct {
	Domains []pieces.Domain // one for each variable that has pieces; none is empty
	Cutoff  float64         // the solve may stop once its bound reaches this
	Gap     float64         // the share of the value that may be left between it and the bound
	Final   bool            // this is no node, but the incumbent's own pieces, solved again at the end
}

// Relaxed is the solution of a node.
type Relaxed struct {
	X     []float64 // nil if no point is known to meet the limits
	Costs []float64 // what the relaxation charged each variable that has pieces
	Bound float64   // no allowed point of the domains does better; +Inf if there is none
	// Effort measures the time taken, in a way that is the same on every run. A unit is a few hundred
	// multiplications for each variable, as when a pivot moves one free variable.
	Effort int
	// Tighten may be nil. It returns variable j's domain without the parts where the proof of Bound shows that
	// nothing beats cutoff, and the least bound on those parts. It is valid until the next Solve.
	Tighten func(j int, cutoff float64) (kept pieces.Domain, dropped float64)
}

// Candidate is a point with its true figures.
type Candidate struct {
	X         []float64
	Feasible  bool    // whether it meets every limit
	Value     float64 // of the objective; -Inf shows that the objective is unbounded
	Tolerance float64 // the gap under Value that is only rounding
	// Cuts may be nil, and is valid until the next call of the relaxation. It returns a tangent of each missed limit
	// that needs scenarios: one that X misses, and that every feasible point meets. The repair to whole lots uses them.
	Cuts func() []pieces.Limit
	// Risk and Gain, both after costs, are passed on to the caller.
	Risk, Gain float64
}
