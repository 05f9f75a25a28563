package opt

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/opt/internal/region"
)

// The half-width of the trust region along a typical axis, in spacings. A box in
// many dimensions is mostly corners, which are far from its centre, so it starts small.
const (
	startRadius = 0.15
	maxRadius   = 0.5
	minRadius   = 0.005 // a box that shrinks past this has converged, and starts again
	growth      = 1.3   // on an improvement
	patience    = 6     // values without one before the box is halved
)

// trustBox is the size of the trust region.
type trustBox struct {
	radius float64
	misses int // values since the last improvement or change of size
}

func (b *trustBox) adapt(improved bool, values int) {
	if improved {
		b.radius, b.misses = min(b.radius*growth, maxRadius), 0
		return
	}
	if b.misses += values; b.misses >= patience {
		b.radius, b.misses = b.radius/2, 0
	}
	if b.radius < minRadius {
		b.radius = maxRadius
	}
}

// A stepRule is a kind of step: to the optimum of the posterior mean lowered by
// optimism standard deviations, in the trust region or anywhere.
type stepRule struct {
	optimism float64
	global   bool
}

// stepRules returns what to try for the next step, until one gives a fresh point.
// The cycle goes to the mean's optimum often, since the search does not know
// when it will be stopped, and in between it probes where the mean is least sure.
func (t *trustRegion) stepRules() [3]stepRule {
	cycle := [...]stepRule{{0, false}, {2.5, false}, {1.5, false}, {0, false}, {2.5, false}, {1.5, true}}
	return [...]stepRule{cycle[(t.steps+len(t.batch))%len(cycle)], {2, false}, {8, false}}
}

// The effort spent on a step.
const (
	descentSteps = 100
	// negligibleShare of the posterior deviation at the centre is no gain.
	negligibleShare = 2e-4
	// scatterShare of the radius is how far from the centre a second start lies.
	scatterShare = 0.3
	globalStarts = 4 // random ones
)

// step returns the next point to try, or nil if there is no fresh one.
func (t *trustRegion) step(f focus) []float64 {
	r, center := t.region, f.center.X
	if t.costly.byShape {
		if x := t.shapedStep(center); x != nil {
			return x
		} else if t.costly.byShape = false; t.costly.updateWarp(f) != nil {
			return t.random()
		}
	}
	for _, s := range t.stepRules() {
		frame := t.frame(f, s)
		starts := [][]float64{center}
		if s.global {
			for range globalStarts {
				starts = append(starts, r.Sample(t.rng))
			}
		} else if s.optimism > 0 { // the deviation is flat at the centre, which is a datum
			near := make([]float64, len(center))
			r.Scatter(t.rng, near, center, region.Frame{Lower: frame.Lower, Upper: frame.Upper, Scale: r.Width}, scatterShare*t.box.radius*r.Spacing)
			starts = append(starts, near)
		}
		if x := t.solve(frame, s, starts); x != nil && t.fresh(x) {
			return x
		}
	}
	return t.random()
}

// frame returns the box for a step. Its sides are in proportion to the length
// scales of the model.
func (t *trustRegion) frame(f focus, s stepRule) region.Frame {
	r, scales := t.region, t.costly.chosen.kernel.Scales
	frame := region.Frame{Lower: slices.Clone(r.Lower), Upper: slices.Clone(r.Upper), Scale: scales}
	logTypical := 0.0
	for j, scale := range scales {
		logTypical += math.Log(scale/r.Width[j]) / float64(len(scales))
	}
	reach := t.box.radius * r.Spacing / math.Exp(logTypical)
	for j, c := range f.center.X {
		c = min(max(c, r.Lower[j]), r.Upper[j]) // an observed point may be a hair outside
		if !s.global {
			frame.Lower[j], frame.Upper[j] = max(r.Lower[j], c-reach*scales[j]), min(r.Upper[j], c+reach*scales[j])
		}
		if f.interior {
			frame.Lower[j] = max(frame.Lower[j], r.Lower[j]+interiorKeep*(c-r.Lower[j]))
		}
	}
	return frame
}

const (
	// capCaution is how many standard deviations under a cap a step aims when it
	// is not probing, so that most such steps are feasible.
	capCaution = 1
	// capMargin is a further share of the spread of Costly, for a step's tolerance.
	capMargin = 1e-5
	// floorOptimism is how many standard deviations a global step hopes for in
	// Cheap, to find other parts of the feasible set. It can be bold, since a miss
	// spends no Costly value.
	floorOptimism = 3
)

// solve returns the optimum of the models in the frame, or nil if it finds no
// point there that meets the floor. The first start is the centre.
func (t *trustRegion) solve(frame region.Frame, s stepRule, starts [][]float64) []float64 {
	least := region.Problem{
		Frame: frame, Objective: t.costly.bound(s.optimism), Constraint: t.floor(starts[0]),
		Steps: descentSteps, Negligible: negligibleShare * t.costly.deviation(starts[0]),
	}
	if c := least.Constraint; s.global && c.F != nil {
		least.Constraint = region.Constraint{F: t.cheap.deficit(floorOptimism), Min: math.Inf(-1), Max: -c.Min, Tolerance: c.Tolerance}
	}
	return t.optimum(least, t.costly.bound(cmp.Or(s.optimism, -capCaution)), starts...)
}

// optimum solves least, or under a cap seeks the most Cheap with capped held to it.
func (t *trustRegion) optimum(least region.Problem, capped region.Func, starts ...[]float64) []float64 {
	if t.Goal != MaximizeWithCap {
		return t.bestDescent(least, starts...)
	}
	margin := capMargin * t.costly.spread
	most := region.Problem{
		Frame: least.Frame, Objective: t.cheap.deficit(0), Steps: least.Steps, Negligible: planeMargin * t.cheap.spread,
		Constraint: region.Constraint{F: capped, Min: math.Inf(-1), Max: t.Limit - margin, Tolerance: margin / 2},
	}
	if x := t.bestDescent(most, starts...); x != nil {
		return x
	}
	// No start is near enough to the cap, so head for less Costly first.
	lowest := t.bestDescent(least, starts...)
	if lowest == nil {
		return nil
	}
	if x := t.bestDescent(most, lowest); x != nil {
		return x
	}
	return lowest
}

// bestDescent returns the lowest point reached from any of the starts, or nil if
// none leads to a point that meets the constraint.
func (l *dataset) bestDescent(p region.Problem, starts ...[]float64) []float64 {
	var winner []float64
	least := math.Inf(1)
	for _, start := range starts {
		x := slices.Clone(start)
		if value := l.region.Descend(p, x); value < least {
			winner, least = x, value
		}
	}
	if winner == nil {
		return nil
	}
	return l.region.Nearest(winner)
}
