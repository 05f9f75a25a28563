package payoffs

import (
	"cmp"
	"maps"
	"math"
	"slices"
)

// A formula is expanded into terms, each a coefficient times a factor in input 0 alone and a factor in the other inputs alone.
// Factors are numbered, so that two of one structure are equal; 0 is the factor 1.
type (
	factors   struct{ own, other int }
	expansion map[factors]float64
)

type expander struct {
	numbered map[factorKey]int
	formulas []*Formula
}

type factorKey struct {
	op    op
	args  [3]int
	value float64
}

func (e *expander) number(key factorKey, f *Formula) int {
	if _, ok := e.numbered[key]; !ok {
		e.numbered[key], e.formulas = len(e.formulas), append(e.formulas, f)
	}
	return e.numbered[key]
}

func (e *expander) product(a, b int) int {
	if a, b = min(a, b), max(a, b); a == 0 {
		return b
	}
	return e.number(factorKey{op: opMul, args: [3]int{a, b}}, combine(opMul, e.formulas[a], e.formulas[b]))
}

// expand returns nil if input 0 and the others meet in anything but a sum or product.
func (e *expander) expand(f *Formula) expansion {
	const mostTerms = 64
	type node struct {
		terms      expansion
		id         int
		own, other bool // which inputs it reads
	}
	return fold(f, func(f *Formula, args []node) node {
		n := node{own: f.op == opInput && f.input == 0, other: f.op == opInput && f.input != 0, terms: expansion{}}
		key, sound := factorKey{op: f.op, value: f.number + float64(f.input)}, true
		for i, arg := range args {
			key.args[i], n.own, n.other, sound = arg.id, n.own || arg.own, n.other || arg.other, sound && arg.terms != nil
		}
		n.id = e.number(key, f)
		whole := func(id int, own bool) factors {
			if own {
				return factors{own: id}
			}
			return factors{other: id}
		}
		switch {
		case f.op == opNumber:
			n.terms[factors{}] = f.number
		case sound && (f.op == opAdd || f.op == opSub):
			maps.Copy(n.terms, args[0].terms)
			for k, c := range args[1].terms {
				n.terms[k] = f.op.apply(n.terms[k], c, 0)
			}
		case sound && (f.op == opMul || f.op == opDiv && !(args[1].own && args[1].other)) && len(args[0].terms)*len(args[1].terms) <= mostTerms:
			by := args[1].terms
			if divisor := f.args[1]; f.op == opDiv && divisor.op == opNumber {
				by = expansion{{}: 1 / divisor.number}
			} else if f.op == opDiv {
				by = expansion{whole(e.number(factorKey{op: opDiv, args: [3]int{0, args[1].id}}, combine(opDiv, Number(1), divisor)), args[1].own): 1}
			}
			for _, a := range args[0].terms.keys() {
				for _, b := range by.keys() {
					n.terms[factors{e.product(a.own, b.own), e.product(a.other, b.other)}] += args[0].terms[a] * by[b]
				}
			}
		case n.own && n.other:
			n.terms = nil
		default:
			n.terms[whole(n.id, n.own)] = 1
		}
		return n
	}).terms
}

func (t expansion) keys() []factors {
	return slices.SortedFunc(maps.Keys(t), func(a, b factors) int { return cmp.Or(a.own-b.own, a.other-b.other) })
}

// Separate writes f, for input 0 in a finite range, as the sum of a formula that is
// affine in input 0 and one that reads nothing else. It returns nils if it cannot.
func (f *Formula) Separate(r Range) (affine, own *Formula) {
	e := expander{numbered: map[factorKey]int{}, formulas: []*Formula{Number(1)}}
	x := e.number(factorKey{op: opInput}, Input(0))
	spans := f.cut(r, nil)
	for _, s := range spans { // the ends are spans too, as a switch may single them out
		for _, end := range []float64{s.Low, s.High} {
			branch, _ := f.restrict(Range{end, end})
			spans = append(spans, span{Range{end, end}, branch})
		}
	}
	var first expansion
	for _, s := range spans {
		terms := e.expand(s.formula)
		if terms == nil {
			return nil, nil
		} else if first == nil {
			first = terms
		}
		// What the other inputs add must be the same as on the first span.
		excess, size := map[factors]float64{}, map[int]float64{}
		for sign, t := range map[float64]expansion{1: terms, -1: first} {
			for k, c := range t {
				if k.other != 0 && k.own != 0 && k.own != x && c != 0 {
					return nil, nil
				} else if s.Low == s.High && k.own == x {
					k.own, c = 0, c*s.Low
				}
				excess[k], size[k.other] = excess[k]+sign*c, size[k.other]+math.Abs(c)
			}
		}
		for k, c := range excess {
			if k.other != 0 && !(math.Abs(c) <= rounding*size[k.other]) {
				return nil, nil
			}
		}
	}
	affine = Number(0)
	for _, k := range first.keys() {
		if k.other != 0 || k.own == x {
			affine = affine.Plus(first[k], e.formulas[e.product(k.own, k.other)])
		}
	}
	// The rest is the same at any value of the other inputs at which it is finite.
	for _, v := range []float64{0, 1, 0.5, 100} {
		at := func(f *Formula) *Formula {
			return f.Substitute(func(i int) *Formula { return []*Formula{Input(0), Number(v)}[min(i, 1)] })
		}
		if probe := at(affine).scalar()(1); first != nil && math.Abs(probe) < math.Inf(1) {
			return affine, at(f).Plus(-1, at(affine))
		}
	}
	return nil, nil
}
