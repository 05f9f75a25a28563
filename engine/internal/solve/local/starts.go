// Where descents start. A perturbation costs nothing to speak of, and an exchange values the scenarios up to once for each pair of assets.

package local

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// fixedStarts returns where to linearise first: at any hint, at the holdings, and with every trade small, middling and as large as it can be.
func fixedStarts(held, hint []float64) [][]float64 {
	var starts [][]float64
	if hint != nil {
		starts = append(starts, hint)
	}
	for _, size := range []float64{0, 0.1, 1, 4, math.Inf(1)} {
		x := slices.Clone(held)
		for asset := range x {
			x[asset] += size / float64(len(x))
		}
		starts = append(starts, x)
	}
	return starts
}

// perturb returns x with a few weights changed: to the holding, to 0, or by as much as another asset's. It need not meet the constraints.
func perturb(random *rand.Rand, held, x []float64) []float64 {
	changed := slices.Clone(x)
	var traded []int
	for asset, v := range x {
		if v != held[asset] {
			traded = append(traded, asset)
		}
	}
	anyTraded := func() int { return traded[random.IntN(len(traded))] }

	undone := random.IntN(3)
	for i := 0; i < undone && len(traded) > 0; i++ {
		asset := anyTraded()
		changed[asset] = held[asset]
		if random.IntN(3) == 2 {
			changed[asset] = 0
		}
	}

	n := float64(len(x))
	added := int(math.Pow(n, random.Float64())) // from one to all, and as often few as many
	for range added {
		asset := random.IntN(len(x))
		trade := random.NormFloat64() / math.Sqrt(n)
		if len(traded) > 0 && random.IntN(4) > 0 {
			other := anyTraded()
			trade = x[other] - held[other]
		}
		if changed[asset] == x[asset] {
			changed[asset] = held[asset] + trade
		}
	}
	return changed
}

// swapsPerSolve take about as long as one programme.
const swapsPerSolve = 150

// exchange swaps so many pairs of an iterate's weights at random, and then any pair whose swap helps, by the true outcomes. It
// finds which assets should carry the large weights, which slopes cannot: a stop-loss does nothing for a position that is small.
func (d *descent) exchange(random *rand.Rand, it *iterate, forced int) []float64 {
	x, n := slices.Clone(it.x), len(it.x)
	offset := it.gain - d.judge(it, x, 0).gain // of the true return from the scenarios' mean
	best, swaps := it, 0
	for fruitless := 0; fruitless < n*n/2 && swaps < n*n; fruitless++ {
		i, j := random.IntN(n), random.IntN(n)
		if areAlike(x[i], x[j]) {
			continue // slopes can tell that much
		}
		swaps++
		x[i], x[j] = x[j], x[i]
		if d.formulation.Space.Polytope.Contains(x, bind.RowTolerance) {
			next := d.judge(it, x, offset)
			if forced > 0 || next.beats(best) {
				best = next
				fruitless = 0
				forced--
				continue
			}
		}
		x[i], x[j] = x[j], x[i]
	}
	d.solves += swaps / swapsPerSolve
	return x
}

// areAlike reports whether two weights are within a factor of two in size.
func areAlike(a, b float64) bool {
	return a == b || min(math.Abs(a), math.Abs(b)) > max(math.Abs(a), math.Abs(b))/2
}

// judge returns the true figures of weights near an iterate's. Weights at which a position is not finite lose to all others.
func (d *descent) judge(near *iterate, x []float64, offset float64) *iterate {
	outcomes, err := d.curved.Outcomes(x)
	if err != nil {
		return &iterate{violation: math.Inf(1)}
	}
	cost := costOf(near.program, x)
	return near.with(cost+d.cvarOf(outcomes), dense.Dot(outcomes, d.mass)-cost+offset)
}
