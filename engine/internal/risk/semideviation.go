package risk

import (
	"math"

	"github.com/cvarbo/cvarbo/opt/convex"
)

// Semideviation is the root of the mean squared shortfall of the outcome below its mean, with Bessel's correction.
type Semideviation struct{}

func (Semideviation) String() string { return "semideviation" }

// Traits implements Measure.
func (Semideviation) Traits() Traits { return Traits{Moment: 4} }

func belowZero(v float64) float64 { return min(v, 0) }

// Of implements Measure.
func (Semideviation) Of(s Sample) float64 {
	shortfalls := mapped(s.deviations(), belowZero)
	return math.Sqrt(bessel(s.Mass) * s.mean(mapped(shortfalls, square)))
}

// Slopes implements Measure.
func (m Semideviation) Slopes(s Sample) []float64 {
	return s.centredSlopes(mapped(s.deviations(), belowZero), over(bessel(s.Mass), m.Of(s)))
}

// StdErr implements Measure. The influence has a second part, as each outcome also moves the mean.
func (m Semideviation) StdErr(s Sample) float64 {
	deviations := s.deviations()
	meanShortfall := s.mean(mapped(deviations, belowZero))
	influence := mapped(deviations, func(d float64) float64 { return square(belowZero(d)) - 2*meanShortfall*d })
	return over(s.errorOfMean(influence), 2*m.Of(s))
}

// Term implements Measure.
func (Semideviation) Term(mass []float64) convex.Term {
	return convex.Term{Of: convex.Semideviation, Weight: math.Sqrt(bessel(mass))}
}
