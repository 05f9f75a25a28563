package region

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/polytope"
)

// This file projects a point onto a polytope, by Newton's method on the dual problem. With m rows and d variables a step
// costs O(m²d), and a few steps are the rule. It runs at every step of a descent, and for every proposal.

// Frame narrows a region to a box inside its bounds, and measures the distance
// along each axis in units of Scale.
type Frame struct {
	Lower, Upper, Scale []float64
}

const (
	// rowTolerance is the residual allowed in a row whose largest term is 1.
	rowTolerance = 1e-13
	// looseTolerance applies when no step does better, as in a polytope that is
	// empty but for rounding.
	looseTolerance = 5e-10
	// ridge keeps the Newton system solvable when the rows that bind are
	// dependent on the variables that are off their bounds.
	ridge = 1e-11
	// A Newton step frees or binds many variables at once, so a few steps are
	// the rule. These limits end the search in a set that is empty.
	baseNewtonSteps, newtonStepsPerRow = 30, 5
	// maxLineSteps is enough halvings to find a root to the last bit.
	maxLineSteps = 60
	// ridgeCut shortens a step along the ridge, which is too long by orders of magnitude.
	ridgeCut = 16
	// farStep is past every kink that a ball's multiplier can reach, in Newton steps.
	farStep = 1e9
)

// projector finds nearest points through the dual problem. For multipliers λ on
// the rows A, the nearest point to z is x(λ) = clip(z - Scale²∘Aᵀλ), and the dual
// is concave and piecewise quadratic with gradient A·x(λ) - (the side that λ
// presses on). Newton steps with an exact line search maximise it.
type projector struct {
	rows   []polytope.Row // scaled so that the largest term is 1; the last is for a cut
	fixed  int            // how many rows belong to the region
	balls  []Ball         // the first rows stand for these
	extent []float64      // the size of each variable
	sizes  []float64      // what each row was divided by

	lambda, residual, step []float64 // per row
	active                 []int     // the rows that the step moves
	raw, push, target      []float64 // per variable; raw is x(λ) before clipping
	free                   []bool    // per variable: it is off its bounds and the balls' kinks
	x, pull                []float64 // x(λ), and the step of each ball's multiplier
	hessian                linalg.Matrix
	chol                   linalg.Cholesky
}

func (p *projector) init(space polytope.Polytope, balls []Ball, width []float64) {
	dim := len(width)
	var fixed []polytope.Row
	for _, b := range balls {
		fixed = append(fixed, polytope.Row{Coef: slices.Repeat([]float64{1}, dim), Min: math.Inf(-1), Max: b.Radius})
	}
	fixed = append(fixed, space.Rows...)
	rows := len(fixed) + 1
	*p = projector{
		rows:     make([]polytope.Row, rows),
		fixed:    len(fixed),
		balls:    slices.Clone(balls),
		extent:   make([]float64, dim),
		sizes:    make([]float64, rows),
		lambda:   make([]float64, rows),
		residual: make([]float64, rows),
		step:     make([]float64, rows),
		raw:      make([]float64, dim),
		push:     make([]float64, dim),
		target:   make([]float64, dim),
		free:     make([]bool, dim),
		pull:     make([]float64, len(balls)),
		hessian:  *linalg.NewMatrix(rows, rows),
	}
	for j, w := range width {
		p.extent[j] = max(w, math.Abs(space.Lower[j]), math.Abs(space.Upper[j]))
	}
	for i := range p.rows {
		p.rows[i].Coef = make([]float64, dim)
	}
	for i, row := range fixed {
		p.setRow(i, row)
	}
}

func (p *projector) setRow(i int, row polytope.Row) {
	size := 0.0
	for j, c := range row.Coef {
		size = max(size, math.Abs(c)*p.extent[j])
	}
	if size == 0 {
		size = 1
	}
	for j, c := range row.Coef {
		p.rows[i].Coef[j] = c / size
	}
	p.rows[i].Min, p.rows[i].Max = row.Min/size, row.Max/size
	p.sizes[i] = size
}

// Project sets x to the point nearest z that is in the region, in the frame and,
// unless cut is nil, meets that further row. It reports whether there is one.
// The slices x and z must not overlap.
func (p *projector) Project(x, z []float64, f Frame, cut *polytope.Row) bool {
	rows := p.rows[:p.fixed]
	if cut != nil {
		p.setRow(p.fixed, *cut)
		rows = p.rows
	}
	clear(p.lambda)
	copy(p.raw, z)
	p.x = x
	for left := baseNewtonSteps + newtonStepsPerRow*len(rows); ; left-- {
		p.setPrimal(f)
		if p.residuals(rows, x) <= rowTolerance {
			return true
		}
		if left == 0 || !p.newton(rows, f) {
			return p.nearlyMet(rows)
		}
		if !p.advance(rows, f) {
			return p.nearlyMet(rows)
		}
	}
}

// setPrimal sets x(λ) from its raw values, and notes which variables are free.
func (p *projector) setPrimal(f Frame) {
	for j, v := range p.raw {
		offKinks := true
		if p.balls != nil {
			v, offKinks = p.shrink(j, v, f.Scale[j], 0)
		}
		p.x[j] = clip(v, f.Lower[j], f.Upper[j])
		p.free[j] = offKinks && p.x[j] == v && f.Lower[j] < f.Upper[j]
	}
}

// nearlyMet reports whether the residuals are within looseTolerance, both as
// scaled and in the rows' own units.
func (p *projector) nearlyMet(rows []polytope.Row) bool {
	for i := range rows {
		if !(math.Abs(p.residual[i])*max(1, p.sizes[i]) <= looseTolerance) {
			return false
		}
	}
	return true
}

// cutMultiplier returns the multiplier of the cut in the last projection.
func (p *projector) cutMultiplier() float64 { return p.lambda[p.fixed] / p.sizes[p.fixed] }

// residuals fills in the dual's gradient and returns its largest magnitude.
func (p *projector) residuals(rows []polytope.Row, x []float64) (worst float64) {
	for i, row := range rows {
		value := dense.Dot(row.Coef, x)
		if i < len(p.balls) {
			value = p.linearise(i, x)
		}
		switch {
		case p.lambda[i] > 0:
			p.residual[i] = value - row.Max
		case p.lambda[i] < 0:
			p.residual[i] = value - row.Min
		default:
			p.residual[i] = value - clip(value, row.Min, row.Max)
		}
		worst = max(worst, math.Abs(p.residual[i]))
	}
	return worst
}

// newton finds the step of the multipliers of the rows that bind or are broken.
// It leaves out a broken row that the step would press from the wrong side.
func (p *projector) newton(rows []polytope.Row, f Frame) bool {
	p.active = p.active[:0]
	for i, row := range rows {
		if p.lambda[i] != 0 || math.Abs(p.residual[i]) > rowTolerance || row.Min == row.Max {
			p.active = append(p.active, i)
		}
	}
	for len(p.active) > 0 {
		if !p.solveActive(rows, f) {
			return false
		}
		wrong := -1
		for a, i := range p.active {
			if p.lambda[i] == 0 && rows[i].Min < rows[i].Max && p.step[a]*p.residual[i] < 0 {
				wrong = a
			}
		}
		if wrong < 0 {
			return true
		}
		p.active = slices.Delete(p.active, wrong, wrong+1)
	}
	return false
}

// solveActive solves (A·Scale²·Aᵀ + ridge)·step = residual over the active rows
// and the variables that are off their bounds.
func (p *projector) solveActive(rows []polytope.Row, f Frame) bool {
	n := len(p.active)
	h := &p.hessian
	*h = linalg.Matrix{Rows: n, Cols: n, Stride: n, Data: h.Data[:n*n]}
	for a, i := range p.active {
		whole := 0.0
		for j, c := range rows[i].Coef {
			p.push[j] = c * f.Scale[j] * f.Scale[j]
			whole += c * p.push[j]
			if !p.free[j] {
				p.push[j] = 0
			}
		}
		for b, k := range p.active[:a+1] {
			h.Data[a*n+b] = dense.Dot(p.push, rows[k].Coef)
		}
		if whole == 0 {
			whole = 1
		}
		h.Data[a*n+a] += ridge * whole
		p.step[a] = p.residual[i]
	}
	if err := p.chol.Factor(h); err != nil {
		return false // the projection ends where it is, and reports whether that is near enough
	}
	p.chol.Solve(p.step[:n])
	return true
}

// advance maximises the dual along the step, going no further than where an
// inequality's multiplier reaches zero. It reports false if the dual is
// unbounded, which proves the set empty.
func (p *projector) advance(rows []polytope.Row, f Frame) bool {
	clear(p.push)
	clear(p.pull)
	slope := 0.0
	limit, blocker := math.Inf(1), -1 // the longest step, and the row that sets it
	for a, i := range p.active {
		step := p.step[a]
		if i < len(p.balls) {
			p.pull[i] = step
		} else {
			dense.Axpy(p.push, step, rows[i].Coef)
		}
		slope += step * p.residual[i]
		if rows[i].Min < rows[i].Max && step*p.lambda[i] < 0 && -p.lambda[i]/step < limit {
			limit, blocker = -p.lambda[i]/step, i
		}
	}
	t := p.lineSearch(f, slope, limit)
	if !(t > 0) || math.IsInf(t, 0) {
		return false
	}
	for a, i := range p.active {
		p.lambda[i] += t * p.step[a]
	}
	if t == limit {
		p.lambda[blocker] = 0
	}
	for j, push := range p.push {
		p.raw[j] -= t * push * f.Scale[j] * f.Scale[j]
	}
	return true
}

// lineSearch returns the root of the dual's slope along the step, or limit if
// that is nearer. The slope starts at start and falls, piecewise linearly, so
// Newton's method inside a bracket ends on the root.
func (p *projector) lineSearch(f Frame, start, limit float64) float64 {
	const enough = 1e-6 // of the starting slope; the next Newton step takes the rest
	low := 0.0
	high := min(limit, p.lastKink(f))
	t := min(1, high)
	bracketed := false
	for range maxLineSteps {
		slope, curvature := p.dualSlope(f, start, t)
		switch {
		case math.Abs(slope) <= enough*start:
			return t
		case slope < 0:
			high, bracketed = t, true
		case t == high && !bracketed:
			return limit
		default:
			low = t
		}
		next := t + slope/curvature
		switch {
		case next > low && next < high:
			t = next
		case !bracketed:
			t = high
		case low == 0:
			t = high / ridgeCut
		default:
			t = math.Sqrt(low * high)
		}
	}
	return t
}

// lastKink returns the step past which every variable is on a bound, so that the dual's slope is constant.
func (p *projector) lastKink(f Frame) float64 {
	if dense.MaxAbs(p.pull) > 0 {
		return farStep
	}

	last := 0.0
	for j, push := range p.push {
		if rate := push * f.Scale[j] * f.Scale[j]; rate != 0 {
			last = max(last, (p.raw[j]-f.Lower[j])/rate, (p.raw[j]-f.Upper[j])/rate)
		}

	}

	return last
}

// dualSlope returns the dual's slope and curvature at t steps.
func (p *projector) dualSlope(f Frame, start, t float64) (slope, curvature float64) {
	if p.balls != nil {
		return p.dualSlopeInBalls(f, start, t)
	}

	slope = start
	for j, push := range p.push {
		rate := push * f.Scale[j] * f.Scale[j]
		raw := p.raw[j] - t*rate
		x := clip(raw, f.Lower[j], f.Upper[j])
		slope += push * (x - p.x[j])
		if x == raw {
			curvature += push * rate
		}
	}
	return slope, curvature
}

func clip(v, low, high float64) float64 {
	if v <= low {
		return low
	}
	if v > high {
		return high
	}
	return v
}
