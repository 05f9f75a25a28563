package opt

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/gp"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/internal/region"
)

// A warp turns Costly into the quantity that a process models.
type warp struct {
	*learner
	weight   float64 // of Cheap
	square   bool
	offset   float64
	least    float64 // the least base seen
	evidence float64
}

func (w *warp) base(e *entry) float64 { return e.Costly.Mean + w.weight*e.belief[Cheap] + w.offset }

func (w *warp) data(points []*entry, best *entry, noisyCheap bool) (data gp.Data, jacobian float64) {
	w.offset = 0
	low, high := math.Inf(1), math.Inf(-1)
	for _, e := range points {
		low, high = min(low, w.base(e)), max(high, w.base(e))
	}
	span := high - low
	if span == 0 {
		span = 1
	}
	if w.square && low < -1e-3*span {
		w.offset = span - low
	}
	w.least = max(low+w.offset, 1e-2*span)
	data = dataOf(points, Costly)
	data.Slack = make([]float64, len(points))
	for i, e := range points {
		base, slope := w.base(e), 1.0
		data.Y[i] = base
		if w.square {
			data.Y[i], slope = base*base, 2*max(base, w.least)
		}
		data.Noise[i] *= slope * slope
		gap := slope * (e.Costly.Mean - best.Costly.Mean)
		data.Slack[i] = gap * gap
		jacobian += math.Log(slope)
	}
	return data, jacobian
}

func (w *warp) invert(y float64) (base, slope float64) {
	if !w.square {
		return y, 1
	}
	if knee := w.least / 2; y < knee*knee {
		return knee + (y-knee*knee)/(2*knee), 1 / (2 * knee)
	}
	base = math.Sqrt(y)
	return base, 1 / (2 * base)
}

type costlyModel struct {
	*ledger
	*warp
	cheap     *cheapModel
	warps     []*warp
	spread    float64
	contested int
	scratch   []float64
}

func newCostlyModel(l *ledger) *costlyModel {
	m := &costlyModel{ledger: l, scratch: make([]float64, len(l.region.Lower))}
	prior := l.maternPrior()
	prior.Signal = tune("sig", 0.1)
	prior.Linear, prior.Squares, prior.Products, prior.Factor = tune("lin", 1), tune("sq", 1), tune("pr", 0.1), tune("fa", 0.01)
	prior.Slack = tune("slack", 1e-4)
	mask := int(tune("warps", 7))
	for i, w := range []warp{{}, {square: true}, {square: true, weight: 1}, {weight: 1}} {
		if (w.weight == 0 || l.uses(Cheap)) && mask>>i&1 == 1 {
			w.learner = newLearner(prior)
			m.warps = append(m.warps, &w)
		}
	}
	m.warp = m.warps[0]
	return m
}

func (m *costlyModel) update(cheap *cheapModel) error {
	m.cheap = cheap
	all := m.where(m.complete)
	best, _ := m.best()
	if !m.complete(best) {
		best = all[0]
	}
	points := m.window(all, best.X)
	m.spread = spread(points, Costly)
	count := len(all)
	if m.due(count) && float64(count) >= tune("contest", 1.4)*float64(m.contested) {
		m.contested = count
		for _, w := range m.warps {
			data, jacobian := w.data(points, best, cheap.noisy)
			if err := w.fit(data, count); err != nil {
				return err
			}
			w.evidence = w.LogEvidence() + jacobian
		}
		m.warp = slices.MaxFunc(m.warps, func(a, b *warp) int { return cmp.Compare(a.evidence, b.evidence) })
	} else {
		data, _ := m.data(points, best, cheap.noisy)
		if err := m.learner.update(data, count); err != nil {
			return err
		}
	}
	for _, e := range all {
		e.belief[Costly] = e.Costly.Mean
	}
	// Only a point within a few errors of the best could overtake it.
	for _, e := range points {
		if se := e.Costly.StdErr; se > 0 && (m.Goal == MaximizeWithCap || e.Costly.Mean-3*se < best.Costly.Mean+3*best.Costly.StdErr) {
			base, _ := m.invert(m.Mean(e.X, nil))
			e.belief[Costly] += min(max(base-m.base(e), -3*se), 3*se)
		}
	}
	for _, e := range m.window(m.where(func(e *entry) bool { return e.failed }), best.X) {
		if _, err := m.believe(e.X); err != nil {
			return err
		}
	}
	return nil
}

func (m *costlyModel) predict(x []float64) (mean, sd float64) {
	mean, sd = m.Predict(x, nil, nil)
	mean, slope := m.invert(mean)
	return mean, sd * slope
}

// bound returns the estimate of Costly lowered by optimism standard deviations.
func (m *costlyModel) bound(optimism float64) region.Func {
	return func(x, grad []float64) float64 {
		var y float64
		if optimism == 0 {
			y = m.Mean(x, grad)
		} else {
			mean, sd := m.Predict(x, grad, m.scratch)
			y = mean - optimism*sd
			dense.Axpy(grad, -optimism, m.scratch)
		}
		value, slope := m.invert(y)
		for j := range grad {
			grad[j] *= slope
		}
		if m.weight != 0 {
			value -= m.weight * m.cheap.mean(x, m.scratch)
			dense.Axpy(grad, -m.weight, m.scratch)
		}
		return value - m.offset
	}
}
