package simplex

// This file is the primal simplex method with long steps, in the manner of Barrodale and Roberts's method
// for least absolute deviations: one pivot takes any number of scenarios across the threshold. A pivot costs
// the number of free variables times the size of the working set and of z. Every point on the way is
// feasible, and a walk can begin at any feasible point.

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
)

const (
	// slopeTolerance is the rounding error of a slope, relative to its terms. It
	// is set low, for a tight bound, and doubles after pivotsPerDoubling pivots for
	// each variable, in case the walk is following rounding error in circles.
	slopeTolerance    = 1e-15
	pivotsPerDoubling = 10
	// smallPivot is the relative rate that is believed only of a fresh tableau.
	smallPivot = 1e-7
	// A run may take basePivots and pivotsPerVariable for each variable, which is
	// many times what any has needed.
	basePivots        = 5000
	pivotsPerVariable = 200
	// degenerateSteps is the number of steps of length zero, beyond one for each
	// variable, after which edges are chosen at random. That ends any cycle.
	degenerateSteps = 50
	// shortestEdge is the squared length of an edge that moves no residual.
	shortestEdge = 1e-200
)

// ErrDense ends a walk that is better left to an interior-point method.
var ErrDense = errors.New("simplex: too many variables are free")

// Work counts what a solver has done.
type Work struct {
	Pivots  int
	Refused int // proposals of the interior-point method that were not feasible
	Effort  int // pivots, each counted by its free variables: a measure of time that is the same on every run
}

// walk is a point, and the basis that defines it, on one sample of the scenarios.
type walk struct {
	model  *lp.Model
	sample *lp.Sample
	random *rand.Rand
	work   *Work

	tableau tableau
	working workingSet
	age     int // pivots since the tableau was rebuilt

	z        []float64
	segment  []int     // of each variable's curve
	cost     []float64 // that segment's slope
	side     []int8    // of every scenario in the sample
	gradient []float64 // of the scenarios inside the tail
	activity []float64 // of each row
	tight    []bool    // whether each row is in the tableau

	// Scratch, with one entry for each variable or edge:
	slope, length, direction, rates, normal []float64

	rowRate []float64 // of each row along the direction
	ahead   []blocker
}

func newWalk(model *lp.Model, sample *lp.Sample, random *rand.Rand, work *Work) *walk {
	n, rows := len(model.Low), len(model.Rows)
	return &walk{
		model:     model,
		sample:    sample,
		random:    random,
		work:      work,
		z:         make([]float64, n),
		segment:   make([]int, n),
		cost:      make([]float64, n),
		gradient:  make([]float64, n),
		activity:  make([]float64, rows),
		tight:     make([]bool, rows),
		slope:     make([]float64, n),
		length:    make([]float64, n),
		direction: make([]float64, n),
		rates:     make([]float64, n),
		normal:    make([]float64, n),
		rowRate:   make([]float64, rows),
	}
}

// x returns the point without its thresholds.
func (w *walk) x() []float64 { return w.z[:w.model.D] }

// run pivots until no edge leads down, or for a bounded number of pivots. Its
// errors are the context's, and ErrDense once more than maxFree variables are free.
func (w *walk) run(ctx context.Context, maxFree int) error {
	n := len(w.z)
	w.working.load(w.sample, w.side, n)
	if w.age > 0 {
		w.rebuild()
	} else {
		w.refresh()
	}
	degenerate := 0
	for pivot := range basePivots + pivotsPerVariable*n {
		if err := ctx.Err(); err != nil {
			return err
		}
		if len(w.tableau.free) > maxFree {
			return ErrDense
		}
		tolerance := math.Ldexp(slopeTolerance, pivot/(degenerateSteps+pivotsPerDoubling*n))
		e, found := w.price(tolerance, degenerate > degenerateSteps+n)
		if !found {
			e, found = w.superbasicEdge()
		}
		if !found && w.age == 0 {
			return nil
		}
		if !found || w.age >= w.lifetime() {
			w.rebuild()
			continue
		}
		degenerate++
		moved := w.follow(e)
		if moved {
			degenerate = 0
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
func (w *walk) price(tolerance float64, atRandom bool) (best edge, found bool) {
	copy(w.normal, w.gradient)
	dense.Axpy(w.normal, 1, w.cost)
	w.tableau.rates(w.slope, w.normal)
	w.tableau.lengths(w.length)
	bestScore := 0.0
	for j, c := range w.tableau.active {
		up, down := w.descents(c, w.slope[j])
		e := edge{j, 1, up}
		if down > up {
			e = edge{j, -1, down}
		}
		if e.descent <= 0 {
			continue
		}
		score := e.descent * e.descent / (w.length[j] + shortestEdge)
		if atRandom {
			score = w.random.Float64()
		}
		if !(score > bestScore) {
			continue
		}
		e.descent -= tolerance * w.slopeTerms(j)
		if e.descent > 0 {
			best = e
			bestScore = score
		}
	}
	return best, bestScore > 0
}

// descents returns how fast the objective falls as constraint c is raised and as
// it is lowered, with zero for a way that is barred.
func (w *walk) descents(c lp.Constraint, slope float64) (up, down float64) {
	m, i := w.model, c.Index
	switch c.Kind {
	case lp.TightScenario:
		return -slope - w.sample.Weight[i], slope
	case lp.HeldVariable:
		slopes := m.Curves[i].Slopes
		if w.z[i] < m.High[i] {
			up = -slope - (slopes[w.onward(i, 1)] - w.cost[i])
		}
		if w.z[i] > m.Low[i] {
			down = slope + (slopes[w.onward(i, -1)] - w.cost[i])
		}
	case lp.TightRow:
		row := &m.Rows[i]
		if row.Min == row.Max {
			return 0, 0
		}
		if w.activity[i] < row.Max {
			up = -slope
		}
		if w.activity[i] > row.Min {
			down = slope
		}
	}
	return up, down
}

// onward returns the segment that held variable v enters if it moves with the given sign.
func (w *walk) onward(v int, sign float64) int {
	p := w.segment[v]
	knots := w.model.Curves[v].Knots
	if sign > 0 && p < len(knots) && w.z[v] >= knots[p] {
		return p + 1
	}
	if sign < 0 && p > 0 && w.z[v] <= knots[p-1] {
		return p - 1
	}
	return p
}

func (w *walk) setSegment(v, p int) {
	w.segment[v] = p
	w.cost[v] = w.model.Curves[v].Slopes[p]
}

// slopeTerms bounds the size of the terms that make up the slope of edge j.
func (w *walk) slopeTerms(j int) float64 {
	multipliers := dense.SumAbs(w.model.Multiplier)
	term := func(v int) float64 { return w.model.Scale[v]*multipliers + math.Abs(w.cost[v]) }
	sum := 0.0
	c := w.tableau.active[j]
	if c.Kind == lp.HeldVariable {
		sum = term(c.Index)
	}
	for f, v := range w.tableau.free {
		sum += term(v) * math.Abs(w.tableau.row(f)[j])
	}
	return sum
}

// superbasicEdge returns a flat edge that frees a variable held between its
// bounds and knots. Once there is none, the point is a vertex.
func (w *walk) superbasicEdge() (e edge, found bool) {
	m := w.model
	for v, j := range w.tableau.column {
		isThreshold := v >= m.D
		if j < 0 || w.z[v] <= m.Low[v] || isThreshold && w.cost[v] == 0 || m.AtKnot(v, w.z[v]) {
			continue
		}
		if isThreshold {
			return edge{column: j, sign: 1}, true // below the least loss, it would meet no scenario
		}
		return edge{column: j, sign: -1}, true
	}
	return edge{}, false
}

// follow goes to the lowest point on an edge, and reports whether that is a move.
func (w *walk) follow(e edge) bool {
	w.tableau.edge(w.direction, e.column, e.sign)
	leaving := w.tableau.active[e.column]
	if leaving.Kind == lp.HeldVariable {
		w.setSegment(leaving.Index, w.onward(leaving.Index, e.sign))
	}
	nearest := w.ratioTest(leaving)
	w.working.apply(w.sample, w.working.rate, w.direction)
	stop := w.lineSearch(e.descent, nearest)
	if stop.constraint.Kind != lp.TightScenario && stop.steepness < smallPivot && w.age > 0 {
		w.rebuild()
		return false
	}

	w.advance(stop.step)
	w.release(leaving, e.sign)
	w.hold(stop)
	w.tableau.rates(w.rates, w.normalOf(stop.constraint))
	w.tableau.exchange(e.column, stop.constraint, w.rates)
	w.age++
	w.work.Pivots++
	w.work.Effort += len(w.tableau.free)
	return stop.step > 0
}

// advance takes a step along the direction, across the scenarios and knots that the line search listed.
func (w *walk) advance(step float64) {
	dense.Axpy(w.z, step, w.direction)
	dense.Axpy(w.activity, step, w.rowRate)
	dense.Axpy(w.working.residual, step, w.working.rate)
	for _, c := range w.working.crossed {
		v, isKnot := knotVariable(c)
		if isKnot {
			w.setSegment(v, w.segment[v]+int(math.Copysign(1, w.direction[v])))
		} else {
			w.setSide(c.Index, -w.working.side[c.Index])
		}
	}
}

// hold notes that the constraint that stopped a step holds.
func (w *walk) hold(stop blocker) {
	i := stop.constraint.Index
	switch stop.constraint.Kind {
	case lp.TightScenario:
		w.setSide(w.workingIndex(i), atThreshold)
	case lp.HeldVariable:
		w.z[i] = stop.value
		w.setSegment(i, w.model.Curves[i].Locate(stop.value))
	case lp.TightRow:
		w.tight[i] = true
		w.activity[i] = stop.value
	}
}

// release notes that constraint c no longer holds, having moved by the given sign.
func (w *walk) release(c lp.Constraint, sign float64) {
	switch c.Kind {
	case lp.TightScenario:
		w.setSide(w.workingIndex(c.Index), sign)
	case lp.TightRow:
		w.tight[c.Index] = false
	}
}

// workingIndex returns the place in the working set of the sample's i-th scenario.
func (w *walk) workingIndex(i int) int {
	place, _ := slices.BinarySearch(w.working.index, i)
	return place
}

// setSide moves the working set's i-th scenario.
func (w *walk) setSide(i int, side float64) {
	w.working.side[i] = side
	w.moveScenario(w.working.index[i], int8(side))
}

// moveScenario gives the sample's i-th scenario another side.
func (w *walk) moveScenario(i int, side int8) {
	if w.side[i] == inside {
		w.sample.AddGradient(w.gradient, -w.sample.Weight[i], i)
	}
	if side == inside {
		w.sample.AddGradient(w.gradient, w.sample.Weight[i], i)
	}
	w.side[i] = side
}

// normalOf returns the gradient of constraint c, valid until the next call.
func (w *walk) normalOf(c lp.Constraint) []float64 {
	clear(w.normal)
	switch c.Kind {
	case lp.TightScenario:
		w.sample.AddGradient(w.normal, 1, c.Index)
	case lp.HeldVariable:
		w.normal[c.Index] = 1
	case lp.TightRow:
		copy(w.normal, w.model.Rows[c.Index].Coef)
	}
	return w.normal
}
