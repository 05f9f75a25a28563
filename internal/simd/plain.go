package simd

import (
	"math"
	"math/bits"
)

// Every product below is converted to float32 before it is added to anything:
// the conversion forbids the compiler to fuse the two.

func mapPlain(op Op, dst, a, b, c []float32, p, q float32) {
	a, b, c = a[:len(dst)], b[:len(dst)], c[:len(dst)]
	// The loops that every simulation runs are written out; the rest share one.
	switch op {
	case Affine:
		for i := range dst {
			dst[i] = float32(a[i]*p) + q
		}
	case opRadius:
		for i := range dst {
			dst[i] = radius(math.Float32bits(a[i]))
		}
	case opSine:
		for i := range dst {
			t := angle(b[i])
			dst[i] = sinPoly(t*t) * t * a[i]
		}
	case opCosine: // the angle covers half a circle, and its lowest bit picks the half
		for i := range dst {
			t := angle(b[i])
			dst[i] = math.Float32frombits(math.Float32bits(cosPoly(t*t)*a[i]) ^ math.Float32bits(b[i])<<31)
		}
	default:
		for i := range dst {
			dst[i] = scalar(op, a[i], b[i], c[i], p, q)
		}
	}
}

func scalar(op Op, a, b, c, p, q float32) float32 {
	switch op {
	case Fill:
		return p
	case AtLeast:
		return pick(p > a, p, a)
	case AtMost:
		return pick(p < a, p, a)
	case Abs:
		return abs(a)
	case Floor:
		return float32(math.Floor(float64(a)))
	case Ceil:
		return float32(math.Ceil(float64(a)))
	case Sqrt:
		return sqrt(a)
	case Exp:
		return exp(a)
	case Log:
		return log(a)
	case NormCDF:
		tail := float32(mills(a) * exp(a*a*-0.5))
		return pick(a < 0, tail, 1-tail)
	case AddScaled:
		return float32(a*p) + b
	case AddSquare:
		x := float32(a*p) + q
		return float32(x*x) + b
	case AddPower16:
		x := a * p
		x *= x
		x *= x
		x *= x
		return float32(x*x) + b
	case Add:
		return a + b
	case Sub:
		return a - b
	case Mul:
		return a * b
	case Div:
		return a / b
	case Max:
		return pick(a > b || a != a, a, b)
	case Min:
		return pick(a < b || a != a, a, b)
	case Less:
		return pick(a < b, 1, 0)
	case LessEqual:
		return pick(a <= b, 1, 0)
	case Equal:
		return pick(a == b, 1, 0)
	case Select:
		return pick(a == 0, c, b)
	case Black:
		return black(a, b, c)
	}
	panic("simd: unknown operation")
}

// mills returns Φ(-|x|) exp(x²/2).
func mills(x float32) float32 {
	t := 4 / (abs(x) + 4)
	return float32(cdfPoly(t) * t)
}

// black takes both tails with one exponential. That is 2^n e^r, and 0 where n is -127.
func black(a, b, c float32) float32 {
	negative := func(x float32) bool { return math.Float32bits(x)>>31 == 1 }
	first, second := mills(a), mills(b)
	tails := pick(negative(a), -first, first) - pick(negative(b), -second, second)
	x := float32(b * b * (-0.5 * math.Log2E))
	x = pick(-127 > x, -127, x)
	n := x + rounder - rounder
	tails = float32(tails * math.Float32frombits(math.Float32bits(n+(rounder+127))<<23) * smallExp(float32((x-n)*math.Ln2)))
	return pick(negative(a), 0, c) - pick(negative(b), 0, 1) - tails
}

// Adding rounder rounds to an integer, which is left in the low bits.
const rounder = 3 << 22

func smallExp(r float32) float32 { return float32(expPoly(r)*r*r) + r + 1 }

func pick(first bool, a, b float32) float32 {
	if first {
		return a
	}
	return b
}

func abs(x float32) float32  { return math.Float32frombits(math.Float32bits(x) &^ (1 << 31)) }
func sqrt(x float32) float32 { return float32(math.Sqrt(float64(x))) }

// exp writes x = n ln 2 + r and returns 2^n e^r. The power of two is applied
// in halves, so that overflow and gradual underflow come out right.
func exp(x float32) float32 {
	const ln2High = 0.693359375 // few enough bits that n*ln2High is exact
	x = pick(-104 > x, -104, x)
	x = pick(89 < x, 89, x)
	shifted := float32(x*math.Log2E) + rounder
	n := shifted - rounder
	r := x - float32(n*ln2High) - float32(n*(math.Ln2-ln2High))
	y := smallExp(r)
	k := int32(math.Float32bits(shifted) - (math.Float32bits(rounder) - 254))
	return y * math.Float32frombits(uint32(k>>1)<<23) * math.Float32frombits(uint32(k-k>>1)<<23)
}

// logOver returns ln(x / 2^shift) for a normal positive x = 2^e (1+f), √½ <= 1+f < √2.
func logOver(x float32, shift uint32) float32 {
	const rootHalf = 0x3f3504f3
	i := math.Float32bits(x) - (rootHalf + shift<<23)
	f := math.Float32frombits(i&0x7fffff+rootHalf) - 1
	return float32(logPoly(f)*f*f) + f + float32(float32(int32(i)>>23)*math.Ln2)
}

func log(x float32) float32 {
	switch {
	case x == 0:
		return float32(math.Inf(-1))
	case x < 0:
		return float32(math.NaN())
	case x < 0x1p-126:
		return logOver(x*0x1p23, 0) - 23*math.Ln2
	case x <= math.MaxFloat32:
		return logOver(x, 0)
	}
	return x
}

// radius is √(-2 ln u), with u an odd multiple of 2^-31.
func radius(random uint32) float32 { return sqrt(logOver(float32(int32(random>>1|1)), 31) * -2) }

// angle reads random bits as a number of right angles in [-1, 1].
func angle(random float32) float32 { return float32(int32(math.Float32bits(random))) * 0x1p-31 }

// bitsPlain stores raw generator outputs in dst, lane by lane.
func bitsPlain(dst []float32, state *[4 * lanes]uint32) {
	for lane := range lanes {
		s0, s1, s2, s3 := state[lane], state[lanes+lane], state[2*lanes+lane], state[3*lanes+lane]
		for i := lane; i < len(dst); i += lanes {
			dst[i] = math.Float32frombits(bits.RotateLeft32(s0+s3, 7) + s0)
			s2, s3 = s2^s0, s3^s1
			s0, s1, s2, s3 = s0^s3, s1^s2, s2^s1<<9, bits.RotateLeft32(s3, 11)
		}
		state[lane], state[lanes+lane], state[2*lanes+lane], state[3*lanes+lane] = s0, s1, s2, s3
	}
}

func maskPlain(dst []uint64, a []float32, limit float32) {
	clear(dst)
	for i, x := range a {
		if !(x > limit) || x > math.MaxFloat32 {
			dst[i/64] |= 1 << (i % 64)
		}
	}
}

func combinePlain(dst, data []float32, terms []Term, base float32) {
	for i := range dst {
		dst[i] = base
	}
	for _, t := range terms {
		for i, x := range data[t.Offset:][:len(dst)] {
			dst[i] += float32(x * t.Weight)
		}
	}
}
