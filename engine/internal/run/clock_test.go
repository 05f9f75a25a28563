// These tests run on a clock that moves only when they sleep, so the machine's speed has no part in them.

package run_test

import (
	"context"
	"math"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
	"github.com/cvarbo/cvarbo/engine/internal/run"
	"github.com/cvarbo/cvarbo/engine/spec"
)

const (
	tenSeconds = "search: {time_limit: 10}\n"
	pair       = "assets: [{name: A, price: 100, mean: 110, sd: 20}, {name: B, price: 30, mean: 31.5, sd: 3}]\n"
)

func TestASearchWithNoTimeGivesTheNearestAllowedWeights(t *testing.T) {
	rows := et.Correlated(1, 200, 4)
	for lines, want := range map[string][]float64{
		et.Invested + "holdings: {A: 0.4, B: 0.6}\n":              {0.4, 0.6, 0, 0},
		"constraints: {fully_invested: true, max_weight: 0.25}\n": {0.25, 0.25, 0.25, 0.25},
	} {
		synctest.Test(t, func(t *testing.T) {
			r := et.Must(run.OptimizeLate(t.Context(), et.OnReturns(rows, tenSeconds+lines), time.Minute))
			for asset, weight := range r.Weights.Values() {
				et.Near(t, lines+"a weight", weight, want[asset], 1e-9)
			}
			et.Near(t, "the CVaR", r.CVaR, et.CVaR(et.Outcomes(rows, want), 0.05), 1e-9)
			et.Warns(t, r.Warnings, "stopped at its time limit")
			et.Warns(t, r.Warnings, "no forecast")
			if r.Stop != "time_limit" || r.Forecast != nil {
				t.Errorf("it stopped with %q and the forecast %v", r.Stop, r.Forecast)
			}
		})
	}
}

func TestASearchWithNoTimeRaisesEqualWeightsToTheFloor(t *testing.T) {
	const assets = "assets: [{name: A, price: 1, mean: 1.09, sd: 1}, {name: B, price: 1, mean: 1.03, sd: 1}, {name: C, price: 1, mean: 1, sd: 1}]\n"
	synctest.Test(t, func(t *testing.T) {
		r := et.Must(run.OptimizeLate(t.Context(), et.Load(assets+et.Invested+tenSeconds+"min_return: 0.065"), time.Minute))
		for asset, want := range []float64{4.0 / 6, 1.0 / 6, 1.0 / 6} { // halfway to A alone
			et.Near(t, "a weight", r.Weights.Values()[asset], want, 1e-9)
		}
	})
}

// A frontier's hint meets its floor, which may take too long to reach from equal weights.
func TestASearchWithNoTimeKeepsAHintThatMeetsTheFloor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		problem := et.Load(pair + et.Invested + tenSeconds + "min_return: 0.08")
		r := et.Must(run.OptimizeLate(t.Context(), problem, time.Minute, []float64{0.7, 0.3}))
		et.Near(t, "the weight of A", r.Weights.Get("A"), 0.7, 1e-9)
	})
}

func TestALongerLimitLeavesLongerToFindAnyPortfolio(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		et.Near(t, "after a minute", run.FallbackLimit(t.Context(), time.Minute).Seconds(), 9, 1)
		interrupted, cancel := context.WithCancel(t.Context())
		cancel()
		et.Near(t, "after a signal", run.FallbackLimit(interrupted, time.Minute).Seconds(), 0.3, 0)
	})
}

func TestEasyWeightsThatBreakACapAreNoAnswer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rows := et.Correlated(1, 200, 4)
		problem := et.OnReturns(rows, et.Invested+tenSeconds)
		problem.MaxCVaR = new(0.99 * et.CVaR(et.Outcomes(rows, []float64{0.25, 0.25, 0.25, 0.25}), 0.05))
		_, err := run.OptimizeLate(t.Context(), problem, time.Minute)
		et.Fails(t, err, spec.Infeasible, "10 seconds")
	})
}

func TestLateFiguresComeFromFewerScenariosAndSaySo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := et.Must(run.OptimizeLate(t.Context(), et.Load(pair+et.Invested+tenSeconds), time.Minute))
		et.Warns(t, r.Warnings, "the figures come from 2048 scenarios")
		x := r.Weights.Values()
		truth := et.NormalCVaR(r.Confidence)*math.Hypot(0.2*x[0], 0.1*x[1]) - 0.1*x[0] - 0.05*x[1]
		et.Near(t, "the CVaR", r.CVaR, truth, 4*r.CVaRStdErr)
	})
}

func TestLateFiguresInClosedFormAreWhole(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		problem := et.OnReturns(et.Correlated(1, 200, 40), et.Invested+tenSeconds)
		problem.Market.Fit = "normal"
		r := et.Must(run.OptimizeLate(t.Context(), problem, time.Minute))
		if r.Sampling != "closed_form" || strings.Contains(strings.Join(r.Warnings, " "), "error bars") {
			t.Errorf("got %s, with %q", r.Sampling, r.Warnings)
		}
	})
}

func TestALimitThatIsNotReachedChangesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		free := et.Optimize(et.Load(pair + et.Invested))
		limited := et.Optimize(et.Load(pair + et.Invested + tenSeconds))
		if diff := cmp.Diff(free, limited, cmpopts.IgnoreUnexported(spec.Result{})); diff != "" {
			t.Error(diff)
		}
	})
}

func TestSamplesGrowOnlyAsFarAsTheTimeAllows(t *testing.T) {
	const last, wanted = 1000, 1_000_000
	for left, want := range map[time.Duration]int{
		-time.Second:       last,
		2 * time.Second:    last,
		10 * time.Second:   7000,
		100 * time.Second:  32_000,
		2000 * time.Second: wanted,
	} {
		if got := run.AffordableSamples(last, wanted, time.Second, left); got != want {
			t.Errorf("with %v left: got %d, want %d", left, got, want)
		}
	}
}
