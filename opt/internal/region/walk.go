package region

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// This file draws random points of a region, by hit-and-run (Smith 1984). A step costs a pass over the rows, and
// a sample takes mixingSteps·d of them. It runs for the initial design, and for the random starts of a search's steps.

// mixingSteps is the length per dimension of a walk that forgets its start.
const mixingSteps = 10

// Sample returns a point drawn close to uniformly from the region.
func (r *Region) Sample(rng *rand.Rand) []float64 {
	x := slices.Clone(r.Center)
	r.Walk(rng, x, mixingSteps*len(x))
	return r.Nearest(x)
}

// Walk moves x by steps of hit-and-run along differences of probes, which leaves the
// uniform distribution unchanged. Rounding can carry x a little outside the region.
func (r *Region) Walk(rng *rand.Rand, x []float64, steps int) {
	const alike = 1e-4 // probes this close differ by rounding, which is no direction
	dir := r.push
	for range steps {
		from := r.Probes[rng.IntN(len(r.Probes))]
		to := r.Probes[rng.IntN(len(r.Probes))]
		if r.Distance(from, to) < alike {
			continue
		}
		copy(dir, to)
		dense.Axpy(dir, -1, from)
		back, forth := r.chord(x, dir)
		if length := forth - back; length > 0 && !math.IsInf(length, 0) {
			dense.Axpy(x, r.withinBalls(rng, x, dir, back, forth), dir)
		}
	}
}

// chord returns the least and the greatest step along dir that keep x within the bounds and the rows.
func (r *Region) chord(x, dir []float64) (back, forth float64) {
	const flat = 1e-10 // a slope this small is rounding along a face that holds the whole region
	back, forth = math.Inf(-1), math.Inf(1)
	limit := func(value, slope, low, high float64) {
		if slope < 0 {
			low, high = high, low
		}
		back = max(back, (low-value)/slope)
		forth = min(forth, (high-value)/slope)
	}
	for j, slope := range dir {
		if math.Abs(slope) > flat*r.Width[j] {
			limit(x[j], slope, r.Lower[j], r.Upper[j])
		}
	}
	for _, row := range r.rows[len(r.balls):r.fixed] {
		if slope := dense.Dot(row.Coef, dir); math.Abs(slope) > flat {
			limit(dense.Dot(row.Coef, x), slope, row.Min, row.Max)
		}
	}
	return back, forth
}

// Scatter sets x to a random point of the frame, about radius scales from
// center. Projection puts such points on faces as well as inside.
func (r *Region) Scatter(rng *rand.Rand, x, center []float64, f Frame, radius float64) {
	radius /= math.Sqrt(float64(len(x)))
	for j := range r.target {
		r.target[j] = center[j] + radius*f.Scale[j]*rng.NormFloat64()
	}
	if !r.Project(x, r.target, f, nil) {
		copy(x, center)
	}
}
