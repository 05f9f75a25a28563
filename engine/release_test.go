package engine_test

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/engine"
)

// These folders hold files that each release wrote, on the avx2 kernels.
const (
	firstRelease  = "testdata/a673b05/"
	secondRelease = "testdata/8697cc1/"
)

// released reads a stored result, and checks that none of it is lost in reading.
func released[T engine.Result | engine.BacktestResult](t *testing.T, path string) *T {
	t.Helper()
	stored := must(os.ReadFile(path + ".json"))
	result := new(T)
	if err := json.Unmarshal(stored, result); err != nil {
		t.Fatal(err)
	}
	var compact bytes.Buffer
	if err := json.Compact(&compact, stored); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(compact.String(), string(must(json.Marshal(result)))); diff != "" {
		t.Error(diff)
	}
	return result
}

// agrees holds a result to a stored one. Simulated scenarios differ from the releases' by a few float32 roundings, which move
// a flat optimum by more than that. On those, or on another kernel set, a search takes another path, and so ends only nearby.
func agrees(t *testing.T, got, want *engine.Result) {
	t.Helper()
	tolerance, riskTolerance := 1e-8, 1e-8
	simulated := want.Sampling == "plain" || want.Sampling == "importance"
	switch {
	case want.Method != "exact" && (simulated || got.Backend != want.Backend):
		tolerance, riskTolerance = 0.02, 5e-4
	case simulated:
		tolerance, riskTolerance = 2e-5, 1e-6
	}
	for _, w := range want.Weights {
		near(t, w.Name, got.Weights.Get(w.Name), w.Value, tolerance)
	}
	near(t, "CVaR", got.CVaR, want.CVaR, riskTolerance*math.Abs(want.CVaR))
	returnTolerance := tolerance * math.Abs(want.ExpectedReturn)
	if got.ReturnStdErr == 0 { // the release may have simulated a mean that is now integrated
		returnTolerance += 3 * want.ReturnStdErr
	}
	near(t, "return", got.ExpectedReturn, want.ExpectedReturn, returnTolerance)
	if want.Forecast != nil {
		near(t, "forecast", got.Forecast.CVaR, want.Forecast.CVaR, riskTolerance)
	}
	if got.Method != want.Method || got.Stop != want.Stop || got.Sampling != want.Sampling || got.Samples != want.Samples {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestReleasedExamplesKeepTheirResults(t *testing.T) {
	for release, names := range map[string][]string{
		firstRelease: {"hedged", "history", "custom", "correlated", "stocks", "calls", "delta_gamma", "impact"},
		secondRelease: {
			"backtest", "history", "first", "hedged", "custom", "correlated", "stocks", "calls", "delta_gamma", "impact",
			"option_book", "paths", "rebalance",
		},
	} {
		if testing.Short() {
			names = names[:2]
		}
		for _, name := range names {
			t.Run(filepath.Base(release)+"/"+name, func(t *testing.T) {
				p := example(name)
				want := released[engine.Result](t, release+name)
				p.Search.Method = want.Method
				got := optimize(t, p)
				if want.Forecast != nil && p.Market.Horizon > 1 { // the release took overlapping windows, and not simulated paths
					near(t, "forecast", got.Forecast.CVaR, want.Forecast.CVaR, 0.05*want.Forecast.CVaR)
					want.Forecast = nil
				}
				agrees(t, got, want)
			})
		}
	}
}

func TestAReleasedLocalSearchKeepsItsResult(t *testing.T) {
	p := must(engine.Load(secondRelease + "stop_loss.yaml"))
	agrees(t, optimize(t, p), released[engine.Result](t, secondRelease+"stop_loss"))
}

func TestAReleasedBacktestKeepsItsResult(t *testing.T) {
	want := released[engine.BacktestResult](t, secondRelease+"backtest-run")
	got := must(engine.Backtest(t.Context(), example("backtest"), engine.Schedule{}, engine.Options{}))
	if len(got.Rebalances) != len(want.Rebalances) {
		t.Fatalf("there are %d rebalances, want %d", len(got.Rebalances), len(want.Rebalances))
	}
	for i, rebalance := range want.Rebalances {
		near(t, "CVaR", got.Rebalances[i].CVaR, rebalance.CVaR, 1e-8)
		near(t, "forecast", got.Rebalances[i].Forecast.CVaR, rebalance.Forecast.CVaR, 1e-8)
	}
	near(t, "total return", got.Realised.TotalReturn, want.Realised.TotalReturn, 1e-8)
	near(t, "Z2", got.ForecastTest.Z2, want.ForecastTest.Z2, 1e-6)
}

// gradientProblem is priced from outside, with gradients.
func gradientProblem() (*engine.Problem, engine.Evaluator) {
	p := must(load("assets: [A, B, C, D]\nconstraints: {fully_invested: true}\nsearch: {iterations: 12}"))
	var rows [][]float64
	for s := range 200 {
		row := make([]float64, len(p.Assets))
		for j := range row {
			row[j] = float64((s*s*(j+3)+s*(7*j+1))%41-20) * float64(j+4) / 4096
		}
		rows = append(rows, row)
	}
	return p, pricer{rows: rows, slope: truthful}
}

func TestReleasedCheckpointsResume(t *testing.T) {
	history := example("history")
	history.MinReturn = new(0.001)
	history.MaxCVaR = nil
	history.Search.Method = "2s-acw-ei"
	history.Search.Iterations = new(6)
	stopLoss := must(engine.Load(secondRelease + "stop_loss.yaml"))
	stopLoss.Search.Method = "trust-region"
	stopLoss.Search.Iterations = new(6)
	outside, gradients := gradientProblem()

	for _, c := range []struct {
		problem            *engine.Problem
		evaluator          engine.Evaluator
		checkpoint, result string
	}{
		// fees was written under auto, which would choose exact for a new run.
		{must(engine.Load(firstRelease + "fees.yaml")), nil, firstRelease + "fees", firstRelease + "fees"},
		{history, nil, firstRelease + "history", firstRelease + "history-2s-acw-ei"},
		{stopLoss, nil, secondRelease + "stop_loss", secondRelease + "stop_loss-trust-region"},
		{outside, gradients, secondRelease + "gradients", secondRelease + "gradients"},
	} {
		path := filepath.Join(t.TempDir(), "run")
		stored := must(os.ReadFile(c.checkpoint + ".checkpoint"))
		if err := os.WriteFile(path, stored, 0o644); err != nil {
			t.Fatal(err)
		}
		got, err := engine.Optimize(t.Context(), c.problem, engine.Options{Checkpoint: path, Evaluator: c.evaluator})
		if err != nil {
			t.Fatal(err)
		}
		want := released[engine.Result](t, c.result)
		agrees(t, got, want)
		sameKernels := got.Backend == want.Backend
		if sameKernels && !bytes.Equal(must(os.ReadFile(path)), stored) {
			t.Errorf("%s: the checkpoint changed", c.checkpoint)
		}
		if got.Evaluations.CVaR != want.Evaluations.CVaR && (sameKernels || want.Stop == "budget") {
			t.Errorf("%s: evaluations were repeated: %+v", c.checkpoint, got.Evaluations)
		}
	}
}
