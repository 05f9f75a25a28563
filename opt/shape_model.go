package opt

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/opt/internal/region"
)

// This file is a posterior over the log of the deviation: a shape, plus a Gaussian process for the residual that the shape
// misses. The shape is linearised at its most probable parameters (Laplace's approximation), so that each group of them
// adds a term to the process's kernel. Each term's standard deviation is then fitted to the evidence.
// A fit costs some dozens of factorisations of O(n³). It runs at each model selection, and before each batch while it is in use.

// shapeModel is that posterior.
type shapeModel struct {
	shape shape
	theta []float64
	sd    []float64 // of each term: the groups, and then the residual's
	prior []float64 // the centre of each sd's own prior
	unit  float64   // the square of a typical point's total size

	at       boundShape // the shape at theta
	points   []linearised
	noise    []float64 // the variance of each point's value
	offset   float64   // the first value, less the shape there
	cov      linalg.Matrix
	chol     linalg.Cholesky
	alpha    []float64
	evidence float64
}

// The centres of the priors on the residual's standard deviations. They are in the log of the deviation, so 0.08 is 8%.
const (
	constantSD = 1     // the deviation's scale is unknown
	linearSD   = 0.08  // real tails differ from normal ones by about this
	productSD  = 0.1   // as do sectors from one factor
	roughSD    = 0.003 // the kinks of a few thousand scenarios are small
	nuggetSD   = 1e-4  // values are close to exact, apart from their stated noise
)

const (
	// roughScale is the Matérn term's length, as a share of a point's total size.
	roughScale = 0.15
	// groupSpread and residualSpread are those of the lognormal prior on an sd. Less is known of the residual.
	groupSpread, residualSpread = 0.5, 1.2
	// A fit multiplies or divides each sd by sdFactor, up to sdMoves times. The next fit goes on from there.
	sdMoves, sdFactor = 4, 1.4
	// fitSteps bounds the Gauss-Newton steps of a fit, which starts from the last.
	fitSteps = 5
	// longestFitStep is the most that a parameter moves in one step, so that the linearisation holds.
	longestFitStep = 0.5
	// settledStep is a move so short that it ends the fit.
	settledStep = 0.003
)

// linearised is a point, with the shape's value and its gradient by the parameters.
type linearised struct {
	x, byTheta []float64
	value      float64
}

// The terms of the residual, in the order that they follow the groups.
const (
	constantTerm = iota
	linearTerm   // each variable's own skew and tail
	productTerm  // correlations beyond the shape's
	roughTerm    // Matérn, for the kinks of a finite sample
	nuggetTerm
	residualTerms
)

func newShapeModel(s shape, typical []float64) *shapeModel {
	size := dense.SumAbs(typical)
	m := &shapeModel{shape: s, unit: size * size}
	for _, g := range s.groups {
		m.theta = append(m.theta, make([]float64, g.size)...)
		m.prior = append(m.prior, g.sd)
	}
	residual := [residualTerms]float64{
		constantTerm: constantSD, linearTerm: linearSD, productTerm: productSD, roughTerm: roughSD, nuggetTerm: nuggetSD,
	}
	m.prior = append(m.prior, residual[:]...)
	m.sd = slices.Clone(m.prior)
	return m
}

// residual returns the part of a list by term that belongs to the residual.
func (m *shapeModel) residual(byTerm []float64) []float64 { return byTerm[len(m.shape.groups):] }

func (m *shapeModel) linearise(x []float64) linearised {
	p := linearised{x: x, byTheta: make([]float64, len(m.theta))}
	p.value = m.at(x, nil, p.byTheta)
	return p
}

// matern returns the Matérn-5/2 kernel at a squared distance, and its slope in that.
func (m *shapeModel) matern(squared float64) (k, slope float64) {
	scale := 1 / (m.unit * roughScale * roughScale)
	r := math.Sqrt(5 * scale * max(squared, 0))
	decay := math.Exp(-r)
	return (1 + r + r*r/3) * decay, -5.0 / 6 * (1 + r) * decay * scale
}

// terms sets k to the covariance of two points in each term, at an sd of 1.
func (m *shapeModel) terms(k []float64, a, b linearised) {
	from := 0
	for i, g := range m.shape.groups {
		k[i] = dense.Dot(a.byTheta[from:][:g.size], b.byTheta[from:][:g.size])
		from += g.size
	}
	dot := dense.Dot(a.x, b.x)
	residual := m.residual(k)
	residual[constantTerm] = 1
	residual[linearTerm] = dot / m.unit
	residual[productTerm] = dot * dot / (m.unit * m.unit)
	residual[roughTerm], _ = m.matern(dense.Dot(a.x, a.x) + dense.Dot(b.x, b.x) - 2*dot)
	residual[nuggetTerm] = 0 // it belongs to a value, not to a point
}

func (m *shapeModel) covariance(a, b linearised) (sum float64) {
	var room [16]float64 // for every term, on the stack
	k := room[:len(m.sd)]
	m.terms(k, a, b)
	for i, sd := range m.sd {
		sum += sd * sd * k[i]
	}
	return sum
}

// fit conditions on the logs y, with their noise variances, by Gauss-Newton steps from the last fit.
// It reports false if their covariance has no factor, and the next fit then starts from the prior.
func (m *shapeModel) fit(xs [][]float64, y, noise []float64) bool {
	m.noise = slices.Clip(noise)
	moved := math.Inf(1)
	for step := 0; ; step++ {
		target := m.lineariseAll(xs, y)
		kernels := m.termKernels()
		if step == 1 { // by when the linearisation has taken in the new values
			m.fitSDs(kernels, target)
		}
		if !finite(m.condition(kernels, target)) {
			clear(m.theta)
			return false
		}
		if step == fitSteps || step > 1 && moved < settledStep {
			return true
		}
		change := m.parameters(m.alpha)
		dense.Axpy(change, -1, m.theta)
		moved = dense.MaxAbs(change)
		dense.Axpy(m.theta, min(1, longestFitStep/moved), change)
	}
}

// lineariseAll linearises the shape at each point. It returns what the linear part and the residual must sum to there.
func (m *shapeModel) lineariseAll(xs [][]float64, y []float64) (target []float64) {
	m.at = m.shape.bind(m.theta)
	m.points = m.points[:0]
	for _, x := range xs {
		m.points = append(m.points, m.linearise(x))
	}
	m.offset = y[0] - m.points[0].value
	for i, p := range m.points {
		target = append(target, y[i]-m.offset-p.value+dense.Dot(p.byTheta, m.theta))
	}
	return target
}

// parameters returns those that go with weights on the points.
func (m *shapeModel) parameters(alpha []float64) []float64 {
	theta := make([]float64, len(m.theta))
	from := 0
	for i, g := range m.shape.groups {
		for a, p := range m.points {
			dense.Axpy(theta[from:][:g.size], m.sd[i]*m.sd[i]*alpha[a], p.byTheta[from:][:g.size])
		}
		from += g.size
	}
	return theta
}

// termKernels returns a row for each term, which holds the lower triangle of the points' covariance at an sd of 1.
func (m *shapeModel) termKernels() *linalg.Matrix {
	n := len(m.points)
	kernels := linalg.NewMatrix(len(m.sd), n*n)
	k := make([]float64, len(m.sd))
	for a := range n {
		for b := range a + 1 {
			m.terms(k, m.points[a], m.points[b])
			for i, v := range k {
				kernels.Row(i)[a*n+b] = v
			}
		}
		kernels.Row(len(m.shape.groups) + nuggetTerm)[a*n+a] = 1
	}
	return kernels
}

// condition solves for the targets at the current sds. It sets and returns the log
// evidence with their log prior, which is -Inf if the covariance has no factor.
func (m *shapeModel) condition(kernels *linalg.Matrix, target []float64) float64 {
	n := len(target)
	cov := &m.cov
	*cov = linalg.Matrix{Rows: n, Cols: n, Stride: n, Data: dense.Resize(cov.Data, n*n)}
	clear(cov.Data)
	for i, sd := range m.sd {
		dense.Axpy(cov.Data, sd*sd, kernels.Row(i))
	}
	for a, v := range m.noise {
		cov.Row(a)[a] += v
	}
	if err := m.chol.Factor(cov); err != nil {
		m.evidence = math.Inf(-1)
		return m.evidence
	}
	m.alpha = append(m.alpha[:0], target...)
	m.chol.Solve(m.alpha)
	m.evidence = m.logPrior() - (dense.Dot(target, m.alpha)+m.chol.LogDet())/2
	return m.evidence
}

// logPrior is the log density of the sds, up to a constant.
func (m *shapeModel) logPrior() (sum float64) {
	for i, sd := range m.sd {
		spread := groupSpread
		if i >= len(m.shape.groups) {
			spread = residualSpread
		}
		sum -= math.Pow(math.Log(sd/m.prior[i])/spread, 2) / 2
	}
	return sum
}

// fitSDs moves each sd in turn up, and then down, for as long as the evidence rises.
func (m *shapeModel) fitSDs(kernels *linalg.Matrix, target []float64) {
	best := m.condition(kernels, target)
	for i := range m.sd {
		if m.isOneNumber(i) {
			continue // which says nothing of its own spread
		}
		for _, factor := range []float64{sdFactor, 1 / sdFactor} {
			for range sdMoves {
				was := m.sd[i]
				m.sd[i] *= factor
				evidence := m.condition(kernels, target)
				if !(evidence > best) {
					m.sd[i] = was
					break
				}
				best = evidence
			}
		}
	}
}

// isOneNumber reports whether a term has a single parameter.
func (m *shapeModel) isOneNumber(term int) bool {
	groups := m.shape.groups
	if term < len(groups) {
		return groups[term].size == 1
	}
	return term == len(groups)+constantTerm
}

// surface returns the log deviation that goes with parameters and weights on the points.
func (m *shapeModel) surface(theta, alpha []float64) region.Func {
	at := m.shape.bind(theta)
	norms := make([]float64, len(m.points))
	for a, p := range m.points {
		norms[a] = dense.Dot(p.x, p.x)
	}
	sd := m.residual(m.sd)
	constant := sd[constantTerm] * sd[constantTerm]
	linear := sd[linearTerm] * sd[linearTerm] / m.unit
	product := math.Pow(sd[productTerm]/m.unit, 2)
	rough := sd[roughTerm] * sd[roughTerm]
	return func(x, grad []float64) float64 {
		value := m.offset + at(x, grad, nil)
		norm := dense.Dot(x, x)
		alongX := 0.0 // the multiple of x in the gradient
		for a, p := range m.points {
			dot := dense.Dot(x, p.x)
			k, slope := m.matern(norm + norms[a] - 2*dot)
			value += alpha[a] * (constant + (linear+product*dot)*dot + rough*k)
			if grad != nil {
				alongX += 2 * alpha[a] * rough * slope
				dense.Axpy(grad, alpha[a]*(linear+2*product*dot-2*rough*slope), p.x)
			}
		}
		if grad != nil {
			dense.Axpy(grad, alongX, x)
		}
		return value
	}
}

func (m *shapeModel) mean() region.Func { return m.surface(m.theta, m.alpha) }

// draw returns a surface drawn from the posterior, with its distance from the mean scaled by spread. By Matheron's rule, that
// is a draw from the prior, corrected to agree with the data. Of the residual it draws only the linear term.
func (m *shapeModel) draw(rng *rand.Rand, spread float64) region.Func {
	var theta []float64
	for i, g := range m.shape.groups {
		for range g.size {
			theta = append(theta, spread*m.sd[i]*rng.NormFloat64())
		}
	}
	slopes := make([]float64, len(m.points[0].x))
	for j := range slopes {
		slopes[j] = spread * m.residual(m.sd)[linearTerm] / math.Sqrt(m.unit) * rng.NormFloat64()
	}
	alpha := make([]float64, len(m.points))
	for a, p := range m.points {
		noise := spread * math.Sqrt(m.noise[a]) * rng.NormFloat64()
		alpha[a] = -dense.Dot(p.byTheta, theta) - dense.Dot(p.x, slopes) + noise
	}
	m.chol.Solve(alpha)
	dense.Axpy(theta, 1, m.parameters(alpha))
	dense.Axpy(theta, 1, m.theta)
	dense.Axpy(alpha, 1, m.alpha)
	surface := m.surface(theta, alpha)
	return func(x, grad []float64) float64 {
		value := surface(x, grad) + dense.Dot(slopes, x)
		dense.Axpy(grad, 1, slopes[:len(grad)])
		return value
	}
}

// located is a point with what the data explain of its variance.
type located struct {
	point     linearised
	explained []float64
}

func (m *shapeModel) locate(x []float64) located {
	p := located{m.linearise(x), make([]float64, len(m.points))}
	for a, q := range m.points {
		p.explained[a] = m.covariance(p.point, q)
	}
	m.chol.SolveLower(p.explained)
	return p
}

// posterior returns the covariance of two points.
func (m *shapeModel) posterior(a, b located) float64 {
	return m.covariance(a.point, b.point) - dense.Dot(a.explained, b.explained)
}

func (m *shapeModel) nugget() float64 { return math.Pow(m.residual(m.sd)[nuggetTerm], 2) }

// believe makes the model take x as evaluated, at its own prediction.
func (m *shapeModel) believe(x []float64, noise float64) {
	p := m.linearise(x)
	noise += m.nugget()
	var row []float64
	for _, q := range m.points {
		row = append(row, m.covariance(p, q))
	}
	row = append(row, m.covariance(p, p)+noise)
	if err := m.chol.Extend(row); err != nil {
		return // x all but repeats a point, so the model is sure of it already
	}
	m.points = append(m.points, p)
	m.alpha = append(m.alpha, 0)
	m.noise = append(m.noise, noise)
}
