package mc

import (
	"math"
	"testing"

	"github.com/cvarbo/cvarbo/payoffs"
)

// pathOutcomes simulates one formula of a market's prices and paths.
func pathOutcomes(t *testing.T, market Market, f *payoffs.Formula, samples int) (mean, sd float64) {
	sim := must(newSimulation(&market, []*payoffs.Formula{f}))
	m := &Model{market: market, simulation: sim, formulas: []*payoffs.Formula{f}, firstView: 1, positions: []position{{}}, pools: &pools{}}
	outcomes, mass, err := m.Scenarios(Options{Samples: samples, Stream: 5}).Outcomes(t.Context(), []float64{1})
	if err != nil {
		t.Fatal(err)
	}
	for s, v := range outcomes {
		mean += mass[s] * v
	}
	return mean, math.Sqrt(varianceAbout(mean, outcomes, mass))
}

func TestPathsAreRandomWalks(t *testing.T) {
	const samples = 1 << 16
	for _, steps := range []int{1, 2, 7, 20} {
		n := float64(steps)
		market := standard(2, 0.6)
		market.Steps = steps
		market.Paths = []Path{{0, Highest, 0}, {0, Lowest, 0}, {0, Average, 0}, {1, Average, 0}}
		highest := 0.0 // by Spitzer's identity, for the steps after the first
		for k := 1.0; k < n; k++ {
			highest += 1 / math.Sqrt(2*math.Pi*k*n)
		}
		mean, _ := pathOutcomes(t, market, payoffs.Input(2), samples)
		near(t, "the highest", mean, highest, 0.015)
		mean, _ = pathOutcomes(t, market, payoffs.Input(3), samples)
		near(t, "the lowest", mean, -highest, 0.015)
		variance := (n + 1) * (2*n + 1) / (6 * n * n) // of one path's average
		_, sd := pathOutcomes(t, market, payoffs.Input(4).Plus(-1, payoffs.Input(5)), samples)
		near(t, "the sd of a difference of averages", sd, math.Sqrt(2*(1-0.6)*variance), 0.01)
	}
}

func TestALongLognormalAverageKeepsItsDigits(t *testing.T) {
	const steps, growth = 4000, 1.0001
	market := Market{Distribution: Lognormal, Mean: []float64{growth}, SD: []float64{1e-9}, Steps: steps, Paths: []Path{{0, Average, 1}}}
	want := market.Paths[0].Along(steps, func(step int) float64 { return math.Pow(growth, float64(step)/steps) })
	mean, _ := pathOutcomes(t, market, payoffs.Input(1), blockSize)
	near(t, "the average", mean, want, 1e-6)
}
