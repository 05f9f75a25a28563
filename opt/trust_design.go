package opt

import (
	"slices"

	"github.com/cvarbo/cvarbo/opt/internal/region"
)

// surveySamples random points join the survey to show whether Cheap is linear.
const surveySamples = 10

// survey asks for Cheap at the centre, a spacing away from it along each axis
// both ways, and at a few random points. It reports whether it asked.
func (t *trustRegion) survey() bool {
	if !t.uses(Cheap) || t.surveyed && t.counts[Cheap] > 0 {
		return false
	}
	t.surveyed = true
	r := t.region
	try := func(x []float64) {
		if x != nil && !t.repeats(x) {
			t.ask(t.add(x), Cheap)
		}
	}
	for _, probe := range r.Probes {
		share := min(1, r.Spacing/r.Distance(probe, r.Center))
		x := make([]float64, len(probe))
		for j, c := range r.Center {
			x[j] = c + share*(probe[j]-c)
		}
		try(r.Nearest(x))
	}
	for range surveySamples {
		try(t.sample())
	}
	return len(t.round) > 0
}

// design proposes the rest of the initial design: the starts, the landmarks and
// then random points, each lifted onto the floor if it is under it.
func (t *trustRegion) design() {
	if !t.designed {
		t.designed, t.designs = true, append(t.Starts, t.landmarks()...)
	}
	for tries := 0; len(t.batch) < max(1, t.Initial-t.counts[Costly]); {
		var x []float64
		if len(t.designs) > 0 {
			x, t.designs = t.designs[0], t.designs[1:]
		} else if x = t.sample(); x == nil {
			break
		}
		lifted := slices.Clone(x)
		if t.region.Restore(t.region.Whole(), t.floor(x), lifted) && t.fresh(lifted) {
			t.propose(lifted)
		} else if tries++; tries > sampleTries && t.fresh(x) {
			t.propose(x) // the floor leaves too little room
		}
	}
}

// landmarks returns points that random ones never come near: the centre, and the
// ends of the range of feasible points, where optima are often found.
func (t *trustRegion) landmarks() [][]float64 {
	r := t.region
	points := [][]float64{slices.Clone(r.Center)}
	if !t.uses(Cheap) {
		return points
	}
	// The least total of the variables that meets the floor is a sparse vertex.
	total := func(x, grad []float64) (sum float64) {
		for j, v := range x {
			sum += v
			grad[j] = 1
		}
		return sum
	}
	summit := t.summit(0)
	if slices.Min(r.Lower) >= 0 {
		points = append(points, t.bestDescent(region.Problem{Frame: r.Whole(), Objective: total, Constraint: t.floor(summit), Steps: descentSteps}, summit))
	}
	if t.Goal == MaximizeWithCap {
		points = append(points, summit)
	}
	return slices.DeleteFunc(points, func(x []float64) bool { return x == nil })
}
