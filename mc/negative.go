package mc

import (
	"context"

	"github.com/cvarbo/cvarbo/payoffs"
)

// Negative returns the probability that each of some formulas of the prices is negative. A simulated market is searched out to about 6.5 standard deviations.
func (m *Model) Negative(ctx context.Context, formulas []*payoffs.Formula) ([]float64, error) {
	const samples = 1 << 15
	chances := make([]float64, len(formulas))
	if m.Finite() {
		for k, f := range formulas {
			values, _ := m.history.run(f.Compile())
			for s, v := range values {
				if v < 0 {
					chances[k] += m.history.probability[s]
				}
			}
		}
		return chances, nil
	}
	programs := make([]*payoffs.Program, len(formulas))
	for k, f := range formulas {
		programs[k] = f.Substitute(func(i int) *payoffs.Formula { return m.simulation.prices[i] }).Compile()
	}
	set := m.Scenarios(Options{Samples: samples, Proposal: allocate(nil, nil)})
	return chances, set.eachBlock(ctx, split(0, set.blocks()), func(_ int, w *worker, b block) error {
		for k, p := range programs {
			p.Run(w.outcomes, w.shocks, &w.space)
			for s := range w.atOrBelow(w.outcomes, -1e-7) {
				chances[k] += b.weight(s) / samples
			}
		}
		return nil
	})
}
