package payoffs

import (
	"math"
	"slices"
)

// This file differentiates a formula symbolically, by the chain rule from the inputs up. It visits each node
// once and adds a few nodes for each. It runs while a problem is bound, and what it returns is compiled like any formula.

// Derivative returns the slope of f in an input. At a kink it is that of one side.
func (f *Formula) Derivative(input int) *Formula {
	return fold(f, func(f *Formula, slopes []*Formula) *Formula {
		if f.isInput(input) {
			return Number(1)
		}
		varies := slices.ContainsFunc(slopes, func(slope *Formula) bool { return !slope.is(0) })
		if !varies {
			return Number(0)
		}
		return f.chainRule(slopes)
	})
}

// chainRule returns the slope of an operation, given the slopes d of its arguments.
func (f *Formula) chainRule(d []*Formula) *Formula {
	a, b := f.args[0], f.args[1]
	switch f.op {
	case opAbs:
		return combine(opSelect, combine(opLess, a, Number(0)), d[0].scaled(-1), d[0])
	case opSqrt:
		return combine(opDiv, d[0], f.scaled(2))
	case opExp:
		return d[0].times(f)
	case opLog:
		return combine(opDiv, d[0], a)
	case opNormCDF:
		return timesDensity(d[0], a)
	case opAdd, opSub:
		return d[0].Plus(f.op.sign(), d[1])
	case opMul:
		return d[0].times(b).Plus(1, a.times(d[1]))
	case opDiv:
		return combine(opDiv, d[0].Plus(-1, f.times(d[1])), b)
	case opPow:
		lowered := combine(opPow, a, b.Plus(-1, Number(1)))
		byBase := d[0].times(b.times(lowered))
		byExponent := Number(0)
		if b.op != opNumber {
			byExponent = d[1].times(f.times(combine(opLog, a)))
		}
		return byBase.Plus(1, byExponent)
	case opMax:
		return combine(opSelect, combine(opLess, a, b), d[1], d[0])
	case opMin:
		return combine(opSelect, combine(opLess, a, b), d[0], d[1])
	case opSelect:
		return combine(opSelect, a, d[1], d[2])
	case opBlack: // the terms in the slope of a cancel, since c φ(d1) = φ(d2)
		d2 := combine(opDiv, a, b).Plus(-0.5, b)
		d1 := d2.Plus(1, b)
		return d[2].times(combine(opNormCDF, d1)).Plus(1, timesDensity(d[1], d2))
	}
	return Number(0) // comparisons and roundings are flat between their jumps
}

// timesDensity returns f times the standard normal density at x.
func timesDensity(f, x *Formula) *Formula {
	bell := combine(opExp, x.times(x).scaled(-0.5))
	return f.times(bell).scaled(1 / math.Sqrt(2*math.Pi))
}
