package risk

import "fmt"

// CVaR is the mean loss over the worst 1 - Confidence of the outcomes.
type CVaR struct{ Confidence float64 }

// Tail returns the probability that the measure averages over.
func (m CVaR) Tail() float64 { return 1 - m.Confidence }

func (m CVaR) String() string { return fmt.Sprintf("cvar(%v)", m.Confidence) }

// Of implements Measure.
func (m CVaR) Of(s Sample) float64 { return WorstOf(s, m.Tail()).CVaR }
