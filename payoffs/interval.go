package payoffs

import (
	"math"
	"slices"
)

// This file is interval arithmetic: from a range for each input, a range that holds a formula's value.
// It visits each node once. The rules of curvature use it to learn the sign of a factor or an argument.

// Range is a closed interval, whose ends may be infinite.
type Range struct{ Low, High float64 }

var everything = Range{math.Inf(-1), math.Inf(1)}

// spanning returns the range of some values. With a NaN among them it is everything.
func spanning(values ...float64) Range {
	r := Range{slices.Min(values), slices.Max(values)}
	if r.Low <= r.High {
		return r
	}
	return everything
}

func (r Range) isPoint() bool { return r.Low == r.High }

func (r Range) middle() float64 { return r.Low/2 + r.High/2 }

// nonNegativePart is where a root, a logarithm or a fractional power is defined.
func (r Range) nonNegativePart() Range { return Range{max(r.Low, 0), max(r.High, 0)} }

// Range returns an interval that holds f wherever it is defined and each input i is in inputs[i].
func (f *Formula) Range(inputs []Range) Range {
	return fold(f, func(f *Formula, args []Range) Range { return f.within(inputs, args) })
}

// within returns a node's range from those of its arguments.
func (f *Formula) within(inputs, args []Range) Range {
	switch f.op {
	case opNumber:
		return Range{f.number, f.number}
	case opInput:
		return inputs[f.input]
	case opLess, opLessEqual, opEqual:
		return Range{0, 1}
	case opBlack:
		return everything
	case opSelect:
		return spanning(args[1].Low, args[1].High, args[2].Low, args[2].High)
	}
	a, b := args[0], args[len(args)-1]
	switch f.op {
	case opAdd:
		return spanning(a.Low+b.Low, a.High+b.High)
	case opSub:
		return spanning(a.Low-b.High, a.High-b.Low)
	case opDiv:
		if b.Low < 0 && b.High >= 0 {
			return everything
		}
	case opPow:
		return powerRange(a, b)
	case opSqrt, opLog:
		a = a.nonNegativePart()
	}
	return cornerRange(f.op, a, b)
}

func powerRange(base, exponent Range) Range {
	if base.Low < 0 && (!exponent.isPoint() || exponent.Low < 0) {
		return everything
	}
	if exponent.Low != math.Trunc(exponent.Low) {
		base = base.nonNegativePart()
	}
	return cornerRange(opPow, base, exponent)
}

// cornerRange returns the range of an operation that is monotone in b, and in a on either side of 0.
func cornerRange(o op, a, b Range) Range {
	nearestZero := min(max(0, a.Low), a.High)
	var corners []float64
	for _, x := range []float64{a.Low, nearestZero, a.High} {
		for _, y := range []float64{b.Low, b.High} {
			corners = append(corners, cornerValue(o, x, y))
		}
	}
	return spanning(corners...)
}

// cornerValue is o.apply, but a factor of 0 gives 0 even against an infinite end.
func cornerValue(o op, x, y float64) float64 {
	if o == opMul && (x == 0 || y == 0) || o == opDiv && x == 0 {
		return 0
	}
	return o.apply(x, y+0, 0) // the sum turns -0 into 0, so that 1/y is +Inf
}
