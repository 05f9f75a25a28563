package payoffs

import (
	"math"

	"github.com/cvarbo/cvarbo/internal/simd"
)

// This file translates exact instructions into float32 kernels, once for each program and in time proportional
// to its length. It folds chains of constants, unrolls powers, and turns a conditional that is only a kink into max or min.

// form is scale*value + shift, not yet computed. Carrying it lets a chain of
// constants collapse in float64 into one instruction: with z = mean + sd*u,
// z/price - 1 is one multiplication and one addition, with no cancellation left.
type form struct {
	value        place // nowhere for a constant
	scale, shift float64
}

func constant(v float64) form { return form{nowhere, 0, v} }

func plain(at place) form { return form{at, 1, 0} }

func (f form) isConstant() bool { return f.value == nowhere }

const (
	// maxUnrolledPower is the largest exponent that becomes multiplications.
	maxUnrolledPower = 64
	// A constant outside these sizes leaves float32 too little room to multiply by it.
	smallestConstant, largestConstant = 1e-30, 1e30
	// powerReach is how many instructions below a rounding a power's error is taken to matter.
	powerReach = 4
	// kinkTolerance is the relative distance within which two branches meet: a few roundings in float64.
	kinkTolerance = 1e-14
)

func (f form) times(c float64) form {
	return form{f.value, float64(f.scale * c), float64(f.shift * c)} // conversions forbid fusing with a later sum
}

// at returns what the form comes to where its value is x.
func (f form) at(x float64) float64 { return float64(f.scale*x) + f.shift }

var kernels = map[op]simd.Op{
	opAbs: simd.Abs, opFloor: simd.Floor, opCeil: simd.Ceil, opSqrt: simd.Sqrt, opLog: simd.Log,
	opNormCDF: simd.NormCDF, opMul: simd.Mul, opDiv: simd.Div, opMax: simd.Max, opMin: simd.Min,
	opLess: simd.Less, opLessEqual: simd.LessEqual, opEqual: simd.Equal, opSelect: simd.Select,
}

type vectoriser struct {
	vector   code[simd.Op]
	exact    []instruction[op]
	forms    map[place]form // of the exact instructions translated so far
	computed map[form]place
	failed   bool // float32 cannot express some instruction
}

// vectorise translates exact instructions, not yet given registers, into
// kernels. It returns nil where float32 kernels cannot express them.
func vectorise(exact []instruction[op]) *code[simd.Op] {
	v := vectoriser{exact: exact, forms: map[place]form{}, computed: map[form]place{}}
	answer := v.compute(v.formOf(place(len(exact) - 1)))
	if !answer.isComputed() {
		answer = v.vector.emit(simd.Affine, scalars{p: 1}, answer) // a copy, since the last instruction writes the result
	}
	v.vector.keepOnlyFor(answer)
	if v.failed {
		return nil
	}
	for _, in := range v.vector.instructions {
		if !in.scalars.fitFloat32() {
			return nil
		}
	}
	v.vector.assignRegisters()
	return &v.vector
}

func (s scalars) fitFloat32() bool { return fitsFloat32(s.p) && fitsFloat32(s.q) && fitsFloat32(s.r) }

func fitsFloat32(c float64) bool {
	return c == 0 || smallestConstant < math.Abs(c) && math.Abs(c) < largestConstant
}

// compute emits what is needed to have a form's value in a place.
func (v *vectoriser) compute(f form) place {
	if !f.isConstant() && f.scale == 1 && f.shift == 0 {
		return f.value
	}
	at, ok := v.computed[f]
	if !ok {
		at = v.emitForm(f)
		v.computed[f] = at
	}
	return at
}

// otherBound gives the bound that a negative scale turns each into.
var otherBound = map[simd.Op]simd.Op{simd.AtLeast: simd.AtMost, simd.AtMost: simd.AtLeast}

// emitForm emits one instruction for a form. Where the form's value is a bound, its scale and shift go inside:
// max(z - k, 0)/bid - 1 is max(z/bid - k/bid - 1, -1).
func (v *vectoriser) emitForm(f form) place {
	if f.isConstant() {
		return v.vector.emit(simd.Fill, scalars{p: f.shift})
	}
	if f.value.isComputed() && f.scale != 0 {
		in := v.vector.instructions[f.value]
		flipped, isBound := otherBound[in.op]
		if f.scale < 0 {
			in.op = flipped
		}
		inner := in.scalars
		folded := scalars{p: inner.p * f.scale, q: f.at(inner.q), r: f.at(inner.r)}
		if isBound && folded.fitFloat32() {
			return v.vector.emit(in.op, folded, in.args[0])
		}
	}
	return v.vector.emit(simd.Affine, scalars{p: f.scale, q: f.shift}, f.value)
}

// scaledKernel emits a kernel that applies the scale and shift of its first argument itself.
func (v *vectoriser) scaledKernel(o simd.Op, first form, r float64, rest ...place) form {
	if first.isConstant() {
		first = plain(v.compute(first))
	}
	args := append([]place{first.value}, rest...)
	return plain(v.vector.emit(o, scalars{p: first.scale, q: first.shift, r: r}, args...))
}

func (v *vectoriser) exp(x form) form { return v.scaledKernel(simd.Exp, x, 0) }

func (v *vectoriser) kernel(o simd.Op, args ...form) form {
	places := make([]place, len(args))
	for i, arg := range args {
		places[i] = v.compute(arg)
	}
	return plain(v.vector.emit(o, scalars{}, places...))
}

// formOf translates an exact instruction when it is first needed, so that one which a rewrite skips costs nothing.
func (v *vectoriser) formOf(at place) form {
	if !at.isComputed() {
		return plain(at)
	}
	f, done := v.forms[at]
	if !done {
		f = v.translate(v.exact[at])
		v.forms[at] = f
	}
	return f
}

func (v *vectoriser) translate(in instruction[op]) form {
	if in.op == opNumber {
		return constant(in.scalars.p)
	}
	magnifiesError := in.op == opFloor || in.op == opCeil || in.op == opEqual
	if magnifiesError && v.hasInexactPower(in, powerReach) {
		v.failed = true // 3^3 is 27.000002 in float32, and its ceiling 28
	}
	if extreme, ok := v.kink(in); ok {
		in = instruction[op]{op: extreme, args: [3]place{in.args[1], in.args[2]}}
	}
	args := make([]form, in.op.arity())
	for i := range args {
		args[i] = v.formOf(in.args[i])
	}
	switch in.op {
	case opAdd:
		return v.sum(args[0], args[1])
	case opSub:
		return v.sum(args[0], args[1].times(-1))
	case opPow:
		return v.power(args[0], args[1])
	case opExp:
		return v.exp(args[0])
	case opBlack:
		return v.black(args[0], args[1], args[2])
	case opMul, opMax, opMin:
		if args[0].isConstant() {
			return v.withConstant(in.op, args[1], args[0].shift)
		}
		fallthrough
	case opDiv:
		if args[1].isConstant() {
			return v.withConstant(in.op, args[0], args[1].shift)
		}
	}
	return v.kernel(kernels[in.op], args...)
}

// withConstant translates a*c, a/c, max(a, c) or min(a, c).
func (v *vectoriser) withConstant(o op, a form, c float64) form {
	switch o {
	case opMul:
		return a.times(c)
	case opDiv:
		return form{a.value, a.scale / c, a.shift / c}
	case opMax:
		return v.scaledKernel(simd.AtLeast, a, c)
	}
	return v.scaledKernel(simd.AtMost, a, c)
}

// black translates opBlack.
func (v *vectoriser) black(logMoneyness, width, moneyness form) form {
	if moneyness.isConstant() || moneyness.shift != 0 {
		moneyness = plain(v.compute(moneyness))
	}
	return v.scaledKernel(simd.Black, logMoneyness, moneyness.scale, v.compute(width), moneyness.value)
}

// hasInexactPower reports whether a power that is found by logarithms stands within some steps below an instruction.
func (v *vectoriser) hasInexactPower(in instruction[op], steps int) bool {
	if in.op == opPow && !v.isMultipleOfHalf(in.args[1]) {
		return true
	}
	if steps == 0 {
		return false
	}
	for _, arg := range in.args {
		if arg.isComputed() && v.hasInexactPower(v.exact[arg], steps-1) {
			return true
		}
	}
	return false
}

func (v *vectoriser) isMultipleOfHalf(at place) bool {
	return at.isComputed() && v.exact[at].op == opNumber && math.Mod(v.exact[at].scalars.p, 0.5) == 0
}

// kink recognises a conditional whose two straight branches meet where it
// switches, such as z > k ? z - k : 0, and says whether it is the greater or
// the lesser of them. That is faster, and each branch keeps its own rounding.
func (v *vectoriser) kink(in instruction[op]) (op, bool) {
	if in.op != opSelect || !in.args[0].isComputed() {
		return 0, false
	}
	test := v.exact[in.args[0]]
	if test.op != opLess && test.op != opLessEqual {
		return 0, false
	}
	left := v.formOf(test.args[0])
	right := v.formOf(test.args[1])
	yes := v.formOf(in.args[1])
	no := v.formOf(in.args[2])
	if !shareOneValue(left, right, yes, no) {
		return 0, false
	}
	// The test is margin > 0. The branches meet where it switches if their difference is a multiple of the margin.
	margin := v.sum(right, left.times(-1))
	difference := v.sum(yes, no.times(-1))
	multiple := difference.scale / margin.scale
	miss := difference.shift - float64(multiple*margin.shift)
	meet := math.Abs(miss) <= kinkTolerance*math.Abs(difference.shift)
	if multiple == 0 || !meet {
		return 0, false
	}
	if multiple < 0 {
		return opMin, true
	}
	return opMax, true
}

// shareOneValue reports whether the forms that are not constant are all of the same value.
func shareOneValue(forms ...form) bool {
	shared := nowhere
	for _, f := range forms {
		if f.isConstant() {
			continue
		}
		if shared != nowhere && f.value != shared {
			return false
		}
		shared = f.value
	}
	return true
}

func (v *vectoriser) sum(a, b form) form {
	shift := a.shift + b.shift
	switch {
	case a.isConstant():
		return form{b.value, b.scale, shift}
	case b.isConstant(), a.value == b.value:
		return form{a.value, a.scale + b.scale, shift}
	}
	return form{v.vector.emit(simd.AddScaled, scalars{p: a.scale / b.scale}, a.value, b.value), b.scale, shift}
}

func (v *vectoriser) power(base, exponent form) form {
	e := exponent.shift
	switch {
	case base.isConstant() && base.shift > 0:
		return v.exp(exponent.times(math.Log(base.shift)))
	case !exponent.isConstant(), e == math.Trunc(e) && math.Abs(e) > maxUnrolledPower:
		v.failed = true // exp(e log b) is wrong for a negative base and a whole exponent
		return base
	case 2*e != math.Trunc(2*e) || math.Abs(e) > maxUnrolledPower:
		return v.exp(v.kernel(simd.Log, base).times(e))
	case e < 0:
		return v.kernel(simd.Div, constant(1), v.power(base, constant(-e)))
	case e == 0:
		return constant(1)
	case e == 0.5:
		return v.kernel(simd.Sqrt, base)
	case e == 1:
		return base
	case math.Mod(e, 2) == 0:
		root := v.power(base, constant(e/2))
		return v.kernel(simd.Mul, root, root)
	}
	return v.kernel(simd.Mul, base, v.power(base, constant(e-1)))
}
