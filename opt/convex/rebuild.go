package convex

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

const (
	// baseLifetime is the least number of pivots between rebuilds of the tableau.
	baseLifetime = 100
	// scenariosPerProbe is the number of scenarios mixed into each probe: enough
	// that no single one sets an edge's length.
	scenariosPerProbe = 32
	// sumError is the rounding error of a dot product, relative to its terms.
	sumError = 4e-16
	// snapDistance is the distance from a bound, relative to the size of x, that rounding
	// can cause at an ill-conditioned vertex.
	snapDistance = 1e-9
)

// lifetime returns the number of pivots after which the tableau is rebuilt. That
// costs about as much as one pivot for each free variable.
func (s *simplex) lifetime() int { return baseLifetime + 2*len(s.tableau.free) }

// rebuild discards accumulated rounding error: it recomputes the tableau from the
// active constraints, by Gauss-Jordan elimination with partial pivoting, and then
// the point and its residuals.
func (s *simplex) rebuild() {
	t := &s.tableau
	var planes []constraint
	for _, c := range t.active {
		if c.kind != heldVariable {
			planes = append(planes, c)
		}
	}
	waiting := slices.Clone(t.free)
	t.reset(len(s.z))
	s.drawProbes()
	for _, c := range planes {
		t.rates(s.rates, s.normalOf(c))
		best := 0
		for k, v := range waiting {
			if math.Abs(s.rates[v]) > math.Abs(s.rates[waiting[best]]) {
				best = k
			}
		}
		if v := waiting[best]; s.rates[v] != 0 {
			t.exchange(v, c, s.rates)
			waiting[best] = waiting[0]
			waiting = waiting[1:]
		} else {
			s.release(c, outside)
		}
	}
	s.refresh()
}

// refresh recomputes the point and its residuals from the tableau.
func (s *simplex) refresh() {
	s.settle(s.z, s.noise)
	for i, row := range s.rows {
		if !s.tight[i] {
			s.activity[i] = dense.Dot(row.Coef, s.z[:s.d])
		}
	}
	if _, sparse := support(s.z[:s.d]); sparse || s.d < sparseShare*sparseShare {
		s.work.apply(s.sample, s.work.residual, s.z)
	} else { // which spares packing the columns of variables that never move
		for i, from := range s.work.index {
			s.work.residual[i] = -s.surplus(from, s.z)
		}
	}
	for i, from := range s.work.index {
		s.work.residual[i] += s.noise * s.jitter[from]
	}
	s.age = 0
}

// surplus returns how far scenario i's outcome is above its threshold at z.
func (s *simplex) surplus(i int, z []float64) float64 {
	return dense.Dot(s.row(i), z[:s.d]) + z[s.d+int(s.term[i])]
}

// drawProbes makes each probe a sum of residuals with random signs. The squares of
// the probes' rates then estimate the sum of weight*rate² over the working set,
// which is in proportion to the objective's curvature along an edge.
func (s *simplex) drawProbes() {
	size := len(s.work.index)
	count := min(size, probes*scenariosPerProbe)
	for k := range count {
		i := s.work.index[k*size/count]
		sign := float64(2*s.random.IntN(2) - 1)
		s.addGradient(s.tableau.probe(k%probes), sign*math.Sqrt(s.weight[i]), i)
	}
}

// settle moves the free variables of z to where the active constraints meet, under
// a perturbation of the given size. A row that is met to rounding is left alone:
// if two rows are nearly parallel, correcting it would move z a long way.
func (s *simplex) settle(z []float64, noise float64) {
	const rounds = 2 // the second is iterative refinement
	x, change := z[:s.d], s.rates
	for range rounds {
		clear(change)
		size := dense.SumAbs(x)
		for j, c := range s.tableau.active {
			switch i := c.index; c.kind {
			case tightScenario:
				change[j] = s.surplus(i, z) - noise*s.jitter[i]
			case tightRow:
				if miss := s.activity[i] - dense.Dot(s.rows[i].Coef, x); math.Abs(miss) > sumError*s.rowNorm[i]*size {
					change[j] = miss
				}
			}
		}
		s.tableau.shift(z, change)
	}
}

// snapToBounds returns the vertex z with the free variables that are all but on a
// bound or knot moved onto it. Each goes along the edge that disturbs its constraint least,
// and the other constraints still hold. The caller must check the result.
func (s *simplex) snapToBounds(z []float64) []float64 {
	z = slices.Clone(z)
	target, size, magnitude := s.snap(z, snapDistance), dense.SumAbs(z[:s.d]), s.magnitude(z)
	t := &s.tableau
	for _, v := range s.tableau.free {
		if v >= s.d || !s.atKnot(v, target[v]) {
			continue
		}
		if t == &s.tableau {
			t = t.clone()
		}
		c := constraint{heldVariable, v}
		t.rates(s.rates, s.normalOf(c))
		best, bestReach := -1, zeroRate*size
		for j, old := range t.active {
			var reach float64 // how far v moves if this constraint changes by its own size
			switch old.kind {
			case tightScenario:
				reach = math.Abs(s.rates[j]) * magnitude
			case tightRow:
				reach = math.Abs(s.rates[j]) * s.rowNorm[old.index] * size
			}
			if reach > bestReach {
				best, bestReach = j, reach
			}
		}
		if best >= 0 {
			t.edge(s.direction, best, 1)
			dense.Axpy(z, (target[v]-z[v])/s.rates[best], s.direction)
			t.exchange(best, c, s.rates)
		}
		z[v] = target[v]
	}
	return z
}
