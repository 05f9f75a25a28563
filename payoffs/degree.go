package payoffs

import "slices"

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
		if f.isInput(input) {
			return Affine
		}
		if len(args) == 0 {
			return Independent
		}
		highest := slices.Max(args)
		switch {
		case highest == Independent, f.op.isSum():
			return highest
		case f.op == opDiv && args[1] == Independent, f.op == opSelect && args[0] == Independent:
			return highest
		case f.op == opMul:
			return min(args[0]+args[1], Nonlinear)
		}
		return Nonlinear
	})
}

// HasKink reports whether f takes an absolute value, a minimum or a maximum, or chooses between branches. A maximum with
// a tiny positive number does not count: options.txt has those to keep a logarithm or a quotient finite.
func (f *Formula) HasKink() bool {
	const largestGuard = 1e-12
	isGuard := func(arg *Formula) bool { return arg.op == opNumber && arg.number > 0 && arg.number <= largestGuard }
	return fold(f, func(f *Formula, kinked []bool) bool {
		switch f.op {
		case opAbs, opMin, opSelect:
			return true
		case opMax:
			if !isGuard(f.args[0]) && !isGuard(f.args[1]) {
				return true
			}
		}
		return slices.Contains(kinked, true)
	})
}
