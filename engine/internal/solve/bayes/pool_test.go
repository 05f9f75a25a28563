package bayes

import (
	"math"
	"testing"

	"github.com/cvarbo/cvarbo/opt"
)

func TestAStatedErrorStandsUnlessTheScatterBeliesIt(t *testing.T) {
	for scatter, want := range map[float64]float64{0.1: 1, 1.5: 1, 10: 10} {
		got := pool([]opt.Value{{Mean: 5 - scatter, StdErr: 1}, {Mean: 5, StdErr: 1}, {Mean: 5 + scatter, StdErr: 1}})
		if math.Abs(got.Mean-5) > 1e-12 || math.Abs(got.StdErr-want/math.Sqrt(3)) > 1e-12 {
			t.Errorf("a scatter of %v gave %+v", scatter, got)
		}
	}
}

func TestFreshFiguresTakeASmallPartOfTheBudget(t *testing.T) {
	noisy := []opt.Point{{Costly: opt.Value{StdErr: 1}}}
	small, usual, large := reserve(noisy, 20), reserve(noisy, 120), reserve(noisy, 3000)
	// It takes three values to judge their scatter, and past a dozen one more does little for their mean.
	if small < 3 || small > 5 || usual <= small || large <= usual || large > 12 {
		t.Errorf("budgets of 20, 120 and 3,000 keep %d, %d and %d", small, usual, large)
	}
	if kept := reserve([]opt.Point{{}}, 120); kept != 0 {
		t.Errorf("a pricer without noise is asked %d times more", kept)
	}
}
