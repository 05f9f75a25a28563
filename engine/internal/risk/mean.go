package risk

import (
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/opt/convex"
)

// Mean is the expected outcome. It is the one measure that is a gain, and not a loss.
type Mean struct{}

func (Mean) String() string { return "mean" }

// Traits implements Measure.
func (Mean) Traits() Traits { return Traits{Curvature: Linear, PerCost: -1, ByTangents: true} }

// Of implements Measure.
func (Mean) Of(s Sample) float64 { return s.mean(s.Outcomes) }

// Slopes implements Measure.
func (Mean) Slopes(s Sample) []float64 {
	total := vector.Sum(s.Mass)
	return mapped(s.Mass, func(mass float64) float64 { return mass / total })
}

// StdErr implements Measure.
func (Mean) StdErr(s Sample) float64 { return s.errorOfMean(s.Outcomes) }

// Term implements Measure.
func (Mean) Term([]float64) convex.Term { return convex.Term{Of: convex.Loss, Weight: -1} }
