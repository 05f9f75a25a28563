package sampled_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/solve/sampled"
	"github.com/cvarbo/cvarbo/engine/internal/solve/task"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/opt/convex"
)

// normal returns a problem of independent normal returns, of which asset i has the standard deviation 0.1·(i + 1).
func normal(assets int, lines string) *spec.Problem {
	source := "market: {mean: price}\nassets:\n"
	for i := range assets {
		source += fmt.Sprintf("  - {name: %s, price: 1, sd: %v}\n", et.Name(i), 0.1*float64(i+1))
	}
	return et.Load(source + et.Invested + lines)
}

func planOf(problem *spec.Problem) sampled.Plan {
	p := et.Bind(problem)
	sampler := estimate.SamplerOf(p)
	return sampled.Plan{
		Sampler: sampler,
		Assets:  len(p.Names),
		Task:    task.Task{Goal: p.Goal},
		Samples: sampled.DefaultSamples(sampler),
		Most:    math.MaxInt,
	}
}

// run answers each round with all the weight in one asset, and returns the sets that it was given.
func run(t *testing.T, plan sampled.Plan, asset func(round int) int) (sampled.Answer, []mc.Options) {
	t.Helper()
	var sets []mc.Options
	answer, err := sampled.Solve(t.Context(), plan, func(_ context.Context, draws mc.Options, _ []float64) (sampled.Answer, error) {
		if len(sets) == 20 {
			return sampled.Answer{}, errors.New("the rounds do not end")
		}
		x := make([]float64, plan.Assets)
		x[asset(len(sets))] = 1
		sets = append(sets, draws)
		return sampled.Answer{Solution: convex.Solution{X: x}}, nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return answer, sets
}

func first(int) int { return 0 }

func TestAShallowTailTakesOneSetOfWhatTheSolverCanHold(t *testing.T) {
	plan := planOf(normal(2, "search: {samples: 5000}"))
	for most, want := range map[int]int{9000: 5000, 1000: 1000} {
		plan.Most = most
		answer, sets := run(t, plan, first)
		if len(sets) != 1 || sets[0].Samples != want || sets[0].Proposal != nil || answer.Capped != (want < 5000) {
			t.Errorf("at most %d: got %+v on %+v", most, answer, sets)
		}
	}
}

func TestAPlainDeepTailGetsEnoughScenariosWithinMemory(t *testing.T) {
	plan := planOf(normal(2, "confidence: 0.999\nsearch: {sampling: plain}"))
	plan.Most = 1000
	_, sets := run(t, plan, first)
	et.Between(t, "the scenarios in the tail", 0.001*float64(sets[0].Samples), 100, 500)

	plan.Assets = 1000
	_, sets = run(t, plan, first)
	et.Between(t, "the matrix's megabytes", float64(8*plan.Assets*sets[0].Samples>>20), 100, 300)
}

func TestASteadyAnswerIsFoundOnASmallSetAndConfirmedOnALargeOne(t *testing.T) {
	answer, sets := run(t, planOf(normal(2, "confidence: 0.9999")), first)
	if answer.Unsettled || len(sets) > 3 || sets[0].Stream == sets[1].Stream {
		t.Fatalf("got %+v on %+v", answer, sets)
	}
	small, large := float64(sets[0].Samples), float64(sets[len(sets)-1].Samples)
	et.Between(t, "the first set", small, 5000, large/4)
	et.Between(t, "the last set, beside the million that a report takes", large, 100_000, 250_000)
}

func TestTheFirstSetGrowsWithTheAssets(t *testing.T) {
	const assets = 200
	stop := errors.New("seen enough")
	size := 0
	_, err := sampled.Solve(t.Context(), planOf(normal(assets, "confidence: 0.999")),
		func(_ context.Context, draws mc.Options, _ []float64) (sampled.Answer, error) {
			size = draws.Samples
			return sampled.Answer{}, stop
		})
	if !errors.Is(err, stop) {
		t.Errorf("the solver's error became %v", err)
	}
	et.Between(t, "the scenarios for each asset", float64(size)/assets, 100, 400)
}

func TestASolverThatSwingsBetweenTwoAnswersHasBothCovered(t *testing.T) {
	plan := planOf(normal(4, "confidence: 0.99999\nsearch: {samples: 20000}"))
	if answer, sets := run(t, plan, func(round int) int { return round % 2 }); answer.Unsettled || len(sets) > 4 {
		t.Errorf("got %+v after %d rounds", answer, len(sets))
	}
}

func TestAnAnswerThatNeverSettlesEndsWithAWarning(t *testing.T) {
	const assets = 24
	plan := planOf(normal(assets, "confidence: 0.99999\nsearch: {samples: 4000}"))
	answer, _ := run(t, plan, func(round int) int { return round })
	et.Warns(t, answer.AsSolution().Warnings.Texts(), "never settled")
}

// With means of 0, the least CVaR is at the least variance, where each weight is in proportion to 1/variance.
func TestADeepTailGivesTheClosedFormOptimum(t *testing.T) {
	r := et.Optimize(normal(3, "confidence: 0.9999\nsearch: {samples: 30000}"))
	precisions := []float64{1 / 0.01, 1 / 0.04, 1 / 0.09}
	total := et.Dot(precisions, slices.Repeat([]float64{1}, 3))
	for i, w := range r.Weights {
		et.Near(t, w.Name, w.Value, precisions[i]/total, 0.015)
	}
	truth := et.NormalCVaR(0.9999) / math.Sqrt(total)
	et.Near(t, "the CVaR", r.CVaR, truth, 0.005*truth)
}
