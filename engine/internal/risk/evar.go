// The entropic value at risk (Ahmadi-Javid, 2012) is the least over t > 0 of log(E exp(t·loss) / tail) / t. At that t it is
// the mean loss under probabilities tilted by exp(t·loss), whose relative entropy is -log(tail). Newton's method finds t
// in about ten passes over the sample.

package risk

import (
	"fmt"
	"math"

	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/opt/convex"
)

// EVaR is the entropic value at risk. It lies between the CVaR at its Confidence and the worst loss.
type EVaR struct{ Confidence float64 }

func (EVaR) name() string { return "evar" }

func (m EVaR) String() string { return fmt.Sprintf("%s(%v)", m.name(), m.Confidence) }

// Traits implements Measure.
func (m EVaR) Traits() Traits {
	return Traits{PerCost: 1, Confidence: m.Confidence, Moment: math.Inf(1)}
}

// Of implements Measure.
func (m EVaR) Of(s Sample) float64 { return vector.Dot(m.Slopes(s), s.Outcomes) + 0 }

// Slopes implements Measure.
func (m EVaR) Slopes(s Sample) []float64 {
	best, ok := m.bestTilt(s)
	if !ok {
		return Worst{}.Slopes(s)
	}
	return vector.Negated(best.probability)
}

// StdErr implements Measure. The influence of a scenario is its tilted probability over its own, divided by t.
func (m EVaR) StdErr(s Sample) float64 {
	best, ok := m.bestTilt(s)
	if !ok {
		return Worst{}.StdErr(s)
	}
	influence := make([]float64, len(s.Mass))
	for i, mass := range s.Mass {
		influence[i] = over(best.probability[i], mass)
	}
	return s.errorOfSum(influence) / best.rate
}

// Term implements Measure.
func (m EVaR) Term([]float64) convex.Term {
	return convex.Term{Of: convex.Entropic, Tail: 1 - m.Confidence, Weight: 1}
}

// tilt is a sample's probabilities times exp(rate·loss), scaled to sum to 1.
type tilt struct {
	rate        float64
	probability []float64
	entropy     float64 // relative to the sample's own probabilities; it rises with the rate
	variance    float64 // of the loss
}

// setRate tilts the probabilities. gaps has each loss less the worst, so that no exponential overflows.
func (t *tilt) setRate(rate float64, gaps, mass []float64) {
	t.rate = rate
	for i, gap := range gaps {
		t.probability[i] = mass[i] * math.Exp(rate*gap)
	}
	total := vector.Sum(t.probability)
	mean := vector.Dot(vector.Normalise(t.probability), gaps)
	t.entropy = rate*mean - math.Log(total)
	t.variance = 0
	for i, gap := range gaps {
		t.variance += t.probability[i] * square(gap-mean)
	}
}

// bestTilt reports false if the worst loss alone fills the tail, when the measure is that loss.
func (m EVaR) bestTilt(s Sample) (tilt, bool) {
	const (
		mostSteps = 200   // which bisection alone would not use up
		tolerance = 1e-11 // in the entropy
		widening  = 4     // of the rate, until it is bracketed
	)
	tail, worst := 1-m.Confidence, Worst{}.Of(s)
	if vector.Sum(s.massAt(-worst)) >= tail*(1-tolerance) {
		return tilt{}, false
	}
	target := -math.Log(tail)
	gaps := mapped(s.Outcomes, func(outcome float64) float64 { return min(-outcome-worst, 0) })
	t := tilt{probability: make([]float64, len(gaps))}
	low, high := 0.0, math.Inf(1)
	rate := -target / s.mean(gaps)
	for range mostSteps {
		t.setRate(rate, gaps, s.Mass)
		if t.entropy < target {
			low = rate
		} else {
			high = rate
		}
		if math.Abs(t.entropy-target) <= tolerance || high-low <= tolerance*low {
			break
		}
		rate = min(rate+(target-t.entropy)/(rate*t.variance), widening*rate)
		if !(rate > low && rate < high) {
			rate = min((low+high)/2, widening*t.rate)
		}
	}
	return t, true
}
