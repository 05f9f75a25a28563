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

// mayBeHalfway reports whether x has at most one bit more than a float32.
func mayBeHalfway(x float64) bool { return math.Float64bits(x)&(1<<28-1) == 0 }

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
	for i := range dst {
		sum := float64(a[i])*float64(p) + float64(b[i])
		if mayBeHalfway(sum) {
			dst[i] = fma(a[i], p, b[i])
			continue
		}
		dst[i] = float32(sum)
	}
}

// hornerAll sets dst[i] = horner(x[i], coef). It takes a coefficient at a time, so that no step waits for the one before.
func hornerAll(dst, x, coef []float32) {
	x = x[:len(dst)]
	for i := range dst {
		dst[i] = coef[0]
	}
	for _, c := range coef[1:] {
		for i, y := range dst {
			sum := float64(y)*float64(x[i]) + float64(c)
			if mayBeHalfway(sum) {
				dst[i] = fma(y, x[i], c)
				continue
			}
			dst[i] = float32(sum)
		}
	}
}
