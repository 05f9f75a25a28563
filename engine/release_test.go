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

// release holds files that the release a673b05 wrote, on the avx2 kernels.
const release = "testdata/a673b05/"

// released reads a stored result, and checks that none of it is lost in reading.
func released(t *testing.T, name string) *engine.Result {
	t.Helper()
	stored, r := must(os.ReadFile(release+name+".json")), &engine.Result{}
	var compact bytes.Buffer
	if err := json.Unmarshal(stored, r); err != nil || json.Compact(&compact, stored) != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(compact.String(), string(must(json.Marshal(r)))); diff != "" {
		t.Error(diff)
	}
	return r
}

// agrees holds a result to a stored one. A Bayesian search takes another path on another kernel set, and so ends only nearby.
func agrees(t *testing.T, got, want *engine.Result) {
	t.Helper()
	tolerance := 1e-8
	if got.Backend != want.Backend && want.Method != "exact" {
		tolerance = 0.02
	} else {
		for _, w := range want.Weights {
			near(t, w.Name, got.Weights.Get(w.Name), w.Value, tolerance)
		}
	}
	near(t, "CVaR", got.CVaR, want.CVaR, tolerance*math.Abs(want.CVaR))
	near(t, "return", got.ExpectedReturn, want.ExpectedReturn, tolerance*math.Abs(want.ExpectedReturn))
	if got.Method != want.Method || got.Stop != want.Stop || got.Sampling != want.Sampling || got.Samples != want.Samples {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestReleasedExamplesKeepTheirResults(t *testing.T) {
	names := []string{"hedged", "history", "custom", "correlated", "stocks", "calls", "delta_gamma", "impact"}
	if testing.Short() {
		names = names[:2]
	}
	for _, name := range names {
		t.Run(name, func(t *testing.T) {
			p, want := example(name), released(t, name)
			p.Search.Method = want.Method
			agrees(t, optimize(t, p), want)
		})
	}
}

func TestReleasedCheckpointsResume(t *testing.T) {
	history := example("history")
	history.MinReturn, history.MaxCVaR, history.Search.Method, history.Search.Iterations = new(0.001), nil, "2s-acw-ei", new(6)
	for _, c := range []struct {
		problem            *engine.Problem
		checkpoint, result string
	}{{must(engine.Load(release + "fees.yaml")), "fees", "fees"}, {history, "history", "history-2s-acw-ei"}} {
		path, stored := filepath.Join(t.TempDir(), "run"), must(os.ReadFile(release+c.checkpoint+".checkpoint"))
		if err := os.WriteFile(path, stored, 0o644); err != nil {
			t.Fatal(err)
		}
		got, err := engine.Optimize(t.Context(), c.problem, engine.Options{Checkpoint: path})
		if err != nil {
			t.Fatal(err)
		}
		want := released(t, c.result) // fees was written under auto, which now would choose exact
		if agrees(t, got, want); got.Evaluations.CVaR != want.Evaluations.CVaR || got.Backend == want.Backend && !bytes.Equal(must(os.ReadFile(path)), stored) {
			t.Errorf("%s: evaluations were repeated: %+v", c.checkpoint, got.Evaluations)
		}
	}
}
