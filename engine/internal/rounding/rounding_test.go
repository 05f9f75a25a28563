package rounding

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/polytope"
)

func invested(n int) polytope.Polytope {
	region := Unbounded(n, 1)
	region.Rows[0].Min = 1
	return region
}

// Under one equality, the nearest point is that of Hamilton's method: round down, and give the rest to the largest remainders.
func TestASpentBudgetIsSharedByLargestRemainders(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for range 300 {
		n := 2 + random.IntN(12)
		x, sum := make([]float64, n), 0.0
		for i := range x {
			x[i] = random.ExpFloat64()
			sum += x[i]
		}
		want, remainders, left := make([]float64, n), make([]float64, n), 100
		for i := range x {
			x[i] /= sum
			want[i], remainders[i] = math.Modf(100 * x[i])
			left -= int(want[i])
		}
		for range left {
			largest := slices.Index(remainders, slices.Max(remainders))
			want[largest]++
			remainders[largest] = 0
		}
		if diff := cmp.Diff(want, Within(invested(n), x, slices.Repeat([]float64{0.01}, n))); diff != "" {
			t.Fatal(x, diff)
		}
	}
}

func TestBounds(t *testing.T) {
	for name, c := range map[string]struct{ lower, upper, x, step, want float64 }{
		"off the grid":            {0, 0.26, 0.26, 0.1, 2},
		"on it, but for rounding": {0, 0.3, 0.3, 0.1, 3},
		"no step fits a sale":     {-0.17, -0.12, -0.17, 0.1, -1},
		"no step fits a purchase": {0.12, 0.17, 0.17, 0.1, 1},
	} {
		region := Unbounded(1, 1)
		region.Lower[0], region.Upper[0] = c.lower, c.upper
		if got := Within(region, []float64{c.x}, []float64{c.step}); got[0] != c.want {
			t.Errorf("%s: got %v steps, want %v", name, got[0], c.want)
		}
	}
}

func TestARepairBuysNothingNewAndStaysNear(t *testing.T) {
	got := Within(invested(2), []float64{0, 0.5}, []float64{0.001, 0.001})
	if got[0] != 0 || got[1] < 500 || got[1] > 520 {
		t.Errorf("got %v", got)
	}
}
