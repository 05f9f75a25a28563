package risk

import (
	"fmt"

	"github.com/cvarbo/cvarbo/opt/convex"
)

// CVaR is the mean loss over the worst 1 - Confidence of the outcomes.
type CVaR struct{ Confidence float64 }

// Tail returns the probability that the measure averages over.
func (m CVaR) Tail() float64 { return 1 - m.Confidence }

func (CVaR) name() string { return "cvar" }

func (m CVaR) String() string { return fmt.Sprintf("%s(%v)", m.name(), m.Confidence) }

// Traits implements Measure.
func (m CVaR) Traits() Traits {
	return Traits{PerCost: 1, Confidence: m.Confidence, ByTangents: true, Budgeted: true}
}

// Of implements Measure.
func (m CVaR) Of(s Sample) float64 { return WorstOf(s, m.Tail()).CVaR }

// Slopes implements Measure.
func (m CVaR) Slopes(s Sample) []float64 {
	slopes := make([]float64, len(s.Outcomes))
	for _, scenario := range WorstOf(s, m.Tail()).Scenarios {
		slopes[scenario.Index] = -scenario.Weight / m.Tail()
	}
	return slopes
}

// StdErr implements Measure.
func (m CVaR) StdErr(s Sample) float64 {
	threshold := WorstOf(s, m.Tail()).VaR
	excesses := mapped(s.Outcomes, func(outcome float64) float64 { return max(-outcome-threshold, 0) })
	return s.errorOfSum(excesses) / m.Tail()
}

// Term implements Measure.
func (m CVaR) Term([]float64) convex.Term {
	return convex.Term{Of: convex.TailMean, Tail: m.Tail(), Weight: 1}
}
