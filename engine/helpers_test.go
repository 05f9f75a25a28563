package engine_test

import (
	"errors"
	"flag"
	"math"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/fixtures"
)

var long = flag.Bool("long", false, "run the long studies")

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// load reads source as p.yaml, beside tables given as name, content, name, content.
func load(source string, tables ...string) (*engine.Problem, error) {
	files := fstest.MapFS{"p.yaml": {Data: []byte(source)}}
	for i := 0; i < len(tables); i += 2 {
		files[tables[i]] = &fstest.MapFile{Data: []byte(tables[i+1])}
	}
	return engine.LoadFS(files, "p.yaml")
}

func example(name string) *engine.Problem { return must(engine.LoadFS(fixtures.FS(), name+".yaml")) }

func optimize(t testing.TB, p *engine.Problem) *engine.Result {
	t.Helper()
	r, err := engine.Optimize(t.Context(), p, engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func evaluate(t testing.TB, p *engine.Problem, weights string) *engine.Result {
	t.Helper()
	r, err := engine.Evaluate(t.Context(), p, must(engine.ParseWeights(p, weights)), engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.10g, want %.10g ± %.2g", what, got, want, tolerance)
	}
}

// fails checks an error's kind, and that its text has the given parts.
func fails(t *testing.T, err error, kind engine.Kind, parts ...string) *engine.Error {
	t.Helper()
	e, ok := errors.AsType[*engine.Error](err)
	if !ok || e.Kind != kind {
		t.Errorf("got %#v, want a failure of kind %s with %q", err, kind, parts)
		return &engine.Error{}
	}
	for _, part := range parts {
		if !strings.Contains(e.Error(), part) {
			t.Errorf("%q lacks %q", e, part)
		}
	}
	return e
}

func warns(t *testing.T, warnings []string, part string) {
	t.Helper()
	if !strings.Contains(strings.Join(warnings, "\n"), part) {
		t.Errorf("the warnings %q lack %q", warnings, part)
	}
}

// normalCVaR is the CVaR of a standard normal.
func normalCVaR(confidence float64) float64 {
	z := math.Sqrt2 * math.Erfinv(2*confidence-1)
	return math.Exp(-z*z/2) / math.Sqrt(2*math.Pi) / (1 - confidence)
}

// pair is a small problem to add lines to. It takes four lines.
const pair = `assets:
  - {name: A, price: 100, m: 0.1, s: 0.2}
  - {name: B, price: 50, m: 0.05, s: 0.1}
market: {mean: price * (1 + m), sd: price * s}
`
