package risk

import "github.com/cvarbo/cvarbo/opt/convex"

// Variance is the mean squared distance of the outcome from its mean, with Bessel's correction.
type Variance struct{}

func (Variance) String() string { return "variance" }

// Traits implements Measure.
func (Variance) Traits() Traits { return Traits{Squared: true, Moment: 4} }

// Of implements Measure.
func (Variance) Of(s Sample) float64 { return bessel(s.Mass) * s.mean(mapped(s.deviations(), square)) }

// Slopes implements Measure.
func (Variance) Slopes(s Sample) []float64 { return s.centredSlopes(s.deviations(), bessel(s.Mass)) }

// StdErr implements Measure.
func (Variance) StdErr(s Sample) float64 { return s.errorOfMean(mapped(s.deviations(), square)) }

// Term implements Measure.
func (Variance) Term(mass []float64) convex.Term {
	return convex.Term{Of: convex.Variance, Weight: bessel(mass)}
}
