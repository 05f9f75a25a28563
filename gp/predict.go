package gp

import (
	"math"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// This file predicts at one point, with gradients (Rasmussen and Williams, algorithm 2.1). A mean costs O(nd), and a standard
// deviation O(n²) more. It runs at every step of a descent on a model, so it allocates nothing.

// minVariance is the least standardised posterior variance. Anything smaller is
// rounding, and the gradient of the deviation divides by its root.
const minVariance = 1e-14

// pointScratch describes one query point.
type pointScratch struct {
	pairs
	u, squaresGrad []float64 // per input
	weights        []float64 // per observation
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
	m.covariances(x)
	mean = m.mean(gradMean)
	p, k := &m.point, &m.kernel
	m.chol.SolveLower(p.cov)
	sd = math.Sqrt(max(k.variance(p.u)-dense.Dot(p.cov, p.cov), minVariance))
	if gradSD != nil {
		// d sd = (d k(u,u)/2 - (K⁻¹k)·dk) / sd.
		m.chol.SolveUpper(p.cov)
		m.weightedGradient(gradSD, p.cov)
		for j, u := range p.u {
			gradSD[j] = ((k.Linear+2*k.Squares*u*u)*u - gradSD[j]) * m.scale / (sd * k.Scales[j])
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

// covariances fills m.point for x.
func (m *Model) covariances(x []float64) {
	n := m.Len()
	p := &m.point
	p.u = dense.Resize(p.u, len(x))
	p.squaresGrad = dense.Resize(p.squaresGrad, len(x))
	for _, s := range [...]*[]float64{&p.dot, &p.squares, &p.matern, &p.slope, &p.cov, &p.weights} {
		*s = dense.Resize(*s, n)
	}
	m.scalePoint(p.u, x)
	clear(p.dot)
	clear(p.squares)
	for j, u := range p.u {
		if u == 0 {
			continue
		}
		dense.Axpy(p.dot, u, m.u.Row(j))
		if m.kernel.Squares > 0 {
			dense.Axpy(p.squares, u*u, m.u2.Row(j))
		}
	}
	m.compare(p.pairs, dense.Dot(p.u, p.u))
}

// weightedGradient sets grad to the gradient in u of Σ c[a]·k(u, v_a), at the
// point last given to covariances.
func (m *Model) weightedGradient(grad, c []float64) {
	m.checkDim(grad)
	p, k := &m.point, &m.kernel
	weights, slope := p.weights[:len(c)], p.slope[:len(c)]
	linear, signal := k.Linear, 2*k.Signal
	for a, weight := range c {
		weights[a] = (linear - signal*slope[a]) * weight
	}
	clear(grad)
	dense.MulVec(grad, 1, m.u.Data, m.u.Stride, weights)
	clear(p.squaresGrad)
	if k.Squares > 0 {
		dense.MulVec(p.squaresGrad, 2*k.Squares, m.u2.Data, m.u2.Stride, c)
	}
	radial := signal * dense.Dot(slope, c)
	for j, u := range p.u {
		grad[j] += (radial + p.squaresGrad[j]) * u
	}
}
