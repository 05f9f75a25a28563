package gp

import (
	"math"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
)

// This file fits a kernel's hyperparameters: it maximises their posterior density by L-BFGS, with exact gradients of the
// marginal likelihood (Rasmussen and Williams, section 5.4). A step costs O(n³ + n²d). It runs only in Model.Fit.

// Standard deviations of the normal priors on the logs of the hyperparameters.
const (
	// The length scales share a factor, about which the data say much, and
	// differ from it one by one, about which a few points per input say little.
	sharedScaleSpread = 1.5
	ownScaleSpread    = 0.7
	// A term that the data do not need can fade by many orders of magnitude.
	varianceSpread = 4.0
)

// Fit sets m to the posterior given data, with the kernel of greatest
// posterior density: the marginal likelihood times log-normal priors centred on
// prior. It takes at most steps quasi-Newton steps, of O(n³ + n²d) each, from
// start, which is prior itself or an earlier fit to it.
func (m *Model) Fit(prior, start Kernel, data Data, steps int) error {
	if len(prior.Scales) != len(start.Scales) {
		panic("gp: the prior and the start differ in their number of inputs")
	}
	if err := m.load(start, data); err != nil {
		return err
	}
	f := fitter{model: m, center: pack(&prior)}
	theta := pack(&start)
	if len(theta) != len(f.center) {
		panic("gp: the prior and the start differ in their terms")
	}
	minimize(f.cost, theta, steps)
	unpack(&m.kernel, theta)
	return m.factor()
}

// pack returns the logs of the length scales, then of the variances in use.
func pack(k *Kernel) []float64 {
	theta := make([]float64, 0, len(k.Scales)+termCount)
	for _, s := range k.Scales {
		theta = append(theta, math.Log(s))
	}
	for _, v := range k.variances() {
		if *v > 0 {
			theta = append(theta, math.Log(*v))
		}
	}
	return theta
}

// unpack is the inverse of pack.
func unpack(k *Kernel, theta []float64) {
	for j := range k.Scales {
		k.Scales[j] = math.Exp(theta[j])
	}
	theta = theta[len(k.Scales):]
	for _, v := range k.variances() {
		if *v > 0 {
			*v = math.Exp(theta[0])
			theta = theta[1:]
		}
	}
}

// fitter evaluates the negative log posterior of the hyperparameters.
type fitter struct {
	model  *Model
	center []float64

	w, cross, product linalg.Matrix
	radial            []float64
}

// cost returns the negative log posterior at theta, up to a constant, and its
// gradient. It is infinite where the covariance has no factor.
func (f *fitter) cost(theta, grad []float64) float64 {
	m := f.model
	unpack(&m.kernel, theta)
	if err := m.factor(); err != nil {
		return math.Inf(1)
	}
	f.evidenceGradient(grad)
	return f.addPrior(theta, grad) - m.LogEvidence()
}

// addPrior adds the gradient of the negative log prior to grad and returns its value.
func (f *fitter) addPrior(theta, grad []float64) float64 {
	dim := len(f.model.kernel.Scales)
	shared := 0.0
	for j := range dim {
		shared += (theta[j] - f.center[j]) / float64(dim)
	}
	cost := shared * shared / (2 * sharedScaleSpread * sharedScaleSpread)
	for j := range theta {
		offset, spread := theta[j]-f.center[j], varianceSpread
		if j < dim {
			offset, spread = offset-shared, ownScaleSpread
			grad[j] += shared / (sharedScaleSpread * sharedScaleSpread * float64(dim))
		}
		cost += offset * offset / (2 * spread * spread)
		grad[j] += offset / (spread * spread)
	}
	return cost
}

// evidenceGradient sets grad to the gradient of the negative log evidence,
// -Σ W∘∂K/2 with W = ααᵀ - K⁻¹. Since ∂uⱼ/∂log ℓⱼ = -uⱼ, every term of ∂K is a
// product of entries of u, and the sums over pairs of points for all the length
// scales together are two matrix products.
func (f *fitter) evidenceGradient(grad []float64) {
	m := f.model
	k, g := &m.kernel, &m.gram
	dim := len(k.Scales)
	terms := f.weighPairs()
	reshape(&f.product, m.Len(), dim)
	multiply(&f.product, &f.cross, &g.points)
	clear(grad)
	for a := range m.Len() {
		product := f.product.Row(a)
		for j, u := range g.points.Row(a) {
			grad[j] += u * (product[j] + f.radial[a]*u)
		}
	}
	if k.Squares > 0 {
		multiply(&f.product, &f.w, &g.points2)
		for a := range m.Len() {
			product := f.product.Row(a)
			for j, u2 := range g.points2.Row(a) {
				grad[j] += 2 * k.Squares * u2 * product[j]
			}
		}
	}
	next := dim
	for t, v := range k.variances() {
		if *v > 0 {
			grad[next] = -*v * terms[t] / 2
			next++
		}
	}
}

// weighPairs returns Σ W∘∂K/∂variance for each term. For the length scales, it
// leaves f.w = W and f.cross = W∘∂K/∂(u·v) folded onto their lower triangles, and
// in f.radial the row sums of 2W∘∂K/∂|u - v|².
func (f *fitter) weighPairs() (terms [termCount]float64) {
	m := f.model
	n := m.Len()
	k, g := &m.kernel, &m.gram
	reshape(&f.w, n, n)
	reshape(&f.cross, n, n)
	clear(f.cross.Data)
	f.radial = dense.Resize(f.radial, n)
	clear(f.radial)
	m.chol.Inverse(&f.w)
	for a := range n {
		clear(f.w.Row(a)[a+1:])
		row := func(part *linalg.Matrix) []float64 { return part.Row(a)[:a+1] }
		w := row(&f.w)
		cross := row(&f.cross)
		slope := row(&g.slope)
		alpha := m.alpha[:a+1]
		w[a] = (w[a] + alpha[a]*alpha[a]) / 2 // the loop doubles the diagonal with the rest
		twice := 2 * alpha[a]
		signal, linear := k.Signal, k.Linear
		radial := f.radial[:a+1]
		for b := range w {
			weight := twice*alpha[b] - 2*w[b]
			r := signal * slope[b] * weight
			radial[b] += r
			w[b] = weight
			cross[b] = linear*weight - 2*r
		}
		radial[a] += signal * dense.Dot(w, slope)

		terms[signalTerm] += dense.Dot(w, row(&g.matern))
		terms[linearTerm] += dense.Dot(w, row(&g.dot))
		if k.Squares > 0 {
			terms[squaresTerm] += dense.Dot(w, row(&g.squares))
		}
		terms[nuggetTerm] += w[a]
		terms[statedTerm] += w[a] * m.noise[a]
		terms[slackTerm] += w[a] * m.slack[a]
	}
	return terms
}
