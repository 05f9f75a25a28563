package mc

import (
	"math"
	"testing"

	"github.com/cvarbo/cvarbo/payoffs"
)

func TestWeighSumsEachAssetsOwnOutcomes(t *testing.T) {
	book := Book{Assets: []Asset{{Underlying: 0, Payoff: payoffs.Input(0)}, {Underlying: 1, Payoff: payoffs.Input(1)}}}
	for name, market := range map[string]Market{
		"simulated": {Distribution: Normal, Mean: []float64{1, 2}, SD: []float64{1, 3}},
		"listed":    {Scenarios: [][]float64{{1, -2, 4}, {3, 5, -1}}},
	} {
		model, err := NewModel(t.Context(), market, book)
		if err != nil {
			t.Fatal(err)
		}
		set := model.Scenarios(Options{Samples: 5000, Workers: 2})
		coefficients := make([]float64, set.Len())
		for s := range coefficients {
			coefficients[s] = math.Sin(float64(s))
		}
		sums, err := set.Weigh(t.Context(), []float64{0.5, -2}, coefficients)
		if err != nil {
			t.Fatal(err)
		}
		for asset, alone := range [][]float64{{0.5, 0}, {0, -2}} {
			outcomes, _, err := set.Outcomes(t.Context(), alone)
			want := 0.0
			for s, outcome := range outcomes {
				want += coefficients[s] * outcome
			}
			if err != nil || math.Abs(sums[asset]-want) > 1e-9 {
				t.Errorf("%s: asset %d has %v, want %v (%v)", name, asset, sums[asset], want, err)
			}
		}
	}
}
