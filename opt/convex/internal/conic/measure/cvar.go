package measure

import "context"

// CVaR returns the mean loss in the worst scenarios whose masses sum to tail. The scenario at the threshold counts
// in part.
func CVaR(s *Scenarios, tail float64) Measure {
	costs, partial := tailCosts(s.probability, tail/s.total)
	if !partial {
		return meanLoss(s)
	}
	return &cvar{scenarios: s, costs: costs}
}

type cvar struct {
	scenarios *Scenarios
	costs     []float64
}

func (m *cvar) Value(x []float64) float64 { return -tailOf(m.scenarios.losses.at(x), m.costs).Mean }

func (m *cvar) Subgradient(x []float64) []float64 {
	losses := &m.scenarios.losses
	return losses.gradient(tailPrices(losses.at(x), m.costs))
}

func (m *cvar) Scale() []float64 { return m.scenarios.size }

func (m *cvar) Start(_ context.Context, x []float64, weight, gap float64) Block {
	from := &scenarioSource{scenarios: m.scenarios, losses: &m.scenarios.losses}
	return newExcessBlock(from, from.losses.at(x), m.costs, true, len(x), weight, gap)
}
