package mc

import (
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// pilot is a sample whose drivers are kept.
type pilot struct {
	width   int       // drivers in a scenario
	drivers []float32 // block after block
	points  []point   // Index holds the scenario's index

	chosen elites
	places []int // of the chosen, in drivers
	sample []point
}

func (p *pilot) resize(scenarios, drivers int) {
	p.width = drivers
	p.drivers = dense.Resize(p.drivers, scenarios*drivers)
	p.points = dense.Resize(p.points, scenarios)
}

// draw fills the pilot with a set's scenarios, and a holding's outcome in each.
func (p *pilot) draw(ctx context.Context, set *Set, h *holding) error {
	return set.readBy(h).eachBlock(ctx, set.chunks(), func(_ int, w *worker, b block) error {
		outcomes, err := h.outcomes(w, b)
		if err != nil {
			return err
		}
		copy(p.drivers[b.index*len(w.drivers):], w.drivers)
		for s, v := range outcomes {
			index := b.first() + s
			p.points[index] = point{Value: float64(v), Weight: b.weight(s), Index: index}
		}
		return nil
	})
}

// threshold returns the outcome that bounds this round's elites: the one with eliteShare of the
// pilot below it, or the tail's own quantile if that is higher. It reports whether it is the latter.
func (p *pilot) threshold(tail float64) (threshold float64, reachedTail bool) {
	// A rough quantile will do, so it is taken from one scenario in a few. The
	// jump slot reaches the tail early, but by too few ways to fit to, and is left out.
	const stride = 4
	p.sample = p.sample[:0]
	for i := 0; i < len(p.points); i += stride {
		if i%blockSize >= firstFitted*slotSize {
			p.sample = append(p.sample, point{Value: p.points[i].Value, Weight: 1})
		}
	}
	reached, _ := valueAt(p.sample, eliteShare*float64(len(p.sample)))
	missing := tail * float64(len(p.points))
	p.sample = p.sample[:0]
	for _, pt := range p.points {
		if pt.Value < reached {
			missing -= pt.Weight
		} else {
			p.sample = append(p.sample, pt)
		}
	}
	if missing < 0 {
		return reached, false
	}
	threshold, _ = valueAt(p.sample, missing) // or the greatest, if the weights fall short
	return threshold, true
}

// elites returns the pilot's worst scenarios, and whether they are the tail itself. They last until the next call.
// Their weights are raised to a power.
func (p *pilot) elites(tail, power float64) (*elites, bool) {
	threshold, reachedTail := p.threshold(tail)

	// Scenarios tied at the threshold, to rounding, count only if none is worse: then the
	// tail is that plateau. If a few are worse, the next round moves towards those.
	tied := threshold - tieShare*math.Abs(threshold)
	chosen := p.below(tied)
	worse := len(chosen)
	var mass, excess float64
	for _, pt := range chosen {
		mass += pt.Weight
		excess += pt.Weight * (threshold - pt.Value)
	}
	if worse == 0 {
		chosen = p.below(math.Nextafter(threshold, math.Inf(1)))
	}
	chosen = slices.DeleteFunc(chosen, func(pt point) bool { return pt.Weight == 0 })
	for i := range chosen {
		pt := &chosen[i]
		// VaR is best served by the tail's own law, CVaR by that law weighted by the excess loss: take both.
		if excess > 0 {
			pt.Weight *= 1 + (threshold-pt.Value)*mass/excess
		}
		pt.Weight = math.Pow(pt.Weight, power)
	}
	return p.choose(chosen), reachedTail && (worse == 0 || worse >= fewestElites)
}

// below returns the points whose outcomes are under a limit, in p.sample. It copies every point, and so has no branch to mispredict.
func (p *pilot) below(limit float64) []point {
	p.sample = dense.Resize(p.sample, len(p.points))
	count := 0
	for _, pt := range p.points {
		p.sample[count] = pt
		if pt.Value < limit {
			count++
		}
	}
	return p.sample[:count]
}

// choose gathers some points' drivers and weights.
func (p *pilot) choose(points []point) *elites {
	e := &p.chosen
	e.width = p.width
	e.length = (len(points) + eliteStep - 1) / eliteStep * eliteStep
	e.drivers = dense.Resize(e.drivers, e.width*e.length)
	e.weights = dense.Resize(e.weights, e.length)
	e.offsets = dense.Resize(e.offsets, e.length)
	e.pulls = dense.Resize(e.pulls, e.length)
	largest := 0.0
	p.places = p.places[:0]
	for _, pt := range points {
		largest = max(largest, pt.Weight)
		p.places = append(p.places, pt.Index/blockSize*blockSize*p.width+pt.Index%blockSize)
	}
	clear(e.weights)
	for s, pt := range points {
		e.weights[s] = float32(pt.Weight / largest)
	}
	for i := range e.width {
		column, drivers := e.column(i), p.drivers[i*blockSize:]
		for s, place := range p.places {
			column[s] = drivers[place]
		}
		clear(column[len(points):])
	}
	return e
}
