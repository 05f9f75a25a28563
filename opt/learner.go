package opt

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/gp"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// The schedule of fits. Hyperparameters drift slowly once there are data, so
// each fit starts from the last and waits until the data have grown by a share.
const (
	refitGrowth   = 0.1
	firstFitSteps = 30
	refitSteps    = 12
)

// A model learns from at most windowBase + windowPerInput·d points, so that a
// step costs the same however long the search. Most are the nearest to the best
// point. The first ones keep the lie of the whole space in view, and the latest
// keep a step that went wrong from being taken again.
const (
	windowBase, windowPerInput = 120, 3
	firstShare, latestShare    = 0.15, 0.25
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
	if m.Condition(m.kernel, data) != nil {
		return m.Condition(m.prior, data)
	}
	return nil
}

func (m *learner) fit(data gp.Data, count int) error {
	steps := refitSteps
	if m.fitted == 0 {
		steps = firstFitSteps
	}
	m.fitted = count
	if m.Fit(m.prior, m.kernel, data, steps) != nil {
		m.kernel = m.prior // its noise is ample for any points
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
func (l *dataset) maternPrior() gp.Kernel {
	r := l.region
	k := gp.Kernel{Signal: 1, Nugget: priorNugget, Stated: 1}
	for j, w := range r.Width {
		k.Scales = append(k.Scales, priorScale*r.Spacing*w)
		k.Origin = append(k.Origin, min(max(0, r.Lower[j]), r.Upper[j]))
	}
	return k
}

// window returns as many of points as a model takes, favouring those near center.
func (l *dataset) window(points []*entry, center []float64) []*entry {
	size := windowBase + windowPerInput*len(center)
	if len(points) <= size {
		return points
	}
	type ranked struct {
		*entry
		distance float64
	}
	order := make([]ranked, len(points))
	for i, e := range points {
		order[i].entry = e
		if float64(i) >= firstShare*float64(size) && float64(len(points)-i) > latestShare*float64(size) {
			order[i].distance = l.region.Distance(e.X, center)
		}
	}
	slices.SortStableFunc(order, func(a, b ranked) int { return cmp.Compare(a.distance, b.distance) })
	nearest := make([]*entry, size)
	for i := range nearest {
		nearest[i] = order[i].entry
	}
	return nearest
}

// failedNear returns a window of the points where a request failed.
func (l *dataset) failedNear(center []float64) []*entry {
	return l.window(l.where(func(e *entry) bool { return e.failed }), center)
}

// dataOf returns the values of one kind at points as a training set.
func dataOf(points []*entry, k Kind) gp.Data {
	n := len(points)
	data := gp.Data{X: make([][]float64, n), Y: make([]float64, n), Noise: make([]float64, n)}
	for i, e := range points {
		v := e.value(k)
		data.X[i], data.Y[i], data.Noise[i] = e.X, v.Mean, v.StdErr*v.StdErr
	}
	return data
}

// spread returns the range of the values of one kind at points. If they are all
// alike it returns their size, or 1 for zeros.
func spread(points []*entry, k Kind) float64 {
	low, high := math.Inf(1), math.Inf(-1)
	for _, e := range points {
		low, high = min(low, e.value(k).Mean), max(high, e.value(k).Mean)
	}
	return cmp.Or(high-low, math.Abs(high), 1)
}
