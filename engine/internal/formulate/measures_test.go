package formulate_test

import (
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/formulate"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/mc"
)

func TestAPathHasSinglePeriodsLessItsGap(t *testing.T) {
	returns := &spec.Table{Names: []string{"A"}, Rows: [][]float64{{0.1}, {0.2}, {0.3}, {0.4}, {0.5}}}
	problem := &spec.Problem{Market: spec.Market{Returns: returns, Horizon: 2, HalfLife: 1}, Minimize: "cdar"}
	p, err := bind.New(t.Context(), problem, bind.Options{})
	if err != nil {
		t.Fatal(err)
	}
	f, err := formulate.New(t.Context(), p.WithoutPeriods(1, 3))
	if err != nil {
		t.Fatal(err)
	}
	program, err := f.Pose(t.Context(), p.Goal, f.Scenarios(mc.Options{}))
	if err != nil {
		t.Fatal(err)
	}
	got := [][]float64{program.Path.Outcomes.Data, program.Path.Mass}
	want := [][]float64{{0.1, 0.4, 0.5}, {1.0 / 25, 8.0 / 25, 16.0 / 25}}
	if diff := cmp.Diff(want, got, cmpopts.EquateApprox(0, 1e-12)); diff != "" {
		t.Error(diff)
	}
}
