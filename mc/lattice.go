package mc

import (
	"math"
	"slices"
	"sync"

	"github.com/cvarbo/cvarbo/internal/simd"
)

// This file finds the moments of a payoff of two normal shocks, such as an option's price and its volatility, by summing
// over lattices in the plane. On a smooth payoff the error of such a sum falls exponentially with the lattice's spacing
// (Trefethen and Weideman, 2014). Four unlike lattices must agree, or else the payoff is left to the simulation.
// It evaluates the payoff about 14,000 times, once for each such asset, when a model is made.

const (
	// latticeReach is the radius of a lattice, in standard deviations. The mass beyond it is 7e-10.
	latticeReach = 6.5
	// latticeColumns gives a spacing of 0.2, which resolves an option that has a few days left after a month.
	latticeColumns = 4500
	// latticeTolerance is how far the lattices' means may differ, as a share of the payoff's spread. Simulation errs a hundred times more.
	latticeTolerance = 1e-5
)

// lattice is points in the plane, weighted by the density of two independent normals. Its length is a multiple of blockSize.
type lattice struct{ u, v, weights []float32 }

// lattices have slopes that no fraction comes near, so each is even, and their rows run in different directions.
var lattices = sync.OnceValue(func() []lattice {
	slopes := []float64{math.Phi, math.Sqrt2, math.Sqrt(3), (1 + math.Sqrt(13)) / 2}
	all := make([]lattice, len(slopes))
	for i, slope := range slopes {
		all[i] = newLattice(slope, (float64(i)+0.5)/float64(len(slopes)))
	}
	return all
})

// newLattice has one point in each column of a square, where a line of some slope that wraps around it crosses. It keeps those within reach.
func newLattice(slope, offset float64) (l lattice) {
	add := func(u, v, weight float64) {
		l.u = append(l.u, float32(u))
		l.v = append(l.v, float32(v))
		l.weights = append(l.weights, float32(weight))
	}
	for column := range latticeColumns {
		at := float64(column) + offset
		height := at*slope - math.Floor(at*slope)
		u := latticeReach * (2*at/latticeColumns - 1)
		v := latticeReach * (2*height - 1)
		if squared := u*u + v*v; squared <= latticeReach*latticeReach {
			add(u, v, math.Exp(-squared/2))
		}
	}
	for len(l.u)%blockSize != 0 {
		add(0, 0, 0)
	}
	return l
}

// suitsLattice reports whether a column reads just two normal shocks, runs in float32, and has no jump or kink.
// Kinks can bound a spot that falls between the points of every lattice, so that they agree and are all wrong.
func (m *Model) suitsLattice(asset int) bool {
	sim := m.simulation
	c := sim.columns[asset]
	shocks := c.program.Inputs()
	if len(shocks) != 2 || slices.ContainsFunc(shocks, sim.isPath) || sim.student != nil || m.tilt != nil {
		return false
	}
	return c.fast != nil && c.program.Jumps() == 0 && !m.formulas[asset].HasKink()
}

// integrateOnLattices sets a payoff's moments if the lattices can find them, and reports whether they could.
func (m *Model) integrateOnLattices(asset int) bool {
	if !m.suitsLattice(asset) {
		return false
	}
	c := m.simulation.columns[asset]
	w := m.takeWorker()
	defer m.pools.workers.Put(w)
	all := regression{origin: float64(float32(m.payoffAtMeans(asset)))}
	var means []float64
	for _, l := range lattices() {
		one := m.sumOver(l, w, c, all.origin)
		mean, _ := one.mean()
		means = append(means, mean)
		all.merge(one)
	}
	agree := slices.Max(means)-slices.Min(means) < latticeTolerance*all.sd()
	if !agree || !finite(all.yy) {
		return false
	}
	mean, _ := all.mean()
	m.moments[asset] = Moments{Mean: mean, SD: all.sd()}
	m.useExactMean(asset)
	return true
}

// sumOver gathers a column's values on a lattice, less origin.
func (m *Model) sumOver(l lattice, w *worker, c column, origin float64) regression {
	sim := m.simulation
	shocks := c.program.Inputs()
	first, second := w.shocks[shocks[0]], w.shocks[shocks[1]]
	correlation := m.market.correlation(shocks[0], shocks[1])
	own := math.Sqrt(max(0, 1-correlation*correlation))
	sums := regression{origin: origin}
	for from := 0; from < len(l.u); from += blockSize {
		copy(first, l.u[from:])
		simd.Map(simd.Affine, second, l.v[from:], nil, nil, float32(own), 0)
		simd.Map(simd.AddScaled, second, first, second, nil, float32(correlation), 0)
		for _, input := range c.fast.Inputs() {
			if input >= sim.firstGrowth {
				sim.growths[input-sim.firstGrowth].Run(w.shocks[input], w.shocks, &w.space)
			}
		}
		c.fast.Run(w.outcomes, w.shocks, &w.space)
		sums.observeWeighted(w, l.weights[from:][:blockSize], w.outcomes)
	}
	return sums
}
