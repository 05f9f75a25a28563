package risk

import (
	"math"

	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/opt/convex"
)

// Worst is the greatest loss in any scenario that has some probability.
type Worst struct{}

func (Worst) String() string { return "worst" }

// Traits implements Measure.
func (Worst) Traits() Traits { return Traits{PerCost: 1, ByTangents: true} }

// Of implements Measure.
func (Worst) Of(s Sample) float64 {
	least := math.Inf(1)
	for i, outcome := range s.Outcomes {
		if s.Mass[i] > 0 {
			least = min(least, outcome)
		}
	}
	return 0 - least
}

// Slopes implements Measure. Scenarios that tie share by their probabilities.
func (m Worst) Slopes(s Sample) []float64 {
	return vector.Negated(vector.Normalise(s.massAt(-m.Of(s))))
}

// massAt returns the probability of each scenario that has a given outcome, and 0 for the others.
func (s Sample) massAt(outcome float64) []float64 {
	mass := make([]float64, len(s.Mass))
	for i, v := range s.Outcomes {
		if v == outcome {
			mass[i] = s.Mass[i]
		}
	}
	return mass
}

// StdErr implements Measure. The worst of many draws has no influence function. It varies from one sample to the next as
// Gumbel's law does, whose scale is the mean excess of the few worst losses over the next (Weissman, 1978).
func (Worst) StdErr(s Sample) float64 {
	const fewWorst = 30 // which give the scale to about a fifth
	draws := float64(len(s.Outcomes))
	equal := Sample{Outcomes: s.Outcomes, Mass: vector.Filled(len(s.Outcomes), 1/draws)}
	tail := WorstOf(equal, min(fewWorst/draws, 1))
	return math.Pi / math.Sqrt(6) * max(tail.CVaR-tail.VaR, 0)
}

// Term implements Measure.
func (Worst) Term([]float64) convex.Term { return convex.Term{Of: convex.Worst, Weight: 1} }
