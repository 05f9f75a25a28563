package mc

import (
	"context"
	"math"
)

// Overlooked guards an importance-sampled estimate against losses that its own
// scenarios never met, and so left out of its standard error too. It draws as
// many plain scenarios from another stream, and reports whether their tail shows
// such losses: then plain sampling on that stream is the safer estimate.
//
// With w a scenario's weight and e its loss beyond VaR, the estimate's variance
// comes from the mean of w²e² under the proposal, which is the mean of we² under
// the true law. Plain scenarios measure that better wherever w is large.
func (s *Set) Overlooked(ctx context.Context, tail float64, x []float64, r Risk, stream Stream) (bool, error) {
	const (
		largeWeight  = 0.25 // under this, the set has met such scenarios at least four times as often
		excessFactor = 4    // their part of the variance must dwarf all that was reported
	)
	h, err := s.model.hold(x, false)
	if err != nil {
		return false, err
	}
	plain := s.model.Scenarios(Options{Samples: s.Len(), Stream: stream, Workers: s.options.Workers}).readBy(h)
	chunks := plain.chunks()
	sums := make([]float64, len(chunks))
	threshold := float32(-r.VaR - tieShare*math.Abs(r.VaR))
	err = plain.eachBlock(ctx, chunks, func(chunk int, w *worker, b block) error {
		outcomes, err := h.outcomes(w, b)
		if err != nil {
			return err
		}
		weighed := false
		for scenario := range w.atOrBelow(outcomes, threshold) {
			if !weighed {
				w.correlate(s.model.simulation) // again, as Student-t has scaled the shocks
				s.options.Proposal.weigh(w, s.model.simulation)
				weighed = true
			}
			weight := float64(w.weights[scenario])
			if weight > largeWeight {
				e := float64(threshold - outcomes[scenario])
				sums[chunk] += float64(weight * math.Pow(b.weight(scenario)*e, 2))
			}
		}
		return nil
	})
	if err != nil {
		return false, err
	}

	total := 0.0
	for _, sum := range sums {
		total += sum
	}
	reported := r.StdErr * tail * float64(s.Len())
	return total > excessFactor*reported*reported, nil
}
