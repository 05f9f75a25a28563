package risk

import (
	"fmt"

	"github.com/cvarbo/cvarbo/opt/convex"
)

// CDaR is the conditional drawdown at risk: the mean of the deepest 1 - Confidence of the periods' drawdowns.
type CDaR struct{ Confidence float64 }

func (CDaR) name() string { return "cdar" }

func (m CDaR) String() string { return fmt.Sprintf("%s(%v)", m.name(), m.Confidence) }

// Traits implements Measure.
func (CDaR) Traits() Traits { return Traits{Ordered: true} }

// Of implements Measure.
func (m CDaR) Of(s Sample) float64 { return CVaR(m).Of(underwater(s)) }

// Slopes implements Measure.
func (m CDaR) Slopes(s Sample) []float64 {
	depths := underwater(s)
	return throughDrawdowns(depths, CVaR(m).Slopes(depths))
}

// StdErr implements Measure. A history is not drawn, so it is 0.
func (CDaR) StdErr(Sample) float64 { return 0 }

// Term implements Measure.
func (m CDaR) Term([]float64) convex.Term {
	return convex.Term{Of: convex.TailDrawdown, Tail: 1 - m.Confidence, Weight: 1}
}
