package mc

import (
	"context"
	"math"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// pilot is a sample whose drivers are kept.
type pilot struct {
	width   int       // drivers in a scenario
	drivers []float32 // block after block
	points  []point   // Index holds the scenario's index

	chosen []elite
	rows   []float32 // backs the chosen
	sample []point
}

func (p *pilot) resize(scenarios, drivers int) {
	p.width = drivers
	p.drivers = dense.Resize(p.drivers, scenarios*drivers)
	p.rows = dense.Resize(p.rows, scenarios*drivers)
	p.points = dense.Resize(p.points, scenarios)
}

// elite is a scenario in the tail, weighted by how much it matters there.
type elite struct {
	weight  float64
	drivers []float32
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
func (p *pilot) elites(tail float64) ([]elite, bool) {
	threshold, reachedTail := p.threshold(tail)

	// Scenarios tied at the threshold, to rounding, count only if none is worse: then the
	// tail is that plateau. If a few are worse, the next round moves towards those.
	tied := threshold - tieShare*math.Abs(threshold)
	var worse int
	var mass, excess float64
	for _, pt := range p.points {
		if pt.Value < tied {
			worse++
			mass += pt.Weight
			excess += pt.Weight * (threshold - pt.Value)
		}
	}
	p.chosen = p.chosen[:0]
	for _, pt := range p.points {
		isElite := pt.Value < tied || worse == 0 && pt.Value <= threshold
		if !isElite || pt.Weight == 0 {
			continue
		}
		// VaR is best served by the tail's own law, CVaR by that law weighted by the excess loss: take both.
		weight := pt.Weight
		if excess > 0 {
			weight *= 1 + (threshold-pt.Value)*mass/excess
		}
		p.choose(pt.Index, weight)
	}
	return p.chosen, reachedTail && (worse == 0 || worse >= fewestElites)
}

// choose makes a scenario an elite, with its drivers gathered into one row.
func (p *pilot) choose(scenario int, weight float64) {
	block, within := scenario/blockSize, scenario%blockSize
	drivers := p.drivers[block*blockSize*p.width+within:]
	row := p.rows[len(p.chosen)*p.width:][:p.width]
	for i := range row {
		row[i] = drivers[i*blockSize]
	}
	p.chosen = append(p.chosen, elite{weight, row})
}
