package mc

import (
	"errors"
	"testing"
)

func TestEachShowsTheScenariosOfOutcomes(t *testing.T) {
	x := []float64{0.5, 0, -2}
	for name, market := range map[string]Market{
		"simulated": standard(3, 0.3),
		"listed":    {Scenarios: [][]float64{{1, -2, 4}, {7, 7, 8}, {3, 5, -1}}, Probability: []float64{0.2, 0.3, 0.5}},
	} {
		set := must(NewModel(t.Context(), market, bookOf(3, "z", "", ""))).Scenarios(Options{Samples: 1300, Workers: 2})
		outcomes, mass, err := set.Outcomes(t.Context(), x)
		first, _, failure := set.Outcomes(t.Context(), []float64{0.5, 0, 0})
		if err != nil || failure != nil {
			t.Fatal(err, failure)
		}
		row := 0
		err = set.Each(t.Context(), x, func(probability, outcome float64, positions []float64) error {
			near(t, name+" probability", probability, mass[row], 0)
			near(t, name+" outcome", outcome, outcomes[row], 0)
			near(t, name+" position", positions[0], first[row], 0)
			near(t, name+" sum", positions[0]+positions[1]+positions[2], outcome, 1e-5)
			row++
			return nil
		})
		if err != nil || row != set.Len() {
			t.Errorf("%s: %d of %d scenarios, and %v", name, row, set.Len(), err)
		}
		stop := errors.New("stop")
		if err := set.Each(t.Context(), x, func(float64, float64, []float64) error { return stop }); !errors.Is(err, stop) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
