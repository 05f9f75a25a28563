package risk_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
)

// A scenario of a whole weight is that many equally likely ones.
func TestAWeightedTailIsThatOfASortOfRepeatedScenarios(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for range 300 {
		var s risk.Sample
		var repeated []float64
		for i := range 1 + random.IntN(300) {
			outcome, weight := float64(random.IntN(50)), random.IntN(4)
			if i == 0 {
				weight++
			}
			s.Outcomes = append(s.Outcomes, outcome)
			s.Mass = append(s.Mass, float64(weight))
			repeated = append(repeated, slices.Repeat([]float64{outcome}, weight)...)
		}
		for i := range s.Mass {
			s.Mass[i] /= float64(len(repeated))
		}
		tail := 0.001 + 0.4*random.Float64()
		worst := risk.WorstOf(s, tail)
		et.Near(t, "the CVaR", worst.CVaR, et.CVaR(repeated, tail), 1e-10)
		slices.Sort(repeated)
		et.Near(t, "the VaR", worst.VaR, -repeated[int(tail*float64(len(repeated)))], 0)
	}
}

// Any evenly spaced pilot with an even stride sees only the worst of these.
func TestAMisleadingPilotChangesNothing(t *testing.T) {
	s := risk.Sample{Mass: slices.Repeat([]float64{1.0 / 1024}, 1024)}
	for i := range 1024 {
		s.Outcomes = append(s.Outcomes, float64(i+i%2*2000))
	}
	et.Near(t, "the CVaR", risk.WorstOf(s, 0.25).CVaR, et.CVaR(s.Outcomes, 0.25), 1e-10)
}
