// Package task has what every solver is given, and what it gives back.
//
// If a solver is cut short, its error comes with the best so far. If it finds nothing feasible,
// its error says so, and its solution is the nearest miss.
package task

import (
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/opt"
)

// Task is one solve of a problem.
type Task struct {
	Goal     risk.Goal
	Starts   [][]float64         // hints, the best first
	Progress func(spec.Progress) // may be nil
}

// Start returns the best hint, or nil.
func (t Task) Start() []float64 {
	if len(t.Starts) == 0 {
		return nil
	}
	return t.Starts[0]
}

// Roundoff is what projection may leave in a weight.
const Roundoff = 1e-13

// Solution is what a solver found.
type Solution struct {
	X        []float64 // nil if that is nothing
	Roundoff float64   // weights this near zero are zero

	// These describe the search, as the fields of a result do.
	Stop        string
	Evaluations spec.Evaluations
	Proof       *spec.Proof
	BandTop     *float64
	Trace       []spec.Step
	Warnings    warning.List

	// A search that asks a pricer keeps what it was told at X, and at the holdings.
	Known  *opt.Point
	Before *spec.Figures

	// InSample is set by a solver that works on one set of scenarios.
	InSample *InSample
	// Marginal, under a risk budget, is each asset's marginal risk at X on those scenarios, before costs. It may be nil.
	Marginal []float64
	// LeastRisk, where no weights meet the caps, is the risk of X if that is proved to be the least.
	LeastRisk *float64
}

// InSample is a solution's CVaR on the scenarios that it was found on.
type InSample struct {
	CVaR      float64
	Scenarios int
	Capped    bool // the solver would take no more
}
