// What the drawdown measures share. Each is a measure of the losses from the latest peak, found in one pass.

package risk

// underwater returns the sample of how far the running sum of the outcomes is below its peak, which starts at 0.
// No outcome in it is positive.
func underwater(s Sample) Sample {
	depths := make([]float64, len(s.Outcomes))
	depth := 0.0
	for period, outcome := range s.Outcomes {
		depth = min(depth+outcome, 0)
		depths[period] = depth
	}
	return Sample{Outcomes: depths, Mass: s.Mass}
}

// Drawdowns returns how far the running sum of some outcomes is below its peak after each.
func Drawdowns(outcomes []float64) []float64 {
	return mapped(underwater(Sample{Outcomes: outcomes}).Outcomes, func(depth float64) float64 { return 0 - depth })
}

// throughDrawdowns turns slopes by each period's depth into slopes by each period's outcome. An outcome is part of
// every depth from its own period until the next peak.
func throughDrawdowns(depths Sample, byDepth []float64) []float64 {
	slopes := make([]float64, len(byDepth))
	later := 0.0
	for period := len(slopes) - 1; period >= 0; period-- {
		later += byDepth[period]
		if depths.Outcomes[period] == 0 {
			later = 0
		}
		slopes[period] = later
	}
	return slopes
}
