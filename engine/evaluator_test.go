package engine_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/engine"
)

// threeNames is a problem for closedForm. Its least CVaR is at weights proportional to 1/sd², where the floor is slack.
func threeNames() *engine.Problem {
	return must(load("assets: [A, B, C]\nmin_return: 0.01\nconstraints: {fully_invested: true}\nsearch: {iterations: 20}"))
}

var leastClosedForm = normalCVaR(0.95) / math.Sqrt(1/0.01+1/0.04+1/0.09)

func closedForm(_ context.Context, q engine.Query) (engine.Answer, error) {
	a, b, c := q.Weights.Get("A"), q.Weights.Get("B"), q.Weights.Get("C")
	if q.Want == engine.Return {
		return engine.Answer{Value: 0.02*a + 0.04*b + 0.07*c}, nil
	}
	return engine.Answer{Value: normalCVaR(q.Confidence) * math.Sqrt(0.01*a*a+0.04*b*b+0.09*c*c)}, nil
}

func TestSessionAndEvaluatorAgree(t *testing.T) {
	p := threeNames()
	p.Search.Batch = 4
	want := must(engine.Optimize(t.Context(), p, engine.Options{Evaluator: engine.EvaluatorFunc(closedForm), Workers: 3}))
	near(t, "CVaR", want.CVaR, leastClosedForm, 0.01*leastClosedForm)

	s := must(engine.NewSession(p))
	_, err := s.Result()
	fails(t, err, engine.Unfinished)
	fails(t, s.Tell(99, engine.Answer{}), engine.BadInput, "99")
	for queries := must(s.Ask(t.Context())); len(queries) > 0; queries = must(s.Ask(t.Context())) {
		fails(t, s.Tell(queries[0].ID, engine.Answer{Value: math.NaN()}), engine.BadInput)
		for _, q := range slices.Backward(queries) {
			if err := s.Tell(q.ID, must(closedForm(t.Context(), q))); err != nil {
				t.Fatal(err)
			}
		}
	}
	if diff := cmp.Diff(want.Weights, must(s.Result()).Weights); diff != "" {
		t.Error(diff)
	}
}

func TestASessionGoesOnPastAFailure(t *testing.T) {
	s, failed := must(engine.NewSession(threeNames())), false
	for queries := must(s.Ask(t.Context())); len(queries) > 0; queries = must(s.Ask(t.Context())) {
		var err error
		if q := queries[0]; !failed && q.Want == engine.CVaR {
			failed, err = true, s.Fail(q.ID, errors.New("no licence"))
		} else {
			err = s.Tell(q.ID, must(closedForm(t.Context(), q)))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	warns(t, must(s.Result()).Warnings, "1 evaluations failed and were passed over; the last: no licence")
}

// Each CVaR waits for nine others, so the run ends only if every batch is in flight at once.
func TestABatchRunsInParallel(t *testing.T) {
	p := threeNames()
	p.Search.Batch = 10
	var mu sync.Mutex
	waiting, gate := 0, make(chan struct{})
	r := must(engine.Optimize(t.Context(), p, engine.Options{Workers: 10, Evaluator: engine.EvaluatorFunc(func(ctx context.Context, q engine.Query) (engine.Answer, error) {
		if q.Want == engine.CVaR {
			mu.Lock()
			mine := gate
			if waiting++; waiting%10 == 0 {
				close(gate)
				gate = make(chan struct{})
			}
			mu.Unlock()
			<-mine
		}
		return closedForm(ctx, q)
	})}))
	if r.Evaluations.CVaR != 30 {
		t.Errorf("got %+v", r.Evaluations)
	}
}

func TestTheResultSurvivesAFailureInWholeUnits(t *testing.T) {
	p, over := threeNames(), false
	p.UnitCost = "7"
	r, err := engine.Optimize(t.Context(), p, engine.Options{Capital: 1000, Workers: 1,
		Progress: func(p engine.Progress) { over = p.Done == p.Total },
		Evaluator: engine.EvaluatorFunc(func(ctx context.Context, q engine.Query) (engine.Answer, error) {
			if over {
				return engine.Answer{}, errors.New("gone")
			}
			return closedForm(ctx, q)
		})})
	if err != nil || r.Rounded != nil {
		t.Fatalf("got %+v, %v", r, err)
	}
	warns(t, r.Warnings, "whole units is left out")
}

func TestAFrontierCopesWithNoise(t *testing.T) {
	noise := rand.New(rand.NewPCG(1, 2))
	points, err := engine.Frontier(t.Context(), threeNames(), 3, engine.Options{Workers: 1,
		Evaluator: engine.EvaluatorFunc(func(ctx context.Context, q engine.Query) (engine.Answer, error) {
			return engine.Answer{Value: must(closedForm(ctx, q)).Value + 3e-4*noise.NormFloat64(), StdErr: 3e-4}, nil
		})})
	if err != nil {
		t.Fatal(err)
	}
	near(t, "the highest return", points[2].ExpectedReturn, 0.07, 0.003)
}

func TestFailuresCostOnlyThemselves(t *testing.T) {
	var calls atomic.Int64
	broken := errors.New("no licence")
	failing := func(every int64) engine.Options {
		return engine.Options{Workers: 1, Evaluator: engine.EvaluatorFunc(func(ctx context.Context, q engine.Query) (engine.Answer, error) {
			switch n := calls.Add(1); {
			case n%every == 0:
				return engine.Answer{}, broken
			case n == 5:
				return engine.Answer{Value: 1e300}, nil
			}
			return closedForm(ctx, q)
		})}
	}
	r := must(engine.Optimize(t.Context(), threeNames(), failing(7)))
	near(t, "CVaR", r.CVaR, leastClosedForm, 0.02*leastClosedForm)
	warns(t, r.Warnings, "evaluations failed")

	_, err := engine.Optimize(t.Context(), threeNames(), failing(1))
	if fails(t, err, engine.Evaluation, "no licence"); !errors.Is(err, broken) {
		t.Errorf("%v does not wrap its cause", err)
	}
}
