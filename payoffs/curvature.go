package payoffs

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/text"
)

// shape is what the rules of disciplined convex programming (Grant, Boyd and Ye, 2006) show of a formula as a function of input 0.
type shape struct {
	Range
	convex, concave bool
	varies          bool    // with input 0
	series          *series // nil if it is not known as one
}

func (s shape) scaled(by Range) (convex, concave bool) {
	affine := s.convex && s.concave
	return affine || by.Low >= 0 && s.convex || by.High <= 0 && s.concave, affine || by.Low >= 0 && s.concave || by.High <= 0 && s.convex
}

// under returns the curvature of an outer function of s. bend is positive if that is convex, and negative if concave.
func (s shape) under(bend float64, rising, falling bool) (convex, concave bool) {
	affine := s.convex && s.concave
	return bend > 0 && (affine || rising && s.convex || falling && s.concave), bend < 0 && (affine || rising && s.concave || falling && s.convex)
}

func (s shape) power(p float64) (convex, concave bool) {
	switch whole := p == math.Trunc(p); {
	case s.Low >= 0 || !whole:
		return s.under(p*(p-1), p > 0, p < 0)
	case p > 0 && math.Mod(p, 2) == 0:
		return s.under(1, false, s.High <= 0)
	case p > 0 && s.High <= 0:
		return s.under(-1, true, false)
	}
	return false, false
}

// compose gives a node its shape from those of its arguments.
func (f *Formula) compose(inputs []Range, args []shape) shape {
	var ranges []Range
	s := shape{varies: f.op == opInput && f.input == 0}
	for _, arg := range args {
		ranges, s.varies = append(ranges, arg.Range), s.varies || arg.varies
	}
	if s.Range = f.within(inputs, ranges); !s.varies || f.op == opInput {
		s.convex, s.concave = true, true
		return s
	}
	a, b := args[0], args[len(args)-1]
	if f.op == opMul && !a.varies {
		a, b = b, a
	}
	switch {
	case f.op == opAdd:
		s.convex, s.concave = a.convex && b.convex, a.concave && b.concave
	case f.op == opSub:
		s.convex, s.concave = a.convex && b.concave, a.concave && b.convex
	case (f.op == opMul || f.op == opDiv) && !b.varies:
		s.convex, s.concave = a.scaled(b.Range)
	case f.op == opDiv && !a.varies && b.Low >= 0:
		b.convex, b.concave = b.power(-1)
		s.convex, s.concave = b.scaled(a.Range)
	case f.op == opPow && !b.varies && b.Low == b.High:
		s.convex, s.concave = a.power(b.Low)
	case f.op == opPow && !a.varies && a.Low > 0:
		s.convex, s.concave = b.under(1, a.Low >= 1, a.High <= 1)
	case f.op == opAbs && (a.Low >= 0 || a.High <= 0):
		s.convex, s.concave = a.scaled(a.Range)
	case f.op == opAbs, f.op == opExp:
		s.convex, s.concave = a.under(1, f.op == opExp, false)
	case f.op == opSqrt, f.op == opLog, f.op == opNormCDF && a.Low >= 0:
		s.convex, s.concave = a.under(-1, true, false)
	case f.op == opMax:
		s.convex = a.convex && b.convex
	case f.op == opMin:
		s.concave = a.concave && b.concave
	case f.op == opSelect && !a.varies:
		s.convex, s.concave = args[1].convex && b.convex, args[1].concave && b.concave
	}
	return s
}

// series is a sum of terms c * |x - root|^p, by p, on one side of the root. It shows
// the curvature of products that the rules cannot, such as abs(x) * (a + b * sqrt(abs(x))).
type series struct {
	root  float64
	terms map[float64]float64
}

// about returns s as a series about another root, or nil if it cannot be one.
func (s *series) about(root float64, on Range) *series {
	if s == nil || near(s.root, root) {
		return s
	}
	for p, c := range s.terms {
		if p != 0 && p != 1 && c != 0 {
			return nil
		}
	}
	slope := s.terms[1] * on.side(s.root)
	return &series{root, map[float64]float64{0: s.terms[0] + slope*(root-s.root), 1: slope * on.side(root)}}
}

// side returns the sign of x - root on a range that does not have root inside it.
func (r Range) side(root float64) float64 { return math.Copysign(1, r.Low/2+r.High/2-root) }

// single returns s as one term about a root outside the range, if it is one.
func (s *series) single(on Range) (root, c, p float64, ok bool) {
	if line := s.about(on.Low, on); line != nil && s.about(s.root+1, on) != nil && line.terms[1] != 0 {
		root = on.Low - line.terms[0]/line.terms[1]
		return root, line.terms[1] * on.side(root), 1, !on.inside(root)
	} else if s == nil {
		return 0, 0, 0, false
	}
	for power, coefficient := range s.terms {
		if coefficient != 0 && c != 0 {
			return 0, 0, 0, false
		} else if coefficient != 0 {
			c, p = coefficient, power
		}
	}
	return s.root, c, p, true
}

// seriesOf returns a node of input 0 alone as a series on a range, or nil.
func (f *Formula) seriesOf(on Range, args []shape) *series {
	const mostTerms = 16
	switch f.op {
	case opNumber:
		return &series{on.Low, map[float64]float64{0: f.number}}
	case opInput:
		return &series{on.Low, map[float64]float64{0: on.Low, 1: 1}}
	}
	raised := func(s *series, to float64) *series {
		if root, c, p, ok := s.single(on); ok && !math.IsNaN(math.Pow(c, to)) {
			return &series{root, map[float64]float64{p * to: math.Pow(c, to)}}
		}
		return nil
	}
	a, b := args[0].series, args[len(args)-1].series
	switch {
	case f.op == opSqrt:
		return raised(a, 0.5)
	case f.op == opPow && f.args[1].op == opNumber:
		return raised(a, f.args[1].number)
	case f.op == opDiv:
		b = raised(b, -1)
	case f.op != opAdd && f.op != opSub && f.op != opMul:
		return nil
	}
	if a == nil || b == nil {
		return nil
	} else if moved := a.about(b.root, on); moved != nil {
		a = moved
	} else if b = b.about(a.root, on); b == nil {
		return nil
	}
	s := &series{a.root, map[float64]float64{}}
	if f.op == opAdd || f.op == opSub {
		maps.Copy(s.terms, a.terms)
	}
	for _, q := range slices.Sorted(maps.Keys(b.terms)) {
		if f.op == opAdd || f.op == opSub {
			s.terms[q] += f.op.apply(0, b.terms[q], 0)
			continue
		}
		for p, c := range a.terms {
			s.terms[p+q] += c * b.terms[q]
		}
	}
	if len(s.terms) > mostTerms {
		return nil
	}
	return s
}

// convexOn reports whether a formula of input 0 alone is convex on one of its spans: by the rules or, more slowly, with series.
func (f *Formula) convexOn(on Range) bool {
	inputs := []Range{on}
	return fold(f, func(f *Formula, args []shape) shape { return f.compose(inputs, args) }).convex || fold(f, func(f *Formula, args []shape) shape {
		s := f.compose(inputs, args)
		if s.series = f.seriesOf(on, args); s.series != nil {
			convex, concave, size := true, true, 0.0
			for _, c := range s.series.terms {
				size = max(size, math.Abs(c))
			}
			for p, c := range s.series.terms {
				if bend := c * p * (p - 1); !(math.Abs(c) <= rounding*size) {
					convex, concave = convex && bend >= 0, concave && bend <= 0
				}
			}
			s.convex, s.concave = s.convex || convex, s.concave || concave
		}
		return s
	}).convex
}

// NotConcave returns the text of a term that keeps f from being concave in input 0, or "" if it is. Each input i is in inputs[i].
func (f *Formula) NotConcave(inputs []Range) string {
	return f.culprit(func(f *Formula) bool {
		// The largest parts that read input 0 alone are cut into pieces, which sees through conditions.
		type partial struct {
			shape
			alone bool
		}
		settle := func(f *Formula, p partial) shape {
			if p.alone && p.varies && !(p.convex && p.concave) {
				if spans := f.cut(inputs[0], nil); spans != nil {
					p.convex, p.concave = p.convex || f.joins(spans, 1), p.concave || f.joins(spans, -1)
				}
			}
			return p.shape
		}
		return settle(f, fold(f, func(f *Formula, args []partial) partial {
			alone := (f.op != opInput || f.input == 0) && !slices.ContainsFunc(args, func(p partial) bool { return !p.alone })
			shapes := make([]shape, len(args))
			for i, arg := range args {
				if shapes[i] = arg.shape; !alone {
					shapes[i] = settle(f.args[i], arg)
				}
			}
			return partial{f.compose(inputs, shapes), alone}
		})).concave
	})
}

// culprit returns "" if f passes a test. Otherwise it returns the text of the first term that fails alone, or else all of f's.
func (f *Formula) culprit(passes func(*Formula) bool) string {
	if passes(f) {
		return ""
	}
	seen := map[*Formula]bool{}
	var find func(f *Formula, sign float64) string
	find = func(f *Formula, sign float64) (found string) {
		switch a, b := f.args[0], f.args[1]; {
		case seen[f] || passes(Number(0).Plus(sign, f)):
			return ""
		case f.op == opAdd, f.op == opSub:
			seen[f] = true
			found = cmp.Or(find(a, sign), find(b, f.op.apply(0, sign, 0)))
		case f.op == opMul && a.op == opNumber && f.origin == nil:
			found = find(b, sign*a.number)
		}
		if found == "" && f.origin != nil {
			found = text.Clip(f.origin.String(), 80)
		}
		return found
	}
	return cmp.Or(find(f, 1), "the sum of its terms")
}
