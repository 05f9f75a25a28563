package gp

import (
	"math"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
)

// blockSize is how many query points PredictMany takes at once: their
// covariances with a hundred observations stay in the first-level cache.
const blockSize = 32

// blockScratch turns the kernel into matrix products. A query point is the column
// (u, 1, |u|², u²) and an observation v has the two rows
//
//	distance: (-2v, |v|² + guard, 1),    trend: (Linear·v, constant, 0, Squares·v²),
//
// whose products with it are |u - v|² and the covariance less its Matérn term.
type blockScratch struct {
	distance, trend linalg.Matrix // a row per observation
	queries         linalg.Matrix // a column per query point
	r2, cov         linalg.Matrix // observations x query points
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
	m.prepareBlocks()
	for first := 0; first < xs.Rows; first += blockSize {
		end := min(first+blockSize, xs.Rows)
		m.predictBlock(xs, first, mean[first:end], sd[first:end])
	}
}

func (m *Model) prepareBlocks() {
	k, b := &m.kernel, &m.block
	n, dim := m.Len(), len(k.Scales)
	m.point.u = resize(m.point.u, dim)
	reshape(&b.distance, n, dim+2)
	reshape(&b.trend, n, 2*dim+2)
	for a := range n {
		distance, trend := b.distance.Row(a), b.trend.Row(a)
		for j, v := range m.gram.points.Row(a) {
			distance[j], trend[j], trend[dim+2+j] = -2*v, k.Linear*v, k.Squares*v*v
		}
		distance[dim], distance[dim+1] = m.norm2[a]*(1+roundingGuard*float64(dim+2)), 1
		trend[dim], trend[dim+1] = constantVariance, 0
	}
}

func (m *Model) predictBlock(xs *linalg.Matrix, first int, mean, sd []float64) {
	k, b, u := &m.kernel, &m.block, m.point.u
	n, dim, size := m.Len(), len(u), len(mean)
	reshape(&b.queries, 2*dim+2, size)
	q := b.queries.Data
	for i := range size {
		m.scalePoint(u, xs.Row(first+i))
		for j, v := range u {
			q[j*size+i], q[(dim+2+j)*size+i] = v, v*v
		}
		q[dim*size+i], q[(dim+1)*size+i] = 1, dense.Dot(u, u)
		mean[i], sd[i] = 0, k.variance(u)
	}
	reshape(&b.r2, n, size)
	reshape(&b.cov, n, size)
	clear(b.r2.Data)
	clear(b.cov.Data)
	dense.MulAdd(n, size, dim+2, 1, b.distance.Data, b.distance.Stride, 1, q, size, b.r2.Data, size)
	dense.Matern52(b.r2.Data, nil, b.r2.Data)
	from, to := dim, dim+1 // the columns of the trend that are in use
	if k.Linear > 0 {
		from = 0
	}
	if k.Squares > 0 {
		to = b.trend.Cols
	}
	dense.MulAdd(n, size, to-from, 1, b.trend.Data[from:], b.trend.Stride, 1, q[from*size:], size, b.cov.Data, size)
	dense.Axpy(b.cov.Data, k.Signal, b.r2.Data)

	dense.MulAdd(1, size, n, 1, m.alpha, n, 1, b.cov.Data, size, mean, size)
	m.chol.SolveLowerMany(&b.cov)
	var explained [blockSize]float64
	for a := range n {
		dense.AddSquaredDiff(explained[:size], b.cov.Row(a), 0)
	}
	for i := range mean {
		mean[i] = m.shift + m.scale*mean[i]
		sd[i] = m.scale * math.Sqrt(max(sd[i]-explained[i], minVariance))
	}
}
