package main

import "math"

// mapKernels mirror internal/simd/plain.go step for step; the comments there explain the mathematics.
var mapKernels = []struct {
	name string
	body func(*body) value
}{
	{"Fill", func(b *body) value { return b.p() }},
	{"Affine", affine},
	{"AtLeast", func(b *body) value { x := affine(b); return b.do(opMax, b.r(), x) }},
	{"AtMost", func(b *body) value { x := affine(b); return b.do(opMin, b.r(), x) }},
	{"AddScaled", addScaled},
	{"AddSquare", func(b *body) value { x := b.load(fromA); return b.fma(x, x, b.load(fromB)) }},
	{"AddSquareGap", func(b *body) value {
		x := b.load(fromA)
		y := b.fma(x, b.p(), b.q())
		return b.fma(b.sub(x, y), b.add(x, y), b.load(fromB))
	}},
	{"AddPower16", func(b *body) value {
		x := b.mul(b.load(fromA), b.p())
		for range 3 {
			x = b.mul(x, x)
		}
		return b.fma(x, x, b.load(fromB))
	}},
	{"MaxScaled", func(b *body) value { return b.do(opMax, addScaled(b), b.load(fromC)) }},
	{"MinScaled", func(b *body) value { return b.do(opMin, addScaled(b), b.load(fromC)) }},
	{"SumScaled", func(b *body) value { return b.add(addScaled(b), b.load(fromC)) }},
	{"SumExp", func(b *body) value { return b.add(exp(b, addScaled(b)), b.load(fromC)) }},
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
	{"Exp", func(b *body) value { return exp(b, affine(b)) }},
	{"Log", logarithm},
	{"NormCDF", normCDF},
	{"Black", black},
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

func affine(b *body) value       { return b.fma(b.load(fromA), b.p(), b.q()) }
func addScaled(b *body) value    { return b.fma(b.load(fromA), b.p(), b.load(fromB)) }
func abs(b *body, x value) value { return b.do(opAnd, x, b.bits(signBit-1)) }

const (
	signBit = 1 << 31
	rounder = 3 << 22
)

func exp(b *body, x value) value {
	x = b.do(opMax, b.float(-104), x)
	x = b.do(opMin, b.float(89), x)
	shifted := b.fma(x, b.float(math.Log2E), b.float(rounder+254))
	n := b.sub(shifted, b.float(rounder+254))
	r := b.fma(n, b.float(-0.693359375), x)
	r = b.fma(n, b.float(0.693359375-math.Ln2), r)
	y := b.horner(r, expPoly)
	half := b.put(opShiftRight, 1, shifted)
	rest := b.do(opIntSub, shifted, half)
	y = b.mul(y, b.put(opShiftLeft, 23, half))
	return b.mul(y, b.put(opShiftLeft, 23, rest))
}

// split writes x / 2^shift as 2^e (1+f).
func split(b *body, x value, shift uint32) (e, f value) {
	const rootHalf = 0x3f3504f3
	i := b.do(opIntSub, x, b.bits(rootHalf+shift<<23))
	e = b.do(opFromInt, b.put(opShiftRight, 23, i))
	f = b.do(opIntAdd, b.do(opAnd, i, b.bits(0x7fffff)), b.bits(rootHalf))
	return e, b.sub(f, b.float(1))
}

func logarithm(b *body) value {
	x := b.load(fromA)
	e, f := split(b, b.do(opIfLess, x, b.float(0x1p-126), b.scale(x, 0x1p23), x), 0)
	y := b.fma(b.horner(f, logPoly), f, b.scale(e, math.Ln2))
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
	centre := b.do(opDiv, affine(b), b.load(fromB))
	width := b.load(fromB)
	d := [2]value{b.fma(width, b.float(0.5), centre), b.fma(width, b.float(-0.5), centre)}
	var tails [2]value
	b.interleave(2, func(i int) { tails[i] = mills(b, d[i]) })
	for i, tail := range tails {
		tails[i] = b.xor(tail, b.do(opAnd, d[i], b.bits(signBit)))
	}
	gap := b.sub(tails[1], tails[0])
	first := b.do(opAndNot, b.put(opShiftRight, 31, d[0]), b.mul(b.load(fromC), b.r()))
	intrinsic := b.sub(first, b.do(opAndNot, b.put(opShiftRight, 31, d[1]), b.float(1)))

	x := b.do(opMin, b.float(blackReach), b.mul(d[1], d[1]))
	shifted := b.fma(x, b.float(-0.5*math.Log2E), b.float(rounder+127))
	n := b.sub(shifted, b.float(rounder+127))
	r := b.fma(n, b.float(2*math.Ln2), x)
	gap = b.mul(gap, b.put(opShiftLeft, 23, shifted))
	return b.fma(gap, b.horner(r, densityPoly), intrinsic)
}

const blackReach = 176

// storeRadius keeps the exponent's term in memory meanwhile, so that more ways fit the registers.
func storeRadius(b *body, random value) {
	odd := b.do(opOr, b.put(opShiftRightUnsigned, 1, random), b.bits(1))
	e, f := split(b, b.do(opFromInt, odd), 31)
	b.store(toDst, b.scale(e, -2*math.Ln2))
	b.store(toDst, b.do(opSqrt, b.fma(b.horner(f, radiusPoly), f, b.load(toDst))))
}

// storeNormals replaces a radius by its product with a cosine, and stores that with the sine through fromB.
func storeNormals(b *body, random value) {
	t := b.scale(b.do(opFromInt, random), 0x1p-31)
	radius := b.load(toDst)
	factors := [2]value{b.xor(b.put(opShiftLeft, 31, random), radius), b.mul(t, radius)}
	square := b.mul(t, t)
	b.interleave(2, func(i int) {
		y := b.horner(square, [][]float32{cosPoly, sinPoly}[i])
		b.store([]uint32{toDst, fromB}[i], b.mul(y, factors[i]))
	})
}

const stateWords = 4

// xoshiro is one step of xoshiro128++.
func xoshiro(b *body, s [stateWords]value) (out value, next [stateWords]value) {
	out = b.do(opIntAdd, b.put(opRotateLeft, 7, b.do(opIntAdd, s[0], s[3])), s[0])
	s2 := b.xor(s[2], s[0])
	s3 := b.xor(s[3], s[1])
	next[0] = b.xor(s[0], s3)
	next[3] = b.put(opRotateLeft, 11, s3)
	shifted := b.put(opShiftLeft, 9, s[1])
	next[1] = b.xor(s[1], s2)
	next[2] = b.xor(s2, shifted)
	return out, next
}
