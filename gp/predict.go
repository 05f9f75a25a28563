package gp

import (
	"math"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
)

// minVariance is the least standardised posterior variance. Anything smaller is
// rounding, and the gradient of the deviation divides by its root.
const minVariance = 1e-14

// pointScratch describes one query point: u has an entry per input, and the
// rest an entry per observation.
type pointScratch struct {
	u                           []float64
	dot, squares, matern, slope []float64
	cov, weights                []float64
}

// Mean returns the posterior mean at x in O(nd). If grad is not nil, it
// receives the gradient.
func (m *Model) Mean(x, grad []float64) float64 {
	m.covariances(x)
	return m.mean(grad)
}

// Predict returns the posterior mean and standard deviation of the noise-free
// function at x in O(n² + nd). Each gradient is filled in unless it is nil.
func (m *Model) Predict(x, gradMean, gradSD []float64) (mean, sd float64) {
	self := m.covariances(x)
	mean = m.mean(gradMean)
	p, k := &m.point, &m.kernel
	m.chol.SolveLower(p.cov)
	sd = math.Sqrt(max(self-dense.Dot(p.cov, p.cov), minVariance))
	if gradSD != nil {
		// d sd = (d k(u,u)/2 - (K⁻¹k)·dk) / sd.
		m.chol.SolveUpper(p.cov)
		m.weightedGradient(gradSD, p.cov)
		sum, norm2, _ := moments(p.u)
		for j, u := range p.u {
			half := (k.Linear+2*k.Products*norm2+2*k.Squares*u*u)*u + 2*k.Factor*sum*sum*sum
			gradSD[j] = (half - gradSD[j]) / sd * m.scale / k.Scales[j]
		}
	}
	return mean, sd * m.scale
}

// mean finishes the posterior mean at the point last given to covariances.
func (m *Model) mean(grad []float64) float64 {
	if grad != nil {
		m.weightedGradient(grad, m.alpha)
		for j := range grad {
			grad[j] *= m.scale / m.kernel.Scales[j]
		}
	}
	return m.shift + m.scale*dense.Dot(m.point.cov, m.alpha)
}

// covariances fills m.point for x and returns k(x, x).
func (m *Model) covariances(x []float64) float64 {
	n, p, k := m.Len(), &m.point, &m.kernel
	p.u = resize(p.u, len(x))
	for _, s := range [...]*[]float64{&p.dot, &p.squares, &p.matern, &p.slope, &p.cov, &p.weights} {
		*s = resize(*s, n)
	}
	m.scalePoint(p.u, x)
	clear(p.dot)
	clear(p.squares)
	for j, u := range p.u {
		if u == 0 {
			continue
		}
		dense.Axpy(p.dot, u, m.u.Row(j))
		if k.Squares > 0 {
			dense.Axpy(p.squares, u*u, m.u2.Row(j))
		}
	}
	sum, norm2, norm4 := moments(p.u)
	sum2 := sum * sum
	squaredDistances(p.cov, norm2, m.norm2, p.dot)
	dense.Matern52(p.matern, p.slope, p.cov)
	for a := range p.cov {
		p.cov[a] = k.combine(p.matern[a], p.dot[a], p.squares[a], sum2*m.sum2[a])
	}
	return k.combine(1, norm2, norm4, sum2*sum2)
}

// weightedGradient sets grad to the gradient in u of Σ c[a]·k(u, v_a), at the
// point last given to covariances.
func (m *Model) weightedGradient(grad, c []float64) {
	m.checkDim(grad)
	p, k := &m.point, &m.kernel
	radial := 0.0
	for a, weight := range c {
		r := 2 * k.Signal * p.slope[a] * weight
		radial += r
		p.weights[a] = (k.Linear+2*k.Products*p.dot[a])*weight - r
	}
	sum, _, _ := moments(p.u)
	factor := 2 * k.Factor * sum * dense.Dot(c, m.sum2)
	for j, u := range p.u {
		grad[j] = radial*u + dense.Dot(p.weights, m.u.Row(j)) + factor
		if k.Squares > 0 && u != 0 {
			grad[j] += 2 * k.Squares * u * dense.Dot(c, m.u2.Row(j))
		}
	}
}

// blockSize is how many query points PredictMany takes at once: their
// covariances with a hundred observations stay in the first-level cache.
const blockSize = 32

// blockScratch describes a block of query points, one to a column.
type blockScratch struct {
	u, u2            linalg.Matrix // inputs x points
	cov, squares, r2 linalg.Matrix // observations x points
}

// PredictMany is [Model.Predict] without gradients for each row of xs, and
// several times faster a point.
func (m *Model) PredictMany(xs *linalg.Matrix, mean, sd []float64) {
	if len(mean) != xs.Rows || len(sd) != xs.Rows {
		panic("gp: PredictMany needs a mean and a deviation per row")
	}
	for first := 0; first < xs.Rows; first += blockSize {
		end := min(first+blockSize, xs.Rows)
		m.predictBlock(xs, first, mean[first:end], sd[first:end])
	}
}

func (m *Model) predictBlock(xs *linalg.Matrix, first int, mean, sd []float64) {
	n, size, k, b := m.Len(), len(mean), &m.kernel, &m.block
	reshape(&b.u, xs.Cols, size)
	reshape(&b.u2, xs.Cols, size)
	reshape(&b.cov, n, size)
	m.point.u = resize(m.point.u, xs.Cols)
	var norm2, sum2 [blockSize]float64
	for i := range size {
		m.scalePoint(m.point.u, xs.Row(first+i))
		for j, u := range m.point.u {
			b.u.Data[j*size+i], b.u2.Data[j*size+i] = u, u*u
		}
		s1, s2, s4 := moments(m.point.u)
		norm2[i], sum2[i] = s2, s1*s1
		mean[i], sd[i] = 0, k.combine(1, s2, s4, sum2[i]*sum2[i])
	}
	reshape(&b.r2, n, size)
	multiply(&b.cov, &m.gram.points, &b.u)
	reshape(&b.squares, n, size)
	multiply(&b.squares, &m.gram.points2, &b.u2)
	for a := range n {
		cov, r2, squares := b.cov.Row(a), b.r2.Row(a), b.squares.Row(a)
		squaredDistances(r2, m.norm2[a], norm2[:], cov)
		var matern, slope [blockSize]float64
		dense.Matern52(matern[:size], slope[:size], r2)
		for i := range cov {
			cov[i] = k.combine(matern[i], cov[i], squares[i], m.sum2[a]*sum2[i])
		}
		dense.Axpy(mean, m.alpha[a], cov)
	}
	m.chol.SolveLowerMany(&b.cov)
	for a := range n {
		for i, v := range b.cov.Row(a) {
			sd[i] -= v * v
		}
	}
	for i := range mean {
		mean[i] = m.shift + m.scale*mean[i]
		sd[i] = m.scale * math.Sqrt(max(sd[i], minVariance))
	}
}
