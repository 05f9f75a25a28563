package simd

import "math"

// Where a product is added to anything, it is either in fma or converted to float32 first:
// the conversion forbids the compiler to fuse the two.

func mapPlain(op Op, dst, a, b, c []float32, p, q, r float32) {
	a, b, c = a[:len(dst)], b[:len(dst)], c[:len(dst)]
	// The loops that most simulations run are written out; the rest share one.
	switch op {
	case Affine:
		affineAll(dst, a, p, q)
	case AtLeast:
		affineAll(dst, a, p, q)
		for i, x := range dst {
			dst[i] = greater(r, x)
		}
	case AddScaled:
		fmaAll(dst, a, p, b)
	default:
		for i := range dst {
			dst[i] = scalar(op, a[i], b[i], c[i], p, q, r)
		}
	}
}

func scalar(op Op, a, b, c, p, q, r float32) float32 {
	switch op {
	case Fill:
		return p
	case AtMost:
		return lesser(r, fma(a, p, q))
	case Abs:
		return abs(a)
	case Floor:
		return float32(math.Floor(float64(a)))
	case Ceil:
		return float32(math.Ceil(float64(a)))
	case Sqrt:
		return sqrt(a)
	case Exp:
		return exp(fma(a, p, q))
	case Log:
		return log(a)
	case NormCDF:
		tail := float32(mills(a) * exp(a*a*-0.5))
		return pick(a < 0, tail, 1-tail)
	case AddSquare:
		return fma(a, a, b)
	case AddSquareGap:
		y := fma(a, p, q)
		return fma(a-y, a+y, b)
	case AddPower16:
		x := a * p
		x *= x
		x *= x
		x *= x
		return fma(x, x, b)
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
		return black(fma(a, p, q), b, float32(c*r))
	case MaxScaled:
		return greater(fma(a, p, b), c)
	case MinScaled:
		return lesser(fma(a, p, b), c)
	case SumScaled:
		return fma(a, p, b) + c
	case SumExp:
		return exp(fma(a, p, b)) + c
	}
	panic("simd: unknown operation")
}

// mills returns Φ(-|x|) exp(x²/2).
func mills(x float32) float32 {
	t := 4 / (abs(x) + 4)
	return float32(horner(t, cdfPoly) * t)
}

// black returns moneyness Φ(d1) - Φ(d2). Since moneyness φ(d1) is φ(d2), it takes both tails with one exponential.
// That is 2^n exp(-r/2).
func black(logMoneyness, width, moneyness float32) float32 {
	const reach = 176 // of d2²: n is then -127, which makes the exponential 0
	negative := func(x float32) bool { return math.Float32bits(x)>>31 == 1 }
	centre := logMoneyness / width
	d1 := fma(width, 0.5, centre)
	d2 := fma(width, -0.5, centre)
	first, second := mills(d1), mills(d2)
	gap := pick(negative(d2), -second, second) - pick(negative(d1), -first, first)
	intrinsic := pick(negative(d1), 0, moneyness) - pick(negative(d2), 0, 1)

	x := lesser(reach, d2*d2)
	shifted := fma(x, -0.5*math.Log2E, rounder+127)
	r := fma(shifted-(rounder+127), 2*math.Ln2, x)
	return fma(gap*powerOfTwo(math.Float32bits(shifted)), horner(r, densityPoly), intrinsic)
}

// Adding rounder rounds to an integer, which is left in the low bits.
const rounder = 3 << 22

// powerOfTwo returns 2^(k-127), where k is in the lowest nine bits.
func powerOfTwo(k uint32) float32 { return math.Float32frombits(k << 23) }

// greater and lesser return b if either is NaN.
func greater(a, b float32) float32 { return pick(a > b, a, b) }
func lesser(a, b float32) float32  { return pick(a < b, a, b) }

// pick chooses between bits, since the compiler does that without a branch.
func pick(first bool, a, b float32) float32 {
	chosen, other := math.Float32bits(b), math.Float32bits(a)
	if first {
		chosen = other
	}
	return math.Float32frombits(chosen)
}

func abs(x float32) float32  { return math.Float32frombits(math.Float32bits(x) &^ (1 << 31)) }
func sqrt(x float32) float32 { return float32(math.Sqrt(float64(x))) }

// exp writes x = n ln 2 + r and returns 2^n e^r. The power of two is applied
// in halves, so that overflow and gradual underflow come out right.
func exp(x float32) float32 {
	const ln2High = 0.693359375 // few enough bits that n*ln2High is exact
	x = lesser(89, greater(-104, x))
	shifted := fma(x, math.Log2E, rounder+2*127)
	n := shifted - (rounder + 2*127)
	r := fma(n, ln2High-math.Ln2, fma(n, -ln2High, x))
	k := math.Float32bits(shifted)
	return float32(horner(r, expPoly) * powerOfTwo(k>>1) * powerOfTwo(k-k>>1))
}

// split writes x / 2^shift as 2^e (1+f), with √½ <= 1+f < √2. x is normal and positive.
func split(x float32, shift uint32) (e, f float32) {
	const rootHalf = 0x3f3504f3
	i := math.Float32bits(x) - (rootHalf + shift<<23)
	return float32(int32(i) >> 23), math.Float32frombits(i&0x7fffff+rootHalf) - 1
}

func logOfNormal(x float32) float32 {
	e, f := split(x, 0)
	return fma(horner(f, logPoly), f, e*math.Ln2)
}

func log(x float32) float32 {
	switch {
	case x == 0:
		return float32(math.Inf(-1))
	case x < 0:
		return float32(math.NaN())
	case x < 0x1p-126:
		return logOfNormal(x*0x1p23) - 23*math.Ln2
	case x <= math.MaxFloat32:
		return logOfNormal(x)
	}
	return x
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
		fmaAll(dst, data[t.Offset:], t.Weight, dst)
	}
}

func dotPlain(dst *Scratch, a, b []float32) {
	var sums [mapStep]float32
	for i, x := range a {
		sums[i%mapStep] = fma(x, b[i], sums[i%mapStep])
	}
	for half := mapStep / 2; half >= dotSums; half /= 2 {
		for i := range half {
			sums[i] += sums[half+i]
		}
	}
	copy(dst[:], sums[:])
}
