package simplex

// This file discards accumulated rounding error, by computing the tableau and the point afresh from the
// active constraints. That costs about one pivot for each free variable. It runs every so many pivots,
// and before any point is called optimal.

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
)

const (
	// baseLifetime is the least number of pivots between rebuilds of the tableau.
	baseLifetime = 100
	// scenariosPerProbe is the number of scenarios mixed into each probe: enough
	// that no single one sets an edge's length.
	scenariosPerProbe = 32
	// snapDistance is the distance from a bound, relative to the size of x, that rounding
	// can cause at an ill-conditioned vertex.
	snapDistance = 1e-9
)

// lifetime returns the number of pivots after which the tableau is rebuilt.
func (w *walk) lifetime() int { return baseLifetime + 2*len(w.tableau.free) }

// rebuild recomputes the tableau, by Gauss-Jordan elimination with partial pivoting, and then the point
// and its residuals. A constraint that proves dependent on the others is released.
func (w *walk) rebuild() {
	t := &w.tableau
	var planes []lp.Constraint
	for _, c := range t.active {
		if c.Kind != lp.HeldVariable {
			planes = append(planes, c)
		}
	}
	waiting := slices.Clone(t.free)
	t.reset(len(w.z))
	w.drawProbes()
	for _, c := range planes {
		t.rates(w.rates, w.normalOf(c))
		best := 0
		for k, v := range waiting {
			if math.Abs(w.rates[v]) > math.Abs(w.rates[waiting[best]]) {
				best = k
			}
		}
		v := waiting[best]
		if w.rates[v] == 0 {
			w.release(c, outside)
			continue
		}
		t.exchange(v, c, w.rates)
		waiting[best] = waiting[0]
		waiting = waiting[1:]
	}
	w.refresh()
}

// refresh recomputes the point and its residuals from the tableau.
func (w *walk) refresh() {
	m := w.model
	w.settle(w.z, m.Noise)
	for i, row := range m.Rows {
		if !w.tight[i] {
			w.activity[i] = dense.Dot(row.Coef, w.x())
		}
	}
	if m.D < lp.SparseShare*lp.SparseShare || lp.Sparse(w.x()) {
		w.working.apply(w.sample, w.working.residual, w.z)
	} else { // which spares packing the columns of variables that never move
		for i, from := range w.working.index {
			w.working.residual[i] = -w.sample.Surplus(from, w.z)
		}
	}
	for i, from := range w.working.index {
		w.working.residual[i] += m.Noise * w.sample.Jitter[from]
	}
	w.age = 0
}

// drawProbes makes each probe a sum of residuals with random signs. The squares of
// the probes' rates then estimate the sum of weight*rate² over the working set,
// which is in proportion to the objective's curvature along an edge.
func (w *walk) drawProbes() {
	size := len(w.working.index)
	count := min(size, probes*scenariosPerProbe)
	for k := range count {
		i := w.working.index[k*size/count]
		sign := float64(2*w.random.IntN(2) - 1)
		w.sample.AddGradient(w.tableau.probe(k%probes), sign*math.Sqrt(w.sample.Weight[i]), i)
	}
}

// settle moves the free variables of z to where the active constraints meet, under
// a perturbation of the given size. A row that is met to rounding is left alone:
// if two rows are nearly parallel, correcting it would move z a long way.
func (w *walk) settle(z []float64, noise float64) {
	const rounds = 2 // the second is iterative refinement
	m := w.model
	x := z[:m.D]
	change := w.rates
	for range rounds {
		clear(change)
		size := dense.SumAbs(x)
		for j, c := range w.tableau.active {
			i := c.Index
			switch c.Kind {
			case lp.TightScenario:
				change[j] = w.sample.Surplus(i, z) - noise*w.sample.Jitter[i]
			case lp.TightRow:
				miss := w.activity[i] - dense.Dot(m.Rows[i].Coef, x)
				if math.Abs(miss) > lp.SumError*m.RowNorm[i]*size {
					change[j] = miss
				}
			}
		}
		w.tableau.shift(z, change)
	}
}

// snapToBounds returns the vertex z with the free variables that are all but on a bound or knot moved onto
// it. Each goes along the edge that disturbs its constraint least, and the other constraints still hold.
// The caller must check the result.
func (w *walk) snapToBounds(z []float64) []float64 {
	m := w.model
	z = slices.Clone(z)
	target := m.Snap(z, snapDistance)
	size := dense.SumAbs(z[:m.D])
	magnitude := m.Magnitude(z)
	var t *tableau // a copy, made when it is first needed
	for _, v := range w.tableau.free {
		if v >= m.D || !m.AtKnot(v, target[v]) {
			continue
		}
		if t == nil {
			t = w.tableau.clone()
		}
		t.rates(w.rates, w.normalOf(heldVariable(v)))
		j := w.leastDisturbed(t.active, size, magnitude)
		if j >= 0 {
			t.edge(w.direction, j, 1)
			dense.Axpy(z, (target[v]-z[v])/w.rates[j], w.direction)
			t.exchange(j, heldVariable(v), w.rates)
		}
		z[v] = target[v]
	}
	return z
}

// leastDisturbed returns the column of the row or scenario that must change least, for its size, to move
// a variable whose rates are in w.rates. It returns -1 if none moves the variable.
func (w *walk) leastDisturbed(active []lp.Constraint, size, magnitude float64) int {
	best := -1
	bestReach := zeroRate * size
	for j, c := range active {
		reach := 0.0 // how far the variable moves if this constraint changes by its own size
		switch c.Kind {
		case lp.TightScenario:
			reach = math.Abs(w.rates[j]) * magnitude
		case lp.TightRow:
			reach = math.Abs(w.rates[j]) * w.model.RowNorm[c.Index] * size
		}
		if reach > bestReach {
			best = j
			bestReach = reach
		}
	}
	return best
}
