package mc

import "context"

// This file splits a CVaR among the assets (Euler's allocation). After the scan that finds the VaR,
// it makes again only the blocks that hold a scenario of the tail. It runs once for each reported portfolio.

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
	s = s.readBy(h)
	least := make([]float32, s.blocks())
	risks, err := s.scan(ctx, []*holding{h}, tail, least)
	if err != nil {
		return Risk{}, nil, err
	}
	threshold := float32(-risks[0].VaR)
	chunks := s.chunks()
	byChunk := make([]*tailParts, len(chunks))
	for i := range byChunk {
		byChunk[i] = newTailParts(len(x))
	}
	err = s.eachIndex(ctx, chunks, func(chunk int, w *worker, index int) error {
		if least[index] > threshold {
			return nil
		}
		b, err := s.block(w, index)
		if err != nil {
			return err
		}
		return byChunk[chunk].observe(h, w, b, threshold)
	})
	if err != nil {
		return Risk{}, nil, err
	}
	all := newTailParts(len(x))
	for _, parts := range byChunk {
		all.merge(parts)
	}
	return risks[0], all.contributions(tail * float64(s.Len())), nil
}

// A scenario of the tail is beyond the VaR, and counts in full, or is at the VaR, and counts in part.
const (
	beyondVaR = iota
	atVaR
	sides
)

// tailParts has, for each side, the scenarios' weight and the weighted sum of each asset's position.
type tailParts [sides]struct {
	weight    float64
	positions []float64
}

func newTailParts(assets int) *tailParts {
	var parts tailParts
	for side := range parts {
		parts[side].positions = make([]float64, assets)
	}
	return &parts
}

func (parts *tailParts) merge(o *tailParts) {
	for side := range parts {
		parts[side].weight += o[side].weight
		for asset, sum := range o[side].positions {
			parts[side].positions[asset] += sum
		}
	}
}

func (parts *tailParts) observe(h *holding, w *worker, b block, threshold float32) error {
	outcomes, err := h.outcomes(w, b)
	if err != nil {
		return err
	}
	var scenarios [sides][blockSize]int16
	var count [sides]int
	for s := range w.atOrBelow(outcomes, threshold) {
		side := beyondVaR
		if outcomes[s] == threshold {
			side = atVaR
		}
		scenarios[side][count[side]] = int16(s)
		count[side]++
		parts[side].weight += b.weight(s)
	}
	for asset := range h.weights {
		if !h.reads(asset) && h.intercept[asset] == 0 {
			continue
		}
		position, err := h.position(w, b, asset)
		if err != nil {
			return err
		}
		for side := range parts {
			sum := 0.0
			for _, s := range scenarios[side][:count[side]] {
				sum += b.weight(int(s)) * float64(position[s]) // exact, so fusing cannot change it
			}
			parts[side].positions[asset] += sum
		}
	}
	return nil
}

// contributions lets the scenarios at the VaR share equally what the tail still lacks.
func (parts *tailParts) contributions(tailWeight float64) []float64 {
	beyond, at := parts[beyondVaR], parts[atVaR]
	counted := 0.0
	if at.weight > 0 {
		counted = (tailWeight - beyond.weight) / at.weight
	}
	losses := make([]float64, len(beyond.positions))
	for i := range losses {
		losses[i] = 0 - (beyond.positions[i]+float64(counted*at.positions[i]))/tailWeight
	}
	return losses
}
