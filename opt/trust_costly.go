package opt

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/internal/region"
)

// This file is the trust region's model of Costly. Several candidates compete: Gaussian processes under changes of
// variables (trust_warp.go), and parametric shapes (trust_shape.go). A model selection fits them all, and keeps the one
// of greatest marginal likelihood, or evidence. Between selections, only that one is updated before each batch.

// selectionGrowth is the share by which the data grow between model selections, each of
// which costs a fit per warp.
const selectionGrowth = 0.3

// costlyModel is the candidates, and which of them is in use.
type costlyModel struct {
	region *region.Region
	data   *dataset
	capped bool // the goal limits Costly, so every value of it matters, and not only the least

	cheap      *cheapModel
	shaped     *shapedModel
	byShape    bool // shaped is in use, and not the warp
	warps      []*warp
	warp       *warp   // the best of them
	selectedAt int     // how many values there were at the last model selection
	omitted    *entry  // from the latest fit
	spread     float64 // of the values modelled
	gradCheap  []float64
}

func newCostlyModel(d *dataset, cheap *cheapModel) *costlyModel {
	warps := newWarps(d.region, d.config.uses(Cheap))
	return &costlyModel{
		region:    d.region,
		data:      d,
		capped:    d.config.Goal == MaximizeWithCap,
		cheap:     cheap,
		shaped:    newShapedModel(d.config, d.region.Center),
		warps:     warps,
		warp:      warps[0],
		gradCheap: make([]float64, d.region.Dim()),
	}
}

// trainingPoints returns the points that the models take, and how many there are in all.
func (m *costlyModel) trainingPoints(f focus) ([]*entry, int) {
	points := m.data.where(func(e *entry) bool { return m.data.complete(e) && e != f.omit })
	return window(m.region, points, f.center.X), len(points)
}

// update learns from the values so far. A point that failed is believed to be as predicted, which keeps steps away from it.
func (m *costlyModel) update(f focus) error {
	points, count := m.trainingPoints(f)
	m.spread = spread(points, Costly)
	if err := m.refit(points, count, f); err != nil {
		return err
	}
	m.denoise(points, f.center)
	for _, e := range m.data.failedNear(f.center.X) {
		if err := m.believe(e.X); err != nil {
			return err
		}
	}
	return nil
}

// refit selects a model if that is due, and otherwise updates the one in use.
func (m *costlyModel) refit(points []*entry, count int, f focus) error {
	if m.warp.process.due(count) && float64(count) >= (1+selectionGrowth)*float64(m.selectedAt) {
		m.selectedAt = count
		m.omitted = f.omit
		return m.selectModel(points, f.center)
	}
	if m.byShape {
		m.shaped.update(points)
		if m.shaped.chosen != nil {
			return nil
		}
	}
	return m.useWarp(f)
}

// useWarp puts the best warp in use, and brings it up to date.
func (m *costlyModel) useWarp(f focus) error {
	m.byShape = false
	points, count := m.trainingPoints(f)
	data, _ := m.warp.data(points, f.center)
	if f.omit != m.omitted {
		m.omitted = f.omit
		return m.warp.process.fit(data, count)
	}
	return m.warp.process.update(data, count)
}

// believe makes the model in use take x as evaluated, at its own prediction.
func (m *costlyModel) believe(x []float64) error {
	if !m.byShape {
		return m.warp.believe(x)
	}
	m.shaped.chosen.believe(x, m.shaped.noise)
	return nil
}

// selectModel fits every warp and shape, and chooses the one with the most evidence.
func (m *costlyModel) selectModel(points []*entry, center *entry) error {
	for _, w := range m.warps {
		data, jacobian := w.data(points, center)
		if err := w.process.fit(data, m.selectedAt); err != nil {
			return err
		}
		w.evidence = w.process.LogEvidence() + jacobian
	}
	m.warp = slices.MaxFunc(m.warps, func(a, b *warp) int { return cmp.Compare(a.evidence, b.evidence) })
	m.shaped.update(points)
	// Each fitted length scale overstates a warp's log evidence by about 1 (Akaike 1974).
	overstated := float64(min(len(points), m.region.Dim()))
	lead := m.shaped.logDensity - m.warp.evidence + overstated
	m.byShape = m.shaped.chosen != nil && lead > 0
	if lead < -decisiveEvidence && len(points) > m.region.Dim() {
		m.shaped.models = nil
	}
	return nil
}

// credibleErrors is how many standard errors the model may move a value by.
const credibleErrors = 3

// denoise takes posterior means in place of the noisy values that could be the
// best, since the least of many noisy values is the luckiest.
func (m *costlyModel) denoise(points []*entry, center *entry) {
	mean := func(e *entry) float64 { return m.warp.estimate(e.X, nil, 0) - m.warp.weight*e.estimate[Cheap] }
	if m.byShape {
		surface := m.shaped.chosen.mean()
		mean = func(e *entry) float64 { return math.Exp(surface(e.X, nil)) - e.estimate[Cheap] }
	}
	centerAtMost := center.Costly.Mean + credibleErrors*center.Costly.StdErr
	for _, e := range points {
		told := e.Costly.Mean
		reach := credibleErrors * e.Costly.StdErr
		couldBeBest := m.capped || told-reach < centerAtMost
		e.estimate[Costly] = told
		if reach > 0 && couldBeBest {
			e.estimate[Costly] = min(max(mean(e), told-reach), told+reach)
		}
	}
}

// sd returns the warp's posterior standard deviation of Costly at x.
func (m *costlyModel) sd(x []float64) float64 {
	return m.warp.estimate(x, nil, -1) - m.warp.estimate(x, nil, 0)
}

// bound returns the warp's estimate of Costly, lowered by optimism standard deviations.
func (m *costlyModel) bound(optimism float64) region.Func {
	return func(x, grad []float64) float64 {
		value := m.warp.estimate(x, grad, optimism)
		weight := m.warp.weight
		if weight == 0 {
			return value
		}
		gradCheap := m.gradCheap
		if grad == nil {
			gradCheap = nil
		}
		value -= weight * m.cheap.mean(x, gradCheap)
		dense.Axpy(grad, -weight, gradCheap)
		return value
	}
}

// fromDeviation turns a surface of log deviations, raised by shift, into one of Costly.
func (m *costlyModel) fromDeviation(surface region.Func, shift float64) region.Func {
	gradCheap := make([]float64, m.region.Dim())
	return func(x, grad []float64) float64 {
		deviation := math.Exp(surface(x, grad) + shift)
		cheap := m.cheap.mean(x, gradCheap)
		for j := range grad {
			grad[j] = deviation*grad[j] - gradCheap[j]
		}
		return deviation - cheap
	}
}
