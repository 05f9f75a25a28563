// The tail of a normal or a Student-t of variance 1. The quantile takes a bisection, of some tens of microseconds.

package market

import "math"

// normalDOF is where a Student-t's tail is within 1e-6 of a normal's, and the logarithms of its gamma functions are no more accurate.
const normalDOF = 1e7

// standardTail returns the value that is exceeded with the probability tail, and the mean beyond it.
func standardTail(dof, tail float64) (quantile, mean float64) {
	if dof > normalDOF {
		z := upperQuantile(tail, func(z float64) float64 { return math.Erfc(z/math.Sqrt2) / 2 })
		return z, math.Exp(-z*z/2) / math.Sqrt(2*math.Pi) / tail
	}
	t := upperQuantile(tail, func(t float64) float64 { return studentBeyond(dof, t) })
	scale := math.Sqrt((dof - 2) / dof)
	return scale * t, scale * (dof + t*t) / (dof - 1) * studentDensity(dof, t) / tail
}

// upperQuantile inverts the probability beyond a positive value, of a law that is symmetric about 0.
func upperQuantile(tail float64, beyond func(float64) float64) float64 {
	const halvings = 60 // to the last bit
	if tail > 0.5 {
		return -upperQuantile(1-tail, beyond)
	}
	low, high := 0.0, 1.0
	for beyond(high) > tail {
		low = high
		high *= 2
	}
	for range halvings {
		middle := (low + high) / 2
		if beyond(middle) > tail {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

func studentDensity(dof, t float64) float64 {
	above, _ := math.Lgamma((dof + 1) / 2)
	below, _ := math.Lgamma(dof / 2)
	return math.Exp(above-below-(dof+1)/2*math.Log1p(t*t/dof)) / math.Sqrt(math.Pi*dof)
}

// studentBeyond returns the probability beyond a positive t. That is half the incomplete beta function of dof/2 and 1/2
// at dof/(dof + t²), whose continued fraction converges where t² is above 3. Nearer 0 the complement's does.
func studentBeyond(dof, t float64) float64 {
	front := t * studentDensity(dof, t)
	if t*t > 3 {
		return front / dof / betaFraction(dof/2, 0.5, dof/(dof+t*t))
	}
	return 0.5 - front/betaFraction(0.5, dof/2, t*t/(dof+t*t))
}

// betaFraction returns 1 + d₁/(1 + d₂/(1 + ...)) of DLMF 8.17.22.
func betaFraction(a, b, x float64) float64 {
	const pairs = 200 // over twice what any t and dof need
	fraction := 1.0
	for m := float64(pairs); m >= 0; m-- {
		fraction = 1 - (a+m)*(a+b+m)*x/((a+2*m)*(a+2*m+1))/fraction
		if m > 0 {
			fraction = 1 + m*(b-m)*x/((a+2*m-1)*(a+2*m))/fraction
		}
	}
	return fraction
}
