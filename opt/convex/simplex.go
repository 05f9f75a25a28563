package convex

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

const (
	// slopeTolerance is the rounding error of a slope, relative to its terms. It
	// is set low, for a tight bound, and doubles after every so many pivots for
	// each variable, in case the walk is following rounding error in circles.
	slopeTolerance    = 1e-15
	pivotsPerDoubling = 10
	// smallPivot is the relative rate that is believed only of a fresh tableau.
	smallPivot = 1e-7
	// A run may take basePivots and pivotsPerVariable for each variable, which is
	// many times what any has needed.
	basePivots        = 5000
	pivotsPerVariable = 200
	// patience is the number of steps of length zero, beyond one for each
	// variable, after which edges are chosen at random. That ends any cycle.
	patience = 50
	// shortestEdge is the squared length of an edge that moves no residual.
	shortestEdge = 1e-200
)

// simplex minimises the objective over a working set by walking along edges, in
// the manner of Barrodale and Roberts's method for least absolute deviations: one
// step takes any number of scenarios across the threshold. Every point on the way
// is feasible, and the walk can begin at any feasible point.
type simplex struct {
	*model
	*sample
	tableau tableau
	work    workingSet
	random  *rand.Rand

	z        []float64
	side     []int8    // of every scenario in the sample
	segment  []int     // of each variable's curve
	cost     []float64 // that segment's slope
	gradient []float64 // of the scenarios inside the tail
	activity []float64 // of each row
	tight    []bool    // whether each row is in the tableau
	age      int       // pivots since the tableau was rebuilt

	// Scratch: one entry for each variable or edge, and one for each row.
	slope, length, direction, rates, normal []float64
	rowRate                                 []float64
	ahead                                   []blocker
}

func newSimplex(m *model, s *sample, rng *rand.Rand) simplex {
	vector := func() []float64 { return make([]float64, len(m.low)) }
	return simplex{
		model: m, sample: s, random: rng,
		segment: make([]int, len(m.low)), cost: vector(), z: vector(), gradient: vector(), slope: vector(), length: vector(), direction: vector(), rates: vector(), normal: vector(),
		activity: make([]float64, len(m.rows)), rowRate: make([]float64, len(m.rows)), tight: make([]bool, len(m.rows)),
	}
}

var errDense = errors.New("convex: too many variables are free")

// run walks until no edge leads down, or for a bounded number of pivots. Its
// errors are the context's, and errDense once it has freed more than mostFree variables.
func (s *simplex) run(ctx context.Context, mostFree int) error {
	s.work.load(s.sample, s.side, len(s.z))
	if s.age > 0 {
		s.rebuild()
	} else {
		s.refresh()
	}
	stuck := 0
	for pivot := range basePivots + pivotsPerVariable*len(s.z) {
		if err := ctx.Err(); err != nil {
			return err
		} else if len(s.tableau.free) > mostFree {
			return errDense
		}
		tolerance := math.Ldexp(slopeTolerance, pivot/(patience+pivotsPerDoubling*len(s.z)))
		e, ok := s.price(tolerance, stuck > patience+len(s.z))
		if !ok {
			e, ok = s.looseVariable()
		}
		switch {
		case !ok && s.age == 0:
			return nil
		case !ok || s.age >= s.lifetime():
			s.rebuild()
		case s.follow(e):
			stuck = 0
		default:
			stuck++
		}
	}
	return nil
}

// edge is a way to leave the current point: one column of the tableau, up or down.
type edge struct {
	column  int
	sign    float64
	descent float64 // the rate at which the objective falls, less rounding error
}

// price returns the steepest edge that leads down, measuring length by how much
// the residuals change.
func (s *simplex) price(tolerance float64, atRandom bool) (best edge, ok bool) {
	copy(s.normal, s.gradient)
	dense.Axpy(s.normal, 1, s.cost)
	s.tableau.rates(s.slope, s.normal)
	s.tableau.lengths(s.length)
	var bestScore float64
	for j, c := range s.tableau.active {
		up, down := s.descents(c, s.slope[j])
		e := edge{j, 1, up}
		if down > up {
			e = edge{j, -1, down}
		}
		if e.descent <= 0 {
			continue
		}
		score := e.descent * e.descent / (s.length[j] + shortestEdge)
		if atRandom {
			score = s.random.Float64()
		}
		if score > bestScore {
			if e.descent -= tolerance * s.slopeTerms(j); e.descent > 0 {
				best, bestScore, ok = e, score, true
			}
		}
	}
	return best, ok
}

// descents returns how fast the objective falls as constraint c is raised and as
// it is lowered, with zero for a way that is barred.
func (s *simplex) descents(c constraint, slope float64) (up, down float64) {
	var canRise, canFall bool
	switch i := c.index; c.kind {
	case tightScenario:
		return -slope - s.weight[i], slope
	case heldVariable:
		slopes := s.curves[i].slopes
		if s.z[i] < s.high[i] {
			up = -slope - (slopes[s.onward(i, 1)] - s.cost[i])
		}
		if s.z[i] > s.low[i] {
			down = slope + (slopes[s.onward(i, -1)] - s.cost[i])
		}
	case tightRow:
		canRise, canFall = s.activity[i] < s.rows[i].Max, s.activity[i] > s.rows[i].Min
		if s.rows[i].Min == s.rows[i].Max {
			return 0, 0
		}
	}
	if canRise {
		up = -slope
	}
	if canFall {
		down = slope
	}
	return up, down
}

// onward returns the segment that held variable v enters if it moves with the given sign.
func (s *simplex) onward(v int, sign float64) int {
	p, knots := s.segment[v], s.curves[v].knots
	if sign > 0 && p < len(knots) && s.z[v] >= knots[p] {
		return p + 1
	} else if sign < 0 && p > 0 && s.z[v] <= knots[p-1] {
		return p - 1
	}
	return p
}

func (s *simplex) setSegment(v, p int) { s.segment[v], s.cost[v] = p, s.curves[v].slopes[p] }

// slopeTerms bounds the size of the terms that make up the slope of edge j.
func (s *simplex) slopeTerms(j int) float64 {
	term := func(v int) float64 { return s.scale[v]*dense.SumAbs(s.multiplier) + math.Abs(s.cost[v]) }
	var sum float64
	if c := s.tableau.active[j]; c.kind == heldVariable {
		sum = term(c.index)
	}
	for f, v := range s.tableau.free {
		sum += term(v) * math.Abs(s.tableau.row(f)[j])
	}
	return sum
}

// looseVariable returns a level edge that frees a variable held between its
// bounds and knots. Once there is none, the point is a vertex.
func (s *simplex) looseVariable() (e edge, ok bool) {
	for v, j := range s.tableau.column {
		if j < 0 || s.z[v] <= s.low[v] || v >= s.d && s.cost[v] == 0 || s.atKnot(v, s.z[v]) {
			continue
		}
		if v >= s.d {
			return edge{column: j, sign: 1}, true // below the least loss, t meets no scenario
		}
		return edge{column: j, sign: -1}, true
	}
	return edge{}, false
}

// follow goes to the lowest point on an edge and reports whether that is a move.
func (s *simplex) follow(e edge) bool {
	s.tableau.edge(s.direction, e.column, e.sign)
	leaving := s.tableau.active[e.column]
	if leaving.kind == heldVariable {
		s.setSegment(leaving.index, s.onward(leaving.index, e.sign))
	}
	blocker := s.ratioTest(leaving)
	s.work.apply(s.sample, s.work.rate, s.direction)
	blocker, last := s.lineSearch(e.descent, blocker)
	step, entering := blocker.step, blocker.constraint
	if last < 0 && blocker.size < smallPivot && s.age > 0 {
		s.rebuild()
		return false
	}

	dense.Axpy(s.z, step, s.direction)
	dense.Axpy(s.activity, step, s.rowRate)
	dense.Axpy(s.work.residual, step, s.work.rate)
	for _, c := range s.work.crossed {
		if v := ^c.Index; v >= 0 {
			s.setSegment(v, s.segment[v]+int(math.Copysign(1, s.direction[v])))
		} else {
			s.setSide(c.Index, -s.work.side[c.Index])
		}
	}
	s.release(leaving, e.sign)
	switch i := entering.index; entering.kind {
	case tightScenario:
		s.setSide(last, atThreshold)
	case heldVariable:
		s.z[i] = blocker.value
		s.setSegment(i, s.curves[i].locate(blocker.value))
	case tightRow:
		s.tight[i], s.activity[i] = true, blocker.value
	}
	s.tableau.rates(s.rates, s.normalOf(entering))
	s.tableau.exchange(e.column, entering, s.rates)
	s.age++
	s.pivots, s.effort = s.pivots+1, s.effort+len(s.tableau.free)
	return step > 0
}

// release notes that constraint c no longer holds, having moved by the given sign.
func (s *simplex) release(c constraint, sign float64) {
	switch c.kind {
	case tightScenario:
		i, _ := slices.BinarySearch(s.work.index, c.index)
		s.setSide(i, sign)
	case tightRow:
		s.tight[c.index] = false
	}
}

// setSide moves the working set's i-th scenario.
func (s *simplex) setSide(i int, side float64) {
	s.work.side[i] = side
	s.moveScenario(s.work.index[i], int8(side))
}

// moveScenario gives the sample's i-th scenario another side.
func (s *simplex) moveScenario(i int, side int8) {
	if s.side[i] == inside {
		s.addGradient(s.gradient, -s.weight[i], i)
	}
	if side == inside {
		s.addGradient(s.gradient, s.weight[i], i)
	}
	s.side[i] = side
}

// normalOf returns the gradient of constraint c, valid until the next call.
func (s *simplex) normalOf(c constraint) []float64 {
	clear(s.normal)
	switch c.kind {
	case tightScenario:
		s.addGradient(s.normal, 1, c.index)
	case heldVariable:
		s.normal[c.index] = 1
	case tightRow:
		copy(s.normal, s.rows[c.index].Coef)
	}
	return s.normal
}
