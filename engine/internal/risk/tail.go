// The weighted tail reduction that every figure of the engine uses. It takes time linear in the scenarios.

package risk

import (
	"math"

	"github.com/cvarbo/cvarbo/internal/quantile"
)

const (
	// One scenario in pilotStride is enough to guess where the tail ends, which spares the selection most of the rest.
	pilotStride = 16
	// The guess takes in pilotMargin times the tail, so that it nearly always holds all of it.
	pilotMargin = 3
)

// Tail is the worst outcomes of a sample. VaR and CVaR are losses.
type Tail struct {
	VaR, CVaR float64
	// Scenarios has each one's number as its Index, and the part of its probability that counts as its Weight.
	Scenarios []quantile.Item
}

// WorstOf returns the worst outcomes whose probabilities sum to tail.
func WorstOf(s Sample, tail float64) Tail {
	items, mass := s.upTo(s.pilotThreshold(tail))
	if mass <= tail*(1+1e-6) { // the guess fell short, or has no scenario to spare for the threshold
		items, _ = s.upTo(math.Inf(1))
	}
	worst := quantile.Tail(items, tail)
	return Tail{VaR: 0 - worst.Threshold, CVaR: 0 - worst.Mean, Scenarios: worst.Worst}
}

// pilotThreshold returns an outcome that is probably above the tail.
func (s Sample) pilotThreshold(tail float64) float64 {
	pilot := make([]quantile.Item, 0, len(s.Outcomes)/pilotStride+1)
	for i := 0; i < len(s.Outcomes); i += pilotStride {
		pilot = append(pilot, quantile.Item{Value: s.Outcomes[i], Weight: pilotStride * s.Mass[i]})
	}
	at, _ := quantile.Select(pilot, pilotMargin*tail)
	return pilot[at].Value
}

// upTo returns the possible scenarios whose outcomes are at most a threshold, and their probability.
func (s Sample) upTo(threshold float64) ([]quantile.Item, float64) {
	count, mass := 0, 0.0
	for i, outcome := range s.Outcomes {
		if outcome <= threshold {
			count++
			mass += s.Mass[i]
		}
	}
	items := make([]quantile.Item, 0, count)
	for i, outcome := range s.Outcomes {
		if outcome <= threshold && s.Mass[i] > 0 {
			items = append(items, quantile.Item{Value: outcome, Weight: s.Mass[i], Index: i})
		}
	}
	return items, mass
}
