package mc

import (
	"context"
	"math"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// A proposal is fitted by the cross-entropy method (Rubinstein, 1997): draw a
// pilot, fit normals to its worst scenarios, and repeat until those are the tail.
const (
	eliteShare   = 0.15 // of a pilot; each round then reaches about twenty times deeper
	fewestElites = 16   // below this a fit is noise
	maxRounds    = 12
	tailRounds   = 2 // fits to the tail itself; the first has few scenarios in it

	// A pilot has this many scenarios per driver, so that the errors of all the
	// fitted numbers together cost little, within limits on time and memory.
	pilotPerDriver = 192
	smallestPilot  = 4096
	mostPilotDraws = 1 << 24

	// splitVariance is the variance along some direction, against 1 for plain
	// drivers, at which a tail is taken to have two modes that each need a normal.
	splitVariance = 2
	maxSplits     = 2
	powerSteps    = 3

	// A tail's own spread is too narrow to draw from, as it falls off more slowly than a normal.
	scaleMargin = 1.25
	leastScale  = 1.0 / 64
	// Fitted numbers are rounded to this grid, so that the last bits of float64
	// sums, which differ between architectures, do not change the scenarios.
	fitGrid = 1024

	// Where payoffs jump, the pilot is larger and takes more rounds. Its weights are tempered, so that a
	// few do not decide the fit, and the variances are widened, by less among more drivers.
	jumpyPilot, jumpyRounds, jumpyTail, jumpyTempering, jumpyWidening = 2, 3, 5, 0.5, 1.5
)

// Fit returns a proposal for the lower tail of weights x, on a market that is not finite.
// Its pilots come from o.Stream, and are larger when o.Samples is.
func (m *Model) Fit(ctx context.Context, tail float64, x []float64, o Options) (*Proposal, error) {
	const samplesPerPilot, largestPilot = 64, 1 << 16
	h, err := m.hold(x, false)
	if err != nil {
		return nil, err
	}
	k, stream, rounds := m.simulation.drivers, o.Stream, tailRounds
	o.Samples = max(min(max(pilotPerDriver*k, min(o.Samples/samplesPerPilot, largestPilot)), mostPilotDraws/k), smallestPilot)
	if m.simulation.jumpy {
		o.Samples, rounds = max(o.Samples, min(jumpyPilot*o.Samples, mostPilotDraws/k)), jumpyRounds
	}
	o.Proposal = allocate(nil, nil)
	set := m.Scenarios(o)
	p := take[pilot](&m.pilots)
	defer m.pilots.Put(p)
	p.drivers, p.points = dense.Resize(p.drivers, set.Len()*k), dense.Resize(p.points, set.Len())
	for round, arrivals := 0, 0; round < maxRounds && arrivals < rounds; round++ {
		set.options.Stream = stream.Split(uint64(round))
		if err := p.draw(ctx, set, h); err != nil {
			return nil, err
		}
		var normals []tilted
		var shares []float64
		elites, arrived := p.elites(k, tail)
		if m.simulation.jumpy {
			normals, shares = p.broadNormals(elites, k, tail)
		} else {
			for _, mode := range bisect(elites, maxSplits) {
				normals, shares = append(normals, mode.normal(leastScale)), append(shares, mode.weight)
			}
		}
		if set.options.Proposal = allocate(normals, shares); arrived {
			arrivals++
		}
	}
	return set.options.Proposal, nil
}

// broadNormals fits a tail that jumps have cut into more pieces than there are normals. One covers all its elites, and one those of a
// thicker tail, for the outcomes tied at VaR. Two more take the latter's halves. None is narrower than the true law.
func (p *pilot) broadNormals(elites []elite, k int, tail float64) (normals []tilted, shares []float64) {
	for pass := 0; pass < 2 && len(elites) > 0; pass++ {
		for i := range elites {
			elites[i].weight = math.Pow(elites[i].weight, jumpyTempering)
		}
		all := describe(elites)
		for i, mean := range all.mean { // wide enough to reach back to 0, for the pieces where this driver does not jump
			all.variance[i] = max(all.variance[i]*(1+min(1, jumpyWidening/math.Sqrt(float64(k)))), 1+mean*mean/2)
		}
		if normals, shares = append(normals, all.normal(1)), append(shares, 1); pass == 0 {
			elites, _ = p.elites(k, min(jumpyTail*tail, 0.5))
		}
	}
	for _, mode := range bisect(elites, 1) {
		normals, shares = append(normals, mode.normal(1)), append(shares, 0.5)
	}
	return normals, shares
}

// pilot is a sample whose drivers are kept.
type pilot struct {
	drivers []float32 // block after block
	points  []point   // Index holds the scenario's index

	chosen []elite
	rows   []float32 // backs the chosen
	sample []point
}

// elite is a scenario in the tail, weighted by how much it matters there.
type elite struct {
	weight  float64
	drivers []float32
}

func (p *pilot) draw(ctx context.Context, set *Set, h *holding) error {
	return set.eachBlock(ctx, split(0, set.blocks()), func(_ int, w *worker, b block) error {
		outcomes, err := h.outcomes(w, b)
		copy(p.drivers[b.index*len(w.drivers):], w.drivers)
		for s, v := range outcomes {
			index := b.index*blockSize + s
			p.points[index] = point{Value: float64(v), Weight: b.weight(s), Index: index}
		}
		return err
	})
}

// level returns the outcome that bounds this round's elites, and whether that is the tail's own quantile.
func (p *pilot) level(tail float64) (level float64, arrived bool) {
	// A rough quantile will do, so it is taken from one scenario in a few. The
	// jump slot reaches the tail early, but by too few ways to fit to, and is left out.
	const stride = 4
	p.sample = p.sample[:0]
	for i := 0; i < len(p.points); i += stride {
		if i%blockSize >= firstFitted*slotSize {
			p.sample = append(p.sample, point{Value: p.points[i].Value, Weight: 1})
		}
	}
	reached, _ := valueAt(p.sample, eliteShare*float64(len(p.sample)))
	missing := tail * float64(len(p.points))
	p.sample = p.sample[:0]
	for _, pt := range p.points {
		if pt.Value < reached {
			missing -= pt.Weight
		} else {
			p.sample = append(p.sample, pt)
		}
	}
	if missing < 0 {
		return reached, false
	}
	level, _ = valueAt(p.sample, missing)
	return level, true
}

// elites returns the pilot's worst scenarios, and whether they are the tail itself.
func (p *pilot) elites(k int, tail float64) ([]elite, bool) {
	level, arrived := p.level(tail)

	// Scenarios tied at the level, to rounding, count only if none is worse: then the
	// tail is that plateau. A few that are worse are a lead for the next round to follow.
	tied := level - tieShare*math.Abs(level)
	var worse int
	var mass, excess float64
	for _, pt := range p.points {
		if pt.Value < tied {
			worse, mass, excess = worse+1, mass+pt.Weight, excess+pt.Weight*(level-pt.Value)
		}
	}
	p.rows, p.chosen = dense.Resize(p.rows, len(p.drivers)), p.chosen[:0]
	for _, pt := range p.points {
		if pt.Value > level || pt.Value >= tied && worse > 0 || pt.Weight == 0 {
			continue
		}
		// VaR is best served by the tail's own law, CVaR by that law weighted by the excess loss: take both.
		weight := pt.Weight
		if excess > 0 {
			weight *= 1 + (level-pt.Value)*mass/excess
		}
		drivers := p.drivers[pt.Index/blockSize*blockSize*k+pt.Index%blockSize:]
		row := p.rows[len(p.chosen)*k:][:k]
		for i := range row {
			row[i] = drivers[i*blockSize]
		}
		p.chosen = append(p.chosen, elite{weight, row})
	}
	return p.chosen, arrived && (worse == 0 || worse >= fewestElites)
}
