package payoffs

import (
	"maps"
	"math"
	"slices"
)

// This file multiplies a formula out into powers, each of known curvature. That proves convex some products that the
// rules cannot, such as abs(x) * (a + b * sqrt(abs(x))). It runs on a span only after the rules have failed there,
// and a product costs at most mostSeriesTerms² multiplications.

// mostSeriesTerms stops a product of sums from growing without bound. A cost of trading has a few terms.
const mostSeriesTerms = 16

// series is a sum of terms c * |x - root|^p, for x in a range on one side of the root.
type series struct {
	root  float64
	terms map[float64]float64 // c by p
}

// monomial is a series of one term.
type monomial struct{ root, coefficient, power float64 }

// side returns the sign of x - root on a range that does not have root inside it.
func (r Range) side(root float64) float64 { return math.Copysign(1, r.middle()-root) }

// curvature is what all the terms share, leaving out those that are only rounding.
func (s *series) curvature() curvature {
	size := 0.0
	for _, c := range s.terms {
		size = max(size, math.Abs(c))
	}
	shared := affine
	for p, c := range s.terms {
		if math.Abs(c) <= rounding*size {
			continue
		}
		secondDerivative := c * p * (p - 1) // has this sign
		shared = shared.and(curvature{convex: secondDerivative >= 0, concave: secondDerivative <= 0})
	}
	return shared
}

func (s *series) isLine() bool {
	for p, c := range s.terms {
		if p != 0 && p != 1 && c != 0 {
			return false
		}
	}
	return true
}

// about returns s as a series about another root, or nil if it cannot be one. Only a line can change its root.
func (s *series) about(root float64, on Range) *series {
	if near(s.root, root) {
		return s
	}
	if !s.isLine() {
		return nil
	}
	slope := s.terms[1] * on.side(s.root)
	return &series{root, map[float64]float64{0: s.terms[0] + slope*(root-s.root), 1: slope * on.side(root)}}
}

// monomial returns s as one term about a root outside the range, if it is one.
func (s *series) monomial(on Range) (m monomial, ok bool) {
	if s.isLine() {
		line := s.about(on.Low, on)
		if slope := line.terms[1]; slope != 0 {
			root := on.Low - line.terms[0]/slope
			return monomial{root: root, coefficient: slope * on.side(root), power: 1}, !on.inside(root)
		}
	}
	m.root = s.root
	for p, c := range s.terms {
		if c == 0 {
			continue
		}
		if m.coefficient != 0 {
			return monomial{}, false
		}
		m.coefficient, m.power = c, p
	}
	return m, true
}

// raised returns a power of s, or nil. s may be nil.
func (s *series) raised(to float64, on Range) *series {
	if s == nil {
		return nil
	}
	m, ok := s.monomial(on)
	c := math.Pow(m.coefficient, to)
	if !ok || math.IsNaN(c) {
		return nil
	}
	return &series{m.root, map[float64]float64{m.power * to: c}}
}

// seriesOf returns a node of input 0 alone as a series on a range, or nil.
func (f *Formula) seriesOf(on Range, args []shape) *series {
	switch f.op {
	case opNumber:
		return &series{on.Low, map[float64]float64{0: f.number}}
	case opInput:
		return &series{on.Low, map[float64]float64{0: on.Low, 1: 1}}
	case opSqrt:
		return args[0].series.raised(0.5, on)
	case opPow:
		if exponent, known := f.args[1].Constant(); known {
			return args[0].series.raised(exponent, on)
		}
	case opAdd, opSub, opMul:
		return combineSeries(f.op, args[0].series, args[1].series, on)
	case opDiv:
		return combineSeries(opMul, args[0].series, args[1].series.raised(-1, on), on)
	}
	return nil
}

// combineSeries returns a sum, a difference or a product, or nil. a and b may be nil.
func combineSeries(o op, a, b *series, on Range) *series {
	if a == nil || b == nil {
		return nil
	}
	a, b = aboutOneRoot(a, b, on)
	if b == nil {
		return nil
	}
	s := &series{root: a.root}
	if o.isSum() {
		s.terms = maps.Clone(a.terms)
		for q, c := range b.terms {
			s.terms[q] += o.sign() * c
		}
	} else {
		s.terms = productTerms(a, b)
	}
	if len(s.terms) > mostSeriesTerms {
		return nil
	}
	return s
}

// aboutOneRoot moves one of two series to the other's root. The second result is nil if neither can move.
func aboutOneRoot(a, b *series, on Range) (*series, *series) {
	if moved := a.about(b.root, on); moved != nil {
		return moved, b
	}
	return a, b.about(a.root, on)
}

func productTerms(a, b *series) map[float64]float64 {
	terms := map[float64]float64{}
	for _, q := range slices.Sorted(maps.Keys(b.terms)) { // in order, so that the sums round the same way each time
		for p, c := range a.terms {
			terms[p+q] += c * b.terms[q]
		}
	}
	return terms
}
