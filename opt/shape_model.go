package opt

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/opt/internal/region"
)

// shapeModel is a posterior over the log of the deviation: a shape, plus a Gaussian process for what that
// misses. The shape is linearised at its most probable parameters (Laplace's approximation), so that each
// group of them adds a term to the process's kernel. Each term's size is fitted to the evidence.
type shapeModel struct {
	shape
	theta []float64
	sd    []float64 // of each term: the groups, and then the residual's
	prior []float64 // the centre of each sd's own prior
	unit  float64   // the square of a typical point's total size

	at       func(x, byX, byTheta []float64) float64 // the shape at theta
	points   []linearised
	noise    []float64 // the variance of each point's value
	level    float64   // the first value, less the shape there
	chol     linalg.Cholesky
	alpha    []float64
	evidence float64
}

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

const (
	roughScale = 0.15 // the Matérn term's length, as a share of a point's total size
	// Each sd has a lognormal prior, of this spread for a group and for the residual. A fit moves it by up to sdMoves factors of sdFactor.
	groupSpread, residualSpread = 0.5, 1.2
	sdMoves, sdFactor           = 4, 1.4
	// A fit takes up to fitSteps, each cut to longestFitStep in any parameter. It ends at one under settledStep.
	fitSteps, longestFitStep, settledStep = 5, 0.5, 0.003
)

func newShapeModel(s shape, typical []float64) *shapeModel {
	m := &shapeModel{shape: s, unit: dense.SumAbs(typical) * dense.SumAbs(typical)}
	for _, g := range s.groups {
		m.theta, m.prior = append(m.theta, make([]float64, g.size)...), append(m.prior, g.sd)
	}
	m.prior = append(m.prior, []float64{constantTerm: 1, linearTerm: 0.08, productTerm: 0.1, roughTerm: 0.003, nuggetTerm: 1e-4}...)
	m.sd = slices.Clone(m.prior)
	return m
}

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
	for i, g := range m.groups {
		k[i], from = dense.Dot(a.byTheta[from:][:g.size], b.byTheta[from:][:g.size]), from+g.size
	}
	k, dot := k[len(m.groups):], dense.Dot(a.x, b.x)
	k[constantTerm], k[linearTerm], k[productTerm], k[nuggetTerm] = 1, dot/m.unit, dot*dot/(m.unit*m.unit), 0
	k[roughTerm], _ = m.matern(dense.Dot(a.x, a.x) + dense.Dot(b.x, b.x) - 2*dot)
}

func (m *shapeModel) covariance(a, b linearised) (sum float64) {
	var room [16]float64
	k := room[:len(m.sd)]
	m.terms(k, a, b)
	for i, sd := range m.sd {
		sum += sd * sd * k[i]
	}
	return sum
}

// fit conditions on the logs y, with their noise variances, by Gauss-Newton steps from the last fit. It reports whether it could.
func (m *shapeModel) fit(xs [][]float64, y, noise []float64) bool {
	for step, moved := 0, math.Inf(1); ; step++ {
		m.at, m.points, m.noise = m.bind(m.theta), m.points[:0], slices.Clip(noise)
		for _, x := range xs {
			m.points = append(m.points, m.linearise(x))
		}
		m.level = y[0] - m.points[0].value
		target := make([]float64, len(y)) // what the linearised shape and the residual must sum to
		for i, p := range m.points {
			target[i] = y[i] - m.level - p.value + dense.Dot(p.byTheta, m.theta)
		}
		if !m.condition(target, noise, step == 1) {
			clear(m.theta)
			return false
		} else if step == fitSteps || step > 1 && moved < settledStep {
			return true
		}
		change := m.parameters(m.alpha)
		dense.Axpy(change, -1, m.theta)
		moved = dense.MaxAbs(change)
		dense.Axpy(m.theta, min(1, longestFitStep/moved), change)
	}
}

// parameters returns those that go with weights on the points.
func (m *shapeModel) parameters(alpha []float64) []float64 {
	theta, from := make([]float64, len(m.theta)), 0
	for i, g := range m.groups {
		for a, p := range m.points {
			dense.Axpy(theta[from:][:g.size], m.sd[i]*m.sd[i]*alpha[a], p.byTheta[from:][:g.size])
		}
		from += g.size
	}
	return theta
}

// condition solves for the targets, and if asked first moves each sd a step toward more evidence.
func (m *shapeModel) condition(target, noise []float64, learn bool) bool {
	n, terms := len(target), len(m.sd)
	parts, k, cov := linalg.NewMatrix(terms, n*n), make([]float64, terms), linalg.NewMatrix(n, n)
	for a := range n {
		for b := range a + 1 {
			m.terms(k, m.points[a], m.points[b])
			for i, v := range k {
				parts.Row(i)[a*n+b] = v
			}
		}
		parts.Row(terms - residualTerms + nuggetTerm)[a*n+a] = 1
	}
	solve := func() float64 {
		clear(cov.Data)
		belief := 0.0
		for i, sd := range m.sd {
			dense.Axpy(cov.Data, sd*sd, parts.Row(i))
			spread := groupSpread
			if i >= len(m.groups) {
				spread = residualSpread
			}
			belief -= math.Pow(math.Log(sd/m.prior[i])/spread, 2) / 2
		}
		for a, v := range noise {
			cov.Row(a)[a] += v
		}
		if m.evidence = math.Inf(-1); m.chol.Factor(cov) == nil {
			m.alpha = append(m.alpha[:0], target...)
			m.chol.Solve(m.alpha)
			m.evidence = belief - (dense.Dot(target, m.alpha)+m.chol.LogDet())/2
		}
		return m.evidence
	}
	for i, best := 0, solve(); i < terms && learn; i++ {
		if i < len(m.groups) && m.groups[i].size == 1 || i == len(m.groups)+constantTerm {
			continue // one number says nothing of its own spread
		}
		for _, factor := range []float64{sdFactor, 1 / sdFactor} {
			for range sdMoves {
				was := m.sd[i]
				if m.sd[i] *= factor; !(solve() > best) {
					m.sd[i] = was
					break
				}
				best = m.evidence
			}
		}
	}
	return !learn && finite(m.evidence) || finite(solve())
}

// surface returns the log deviation that goes with parameters and weights on the points.
func (m *shapeModel) surface(theta, alpha []float64) region.Func {
	at, sd, norms := m.bind(theta), m.sd[len(m.groups):], make([]float64, len(m.points))
	for a, p := range m.points {
		norms[a] = dense.Dot(p.x, p.x)
	}
	constant, linear, product, rough := sd[constantTerm]*sd[constantTerm], sd[linearTerm]*sd[linearTerm]/m.unit, math.Pow(sd[productTerm]/m.unit, 2), sd[roughTerm]*sd[roughTerm]
	return func(x, grad []float64) float64 {
		value, norm, along := m.level+at(x, grad, nil), dense.Dot(x, x), 0.0
		for a, p := range m.points {
			dot := dense.Dot(x, p.x)
			k, slope := m.matern(norm + norms[a] - 2*dot)
			value += alpha[a] * (constant + (linear+product*dot)*dot + rough*k)
			if along += 2 * alpha[a] * rough * slope; grad != nil {
				dense.Axpy(grad, alpha[a]*(linear+2*product*dot-2*rough*slope), p.x)
			}
		}
		if grad != nil {
			dense.Axpy(grad, along, x)
		}
		return value
	}
}

func (m *shapeModel) mean() region.Func { return m.surface(m.theta, m.alpha) }

// draw returns a surface drawn from the posterior, by Matheron's rule, with its distance from the mean scaled by spread.
// Of the residual it draws only the linear term.
func (m *shapeModel) draw(rng *rand.Rand, spread float64) region.Func {
	var theta []float64
	for i, g := range m.groups {
		for range g.size {
			theta = append(theta, spread*m.sd[i]*rng.NormFloat64())
		}
	}
	tilt, alpha := make([]float64, len(m.points[0].x)), make([]float64, len(m.points))
	for j := range tilt {
		tilt[j] = spread * m.sd[len(m.groups)+linearTerm] / math.Sqrt(m.unit) * rng.NormFloat64()
	}
	for a, p := range m.points {
		alpha[a] = -dense.Dot(p.byTheta, theta) - dense.Dot(p.x, tilt) + spread*math.Sqrt(m.noise[a])*rng.NormFloat64()
	}
	m.chol.Solve(alpha)
	dense.Axpy(theta, 1, m.parameters(alpha))
	dense.Axpy(theta, 1, m.theta)
	dense.Axpy(alpha, 1, m.alpha)
	surface := m.surface(theta, alpha)
	return func(x, grad []float64) float64 {
		value := surface(x, grad) + dense.Dot(tilt, x)
		dense.Axpy(grad, 1, tilt[:len(grad)])
		return value
	}
}

// located is a point with what the data explain of its variance.
type located struct {
	linearised
	explained []float64
}

func (m *shapeModel) locate(x []float64) located {
	p := located{m.linearise(x), make([]float64, len(m.points))}
	for a, q := range m.points {
		p.explained[a] = m.covariance(p.linearised, q)
	}
	m.chol.SolveLower(p.explained)
	return p
}

// posterior returns the covariance of two points.
func (m *shapeModel) posterior(a, b located) float64 {
	return m.covariance(a.linearised, b.linearised) - dense.Dot(a.explained, b.explained)
}

func (m *shapeModel) nugget() float64 { return math.Pow(m.sd[len(m.groups)+nuggetTerm], 2) }

// expect makes the model believe that x has been evaluated, and came out at its mean.
func (m *shapeModel) expect(x []float64, noise float64) {
	p := m.linearise(x)
	var row []float64
	for _, q := range m.points {
		row = append(row, m.covariance(p, q))
	}
	if noise += m.nugget(); m.chol.Extend(append(row, m.covariance(p, p)+noise)) == nil {
		m.points, m.alpha, m.noise = append(m.points, p), append(m.alpha, 0), append(m.noise, noise)
	}
}
