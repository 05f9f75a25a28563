package mc

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/payoffs"
)

// binomial returns the probabilities of 0 to n successes. Tilting one such law exponentially gives another.
func binomial(n int, p float64) []float64 {
	probability := make([]float64, n+1)
	ways := 1.0
	for k := range probability {
		probability[k] = ways * math.Pow(p, float64(k)) * math.Pow(1-p, float64(n-k))
		ways *= float64(n-k) / float64(k+1)
	}
	return probability
}

func counting(n int, from, step float64) []float64 {
	values := make([]float64, n+1)
	for k := range values {
		values[k] = from + step*float64(k)
	}
	return values
}

func exactly(v float64) View { return View{Low: v, High: v} }

func TestPoolingTiltsABinomialIntoAnother(t *testing.T) {
	const n = 40
	counts := counting(n, 0, 1)
	for name, c := range map[string]struct {
		values [][]float64
		views  []View
		want   float64 // the chance of a success
	}{
		"near":                  {[][]float64{counts}, []View{exactly(24)}, 0.6},
		"far out":               {[][]float64{counts}, []View{exactly(39.9)}, 0.9975},
		"met already":           {[][]float64{counts}, []View{{Low: 10, High: 30}}, 0.5},
		"an inequality":         {[][]float64{counts}, []View{{Low: math.Inf(-1), High: 8}}, 0.2},
		"one that binds of two": {[][]float64{counts, counts}, []View{{Low: 22, High: 40}, {Low: 28, High: 40}}, 0.7},
		"said twice":            {[][]float64{counts, counts}, []View{exactly(12), exactly(12)}, 0.3},
		"narrow and large":      {[][]float64{counting(n, 1e6, 1)}, []View{exactly(1e6 + 24)}, 0.6},
	} {
		probability := binomial(n, 0.5)
		if _, _, err := pool(t.Context(), c.values, c.views, probability); err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		for k, want := range binomial(n, c.want) {
			near(t, name, probability[k], want, 1e-7)
		}
	}
}

func TestViewsInConflictAreNamed(t *testing.T) {
	counts := counting(10, 0, 1)
	views := []View{{Low: 7, High: 10}, {Low: 1, High: 9}, {Low: 0, High: 4}}
	_, _, err := pool(t.Context(), [][]float64{counts, counts, counts}, views, binomial(10, 0.5))
	got, _ := errors.AsType[*ViewError](err)
	if diff := cmp.Diff(&ViewError{Views: []int{0, 2}, Least: 0, Most: 10}, got); diff != "" {
		t.Error(diff)
	}
}

// viewed returns a model of one price, whose mean a view moves from 0 to half an sd. Its many payoffs keep its sample small.
func viewed(t *testing.T, distribution Distribution) *Model {
	market := standard(1, 0)
	market.Distribution, market.DOF = distribution, 4
	market.Views = []View{{Of: payoffs.Input(0), Low: 0.5, High: 0.5}}
	book := Book{Assets: slices.Repeat([]Asset{{Payoff: payoffs.Input(0)}}, 56)}
	return must(NewModel(t.Context(), market, book))
}

func TestAViewOnANormalMeanOnlyShiftsIt(t *testing.T) {
	m := viewed(t, Normal)
	r := estimate(t, m, 0.05, Options{Samples: 1 << 16, Stream: 1}, false)
	near(t, "CVaR", r.CVaR, normalCVaR(0.05)-0.5, 4*r.StdErr+0.01)
	near(t, "the share of scenarios that count", m.Scenarios(Options{Samples: 1000}).Effective()/1000, math.Exp(-0.125), 0.005)
}

func TestAViewUnderHeavyTailsIsMetByManyScenarios(t *testing.T) {
	m := viewed(t, StudentT)
	near(t, "the mean", m.Moments(0).Mean, 0.5, 1e-3)
	if m.ViewSupport() < 1e4 {
		t.Errorf("the view rests on %.0f scenarios", m.ViewSupport())
	}
}
