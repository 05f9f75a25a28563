package region

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/polytope"
)

// This file is the spectral projected gradient method (Birgin, Martínez and Raydan 2000), with one curved constraint
// that is linearised in each projection and restored after it. A step costs a gradient and a few projections.
// It runs wherever a search optimises one of its models.

// Func returns a value at x, and its gradient unless grad is nil.
type Func func(x, grad []float64) float64

// Constraint demands Min <= F(x) <= Max, to within Tolerance. A nil F demands nothing.
type Constraint struct {
	F                   Func
	Min, Max, Tolerance float64
}

// Problem is to minimise Objective over a frame of the region.
type Problem struct {
	Frame
	Objective  Func
	Constraint Constraint
	Steps      int     // the most trial points
	Negligible float64 // a decrease too small to go on for
}

const (
	// restoreSteps is how many Newton steps may lead back onto a curved constraint. From nearby, three or four do.
	restoreSteps = 6
	// lookBack is how many earlier values a step must beat the worst of. Spectral steps are fast only if they may rise now and then.
	lookBack = 5
	// firstStep is the length of the first step, in scales: short enough for the gradient to hold.
	firstStep = 0.05
	// longestStep is in scales too. Any longer step ends on the same vertex, and is harder to project.
	longestStep = 1e3
	// armijo is the share of the predicted decrease that a step must deliver.
	armijo = 1e-4
	// lengthFactor shortens a step that fails, and lengthens one that meets no curvature.
	lengthFactor = 4
)

// iterate is a point with what is known there.
type iterate struct {
	x, grad, normal   []float64 // normal is the constraint's gradient
	value, constraint float64   // the objective's value and the constraint's
}

func newIterate(dim int) *iterate {
	all := make([]float64, 3*dim)
	return &iterate{x: all[:dim], grad: all[dim : 2*dim], normal: all[2*dim:]}
}

// Descend moves x to a local minimum and returns the value there. If it cannot
// meet the constraint from x, it leaves x alone and returns +Inf.
func (r *Region) Descend(p Problem, x []float64) float64 {
	at := newIterate(len(x))
	trial := newIterate(len(x))
	if !r.Project(at.x, x, p.Frame, nil) || !r.restore(&p, at) {
		return math.Inf(1)
	}
	at.value = p.Objective(at.x, at.grad)
	best := at.value
	copy(x, at.x)
	var recent [lookBack]float64
	for i := range recent {
		recent[i] = best
	}
	length := firstStep / steepness(at.grad, p.Scale)
	for step := range p.Steps {
		length = min(length, longestStep/steepness(at.grad, p.Scale))
		if math.IsNaN(length) || math.IsInf(length, 0) {
			break
		}
		multiplier, ok := r.projectedStep(&p, at, length, trial.x)
		if !ok {
			length /= lengthFactor
			continue
		}
		gain := dense.Dot(at.grad, at.x) - dense.Dot(at.grad, trial.x)
		if gain <= p.Negligible && step > 0 {
			break
		}
		trial.value = math.Inf(1)
		if r.restore(&p, trial) {
			trial.value = p.Objective(trial.x, trial.grad)
		}
		sufficient := trial.value <= slices.Max(recent[:])-armijo*gain
		if !sufficient {
			length /= lengthFactor
			continue
		}
		length = spectralLength(at, trial, multiplier, p.Scale, length)
		at, trial = trial, at
		copy(recent[1:], recent[:])
		recent[0] = at.value
		if at.value < best {
			best = at.value
			copy(x, at.x)
		}
	}
	return best
}

// projectedStep sets x to a step down the gradient, projected onto the frame and the linearised constraint.
// It returns the constraint's multiplier, and whether there is such a point.
func (r *Region) projectedStep(p *Problem, at *iterate, length float64, x []float64) (multiplier float64, ok bool) {
	for j, s := range p.Scale {
		r.target[j] = at.x[j] - length*s*s*at.grad[j]
	}
	ok = r.Project(x, r.target, p.Frame, p.Constraint.tangent(at, &polytope.Row{}))
	if ok && p.Constraint.F != nil {
		multiplier = r.cutMultiplier() / length
	}
	return multiplier, ok
}

// BestDescent returns the lowest point that Descend reaches from any of the starts,
// or nil if none leads to a point that meets the constraint.
func (r *Region) BestDescent(p Problem, starts ...[]float64) []float64 {
	var winner []float64
	least := math.Inf(1)
	for _, start := range starts {
		x := slices.Clone(start)
		value := r.Descend(p, x)
		if value < least {
			winner, least = x, value
		}
	}
	if winner == nil {
		return nil
	}
	return r.Nearest(winner)
}

// Restore moves x, a point of the region and the frame, a short way to meet the constraint. If
// it cannot, it leaves x alone and returns false.
func (r *Region) Restore(f Frame, c Constraint, x []float64) bool {
	at := newIterate(len(x))
	copy(at.x, x)
	if !r.restore(&Problem{Frame: f, Constraint: c}, at) {
		return false
	}
	copy(x, at.x)
	return true
}

// restore moves a point onto the constraint by Newton's method, and reports whether it got there.
func (r *Region) restore(p *Problem, at *iterate) bool {
	c := &p.Constraint
	if c.F == nil {
		return true
	}
	for left := restoreSteps; ; left-- {
		at.constraint = c.F(at.x, at.normal)
		if at.constraint >= c.Min-c.Tolerance && at.constraint <= c.Max+c.Tolerance {
			return true
		}
		copy(r.target, at.x)
		if left == 0 || !r.Project(at.x, r.target, p.Frame, c.tangent(at, &polytope.Row{})) {
			return false
		}
	}
}

// tangent fills row with the constraint linearised at a point and returns it, or
// returns nil if there is no constraint.
func (c *Constraint) tangent(at *iterate, row *polytope.Row) *polytope.Row {
	if c.F == nil {
		return nil
	}
	offset := dense.Dot(at.normal, at.x) - at.constraint
	*row = polytope.Row{Coef: at.normal, Min: c.Min + offset, Max: c.Max + offset}
	return row
}

// spectralLength returns the inverse of the Lagrangian's curvature from a to b
// (Barzilai and Borwein 1988), or a longer step than before if it has none.
func spectralLength(a, b *iterate, multiplier float64, scale []float64, before float64) float64 {
	var moved, curvature float64
	for j, s := range scale {
		step := b.x[j] - a.x[j]
		moved += step * step / (s * s)
		curvature += step * (b.grad[j] - a.grad[j] + multiplier*(b.normal[j]-a.normal[j]))
	}
	if curvature <= 0 {
		return lengthFactor * before
	}
	return moved / curvature
}

// steepness returns the length of a gradient, per scale.
func steepness(grad, scale []float64) float64 {
	sum := 0.0
	for j, g := range grad {
		sum += g * g * scale[j] * scale[j]
	}
	return math.Sqrt(sum)
}
