package measure

import "slices"

// Worst returns the greatest loss of any scenario that has mass. It is the CVaR of a tail below every scenario's mass.
func Worst(s *Scenarios) Measure {
	return &cvar{scenarios: s, costs: slices.Repeat([]float64{mostCost}, len(s.probability))}
}
