package payoffs

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/text"
)

// This file proves a formula convex or concave in input 0 by the rules of disciplined convex programming (Grant, Boyd
// and Ye, 2006): each node's curvature follows from its arguments' curvature and sign. The rules never claim what is
// false, but may fail to prove what is true. A pass visits each node once. It runs while a problem is bound.

// curvature is what has been proved of a function. One that is affine is both.
type curvature struct{ convex, concave bool }

var (
	unproved = curvature{}
	affine   = curvature{convex: true, concave: true}
	convex   = curvature{convex: true}
	concave  = curvature{concave: true}
)

// and is the curvature of a sum.
func (c curvature) and(d curvature) curvature {
	return curvature{c.convex && d.convex, c.concave && d.concave}
}

// or is what two proofs about one function show together.
func (c curvature) or(d curvature) curvature {
	return curvature{c.convex || d.convex, c.concave || d.concave}
}

func (c curvature) negated() curvature { return curvature{convex: c.concave, concave: c.convex} }

// times is the curvature after multiplying by some number in a range.
func (c curvature) times(factor Range) curvature {
	return c.through(affine, direction{rising: factor.Low >= 0, falling: factor.High <= 0})
}

// direction is what is known of a function's slope. One that is constant is both.
type direction struct{ rising, falling bool }

var (
	rising    = direction{rising: true}
	eitherWay = direction{}
)

// through is the rule of composition: the curvature of g(f(x)), where f has curvature c and g has the given properties.
func (c curvature) through(outer curvature, slope direction) curvature {
	if c == affine {
		return outer
	}
	var kept curvature
	if slope.rising {
		kept = c
	}
	if slope.falling {
		kept = kept.or(c.negated())
	}
	return kept.and(outer)
}

// shape is what is known of a formula as a function of input 0.
type shape struct {
	values    Range
	curvature curvature
	varies    bool    // with input 0
	series    *series // nil if it is not known as one
}

// power is the curvature of s to a constant power.
func (s shape) power(p float64) curvature {
	isWhole := p == math.Trunc(p)
	switch {
	case s.values.Low >= 0 || !isWhole:
		secondDerivative := p * (p - 1) // has this sign
		outer := curvature{convex: secondDerivative > 0, concave: secondDerivative < 0}
		return s.curvature.through(outer, direction{rising: p > 0, falling: p < 0})
	case p > 0 && math.Mod(p, 2) == 0:
		return s.curvature.through(convex, direction{falling: s.values.High <= 0})
	case p > 0 && s.values.High <= 0:
		return s.curvature.through(concave, rising)
	}
	return unproved
}

// compose gives a node its shape from those of its arguments.
func (f *Formula) compose(inputs []Range, args []shape) shape {
	s := shape{varies: f.isInput(0), curvature: affine}
	var ranges []Range
	for _, arg := range args {
		ranges = append(ranges, arg.values)
		s.varies = s.varies || arg.varies
	}
	s.values = f.within(inputs, ranges)
	if !s.varies {
		return s
	}
	switch len(args) {
	case 1:
		s.curvature = unaryCurvature(f.op, args[0])
	case 2:
		s.curvature = binaryCurvature(f.op, args[0], args[1])
	case 3:
		s.curvature = unproved
		if f.op == opSelect && !args[0].varies {
			s.curvature = args[1].curvature.and(args[2].curvature)
		}
	}
	return s
}

func unaryCurvature(o op, a shape) curvature {
	switch o {
	case opAbs:
		if a.values.Low >= 0 || a.values.High <= 0 { // it only multiplies by the sign
			return a.curvature.times(a.values)
		}
		return a.curvature.through(convex, eitherWay)
	case opExp:
		return a.curvature.through(convex, rising)
	case opSqrt, opLog:
		return a.curvature.through(concave, rising)
	case opNormCDF:
		if a.values.Low >= 0 {
			return a.curvature.through(concave, rising)
		}
	}
	return unproved
}

// binaryCurvature needs a or b to vary.
func binaryCurvature(o op, a, b shape) curvature {
	switch o {
	case opAdd:
		return a.curvature.and(b.curvature)
	case opSub:
		return a.curvature.and(b.curvature.negated())
	case opMax:
		return a.curvature.and(b.curvature).and(convex)
	case opMin:
		return a.curvature.and(b.curvature).and(concave)
	case opMul:
		return productCurvature(a, b)
	case opDiv:
		return quotientCurvature(a, b)
	case opPow:
		return powerCurvature(a, b)
	}
	return unproved
}

func productCurvature(a, b shape) curvature {
	switch {
	case !b.varies:
		return a.curvature.times(b.values)
	case !a.varies:
		return b.curvature.times(a.values)
	}
	return unproved
}

func quotientCurvature(a, b shape) curvature {
	switch {
	case !b.varies:
		return a.curvature.times(b.values)
	case !a.varies && b.values.Low >= 0:
		return b.power(-1).times(a.values)
	}
	return unproved
}

func powerCurvature(base, exponent shape) curvature {
	switch {
	case !exponent.varies && exponent.values.isPoint():
		return base.power(exponent.values.Low)
	case !base.varies && base.values.Low > 0:
		return exponent.curvature.through(convex, direction{rising: base.values.Low >= 1, falling: base.values.High <= 1})
	}
	return unproved
}

// convexOn reports whether a formula of input 0 alone is convex on one of its spans:
// by the rules or, more slowly, with series too.
func (f *Formula) convexOn(on Range) bool {
	inputs := []Range{on}
	byRules := fold(f, func(f *Formula, args []shape) shape { return f.compose(inputs, args) })
	if byRules.curvature.convex {
		return true
	}
	withSeries := fold(f, func(f *Formula, args []shape) shape {
		s := f.compose(inputs, args)
		s.series = f.seriesOf(on, args)
		if s.series != nil {
			s.curvature = s.curvature.or(s.series.curvature())
		}
		return s
	})
	return withSeries.curvature.convex
}

// NotConcave returns the text of a term that keeps f from being concave in input 0, or "" if it is.
// Each input i is in inputs[i].
func (f *Formula) NotConcave(inputs []Range) string {
	return f.culprit(func(f *Formula) bool { return f.isConcave(inputs) })
}

// isConcave applies the rules. It also cuts into spans the largest parts that read only input 0, which sees through conditions.
func (f *Formula) isConcave(inputs []Range) bool {
	type part struct {
		shape       shape
		readsOthers bool // inputs other than 0
	}
	whole := fold(f, func(f *Formula, args []part) part {
		readsOthers := f.op == opInput && f.input != 0 || slices.ContainsFunc(args, func(p part) bool { return p.readsOthers })
		shapes := make([]shape, len(args))
		for i, arg := range args {
			shapes[i] = arg.shape
			if readsOthers && !arg.readsOthers {
				shapes[i] = f.args[i].refine(arg.shape, inputs[0])
			}
		}
		return part{f.compose(inputs, shapes), readsOthers}
	})
	if !whole.readsOthers {
		whole.shape = f.refine(whole.shape, inputs[0])
	}
	return whole.shape.curvature.concave
}

// refine adds to the shape of a formula of input 0 alone what its spans show.
func (f *Formula) refine(s shape, on Range) shape {
	if !s.varies || s.curvature == affine {
		return s
	}
	spans := f.cut(on, nil)
	if spans == nil {
		return s
	}
	s.curvature.convex = s.curvature.convex || f.convexAcross(spans, 1)
	s.curvature.concave = s.curvature.concave || f.convexAcross(spans, -1)
	return s
}

// culprit returns "" if f passes a test. Otherwise it returns the text of the first term that fails alone, or else all of f's.
func (f *Formula) culprit(passes func(*Formula) bool) string {
	const longestQuote = 80
	if passes(f) {
		return ""
	}
	searched := map[*Formula]bool{}
	var find func(f *Formula, coefficient float64) string
	find = func(f *Formula, coefficient float64) string {
		if searched[f] || passes(f.scaled(coefficient)) {
			return ""
		}
		a, b := f.args[0], f.args[1]
		found := ""
		switch {
		case f.op.isSum():
			searched[f] = true
			found = cmp.Or(find(a, coefficient), find(b, f.op.sign()*coefficient))
		case f.op == opMul && a.op == opNumber && f.origin == nil:
			found = find(b, coefficient*a.number)
		}
		if found == "" && f.origin != nil {
			return text.Clip(f.origin.String(), longestQuote)
		}
		return found
	}
	return cmp.Or(find(f, 1), "the sum of its terms")
}
