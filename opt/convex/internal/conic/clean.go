package conic

// An iterate is strictly inside its bounds, so a weight that belongs at 0 is left at a trace. The clean-up puts such
// weights exactly on their bound, holding or kink, and moves the others as little as it can to meet the limits again.
// The point that it gives is then judged like any other, by its true value and limits.

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
)

const (
	// repairRounds is the most times that the limits are met again. Each may put further weights on their bounds.
	repairRounds = 4
	// vanishing is the share of its distance from an end that the predictor may leave a weight which belongs there.
	// It leaves such a weight about none, or half if the end's price is 0 too. It leaves any other nearly all.
	vanishing = 0.75
)

// cleaning says how a point is made from an iterate. Distances are relative to the size of the portfolio.
type cleaning struct {
	step      float64 // along the predictor
	dust      float64 // a weight this near an end is put on it
	vanishing float64 // and so is one this near, if the predictor takes it there
}

// clean follows the predictor.
func (it *iterate) clean(c cleaning) point {
	m := it.model
	x := slices.Clone(it.x)
	dense.Axpy(x, c.step, it.dx)
	units := it.units(x)
	within := make([]float64, len(x))
	for _, j := range m.free {
		within[j] = c.dust * units[j]
		distance := it.x[j] - m.variables[j].nearestEnd(it.x[j])
		if (distance+it.dx[j])/distance < vanishing {
			within[j] = max(c.dust, c.vanishing) * units[j]
		}
	}
	p := it.evaluate(it.snap(x, within), c.step)
	for round := 0; round < repairRounds && m.excess(p) > roundingExcess; round++ {
		repaired := it.evaluate(it.snap(it.repair(p, units), within), c.step)
		if !(m.excess(repaired) < m.excess(p)) {
			break
		}
		p = repaired
	}
	return p
}

// snap moves each entry of x within its bounds, and onto an end that is within the given distance. It returns x.
func (it *iterate) snap(x, within []float64) []float64 {
	for _, j := range it.model.free {
		v := it.model.variables[j]
		x[j] = min(max(x[j], v.low), v.high)
		end := v.nearestEnd(x[j])
		if math.Abs(x[j]-end) <= within[j] && !it.mustBePositive(j, end) {
			x[j] = end
		}
	}
	return x
}

// mustBePositive reports whether an end would leave a variable that has a share of the risk without weight.
func (it *iterate) mustBePositive(j int, end float64) bool {
	return end == 0 && it.budget != nil && slices.Contains(it.budget.variables, j)
}

// units returns the weight of each variable that would be as large as the whole portfolio, in the form where that is least.
func (it *iterate) units(x []float64) []float64 {
	m := it.model
	whole := 0.0
	for _, j := range m.free {
		whole += math.Abs(x[j])
	}
	units := slices.Repeat([]float64{max(whole, slices.Max(m.reaches))}, len(x))
	for k, f := range m.forms {
		for _, j := range m.free {
			units[j] = min(units[j], it.model.sizes[k]/m.columnSize(f, j))
		}
	}
	return units
}

// evaluate returns x with its figures, where the variables' mixtures have taken a step.
func (it *iterate) evaluate(x []float64, step float64) point {
	parts := make([]Sums, len(x))
	for j, v := range it.model.variables {
		parts[j] = v.relaxed(x[j], step, it.model.overstated)
	}
	return it.model.evaluate(x, parts)
}

// repair returns the x nearest p that meets the limits to first order, and keeps those that are all but tight from
// rising. A weight moves in proportion to its distance from an end, so one that is on an end stays there.
func (it *iterate) repair(p point, units []float64) []float64 {
	const ridge, allButTight = 1e-13, 10
	m := it.model
	freedom := make([]float64, len(m.free))
	for i, j := range m.free {
		freedom[i] = units[j] * min(math.Abs(p.x[j]-m.variables[j].nearestEnd(p.x[j])), units[j])
	}
	var tight []int
	var misses []float64
	excess := m.excess(p)
	for k := 1; k < len(m.forms); k++ {
		switch {
		case m.isEquality(k) || p.values[k] > 0:
			tight = append(tight, k)
			misses = append(misses, p.values[k])
		case p.values[k] > -allButTight*excess*p.sizes[k]:
			tight = append(tight, k)
			misses = append(misses, 0)
		}
	}

	moves := linalg.NewMatrix(len(tight), len(m.free))
	normal := linalg.NewMatrix(len(tight), len(tight))
	scales := make([]float64, len(tight))
	for a, k := range tight {
		for i, slope := range it.system.gradients.Row(k) {
			moves.Row(a)[i] = freedom[i] * slope
		}
		for b, l := range tight {
			normal.Row(a)[b] = dense.Dot(moves.Row(a), it.system.gradients.Row(l))
		}
		normal.Row(a)[a] *= 1 + ridge
		scales[a] = 1 / p.sizes[k]
	}
	var factor lu
	factor.factor(normal, scales)
	factor.solve(misses)

	x := slices.Clone(p.x)
	for i, j := range m.free {
		for a, multiplier := range misses {
			x[j] -= multiplier * moves.Row(a)[i]
		}
	}
	return x
}
