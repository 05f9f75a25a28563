// Whole solves are tested through package convex, against enumeration and other solvers.

package relax

import (
	"math"
	"testing"

	"github.com/cvarbo/cvarbo/opt/convex/internal/conic"
	"github.com/cvarbo/cvarbo/opt/convex/internal/pieces"
)

func TestEachClosedSideOfALimitIsPositiveJustWhereItIsPassed(t *testing.T) {
	inf := math.Inf(1)
	for _, bounds := range [][2]float64{{-inf, inf}, {1, inf}, {-inf, 3}, {1, 3}} {
		limit := pieces.Limit{Coef: []float64{2}, Min: bounds[0], Max: bounds[1]}
		for _, x := range []float64{0, 0.5, 1, 1.5, 2} {
			passed := false
			for _, form := range sides(limit) {
				passed = passed || form.Constant+form.Linear[0]*x > 0
			}
			if want := 2*x < limit.Min || 2*x > limit.Max; passed != want {
				t.Errorf("%v at %v: got %v", bounds, x, passed)
			}
		}
	}
}

func TestARatioOfNoiseHasNoValue(t *testing.T) {
	figure := func(value float64) conic.Verdict { return conic.Verdict{Value: value, Size: 1} }
	for _, c := range []struct{ shortfall, risk, want float64 }{
		{-1e-8, 4e-8, -0.25},
		{-1e-15, 0.5, math.Inf(1)},
		{-0.5, 1e-15, math.Inf(-1)},
	} {
		if got := negatedRatio(figure(c.shortfall), figure(c.risk)); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestABudgetDividesRiskByTheGeometricMeanOfItsHolders(t *testing.T) {
	r := Relaxation{program: Program{Budget: []float64{0.5, 0.5, 0}}}
	risk := conic.Verdict{Value: 3, Size: 3}
	if got := r.budgetValue([]float64{4, 9, -1}, risk); math.Abs(got-0.5) > 1e-15 {
		t.Errorf("got %v, want 3/6", got)
	}
	if got := r.budgetValue([]float64{4, 0, 1}, risk); !math.IsInf(got, 1) {
		t.Errorf("without one holder: got %v", got)
	}
}
