package region

import (
	"math"
	"math/rand/v2"
	"slices"
)

// This file adds balls in the 1-norm to projections and to walks. It costs a pass over the balls for each variable
// and each centre, and runs only in a region that has some.

// Ball holds the points within Radius of Center, in the 1-norm. In a projection it is a row whose multiplier draws
// each variable toward its centre by soft thresholding, and whose coefficients are the signs of the offsets.
type Ball struct {
	Center []float64
	Radius float64
}

// distance returns how far x + step*dir is from the centre.
func (b Ball) distance(x, dir []float64, step float64) (sum float64) {
	for j, c := range b.Center {
		sum += math.Abs(x[j] + step*dir[j] - c)
	}
	return sum
}

// shrink draws variable j's raw value toward the centres, t steps along the balls' multipliers, and reports whether it
// is off them. It is the minimum of a parabola plus a kink at each centre, so it passes the kinks in rising order.
func (p *projector) shrink(j int, x, scale, t float64) (_ float64, free bool) {
	threshold := func(b int) float64 { return max(p.lambda[b]+t*p.pull[b], 0) / p.sizes[b] * scale * scale }
	for b := range p.balls {
		x += threshold(b)
	}
	passed := math.Inf(-1)
	for {
		next, drop := math.Inf(1), 0.0 // the next kink, and how far the minimum falls on passing it
		for b, ball := range p.balls {
			c := ball.Center[j]
			switch {
			case c > passed && c < next:
				next = c
				drop = 2 * threshold(b)
			case c == next:
				drop += 2 * threshold(b)
			}
		}
		if x < next || math.IsInf(next, 1) {
			return x, true
		}
		x -= drop
		if x < next {
			return next, false
		}
		passed = next
	}
}

// dualSlopeInBalls is dualSlope with their multipliers moving too.
func (p *projector) dualSlopeInBalls(f Frame, slope, t float64) (_, curvature float64) {
	for j, push := range p.push {
		square := f.Scale[j] * f.Scale[j]
		shrunk, free := p.shrink(j, p.raw[j]-t*push*square, f.Scale[j], t)
		x := clip(shrunk, f.Lower[j], f.Upper[j])
		slope += push * (x - p.x[j])
		for b, ball := range p.balls {
			pull := p.pull[b] / p.sizes[b]
			slope += pull * (math.Abs(x-ball.Center[j]) - math.Abs(p.x[j]-ball.Center[j]))
			push += pull * math.Copysign(1, x-ball.Center[j])
		}
		if free && x == shrunk {
			curvature += push * push * square
		}
	}
	return slope, curvature
}

// linearise sets a ball's row to its gradient at x, and returns its value there.
func (p *projector) linearise(b int, x []float64) float64 {
	for j, c := range p.balls[b].Center {
		p.rows[b].Coef[j] = math.Copysign(1/p.sizes[b], x[j]-c)
	}
	return p.balls[b].distance(x, x, 0) / p.sizes[b]
}

// withinBalls draws a step along dir, uniformly from the part of a chord that is in the balls, by shrinking the chord (Neal 2003).
func (p *projector) withinBalls(rng *rand.Rand, x, dir []float64, back, forth float64) float64 {
	const tries = 20 // each about halves the chord; after them all, the walk stays where it is
	for range tries {
		step := back + (forth-back)*rng.Float64()
		outside := slices.ContainsFunc(p.balls, func(b Ball) bool { return b.distance(x, dir, step) > b.Radius })
		switch {
		case !outside:
			return step
		case step < 0:
			back = step
		default:
			forth = step
		}
	}
	return 0
}
