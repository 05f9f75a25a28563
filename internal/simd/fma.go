package simd

import "math"

// This file is float32's fused multiply-add in plain Go, which has one only for float64.
//
// A product of two float32s is exact in float64, so a*b + c is rounded once there, and again on the way back to float32.
// The second rounding is wrong only if the first lands exactly halfway between two float32s. Rounding the sum to odd
// (Boldo and Melquiond, 2008) prevents that. It costs several times more, and so runs only where the sum may be halfway.

// fma returns a*b + c, rounded once.
func fma(a, b, c float32) float32 {
	product := float64(a) * float64(b)
	sum := product + float64(c)
	if mayBeHalfway(sum) {
		sum = sumToOdd(product, float64(c))
	}
	return float32(sum)
}

// A float64 has this many more bits than a normal float32, and half of the float32's last place is the highest of them.
const (
	extraBits = 1<<29 - 1
	halfPlace = 1 << 28
)

// mayBeHalfway reports whether x is halfway between two normal float32s, or might be between two subnormal ones.
func mayBeHalfway(x float64) bool {
	bits := math.Float64bits(x)
	return bits&(halfPlace-1) == 0 && (bits&halfPlace != 0 || x != 0 && math.Abs(x) < 0x1p-126)
}

// sumToOdd returns x + y if that is exact, and otherwise whichever of its two neighbours has an odd last bit.
// The nearest neighbour must be even.
func sumToOdd(x, y float64) float64 {
	sum := x + y
	fromY := sum - x
	lost := (x - (sum - fromY)) + (y - fromY) // Knuth's two-sum; NaN if the sum is not finite
	switch {
	case lost > 0:
		return math.Nextafter(sum, math.Inf(1))
	case lost < 0:
		return math.Nextafter(sum, math.Inf(-1))
	}
	return sum
}

// horner evaluates a polynomial whose highest power comes first. It spells out fma, which is too long to be inlined.
func horner(x float32, coef []float32) float32 {
	y := coef[0]
	for _, c := range coef[1:] {
		sum := float64(y)*float64(x) + float64(c)
		if mayBeHalfway(sum) {
			y = fma(y, x, c)
			continue
		}
		y = float32(sum)
	}
	return y
}

// fmaAll sets dst[i] = a[i]*p + b[i], and spells out fma as horner does.
func fmaAll(dst, a []float32, p float32, b []float32) {
	a, b = a[:len(dst)], b[:len(dst)]
	factor := float64(p)
	for i := range dst {
		sum := float64(a[i])*factor + float64(b[i])
		if mayBeHalfway(sum) {
			dst[i] = fma(a[i], p, b[i])
			continue
		}
		dst[i] = float32(sum)
	}
}

// affineAll sets dst[i] = a[i]*p + q, and spells out fma as horner does.
func affineAll(dst, a []float32, p, q float32) {
	a = a[:len(dst)]
	factor, addend := float64(p), float64(q)
	for i := range dst {
		sum := float64(a[i])*factor + addend
		if mayBeHalfway(sum) {
			dst[i] = fma(a[i], p, q)
			continue
		}
		dst[i] = float32(sum)
	}
}

// hornerAll is horner for many float32s that are held as float64s, where no step is subnormal or overflows in float32.
// It rounds by cutting bits, which is quicker than converting, and takes a coefficient at a time, so that no step waits for the one before.
func hornerAll(dst, x []float64, coef []float32) {
	highest := float64(coef[0])
	for i := range dst {
		dst[i] = highest
	}
	for _, c := range coef[1:] {
		for i := fmaUntilHalfway(dst, x, c); i < len(dst); i += fmaUntilHalfway(dst[i:], x[i:], c) {
			dst[i] = float64(fma(float32(dst[i]), float32(x[i]), c))
			i++
		}
	}
}

// fmaUntilHalfway sets y[i] = y[i]*x[i] + c, to float32's precision, until a sum is halfway. It returns how many it has set.
// Its loop makes no call, and so keeps all in registers.
//
//go:noinline
func fmaUntilHalfway(y, x []float64, c float32) int {
	x = x[:len(y)]
	addend := float64(c)
	for i := range y {
		bits := math.Float64bits(y[i]*x[i]+addend) + halfPlace
		if bits&extraBits == 0 {
			return i
		}
		y[i] = math.Float64frombits(bits &^ extraBits)
	}
	return len(y)
}
