package measure

import (
	"context"
	"math"
)

// AbsoluteDeviation returns the mean distance of the outcome from its mean.
func AbsoluteDeviation(s *Scenarios) Measure { return &absoluteDeviation{scenarios: s} }

type absoluteDeviation struct {
	scenarios *Scenarios
}

func (m *absoluteDeviation) Value(x []float64) (value float64) {
	for s, deviation := range m.scenarios.deviations.at(x) {
		value += m.scenarios.probability[s] * math.Abs(deviation)
	}
	return value
}

func (m *absoluteDeviation) Subgradient(x []float64) []float64 {
	prices := m.scenarios.deviations.at(x)
	for s, deviation := range prices {
		prices[s] = math.Copysign(m.scenarios.probability[s], deviation)
	}
	return m.scenarios.deviations.gradient(prices)
}

func (m *absoluteDeviation) Scale() []float64 { return m.scenarios.spread }

// Start counts the deviations on one side twice, as those on the two sides have the same mean.
func (m *absoluteDeviation) Start(_ context.Context, x []float64, weight, gap float64) Block {
	from := &scenarioSource{scenarios: m.scenarios, losses: &m.scenarios.deviations}
	costs, _ := tailCosts(m.scenarios.probability, 0.5)
	return newExcessBlock(from, from.losses.at(x), costs, false, len(x), weight, gap)
}
