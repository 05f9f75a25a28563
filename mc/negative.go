package mc

import (
	"context"

	"github.com/cvarbo/cvarbo/payoffs"
)

// Negative returns the probability that each of some formulas of the prices is negative.
// A simulated market is searched out to about 6.5 standard deviations.
func (m *Model) Negative(ctx context.Context, formulas []*payoffs.Formula) ([]float64, error) {
	const (
		samples  = 1 << 15 // of which an eighth jump, and so reach the far tails
		rounding = 1e-7    // what float32 may leave of a value that is 0
	)
	if m.Finite() {
		return m.history.negative(formulas), nil
	}
	programs := make([]*payoffs.Program, len(formulas))
	for k, f := range formulas {
		programs[k] = compileAt(f, m.simulation.prices)
	}
	chances := make([]float64, len(formulas))
	set := m.Scenarios(Options{Samples: samples, Proposal: unfitted()}).readBy()
	err := set.eachBlock(ctx, set.chunks(), func(_ int, w *worker, b block) error {
		for k, p := range programs {
			p.Run(w.outcomes, w.shocks, &w.space)
			for s := range w.atOrBelow(w.outcomes, -rounding) {
				chances[k] += b.weight(s) / samples
			}
		}
		return nil
	})
	return chances, err
}

func (hist *history) negative(formulas []*payoffs.Formula) []float64 {
	chances := make([]float64, len(formulas))
	for k, f := range formulas {
		values, _ := hist.run(f.Compile()) // they need not be finite to have a sign
		for s, v := range values {
			if v < 0 {
				chances[k] += hist.probability[s]
			}
		}
	}
	return chances
}
