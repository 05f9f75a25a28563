package engine_test

import (
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cvarbo/cvarbo/engine"
)

// numbers returns the rows of a table that invented made.
func numbers(table string) (rows [][]float64) {
	for _, record := range must(csv.NewReader(strings.NewReader(table)).ReadAll())[1:] {
		var row []float64
		for _, cell := range record {
			row = append(row, must(strconv.ParseFloat(cell, 64)))
		}
		rows = append(rows, row)
	}
	return rows
}

func dot(a, b []float64) (sum float64) {
	for j := range a {
		sum += a[j] * b[j]
	}
	return sum
}

// pricer prices a table of returns by sorting. The tail must be a whole number of rows.
type pricer struct {
	rows  [][]float64
	noise float64                                         // in a CVaR and its slopes, as a share
	slope func(q engine.Query, truth []float64) []float64 // what it says of the slopes; nil for nothing
	asked func(q engine.Query) error
}

func truthful(_ engine.Query, truth []float64) []float64 { return truth }

// slopes returns those of a figure, which is their product with the weights.
func (p pricer) slopes(q engine.Query) []float64 {
	x, rows, sign := q.Weights.Values(), p.rows, 1.0
	if q.Want == engine.CVaR {
		rows, sign = slices.SortedFunc(slices.Values(rows), func(a, b []float64) int { return cmp.Compare(dot(a, x), dot(b, x)) })[:len(rows)/20], -1
	}
	slopes := make([]float64, len(x))
	for _, row := range rows {
		for j, v := range row {
			slopes[j] += sign * v / float64(len(rows))
		}
	}
	return slopes
}

func (p pricer) cvar(w engine.Weights) float64 {
	return dot(w.Values(), p.slopes(engine.Query{Want: engine.CVaR, Weights: w}))
}

func (p pricer) Evaluate(context.Context, engine.Query) (engine.Answer, error) {
	return engine.Answer{}, errors.New("EvaluateGradient was passed over")
}

func (p pricer) EvaluateGradient(_ context.Context, q engine.Query) (a engine.Answer, gradient engine.Weights, err error) {
	if p.asked != nil {
		err = p.asked(q)
	}
	slopes, hash := p.slopes(q), fnv.New64()
	fmt.Fprint(hash, q)
	rng := rand.New(rand.NewPCG(hash.Sum64(), 0))
	if a.Value = dot(slopes, q.Weights.Values()); q.Want == engine.CVaR {
		a.Value, a.StdErr = a.Value*(1+p.noise*rng.NormFloat64()), p.noise*math.Abs(a.Value)
		for j := range slopes {
			slopes[j] *= 1 + p.noise*rng.NormFloat64()
		}
	}
	if p.slope != nil {
		for j, v := range p.slope(q, slopes) {
			gradient = append(gradient, engine.Weight{Name: q.Weights[j].Name, Value: v})
		}
	}
	return a, gradient, err
}

// priced returns a problem with so many CVaR calls, a pricer of its history, and its exact optimum.
func priced(t *testing.T, assets, calls int, more string) (*engine.Problem, pricer, *engine.Result) {
	table := invented(600, assets)
	p := must(load("market: {returns: r.csv}\nconstraints: {fully_invested: true}\n"+more, "r.csv", table))
	best := optimize(t, p)
	p.Search.Iterations = new(calls - 10)
	return p, pricer{rows: numbers(table)}, best
}

func search(t *testing.T, p *engine.Problem, e engine.Evaluator) *engine.Result {
	t.Helper()
	r, err := engine.Optimize(t.Context(), p, engine.Options{Evaluator: e, Workers: 1})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestValuesAloneLearnACorrelatedMarket(t *testing.T) {
	p, e, best := priced(t, 20, 60, "")
	near(t, "CVaR", search(t, p, e).CVaR, best.CVaR, 0.015*best.CVaR)
}

func TestAGuideIsImprovedOn(t *testing.T) {
	p, e, best := priced(t, 30, 40, "")
	p.Payoff = `(z / price - 1) * (name in ["A", "C", "I", "M", "N", "U"] ? 1.15 : name in ["B", "E", "J", "Q"] ? 0.87 : 1)`
	own := e.cvar(optimize(t, p).Weights) - best.CVaR
	p.Search.Guide = true
	r := search(t, p, e)
	if near(t, "the reported CVaR", r.CVaR, e.cvar(r.Weights), 1e-12); own < 0.02*best.CVaR || r.CVaR-best.CVaR > own/2 {
		t.Errorf("the guide is %v off, and the search %v", own, r.CVaR-best.CVaR)
	}

	warns(t, optimize(t, p).Warnings, "no outside evaluator to guide")
	p.Search.Method = "cw-ei"
	_, err := engine.Optimize(t.Context(), p, engine.Options{Evaluator: e})
	fails(t, err, engine.BadInput, "only trust-region learns from a guide")
	_, err = engine.Optimize(t.Context(), must(load("assets: [A, B]\nsearch: {guide: true}")), engine.Options{Evaluator: e})
	fails(t, err, engine.BadInput, "search.guide needs a market")
}

func TestGradientsAndFreshCallsSurviveACheckpoint(t *testing.T) {
	p, e, _ := priced(t, 6, 30, "")
	e.noise, e.slope = 0.02, truthful
	want := search(t, p, e)
	for _, stopAt := range []int{7, 29} {
		calls, path := 0, filepath.Join(t.TempDir(), "run")
		ctx, cancel := context.WithCancel(t.Context())
		e.asked = func(q engine.Query) error {
			if q.Want == engine.CVaR {
				if calls++; calls == stopAt {
					cancel()
				}
			}
			return nil
		}
		_, err := engine.Optimize(ctx, p, engine.Options{Evaluator: e, Workers: 1, Checkpoint: path})
		fails(t, err, engine.Interrupted)
		got := must(engine.Optimize(t.Context(), p, engine.Options{Evaluator: e, Workers: 1, Checkpoint: path}))
		if cancel(); calls != 30 || got.CVaR != want.CVaR || !slices.Equal(got.Weights, want.Weights) {
			t.Errorf("stopped at %d: got %v after %d calls, want %v", stopAt, got.CVaR, calls, want.CVaR)
		}
	}
}

func TestASessionTakesGradients(t *testing.T) {
	p, e, best := priced(t, 6, 60, "")
	e.slope = truthful
	s := must(engine.NewSession(p))
	for queries := must(s.Ask(t.Context())); len(queries) > 0; queries = must(s.Ask(t.Context())) {
		a, gradient, _ := e.EvaluateGradient(t.Context(), queries[0])
		if err := s.TellGradient(queries[0].ID, a, gradient); err != nil {
			t.Fatal(err)
		}
	}
	near(t, "the bound", must(s.Result()).Proof.Bound, best.CVaR, 1e-4*best.CVaR)
}
