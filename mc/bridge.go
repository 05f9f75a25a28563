package mc

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/payoffs"
)

// This file fills in the path to a scenario's last price, so that the price keeps its law and any importance sampling.
// It costs a normal draw and a few vector operations for each step of each path, in every block of a market with paths.
//
// A path's displacement is its price less its start or, for a lognormal price, the log of their quotient. The middle one
// comes from a driver, so that importance sampling can find a loss that needs a detour. Each half is then a Brownian
// bridge. With m steps left, let the pace q be the distance to the half's end over m. A step moves q by a normal of sd
// σ/√(m(m-1)), where σ is that of one step, and the new displacement is the end less (m-1)q.

// bridges makes a market's paths.
type bridges struct {
	firstDriver int // of the walks' middles
	steps       int
	logarithmic bool
	walks       []walk
	mixing      [][]simd.Term // among the walks; nil without correlation
}

// walk is one underlying's path. Its last displacement is centre + spread*shock.
type walk struct {
	underlying     int
	centre, spread float32
	inputs         [Average + 1]int // that receive each statistic, or 0
}

func newBridges(market *Market, firstDriver int) (*bridges, error) {
	b := &bridges{firstDriver: firstDriver, steps: market.Steps, logarithmic: market.Distribution == Lognormal}
	for j, p := range market.Paths {
		at := slices.IndexFunc(b.walks, func(w walk) bool { return w.underlying == p.Underlying })
		if at < 0 {
			at = len(b.walks)
			b.walks = append(b.walks, newWalk(market, p))
		}
		b.walks[at].inputs[p.Of] = len(market.Mean) + j
	}
	if market.Factor == nil || len(b.walks) < 2 {
		return b, nil
	}
	factor, err := linalg.Semidefinite(correlationsOf(b.walks, market))
	if err != nil {
		return nil, err
	}
	b.mixing = mixingOf(factor)
	return b, nil
}

func newWalk(market *Market, p Path) walk {
	centre := market.Mean[p.Underlying] - p.Start
	spread := market.SD[p.Underlying]
	if market.Distribution == Lognormal {
		spread = market.logSD(p.Underlying)
		centre = math.Log(market.Mean[p.Underlying]/p.Start) - spread*spread/2
	}
	return walk{underlying: p.Underlying, centre: float32(centre), spread: float32(spread)}
}

// correlationsOf returns the correlations among some walks' underlyings.
func correlationsOf(walks []walk, market *Market) *linalg.Matrix {
	c := linalg.NewMatrix(len(walks), len(walks))
	for i, one := range walks {
		for j, other := range walks {
			c.Row(i)[j] = market.correlation(one.underlying, other.underlying)
		}
	}
	return c
}

// walkPart names a block that a worker keeps for each walk.
type walkPart int

const (
	stepNormals walkPart = iota
	middleDisplacement
	lastDisplacement
	pace
	walkParts = iota
)

// walker is the making of one block's paths.
type walker struct {
	bridges *bridges
	w       *worker
	scale   []float32 // Student-t's, or nil
	steps   int       // taken into the statistics so far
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
	return formula(source, map[string]*payoffs.Formula{
		"start": payoffs.Number(p.Start), "steps": payoffs.Number(float64(b.steps)), "v": input,
	})

}

// flushEvery is how often a sum of exponentials, which are near 1, has its count taken off to keep its digits.
const flushEvery = 16

// fill sets the paths' inputs to the highest displacement, the lowest, or the sum of
// the displacements or of their exponentials less 1. scale is Student-t's, or nil.
func (b *bridges) fill(w *worker, scale []float32) {
	k := walker{bridges: b, w: w, scale: scale}
	half := b.steps / 2
	k.setEnds(half)
	k.startStatistics()
	k.walkTo(middleDisplacement, half)
	k.walkTo(lastDisplacement, b.steps-half)
}

func (k *walker) part(kind walkPart, walk int) []float32 {
	return k.w.walking[(int(kind)*len(k.bridges.walks)+walk)*blockSize:][:blockSize]
}

// spare is scratch memory that noise overwrites.
func (k *walker) spare() []float32 { return k.w.scratch[blockSize : 2*blockSize] }

// noise returns a walk's shocks, correlated and scaled, given a block of independent normals for each walk.
func (k *walker) noise(walk int, normals []float32) []float32 {
	if k.bridges.mixing == nil {
		return k.scaled(normals[walk*blockSize:][:blockSize])
	}
	simd.Combine(k.spare(), normals, k.bridges.mixing[walk], 0)
	return k.scaled(k.spare())
}

// stepNoise returns a walk's shocks for the latest step, and is called for each walk in order.
// Without correlation it draws them only when they are needed, so that they stay in the first-level cache.
func (k *walker) stepNoise(walk int) []float32 {
	if k.bridges.mixing == nil {
		k.w.generator.Normals(k.spare())
		return k.scaled(k.spare())
	}
	normals := k.w.walking[:len(k.bridges.walks)*blockSize] // every walk's stepNormals
	if walk == 0 {
		k.w.generator.Normals(normals)
	}
	return k.noise(walk, normals)
}

// scaled turns normal shocks into Student-t's, if the market has those.
func (k *walker) scaled(normals []float32) []float32 {
	if k.scale == nil {
		return normals
	}
	simd.Map(simd.Mul, k.spare(), normals, k.scale, nil, 0, 0)
	return k.spare()
}

// setEnds sets each walk's last displacement from its shock, and that after half its steps from its driver.
func (k *walker) setEnds(half int) {
	b := k.bridges
	n := float64(b.steps)
	for i, path := range b.walks {
		last := k.part(lastDisplacement, i)
		middle := k.part(middleDisplacement, i)
		sd := float64(path.spread) * math.Sqrt(float64(half*(b.steps-half))) / n
		noise := k.noise(i, k.w.drivers[b.firstDriver*blockSize:])
		simd.Map(simd.Affine, last, k.w.shocks[path.underlying], nil, nil, path.spread, path.centre)
		simd.Map(simd.Affine, middle, last, nil, nil, float32(float64(half)/n), 0)
		simd.Map(simd.AddScaled, middle, noise, middle, nil, float32(sd), 0)
	}
}

// walkTo takes the steps of one half of every walk. The half's end is recorded first, since it is known.
func (k *walker) walkTo(end walkPart, steps int) {
	if steps == 0 {
		return
	}
	b := k.bridges
	k.steps++
	for i, path := range b.walks {
		q := k.part(pace, i)
		copy(q, k.part(end, i))
		if end == lastDisplacement {
			simd.Map(simd.Sub, q, q, k.part(middleDisplacement, i), nil, 0, 0)
		}
		simd.Map(simd.Affine, q, q, nil, nil, 1/float32(steps), 0)
		k.record(path, k.part(end, i), q, 0)
	}
	for m := float64(steps); m > 1; m-- {
		k.steps++
		root := math.Sqrt(float64(b.steps) * m * (m - 1))
		for i, path := range b.walks {
			q := k.part(pace, i)
			simd.Map(simd.AddScaled, q, k.stepNoise(i), q, nil, float32(float64(path.spread)/root), 0)
			k.record(path, k.part(end, i), q, float32(m-1))
		}
	}
}

// startStatistics sets each statistic to that of no steps.
func (k *walker) startStatistics() {
	starts := [...]float64{Highest: math.Inf(-1), Lowest: math.Inf(1), Average: 0}
	for _, path := range k.bridges.walks {
		for of, input := range path.inputs {
			if input != 0 {
				simd.Map(simd.Fill, k.w.shocks[input], nil, nil, nil, float32(starts[of]), 0)
			}
		}
	}
}

// record takes into a walk's statistics the latest step, whose displacement is end - stepsLeft*q.
func (k *walker) record(path walk, end, q []float32, stepsLeft float32) {
	ops := [...]simd.Op{Highest: simd.MaxScaled, Lowest: simd.MinScaled, Average: simd.SumScaled}
	if k.bridges.logarithmic {
		ops[Average] = simd.SumExp
	}
	for of, input := range path.inputs {
		if input != 0 {
			simd.Map(ops[of], k.w.shocks[input], q, end, k.w.shocks[input], -stepsLeft, 0)
		}
	}
	sum := path.inputs[Average]
	flushes := k.steps%flushEvery == 0 || k.steps == k.bridges.steps
	if flushes && sum != 0 && k.bridges.logarithmic {
		sinceFlush := (k.steps-1)%flushEvery + 1
		simd.Map(simd.Affine, k.w.shocks[sum], k.w.shocks[sum], nil, nil, 1, -float32(sinceFlush))
	}
}
