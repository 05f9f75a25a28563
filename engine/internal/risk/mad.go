package risk

import (
	"cmp"
	"math"

	"github.com/cvarbo/cvarbo/opt/convex"
)

// MAD is the mean absolute deviation of the outcome from its mean.
type MAD struct{}

func (MAD) String() string { return "mad" }

// Traits implements Measure.
func (MAD) Traits() Traits { return Traits{} }

// Of implements Measure.
func (MAD) Of(s Sample) float64 { return s.mean(mapped(s.deviations(), math.Abs)) }

func sign(v float64) float64 { return float64(cmp.Compare(v, 0)) }

// Slopes implements Measure.
func (MAD) Slopes(s Sample) []float64 { return s.centredSlopes(mapped(s.deviations(), sign), 1) }

// StdErr implements Measure. The influence has a second part, as each outcome also moves the mean.
func (MAD) StdErr(s Sample) float64 {
	deviations := s.deviations()
	meanSign := s.mean(mapped(deviations, sign))
	return s.errorOfMean(mapped(deviations, func(d float64) float64 { return math.Abs(d) - meanSign*d }))
}

// Term implements Measure.
func (MAD) Term([]float64) convex.Term { return convex.Term{Of: convex.AbsoluteDeviation, Weight: 1} }
