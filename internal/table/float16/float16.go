// Package float16 reads IEEE 754's half precision: a sign, 5 bits of exponent and 10 of fraction.
package float16

import "math"

// Value returns the number that some bits stand for.
func Value(bits uint16) float64 {
	exponent := int(bits >> 10 & 0x1f)
	fraction := float64(bits & 0x3ff)
	v := math.Ldexp(1024+fraction, exponent-25)
	switch {
	case exponent == 0:
		v = math.Ldexp(fraction, -24)
	case exponent == 0x1f && fraction == 0:
		v = math.Inf(1)
	case exponent == 0x1f:
		v = math.NaN()
	}
	if bits>>15 == 1 {
		return -v
	}
	return v
}
