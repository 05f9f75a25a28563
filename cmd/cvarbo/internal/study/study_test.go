package study

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/cvarbo/cvarbo/engine"
)

// Half in each asset loses 0.005 in both scenarios, and any other mix more in one of them.
func hedge() *engine.Problem {
	return &engine.Problem{
		Market:     engine.Market{Returns: &engine.Table{Names: []string{"A", "B"}, Rows: [][]float64{{0.02, -0.03}, {-0.03, 0.02}}}},
		Confidence: 0.5, Constraints: engine.Constraints{FullyInvested: true}, Search: engine.Search{Initial: 3, Iterations: new(2)},
	}
}

func TestRowsSummariseTheirTrials(t *testing.T) {
	trial := func(cvar float64, bests ...*float64) Trial {
		trial := Trial{Feasible: cvar > 0, Figures: Figures{CVaR: cvar}, Evaluations: engine.Evaluations{CVaR: len(bests)}}
		for _, best := range bests {
			trial.Trace = append(trial.Trace, engine.Step{}, engine.Step{CVaR: new(9.0), Best: best}) // a return alone is not counted
		}
		return trial
	}
	r := Row{Trials: []Trial{trial(1, nil, new(5.0), new(1.0)), trial(3, new(3.0)), trial(0, nil, nil)}}
	r.summarise()
	got := []Spread{r.CVaR, r.CVaREvaluations}
	want := []Spread{{2, math.Sqrt2, 2, 1, 3}, {2, 1, 2, 1, 3}}
	curve := []CurvePoint{{1, 1, Spread{3, 0, 3, 3, 3}}, {2, 2, Spread{4, math.Sqrt2, 4, 3, 5}}, {3, 2, want[0]}}
	if diff := cmp.Diff(want, got) + cmp.Diff(curve, r.Curve); diff != "" || r.Feasible != 2 {
		t.Error(r.Feasible, diff)
	}
}

func TestAStudyDoesNotDependOnItsWorkers(t *testing.T) {
	var studies []*Study
	for _, workers := range []int{1, 3} {
		s, err := Run(t.Context(), Config{Cases: []Case{{Problem: hedge(), Methods: []string{"cw-ei", "exact"}}}, Repeats: 2, FirstSeed: new(uint64(8)), Workers: workers})
		if err != nil {
			t.Fatal(err)
		}
		studies = append(studies, s)
	}
	if diff := cmp.Diff(studies[0], studies[1], cmpopts.IgnoreFields(Row{}, "Seconds"), cmpopts.IgnoreFields(Trial{}, "Seconds")); diff != "" {
		t.Error(diff)
	}
	if r := studies[0].Rows[0]; math.Abs(*r.Optimum-0.005) > 1e-12 || r.CVaR.Min < 0.005-1e-12 || r.Trials[1].Seed != 9 || r.CVaREvaluations.Mean != 5 {
		t.Errorf("got %+v", r)
	}
}

func TestAnInterruptedStudyIsStillFair(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	s, err := Run(ctx, Config{Cases: []Case{{Problem: hedge(), Methods: []string{"cw-ei", "acw-ei"}}}, Repeats: 5, Workers: 1, Progress: func(done, _ int) {
		if done == 4 {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) || len(s.Rows[0].Trials) != 2 || len(s.Rows[1].Trials) != 2 {
		t.Errorf("got %+v, %v", s, err)
	}
}

func TestAnEvaluatorsFiguresAreAskedForAgain(t *testing.T) {
	seen := map[float64]bool{}
	lucky := engine.EvaluatorFunc(func(_ context.Context, q engine.Query) (engine.Answer, error) {
		if a := q.Weights.Get("A"); q.Want == engine.CVaR && !seen[a] {
			seen[a] = true
			return engine.Answer{Value: a - 1}, nil
		}
		return engine.Answer{Value: 7}, nil
	})
	s, err := Run(t.Context(), Config{Cases: []Case{{Problem: hedge(), Methods: []string{"cw-ei"}}}, Repeats: 1, Workers: 1, Evaluator: lucky})
	if err != nil || s.Rows[0].CVaR.Mean != 7 || s.Rows[0].Optimum != nil {
		t.Errorf("got %+v, %v", s, err)
	}
}

func TestAFaultStopsAStudyBeforeItStarts(t *testing.T) {
	bad := hedge()
	bad.Payoff = "zz"
	_, err := Run(t.Context(), Config{
		Cases: []Case{{Problem: hedge(), Methods: []string{"exact"}}, {Problem: bad, Methods: []string{"exact"}}}, Repeats: 1, Workers: 1,
		Progress: func(int, int) { t.Error("a run was made") },
	})
	if err == nil || !strings.Contains(err.Error(), "unknown name") {
		t.Errorf("got %v", err)
	}
}

func TestTheToyOptimumIsTheLeastOnAGrid(t *testing.T) {
	const steps = 2000
	least := 0.0
	for i := range steps * steps {
		if x, y := float64(i/steps)/steps, float64(i%steps)/steps; ToyConstraint(x, y) >= 0 {
			least = min(least, -x-y)
		}
	}
	if least < toyOptimum || least > toyOptimum+1.0/steps {
		t.Errorf("the grid's least is %v", least)
	}
}
