// The next points of the level method. A step minimises the model plus a multiple of the square distance from the best
// point, and searches for the multiple at which it closes levelShare of the gap. That costs up to levelTries programmes.
// Probes are random points that test the gradients: one comes first, and a few more before the search may stop.

package bundle

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/solve/task"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt"
	"github.com/cvarbo/cvarbo/opt/convex"
)

const (
	// levelShare is the share of the gap that a step closes in the model.
	levelShare = 0.35
	// A step's proximity is searched for in up to levelTries programmes, until it meets the level within a factor of levelTolerance.
	levelTries     = 8
	levelTolerance = 1.3

	// A probe is a random move from the best point, in typical weights. Across a short one a convex function's change lies in a narrow
	// range that the two gradients give, which tests them all at once. A long one looks for a value under the cuts.
	shortProbe = 0.01
	longProbe  = 3
	// mostCorners is how many of the largest weights are tried alone before a stop.
	mostCorners = 8
)

// Advise names up to size next points: probes when they are due, and otherwise steps. It ends the search once the bound is within
// the gap, and the last probes agree.
func (m *Method) Advise(ctx context.Context, points []opt.Point, size int) (opt.Advice, error) {
	m.learn(points)
	if !m.isUsable() {
		return opt.Advice{}, nil
	}
	// A cut that is noisy or not convex may pass over the best point. It is lowered to pass under.
	posed, ok := m.pose(points, func(c, best cut) float64 {
		return max(0, c.at(best.point.X)-best.value) + c.drift(best.point.X)
	})
	if !ok {
		return opt.Advice{}, nil
	}
	m.moveCentre(posed.best.point.X)
	if m.isGapClosed(ctx, points, posed) {
		if m.lastChecked && len(m.probes)+len(m.corners) == 0 {
			return opt.Advice{Stop: opt.Stop(convex.Optimal)}, nil
		}
		if err := m.setLastChecks(); err != nil {
			return opt.Advice{}, err
		}
	}
	next := m.dueChecks(posed.best, size)
	if len(next) < size {
		next = append(next, m.steps(ctx, posed, size-len(next))...)
	}
	return opt.Advice{Points: next}, ctx.Err()
}

func (m *Method) moveCentre(best []float64) {
	if m.contradicted && slices.Equal(m.centre, best) {
		m.nullSteps++
		return
	}
	m.centre = best
	m.nullSteps = 0
}

func (m *Method) isGapClosed(ctx context.Context, points []opt.Point, posed master) bool {
	bound, known := m.bound(ctx, points)
	if posed.program.Objective == convex.Gain {
		bound = -bound
	}
	return known && posed.value-bound <= m.formulation.Sampler.Settings.Gap*math.Abs(posed.value)
}

// setLastChecks makes due, once, the probes that precede a stop, and the portfolios that hold all they can of one of the
// largest weights. A concave part shows most there.
func (m *Method) setLastChecks() error {
	if m.lastChecked {
		return nil
	}
	m.lastChecked = true
	m.probes = []float64{shortProbe, longProbe, longProbe}
	bySize := slices.SortedFunc(slices.Values(m.centre), func(a, b float64) int { return cmp.Compare(math.Abs(a), math.Abs(b)) })
	for _, weight := range slices.Backward(bySize[max(0, len(bySize)-mostCorners):]) {
		if weight == 0 {
			break
		}
		along := make([]float64, len(m.centre))
		along[slices.Index(m.centre, weight)] = math.Copysign(1, weight)
		corner, err := m.formulation.Space.Polytope.Maximize(along)
		if err != nil {
			return err
		}
		m.corners = append(m.corners, corner)
	}
	return nil
}

// dueChecks takes up to size of the probes and corners that are due.
func (m *Method) dueChecks(best cut, size int) [][]float64 {
	var checks [][]float64
	for len(m.probes) > 0 && len(checks) < size {
		m.firstProbe = cmp.Or(m.firstProbe, len(m.cuts))
		checks = append(checks, m.probe(best, m.probes[0]))
		m.probes = m.probes[1:]
	}
	for len(m.corners) > 0 && len(checks) < size {
		checks = append(checks, m.corners[0])
		m.corners = m.corners[1:]
	}
	return checks
}

func (m *Method) probe(from cut, size float64) []float64 {
	x := slices.Clone(from.point.X)
	if from.stderr > 0 { // noise would drown a short one
		size = longProbe
	}
	size *= cmp.Or(dense.SumAbs(x), 1) / float64(len(x))
	for j := range x {
		x[j] += size * m.random.NormFloat64()
	}
	return x
}

// steps returns up to count points, or none if the model has nothing more to offer.
func (m *Method) steps(ctx context.Context, posed master, count int) [][]float64 {
	const negligible = 1e-7 // a share of the objective
	optimum, gap := m.proximalStep(ctx, posed, 0)
	if !(gap > negligible*math.Abs(posed.value)) {
		return nil
	}
	m.proximity = cmp.Or(m.proximity, gap/math.Pow(vector.Distance(optimum, posed.program.Start), 2))
	x := m.levelStep(ctx, posed, gap)
	var points [][]float64
	for x != nil {
		points = append(points, x)
		k := len(points)
		if k == count {
			break
		}
		// The rest of a batch stays nearer and goes further in turn: a half, twice, a quarter, and so on.
		doublings := (k + 1) / 2
		if k%2 == 1 {
			doublings = -doublings
		}
		x, _ = m.proximalStep(ctx, posed, m.proximity*math.Pow(2, float64(doublings)))
	}
	return points
}

// levelStep searches for the proximity at which a step closes levelShare of the gap, and returns that step.
func (m *Method) levelStep(ctx context.Context, posed master, gap float64) (x []float64) {
	factor, lastDirection := 4.0, 0.0
	for range levelTries {
		var decrease float64
		x, decrease = m.proximalStep(ctx, posed, m.proximity)
		if decrease < levelTolerance*levelShare*gap && levelTolerance*decrease > levelShare*gap {
			break
		}
		direction := math.Copysign(1, decrease-levelShare*gap)
		if direction == -lastDirection {
			factor = math.Sqrt(factor)
		}
		m.proximity *= math.Pow(factor, direction)
		lastDirection = direction
	}
	return x
}

// proximalStep minimises the model plus proximity times the square distance from the best point. It returns the weights,
// or nil, and how far the model falls on the way there.
func (m *Method) proximalStep(ctx context.Context, posed master, proximity float64) (x []float64, decrease float64) {
	f, p := m.formulation, posed.program
	if proximity > 0 {
		if p.Pieces == nil {
			p.Pieces = f.Pieces(nil)
		}
		p.Held = f.Space.Held
		p.Pieces = withProximity(p.Pieces, p.Start, proximity/p.CostShare)
	}
	found, _ := m.solve(ctx, p)
	if found.X == nil {
		return nil, 0
	}
	x = f.Weights(found.X)
	decrease = posed.value - found.Value
	if p.Objective == convex.Gain {
		decrease = posed.value + found.Value
	}
	for j, v := range x {
		decrease += proximity * math.Pow(v-p.Start[j], 2)
	}
	return f.Space.Snap(x, task.Roundoff), decrease
}

// withProximity returns pieces with a cost added for the square of the distance from a centre.
func withProximity(all [][]convex.Piece, centre []float64, proximity float64) [][]convex.Piece {
	charged := make([][]convex.Piece, len(all))
	for j, pieces := range all {
		for _, piece := range pieces {
			own := piece.Cost
			piece.Cost = func(x float64) (value, slope float64) {
				if own != nil {
					value, slope = own(x)
				}
				away := x - centre[j]
				return value + proximity*away*away, slope + 2*proximity*away
			}
			charged[j] = append(charged[j], piece)
		}
	}
	return charged
}
