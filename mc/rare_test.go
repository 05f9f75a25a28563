package mc

import (
	"slices"
	"testing"

	"github.com/cvarbo/cvarbo/payoffs"
)

func TestAnOverlookedLossIsNoticed(t *testing.T) {
	const tail = 1e-3
	x := []float64{1}
	smooth := must(NewModel(t.Context(), standard(1, 0), bookOf(1, "z", "", "")))
	o := Options{Samples: 1 << 15, Stream: 1}
	o.Proposal = must(smooth.Fit(t.Context(), tail, x, o))
	// The second payoff also loses in a narrow range, where the proposal seldom goes.
	for payoff, want := range map[string]bool{"z": false, "z - 50 * (abs(z - 1) < 2e-4)": true} {
		set := must(NewModel(t.Context(), standard(1, 0), bookOf(1, payoff, "", ""))).Scenarios(o)
		reported := must(smooth.Scenarios(o).Risks(t.Context(), tail, x))[0]
		if got := must(set.Overlooked(t.Context(), tail, x, reported, 2)); got != want {
			t.Errorf("%s: got %v", payoff, got)
		}
	}
	set := smooth.Scenarios(Options{Samples: o.Samples, Proposal: unfitted()}) // it misses nothing, though its weights are large
	if must(set.Overlooked(t.Context(), 0.05, x, must(set.Risks(t.Context(), 0.05, x))[0], 2)) {
		t.Error("a sound estimate was doubted")
	}
}

func TestNegativeReachesTheFarTail(t *testing.T) {
	m := must(NewModel(t.Context(), standard(1, 0), bookOf(1, "z", "", "")))
	of := func(source string) *payoffs.Formula {
		return formula(source, map[string]*payoffs.Formula{"z": payoffs.Input(0)})
	}
	chances := must(m.Negative(t.Context(), []*payoffs.Formula{of("z + 5.5"), of("z > 0 ? -1e-8 : 1")}))
	near(t, "the chance of 5.5 sd", chances[0], normalAbove(5.5), normalAbove(5.5)/2)
	near(t, "the chance that rounding is negative", chances[1], 0, 0)
}

func TestScenariosTiedAtVaRShareIt(t *testing.T) {
	// The first two rows lose 0.3 but for rounding, each through another asset.
	market := Market{Scenarios: [][]float64{{-0.1 - 0.2 - 1e-16, 0, 1, 1}, {0, -0.3, 1, 1}}}
	m := must(NewModel(t.Context(), market, bookOf(2, "z", "", "")))
	_, parts, err := m.Scenarios(Options{}).Attribute(t.Context(), 0.25, []float64{1, 1})
	if err != nil {
		t.Fatal(err)
	}
	near(t, "the first part", parts[0], 0.15, 1e-12)
	near(t, "the second part", parts[1], 0.15, 1e-12)
}

func TestPilotsGrowWithinTheirLimits(t *testing.T) {
	for _, c := range []struct{ drivers, samples, want int }{
		{2, 1e4, 4096}, {100, 1e4, 19_200}, {2, 1 << 20, 1 << 14}, {2, 1e9, 1 << 16}, {1024, 1e4, 1 << 14},
	} {
		if got := (&simulation{drivers: c.drivers}).pilotSize(c.samples); got != c.want {
			t.Errorf("%d drivers and %d samples: got %d, want %d", c.drivers, c.samples, got, c.want)
		}
	}
}

func TestMomentsTakeBoundedWork(t *testing.T) {
	for _, c := range []struct{ drivers, views, want int }{{1, 0, 1 << 23}, {32, 1, 1 << 20}, {5000, 0, 1 << 18}} {
		m := &Model{simulation: &simulation{drivers: c.drivers}, market: Market{Views: make([]View, c.views)}}
		if got := m.momentSet().Len(); got != c.want {
			t.Errorf("%d drivers and %d views: got %d scenarios, want %d", c.drivers, c.views, got, c.want)
		}
	}
}

func TestAHistoryAnswersForEachPortfolioInTurn(t *testing.T) {
	market := Market{Scenarios: [][]float64{{1, -2}, {7, 8}}}
	set := must(NewModel(t.Context(), market, bookOf(2, "z", "", ""))).Scenarios(Options{})
	for _, x := range [][]float64{{1, 2}, {1, 2}, {1, 2}, {1, 3}, {1, 2}} {
		outcomes, _, err := set.Outcomes(t.Context(), x)
		if want := []float64{x[0] + 7*x[1], -2*x[0] + 8*x[1]}; err != nil || !slices.Equal(outcomes, want) {
			t.Errorf("%v: got %v, %v", x, outcomes, err)
		}
		clear(outcomes) // they are the caller's
	}
}

func TestATallHistoryKeepsMorePayoffs(t *testing.T) {
	if !keepsPayoffs(1e6, 20) || keepsPayoffs(1e6, 40) || keepsPayoffs(40_000, 500) {
		t.Error("a million rows of 20 are kept, and neither a wider history nor a shorter one of that size")
	}
}

func TestOnlyASmallHistoryKeepsItsPayoffs(t *testing.T) {
	prices := slices.Repeat([]float64{1, 2}, 1<<14)
	for assets, kept := range map[int]bool{2: true, 129: false} {
		market := Market{Scenarios: slices.Repeat([][]float64{prices}, assets)}
		m := must(NewModel(t.Context(), market, bookOf(assets, "z", "", "")))
		if got := m.history.columns != nil; got != kept {
			t.Errorf("%d assets: kept is %v", assets, got)
		}
		near(t, "CVaR", estimate(t, m, 0.25, Options{}, false).CVaR, -1, 1e-9)
	}
}
