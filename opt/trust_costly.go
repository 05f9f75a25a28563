package opt

import (
	"cmp"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/internal/region"
)

// contestGrowth is the share by which the data grow between contests, each of
// which costs a fit per warp.
const contestGrowth = 0.3

// costlyModel is the trust region's model of Costly: the warp that had the most
// evidence at the last contest.
type costlyModel struct {
	*ledger
	cheap     *cheapModel
	warps     []*warp
	leader    *warp
	contested int     // how many values there were at the last contest
	omitted   *entry  // from the latest update
	spread    float64 // of the values modelled
	gradCheap []float64
}

func newCostlyModel(l *ledger, cheap *cheapModel) *costlyModel {
	warps := newWarps(l)
	return &costlyModel{ledger: l, cheap: cheap, warps: warps, leader: warps[0], gradCheap: make([]float64, len(l.region.Lower))}
}

func (m *costlyModel) update(f focus) error {
	points := m.where(func(e *entry) bool { return m.complete(e) && e != f.omit })
	count := len(points)
	points = m.window(points, f.center.X)
	m.spread = spread(points, Costly)
	var err error
	if m.leader.due(count) && float64(count) >= (1+contestGrowth)*float64(m.contested) {
		m.contested = count
		err = m.contest(points, f.center)
	} else if data, _ := m.leader.data(points, f.center); f.omit != m.omitted {
		err = m.leader.fit(data, count)
	} else {
		err = m.leader.update(data, count)
	}
	if err != nil {
		return err
	}
	m.omitted = f.omit
	m.judge(points, f.center)
	for _, e := range m.failedNear(f.center.X) {
		if err := m.leader.expect(e.X); err != nil {
			return err
		}
	}
	return nil
}

// contest fits every warp and makes the one with the most evidence the leader.
func (m *costlyModel) contest(points []*entry, center *entry) error {
	for _, w := range m.warps {
		data, jacobian := w.data(points, center)
		if err := w.fit(data, m.contested); err != nil {
			return err
		}
		w.evidence = w.LogEvidence() + jacobian
	}
	m.leader = slices.MaxFunc(m.warps, func(a, b *warp) int { return cmp.Compare(a.evidence, b.evidence) })
	return nil
}

// credibleErrors is how many standard errors the model may move a value by.
const credibleErrors = 3

// judge believes posterior means in place of the noisy values that could be the
// best, since the least of many noisy values is the luckiest.
func (m *costlyModel) judge(points []*entry, center *entry) {
	rival := center.Costly.Mean + credibleErrors*center.Costly.StdErr
	for _, e := range points {
		told, reach := e.Costly.Mean, credibleErrors*e.Costly.StdErr
		e.belief[Costly] = told
		if reach > 0 && (m.Goal == MaximizeWithCap || told-reach < rival) {
			mean := m.leader.estimate(e.X, nil, 0) - m.leader.weight*e.belief[Cheap]
			e.belief[Costly] = min(max(mean, told-reach), told+reach)
		}
	}
}

// deviation returns the posterior standard deviation of Costly at x.
func (m *costlyModel) deviation(x []float64) float64 {
	return m.leader.estimate(x, nil, -1) - m.leader.estimate(x, nil, 0)
}

// bound returns the estimate of Costly lowered by optimism standard deviations.
func (m *costlyModel) bound(optimism float64) region.Func {
	return func(x, grad []float64) float64 {
		value := m.leader.estimate(x, grad, optimism)
		if weight := m.leader.weight; weight != 0 {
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
