// Package risk says what a portfolio is judged by: measures of its outcomes, limits on them, and a goal.
//
// Each measure is a type in a file of its own, and has a line in the list `catalogue`. parse.go reads expressions
// in the measures, and objective.go and inequality.go turn those into a Goal.
//
// Where a figure is to be printed, v + 0 and 0 - v stand for v and -v, as they never give a negative zero.
package risk

import "github.com/cvarbo/cvarbo/opt/convex"

// Measure is one figure of a portfolio's outcomes. Measures can be compared with ==.
type Measure interface {
	// String returns the measure as an expression writes it.
	String() string
	// Traits says what kind of measure it is.
	Traits() Traits
	// Of returns its value on a sample.
	Of(Sample) float64
	// Slopes returns a coefficient for each outcome, such that the sum of coefficient times outcome is the value.
	// That is the gradient, or half of it for a measure that is Squared.
	Slopes(Sample) []float64
	// StdErr returns the standard error of the value, if the scenarios are independent draws.
	StdErr(Sample) float64
	// Term returns the measure as package convex knows it, on scenarios of the given probabilities.
	// It panics if the measure is not convex.
	Term(mass []float64) convex.Term
}

// Curvature says how a measure bends as the outcomes change.
type Curvature int

// The curvatures.
const (
	Convex Curvature = iota
	Linear
	Neither // so it is reported, and never optimised
)

// Traits is what the engine needs to know of a measure, apart from its numbers.
type Traits struct {
	Curvature Curvature
	// PerCost is what the measure rises by when a cost of 1 comes off every outcome.
	PerCost float64
	// Confidence is that of the tail of the outcomes that it reads, or 0 if it reads no such tail.
	Confidence float64
	// Ordered says that it reads a history's one-period outcomes, in time order.
	Ordered bool
	// Squared says that it grows as the square of the outcomes, and not in proportion to them.
	Squared bool
	// ByTangents says that it can be optimised where the outcomes are concave in the weights, and not linear.
	ByTangents bool
	// Budgeted says that a risk budget can share it out.
	Budgeted bool
	// Moment is the highest moment of the outcome that must be finite for the standard error to hold, if that is above 2.
	Moment float64
}

// entry is a measure's name, and how to make it.
type entry struct {
	name  string
	plain Measure                          // if it takes no argument
	at    func(confidence float64) Measure // if it takes a confidence
}

// catalogue has every measure.
var catalogue = []entry{
	plain(Mean{}),
	plain(Volatility{}),
	plain(Variance{}),
	plain(Semideviation{}),
	plain(MAD{}),
	plain(Worst{}),
	withConfidence[CVaR](),
	withConfidence[EVaR](),
	withConfidence[VaR](),
	withConfidence[CDaR](),
	plain(MaxDrawdown{}),
	plain(AverageDrawdown{}),
}

func plain(m Measure) entry { return entry{name: m.String(), plain: m} }

// confident is a measure whose one argument is a confidence.
type confident interface {
	~struct{ Confidence float64 }
	Measure
	name() string
}

func withConfidence[M confident]() entry {
	at := func(confidence float64) Measure { return M{Confidence: confidence} }
	return entry{name: M{}.name(), at: at}
}

// Names lists the measures.
func Names() []string {
	var names []string
	for _, e := range catalogue {
		names = append(names, e.name)
	}
	return names
}
