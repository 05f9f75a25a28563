package backtest

import "github.com/cvarbo/cvarbo/engine/spec"

// Differences returns those of two series of daily outcomes at 0.95, the second less the first: in annual return, and in CVaR.
func Differences(a, b []float64, seed uint64) []spec.Difference {
	var entrants []*entrant
	for _, outcomes := range [][]float64{a, b} {
		e := &entrant{}
		for _, outcome := range outcomes {
			e.periods = append(e.periods, span{rows: 1, outcome: outcome, whole: &outcome})
		}
		entrants = append(entrants, e)
	}
	return differences(entrants, basis{confidence: 0.95, rowsPerYear: 252}, seed)
}
