package region

import (
	"math"
	"math/rand/v2"
	"slices"
)

// Ball holds the points within Radius of Center, in the 1-norm. In a projection it is a row whose multiplier
// draws each variable toward its centre by soft thresholding, and whose coefficients are the signs of the offsets.
type Ball struct {
	Center []float64
	Radius float64
}

func (b Ball) distance(x, dir []float64, step float64) (sum float64) {
	for j, c := range b.Center {
		sum += math.Abs(x[j] + step*dir[j] - c)
	}
	return sum
}

// place returns variable j of x(λ) from its raw value, t steps along the balls' multipliers, and whether it is loose.
func (p *projector) place(j int, raw float64, f Frame, t float64) (x float64, loose bool) {
	x, loose = raw, true
	// The minimum of a parabola plus kinks is the median of the kinks and of the parabola's minima between them.
	if p.balls != nil {
		threshold := func(b int) float64 { return max(p.lambda[b]+t*p.pull[b], 0) / p.sizes[b] * f.Scale[j] * f.Scale[j] }
		for b := range p.balls {
			x += threshold(b)
		}
		for passed := math.Inf(-1); loose; {
			next, drop := math.Inf(1), 0.0
			for b, ball := range p.balls {
				if c := ball.Center[j]; c > passed && c < next {
					next, drop = c, 2*threshold(b)
				} else if c == next {
					drop += 2 * threshold(b)
				}
			}
			if x < next {
				break
			} else if x, passed = x-drop, next; x < next {
				x, loose = next, false
			}
		}
	}
	return clip(x, f.Lower[j], f.Upper[j]), loose && x >= f.Lower[j] && x <= f.Upper[j] && f.Lower[j] < f.Upper[j]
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
	const tries = 20
	for range tries {
		step := back + (forth-back)*rng.Float64()
		if !slices.ContainsFunc(p.balls, func(b Ball) bool { return b.distance(x, dir, step) > b.Radius }) {
			return step
		} else if step < 0 {
			back = step
		} else {
			forth = step
		}
	}
	return 0
}
