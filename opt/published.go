package opt

import (
	"context"
	"math"
)

// This file is the five methods of Millar and Li (2025). Each proposal maximises an acquisition (see acquisition.go)
// over Gaussian processes of both quantities, at O(n³) for the n points that a model takes. They run only when asked for by name.

// variant is what sets the five published methods apart.
type variant struct {
	band  bool // weight improvement by the probability of lying near the limit
	gate  bool // ask for Cheap first, and for Costly only if that passes
	batch bool // choose several points before asking for Costly
}

func (m Method) variant() variant {
	return map[Method]variant{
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

	// The paper's gate may refuse points for ever. Ours may refuse enough to learn
	// Cheap, which takes more in more dimensions, and then a number for each point that it admits.
	refusalsBase         = 100
	refusalsPerInput     = 2
	refusalsPerAdmission = 20
)

// published runs the methods of Millar and Li (2025).
type published struct {
	config      *Config
	data        *dataset
	variant     variant
	acquisition *acquisition
	starts      [][]float64 // not yet used

	low, high float64 // the band on the limited quantity, or all that the limit allows
	banded    bool    // the band has been set

	chosen            []*entry // the batch so far
	candidate         *entry   // waiting at the gate for its Cheap value
	admitted, refused int
	refusedInARow     int
}

func newPublished(d *dataset) *published {
	p := &published{
		config: d.config, data: d,
		variant: d.config.Method.variant(),
		starts:  d.config.Starts,
		low:     math.Inf(-1), high: math.Inf(1),
	}

	switch {
	case d.config.hasFloor():
		p.low = d.config.Limit
	case d.config.Goal == MaximizeWithCap:
		p.high = d.config.Limit
	default:
		p.variant.band, p.variant.gate = false, false
	}
	p.acquisition = newAcquisition(d)
	return p
}

// plan is algorithms 2 and 3 of the paper. With a gate, it returns to have Cheap
// evaluated at each candidate, and asks for Costly once a batch of them has passed.
func (p *published) plan(ctx context.Context) (Stop, error) {
	if p.data.counts[Costly] < p.config.Initial || !p.data.anyComplete() {
		return p.design(), nil
	}
	p.setBand()
	p.gateCandidate()
	for len(p.chosen) < min(p.config.Batch, p.data.remaining()) {
		if err := ctx.Err(); err != nil {
			return "", err
		}
		if p.refusedTooMany() {
			return p.askChosen(StopGate), nil
		}
		x, err := p.acquisition.maximize(p.chosen, p.low, p.high, p.refusedInARow)
		if err != nil {
			return "", err
		}
		if x == nil {
			break
		}
		if p.variant.gate { // the first stage
			p.candidate = p.data.add(x)
			p.data.ask(p.candidate, Cheap)
			return "", nil
		}
		p.chosen = append(p.chosen, p.data.add(x))
	}
	return p.askChosen(StopExhausted), nil // the second stage
}

// gateCandidate adds the candidate, if there is one, to the batch, or counts its refusal.
func (p *published) gateCandidate() {
	e := p.candidate
	if e == nil {
		return
	}
	p.candidate = nil
	if !p.passes(e) {
		p.refused++
		p.refusedInARow++
		return
	}
	p.chosen = append(p.chosen, e)
	p.admitted++
	p.refusedInARow = 0
}

func (p *published) refusedTooMany() bool {
	return p.refused > refusalsBase+refusalsPerInput*p.data.region.Dim()+refusalsPerAdmission*p.admitted
}

// askChosen asks for the values that the batch lacks. If the batch is empty, it returns a reason to stop.
func (p *published) askChosen(ifEmpty Stop) Stop {
	if len(p.chosen) == 0 {
		return ifEmpty
	}
	p.data.askBoth(p.chosen[:min(len(p.chosen), p.data.remaining())])
	p.chosen = nil
	return ""
}

// passes is the gate. Under a cap on Costly, the band cannot be checked cheaply,
// but a point that does not improve on Cheap is as sure to be useless.
func (p *published) passes(e *entry) bool {
	if !e.HasCheap {
		return false
	}
	if p.config.Goal == MaximizeWithCap {
		best, feasible := p.data.best()
		return !feasible || e.Cheap.Mean > best.Cheap.Mean
	}
	return p.low <= e.Cheap.Mean && e.Cheap.Mean <= p.high
}

// design asks for both values at the starts and then at random points.
func (p *published) design() Stop {
	var points []*entry
	for len(points) < max(1, p.config.Initial-p.data.counts[Costly]) {
		x := p.nextDesignPoint()
		if x == nil {
			break
		}
		if !p.data.repeats(x) {
			points = append(points, p.data.add(x))
		}
	}
	if len(points) == 0 {
		return StopExhausted
	}
	p.data.askBoth(points)
	return ""
}

// nextDesignPoint returns a start or else a new random point, or nil if there is none.
func (p *published) nextDesignPoint() []float64 {
	if len(p.starts) == 0 {
		return p.data.sample()
	}
	x := p.starts[0]
	p.starts = p.starts[1:]
	return x
}

// setBand fixes the band, once the initial design is in.
func (p *published) setBand() {
	if !p.variant.band || p.banded {
		return
	}
	p.banded = true
	width := bandShare * p.config.Limit
	if width <= 0 {
		limited := p.acquisition.limited
		width = bandShare * spread(p.data.having(limited), limited)
	}
	switch {
	case p.config.Goal == MaximizeWithCap:
		p.low = p.config.Limit - width
	case p.config.BandTop > p.config.Limit && p.config.BandTop != 0:
		p.high = p.config.BandTop
	default:
		p.high = p.config.Limit + width
	}
}

func (p *published) conclude() {
	if p.data.anyComplete() {
		p.setBand()
	}
}

func (p *published) describe(r *Result) {
	if !p.banded {
		return
	}
	inside := p.high - r.Best.Costly.Mean
	if p.config.Goal == MinimizeWithFloor {
		r.BandTop = p.high
		inside = r.Best.Cheap.Mean - p.low
	}
	// Before the method has chosen a point, the best one says nothing about the band.
	searched := r.CostlyCount > p.config.Initial || r.Stop == StopGate
	r.BandSuspect = r.Feasible && searched && inside > (1-bandEnd)*(p.high-p.low)
}
