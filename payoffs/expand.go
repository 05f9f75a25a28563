package payoffs

import (
	"cmp"
	"maps"
	"slices"
)

// This file multiplies a formula out into terms. Each is a coefficient, times a factor in input 0 alone, times a
// factor in the other inputs alone. It visits each node once, and runs only for Separate.

// mostProductTerms stops a product of sums from growing without bound. A larger one is left as it stands.
const mostProductTerms = 64

// factor numbers a formula, so that two of one structure are equal.
type factor int

// unit is the factor 1.
const unit factor = 0

// term is a factor in input 0 alone, times a factor in the other inputs alone.
type term struct{ own, other factor }

// expansion is a sum of terms, with the coefficient of each.
type expansion map[term]float64

// terms lists the terms in a fixed order.
func (e expansion) terms() []term {
	return slices.SortedFunc(maps.Keys(e), func(a, b term) int {
		return cmp.Or(cmp.Compare(a.own, b.own), cmp.Compare(a.other, b.other))
	})
}

// expander holds the factors that have been numbered so far.
type expander struct {
	factors  map[structure]factor
	formulas []*Formula // by factor
}

// structure is what makes two formulas the same factor.
type structure struct {
	op    op
	args  [3]factor
	value float64 // a constant's value, or an input's number
}

func newExpander() *expander {
	return &expander{factors: map[structure]factor{}, formulas: []*Formula{unit: Number(1)}}
}

// factor returns the number of a formula that has this structure.
func (e *expander) factor(s structure, f *Formula) factor {
	if _, ok := e.factors[s]; !ok {
		e.factors[s] = factor(len(e.formulas))
		e.formulas = append(e.formulas, f)
	}
	return e.factors[s]
}

func (e *expander) product(a, b factor) factor {
	a, b = min(a, b), max(a, b)
	if a == unit {
		return b
	}
	return e.factor(structure{op: opMul, args: [3]factor{a, b}}, e.formulas[a].times(e.formulas[b]))
}

// expanded is a node of a formula that is being expanded.
type expanded struct {
	factor               factor    // of the node as a whole
	readsOwn, readsOther bool      // input 0, and any other input
	sum                  expansion // nil if input 0 and the others meet in anything but a sum or product
}

func (n expanded) readsBoth() bool { return n.readsOwn && n.readsOther }

// asOneTerm returns a factor that reads what n reads as an expansion. n must not read both kinds of input.
func (n expanded) asOneTerm(f factor) expansion {
	if n.readsOwn {
		return expansion{{own: f}: 1}
	}
	return expansion{{other: f}: 1}
}

// expand returns nil if input 0 and the others meet in anything but a sum or product.
func (e *expander) expand(f *Formula) expansion {
	return fold(f, func(f *Formula, args []expanded) expanded {
		n := expanded{readsOwn: f.isInput(0), readsOther: f.op == opInput && f.input != 0}
		s := structure{op: f.op, value: f.number + float64(f.input)}
		for i, arg := range args {
			s.args[i] = arg.factor
			n.readsOwn = n.readsOwn || arg.readsOwn
			n.readsOther = n.readsOther || arg.readsOther
		}
		n.factor = e.factor(s, f)
		n.sum = e.distribute(f, args)
		if n.sum == nil && !n.readsBoth() {
			n.sum = n.asOneTerm(n.factor)
		}
		return n
	}).sum
}

// distribute returns the expansion of a constant, a sum, a product or a quotient, and otherwise nil.
func (e *expander) distribute(f *Formula, args []expanded) expansion {
	if f.op == opNumber {
		return expansion{{}: f.number}
	}
	if len(args) != 2 || args[0].sum == nil || args[1].sum == nil {
		return nil
	}
	a, b := args[0], args[1]
	switch {
	case f.op.isSum():
		sum := maps.Clone(a.sum)
		for t, c := range b.sum {
			sum[t] = f.op.apply(sum[t], c, 0)
		}
		return sum
	case len(a.sum)*len(b.sum) > mostProductTerms:
		return nil
	case f.op == opMul:
		return e.multiply(a.sum, b.sum)
	case f.op == opDiv && !b.readsBoth():
		return e.multiply(a.sum, e.reciprocal(f.args[1], b))
	}
	return nil
}

func (e *expander) reciprocal(divisor *Formula, n expanded) expansion {
	if v, known := divisor.Constant(); known {
		return expansion{{}: 1 / v}
	}
	s := structure{op: opDiv, args: [3]factor{unit, n.factor}}
	return n.asOneTerm(e.factor(s, combine(opDiv, Number(1), divisor)))
}

func (e *expander) multiply(a, b expansion) expansion {
	product := expansion{}
	for _, s := range a.terms() {
		for _, t := range b.terms() {
			own := e.product(s.own, t.own)
			other := e.product(s.other, t.other)
			product[term{own, other}] += a[s] * b[t]
		}
	}
	return product
}
