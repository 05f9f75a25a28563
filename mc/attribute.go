package mc

import "context"

// Attribute estimates one portfolio's risk and each asset's part in its CVaR:
// the mean loss of that asset's position over the tail. Without a portfolio
// formula or a benchmark the parts sum to the CVaR.
func (s *Set) Attribute(ctx context.Context, tail float64, x []float64) (Risk, []float64, error) {
	h, err := s.model.hold(x, false)
	if err != nil {
		return Risk{}, nil, err
	}
	if s.model.Finite() {
		return s.model.history.attribute(h, tail)
	}
	least := make([]float32, s.blocks())
	risks, err := s.scan(ctx, []*holding{h}, tail, least)
	if err != nil {
		return Risk{}, nil, err
	}
	threshold, chunks := float32(-risks[0].VaR), split(0, s.blocks())
	parts := make([]shares, len(chunks))
	for i := range parts {
		parts[i] = newShares(len(x))
	}
	err = s.eachIndex(ctx, chunks, func(chunk int, w *worker, index int) error {
		if least[index] > threshold {
			return nil
		}
		b, err := s.block(w, index)
		if err != nil {
			return err
		}
		return parts[chunk].observe(h, w, b, threshold)
	})
	all := newShares(len(x))
	for _, part := range parts {
		for side := range all {
			for i, v := range part[side] {
				all[side][i] += v
			}
		}
	}
	return risks[0], all.contributions(tail * float64(s.Len())), err
}

// shares sums each asset's weighted position, and last the weights themselves,
// over the scenarios beyond the VaR and over those on it.
type shares [2][]float64

const beyondVaR, atVaR = 0, 1

func newShares(assets int) shares {
	return shares{make([]float64, assets+1), make([]float64, assets+1)}
}

func (sh shares) observe(h *holding, w *worker, b block, threshold float32) error {
	outcomes, err := h.outcomes(w, b)
	if err != nil {
		return err
	}
	var scenarios [2][blockSize]int16
	var count [2]int
	for s := range w.atOrBelow(outcomes, threshold) {
		side := beyondVaR
		if outcomes[s] == threshold {
			side = atVaR
		}
		scenarios[side][count[side]] = int16(s)
		count[side]++
		sh[side][len(h.weights)] += b.weight(s)
	}
	for asset := range h.weights {
		position, err := h.position(w, b, asset)
		if err != nil {
			return err
		}
		for side := range sh {
			sum := 0.0
			for _, s := range scenarios[side][:count[side]] {
				sum += b.weight(int(s)) * float64(position[s]) // exact, so fusing cannot change it
			}
			sh[side][asset] += sum
		}
	}
	return nil
}

// contributions lets the scenarios on the threshold share equally what the tail still lacks.
func (sh shares) contributions(tailWeight float64) []float64 {
	assets := len(sh[beyondVaR]) - 1
	counted := 0.0
	if sh[atVaR][assets] > 0 {
		counted = (tailWeight - sh[beyondVaR][assets]) / sh[atVaR][assets]
	}
	parts := make([]float64, assets)
	for i := range parts {
		parts[i] = 0 - (sh[beyondVaR][i]+float64(counted*sh[atVaR][i]))/tailWeight
	}
	return parts
}
