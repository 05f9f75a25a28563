package mc

import "context"

// This file shows a set's scenarios one at a time, with each asset's position. It makes every scenario once, on one
// goroutine, and holds only a block of them.

// Each visits the scenarios of weights x in the order of Outcomes. It stops at the first error, and returns it.
// visit is shown a scenario's probability, the portfolio's outcome, and each asset's position. It may change the
// positions, which last only until it returns.
func (s *Set) Each(ctx context.Context, x []float64, visit func(probability, outcome float64, positions []float64) error) error {
	h, err := s.model.hold(x, false)
	if err != nil {
		return err
	}
	if s.model.Finite() {
		return s.model.history.each(ctx, h, visit)
	}
	inOrder := s.readBy(h)
	inOrder.options.Workers = 1
	assets := len(x)
	rows := make([]float64, blockSize*assets)
	return inOrder.eachBlock(ctx, []chunk{{0, s.blocks()}}, func(_ int, w *worker, b block) error {
		for asset := range assets {
			position, err := h.position(w, b, asset)
			if err != nil {
				return err
			}
			for row, v := range position[:b.size] {
				rows[row*assets+asset] = float64(v)
			}
		}
		outcomes, err := h.outcomes(w, b)
		if err != nil {
			return err
		}
		for row, outcome := range outcomes {
			if err := visit(b.weight(row)/float64(s.Len()), float64(outcome), rows[row*assets:][:assets]); err != nil {
				return err
			}
		}
		return ctx.Err()
	})
}

// batchCells bounds the memory of the positions that are held at once: 32 MB.
const batchCells = 4 << 20

// each takes the rows in batches of at most batchCells values, and works the positions out again for each batch.
func (hist *history) each(ctx context.Context, h *holding, visit func(probability, outcome float64, positions []float64) error) error {
	outcomes, err := hist.outcomes(h)
	if err != nil {
		return err
	}
	assets := len(h.weights)
	batch := min(len(outcomes), max(1, batchCells/assets))
	rows := make([]float64, batch*assets)
	position := make([]float64, len(outcomes))
	for first := 0; first < len(outcomes); first += batch {
		end := min(first+batch, len(outcomes))
		for asset := range assets {
			clear(position)
			if err := hist.addPosition(position, h, asset); err != nil {
				return err
			}
			for row, v := range position[first:end] {
				rows[row*assets+asset] = v
			}
		}
		for row, outcome := range outcomes[first:end] {
			if err := ctx.Err(); err != nil {
				return err
			}
			if err := visit(hist.probability[first+row], outcome, rows[row*assets:][:assets]); err != nil {
				return err
			}
		}
	}
	return nil
}
