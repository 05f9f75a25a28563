package engine_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/fnv"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/engine"
)

// counted runs with closedForm and a checkpoint, and is interrupted after limit evaluations if that is positive.
func counted(t testing.TB, p *engine.Problem, path string, limit int) (r *engine.Result, calls int, err error) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r, err = engine.Optimize(ctx, p, engine.Options{Checkpoint: path, Workers: 1,
		Evaluator: engine.EvaluatorFunc(func(ctx context.Context, q engine.Query) (engine.Answer, error) {
			if calls++; calls == limit {
				cancel()
			}
			return closedForm(ctx, q)
		})})
	return r, calls, err
}

func TestResumingRepeatsNothing(t *testing.T) {
	for _, method := range []string{"trust-region", "2s-kb-acw-ei"} {
		p, path := threeNames(), filepath.Join(t.TempDir(), "run")
		p.MinReturn, p.Search.Method, p.Search.Batch = new(0.04), method, 4
		want, wantCalls, _ := counted(t, p, "", 0)

		// First a shorter run, in pieces, and then its extension.
		p.Search.Iterations = new(10)
		total := 0
		for {
			_, calls, err := counted(t, p, path, 7)
			if total += calls; err == nil {
				break
			}
			if fails(t, err, engine.Interrupted); t.Failed() {
				return
			}
		}
		p.Search.Iterations = new(20)
		got, calls, err := counted(t, p, path, 0)
		if err != nil || total+calls != wantCalls {
			t.Fatalf("%s: %d evaluations, want %d; %v", method, total+calls, wantCalls, err)
		}
		if diff := cmp.Diff(string(must(json.Marshal(want))), string(must(json.Marshal(got)))); diff != "" {
			t.Error(diff)
		}
	}
}

func TestBadCheckpointsAreRefusedUntouched(t *testing.T) {
	path := filepath.Join(t.TempDir(), "run")
	counted(t, threeNames(), path, 12)
	sound := must(os.ReadFile(path))
	other := threeNames()
	other.Search.Seed = new(uint64(2))
	for _, c := range []struct {
		problem *engine.Problem
		content []byte
		cause   string
	}{
		{other, sound, "different problem"},
		{threeNames(), sound[:len(sound)/2], "damaged"},
		{threeNames(), bytes.Replace(sound, []byte(`"value":0.`), []byte(`"value":1.`), 1), "checksum"},
		{threeNames(), bytes.Replace(sound, []byte(`"version":1`), []byte(`"version":2`), 1), "newer"},
		{threeNames(), nil, "not a checkpoint"},
	} {
		if err := os.WriteFile(path, c.content, 0o644); err != nil {
			t.Fatal(err)
		}
		_, calls, err := counted(t, c.problem, path, 0)
		if fails(t, err, engine.BadInput, path, c.cause); calls > 0 || !bytes.Equal(must(os.ReadFile(path)), c.content) {
			t.Errorf("%s: the run went ahead", c.cause)
		}
	}
	_, _, err := counted(t, threeNames(), filepath.Join(path, "under a file"), 0)
	fails(t, err, engine.Output, "cannot write")
}

// The file is in format version 1 and must open in every release. It holds two
// points that no search proposes, the second of them the optimum.
func TestVersion1CheckpointOpens(t *testing.T) {
	path := filepath.Join(t.TempDir(), "run")
	if err := os.WriteFile(path, must(os.ReadFile("testdata/checkpoint-v1.json")), 0o644); err != nil {
		t.Fatal(err)
	}
	p := threeNames()
	p.Search.Iterations = new(0)
	r, _, err := counted(t, p, path, 0)
	if err != nil {
		t.Fatal(err)
	}
	near(t, "CVaR", r.CVaR, leastClosedForm, 1e-12)
	if warns(t, r.Warnings, "all its values are used"); r.Evaluations.CVaR != 10 {
		t.Errorf("got %+v", r.Evaluations)
	}
}

func FuzzCheckpoint(f *testing.F) {
	stored := must(os.ReadFile("testdata/checkpoint-v1.json"))
	var file struct{ Body json.RawMessage }
	if err := json.Unmarshal(stored, &file); err != nil {
		f.Fatal(err)
	}
	f.Add(stored, false)
	f.Add([]byte(file.Body), true)
	f.Fuzz(func(t *testing.T, content []byte, sign bool) {
		if sign { // so that mutations get past the checksum
			hash := fnv.New128a()
			hash.Write(content)
			content = fmt.Appendf(nil, `{"format":"cvarbo-checkpoint","version":1,"checksum":"%x","body":%s}`, hash.Sum(nil), content)
		}
		p, path := threeNames(), filepath.Join(t.TempDir(), "run")
		if err := os.WriteFile(path, content, 0o644); err != nil {
			t.Fatal(err)
		}
		r, _, err := counted(t, p, path, 1)
		if must(json.Marshal(r)); err.(*engine.Error).Kind == engine.Interrupted {
			return
		}
		if fails(t, err, engine.BadInput); !bytes.Equal(must(os.ReadFile(path)), content) {
			t.Error("a refused checkpoint was changed")
		}
	})
}

func TestAResumedRunRetriesWhatFailedAndKeepsTheRest(t *testing.T) {
	for _, method := range engine.Methods()[2:8] {
		for name, broken := range map[string]func(q engine.Query, cvars int) bool{
			"no returns": func(q engine.Query, _ int) bool { return q.Want == engine.Return },
			"an outage":  func(_ engine.Query, cvars int) bool { return cvars >= 12 },
			"two slips":  func(q engine.Query, cvars int) bool { return q.Want == engine.CVaR && (cvars == 3 || cvars == 13) },
		} {
			p, path := threeNames(), filepath.Join(t.TempDir(), "run")
			p.MinReturn, p.Search.Method, p.Search.Iterations = new(0.04), method, new(8)
			var mu sync.Mutex
			worked, cvars, healthy := map[string]bool{}, 0, false
			o := engine.Options{Checkpoint: path, Workers: 1 + len(method)%3, Evaluator: engine.EvaluatorFunc(func(ctx context.Context, q engine.Query) (engine.Answer, error) {
				mu.Lock()
				defer mu.Unlock()
				key := fmt.Sprint(q.Want, q.Weights)
				if healthy && worked[key] {
					t.Errorf("%s, %s: %s was asked for again", method, name, key)
				}
				if q.Want == engine.CVaR {
					cvars++
				}
				if worked[key] = healthy || !broken(q, cvars); !worked[key] {
					return engine.Answer{}, errors.New("down")
				}
				return closedForm(ctx, q)
			})}
			engine.Optimize(t.Context(), p, o)
			healthy = true
			r, err := engine.Optimize(t.Context(), p, o)
			if err != nil || r.Evaluations.CVaR < 18 || name == "two slips" && slices.Contains(slices.Collect(maps.Values(worked)), false) {
				t.Errorf("%s, %s: got %+v, %v", method, name, r, err)
			}
		}
	}
}

func TestACheckpointServesOneRunAtATime(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "run")
	var second error
	first := engine.Options{Checkpoint: path, Workers: 1, Evaluator: engine.EvaluatorFunc(closedForm), Progress: func(p engine.Progress) {
		if p.Done == 5 {
			_, _, second = counted(t, threeNames(), path, 0)
		}
	}}
	must(engine.Optimize(t.Context(), threeNames(), first))
	fails(t, second, engine.BadInput, "another run is using")
	if _, calls, err := counted(t, threeNames(), path, 0); err != nil || calls > 0 || len(must(os.ReadDir(dir))) != 1 {
		t.Errorf("afterwards: %d calls, %v, and the files %v", calls, err, must(os.ReadDir(dir)))
	}
}
