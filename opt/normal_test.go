package opt

import (
	"math"
	"testing"
)

// logMoment returns log ∫ sᵏ·φ(z - s) ds over s > 0 by Simpson's rule. That is
// log Φ(z) for k = 0, and the log of the expected improvement for k = 1.
func logMoment(z float64, k int) float64 {
	const steps = 20_000
	h := (max(z, 0) + 40/max(3, -z)) / steps
	sum := 0.0
	for i := range steps {
		s, weight := float64(i)*h, float64(2+2*(i%2))
		if i == 0 {
			weight = 1
		}
		sum += weight * math.Pow(s, float64(k)) * math.Exp(z*s-s*s/2)
	}
	return logDensity(z) + math.Log(sum*h/3)
}

func TestNormalTails(t *testing.T) {
	for k, f := range []func(float64) (float64, float64){logCDF, logImprovement} {
		for _, z := range []float64{5, 0, -1, -5.999, -6.001, -20, -40, -1000} {
			value, slope := f(z)
			if want := logMoment(z, k); math.Abs(value-want) > 1e-9 {
				t.Errorf("moment %d at %g: %.12g, want %.12g", k, z, value, want)
			}
			const h = 1e-4
			if want := (logMoment(z+h, k) - logMoment(z-h, k)) / (2 * h); math.Abs(slope-want) > 1e-6*(1+want) {
				t.Errorf("moment %d at %g: slope %.9g, want %.9g", k, z, slope, want)
			}
		}
		for _, z := range []float64{-1e12, 1e12} {
			if value, slope := f(z); !finite(value, slope) {
				t.Errorf("moment %d at %g: %g with slope %g", k, z, value, slope)
			}
		}
	}
}
