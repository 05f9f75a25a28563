package simd

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"
)

// exactFMA rounds a*b + c once, for finite arguments.
func exactFMA(a, b, c float32) float32 {
	exact := func(x float32) *big.Float { return big.NewFloat(float64(x)).SetPrec(1000) }
	sum := exact(a)
	sum.Mul(sum, exact(b))
	rounded, _ := sum.Add(sum, exact(c)).Float32()
	return rounded
}

// nearlyHalfway returns arguments whose a*b misses half of c's last place by less than float64 can hold.
// Now and then c is subnormal, or the largest float32.
func nearlyHalfway(rng *rand.Rand) (a, b, c float32) {
	exponent := rng.IntN(255)
	c = math.Float32frombits(uint32(exponent)<<23 | rng.Uint32N(1<<23))
	if exponent == 254 {
		c = math.MaxFloat32
	}
	halfUnit := max(exponent, 1) - 127 - 24
	nudge := float64(rng.IntN(100)) * 0x1p-23
	a = float32(math.Ldexp(1+nudge, halfUnit/2))
	b = float32(math.Ldexp(1-nudge, halfUnit-halfUnit/2))
	sign := func() float32 { return float32(1 - 2*rng.IntN(2)) }
	return sign() * a, b, sign() * c
}

func TestFMARoundsOnce(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	roundedTwice := 0
	for trial := range 40_000 {
		a, b, c := nearlyHalfway(rng)
		if trial%2 == 0 {
			v := awkward(rng, 3)
			a, b, c = v[0], v[1], v[2]
		}
		want := float32(math.FMA(float64(a), float64(b), float64(c)))
		if sum := float64(a) + float64(b) + float64(c); sum-sum == 0 {
			if exact := exactFMA(a, b, c); exact != want {
				roundedTwice++
				want = exact
			}
		}
		got := []float32{fma(a, b, c), horner(b, []float32{a, c}), 0, 0}
		affineAll(got[2:3], []float32{a}, b, c)
		fmaAll(got[3:], []float32{a}, b, []float32{c})
		if size := abs(want); size > 0x1p-126 && size <= math.MaxFloat32 {
			wide := make([]float64, 2)
			hornerAll(wide, []float64{float64(b), float64(b)}, []float32{a, c})
			got = append(got, float32(wide[0]), float32(wide[1]))
		}
		if !sameBits(got, slices.Repeat([]float32{want}, len(got))) {
			t.Fatalf("%x * %x + %x: got %x, want %x", a, b, c, got, want)
		}
	}
	if roundedTwice < 1000 {
		t.Errorf("only %d cases would show a second rounding", roundedTwice)
	}
}
