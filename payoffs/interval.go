package payoffs

import (
	"math"
	"slices"
)

// Range is a closed interval, whose ends may be infinite.
type Range struct{ Low, High float64 }

var everything = Range{math.Inf(-1), math.Inf(1)}

// spanning returns the range of some values. With a NaN among them it is everything.
func spanning(values ...float64) Range {
	if r := (Range{slices.Min(values), slices.Max(values)}); r.Low <= r.High {
		return r
	}
	return everything
}

// Range returns an interval that holds f wherever it is defined and each input i is in inputs[i].
func (f *Formula) Range(inputs []Range) Range {
	return fold(f, func(f *Formula, args []Range) Range { return f.within(inputs, args) })
}

// within is one step of interval arithmetic.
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
	}
	a, b := args[0], args[len(args)-1]
	switch {
	case f.op == opSelect:
		return spanning(args[1].Low, args[1].High, b.Low, b.High)
	case f.op == opSub:
		return spanning(a.Low-b.High, a.High-b.Low)
	case f.op == opAdd:
		return spanning(a.Low+b.Low, a.High+b.High)
	case f.op == opDiv && b.Low < 0 && b.High >= 0, f.op == opPow && a.Low < 0 && (b.Low != b.High || b.Low < 0):
		return everything
	case f.op == opSqrt, f.op == opLog, f.op == opPow && b.Low != math.Trunc(b.Low):
		a = Range{max(a.Low, 0), max(a.High, 0)}
	}
	// What remains is monotone in each argument on either side of 0.
	var corners []float64
	for _, x := range []float64{a.Low, min(max(0, a.Low), a.High), a.High} {
		for _, y := range []float64{b.Low, b.High} {
			if (f.op == opMul || f.op == opDiv) && x == 0 || f.op == opMul && y == 0 {
				corners = append(corners, 0) // even against an infinite end
			} else {
				corners = append(corners, f.op.apply(x, y+0, 0))
			}
		}
	}
	return spanning(corners...)
}
