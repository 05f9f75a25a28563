package payoffs

import "math"

// This file splits a position, such as x*y - 0.01*abs(x - held), into a part that is affine in the weight x and
// a cost that reads only x. That is what lets the exact solver take it. It expands the formula on each span
// of x and at each end of one, once for each asset.

// Separate writes f, for input 0 in a finite range, as the sum of a formula that is
// affine in input 0 and one that reads nothing else. It returns nils if it cannot.
func (f *Formula) Separate(r Range) (affine, own *Formula) {
	affine = f.affinePart(r)
	if affine == nil {
		return nil, nil
	}
	// What is left does not depend on the other inputs, so they may have any value at which it is finite.
	for _, v := range []float64{0, 1, 0.5, 100} {
		fixed := affine.withOthersAt(v)
		if math.Abs(fixed.scalar()(1)) < math.Inf(1) {
			return affine, f.withOthersAt(v).Plus(-1, fixed)
		}
	}
	return nil, nil
}

// withOthersAt returns f with a constant for every input but 0.
func (f *Formula) withOthersAt(v float64) *Formula {
	return f.Substitute(func(i int) *Formula {
		if i == 0 {
			return Input(0)
		}
		return Number(v)
	})
}

// affinePart returns the terms of f that read other inputs, with any term that is a multiple of input 0.
// It returns nil unless those that read other inputs are affine in input 0, and the same over the whole range.
func (f *Formula) affinePart(r Range) *Formula {
	spans := f.spansAndEnds(r)
	if spans == nil {
		return nil
	}
	e := newExpander()
	x := e.factor(structure{op: opInput}, Input(0))
	var first expansion
	for _, s := range spans {
		sum := e.expand(s.formula)
		if sum == nil || !sum.othersAreAffine(x) {
			return nil
		}
		if first == nil {
			first = sum
		}
		if !sameInOthers(sum, first, x, s.on) {
			return nil
		}
	}
	part := Number(0)
	for _, t := range first.terms() {
		if t.other != unit || t.own == x {
			product := e.product(t.own, t.other)
			part = part.Plus(first[t], e.formulas[product])
		}
	}
	return part
}

// spansAndEnds returns the spans of f, and then each of their ends as a span, since a switch may single one out.
func (f *Formula) spansAndEnds(r Range) []span {
	spans := f.cut(r, nil)
	var ends []span
	for _, s := range spans {
		for _, x := range []float64{s.on.Low, s.on.High} {
			branch, _ := f.restrict(Range{x, x})
			ends = append(ends, span{Range{x, x}, branch})
		}
	}
	return append(spans, ends...)
}

// othersAreAffine reports whether each term that reads other inputs has no own factor but x, which is input 0.
func (e expansion) othersAreAffine(x factor) bool {
	for t, c := range e {
		if t.other != unit && t.own != unit && t.own != x && c != 0 {
			return false
		}
	}
	return true
}

// sameInOthers reports whether the terms of a and b that read other inputs are equal, for x in a range.
func sameInOthers(a, b expansion, x factor, on Range) bool {
	difference := expansion{}
	size := map[factor]float64{} // by the other factor
	add := func(sign float64, e expansion) {
		for t, c := range e {
			if on.isPoint() && t.own == x {
				t.own = unit
				c *= on.Low
			}
			difference[t] += sign * c
			size[t.other] += math.Abs(c)
		}
	}
	add(1, a)
	add(-1, b)
	for t, c := range difference {
		cancels := math.Abs(c) <= rounding*size[t.other]
		if t.other != unit && !cancels {
			return false
		}
	}
	return true
}
