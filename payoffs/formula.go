package payoffs

import (
	"sync/atomic"

	"github.com/expr-lang/expr/ast"
)

// Formula is a number, a text, an input, or an operation on other formulas. It is immutable.
type Formula struct {
	op     op
	args   [3]*Formula // the first op.arity() are set
	number float64     // for opNumber
	text   string      // for opText
	input  int         // for opInput

	origin ast.Node // that it was written as, if it was
	mixed  bool     // see Scope.Mixed
	// minuend is a, for a number that was written as a - b. It is c*a for c times such a number, NaN if a is a
	// difference too, and otherwise 0. It lets Option recover an option's life today from its life at the horizon.
	minuend float64
	log     *Formula // see Exponential
	blank   error    // for the argument of a function, why it has no value

	program atomic.Pointer[Program] // once it has been compiled
}

// Number returns a constant.
func Number(v float64) *Formula { return &Formula{op: opNumber, number: v} }

// Text returns a constant that expressions can only compare.
func Text(s string) *Formula { return &Formula{op: opText, text: s} }

// Input returns the value of a program's i-th input.
func Input(i int) *Formula { return &Formula{op: opInput, input: i} }

// Exponential returns a formula that is not a constant, with its logarithm noted,
// which saves the Black-Scholes functions from taking it.
func Exponential(f, log *Formula) *Formula {
	return &Formula{op: f.op, args: f.args, number: f.number, input: f.input, log: log}
}

// Constant returns the formula's value, if it is a number that depends on no input.
func (f *Formula) Constant() (float64, bool) { return f.number, f.op == opNumber }

// AsText returns the formula's text, if it is one.
func (f *Formula) AsText() (string, bool) { return f.text, f.op == opText }

// is reports whether f is the constant v.
func (f *Formula) is(v float64) bool { return f.op == opNumber && f.number == v }

// isInput reports whether f is the i-th input.
func (f *Formula) isInput(i int) bool { return f.op == opInput && f.input == i }

// combine applies an operation, at once if its arguments are known.
func combine(o op, args ...*Formula) *Formula {
	if simpler := simplify(o, args); simpler != nil {
		return simpler
	}
	var v [3]float64
	for i, arg := range args {
		if arg.op != opNumber {
			f := &Formula{op: o}
			copy(f.args[:], args)
			return f
		}
		v[i] = arg.number
	}
	return Number(o.apply(v[0], v[1], v[2]))
}

// simplify returns a formula at hand that equals an operation, or nil.
func simplify(o op, args []*Formula) *Formula {
	a := args[0]
	switch o {
	case opSelect:
		if a.is(0) {
			return args[2]
		}
		if a.op == opNumber {
			return args[1]
		}
	case opLog: // of the floored spot in options.txt
		if a.op == opMax && a.args[1].is(leastSpot) {
			return a.args[0].log
		}
	case opPow:
		if args[1].is(1) {
			return a
		}
	case opMul: // a coefficient of 0 removes its term, however that term curves
		if a.is(0) && args[1].op != opNumber {
			return a
		}
		if args[1].is(0) && a.op != opNumber {
			return args[1]
		}
	}
	return nil
}

// fold computes a result for every node below f, each once, arguments first.
func fold[T any](f *Formula, visit func(f *Formula, args []T) T) T {
	done := map[*Formula]T{}
	var walk func(f *Formula) T
	walk = func(f *Formula) T {
		if result, ok := done[f]; ok {
			return result
		}
		args := make([]T, f.op.arity())
		for i := range args {
			args[i] = walk(f.args[i])
		}
		result := visit(f, args)
		done[f] = result
		return result
	}
	return walk(f)
}

// Substitute returns f with each input i replaced by with(i), folded again.
func (f *Formula) Substitute(with func(input int) *Formula) *Formula {
	return fold(f, func(f *Formula, args []*Formula) *Formula {
		switch {
		case f.op == opInput:
			return with(f.input)
		case len(args) == 0:
			return f
		}
		return combine(f.op, args...).from(f.origin)
	})
}

// from returns f, marked as the meaning of a node unless it already is of another.
func (f *Formula) from(n ast.Node) *Formula {
	if f.op.arity() == 0 || f.origin != nil || n == nil {
		return f
	}
	return &Formula{op: f.op, args: f.args, origin: n}
}

// Plus returns f + c*g.
func (f *Formula) Plus(c float64, g *Formula) *Formula {
	if c != 1 {
		g = combine(opMul, Number(c), g)
	}
	if f.is(0) {
		return g
	}
	if g.is(0) {
		return f
	}
	return combine(opAdd, f, g)
}

// scaled returns c*f.
func (f *Formula) scaled(c float64) *Formula { return Number(0).Plus(c, f) }

// times returns f*g.
func (f *Formula) times(g *Formula) *Formula { return combine(opMul, f, g) }
