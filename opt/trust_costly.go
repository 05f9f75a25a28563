package opt

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/internal/region"
)

// selectionGrowth is the share by which the data grow between model selections, each of
// which costs a fit per warp.
const selectionGrowth = 0.3

// costlyModel is the trust region's model of Costly: the warp or shape that had the most
// evidence at the last model selection.
type costlyModel struct {
	*dataset
	cheap      *cheapModel
	shaped     *shapedModel
	byShape    bool // it is in use, and not the warp
	warps      []*warp
	chosen     *warp
	selectedAt int     // how many values there were at the last model selection
	omitted    *entry  // from the latest update
	spread     float64 // of the values modelled
	gradCheap  []float64
}

func newCostlyModel(l *dataset, cheap *cheapModel) *costlyModel {
	warps := newWarps(l)
	return &costlyModel{dataset: l, cheap: cheap, shaped: newShapedModel(l, cheap), warps: warps, chosen: warps[0], gradCheap: make([]float64, len(l.region.Lower))}
}

// learnFrom returns the points that the models take, and how many there are in all.
func (m *costlyModel) learnFrom(f focus) ([]*entry, int) {
	points := m.where(func(e *entry) bool { return m.complete(e) && e != f.omit })
	return m.window(points, f.center.X), len(points)
}

func (m *costlyModel) update(f focus) (err error) {
	points, count := m.learnFrom(f)
	m.spread = spread(points, Costly)
	selecting := m.chosen.due(count) && float64(count) >= (1+selectionGrowth)*float64(m.selectedAt)
	if selecting {
		m.selectedAt, m.omitted = count, f.omit
		err = m.selectModel(points, f.center)
	} else if m.byShape {
		m.shaped.update(points)
		m.byShape = m.shaped.chosen != nil
	}
	if !m.byShape && !selecting {
		err = m.updateWarp(f)
	}
	if err != nil {
		return err
	}
	m.judge(points, f.center)
	for _, e := range m.failedNear(f.center.X) {
		if err := m.expect(e.X); err != nil {
			return err
		}
	}
	return nil
}

func (m *costlyModel) updateWarp(f focus) error {
	points, count := m.learnFrom(f)
	data, _ := m.chosen.data(points, f.center)
	if f.omit != m.omitted {
		m.omitted = f.omit
		return m.chosen.fit(data, count)
	}
	return m.chosen.update(data, count)
}

// expect makes the model in use believe that x has been evaluated.
func (m *costlyModel) expect(x []float64) error {
	if !m.byShape {
		return m.chosen.expect(x)
	}
	m.shaped.chosen.expect(x, m.shaped.noise)
	return nil
}

// selectModel fits every warp and shape, and chooses the one with the most evidence.
func (m *costlyModel) selectModel(points []*entry, center *entry) error {
	for _, w := range m.warps {
		data, jacobian := w.data(points, center)
		if err := w.fit(data, m.selectedAt); err != nil {
			return err
		}
		w.evidence = w.LogEvidence() + jacobian
	}
	m.chosen = slices.MaxFunc(m.warps, func(a, b *warp) int { return cmp.Compare(a.evidence, b.evidence) })
	// A warp's evidence is flattered by its fitted length scales, by about 1 each (Akaike 1974).
	m.shaped.update(points)
	lead := m.shaped.logDensity - m.chosen.evidence + float64(min(len(points), len(center.X)))
	if m.byShape = m.shaped.chosen != nil && lead > 0; lead < -hopeless && len(points) > len(center.X) {
		m.shaped.models = nil
	}
	return nil
}

// credibleErrors is how many standard errors the model may move a value by.
const credibleErrors = 3

// judge takes posterior means in place of the noisy values that could be the
// best, since the least of many noisy values is the luckiest.
func (m *costlyModel) judge(points []*entry, center *entry) {
	mean := func(e *entry) float64 { return m.chosen.estimate(e.X, nil, 0) - m.chosen.weight*e.estimate[Cheap] }
	if m.byShape {
		surface := m.shaped.chosen.mean()
		mean = func(e *entry) float64 { return math.Exp(surface(e.X, nil)) - e.estimate[Cheap] }
	}
	rival := center.Costly.Mean + credibleErrors*center.Costly.StdErr
	for _, e := range points {
		told, reach := e.Costly.Mean, credibleErrors*e.Costly.StdErr
		e.estimate[Costly] = told
		if reach > 0 && (m.Goal == MaximizeWithCap || told-reach < rival) {
			e.estimate[Costly] = min(max(mean(e), told-reach), told+reach)
		}
	}
}

// deviation returns the posterior standard deviation of Costly at x.
func (m *costlyModel) deviation(x []float64) float64 {
	return m.chosen.estimate(x, nil, -1) - m.chosen.estimate(x, nil, 0)
}

// bound returns the estimate of Costly lowered by optimism standard deviations.
func (m *costlyModel) bound(optimism float64) region.Func {
	return func(x, grad []float64) float64 {
		value := m.chosen.estimate(x, grad, optimism)
		if weight := m.chosen.weight; weight != 0 {
			gradCheap := m.gradCheap
			if grad == nil {
				gradCheap = nil
			}
			value -= weight * m.cheap.mean(x, gradCheap)
			dense.Axpy(grad, -weight, gradCheap)
		}
		return value
	}
}
