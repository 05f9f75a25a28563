package formulate_test

import (
	"math"
	"testing"

	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
	"github.com/cvarbo/cvarbo/engine/internal/formulate"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/opt/convex"
)

func TestTheRangeOfALinearReturnIsAtTwoCorners(t *testing.T) {
	rows := [][]float64{{0.01, 0.04, 0}, {0.01, 0.02, -0.02}} // the means are 0.01, 0.03 and -0.01
	f := et.Formulate(et.Bind(et.OnReturns(rows, "constraints: {fully_invested: true, max_weight: 0.6}")))
	et.Near(t, "the highest", f.Line.Highest, 0.6*0.03+0.4*0.01, 1e-12)
	et.Near(t, "the lowest", f.Line.Lowest, -0.6*0.01+0.4*0.01, 1e-12)
	for floor, want := range map[float64]bool{math.Nextafter(f.Line.Highest, 1): false, f.Line.Highest + 1e-8: true} {
		problem := et.OnReturns(rows, "")
		problem.MinReturn = &floor
		if got := f.OutOfReach(et.Bind(problem).Goal); got != want {
			t.Errorf("a floor of %v is out of reach: %v", floor, got)
		}
	}
}

func TestAProgrammesFiguresAreThoseOfItsWeights(t *testing.T) {
	rows := et.Correlated(1, 100, 3)
	for line, outcome := range map[string]func(total float64, x []float64) float64{
		"":                                func(total float64, _ []float64) float64 { return total },
		"position: x * y - 0.01 * x^2":    func(total float64, x []float64) float64 { return total - 0.01*et.Dot(x, x) },
		"portfolio: total - 10 * total^2": func(total float64, _ []float64) float64 { return total - 10*total*total },
	} {
		cvar := func(x []float64) float64 {
			outcomes := et.Outcomes(rows, x)
			for i, total := range outcomes {
				outcomes[i] = outcome(total, x)
			}
			return et.CVaR(outcomes, 0.05)
		}
		p := et.Bind(et.OnReturns(rows, et.Invested+line))
		f := et.Formulate(p)
		found := et.Must(convex.Solve(t.Context(), et.Must(f.Pose(t.Context(), p.Goal, f.Scenarios(mc.Options{})))))
		et.Near(t, line+": the value", found.Value, cvar(f.Weights(found.X)), 1e-8)
		et.Between(t, line+": the value", found.Value, 0, et.LeastOnGrid(30, cvar)+1e-8)
	}
}

func TestTheStandInOfAConcaveCostTouchesItFromAbove(t *testing.T) {
	truth := func(x float64) float64 { return 0.01 * math.Sqrt(math.Abs(x-0.4)) }
	f := et.Formulate(et.Bind(et.OnReturns(et.Independent(1, 20, 1), "holdings: {A: 0.4}\ntrading_cost: 0.01 * sqrt(abs(trade))")))
	costs, exact := f.ConvexCosts([]float64{0.7})
	if exact {
		t.Error("the stand-in is said to be exact")
	}
	at, slope := costs[0][0].At(0.7)
	et.Near(t, "the cost", at, truth(0.7), 1e-12)
	et.Near(t, "its slope", slope, 0.005/math.Sqrt(0.3), 1e-7)
	for _, x := range []float64{0, 0.2, 0.4, 0.5, 1} {
		above, _ := costs[0][0].At(x)
		et.Between(t, "the stand-in", above, truth(x)-1e-9, 1)
	}
}

func TestRelativeGap(t *testing.T) {
	et.Near(t, "a gap", formulate.RelativeGap(-2, -3), 0.5, 0)
	et.Near(t, "no gap at 0", formulate.RelativeGap(0, 0), 0, 0)
}
