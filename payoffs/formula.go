package payoffs

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/expr-lang/expr/ast"
)

type op uint8

const (
	opNumber op = iota
	opText
	opInput
	opAbs
	opFloor
	opCeil
	opSqrt
	opExp
	opLog
	opNormCDF
	opAdd
	opSub
	opMul
	opDiv
	opPow
	opMax
	opMin
	opLess
	opLessEqual
	opEqual
	opSelect
	opBlack // c Φ(a/b + b/2) - Φ(a/b - b/2), where c is e^a
)

func (o op) arity() int {
	switch {
	case o < opAbs:
		return 0
	case o < opAdd:
		return 1
	case o < opSelect:
		return 2
	}
	return 3
}

// apply defines what each operation means. Truth is 1 or 0.
func (o op) apply(a, b, c float64) float64 {
	switch o {
	case opAbs:
		return math.Abs(a)
	case opFloor:
		return math.Floor(a)
	case opCeil:
		return math.Ceil(a)
	case opSqrt:
		return math.Sqrt(a)
	case opExp:
		return math.Exp(a)
	case opLog:
		return math.Log(a)
	case opNormCDF:
		return math.Erfc(-a/math.Sqrt2) / 2
	case opAdd:
		return a + b
	case opSub:
		return a - b
	case opMul:
		return a * b
	case opDiv:
		return a / b
	case opPow:
		if b == 2 {
			return a * a
		}
		return math.Pow(a, b)
	case opMax:
		return max(a, b)
	case opMin:
		return min(a, b)
	case opLess:
		return truth(a < b)
	case opLessEqual:
		return truth(a <= b)
	case opEqual:
		return truth(a == b)
	case opSelect:
		if a != 0 {
			return b
		}
		return c
	case opBlack:
		return c*opNormCDF.apply(a/b+b/2, 0, 0) - opNormCDF.apply(a/b-b/2, 0, 0)
	}
	panic("payoffs: not an operation")
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// Formula is a number, a text, an input, or an operation on other formulas. It is immutable.
type Formula struct {
	op     op
	args   [3]*Formula
	number float64
	text   string
	input  int
	origin ast.Node // that it was written as, if it was
	mixed  bool     // see Scope.Mixed
	// minuend, for a number written as a - b or a multiple of that, is what it would be without b. It is NaN if a is a difference too.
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

// Exponential returns a formula that is not a constant, with its logarithm noted, which saves the Black-Scholes functions from taking it.
func Exponential(f, log *Formula) *Formula {
	return &Formula{op: f.op, args: f.args, number: f.number, input: f.input, log: log}
}

// Constant returns the formula's value, if it is a number that depends on no input.
func (f *Formula) Constant() (float64, bool) { return f.number, f.op == opNumber }

// combine applies an operation, at once if its arguments are known.
func combine(o op, args ...*Formula) *Formula {
	if o == opSelect && args[0].op == opNumber {
		return args[2-int(truth(args[0].number != 0))]
	}
	if a := args[0]; o == opLog && a.op == opMax && a.args[0].log != nil && a.args[1].op == opNumber && a.args[1].number == leastSpot {
		return a.args[0].log
	}
	if o == opPow && args[1].op == opNumber && args[1].number == 1 {
		return args[0]
	}
	if o == opMul { // a coefficient of 0 removes its term, however that term curves
		for _, arg := range args {
			if arg.op == opNumber && arg.number == 0 && (args[0].op != opNumber || args[1].op != opNumber) {
				return arg
			}
		}
	}
	f, known := &Formula{op: o}, true
	var v [3]float64
	for i, arg := range args {
		f.args[i], v[i] = arg, arg.number
		known = known && arg.op == opNumber
	}
	if known {
		return Number(o.apply(v[0], v[1], v[2]))
	}
	return f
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
		done[f] = visit(f, args)
		return done[f]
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
	if f.op <= opInput || f.origin != nil || n == nil {
		return f
	}
	return &Formula{op: f.op, args: f.args, origin: n}
}

// Plus returns f + c*g.
func (f *Formula) Plus(c float64, g *Formula) *Formula {
	if c != 1 {
		g = combine(opMul, Number(c), g)
	}
	if v, known := f.Constant(); known && v == 0 {
		return g
	} else if v, known := g.Constant(); known && v == 0 {
		return f
	}
	return combine(opAdd, f, g)
}

// Derivative returns the slope of f in an input. At a kink it is that of one side.
func (f *Formula) Derivative(input int) *Formula {
	times := func(a, b *Formula) *Formula { return combine(opMul, a, b) }
	return fold(f, func(f *Formula, d []*Formula) *Formula {
		a, b, zero := f.args[0], f.args[1], Number(0)
		if f.op == opInput {
			return Number(truth(f.input == input))
		} else if !slices.ContainsFunc(d, func(d *Formula) bool { return d.op != opNumber || d.number != 0 }) {
			return zero
		}
		switch f.op {
		case opAbs:
			return combine(opSelect, combine(opLess, a, zero), zero.Plus(-1, d[0]), d[0])
		case opSqrt:
			return combine(opDiv, d[0], zero.Plus(2, f))
		case opExp:
			return times(d[0], f)
		case opLog:
			return combine(opDiv, d[0], a)
		case opNormCDF:
			return zero.Plus(1/math.Sqrt(2*math.Pi), times(d[0], combine(opExp, zero.Plus(-0.5, times(a, a)))))
		case opAdd:
			return d[0].Plus(1, d[1])
		case opSub:
			return d[0].Plus(-1, d[1])
		case opMul:
			return times(d[0], b).Plus(1, times(a, d[1]))
		case opDiv:
			return combine(opDiv, d[0].Plus(-1, times(f, d[1])), b)
		case opPow:
			byExponent := zero
			if b.op != opNumber {
				byExponent = times(d[1], times(f, combine(opLog, a)))
			}
			return times(d[0], times(b, combine(opPow, a, b.Plus(-1, Number(1))))).Plus(1, byExponent)
		case opMax:
			return combine(opSelect, combine(opLess, a, b), d[1], d[0])
		case opMin:
			return combine(opSelect, combine(opLess, a, b), d[0], d[1])
		case opSelect:
			return combine(opSelect, a, d[1], d[2])
		case opBlack: // the terms in a cancel
			lower := combine(opDiv, a, b).Plus(-0.5, b)
			return times(d[2], combine(opNormCDF, lower.Plus(1, b))).Plus(1/math.Sqrt(2*math.Pi), times(d[1], combine(opExp, zero.Plus(-0.5, times(lower, lower)))))
		}
		return zero
	})
}

// Degree says how a formula depends on an input.
type Degree int

// The degrees, in rising order.
const (
	Independent Degree = iota
	Affine             // a*input + b, where a and b may depend on other inputs
	Nonlinear
)

// Degree reads from the formula's tree how it depends on an input. A formula
// that is affine only by cancellation, such as x*x - x*x, counts as Nonlinear.
func (f *Formula) Degree(input int) Degree {
	return fold(f, func(f *Formula, args []Degree) Degree {
		highest := Independent
		for _, d := range args {
			highest = max(highest, d)
		}
		switch {
		case f.op == opInput && f.input == input:
			return Affine
		case highest == Independent, f.op == opAdd, f.op == opSub,
			f.op == opDiv && args[1] == Independent,
			f.op == opSelect && args[0] == Independent:
			return highest
		case f.op == opMul:
			return min(args[0]+args[1], Nonlinear)
		}
		return Nonlinear
	})
}
