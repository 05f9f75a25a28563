package mc

import (
	"math"

	"github.com/cvarbo/cvarbo/internal/simd"
)

// This file makes Student-t shocks, for three vector operations a term in each block of such a market.
//
// A Student-t shock is a normal one times √((ν-2)/W), with W chi-square on ν
// degrees of freedom. W is taken as the quantile of one more normal driver g,
// so that importance sampling can tilt it like any other. The logarithm of the
// multiplier is smooth in g, and a Chebyshev series gives it to about 1e-6.

const (
	studentTerms = 32 // of that series
	studentReach = 8  // g is clamped here, where 6e-16 of its mass remains
)

// studentScale holds the series' coefficients.
type studentScale [studentTerms]float32

func newStudentScale(dof float64) *studentScale {
	// Coefficients are rounded to a grid coarse enough that math's last bits, which vary by CPU, do not show.
	const grid = 1 << 24
	var sums [studentTerms]float64
	for node := range studentTerms {
		angle := math.Pi * (float64(node) + 0.5) / studentTerms
		logScale := math.Log((dof-2)/chiSquareQuantile(dof, studentReach*math.Cos(angle))) / 2
		for k := range sums {
			sums[k] += logScale * math.Cos(float64(k)*angle) * 2 / studentTerms
		}
	}
	sums[0] /= 2
	var series studentScale
	for k, c := range sums {
		series[k] = float32(math.Round(c*grid) / grid)
	}
	return &series
}

// apply sets dst to the multipliers for drivers g, by Clenshaw's recurrence. scratch is three times as long.
func (series *studentScale) apply(dst, g, scratch []float32) {
	n := len(dst)
	t, last, older := scratch[:n], scratch[n:2*n], scratch[2*n:3*n]
	simd.Clamp(t, g, -studentReach, studentReach)
	clear(scratch[n : 3*n])
	for k := studentTerms - 1; k >= 0; k-- {
		twice := float32(1 + min(k, 1)) // but for the last step
		simd.Map(simd.Mul, dst, t, last, nil, 0, 0)
		simd.Map(simd.Affine, older, older, nil, nil, -1, series[k])
		simd.Map(simd.AddScaled, older, dst, older, nil, twice/studentReach, 0)
		last, older = older, last
	}
	simd.Map(simd.Exp, dst, last, nil, nil, 1, 0)
}

// chiSquareQuantile returns the w with P(W <= w) = Φ(g), by bisection on ln w.
func chiSquareQuantile(dof, g float64) float64 {
	tail := math.Erfc(math.Abs(g)/math.Sqrt2) / 2
	const halvings = 60                     // to the last bit
	low, high := -50.0, math.Log(2*dof+200) // beyond any quantile within studentReach
	for range halvings {
		middle := (low + high) / 2
		below, above := incompleteGamma(dof/2, math.Exp(middle)/2)
		if g < 0 && below < tail || g >= 0 && above > tail {
			low = middle
		} else {
			high = middle
		}
	}
	return math.Exp(low)
}

// incompleteGamma returns the regularised P(a, x) and Q(a, x), each accurate
// where it is small: by the power series left of the mode, and by Legendre's
// continued fraction right of it (DLMF 8.7.1 and 8.9.2).
func incompleteGamma(a, x float64) (p, q float64) {
	logGamma, _ := math.Lgamma(a)
	front := math.Exp(a*math.Log(x) - x - logGamma)
	terms := 200 + 10*math.Ceil(math.Sqrt(a))
	if x < a+1 {
		sum := 0.0
		for k, term := 1.0, 1/a; k <= terms && term > sum*1e-17; k++ {
			sum += term
			term *= x / (a + k)
		}
		return front * sum, 1 - front*sum
	}
	fraction := 0.0
	for k := terms; k >= 1; k-- {
		fraction = k * (a - k) / (x + 2*k + 1 - a + fraction)
	}
	q = front / (x + 1 - a + fraction)
	return 1 - q, q
}
