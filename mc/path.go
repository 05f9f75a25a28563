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
// A level is a price less its start, or the log of their ratio. With m steps left, let q be the distance to the last level over m.
// A Brownian bridge then moves q by a normal of sd σ/√(m(m-1)), where σ is that of a step, and its new level is the last less (m-1)q.
type bridges struct {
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
		source = "start * v / steps"
	case b.logarithmic:
		source = "start * exp(v)"
	case p.Of == Average:
		source = "start + v / steps"
	}
	return formula(source, map[string]*payoffs.Formula{"start": payoffs.Number(p.Start), "steps": payoffs.Number(float64(b.steps)), "v": input})
}

// fill sets the paths' inputs to the highest level, the lowest, or the sum of the levels or of their exponentials. scale is Student-t's, or nil.
func (b *bridges) fill(w *worker, scale []float32) {
	level, move := w.scratch[:blockSize], w.scratch[blockSize:2*blockSize]
	part := func(kind, i int) []float32 { return w.walking[(kind*len(b.walks)+i)*blockSize:][:blockSize] }
	const normal, last, pace = 0, 1, 2
	for left := b.steps; left > 0; left-- { // the last step comes first
		if left < b.steps && b.mixing != nil {
			w.generator.Normals(w.walking[:len(b.walks)*blockSize])
		}
		for i, path := range b.walks {
			end, q, m := part(last, i), part(pace, i), float64(left+1)
			if left == b.steps {
				simd.Map(simd.Affine, end, w.shocks[path.underlying], nil, nil, path.spread, path.centre)
				simd.Map(simd.Affine, q, end, nil, nil, 1/float32(b.steps), 0)
				b.reduce(w, path, end, move, true)
				continue
			} else if b.mixing != nil {
				simd.Combine(move, w.walking, b.mixing[i], 0)
			} else {
				w.generator.Normals(move)
			}
			if scale != nil {
				simd.Map(simd.Mul, move, move, scale, nil, 0, 0)
			}
			simd.Map(simd.AddScaled, q, move, q, nil, float32(float64(path.spread)/math.Sqrt(float64(b.steps)*m*(m-1))), 0)
			simd.Map(simd.AddScaled, level, q, end, nil, float32(1-m), 0)
			b.reduce(w, path, level, move, false)
		}
	}
}

// reduce takes one step's levels into a path's statistics.
func (b *bridges) reduce(w *worker, path walk, level, spare []float32, first bool) {
	for of, op := range [...]simd.Op{Highest: simd.Max, Lowest: simd.Min, Average: simd.Add} {
		if path.inputs[of] == 0 {
			continue
		} else if op == simd.Add && b.logarithmic {
			simd.Map(simd.Exp, spare, level, nil, nil, 0, 0)
			level = spare
		}
		if statistic := w.shocks[path.inputs[of]]; first {
			copy(statistic, level)
		} else {
			simd.Map(op, statistic, statistic, level, nil, 0, 0)
		}
	}
}
