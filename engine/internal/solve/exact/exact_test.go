package exact_test

import (
	"math"
	"slices"
	"testing"

	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
	"github.com/cvarbo/cvarbo/engine/internal/formulate"
	"github.com/cvarbo/cvarbo/engine/internal/solve/exact"
	"github.com/cvarbo/cvarbo/engine/internal/solve/task"
	"github.com/cvarbo/cvarbo/engine/spec"
)

func solve(t *testing.T, problem *spec.Problem) (task.Solution, error) {
	p := et.Bind(problem)
	return exact.Solve(t.Context(), et.Formulate(p), task.Task{Goal: p.Goal}, p.Settings.Samples)
}

func TestTheProofHoldsAgainstAGrid(t *testing.T) {
	rows := et.Correlated(1, 100, 3)
	for lines, allows := range map[string]func(x []float64) bool{
		et.Invested:                       func([]float64) bool { return true },
		et.Invested + "min_return: 0.004": func(x []float64) bool { return et.Mean(et.Outcomes(rows, x)) >= 0.004-1e-12 },
		"constraints: {fully_invested: true, max_assets: 2, max_weight: 0.6}": func(x []float64) bool {
			return slices.Contains(x, 0) && slices.Max(x) <= 0.6+1e-12
		},
	} {
		cvar := func(x []float64) float64 {
			if !allows(x) {
				return math.Inf(1)
			}
			return et.CVaR(et.Outcomes(rows, x), 0.05)
		}
		s := et.Must(solve(t, et.OnReturns(rows, lines)))
		et.Near(t, lines+": the value", s.Proof.Value, cvar(s.X), 1e-12)
		et.Between(t, lines+": the bound", s.Proof.Bound, (1-1e-4)*s.Proof.Value, et.LeastOnGrid(30, cvar)+1e-12)
	}
}

func TestACapTooLowComesWithTheLeastRisk(t *testing.T) {
	rows := et.Correlated(1, 100, 3)
	least := et.Must(solve(t, et.OnReturns(rows, et.Invested)))
	s, err := solve(t, et.OnReturns(rows, et.Invested+"max_cvar: 0.001"))
	if !formulate.IsInfeasible(err) || s.LeastRisk == nil {
		t.Fatalf("got %+v and %v", s, err)
	}
	et.Near(t, "the least risk", *s.LeastRisk, least.Proof.Value, 1e-12)
}

func TestTheMoreProgrammesASolveNeedsTheFewerScenariosItTakes(t *testing.T) {
	const pair = "assets: [{name: A, price: 1, mean: 1, sd: 0.2}, {name: B, price: 1, mean: 1, sd: 0.1}]\nsearch: {samples: 200000}\n"
	previous := math.MaxInt
	for _, lines := range []string{
		et.Invested,
		et.Invested + "trading_cost: 0.001 * abs(trade)",
		"constraints: {fully_invested: true, min_position: 0.1}",
		et.Invested + "portfolio: min(total, 0.5)",
	} {
		s := et.Must(solve(t, et.Load(pair+lines)))
		et.Near(t, lines+": the weight of least variance", s.X[0], 0.2, 0.02)
		if s.Proof.Scenarios >= previous {
			t.Errorf("%s: it took %d scenarios, and the problem before it %d", lines, s.Proof.Scenarios, previous)
		}
		previous = s.Proof.Scenarios
	}
}
