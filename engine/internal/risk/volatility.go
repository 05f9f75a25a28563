package risk

import (
	"math"

	"github.com/cvarbo/cvarbo/opt/convex"
)

// Volatility is the root of the Variance. Beside a benchmark it is the tracking error.
type Volatility struct{}

func (Volatility) String() string { return "volatility" }

// Traits implements Measure.
func (Volatility) Traits() Traits { return Traits{Budgeted: true, Moment: 4} }

// Of implements Measure.
func (Volatility) Of(s Sample) float64 { return math.Sqrt(Variance{}.Of(s)) }

// Slopes implements Measure.
func (m Volatility) Slopes(s Sample) []float64 {
	return s.centredSlopes(s.deviations(), over(bessel(s.Mass), m.Of(s)))
}

// StdErr implements Measure.
func (m Volatility) StdErr(s Sample) float64 { return over(Variance{}.StdErr(s), 2*m.Of(s)) }

// Term implements Measure.
func (Volatility) Term(mass []float64) convex.Term {
	return convex.Term{Of: convex.Volatility, Weight: math.Sqrt(bessel(mass))}
}
