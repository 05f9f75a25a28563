// Package risk says what a portfolio is judged by: measures of its outcomes, limits on them, and a goal.
package risk

// Sample is a portfolio's outcome in each of some scenarios, and each scenario's probability.
type Sample struct {
	Outcomes, Mass []float64
}

// Measure is one figure of a portfolio's outcomes. Each is a type in a file of its own.
type Measure interface {
	// String returns the measure as an expression writes it.
	String() string
	// Of returns its value on a sample.
	Of(Sample) float64
}

// Term is a multiple of a measure.
type Term struct {
	Weight  float64
	Measure Measure
}

// Sum is a sum of terms.
type Sum []Term

// Only returns the sum that is just one measure.
func Only(m Measure) Sum { return Sum{{Weight: 1, Measure: m}} }

// AsCVaR returns the CVaR that the sum is, if it is that and nothing more.
func (s Sum) AsCVaR() (CVaR, bool) {
	if len(s) != 1 || s[0].Weight != 1 {
		return CVaR{}, false
	}
	cvar, ok := s[0].Measure.(CVaR)
	return cvar, ok
}
