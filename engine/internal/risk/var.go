package risk

import (
	"fmt"

	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/opt/convex"
)

// VaR is the loss at which the worst 1 - Confidence of the outcomes begin.
type VaR struct{ Confidence float64 }

func (VaR) name() string { return "var" }

func (m VaR) String() string { return fmt.Sprintf("%s(%v)", m.name(), m.Confidence) }

// Traits implements Measure.
func (m VaR) Traits() Traits { return Traits{Curvature: Neither, PerCost: 1, Confidence: m.Confidence} }

// Of implements Measure.
func (m VaR) Of(s Sample) float64 { return WorstOf(s, 1-m.Confidence).VaR }

// Slopes implements Measure.
func (m VaR) Slopes(s Sample) []float64 { return vector.Negated(vector.Normalise(s.massAt(-m.Of(s)))) }

// StdErr implements Measure. It takes the error in the tail's probability, and sees how far that would move the
// threshold (Woodruff, 1952). So it needs no density.
func (m VaR) StdErr(s Sample) float64 {
	const sigmas = 2 // the width of the interval that the error is read from
	tail, threshold := 1-m.Confidence, -m.Of(s)
	inTail := mapped(s.Outcomes, func(outcome float64) float64 { return min(1, 1+sign(threshold-outcome)) })
	reach := min(sigmas*s.errorOfSum(inTail), tail*(1-1e-6))
	return (WorstOf(s, tail-reach).VaR - WorstOf(s, tail+reach).VaR) / (2 * sigmas)
}

// Term implements Measure.
func (VaR) Term([]float64) convex.Term { panic("risk: var is not convex") }
