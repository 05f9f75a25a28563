package risk

import (
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/opt/convex"
)

// AverageDrawdown is the mean of the periods' drawdowns.
type AverageDrawdown struct{}

func (AverageDrawdown) String() string { return "average_drawdown" }

// Traits implements Measure.
func (AverageDrawdown) Traits() Traits { return Traits{Ordered: true} }

// Of implements Measure.
func (AverageDrawdown) Of(s Sample) float64 { return 0 - Mean{}.Of(underwater(s)) }

// Slopes implements Measure.
func (AverageDrawdown) Slopes(s Sample) []float64 {
	depths := underwater(s)
	return throughDrawdowns(depths, vector.Negated(Mean{}.Slopes(depths)))
}

// StdErr implements Measure. A history is not drawn, so it is 0.
func (AverageDrawdown) StdErr(Sample) float64 { return 0 }

// Term implements Measure.
func (AverageDrawdown) Term([]float64) convex.Term {
	return convex.Term{Of: convex.TailDrawdown, Tail: 1, Weight: 1}
}
