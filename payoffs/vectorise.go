package payoffs

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd"
)

// form is scale*value + shift, not yet computed. Carrying it lets a chain of
// constants collapse in float64 into one instruction: with z = mean + sd*u,
// z/price - 1 is one multiplication and one addition, with no cancellation left.
type form struct {
	value        place // nowhere for a constant
	scale, shift float64
}

func constant(v float64) form { return form{nowhere, 0, v} }
func plain(at place) form     { return form{at, 1, 0} }

func (f form) times(c float64) form {
	return form{f.value, float64(f.scale * c), float64(f.shift * c)} // conversions forbid fusing with a later sum
}

// maxUnrolledPower is the largest exponent that becomes multiplications.
const maxUnrolledPower = 64

var kernels = map[op]simd.Op{
	opAbs: simd.Abs, opFloor: simd.Floor, opCeil: simd.Ceil, opSqrt: simd.Sqrt, opExp: simd.Exp, opLog: simd.Log,
	opNormCDF: simd.NormCDF, opMul: simd.Mul, opDiv: simd.Div, opMax: simd.Max, opMin: simd.Min,
	opLess: simd.Less, opLessEqual: simd.LessEqual, opEqual: simd.Equal, opSelect: simd.Select,
}

type vectoriser struct {
	code[simd.Op]
	exact    []instruction[op]
	forms    map[place]form // of the exact instructions translated so far
	computed map[form]place
	failed   bool
}

// vectorise translates exact instructions, not yet given registers, into
// kernels. It returns nil where float32 kernels cannot express them.
func vectorise(exact []instruction[op]) *code[simd.Op] {
	v := vectoriser{exact: exact, forms: map[place]form{}, computed: map[form]place{}}
	if last := v.compute(v.formOf(place(len(exact) - 1))); last < 0 || int(last) != len(v.instructions)-1 {
		v.emit(simd.Affine, 1, 0, last)
	}
	for _, in := range v.instructions {
		v.failed = v.failed || !fitsFloat32(in.p) || !fitsFloat32(in.q)
	}
	if v.failed {
		return nil
	}
	v.assignRegisters()
	return &v.code
}

func fitsFloat32(c float64) bool { return c == 0 || 1e-30 < math.Abs(c) && math.Abs(c) < 1e30 }

// compute emits what is needed to have a form's value in a place.
func (v *vectoriser) compute(f form) place {
	if f.value != nowhere && f.scale == 1 && f.shift == 0 {
		return f.value
	}
	at, ok := v.computed[f]
	if !ok {
		if f.value == nowhere {
			at = v.emit(simd.Fill, f.shift, 0)
		} else {
			at = v.emit(simd.Affine, f.scale, f.shift, f.value)
		}
		v.computed[f] = at
	}
	return at
}

func (v *vectoriser) kernel(o simd.Op, args ...form) form {
	places := make([]place, len(args))
	for i, arg := range args {
		places[i] = v.compute(arg)
	}
	return plain(v.emit(o, 0, 0, places...))
}

// formOf translates an exact instruction when it is first needed, so that one which a rewrite skips costs nothing.
func (v *vectoriser) formOf(at place) form {
	if at < 0 {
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
		return constant(in.p)
	}
	if in.op == opFloor || in.op == opCeil || in.op == opEqual {
		v.failed = v.failed || v.fromPower(in, 0) // 3^3 is 27.000002 in float32, and its ceiling 28
	}
	if extreme, ok := v.kink(in); ok {
		in.op, in.args = extreme, [3]place{in.args[1], in.args[2]}
	}
	args := make([]form, in.op.arity())
	for i := range args {
		args[i] = v.formOf(in.args[i])
	}
	a, b := args[0], args[len(args)-1]
	if a.value == nowhere && (in.op == opMul || in.op == opMax || in.op == opMin) {
		a, b = b, a
	}
	switch known := b.value == nowhere; {
	case in.op == opAdd:
		return v.sum(a, b)
	case in.op == opSub:
		return v.sum(a, b.times(-1))
	case in.op == opPow:
		return v.power(a, b)
	case in.op == opBlack:
		width := args[1]
		centre := v.kernel(simd.Div, a, width)
		return v.kernel(simd.Black, v.sum(width.times(0.5), centre), v.sum(width.times(-0.5), centre), b)
	case in.op == opMul && known:
		return a.times(b.shift)
	case in.op == opDiv && known:
		return form{a.value, a.scale / b.shift, a.shift / b.shift}
	case in.op == opMax && known:
		return plain(v.emit(simd.AtLeast, b.shift, 0, v.compute(a)))
	case in.op == opMin && known:
		return plain(v.emit(simd.AtMost, b.shift, 0, v.compute(a)))
	}
	return v.kernel(kernels[in.op], args...)
}

// fromPower reports whether a power that is found by logarithms stands a few steps below an instruction.
func (v *vectoriser) fromPower(in instruction[op], depth int) bool {
	const steps = 4
	if in.op == opPow && (in.args[1] < 0 || v.exact[in.args[1]].op != opNumber || math.Mod(v.exact[in.args[1]].p, 0.5) != 0) {
		return true
	}
	return depth < steps && slices.ContainsFunc(in.args[:], func(arg place) bool { return arg >= 0 && v.fromPower(v.exact[arg], depth+1) })
}

// kink recognises a conditional whose two straight branches meet where it
// switches, such as z > k ? z - k : 0, and says whether it is the greater or
// the lesser of them. That is faster, and each branch keeps its own rounding.
func (v *vectoriser) kink(in instruction[op]) (op, bool) {
	if in.op != opSelect || in.args[0] < 0 {
		return 0, false
	}
	test := v.exact[in.args[0]]
	if test.op != opLess && test.op != opLessEqual {
		return 0, false
	}
	left, right, yes, no := v.formOf(test.args[0]), v.formOf(test.args[1]), v.formOf(in.args[1]), v.formOf(in.args[2])
	shared := nowhere
	for _, f := range []form{left, right, yes, no} {
		if f.value != nowhere && shared != nowhere && f.value != shared {
			return 0, false
		} else if f.value != nowhere {
			shared = f.value
		}
	}
	margin, step := v.sum(right, left.times(-1)), v.sum(yes, no.times(-1))
	slope := step.scale / margin.scale
	if miss := step.shift - float64(slope*margin.shift); slope == 0 || !(math.Abs(miss) <= 1e-14*math.Abs(step.shift)) {
		return 0, false
	}
	if slope < 0 {
		return opMin, true
	}
	return opMax, true
}

func (v *vectoriser) sum(a, b form) form {
	shift := a.shift + b.shift
	switch {
	case a.value == nowhere:
		return form{b.value, b.scale, shift}
	case b.value == nowhere, a.value == b.value:
		return form{a.value, a.scale + b.scale, shift}
	}
	return form{v.emit(simd.AddScaled, a.scale/b.scale, 0, a.value, b.value), b.scale, shift}
}

func (v *vectoriser) power(base, exponent form) form {
	e := exponent.shift
	switch {
	case base.value == nowhere && base.shift > 0:
		return v.kernel(simd.Exp, exponent.times(math.Log(base.shift)))
	case exponent.value != nowhere, e == math.Trunc(e) && math.Abs(e) > maxUnrolledPower:
		v.failed = true // exp(e log b) is wrong for a negative base and a whole exponent
		return base
	case 2*e != math.Trunc(2*e) || math.Abs(e) > maxUnrolledPower:
		return v.kernel(simd.Exp, v.kernel(simd.Log, base).times(e))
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
