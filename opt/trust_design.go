package opt

import (
	"slices"

	"github.com/cvarbo/cvarbo/opt/internal/region"
)

// Random points join the screening design: screeningSamples to show whether Cheap is linear,
// or enough to make screeningSize in all, which in a few dimensions reveals the
// separate parts of a feasible set.
const screeningSamples, screeningSize = 10, 50

// screen asks for Cheap at the starts, a spacing away from the centre along each axis, both
// ways, and at random points.
func (t *trustRegion) screen() {
	t.screened = true
	r := t.region
	try := func(x []float64) {
		if x != nil && !t.repeats(x) {
			t.ask(t.add(x), Cheap)
		}
	}
	for _, x := range t.Starts {
		try(x)
	}
	for _, probe := range r.Probes {
		try(t.between(r.Center, probe, min(1, r.Spacing/r.Distance(probe, r.Center))))
	}
	for range max(screeningSamples, screeningSize-len(t.round)) {
		try(t.sample())
	}
}

// A local probe around the centre comes every localProbeSteps, at localProbeReach spacings.
const localProbeSteps, localProbeReach = 20, 0.01

// probeLocally asks for Cheap a short way up each axis from the centre, when that is
// due. Steps learn nothing about a variable that they leave on a bound, and the
// slope of a curved Cheap there can differ from its slope further in.
func (t *trustRegion) probeLocally() {
	r := t.region
	if t.cheap.linear || t.steps-t.probedAt < localProbeSteps {
		return
	}
	t.probedAt = t.steps
	reach := localProbeReach * r.Spacing
	for _, probe := range r.Probes[:(len(r.Probes)+1)/2] {
		if x := t.between(t.center.X, probe, min(1, reach/r.Distance(probe, t.center.X))); !t.repeats(x) {
			t.ask(t.add(x), Cheap)
		}
	}
}

// between returns the point a share of the way from a to b.
func (l *dataset) between(a, b []float64, share float64) []float64 {
	x := make([]float64, len(a))
	for j := range x {
		x[j] = a[j] + share*(b[j]-a[j])
	}
	return l.region.Nearest(x)
}

// design proposes the rest of the initial design: the starts, the anchor points and
// then random points, each lifted onto the floor if it is under it.
func (t *trustRegion) design() {
	if !t.designed {
		t.designed, t.designs = true, slices.Concat(t.Starts, t.anchorPoints())
	}
	for len(t.batch) < max(1, min(t.Initial-t.counts[Costly], t.remaining())) {
		var x []float64
		if len(t.designs) > 0 {
			x, t.designs = t.lift(t.designs[0]), t.designs[1:]
		} else if x = t.random(); x == nil {
			return
		}
		if t.fresh(x) {
			t.propose(x)
		}
	}
}

// anchorPoints returns points that random ones never come near: the centre, and
// the vertex that gets its Cheap from the least total, where the optimum lies if
// spreading the total does not pay.
func (t *trustRegion) anchorPoints() [][]float64 {
	r := t.region
	switch {
	case t.Goal == MaximizeWithCap:
		return [][]float64{r.Center, t.maximizeCheap(0)}
	case t.floored() && t.Limit > 0 && hasRays(r):
		highest := t.maximizeCheap(0)
		p := region.Problem{Frame: r.Whole(), Objective: total, Constraint: t.floor(highest), Steps: descentSteps}
		if t.corner = t.bestDescent(p, highest); t.corner != nil {
			return [][]float64{r.Center, t.corner}
		}
	}
	return [][]float64{r.Center}
}

// lift returns x moved onto the floor, if it is under it. Where the model shows
// no way there from x, it returns the point with the most Cheap so far.
func (t *trustRegion) lift(x []float64) []float64 {
	x = slices.Clone(x)
	if t.floored() && slices.ContainsFunc(t.points, func(e *entry) bool { return slices.Equal(e.X, x) && t.shortfall(e) == 0 }) &&
		slices.ContainsFunc(t.Starts, func(start []float64) bool { return slices.Equal(start, x) }) {
		return x // whatever the model thinks, as a cost may have a cusp here
	} else if !t.region.Restore(t.region.Whole(), t.floor(x), x) {
		return t.highest().X
	}
	return x
}

// random returns a fresh random point that should meet the floor, or nil if
// there seems to be none.
func (t *trustRegion) random() []float64 {
	for range sampleTries {
		x := t.lift(t.region.Sample(t.rng))
		if !t.fresh(x) && t.floored() {
			// A high floor leaves little room, and lifts many points to the same vertex.
			x = t.lift(t.between(x, t.highest().X, t.rng.Float64()))
		}
		if t.fresh(x) {
			return x
		}
	}
	if t.cheap.linear {
		return nil
	}
	for range sampleTries { // the model may be wrong about where the floor is
		if x := t.region.Sample(t.rng); t.fresh(x) {
			return x
		}
	}
	return nil
}

// freshDistance is how near to an earlier Costly value, in spacings, another
// would teach nothing.
const freshDistance = 1e-4

// fresh reports whether x is worth a Costly value.
func (t *trustRegion) fresh(x []float64) bool {
	near := func(e *entry) bool { return t.coincide(x, e.X, freshDistance*t.region.Spacing) }
	return !slices.ContainsFunc(t.batch, func(b candidate) bool { return near(b.entry) }) &&
		!slices.ContainsFunc(t.points, func(e *entry) bool {
			return e.HasCostly && near(e) || e.failed && t.coincide(x, e.X, failureDistance)
		})
}
