package opt

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/opt/internal/region"
)

// This file takes one step of the trust region: it minimises a lower confidence bound of the model of Costly, within a box
// around the best point and subject to the model of the floor. The box grows after an improvement and shrinks after
// a run of failures, as in TuRBO (Eriksson et al. 2019). A step costs a few descents, for each value of Costly.

// A radius is the half-width of the box along a typical axis, in spacings.
const (
	// startRadius is small, since a box in many dimensions is mostly corners, which are far from its centre.
	startRadius = 0.15
	// maxRadius already reaches most of the space.
	maxRadius = 0.5
	// minRadius is that of a box that has converged. It then starts again, at maxRadius.
	minRadius = 0.005
	// radiusGrowth multiplies the radius after an improvement.
	radiusGrowth = 1.3
	// failureTolerance is how many values without an improvement halve the radius: one cycle of the step rules.
	failureTolerance = 6
)

const (
	// descentSteps bounds each descent on a model.
	descentSteps = 100
	// negligibleShare of the posterior standard deviation at the centre is no gain, and ends a descent.
	negligibleShare = 2e-4
	// scatterShare of the radius is how far from the centre a second start lies.
	scatterShare = 0.3
	// globalStarts is the number of random starts for a step that ignores the box.
	globalStarts = 4

	// capCaution is how many standard deviations under a cap a step aims when it
	// is not exploring, so that most such steps are feasible.
	capCaution = 1
	// capMargin is a further share of the spread of Costly, for a step's tolerance.
	capMargin = 1e-5
	// floorOptimism is how many standard deviations a global step adds to the model of Cheap, to find
	// other parts of the feasible set. It can be large, since a miss spends no Costly value.
	floorOptimism = 3
)

// trustBox is the size of the trust region.
type trustBox struct {
	radius float64
	misses int // values since the last improvement or change of size
}

// adapt resizes the box after some values.
func (b *trustBox) adapt(improved bool, values int) {
	if improved {
		*b = trustBox{radius: min(b.radius*radiusGrowth, maxRadius)}
		return
	}
	b.misses += values
	if b.misses >= failureTolerance {
		*b = trustBox{radius: b.radius / 2}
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

const (
	// Steps that explore lower the mean by one of these, in turn.
	mildOptimism, boldOptimism = 1.5, 2.5
	// A step that leads to no new point is taken again with retryOptimism, and then with lastOptimism.
	retryOptimism, lastOptimism = 2, 8
)

// stepRules returns what to try for the next step, until one gives a new point.
// The cycle goes to the mean's optimum often, since the search does not know
// when it will be stopped, and in between it explores where the mean is least sure.
func (t *trustRegion) stepRules() [3]stepRule {
	cycle := [...]stepRule{
		{}, {optimism: boldOptimism}, {optimism: mildOptimism},
		{}, {optimism: boldOptimism}, {optimism: mildOptimism, global: true},
	}
	turn := (t.steps + len(t.batch)) % len(cycle)
	return [...]stepRule{cycle[turn], {optimism: retryOptimism}, {optimism: lastOptimism}}
}

// step returns the next point to try, or nil if there is no new one.
func (t *trustRegion) step(f focus) ([]float64, error) {
	if x := t.cornerUnderCap(); x != nil {
		return x, nil
	}
	if t.costly.byShape {
		if x := t.shapedStep(f.center.X); x != nil {
			return x, nil
		}
		if err := t.costly.useWarp(f); err != nil {
			return nil, err
		}
	}
	for _, rule := range t.stepRules() {
		frame := t.frame(f, rule)
		x := t.solve(frame, rule, t.startsFor(rule, frame, f.center.X))
		if x != nil && t.isNew(x) {
			return x, nil
		}
	}
	return t.random(), nil
}

// startsFor returns the points that a step descends from, the centre first.
func (t *trustRegion) startsFor(rule stepRule, frame region.Frame, center []float64) [][]float64 {
	r := t.region
	starts := [][]float64{center}
	switch {
	case rule.global:
		for range globalStarts {
			starts = append(starts, r.Sample(t.rng))
		}
	case rule.optimism > 0: // the standard deviation is flat at the centre, which has been evaluated
		near := make([]float64, len(center))
		frame.Scale = r.Width
		r.Scatter(t.rng, near, center, frame, scatterShare*t.box.radius*r.Spacing)
		starts = append(starts, near)
	}
	return starts
}

// frame returns the box for a step. Its sides are in proportion to the length
// scales of the model.
func (t *trustRegion) frame(f focus, s stepRule) region.Frame {
	r := t.region
	scales := t.costly.warp.process.kernel.Scales
	frame := region.Frame{Lower: slices.Clone(r.Lower), Upper: slices.Clone(r.Upper), Scale: scales}
	logTypical := 0.0
	for j, scale := range scales {
		logTypical += math.Log(scale/r.Width[j]) / float64(len(scales))
	}
	reach := t.box.radius * r.Spacing / math.Exp(logTypical)
	for j, c := range f.center.X {
		c = min(max(c, r.Lower[j]), r.Upper[j]) // an observed point may be just outside
		if !s.global {
			frame.Lower[j] = max(r.Lower[j], c-reach*scales[j])
			frame.Upper[j] = min(r.Upper[j], c+reach*scales[j])
		}
		if f.interior {
			frame.Lower[j] = max(frame.Lower[j], r.Lower[j]+interiorKeep*(c-r.Lower[j]))
		}
	}
	return frame
}

// solve returns the optimum of the models in the frame, or nil if it finds no
// point there that meets the floor. The first start is the centre.
func (t *trustRegion) solve(frame region.Frame, s stepRule, starts [][]float64) []float64 {
	least := region.Problem{
		Frame: frame, Objective: t.costly.bound(s.optimism), Constraint: t.floor(starts[0]),
		Steps: descentSteps, Negligible: negligibleShare * t.costly.sd(starts[0]),
	}
	if s.global && t.config.hasFloor() {
		floor := least.Constraint
		least.Constraint = region.Constraint{
			F: t.cheap.negated(floorOptimism), Min: math.Inf(-1), Max: -floor.Min, Tolerance: floor.Tolerance,
		}

	}
	return t.optimum(least, t.costly.bound(cmp.Or(s.optimism, -capCaution)), starts...)
}

// optimum solves least, or under a cap seeks the most Cheap with capped held to it.
func (t *trustRegion) optimum(least region.Problem, capped region.Func, starts ...[]float64) []float64 {
	if t.config.Goal != MaximizeWithCap {
		return t.region.BestDescent(least, starts...)
	}
	margin := capMargin * t.costly.spread
	most := region.Problem{
		Frame: least.Frame, Objective: t.cheap.negated(0), Steps: least.Steps, Negligible: planeMargin * t.cheap.spread,
		Constraint: region.Constraint{F: capped, Min: math.Inf(-1), Max: t.config.Limit - margin, Tolerance: margin / 2},
	}
	if x := t.region.BestDescent(most, starts...); x != nil {
		return x
	}
	// No start is near enough to the cap, so head for less Costly first.
	lowest := t.region.BestDescent(least, starts...)
	if lowest == nil {
		return nil
	}
	if x := t.region.BestDescent(most, lowest); x != nil {
		return x
	}
	return lowest
}
