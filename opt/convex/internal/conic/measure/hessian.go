package measure

// The Hessian is mostly a weighted sum of the scenarios' outer products. That sum is the main cost of an iteration:
// scenarios × free variables² operations, in the kernels' matrix product.

import (
	"context"
	"math"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
)

// packedRows is the number of rows that are multiplied together, which then stay in the second-level cache.
const packedRows = 128

// Hessian sums the curvature of the blocks over the variables that are free. Once its context has ended it skips
// the work, and its sum is not to be used.
type Hessian struct {
	ctx     context.Context
	free    []int
	lower   *linalg.Matrix // only the lower triangle counts
	removed []float64      // from the diagonal
	packed  *linalg.Matrix // rows whose outer products are still to be added
	filled  int
	pending []scenarioWeights
}

// scenarioWeights is the weights of the outer products of some scenarios' deviations.
type scenarioWeights struct {
	of      *Scenarios
	weights []float64
}

// NewHessian returns a Hessian of zeros over the given variables, which are in rising order.
func NewHessian(ctx context.Context, free []int) *Hessian {
	n := len(free)
	return &Hessian{
		ctx:     ctx,
		free:    free,
		lower:   paddedMatrix(n, n),
		removed: make([]float64, n),
		packed:  paddedMatrix(packedRows, n),
	}
}

// paddedMatrix has rows of an odd number of cache lines, so that a column is spread over all cache sets.
func paddedMatrix(rows, cols int) *linalg.Matrix {
	const line = 8
	m := linalg.NewMatrix(rows, ((cols+line-1)/line|1)*line)
	m.Cols = cols
	return m
}

// Reset sets the sum to 0.
func (h *Hessian) Reset() {
	clear(h.lower.Data)
	clear(h.removed)
	h.filled = 0
	for _, p := range h.pending {
		clear(p.weights)
	}
}

// Finish returns the sum's lower triangle, which the caller may change. It also returns how much was taken off each
// diagonal entry, which tells how large rounding errors can be.
func (h *Hessian) Finish() (lower *linalg.Matrix, removed []float64) {
	for _, p := range h.pending {
		for s, weight := range p.weights {
			h.addDifference(weight, p.of.losses.y.Row(s), p.of.mean)
		}
	}
	h.flush()
	return h.lower, h.removed
}

// addScenarios adds the weighted outer products of the scenarios' deviations from their mean.
func (h *Hessian) addScenarios(s *Scenarios, weights []float64) {
	for _, p := range h.pending {
		if p.of == s {
			dense.Axpy(p.weights, 1, weights)
			return
		}
	}
	h.pending = append(h.pending, scenarioWeights{of: s, weights: scaled(1, weights)})
}

// addDifference adds weight times the outer product of row - centre. The weight is not negative.
func (h *Hessian) addDifference(weight float64, row, centre []float64) {
	root := math.Sqrt(weight)
	packed := h.packed.Row(h.filled)
	if n := len(packed); n > 0 && h.free[n-1] == n-1 {
		clear(packed)
		dense.Axpy(packed, root, row[:n])
		dense.Axpy(packed, -root, centre[:n])
	} else {
		for i, j := range h.free {
			packed[i] = root * (row[j] - centre[j])
		}
	}
	h.filled++
	if h.filled == packedRows {
		h.flush()
	}
}

func (h *Hessian) flush() {
	depth := h.filled
	h.filled = 0
	if h.ctx.Err() != nil {
		return
	}
	p, n := h.packed, len(h.free)
	for i := 0; i < n; i += dense.Panel {
		height := min(dense.Panel, n-i)
		dense.MulAdd(height, i+height, depth, 1, p.Data[i:], 1, p.Stride, p.Data, p.Stride,
			h.lower.Data[i*h.lower.Stride:], h.lower.Stride)
	}
}

// subtract takes off weight times the outer product of v.
func (h *Hessian) subtract(weight float64, v []float64) {
	packed := h.packed.Row(h.filled)
	for i, j := range h.free {
		packed[i] = v[j]
		h.removed[i] += weight * v[j] * v[j]
		dense.Axpy(h.lower.Row(i)[:i+1], -weight*v[j], packed[:i+1])
	}
}

// addMatrix adds weight times a symmetric matrix, of which it reads the lower triangle.
func (h *Hessian) addMatrix(weight float64, m *linalg.Matrix) {
	for i, j := range h.free {
		row, from := h.lower.Row(i)[:i+1], m.Row(j)
		if i == j {
			dense.Axpy(row, weight, from[:i+1])
			continue
		}
		for k := range row {
			row[k] += weight * from[h.free[k]]
		}
	}
}
