package simplex

// This file finds the length of a step, once in each pivot. Harris's ratio test finds the nearest bound or
// row. A weighted selection then finds the lowest point before it, in time linear in the working set.

import (
	"math"

	"github.com/cvarbo/cvarbo/internal/quantile"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
)

const (
	// zeroRate is the rate, relative to an edge's largest, that counts as none.
	zeroRate = 1e-12
	// overshoot is how far, relative to the size of x, a step may pass a blocker to
	// reach one that makes a better pivot.
	overshoot = 1e-14
)

// blocker is a bound, a knot, a row's side or a scenario that lies ahead on the current edge.
type blocker struct {
	constraint lp.Constraint
	value      float64 // of the variable or row there
	step       float64 // the distance to it
	steepness  float64 // the rate of approach, relative to the edge's largest
}

// ratioTest is Harris's ratio test: of the blockers that are nearest but for
// rounding, it returns the one approached most steeply. There always is one, as
// every variable is bounded. It also sets w.rowRate.
func (w *walk) ratioTest(leaving lp.Constraint) blocker {
	for i, row := range w.model.Rows {
		w.rowRate[i] = 0
		if !w.tight[i] || leaving == tightRow(i) {
			w.rowRate[i] = dense.Dot(row.Coef, w.direction[:w.model.D])
		}
	}
	limit := w.listBlockers()
	var best blocker
	for _, b := range w.ahead {
		if b.step <= limit && b.steepness > best.steepness {
			best = b
		}
	}
	best.step = max(best.step, 0)
	return best
}

// listBlockers puts in w.ahead the bounds and rows that may be nearest. It returns the longest step
// that passes none of them by more than the overshoot.
func (w *walk) listBlockers() float64 {
	m := w.model
	size := dense.SumAbs(w.x())
	magnitude := m.Magnitude(w.z)
	largest := dense.MaxAbs(w.direction[:m.D])
	limit := math.Inf(1)
	w.ahead = w.ahead[:0]
	meet := func(c lp.Constraint, value, step, steepness float64) {
		if !(steepness > zeroRate && step <= limit) {
			return
		}
		w.ahead = append(w.ahead, blocker{c, value, step, steepness})
		if largest > 0 {
			step += overshoot * size / (largest * steepness)
		}
		limit = min(limit, max(step, 0))
	}
	for v, rate := range w.direction {
		if rate == 0 {
			continue
		}
		bound := m.Low[v]
		if rate > 0 {
			bound = m.High[v]
		}
		steepness := 1.0 // a threshold is in other units than x, and its bounds are far away
		if v < m.D {
			steepness = math.Abs(rate) / (largest * m.Unit(v, size, magnitude))
		}
		meet(heldVariable(v), bound, (bound-w.z[v])/rate, steepness)
	}
	// A row that rounding has already passed is met where it stands, because pulling it back
	// could push a variable out of bounds.
	for i, rate := range w.rowRate {
		row, at := &m.Rows[i], w.activity[i]
		steepness := math.Abs(rate) / (m.RowNorm[i] * largest)
		switch {
		case rate > 0:
			meet(tightRow(i), max(row.Max, at), (row.Max-at)/rate, steepness)
		case rate < 0:
			meet(tightRow(i), min(row.Min, at), (row.Min-at)/rate, steepness)
		}
	}
	return limit
}

// A crossing is a quantile.Item whose Value is the step that reaches it, and whose Weight is the rise in the
// objective's slope there. A scenario's Index is its place in the working set. Knots share the list, so
// that one selection serves both: a knot's Index is negative, and Squared carries its position.
func knotCrossing(v int, position, step, rise float64) quantile.Item {
	return quantile.Item{Value: step, Weight: rise, Squared: position, Index: ^v}
}

// knotVariable reports whether a crossing is a knot, and of which variable.
func knotVariable(crossing quantile.Item) (v int, isKnot bool) {
	return ^crossing.Index, crossing.Index < 0
}

// lineSearch finds the lowest point up to the nearest blocker: where scenarios and knots have raised the
// slope by need. It returns what stops the step, and leaves what is passed on the way in w.working.crossed.
func (w *walk) lineSearch(need float64, nearest blocker) blocker {
	limit, reached := w.working.search(need, nearest.step)
	largest := dense.MaxAbs(w.direction[:w.model.D])
	crossed := w.working.crossed
	for v, rate := range w.direction[:w.model.D] {
		if math.Abs(rate) > zeroRate*largest && len(w.model.Curves[v].Knots) > 0 {
			crossed = w.appendKnots(crossed, v, need, limit)
		}
	}
	k := len(crossed) - 1
	if len(crossed) > len(w.working.crossed) {
		var enough bool
		k, enough = quantile.Select(crossed, need)
		reached = reached || enough
	}
	if !reached {
		w.working.crossed = crossed
		return nearest
	}
	w.working.crossed = crossed[:k]
	last := crossed[k]
	v, isKnot := knotVariable(last)
	if isKnot {
		return blocker{heldVariable(v), last.Squared, last.Value, math.Abs(w.direction[v]) / largest}
	}
	return blocker{constraint: tightScenario(w.working.index[last.Index]), step: last.Value}
}

// appendKnots adds the knots that variable v meets within a step of limit, until they alone raise the slope by need.
func (w *walk) appendKnots(crossed []quantile.Item, v int, need, limit float64) []quantile.Item {
	curve := &w.model.Curves[v]
	rate := w.direction[v]
	k, way := w.segment[v], 1
	if rate < 0 {
		k, way = k-1, -1
	}
	risen := 0.0
	for ; k >= 0 && k < len(curve.Knots) && risen <= need; k += way {
		step := (curve.Knots[k] - w.z[v]) / rate
		if step > limit {
			break
		}
		rise := (curve.Slopes[k+1] - curve.Slopes[k]) * math.Abs(rate)
		crossed = append(crossed, knotCrossing(v, curve.Knots[k], max(step, 0), rise))
		risen += rise
	}
	return crossed
}
