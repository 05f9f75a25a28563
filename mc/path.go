package mc

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/payoffs"
)

// Statistic is a way to reduce the prices along a path.
type Statistic int

// The statistics.
const (
	Highest Statistic = iota
	Lowest
	Average
)

// Path is a statistic of an underlying's prices at steps 1 to Market.Steps, from a price of Start at step 0.
type Path struct {
	Underlying int
	Of         Statistic
	Start      float64
}

// Along returns the statistic of given prices.
func (p Path) Along(steps int, price func(step int) float64) float64 {
	v := price(1)
	for step := 2; step <= steps; step++ {
		v = [...]float64{Highest: max(v, price(step)), Lowest: min(v, price(step)), Average: v + price(step)}[p.Of]
	}
	if p.Of == Average {
		v /= float64(steps)
	}
	return v
}

// Straight returns the statistic of a path that goes to end in equal steps.
func (p Path) Straight(steps int, end float64) float64 {
	return p.Along(steps, func(step int) float64 { return end + (p.Start-end)*float64(steps-step)/float64(steps) })
}

// bridges fills in the paths to a scenario's prices, so that those keep their law and any importance sampling.
//
// A level is a price less its start, or the log of their ratio. The middle one comes from a driver, so that importance sampling can
// find a loss that needs a detour. Each half is then a Brownian bridge: with m steps left, let q be the distance to its last level
// over m. A step moves q by a normal of sd σ/√(m(m-1)), where σ is that of a step, and the new level is the last less (m-1)q.
type bridges struct {
	firstDriver int
	steps       int
	logarithmic bool
	walks       []walk
	mixing      [][]simd.Term // among the walks; nil without correlation
}

// walk is one underlying's path. Its last level is centre + spread*shock.
type walk struct {
	underlying     int
	centre, spread float32
	inputs         [Average + 1]int // that receive each statistic, or 0
}

func newBridges(market *Market) (*bridges, error) {
	b := &bridges{steps: market.Steps, logarithmic: market.Distribution == Lognormal}
	for j, p := range market.Paths {
		at := slices.IndexFunc(b.walks, func(w walk) bool { return w.underlying == p.Underlying })
		if centre, spread := market.Mean[p.Underlying]-p.Start, market.SD[p.Underlying]; at < 0 {
			if b.logarithmic {
				spread = market.logSD(p.Underlying)
				centre = math.Log(market.Mean[p.Underlying]/p.Start) - spread*spread/2
			}
			at, b.walks = len(b.walks), append(b.walks, walk{underlying: p.Underlying, centre: float32(centre), spread: float32(spread)})
		}
		b.walks[at].inputs[p.Of] = len(market.Mean) + j
	}
	if market.Factor == nil || len(b.walks) < 2 {
		return b, nil
	}
	c := linalg.NewMatrix(len(b.walks), len(b.walks))
	for i, one := range b.walks {
		for j, other := range b.walks {
			shared := min(one.underlying, other.underlying) + 1
			c.Row(i)[j] = dense.Dot(market.Factor.Row(one.underlying)[:shared], market.Factor.Row(other.underlying)[:shared])
			c.Row(i)[j] = math.Round(c.Row(i)[j]*(1<<40)) / (1 << 40) // so that the kernel set does not show
		}
	}
	factor, err := linalg.Semidefinite(c)
	if err == nil {
		b.mixing = mixingOf(factor)
	}
	return b, err
}

// price returns a path's statistic as a formula of what fill leaves in its input.
func (b *bridges) price(p Path, input *payoffs.Formula) *payoffs.Formula {
	source := "start + v"
	switch {
	case b.logarithmic && p.Of == Average:
		source = "start + start * v / steps"
	case b.logarithmic:
		source = "start * exp(v)"
	case p.Of == Average:
		source = "start + v / steps"
	}
	return formula(source, map[string]*payoffs.Formula{"start": payoffs.Number(p.Start), "steps": payoffs.Number(float64(b.steps)), "v": input})
}

// flushEvery is how often a sum of exponentials, which are near 1, has its count taken off to keep its digits.
const flushEvery = 16

// fill sets the paths' inputs to the highest level, the lowest, or the sum of the levels or of their exponentials less 1. scale is Student-t's, or nil.
func (b *bridges) fill(w *worker, scale []float32) {
	const middle, last, pace = 1, 2, 3 // after the normals
	part := func(kind, i int) []float32 { return w.walking[(kind*len(b.walks)+i)*blockSize:][:blockSize] }
	level, move, n, half := w.scratch[:blockSize], w.scratch[blockSize:2*blockSize], float64(b.steps), b.steps/2
	mix := func(i int, normals []float32) []float32 { // a walk's own, correlated and scaled
		own := normals[i*blockSize:][:blockSize]
		if b.mixing != nil {
			simd.Combine(move, normals, b.mixing[i], 0)
			own = move
		}
		if scale != nil {
			simd.Map(simd.Mul, move, own, scale, nil, 0, 0)
			own = move
		}
		return own
	}
	for i, path := range b.walks {
		simd.Map(simd.Affine, part(last, i), w.shocks[path.underlying], nil, nil, path.spread, path.centre)
		simd.Map(simd.Affine, part(middle, i), part(last, i), nil, nil, float32(float64(half)/n), 0)
		simd.Map(simd.AddScaled, part(middle, i), mix(i, w.drivers[b.firstDriver*blockSize:]), part(middle, i), nil, float32(float64(path.spread)*math.Sqrt(float64(half*(b.steps-half)))/n), 0)
	}
	done := 0
	for kind, steps := range [...]int{middle: half, last: b.steps - half} {
		for left := steps; left > 0; left-- { // a half's last step comes first
			if done++; left < steps {
				w.generator.Normals(w.walking[:len(b.walks)*blockSize])
			}
			for i, path := range b.walks {
				end, q, m := part(kind, i), part(pace, i), float64(left+1)
				if left == steps {
					if copy(q, end); kind == last {
						simd.Map(simd.Sub, q, end, part(middle, i), nil, 0, 0)
					}
					simd.Map(simd.Affine, q, q, nil, nil, 1/float32(steps), 0)
					b.reduce(w, path, end, move, done)
					continue
				}
				simd.Map(simd.AddScaled, q, mix(i, w.walking), q, nil, float32(float64(path.spread)/math.Sqrt(n*m*(m-1))), 0)
				simd.Map(simd.AddScaled, level, q, end, nil, float32(1-m), 0)
				b.reduce(w, path, level, move, done)
			}
		}
	}
}

// reduce takes one step's levels into a path's statistics, which then hold so many.
func (b *bridges) reduce(w *worker, path walk, level, spare []float32, count int) {
	for of, op := range [...]simd.Op{Highest: simd.Max, Lowest: simd.Min, Average: simd.Add} {
		if path.inputs[of] == 0 {
			continue
		} else if op == simd.Add && b.logarithmic {
			simd.Map(simd.Exp, spare, level, nil, nil, 0, 0)
			level = spare
		}
		statistic := w.shocks[path.inputs[of]]
		if count == 1 {
			copy(statistic, level)
		} else {
			simd.Map(op, statistic, statistic, level, nil, 0, 0)
		}
		if op == simd.Add && b.logarithmic && (count%flushEvery == 0 || count == b.steps) {
			simd.Map(simd.Affine, statistic, statistic, nil, nil, 1, -float32((count-1)%flushEvery+1))
		}
	}
}
