package payoffs

import (
	"math"
	"slices"
)

// This file cuts a range of input 0 at a formula's switches: each abs, max, min, comparison or conditional whose
// argument is affine in that input. Between two cuts the formula takes one branch of each, so its switches can be
// left out. It takes one pass over the formula for each cut and for each span, while a problem is bound.

const (
	// rounding is the relative difference at which two points, values or coefficients are the same.
	rounding = 1e-13
	// mostSpans bounds the pieces of a formula; a fee schedule has a dozen.
	mostSpans = 26
)

func near(a, b float64) bool { return math.Abs(a-b) <= rounding*max(math.Abs(a), math.Abs(b), 1) }

// inside reports whether x is in the range, and clear of its ends.
func (r Range) inside(x float64) bool {
	return r.Low < x && x < r.High && !near(x, r.Low) && !near(x, r.High)
}

// span is a range of input 0 inside which a formula takes one branch at each of its switches on that input.
type span struct {
	on      Range
	formula *Formula // without those switches
}

// cut divides a range into spans, in rising order, or returns nil if they are too many.
// A cut that is within rounding of an anchor is put on the anchor.
func (f *Formula) cut(r Range, anchors []float64) (spans []span) {
	todo := []Range{r}
	for len(todo) > 0 {
		on := todo[len(todo)-1]
		todo = todo[:len(todo)-1]
		branch, root := f.restrict(on)
		if math.IsNaN(root) {
			spans = append(spans, span{on, branch})
			continue
		}
		root = snap(root, anchors)
		todo = append(todo, Range{root, on.High}, Range{on.Low, root})
		if len(todo)+len(spans) > mostSpans {
			return nil
		}
	}
	return spans
}

// snap returns the first anchor that is near x, or else x.
func snap(x float64, anchors []float64) float64 {
	i := slices.IndexFunc(anchors, func(anchor float64) bool { return near(anchor, x) })
	if i < 0 {
		return x
	}
	return anchors[i]
}

// restrict resolves the switches that are affine in input 0 as they stand in the middle of a range.
// If one of them, or the base of a power, changes sign inside the range, root is where; otherwise it is NaN.
func (f *Formula) restrict(on Range) (branch *Formula, root float64) {
	r := restriction{on: on, root: math.NaN()}
	whole := fold(f, r.visit)
	return whole.formula, r.root
}

// restriction is the state of one call of restrict.
type restriction struct {
	on   Range
	root float64 // the first that was found
}

// line is a formula that equals slope*x + intercept. Both are NaN if it is not affine in input 0 alone.
type line struct {
	formula          *Formula
	slope, intercept float64
}

func flatLine(constant *Formula) line { return line{constant, 0, constant.number} }

func notALine(f *Formula) line { return line{f, math.NaN(), math.NaN()} }

func (r *restriction) visit(f *Formula, args []line) line {
	switch {
	case f.op == opNumber:
		return flatLine(f)
	case f.isInput(0):
		return line{f, 1, 0}
	case len(args) == 0:
		return notALine(f)
	}
	if margin := r.switchMargin(f.op, args); !math.IsNaN(margin) {
		return takeBranch(f.op, margin, args)
	}
	return combineLines(f.op, args)
}

// switchMargin returns the number whose sign decides a switch, in the middle of the range.
// It is NaN for an operation that is no switch, or that switches on something other than a line.
func (r *restriction) switchMargin(o op, args []line) float64 {
	switch o {
	case opAbs, opSelect:
		return r.difference(args[0], line{})
	case opMax, opMin, opLess, opLessEqual, opEqual:
		return r.difference(args[0], args[1])
	case opPow: // it has no branches, but its curvature may change where its base changes sign
		r.difference(args[0], line{})
	}
	return math.NaN()
}

// difference returns a - b in the middle of the range, and notes where that changes sign.
func (r *restriction) difference(a, b line) float64 {
	slope := a.slope - b.slope
	intercept := a.intercept - b.intercept
	root := 0 - intercept/slope // unlike a negation, this never gives -0
	if r.on.inside(root) && math.IsNaN(r.root) {
		r.root = root
	}
	return slope*r.on.middle() + intercept
}

// takeBranch returns what a switch is at some margin.
func takeBranch(o op, margin float64, args []line) line {
	choose := func(condition bool, yes, no line) line {
		if condition {
			return yes
		}
		return no
	}
	a := args[0]
	switch o {
	case opAbs:
		if margin < 0 {
			return line{Number(-1).times(a.formula), -a.slope, -a.intercept}
		}
		return a
	case opSelect:
		return choose(margin != 0, args[1], args[2])
	case opMax:
		return choose(margin > 0, a, args[1])
	case opMin:
		return choose(margin < 0, a, args[1])
	}
	return flatLine(Number(o.apply(margin, 0, 0))) // a comparison
}

// combineLines applies an operation, and works out the result's slope and intercept if it is a line too.
func combineLines(o op, args []line) line {
	formulas := make([]*Formula, len(args))
	for i, arg := range args {
		formulas[i] = arg.formula
	}
	f := combine(o, formulas...)
	a, b := args[0], args[len(args)-1]
	switch {
	case f.op == opNumber:
		return flatLine(f)
	case o.isSum():
		return line{f, o.apply(a.slope, b.slope, 0), o.apply(a.intercept, b.intercept, 0)}
	case o == opMul && a.slope == 0:
		return line{f, a.intercept * b.slope, a.intercept * b.intercept}
	case (o == opMul || o == opDiv) && b.slope == 0:
		return line{f, o.apply(a.slope, b.intercept, 0), o.apply(a.intercept, b.intercept, 0)}
	}
	return notALine(f)
}

// tangent returns a function that gives a span's value and slope. At an end, or where either is
// undefined, it takes the slope a little further in, where that is finite and belongs to this span.
func (s span) tangent() func(x float64) (value, slope float64) {
	valueAt := s.formula.scalar()
	slopeAt := s.formula.Derivative(0).scalar()
	return func(x float64) (value, slope float64) {
		value = valueAt(x)
		slope = slopeAt(x)
		if x != s.on.Low && x != s.on.High && !math.IsNaN(value+slope) {
			return value, slope
		}
		x += s.on.side(x) * rounding * max(math.Abs(x), 1)
		if math.IsNaN(value) {
			value = valueAt(x)
		}
		return value, slopeAt(x)
	}
}
