package opt

import (
	"slices"

	"github.com/cvarbo/cvarbo/opt/internal/region"
)

// This file chooses the trust region's points that no model of Costly does: those that screen Cheap, and the
// initial design. The screening takes about 2d values of Cheap, once, and a curved Cheap takes d more now and then.

const (
	// screeningSamples is the least number of random points in the screening. They show whether Cheap is linear.
	screeningSamples = 10
	// screeningSize is the least number of points in all, which in a few dimensions finds the separate parts of a feasible set.
	screeningSize = 50
	// localProbeSteps is how many steps pass between two local probes, each of which costs a value of Cheap per variable.
	localProbeSteps = 20
	// localProbeReach is in spacings: short enough to measure a slope.
	localProbeReach = 0.01
	// nearDistance is how near to an earlier Costly value, in spacings, another would teach nothing.
	nearDistance = 1e-4
)

// screen asks for Cheap at the starts, a spacing away from the centre along each axis, both
// ways, and at random points.
func (t *trustRegion) screen() {
	t.screened = true
	r := t.region
	for _, x := range t.config.Starts {
		t.askCheapIfNew(x)
	}
	for _, probe := range r.Probes {
		t.askCheapIfNew(toward(r, r.Center, probe, r.Spacing))
	}
	for range max(screeningSamples, screeningSize-len(t.data.round)) {
		if x := t.data.sample(); x != nil {
			t.askCheapIfNew(x)
		}
	}
}

func (t *trustRegion) askCheapIfNew(x []float64) {
	if !t.data.repeats(x) {
		t.data.ask(t.data.add(x), Cheap)
	}
}

// probeLocally asks for Cheap a short way up each axis from the centre, when that is
// due. Steps learn nothing about a variable that they leave on a bound, and the
// slope of a curved Cheap there can differ from its slope further in.
func (t *trustRegion) probeLocally() {
	r := t.region
	if t.cheap.linear || t.steps-t.probedAt < localProbeSteps {
		return
	}
	t.probedAt = t.steps
	upward := r.Probes[:(len(r.Probes)+1)/2]
	for _, probe := range upward {
		t.askCheapIfNew(toward(r, t.center.X, probe, localProbeReach*r.Spacing))
	}
}

// between returns the point of a region nearest to that a share of the way from a to b.
func between(r *region.Region, a, b []float64, share float64) []float64 {
	x := make([]float64, len(a))
	for j := range x {
		x[j] = a[j] + share*(b[j]-a[j])
	}
	return r.Nearest(x)
}

// toward returns the point some distance from a toward b, or b if that is nearer.
func toward(r *region.Region, a, b []float64, distance float64) []float64 {
	return between(r, a, b, min(1, distance/r.Distance(b, a)))
}

// design proposes the rest of the initial design: the starts, the anchor points and
// then random points, each moved onto the floor if it is under it.
func (t *trustRegion) design() {
	if !t.designed {
		t.designed = true
		t.designs = slices.Concat(t.config.Starts, t.anchorPoints())
	}
	size := max(1, min(t.config.Initial-t.data.counts[Costly], t.data.remaining()))
	for len(t.batch) < size {
		x := t.nextDesignPoint()
		if x == nil {
			return
		}
		if t.isNew(x) {
			t.propose(x)
		}
	}
}

// nextDesignPoint returns nil if there seems to be none.
func (t *trustRegion) nextDesignPoint() []float64 {
	if len(t.designs) == 0 {
		return t.random()
	}
	x := t.designs[0]
	t.designs = t.designs[1:]
	return t.ontoFloor(x)
}

// anchorPoints returns points that random ones never come near: the centre, and the
// corner, where the optimum lies if spreading the total over more variables does not pay.
func (t *trustRegion) anchorPoints() [][]float64 {
	r := t.region
	if t.config.Goal == MaximizeWithCap {
		return [][]float64{r.Center, t.maximizeCheap(0)} // cornerUnderCap scales the second
	}
	if t.config.hasFloor() && t.config.Limit > 0 && hasRays(r) {
		highest := t.maximizeCheap(0)
		leastTotal := region.Problem{Frame: r.Whole(), Objective: total, Constraint: t.floor(highest), Steps: descentSteps}
		t.corner = r.BestDescent(leastTotal, highest)
	}
	if t.corner == nil {
		return [][]float64{r.Center}
	}
	return [][]float64{r.Center, t.corner}
}

// ontoFloor returns x moved onto the floor, if it is under it. Where the model shows
// no way there from x, it returns the point with the most Cheap so far.
func (t *trustRegion) ontoFloor(x []float64) []float64 {
	x = slices.Clone(x)
	if t.isStartAboveFloor(x) {
		return x // whatever the model says, as a cost may have a cusp here
	}
	if !t.region.Restore(t.region.Whole(), t.floor(x), x) {
		return t.highest().X
	}
	return x
}

// isStartAboveFloor reports whether x is one of the starts, and has been found to meet the floor.
func (t *trustRegion) isStartAboveFloor(x []float64) bool {
	isStart := slices.ContainsFunc(t.config.Starts, func(start []float64) bool { return slices.Equal(start, x) })
	if !isStart || !t.config.hasFloor() {
		return false
	}
	return slices.ContainsFunc(t.data.points, func(e *entry) bool { return slices.Equal(e.X, x) && t.data.shortfall(e) == 0 })
}

// random returns a new random point that should meet the floor, or nil if there seems to be none.
func (t *trustRegion) random() []float64 {
	for range sampleTries {
		x := t.ontoFloor(t.region.Sample(t.rng))
		if !t.isNew(x) && t.config.hasFloor() {
			// A high floor leaves little room, and takes many points to the same vertex.
			x = t.ontoFloor(between(t.region, x, t.highest().X, t.rng.Float64()))
		}
		if t.isNew(x) {
			return x
		}
	}
	if t.cheap.linear {
		return nil
	}
	for range sampleTries { // the model may be wrong about where the floor is
		x := t.region.Sample(t.rng)
		if t.isNew(x) {
			return x
		}
	}
	return nil
}

// isNew reports whether x is worth a Costly value: it is not near one that is known, on its way, or failed.
func (t *trustRegion) isNew(x []float64) bool {
	near := func(e *entry) bool { return t.data.coincide(x, e.X, nearDistance*t.region.Spacing) }
	if slices.ContainsFunc(t.batch, func(b candidate) bool { return near(b.point) }) {
		return false
	}
	return !slices.ContainsFunc(t.data.points, func(e *entry) bool {
		return e.HasCostly && near(e) || e.failed && t.data.coincide(x, e.X, failureDistance)
	})
}
