package mc

import (
	"context"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// This file splits any weighted sum of a portfolio's outcomes among the assets. It makes every scenario once more,
// and runs once for each reported portfolio.

// Weigh returns, for each asset, the sum over the scenarios of a coefficient times that asset's position.
// There is a coefficient for each scenario, in the order of Outcomes.
func (s *Set) Weigh(ctx context.Context, x, coefficients []float64) ([]float64, error) {
	if len(coefficients) != s.Len() {
		panic("mc: the coefficients do not match the scenarios")
	}
	h, err := s.model.hold(x, false)
	if err != nil {
		return nil, err
	}
	if s.model.Finite() {
		return s.model.history.weigh(h, coefficients)
	}
	chunks := s.chunks()
	byChunk := make([][]float64, len(chunks))
	for i := range byChunk {
		byChunk[i] = make([]float64, len(x))
	}
	err = s.eachBlock(ctx, chunks, func(chunk int, w *worker, b block) error {
		return h.weigh(w, b, coefficients[b.first():][:b.size], byChunk[chunk])
	})
	sums := make([]float64, len(x))
	for _, part := range byChunk {
		dense.Axpy(sums, 1, part)
	}
	return sums, err
}

// weigh adds one block's part to each asset's sum.
func (h *holding) weigh(w *worker, b block, coefficients, sums []float64) error {
	for asset := range sums {
		position, err := h.position(w, b, asset)
		if err != nil {
			return err
		}
		sum := 0.0
		for s, coefficient := range coefficients {
			sum += float64(coefficient * float64(position[s]))
		}
		sums[asset] += sum
	}
	return nil
}

func (hist *history) weigh(h *holding, coefficients []float64) ([]float64, error) {
	sums := make([]float64, len(h.weights))
	position := make([]float64, len(coefficients))
	for asset := range sums {
		clear(position)
		if err := hist.addPosition(position, h, asset); err != nil {
			return nil, err
		}
		sum := 0.0
		for s, coefficient := range coefficients {
			sum += float64(coefficient * position[s])
		}
		sums[asset] = sum
	}
	return sums, nil
}
