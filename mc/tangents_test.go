package mc

import (
	"slices"
	"testing"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

func TestATangentTouchesTheTailAndLiesAboveIt(t *testing.T) {
	const tail = 0.1
	m := must(NewModel(t.Context(), standard(3, 0.3), bookOf(3, "z", "x * y - 0.2 * x^2", "min(total, 1)")))
	set := m.Scenarios(Options{Samples: 2000, Stream: 2})
	x := []float64{0.5, 0.2, 0.3}
	plane := must(must(set.Tangents(t.Context(), false))(x, []float64{tail}))[0]
	above := func(x []float64) float64 {
		return dense.Dot(plane, append(slices.Clone(x), 1)) + must(set.Risks(t.Context(), tail, x))[0].CVaR
	}
	near(t, "the gap where it touches", above(x), 0, 1e-6)
	for _, other := range [][]float64{{0.51, 0.2, 0.3}, {0.49, 0.2, 0.3}, {0.5, 0.21, 0.29}, {0, 1, 0}} {
		if gap := above(other); gap < -1e-6 {
			t.Errorf("at %v the plane is %v under the tail's mean", other, -gap)
		}
	}
}

func TestLinearisedOutcomesFollowTheWeights(t *testing.T) {
	m := must(NewModel(t.Context(), standard(2, 0), bookOf(2, "z", "max(x * y, -0.3)", "")))
	set := m.Scenarios(Options{Samples: 100, Stream: 2})
	l := must(set.Linearised(t.Context()))
	for _, x := range [][]float64{{0.5, 0.5}, {0.2, 0.5}, {0.5, 0.5}, {0.1, 0.9}} {
		want, _, err := set.Outcomes(t.Context(), x)
		if err != nil {
			t.Fatal(err)
		}
		rows := must(l.Matrix(x))
		for s, got := range must(l.Outcomes(x)) {
			near(t, "an outcome", got, want[s], 1e-6)
			near(t, "a linearised outcome", dense.Dot(rows.Row(s), append(slices.Clone(x), 1)), want[s], 1e-6)
		}
	}
}
