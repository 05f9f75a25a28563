package main

import "math"

// mapKernels mirror internal/simd/plain.go step for step; the comments there explain the mathematics.
// Each keeps at most three vectors alive, so that four ways fit AVX2's registers.
var mapKernels = []struct {
	name string
	body func(*body) value
}{
	{"Fill", func(b *body) value { return b.p() }},
	{"Affine", affine},
	{"AddScaled", func(b *body) value { return b.add(b.mul(b.load(fromA), b.p()), b.load(fromB)) }},
	{"AddSquare", func(b *body) value { x := affine(b); return b.add(b.mul(x, x), b.load(fromB)) }},
	{"AddPower16", func(b *body) value {
		x := b.mul(b.load(fromA), b.p())
		for range 4 {
			x = b.mul(x, x)
		}
		return b.add(x, b.load(fromB))
	}},
	{"AtLeast", func(b *body) value { return b.do(opMax, b.p(), b.load(fromA)) }},
	{"AtMost", func(b *body) value { return b.do(opMin, b.p(), b.load(fromA)) }},
	{"Add", binary(opAdd)},
	{"Sub", binary(opSub)},
	{"Mul", binary(opMul)},
	{"Div", binary(opDiv)},
	{"Max", extreme(opMax)},
	{"Min", extreme(opMin)},
	{"Less", comparison(opIfLess)},
	{"LessEqual", comparison(opIfLessEqual)},
	{"Equal", comparison(opIfEqual)},
	{"Select", func(b *body) value {
		return b.do(opIfEqual, b.load(fromA), b.float(0), b.load(fromC), b.load(fromB))
	}},
	{"Abs", func(b *body) value { return abs(b, b.load(fromA)) }},
	{"Floor", unary(opFloor)},
	{"Ceil", unary(opCeil)},
	{"Sqrt", unary(opSqrt)},
	{"Exp", func(b *body) value { return exp(b, b.load(fromA)) }},
	{"Log", logarithm},
	{"NormCDF", normCDF},
	{"Black", black},
	{"opRadius", radius},
	{"opSine", func(b *body) value {
		t := angle(b)
		return b.mul(b.mul(b.horner(b.mul(t, t), sinPoly), t), b.load(fromA))
	}},
	{"opCosine", func(b *body) value {
		t := angle(b)
		x := b.mul(b.horner(b.mul(t, t), cosPoly), b.load(fromA))
		return b.xor(x, b.put(opShiftLeft, 31, b.load(fromB)))
	}},
}

func unary(op opcode) func(*body) value {
	return func(b *body) value { return b.do(op, b.load(fromA)) }
}

func binary(op opcode) func(*body) value {
	return func(b *body) value { return b.do(op, b.load(fromA), b.load(fromB)) }
}

func extreme(op opcode) func(*body) value {
	return func(b *body) value {
		x := b.load(fromA)
		return b.do(opIfEqual, x, x, b.do(op, x, b.load(fromB)), x)
	}
}

func comparison(op opcode) func(*body) value {
	return func(b *body) value { return b.do(op, b.load(fromA), b.load(fromB), b.float(1), b.float(0)) }
}

func affine(b *body) value       { return b.add(b.mul(b.load(fromA), b.p()), b.q()) }
func abs(b *body, x value) value { return b.do(opAnd, x, b.bits(0x7fffffff)) }

const rounder = 3 << 22

func smallExp(b *body, r value) value {
	return b.add(b.add(b.mul(b.mul(b.horner(r, expPoly), r), r), r), b.float(1))
}

func exp(b *body, x value) value {
	x = b.do(opMin, b.float(89), b.do(opMax, b.float(-104), x))
	n := b.sub(b.add(b.scale(x, math.Log2E), b.float(rounder)), b.float(rounder))
	r := b.sub(b.sub(x, b.scale(n, 0.693359375)), b.scale(n, math.Ln2-0.693359375))
	y := smallExp(b, r)
	k := b.do(opIntSub, b.add(n, b.float(rounder)), b.bits(math.Float32bits(rounder)-254))
	half := b.put(opShiftRight, 1, k)
	rest := b.do(opIntSub, k, half)
	return b.mul(b.mul(y, b.put(opShiftLeft, 23, half)), b.put(opShiftLeft, 23, rest))
}

// logOver is ln(x / 2^shift) for a normal positive x.
func logOver(b *body, x value, shift uint32) value {
	const rootHalf = 0x3f3504f3
	i := b.do(opIntSub, x, b.bits(rootHalf+shift<<23))
	f := b.sub(b.do(opIntAdd, b.do(opAnd, i, b.bits(0x7fffff)), b.bits(rootHalf)), b.float(1))
	y := b.add(b.mul(b.mul(b.horner(f, logPoly), f), f), f)
	return b.add(y, b.scale(b.do(opFromInt, b.put(opShiftRight, 23, i)), math.Ln2))
}

func logarithm(b *body) value {
	x := b.load(fromA)
	y := logOver(b, b.do(opIfLess, x, b.float(0x1p-126), b.scale(x, 0x1p23), x), 0)
	x = b.load(fromA)
	y = b.do(opIfLess, x, b.float(0x1p-126), b.sub(y, b.float(23*math.Ln2)), y)
	y = b.do(opIfLess, x, b.bits(0x7f800000), y, x)
	y = b.do(opIfLess, x, b.float(0), b.bits(0x7fc00000), y)
	return b.do(opIfEqual, x, b.float(0), b.bits(0xff800000), y)
}

func normCDF(b *body) value {
	x := b.load(fromA)
	density := exp(b, b.scale(b.mul(x, x), -0.5))
	tail := b.mul(mills(b, b.load(fromA)), density)
	return b.do(opIfLess, b.load(fromA), b.float(0), tail, b.sub(b.float(1), tail))
}

func mills(b *body, x value) value {
	t := b.do(opDiv, b.float(4), b.add(abs(b, x), b.float(4)))
	return b.mul(b.horner(t, cdfPoly), t)
}

func black(b *body) value {
	const signBit = 1 << 31
	signed := func(from uint32) value {
		return b.xor(mills(b, b.load(from)), b.do(opAnd, b.load(from), b.bits(signBit)))
	}
	above := func(from uint32) value { return b.put(opShiftRight, 31, b.xor(b.load(from), b.bits(signBit))) }
	tails := b.sub(signed(fromA), signed(fromB))
	x := b.load(fromB)
	x = b.do(opMax, b.float(-127), b.scale(b.mul(x, x), -0.5*math.Log2E))
	n := b.sub(b.add(x, b.float(rounder)), b.float(rounder))
	r := b.scale(b.sub(x, n), math.Ln2)
	tails = b.mul(tails, b.put(opShiftLeft, 23, b.add(n, b.float(rounder+127))))
	tails = b.mul(tails, smallExp(b, r))
	return b.sub(b.sub(b.do(opAnd, above(fromA), b.load(fromC)), b.do(opAnd, above(fromB), b.float(1))), tails)
}

func radius(b *body) value {
	odd := b.do(opOr, b.put(opShiftRightUnsigned, 1, b.load(fromA)), b.bits(1))
	return b.do(opSqrt, b.scale(logOver(b, b.do(opFromInt, odd), 31), -2))
}

func angle(b *body) value { return b.scale(b.do(opFromInt, b.load(fromB)), 0x1p-31) }

// xoshiro is one step of xoshiro128++. It returns the output and the next state.
func xoshiro(b *body, s [4]value) []value {
	out := b.do(opIntAdd, b.put(opRotateLeft, 7, b.do(opIntAdd, s[0], s[3])), s[0])
	s2, s3 := b.xor(s[2], s[0]), b.xor(s[3], s[1])
	next2 := b.xor(s2, b.put(opShiftLeft, 9, s[1]))
	return []value{out, b.xor(s[0], s3), b.xor(s[1], s2), next2, b.put(opRotateLeft, 11, s3)}
}
