package repair

import (
	"math"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/cvarbo/cvarbo/opt/convex/internal/pieces"
)

// variables range from 0 to 100, in the given steps.
func variables(t *testing.T, steps ...float64) []pieces.Variable {
	var all []pieces.Variable
	for _, step := range steps {
		v, err := pieces.NewVariable([]pieces.Piece{{High: 100}}, pieces.Rules{High: 100, Lot: pieces.Lot{Step: step}})
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, v)
	}
	return all
}

func TestRepair(t *testing.T) {
	sum := func(low, high float64) pieces.Limit {
		return pieces.Limit{Coef: []float64{1, 1, 1}, Min: low, Max: high}
	}
	floor := pieces.Limit{Coef: []float64{1, 2, 3}, Min: 61, Max: math.Inf(1)}
	count := pieces.Limit{Weights: pieces.Sums{Count: 1}, Max: 2}
	ones := []float64{1, 1, 1}
	for name, c := range map[string]struct {
		steps  []float64
		limits []pieces.Limit
		task   Task
		want   []float64
	}{
		"rounding is enough":          {ones, nil, Task{Target: []float64{1.4, 2.6, 0}}, []float64{1, 3, 0}},
		"the nearest half moves":      {ones, []pieces.Limit{sum(7, 7)}, Task{Target: []float64{1.3, 2.4, 3.3}}, []float64{1, 3, 3}},
		"a locked variable stays":     {ones, []pieces.Limit{sum(7, 7)}, Task{Target: []float64{1.35, 2.4, 3.25}, Locked: []int{1}}, []float64{2, 2, 3}},
		"a swap restores a floor":     {ones, []pieces.Limit{sum(30, 30), floor}, Task{Target: []float64{9.6, 10, 10.4}}, []float64{9, 10, 11}},
		"a cut is a limit":            {ones, []pieces.Limit{sum(30, 30)}, Task{Target: []float64{9.6, 10, 10.4}, Cuts: []pieces.Limit{floor}}, []float64{9, 10, 11}},
		"the smallest position goes":  {ones, []pieces.Limit{count}, Task{Target: []float64{9, 3, 5}}, []float64{9, 0, 5}},
		"a continuous variable fills": {[]float64{1, 1, 0}, []pieces.Limit{sum(7, 7)}, Task{Target: []float64{1.1, 2.1, 3.8}}, []float64{1, 2, 4}},
		"a new position comes last":   {[]float64{1, 1, 1}, []pieces.Limit{sum(4, 4)}, Task{Target: []float64{0, 0, 3}}, []float64{0, 0, 4}},
		"no whole lots will do":       {[]float64{2, 2, 2}, []pieces.Limit{sum(7, 7)}, Task{Target: []float64{1, 2, 4}}, nil},
	} {
		c.task.From = slices.Clone(c.task.Target)
		got := New(variables(t, c.steps...), c.limits).Repair(c.task)
		if diff := cmp.Diff(c.want, got, cmpopts.EquateApprox(0, 1e-11)); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

// So far from the held value, the next float64 changes no turnover, and would show no slope.
func TestAContinuousVariableMovesJustEnough(t *testing.T) {
	all := variables(t, 0)
	all[0].Held = 100
	turnover := pieces.Limit{Weights: pieces.Sums{Turnover: 1}, Max: 98}
	got := New(all, []pieces.Limit{turnover}).Repair(Task{Target: []float64{1.5}, From: []float64{1.5}})
	if diff := cmp.Diff([]float64{2}, got, cmpopts.EquateApprox(0, 1e-6)); diff != "" {
		t.Error(diff)
	}
}
