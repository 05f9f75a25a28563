package opt

import (
	"cmp"
	"math"

	"github.com/cvarbo/cvarbo/gp"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/internal/region"
)

// This file keeps a Gaussian process up to date as values arrive. Conditioning costs O(n³) and is done for every
// proposal. A fit of the kernel costs that for each of its steps, and is done only when the data have grown by a share.

const (
	// refitGrowth is that share. Hyperparameters drift slowly once there are data.
	refitGrowth = 0.1
	// firstFitSteps is the length of the first fit, which starts from the prior.
	firstFitSteps = 30
	// refitSteps is the length of a later one, which starts from the last.
	refitSteps = 12
)

// learner keeps a Gaussian process up to date with a growing set of points.
type learner struct {
	gp.Model
	prior  gp.Kernel
	kernel gp.Kernel // the latest fit
	fixed  bool      // the kernel is never fitted
	fitted int       // how many values there were at the latest fit
}

func newLearner(prior gp.Kernel) *learner { return &learner{prior: prior, kernel: prior} }

// due reports whether it is time to fit, now that there are count values in all.
func (m *learner) due(count int) bool {
	return !m.fixed && float64(count) >= float64(m.fitted)*(1+refitGrowth)
}

// update conditions on data, which is drawn from count values in all, and first
// fits the kernel if that is due.
func (m *learner) update(data gp.Data, count int) error {
	if m.due(count) {
		return m.fit(data, count)
	}
	if err := m.Condition(m.kernel, data); err != nil {
		return m.Condition(m.prior, data) // its noise is ample for any points, and any other fault recurs
	}
	return nil
}

func (m *learner) fit(data gp.Data, count int) error {
	steps := refitSteps
	if m.fitted == 0 {
		steps = firstFitSteps
	}
	m.fitted = count
	if err := m.Fit(m.prior, m.kernel, data, steps); err != nil {
		m.kernel = m.prior // as in update
		return m.Condition(m.prior, data)
	}
	m.kernel = m.Kernel()
	return nil
}

// believe adds x as if its value had come out at the posterior mean: the kriging
// believer rule (Ginsbourger, Le Riche and Carraro 2010). It returns that mean.
func (m *learner) believe(x []float64) (float64, error) {
	mean := m.Mean(x, nil)
	return mean, m.Add(x, mean, 0)
}

// lowerBound returns the posterior mean less optimism standard deviations, and
// its gradient unless grad is nil. It overwrites scratch, which is as long as x.
func (m *learner) lowerBound(x, grad, scratch []float64, optimism float64) float64 {
	if optimism == 0 {
		return m.Mean(x, grad)
	}
	if grad == nil {
		scratch = nil
	}
	mean, sd := m.Predict(x, grad, scratch)
	dense.Axpy(grad, -optimism, scratch)
	return mean - optimism*sd
}

// Centres of the priors on a kernel, relative to the variance of the outputs.
const (
	priorNugget = 1e-6 // values are close to exact, apart from their stated noise
	// priorScale is the length scale in multiples of the typical distance between
	// two random points, which is near 0.3 widths on a 20-simplex.
	priorScale = 1.5
)

// maternPrior returns the prior of a kernel with no trend.
func maternPrior(r *region.Region) gp.Kernel {
	k := gp.Kernel{Signal: 1, Nugget: priorNugget, Stated: 1}
	for j, w := range r.Width {
		k.Scales = append(k.Scales, priorScale*r.Spacing*w)
		k.Origin = append(k.Origin, min(max(0, r.Lower[j]), r.Upper[j]))
	}

	return k
}

// dataOf returns the values of one kind at points as a training set.
func dataOf(points []*entry, k Kind) gp.Data {
	n := len(points)
	data := gp.Data{X: make([][]float64, n), Y: make([]float64, n), Noise: make([]float64, n)}
	for i, e := range points {
		v := e.value(k)
		data.X[i] = e.X
		data.Y[i] = v.Mean
		data.Noise[i] = v.StdErr * v.StdErr
	}
	return data
}

// spread returns the range of the values of one kind at points. If they are all
// alike it returns their size, or 1 for zeros.
func spread(points []*entry, k Kind) float64 {
	low, high := math.Inf(1), math.Inf(-1)
	for _, e := range points {
		v := e.value(k).Mean
		low, high = min(low, v), max(high, v)
	}
	return cmp.Or(high-low, math.Abs(high), 1)
}
