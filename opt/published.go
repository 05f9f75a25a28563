package opt

import (
	"context"
	"math"
	"slices"
)

// choices are what sets the five published methods apart.
type choices struct {
	band  bool // weight improvement by the probability of lying near the limit
	gate  bool // ask for Cheap first, and for Costly only if that passes
	batch bool // choose several points before asking for Costly
}

func (m Method) choices() choices {
	return map[Method]choices{
		ACWEI:           {band: true},
		TwoStageACWEI:   {band: true, gate: true},
		KBACWEI:         {band: true, batch: true},
		TwoStageKBACWEI: {band: true, gate: true, batch: true},
	}[m]
}

const (
	// bandShare is the paper's width of the band, as a share of the limit.
	bandShare = 0.1
	// bandEnd is the share of the band that counts as its far end.
	bandEnd = 0.05

	// The paper's gate has no bound. Ours may refuse enough points to learn
	// Cheap, and then a number for each point that it admits.
	refusalsBase, refusalsPerInput, refusalsPerAdmission = 100, 2, 20
)

// published runs the methods of Millar and Li (2025).
type published struct {
	*dataset
	choices
	acquisition *acquisition

	low, high float64 // the band on the limited quantity, or all that the limit allows
	banded    bool    // the band has been set

	chosen            []*entry // the batch so far
	candidate         *entry   // waiting at the gate for its Cheap value
	admitted, refused int
	streak            int // refusals since the last admission
}

func newPublished(l *dataset) *published {
	p := &published{dataset: l, choices: l.Method.choices(), low: math.Inf(-1), high: math.Inf(1)}
	switch {
	case l.Goal == Minimize || math.IsInf(l.Limit, 0):
		p.band, p.gate = false, false
	case l.Goal == MinimizeWithFloor:
		p.low = l.Limit
	default:
		p.high = l.Limit
	}
	p.acquisition = newAcquisition(l)
	return p
}

// plan is algorithms 2 and 3 of the paper.
func (p *published) plan(ctx context.Context) (Stop, error) {
	if p.counts[Costly] < p.Initial || !slices.ContainsFunc(p.points, p.complete) {
		return p.design(), nil
	}
	p.setBand()
	if e := p.candidate; e != nil {
		p.candidate = nil
		if p.passes(e) {
			p.chosen, p.admitted, p.streak = append(p.chosen, e), p.admitted+1, 0
		} else {
			p.refused, p.streak = p.refused+1, p.streak+1
		}
	}
	stop := StopExhausted
	for len(p.chosen) < min(p.Batch, p.remaining()) {
		if err := ctx.Err(); err != nil {
			return "", err
		}
		if p.refused > refusalsBase+refusalsPerInput*len(p.region.Lower)+refusalsPerAdmission*p.admitted {
			stop = StopGate
			break
		}
		x, err := p.acquisition.maximize(p.chosen, p.low, p.high, p.streak)
		if err != nil {
			return "", err
		}
		if x == nil {
			break
		}
		if p.gate {
			p.candidate = p.add(x)
			p.ask(p.candidate, Cheap)
			return "", nil
		}
		p.chosen = append(p.chosen, p.add(x))
	}
	if len(p.chosen) == 0 {
		return stop, nil
	}
	p.askBoth(p.chosen[:min(len(p.chosen), p.remaining())])
	p.chosen = nil
	return "", nil
}

// passes is the gate. Under a cap on Costly, the band cannot be checked cheaply,
// but a point that does not improve on Cheap is as sure to be useless.
func (p *published) passes(e *entry) bool {
	if !e.HasCheap {
		return false
	}
	if p.Goal == MaximizeWithCap {
		best, feasible := p.best()
		return !feasible || e.Cheap.Mean > best.Cheap.Mean
	}
	return p.low <= e.Cheap.Mean && e.Cheap.Mean <= p.high
}

// design asks for both values at the starts and then at random points.
func (p *published) design() Stop {
	var points []*entry
	for len(points) < max(1, p.Initial-p.counts[Costly]) {
		var x []float64
		if len(p.Starts) > 0 {
			x, p.Starts = p.Starts[0], p.Starts[1:]
		} else if x = p.sample(); x == nil {
			break
		}
		if !p.repeats(x) {
			points = append(points, p.add(x))
		}
	}
	if len(points) == 0 {
		return StopExhausted
	}
	p.askBoth(points)
	return ""
}

// setBand fixes the band, once the initial design is in.
func (p *published) setBand() {
	if !p.band || p.banded {
		return
	}
	p.banded = true
	width := bandShare * p.Limit
	if limited := p.acquisition.limited; width <= 0 {
		width = bandShare * spread(p.having(limited), limited)
	}
	switch {
	case p.Goal == MaximizeWithCap:
		p.low = p.Limit - width
	case p.BandTop > p.Limit && p.BandTop != 0:
		p.high = p.BandTop
	default:
		p.high = p.Limit + width
	}
}

func (p *published) conclude() {
	if slices.ContainsFunc(p.points, p.complete) {
		p.setBand()
	}
}

func (p *published) describe(r *Result) {
	if !p.banded {
		return
	}
	inside := p.high - r.Best.Costly.Mean
	if p.Goal == MinimizeWithFloor {
		r.BandTop = p.high
		inside = r.Best.Cheap.Mean - p.low
	}
	// Before the method has chosen a point, the best one says nothing about the band.
	searched := r.CostlyCount > p.Initial || r.Stop == StopGate
	r.BandSuspect = r.Feasible && searched && inside > (1-bandEnd)*(p.high-p.low)
}
