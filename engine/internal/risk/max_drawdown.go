package risk

import (
	"slices"

	"github.com/cvarbo/cvarbo/opt/convex"
)

// MaxDrawdown is the deepest drawdown of any period, whatever its probability.
type MaxDrawdown struct{}

func (MaxDrawdown) String() string { return "max_drawdown" }

// Traits implements Measure.
func (MaxDrawdown) Traits() Traits { return Traits{Ordered: true} }

// Of implements Measure.
func (MaxDrawdown) Of(s Sample) float64 { return 0 - slices.Min(underwater(s).Outcomes) }

// Slopes implements Measure.
func (MaxDrawdown) Slopes(s Sample) []float64 {
	depths := underwater(s)
	deepest := slices.Index(depths.Outcomes, slices.Min(depths.Outcomes))
	byDepth := make([]float64, len(depths.Outcomes))
	byDepth[deepest] = -1
	return throughDrawdowns(depths, byDepth)
}

// StdErr implements Measure. A history is not drawn, so it is 0.
func (MaxDrawdown) StdErr(Sample) float64 { return 0 }

// Term implements Measure.
func (MaxDrawdown) Term([]float64) convex.Term { return convex.Term{Of: convex.MaxDrawdown, Weight: 1} }
