package mc

import (
	"context"
	"math"
)

// This file fits a proposal by the cross-entropy method (Rubinstein, 1997): draw a pilot, fit normals to its worst
// scenarios, the elites, and repeat until those are the tail. It costs up to maxRounds pilots of a few thousand
// scenarios, and runs before each estimate by importance sampling.

const (
	// eliteShare is the part of a pilot that is fitted to. Each round then reaches about twenty times deeper.
	eliteShare = 0.15
	// fewestElites is the number below which a fit is noise.
	fewestElites = 16
	// maxRounds reaches any tail that a float64 confidence can name.
	maxRounds = 12
	// tailRounds is the number of fits to the tail itself; the first has few scenarios in it.
	tailRounds = 2

	// pilotPerDriver makes a pilot so large that the errors of all the fitted numbers together cost little.
	pilotPerDriver = 192
	// smallestPilot leaves enough elites to split into clusters.
	smallestPilot = 4096
	// samplesPerPilot lets a large estimate have a better fit, for a small share of its time, up to largestPilot.
	samplesPerPilot, largestPilot = 64, 1 << 16
	// mostPilotDraws bounds the memory of a pilot's drivers, at 64 MB.
	mostPilotDraws = 1 << 24

	// maxSplits is how often the elites may be halved. The four clusters fit the six slots.
	maxSplits = 2
	// leastScale keeps a normal from collapsing onto a tail that is nearly a point.
	leastScale = 1.0 / 64
)

// Where payoffs jump, the tail may be in more pieces than there are normals, and the fit is a broader one.
const (
	// broadPilot is how many times larger the pilot is, so that it meets the smaller pieces.
	broadPilot = 2
	// broadRounds takes the place of tailRounds.
	broadRounds = 3
	// broadTail is how many times thicker the second tail is that is fitted, to cover the outcomes tied at VaR.
	broadTail = 5
	// broadTempering is the power that the elites' weights are raised to, so that a few do not decide the fit.
	broadTempering = 0.5
	// broadWidening, over the root of the number of drivers, is the share by which each variance is widened.
	broadWidening = 1.5
)

// Fit returns a proposal for the lower tail of weights x, on a market that is not finite.
// Its pilots come from o.Stream, and are larger when o.Samples is.
func (m *Model) Fit(ctx context.Context, tail float64, x []float64, o Options) (*Proposal, error) {
	h, err := m.hold(x, false)
	if err != nil {
		return nil, err
	}
	sim := m.simulation
	fit, rounds := fitClusters, tailRounds
	if sim.discontinuous {
		fit, rounds = fitBroadly, broadRounds
	}
	set := m.Scenarios(Options{Samples: sim.pilotSize(o.Samples), Workers: o.Workers, Proposal: unfitted()})
	p := take[pilot](&m.pools.pilots)
	defer m.pools.pilots.Put(p)
	p.resize(set.Len(), sim.drivers)
	fitsToTail := 0
	for round := 0; round < maxRounds && fitsToTail < rounds; round++ {
		set.options.Stream = o.Stream.Split(uint64(round))
		if err := p.draw(ctx, set, h); err != nil {
			return nil, err
		}
		proposal, reachedTail := fit(p, tail)
		set.options.Proposal = proposal
		if reachedTail {
			fitsToTail++
		}
	}
	return set.options.Proposal, nil
}

// pilotSize returns the scenarios in each pilot for an estimate from so many.
func (sim *simulation) pilotSize(samples int) int {
	most := mostPilotDraws / sim.drivers
	wanted := max(pilotPerDriver*sim.drivers, min(samples/samplesPerPilot, largestPilot))
	size := max(min(wanted, most), smallestPilot)
	if sim.discontinuous {
		return max(size, min(broadPilot*size, most))
	}
	return size
}

// fitClusters gives each cluster of a pilot's elites a normal. It reports whether the elites were the tail itself.
func fitClusters(p *pilot, tail float64) (*Proposal, bool) {
	elites, reachedTail := p.elites(tail, 1)
	var normals []component
	var shares []float64
	for _, c := range elites.bisect(elites.weights, maxSplits) {
		normals = append(normals, c.normal(leastScale))
		shares = append(shares, c.weight)
	}
	return allocate(normals, shares), reachedTail
}

// fitBroadly is fitClusters where payoffs jump. One normal covers all the elites, and one those
// of a thicker tail. Two more take the latter's halves. None is narrower than the true law.
func fitBroadly(p *pilot, tail float64) (*Proposal, bool) {
	elites, reachedTail := p.elites(tail, broadTempering)
	if elites.length == 0 {
		return unfitted(), reachedTail
	}
	normals := []component{coveringNormal(elites)}
	shares := []float64{1}
	thicker, _ := p.elites(min(broadTail*tail, 0.5), broadTempering)
	if thicker.length > 0 {
		normals = append(normals, coveringNormal(thicker))
		shares = append(shares, 1)
	}
	for _, half := range thicker.bisect(thicker.weights, 1) {
		normals = append(normals, half.normal(1))
		shares = append(shares, 0.5)
	}
	return allocate(normals, shares), reachedTail
}

// coveringNormal fits one normal to elites that may lie in many pieces.
func coveringNormal(e *elites) component {
	all := e.describe(e.weights)
	widening := 1 + min(1, broadWidening/math.Sqrt(float64(len(all.mean))))
	for i, mean := range all.mean {
		reachesZero := 1 + mean*mean/2 // for the pieces in which this driver does not jump
		all.variance[i] = max(all.variance[i]*widening, reachesZero)
	}
	return all.normal(1)
}
