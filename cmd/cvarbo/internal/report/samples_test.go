package report

import (
	"strings"
	"testing"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/study"
	"github.com/cvarbo/cvarbo/engine"
)

// Names that some medium would obey.
const (
	scriptName  = "<script>alert(1)</script>"
	formulaName = "=1+1"
	escapeName  = "\x1b[31mred\u009b\u202e"
)

// sampleResult is a short search with a band, whose figures are easy to check by eye.
func sampleResult() *engine.Result {
	return &engine.Result{
		Schema: 1, Method: "2s-acw-ei", Seed: 7, Stop: "budget", Confidence: 0.95, MinReturn: new(0.1), BandTop: new(0.11),
		Weights:        engine.Weights{{Name: scriptName, Value: 0.3}, {Name: formulaName, Value: 0.9}, {Name: escapeName, Value: -0.2}, {Name: "UNHELD"}},
		ExpectedReturn: 0.105, VaR: 0.2, CVaR: 0.25, CVaRStdErr: 0.0012, Sampling: "plain", Samples: 100_000,
		Contributions: []engine.Contribution{
			{Name: scriptName, Return: 0.03, CVaR: 0.1}, {Name: formulaName, Return: 0.085, CVaR: 0.2}, {Name: escapeName, Return: -0.01, CVaR: -0.05}, {Name: "UNHELD"},
		},
		Evaluations: engine.Evaluations{CVaR: 3, Return: 4},
		Optimum:     &engine.Optimum{CVaR: 0.2, ExpectedReturn: 0.1, Gap: 0.05},
		Warnings:    []string{"beware of " + scriptName},
		Trace: []engine.Step{
			{Weights: []float64{1, 0, 0, 0}, Return: new(0.05), CVaR: new(0.1)},
			{Weights: []float64{0, 1, 0, 0}, Return: new(0.12), CVaR: new(0.5), Feasible: true, Best: new(0.5)},
			{Weights: []float64{0, 0, 1, 0}, Return: new(0.02), Best: new(0.5)},
			{Weights: []float64{0.3, 0.9, -0.2, 0}, Return: new(0.105), CVaR: new(0.24), CVaRStdErr: 0.01, Feasible: true, Best: new(0.24)},
		},
		Detail: &engine.Detail{
			Edges: []float64{-0.5, -0.2, 0.1, 0.4, 0.5}, Mass: []float64{0.05, 0.4, 0.5, 0.04},
			Shapes: []engine.Shape{{Name: scriptName, Prices: []float64{1, 2, 3}, Payoffs: []float64{0, 0, 1}}},
		},
	}
}

func sampleFrontier() []*engine.Result {
	low, high := sampleResult(), sampleResult()
	high.ExpectedReturn, high.CVaR = 0.2, 0.6
	high.Weights[0].Value, high.Weights[1].Value, high.Weights[2].Value = 0, 1, 0
	return []*engine.Result{low, high}
}

func sampleStudy() *study.Study {
	curve := []study.CurvePoint{{Evaluations: 1, Runs: 1, Best: study.Spread{Mean: 0.5, Median: 0.5}}, {Evaluations: 2, Runs: 1, Best: study.Spread{Mean: 0.25, SD: 0.125, Median: 0.3}}}
	trials := []study.Trial{{Seed: 3, Feasible: true, Trace: []engine.Step{
		{Weights: []float64{0.25, 0.4}, Return: new(0.1), CVaR: new(-0.65)}, {Weights: []float64{0.7, 0.9}, Return: new(-1.0)},
	}}}
	return &study.Study{Schema: 1, Repeats: 1, Rows: []study.Row{
		{Problem: "toy", Method: "cw-ei", Toy: true, Feasible: 1, Trials: trials, Curve: curve},
		{Problem: "toy", Method: "2s-acw-ei", Toy: true, Trials: trials},
		{Problem: formulaName + scriptName + escapeName, Method: "trust-region", Feasible: 1, Trials: trials, Curve: curve, Optimum: new(0.2),
			CVaR: study.Spread{Mean: 0.25, SD: 0.125}, Published: &study.Figures{CVaR: 0.317, Return: 5.335}},
	}}
}

func sampleInputs() Inputs {
	return Inputs{Version: "v1.2.3", Args: []string{"optimize", "my book.yaml", "--weights", scriptName}, Problems: []Source{{
		Name: scriptName, Text: "# </pre>" + scriptName + escapeName + "\r\nconfidence: 0.95\r\n",
		Problem: &engine.Problem{
			Assets: []engine.Asset{
				{Name: scriptName, Values: map[string]float64{"price": 145.4912345}, Labels: map[string]string{scriptName: `" onclick="x`}},
				{Name: formulaName, Underlying: scriptName},
			},
			Market: engine.Market{Prices: &engine.Table{Names: []string{"A"}, Rows: make([][]float64, 1500)}},
		},
	}}}
}

func wantAll(t *testing.T, got string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(got, want) {
			t.Errorf("no %q in:\n%.3000s", want, got)
		}
	}
}

func wantNone(t *testing.T, got string, unwanted ...string) {
	t.Helper()
	for _, s := range unwanted {
		if i := strings.Index(got, s); i >= 0 {
			t.Errorf("found %q at: %.200q", s, got[max(0, i-80):])
		}
	}
}

func wantNoControls(t *testing.T, got string) {
	t.Helper()
	wantNone(t, got, "\x1b", "\u009b", "\u202e", "\r")
}
