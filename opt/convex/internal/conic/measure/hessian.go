package measure

// The Hessian is mostly a weighted sum of the scenarios' outer products. That sum is the main cost of an iteration:
// scenarios × free variables² operations, in the kernels' matrix product.

import (
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/parallel"
	"github.com/cvarbo/cvarbo/internal/quantile"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
)

// packedRows is the number of rows that are multiplied together, which then stay in the second-level cache.
const packedRows = 128

// leastBand is the fewest rows of the triangle that are worth a worker, since each worker packs every scenario.
const leastBand = 64

// Hessian sums the curvature of the blocks over the variables that are free. Once its context has ended it skips
// the work, and its sum is not to be used.
type Hessian struct {
	ctx     context.Context
	free    []int
	lower   *linalg.Matrix // only the lower triangle counts
	removed []float64      // from the diagonal
	packed  *linalg.Matrix // rows whose outer products are still to be added
	filled  int
	byBand  []*linalg.Matrix // the same for each band of the triangle
	pending []*scenarioWeights

	sketches bool // see AllowSketch
}

// scenarioWeights is the weights of the outer products of some scenarios' deviations.
type scenarioWeights struct {
	of      *Scenarios
	weights []float64
	terms   []quantile.Item // the scenarios that were last multiplied, with the weights that they were given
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
		centre := h.chooseTerms(p)
		h.flush()
		bands := max(min(p.of.losses.workers, p.of.losses.parts(), len(h.free)/leastBand), 1)
		for len(h.byBand) < bands {
			h.byBand = append(h.byBand, paddedMatrix(packedRows, len(h.free)))
		}
		parallel.Each(bands, bands, func(band int) {
			h.addBand(p, centre, h.byBand[band], h.bandStart(band, bands), h.bandStart(band+1, bands))
		})
	}
	h.flush()
	return h.lower, h.removed
}

// bandStart returns the first row of one of several bands that have about equal parts of the triangle. It starts a panel,
// so each entry is summed in the same way however many bands there are.
func (h *Hessian) bandStart(band, bands int) int {
	n := len(h.free)
	panels := math.Ceil(float64(n) * math.Sqrt(float64(band)/float64(bands)) / dense.Panel)
	return min(int(panels)*dense.Panel, n)
}

// addBand adds the scenarios' outer products to some rows of the triangle. packed is its scratch.
func (h *Hessian) addBand(p *scenarioWeights, centre []float64, packed *linalg.Matrix, from, to int) {
	for terms := range slices.Chunk(p.terms, packedRows) {
		if h.ctx.Err() != nil {
			return
		}
		for i, term := range terms {
			h.pack(packed.Row(i)[:to], term.Weight, p.of.losses.y.Row(term.Index), centre)
		}
		h.multiply(packed, len(terms), from, to)
	}
}

// addScenarios adds the weighted outer products of the scenarios' deviations from their mean.
func (h *Hessian) addScenarios(s *Scenarios, weights []float64) {
	for _, p := range h.pending {
		if p.of == s {
			dense.Axpy(p.weights, 1, weights)
			return
		}
	}
	h.pending = append(h.pending, &scenarioWeights{of: s, weights: scaled(1, weights)})
}

// addDifference adds weight times the outer product of row - centre. The weight is not negative.
func (h *Hessian) addDifference(weight float64, row, centre []float64) {
	h.pack(h.packed.Row(h.filled), weight, row, centre)
	h.filled++
	if h.filled == packedRows {
		h.flush()
	}
}

// pack sets packed to the first free entries of row - centre, times the root of weight.
func (h *Hessian) pack(packed []float64, weight float64, row, centre []float64) {
	root := math.Sqrt(weight)
	if last := len(h.free) - 1; last >= 0 && h.free[last] == last {
		n := len(packed)
		clear(packed)
		dense.Axpy(packed, root, row[:n])
		dense.Axpy(packed, -root, centre[:n])
		return
	}
	for i, j := range h.free[:len(packed)] {
		packed[i] = root * (row[j] - centre[j])
	}
}

func (h *Hessian) flush() {
	if h.ctx.Err() == nil {
		h.multiply(h.packed, h.filled, 0, len(h.free))
	}
	h.filled = 0
}

// multiply adds the outer products of the first rows of p to some rows of the triangle.
func (h *Hessian) multiply(p *linalg.Matrix, depth, from, to int) {
	for i := from; i < to; i += dense.Panel {
		height := min(dense.Panel, to-i)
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
