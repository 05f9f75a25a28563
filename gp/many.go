package gp

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
)

// This file predicts at many points at once, by turning the kernel into matrix products. A point costs O(n² + nd),
// as in Predict, but at the speed of the matrix kernels. It runs when a search scores its random candidates.

// blockSize is how many query points PredictMany takes at once: their
// covariances with a hundred observations stay in the first-level cache.
const blockSize = 48

// blockScratch turns the kernel into matrix products. A query point is the column
// (u, 1, |u|², u²) and an observation v has the two rows
//
//	distance: (-2v, |v|² + guard, 1),    trend: (Linear·v, constant, 0, Squares·v²),
//
// whose products with it are |u - v|² and the covariance less its Matérn term.
type blockScratch struct {
	distance, trend linalg.Matrix // a row per observation
	queries         linalg.Matrix // a column per query point
	cov             linalg.Matrix // observations x query points
	unit            float64       // of trend and cov: Signal, which saves scaling the Matérn term
	explained       []float64     // partial sums of the variance that the observations explain
	inverse         []float64     // of each length scale
}

// roundingGuard is added to |u - v|², relative to |v|² and per input, so that
// rounding cannot make it negative.
const roundingGuard = 1e-15

// PredictMany is [Model.Predict] without gradients for each row of xs, and
// several times faster a point.
func (m *Model) PredictMany(xs *linalg.Matrix, mean, sd []float64) {
	if len(mean) != xs.Rows || len(sd) != xs.Rows {
		panic("gp: PredictMany needs a mean and a deviation per row")
	}
	if xs.Cols != len(m.kernel.Scales) {
		panic("gp: PredictMany needs a column per input")
	}
	m.prepareBlocks()
	for first := 0; first < xs.Rows; first += blockSize {
		end := min(first+blockSize, xs.Rows)
		m.predictBlock(xs, first, mean[first:end], sd[first:end])
	}
}

func (m *Model) prepareBlocks() {
	k, b := &m.kernel, &m.block
	n, dim := m.Len(), len(k.Scales)
	b.unit = cmp.Or(k.Signal, 1)
	b.inverse = dense.Resize(b.inverse, dim)
	for j, scale := range k.Scales {
		b.inverse[j] = 1 / scale
	}
	reshape(&b.distance, n, dim+2)
	reshape(&b.trend, n, 2*dim+2)
	linear, squares := k.Linear/b.unit, k.Squares/b.unit
	for a := range n {
		distance, trend := b.distance.Row(a), b.trend.Row(a)
		for j, v := range m.gram.points.Row(a) {
			distance[j] = -2 * v
			trend[j] = linear * v
			trend[dim+2+j] = squares * v * v
		}
		distance[dim] = m.norm2[a] * (1 + roundingGuard*float64(dim+2))
		distance[dim+1] = 1
		trend[dim] = constantVariance / b.unit
		trend[dim+1] = 0
	}
}

// loadQueries fills in the columns for the rows of xs from first on, and sets
// variance to their prior variances.
func (m *Model) loadQueries(xs *linalg.Matrix, first int, variance []float64) {
	k, b := &m.kernel, &m.block
	dim, size := len(b.inverse), len(variance)
	reshape(&b.queries, 2*dim+2, size)
	ones := b.queries.Row(dim)[:size]
	norm2 := b.queries.Row(dim + 1)[:size]
	clear(norm2)
	clear(variance)
	for j, inverse := range b.inverse {
		u := b.queries.Row(j)
		column := xs.Data[first*xs.Stride+j:]
		origin := k.Origin[j]
		for i := range u {
			u[i] = (column[i*xs.Stride] - origin) * inverse
		}
		dense.AddSquaredDiff(norm2, u, 0)
		if k.Squares > 0 {
			u2 := b.queries.Row(dim + 2 + j)
			clear(u2)
			dense.AddSquaredDiff(u2, u, 0)
			dense.AddSquaredDiff(variance, u2, 0)
		}
	}
	for i := range variance {
		ones[i] = 1
		variance[i] = constantVariance + k.Signal + k.Linear*norm2[i] + k.Squares*variance[i]
	}
}

func (m *Model) predictBlock(xs *linalg.Matrix, first int, mean, sd []float64) {
	k, b := &m.kernel, &m.block
	n, dim, size := m.Len(), len(b.inverse), len(mean)
	m.loadQueries(xs, first, sd)
	reshape(&b.cov, n, size)
	q, cov := b.queries.Data, b.cov.Data
	clear(cov)
	if k.Signal > 0 {
		dense.MulAdd(n, size, dim+2, 1, b.distance.Data, b.distance.Stride, 1, q, size, cov, size)
		dense.Matern52(cov, nil, cov)
	}
	from, to := dim, dim+1 // the columns of the trend that are in use
	if k.Linear > 0 {
		from = 0
	}
	if k.Squares > 0 {
		to = b.trend.Cols
	}
	dense.MulAdd(n, size, to-from, 1, b.trend.Data[from:], b.trend.Stride, 1, q[from*size:], size, cov, size)

	clear(mean)
	dense.MulAdd(1, size, n, b.unit, m.alpha, n, 1, cov, size, mean, size)
	m.chol.SolveLowerMany(&b.cov)
	// Rows are squared a few at a time, since a call costs as much as a row.
	const together = 8
	b.explained = dense.Resize(b.explained, together*size)
	clear(b.explained)
	for rows := range slices.Chunk(cov, together*size) {
		dense.AddSquaredDiff(b.explained[:len(rows)], rows, 0)
	}
	for rows := range slices.Chunk(b.explained, size) {
		dense.Axpy(sd, -b.unit*b.unit, rows)
	}
	for i := range mean {
		mean[i] = m.shift + m.scale*mean[i]
		sd[i] = m.scale * math.Sqrt(max(sd[i], minVariance))
	}
}
