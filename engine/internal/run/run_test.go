package run_test

import (
	"slices"
	"testing"

	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
	"github.com/cvarbo/cvarbo/engine/internal/run"
	"github.com/cvarbo/cvarbo/engine/spec"
)

func TestAFrontierRunsEvenlyFromTheLeastRiskToTheBestAsset(t *testing.T) {
	rows := et.Correlated(1, 100, 3)
	mean := func(x []float64) float64 { return et.Mean(et.Outcomes(rows, x)) }
	points := et.Must(run.Frontier(t.Context(), et.OnReturns(rows, et.Invested+"forecast: false"), 4, spec.Options{}))
	lowest := points[0].ExpectedReturn
	highest := -et.LeastOnGrid(1, func(x []float64) float64 { return -mean(x) })
	for i, r := range points {
		floor := lowest + (highest-lowest)*float64(i)/3
		et.Near(t, "the return", mean(r.Weights.Values()), floor, 1e-10)
		least := et.LeastOnGrid(20, func(x []float64) float64 {
			if i > 0 && mean(x) < floor-1e-12 {
				return 1
			}
			return et.CVaR(et.Outcomes(rows, x), 0.05)
		})
		et.Between(t, "the CVaR", r.CVaR, 0, least+1e-10)
	}
}

// Limits that the whole history just meets are out of reach on most parts of it. A user would then take the nearest weights,
// so the forecast does.
func TestAForecastSurvivesLimitsThatItsFoldsCannotMeet(t *testing.T) {
	rows := et.Independent(1, 300, 8)
	free := et.Optimize(et.OnReturns(rows, et.Invested))

	capped := et.OnReturns(rows, et.Invested)
	capped.MaxCVaR = new(free.CVaR * 1.0001)
	et.Near(t, "the forecast under the least cap", et.Optimize(capped).Forecast.CVaR, free.Forecast.CVaR, 0.15*free.Forecast.CVaR)

	floored := et.OnReturns(rows, et.Invested)
	floored.MinReturn = et.Must(run.Check(t.Context(), floored, spec.Options{})).HighestReturn
	alone := et.NormalCVaR(0.95) * et.SD
	et.Near(t, "the forecast under the highest floor", et.Optimize(floored).Forecast.CVaR, alone, 0.2*alone)
}

func TestGivenWeightsMayBeTypedToAFewPlaces(t *testing.T) {
	p := et.OnReturns(et.Independent(1, 200, 3), et.Invested)
	for third, misses := range map[float64]bool{0.3333333: false, 0.333: true} {
		r := et.Evaluate(p, slices.Repeat([]float64{third}, 3)...)
		if et.Mentions(r.Warnings, "these weights miss") != misses {
			t.Errorf("%v: got %q", third, r.Warnings)
		}
	}
}

func TestASearchIsMeasuredAgainstTheExactOptimum(t *testing.T) {
	rows := et.Correlated(1, 100, 3)
	exact := et.Optimize(et.OnReturns(rows, et.Invested))
	r := et.Must(run.Optimize(t.Context(), et.OnReturns(rows, et.Invested+"search: {method: trust-region, iterations: 2}"), spec.Options{}))
	et.Near(t, "the gap", r.Optimum.Gap, et.CVaR(et.Outcomes(rows, r.Weights.Values()), 0.05)-exact.CVaR, 1e-12)
}
