package engine_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
	"github.com/cvarbo/cvarbo/engine/spec"
)

func wideSD(asset int) float64 { return 0.1 + 0.005*float64(asset) }

// wideBook has so many stocks, whose means and spreads rise together, and then further lines.
func wideBook(assets int, lines string) *spec.Problem {
	var source strings.Builder
	source.WriteString("assets:\n")
	for i := range assets {
		fmt.Fprintf(&source, "  - {name: %s, price: 2, mean: %v, sd: %v}\n", et.Name(i), 2+0.004*float64(i), 2*wideSD(i))
	}
	return et.Load(source.String() + lines)
}

// With equal means and no correlation, each weight is in proportion to 1/variance.
func TestAWideNormalBookHasTheTextbookOptimum(t *testing.T) {
	const assets = 40
	r := et.Optimize(wideBook(assets, "payoff: (z - mean) / price\nconfidence: 0.999\n"+et.Invested))
	total := 0.0
	for i := range assets {
		total += 1 / wideSD(i) / wideSD(i)
	}
	for i, w := range r.Weights {
		et.Near(t, w.Name, w.Value, 1/wideSD(i)/wideSD(i)/total, 1e-8)
	}
	truth := et.NormalCVaR(0.999) / math.Sqrt(total)
	et.Near(t, "the CVaR", r.CVaR, truth, 1e-10)
	et.Near(t, "the bound", r.Proof.Bound, truth, 1e-9)
	if r.Sampling != "closed_form" || r.Stop != "optimal" || r.Samples != 0 || r.CVaRStdErr != 0 || len(r.Warnings) > 0 {
		t.Errorf("got %+v", r)
	}
}

func TestTheClosedFormAgreesWithSimulation(t *testing.T) {
	const market = "market: {distribution: student_t, dof: 6, correlation: 0.3}\n"
	for name, lines := range map[string]string{
		"floor":     et.Invested + "min_return: 0.04\n",
		"ratio":     et.Invested + "objective: max_ratio\n",
		"benchmark": et.Invested + "benchmark: {A: 0.5, Z: 0.5}\nmin_return: 0.01\n",
		"spreads":   et.Invested + "payoff: z / price - 1 - 0.5 * return_of(\"D\")\n",
		"caps":      "objective: max_return\nmax_cvar: 0.25\nconstraints: {fully_invested: true, cvar: [{confidence: 0.98, max: 0.28}]}\n",
		"costs":     "holdings: {B: 1}\ntrading_cost: 0.01 * abs(trade)\nconstraints: {fully_invested: true, max_turnover: 1}\n",
	} {
		t.Run(name, func(t *testing.T) {
			r := et.Optimize(wideBook(33, market+lines))
			if r.Sampling != "closed_form" || r.Stop != "optimal" || len(r.Warnings) > 0 {
				t.Fatalf("got %+v", r)
			}
			value := map[string]float64{"caps": r.ExpectedReturn, "ratio": r.ExpectedReturn / r.CVaR}[name]
			if value == 0 {
				value = r.CVaR
			}
			et.Near(t, "the proof's value", r.Proof.Value, value, 1e-9)

			var x []float64
			for _, w := range r.Weights {
				x = append(x, w.Value)
			}
			simulated := et.Evaluate(wideBook(33, market+lines+"search: {samples: 300000}"), x...)
			noise := 4 * simulated.CVaRStdErr
			et.Between(t, "the simulation's noise", noise, 1e-9, 0.05*math.Abs(r.CVaR))
			et.Near(t, "the CVaR", r.CVaR, simulated.CVaR, noise)
			et.Near(t, "the VaR", r.VaR, simulated.VaR, noise)
			for i, part := range simulated.Contributions {
				et.Near(t, part.Name, r.Contributions[i].CVaR, part.CVaR, 2*noise+0.06*math.Abs(part.CVaR))
			}
		})
	}
}

func TestWhatHasNoClosedFormIsSimulated(t *testing.T) {
	for _, lines := range []string{
		"market: {distribution: lognormal}",
		"payoff: max(z / price - 1, 0)",
		"payoff: 'z > price ? 1 : 0'",
		"payoff: z * return_of(\"A\")",
		"position: x * y - x * x",
		"expected_return: 0.01",
		"constraints: {max_assets: 5}",
		"search: {sampling: plain}",
		"search: {samples: 5000}",
		"search: {method: local}",
		"minimize: mad",
	} {
		if et.Bind(wideBook(33, lines)).ClosedForm != nil {
			t.Errorf("%s has a closed form", lines)
		}
	}
	if et.Bind(wideBook(32, "")).ClosedForm != nil {
		t.Error("a small book has a closed form")
	}
}
