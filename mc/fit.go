package mc

import (
	"context"
	"math"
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
	// drivers, at which a tail is taken to have two sides that each need a normal.
	splitVariance = 2
	maxSplits     = 2
	powerSteps    = 3

	// A tail's own spread is too narrow to draw from, as it falls off more slowly than a normal.
	scaleMargin = 1.25
	leastScale  = 1.0 / 64
	// Fitted numbers are rounded to this grid, so that the last bits of float64
	// sums, which differ between architectures, do not change the scenarios.
	fitGrid = 1024
)

// Fit returns a proposal for the lower tail of weights x, on a market that is not finite.
// Its pilots come from o.Stream, and are larger when o.Samples is.
func (m *Model) Fit(ctx context.Context, tail float64, x []float64, o Options) (*Proposal, error) {
	const samplesPerPilot, largestPilot = 64, 1 << 16
	h, err := m.hold(x, false)
	if err != nil {
		return nil, err
	}
	k, stream := m.simulation.drivers, o.Stream
	o.Samples = max(min(max(pilotPerDriver*k, min(o.Samples/samplesPerPilot, largestPilot)), mostPilotDraws/k), smallestPilot)
	o.Proposal = deal(nil, nil)
	set := m.Scenarios(o)
	p := take[pilot](&m.pilots)
	defer m.pilots.Put(p)
	p.drivers, p.points = resized(p.drivers, set.Len()*k), resized(p.points, set.Len())
	for round, arrivals := 0, 0; round < maxRounds && arrivals < tailRounds; round++ {
		set.options.Stream = stream.Split(uint64(round))
		if err := p.draw(ctx, set, h); err != nil {
			return nil, err
		}
		elites, arrived := p.elites(k, tail)
		if arrived {
			arrivals++
		}
		var normals []tilted
		var shares []float64
		for _, side := range sides(elites, maxSplits) {
			normals, shares = append(normals, side.normal()), append(shares, side.weight)
		}
		set.options.Proposal = deal(normals, shares)
	}
	return set.options.Proposal, nil
}

// pilot is a sample whose drivers are kept.
type pilot struct {
	drivers []float32 // block after block
	points  []point   // slot holds the scenario's index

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
			p.points[index] = point{value: float64(v), weight: b.weight(s), slot: index}
		}
		return err
	})
}

// level returns the outcome that bounds this round's elites, and whether that is the tail's own edge.
func (p *pilot) level(tail float64) (level float64, arrived bool) {
	// A rough quantile will do, so it is taken from one scenario in a few. The
	// jump slot reaches the tail early, but by too few ways to fit to, and is left out.
	const stride = 4
	p.sample = p.sample[:0]
	for i := 0; i < len(p.points); i += stride {
		if i%blockSize >= firstFitted*slotSize {
			p.sample = append(p.sample, point{value: p.points[i].value, weight: 1})
		}
	}
	reached, _ := quantile(p.sample, eliteShare*float64(len(p.sample)))
	missing := tail * float64(len(p.points))
	p.sample = p.sample[:0]
	for _, pt := range p.points {
		if pt.value < reached {
			missing -= pt.weight
		} else {
			p.sample = append(p.sample, pt)
		}
	}
	if missing < 0 {
		return reached, false
	}
	level, _ = quantile(p.sample, missing)
	return level, true
}

// elites returns the pilot's worst scenarios, and whether they are the tail itself.
func (p *pilot) elites(k int, tail float64) ([]elite, bool) {
	level, arrived := p.level(tail)

	// Scenarios tied at the level count only if too few are worse: then the tail is that plateau.
	var worse int
	var mass, excess float64
	for _, pt := range p.points {
		if pt.value < level {
			worse, mass, excess = worse+1, mass+pt.weight, excess+pt.weight*(level-pt.value)
		}
	}
	p.rows, p.chosen = resized(p.rows, len(p.drivers)), p.chosen[:0]
	for _, pt := range p.points {
		if pt.value > level || pt.value == level && worse >= fewestElites || pt.weight == 0 {
			continue
		}
		// VaR is best served by the tail's own law, CVaR by that law weighted by the excess loss: take both.
		weight := pt.weight
		if excess > 0 && worse >= fewestElites {
			weight *= 1 + (level-pt.value)*mass/excess
		}
		drivers := p.drivers[pt.slot/blockSize*blockSize*k+pt.slot%blockSize:]
		row := p.rows[len(p.chosen)*k:][:k]
		for i := range row {
			row[i] = drivers[i*blockSize]
		}
		p.chosen = append(p.chosen, elite{weight, row})
	}
	return p.chosen, arrived
}

// cloud is the weighted mean and variance of some elites.
type cloud struct {
	weight, effective float64
	mean, variance    []float64
}

func describe(elites []elite) cloud {
	k := len(elites[0].drivers)
	c := cloud{mean: make([]float64, k), variance: make([]float64, k)}
	squared := 0.0
	for _, e := range elites {
		c.weight, squared = c.weight+e.weight, squared+e.weight*e.weight
		mean, variance := c.mean[:len(e.drivers)], c.variance[:len(e.drivers)]
		for i, d := range e.drivers {
			weighted := e.weight * float64(d)
			mean[i] += weighted
			variance[i] += weighted * float64(d)
		}
	}
	c.effective = c.weight * c.weight / squared
	for i := range k {
		c.mean[i] /= c.weight
		c.variance[i] = max(0, c.variance[i]/c.weight-c.mean[i]*c.mean[i])
	}
	return c
}

// sides divides elites across their widest direction while that is wide enough to be two tails.
func sides(elites []elite, splits int) []cloud {
	if len(elites) == 0 {
		return nil
	}
	c := describe(elites)
	if splits == 0 || c.effective < 2*fewestElites {
		return []cloud{c}
	}
	direction, variance := c.widest(elites)
	// Chance alone gives a sample's widest direction this variance (Marchenko and Pastur).
	chance := 1 + math.Sqrt(float64(len(direction))/c.effective)
	if variance < splitVariance-1+chance*chance {
		return []cloud{c}
	}
	behind := 0
	for i, e := range elites {
		if c.along(direction, e) < 0 {
			elites[i], elites[behind] = elites[behind], e
			behind++
		}
	}
	return append(sides(elites[:behind], splits-1), sides(elites[behind:], splits-1)...)
}

func (c cloud) along(direction []float64, e elite) float64 {
	sum, mean := 0.0, c.mean[:len(e.drivers)]
	for i, d := range direction[:len(e.drivers)] {
		sum += d * (float64(e.drivers[i]) - mean[i])
	}
	return sum
}

// farthest returns the offset from the mean of the elite that adds most to the variance.
func (c cloud) farthest(elites []elite) []float64 {
	offset, most, which := make([]float64, len(c.mean)), -1.0, elites[0]
	for _, e := range elites {
		squared, mean := 0.0, c.mean[:len(e.drivers)]
		for i, d := range e.drivers {
			squared += (float64(d) - mean[i]) * (float64(d) - mean[i])
		}
		if e.weight*squared > most {
			most, which = e.weight*squared, e
		}
	}
	for i, d := range which.drivers {
		offset[i] = float64(d) - c.mean[i]
	}
	return offset
}

// widest returns the elites' principal direction and their variance along it,
// by power iteration from the farthest of them.
func (c cloud) widest(elites []elite) (direction []float64, variance float64) {
	direction, next := make([]float64, len(c.mean)), c.farthest(elites)
	for step := 0; ; step++ {
		length := 0.0
		for _, v := range next {
			length += v * v
		}
		variance = math.Sqrt(length)
		for i, v := range next {
			direction[i], next[i] = v/max(variance, math.SmallestNonzeroFloat64), 0
		}
		if step == powerSteps {
			return direction, variance
		}
		for _, e := range elites {
			// The weighted deviations sum to zero, so the mean need not be subtracted twice.
			pull, next := c.along(direction, e)*e.weight/c.weight, next[:len(e.drivers)]
			for i, d := range e.drivers {
				next[i] += pull * float64(d)
			}
		}
	}
}

// normal fits a normal to the cloud. Each number is drawn towards its plain
// value by what noise could explain, so drivers that do not matter stay plain.
func (c cloud) normal() tilted {
	shrink := func(v, noise float64) float64 { return v * max(0, 1-noise/max(v*v, math.SmallestNonzeroFloat64)) }
	onGrid := func(v float64) float64 { return math.Round(v*fitGrid) / fitGrid }
	var n tilted
	logScale := 0.0
	for i, mean := range c.mean {
		variance := (c.variance[i]*c.effective + 1) / (c.effective + 1) // one plain draw keeps a tiny cloud from collapsing
		scale := math.Exp(shrink(math.Log(variance)/2, 2/c.effective))
		if scale < 1 {
			scale = min(1, max(scale*scaleMargin, leastScale))
		}
		shift := onGrid(shrink(mean, variance/c.effective))
		if scale = onGrid(scale); shift != 0 || scale != 1 {
			n.drivers = append(n.drivers, tiltedDriver{i, float32(shift), float32(scale)})
			logScale += math.Log(scale)
		}
	}
	n.logScale = float32(logScale)
	return n
}
