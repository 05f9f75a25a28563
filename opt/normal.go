package opt

import "math"

// This file gives the logs of the normal distribution function and of expected improvement, far into the tail where
// the functions themselves underflow. Each costs an erfc or a short continued fraction, at every value of the acquisition.

// Beyond millsCutoff standard deviations, millsTerms terms of the continued
// fraction are exact to rounding; inside it erfc neither underflows nor cancels
// more than three digits.
const (
	millsCutoff = 6
	millsTerms  = 24
)

func logDensity(z float64) float64 { return -z*z/2 - math.Log(2*math.Pi)/2 }

func cdf(z float64) float64 { return math.Erfc(-z/math.Sqrt2) / 2 }

// millsTail returns c such that Φ(-t)/φ(t) = 1/(t + c), for t >= millsCutoff, by
// Laplace's continued fraction c = 1/(t + 2/(t + 3/(t + ...))).
func millsTail(t float64) float64 {
	c := 0.0
	for k := millsTerms; k > 0; k-- {
		c = float64(k) / (t + c)
	}
	return c
}

// logCDF returns log Φ(z) and its derivative, for any finite z.
func logCDF(z float64) (value, slope float64) {
	if z > -millsCutoff {
		p := cdf(z)
		return math.Log(p), math.Exp(logDensity(z)) / p
	}
	slope = millsTail(-z) - z
	return logDensity(z) - math.Log(slope), slope
}

// logImprovement returns log h(z) and its derivative, for any finite z, where
// h(z) = φ(z) + zΦ(z) is the expected improvement of a standard normal on z. It
// underflows near z = -38, long before its log stops being useful (Ament et
// al. 2023).
func logImprovement(z float64) (value, slope float64) {
	if z > -millsCutoff {
		p := cdf(z)
		h := math.Exp(logDensity(z)) + z*p
		return math.Log(h), p / h
	}
	c := millsTail(-z)
	return logDensity(z) + math.Log(c/(c-z)), 1 / c
}
