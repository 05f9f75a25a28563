package region

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/polytope"
)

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
	maxLineSteps                       = 60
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
	loose                  []bool    // per variable: it is off its bounds and the balls' kinks
	x, pull                []float64 // x(λ), and the step of each ball's multiplier
	hessian                linalg.Matrix
	chol                   linalg.Cholesky
}

func (p *projector) init(space polytope.Polytope, balls []Ball, width []float64) {
	for _, b := range slices.Backward(balls) {
		space.Rows = slices.Insert(slices.Clone(space.Rows), 0, polytope.Row{Coef: slices.Repeat([]float64{1}, len(width)), Min: math.Inf(-1), Max: b.Radius})
	}
	p.balls, p.loose, p.pull = slices.Clone(balls), make([]bool, len(width)), make([]float64, len(balls))
	dim, rows := len(width), len(space.Rows)+1
	p.fixed = len(space.Rows)
	p.extent = make([]float64, dim)
	for j, w := range width {
		p.extent[j] = max(w, math.Abs(space.Lower[j]), math.Abs(space.Upper[j]))
	}
	p.rows, p.sizes = make([]polytope.Row, rows), make([]float64, rows)
	for i := range p.rows {
		p.rows[i].Coef = make([]float64, dim)
		if i < p.fixed {
			p.setRow(i, space.Rows[i])
		}
	}
	p.lambda, p.residual, p.step = make([]float64, rows), make([]float64, rows), make([]float64, rows)
	p.raw, p.push, p.target = make([]float64, dim), make([]float64, dim), make([]float64, dim)
	p.hessian.Data = make([]float64, rows*rows)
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
	for left := baseNewtonSteps + newtonStepsPerRow*len(rows); ; left-- {
		for j, v := range p.raw {
			loose := true
			if p.balls != nil {
				v, loose = p.shrink(j, v, f.Scale[j], 0)
			}
			x[j] = clip(v, f.Lower[j], f.Upper[j])
			p.loose[j] = loose && x[j] == v && f.Lower[j] < f.Upper[j]
		}
		p.x = x
		if p.residuals(rows, x) <= rowTolerance {
			return true
		}
		if left == 0 || !p.newton(rows, f) || !p.advance(rows, f) {
			return p.nearlyMet(rows)
		}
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
	n, h := len(p.active), &p.hessian
	h.Rows, h.Cols, h.Stride, h.Data = n, n, n, h.Data[:n*n]
	for a, i := range p.active {
		whole := 0.0
		for j, c := range rows[i].Coef {
			p.push[j] = c * f.Scale[j] * f.Scale[j]
			whole += c * p.push[j]
			if !p.loose[j] {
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
	if p.chol.Factor(h) != nil {
		return false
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
	slope, limit, blocker := 0.0, math.Inf(1), -1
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
	// Past the last kink every variable is on a bound and the slope is constant.
	last := 0.0
	for j, push := range p.push {
		if rate := push * f.Scale[j] * f.Scale[j]; rate != 0 {
			last = max(last, (p.raw[j]-f.Lower[j])/rate, (p.raw[j]-f.Upper[j])/rate)
		}
	}
	if dense.MaxAbs(p.pull) > 0 {
		last = farStep
	}
	low, high := 0.0, min(limit, last)
	t, bracketed := min(1, high), false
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
		switch next := t + slope/curvature; {
		case next > low && next < high:
			t = next
		case !bracketed:
			t = high
		case low == 0:
			t = high / 16 // a step along the ridge is too long by orders of magnitude
		default:
			t = math.Sqrt(low * high)
		}
	}
	return t
}

// dualSlope returns the dual's slope and curvature at t steps.
func (p *projector) dualSlope(f Frame, start, t float64) (slope, curvature float64) {
	if slope = start; p.balls != nil {
		return p.dualSlopeInBalls(f, start, t)
	}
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
