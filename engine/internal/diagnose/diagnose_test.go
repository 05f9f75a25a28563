package diagnose_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/diagnose"
	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/spec"
)

// The test's own rule says what conflicts: limits 5 and 40 of 64, together with the floor.
func TestOnlyTheRulesInConflictAreNamedAfterFewTrials(t *testing.T) {
	problem := et.OnReturns(et.Independent(1, 20, 2), "min_return: -1\nconstraints: {max_weight: 0.9, max_gross: 3}")
	for i := range 64 {
		problem.Constraints.Linear = append(problem.Constraints.Linear, spec.Linear{Of: fmt.Sprint(100 + i), Max: new(1000.0)})
	}
	p := et.Bind(problem)
	trials := 0
	conflicts := func(ctx context.Context, variant *spec.Problem, _ bind.Options, goal risk.Goal) bool {
		trials++
		has := func(i int) bool { return slices.Contains(variant.Constraints.Linear, problem.Constraints.Linear[i]) }
		return ctx.Err() == nil && has(5) && has(40) && goal.Floor != nil
	}
	err := diagnose.Case{Problem: p, Goal: p.Goal, Conflicts: conflicts}.Conflict(t.Context(), "")
	et.Fails(t, err, spec.Infeasible, "min_return (-1)", "105", "140")
	if named := 1 + strings.Count(err.Error(), "together with"); named != 3 || trials > 40 {
		t.Errorf("after %d trials: %v", trials, err)
	}
}

func TestAFloorOutOfReachIsToldTheHighestReturn(t *testing.T) {
	p := et.Bind(et.OnReturns(et.Independent(1, 20, 2), "min_return: 0.08"))
	err := diagnose.OutOfReach(p, *p.Goal.Floor, []float64{0.25, 0.75}, 0.001)
	et.Fails(t, err, spec.Infeasible, "p.yaml:2:", "is 0.001", `0.75 in "B"`, "not per year")
}
