package region

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/cvarbo/cvarbo/polytope"
)

func unitCube(t *testing.T, rows ...polytope.Row) *Region {
	r, err := New(polytope.Polytope{Lower: []float64{0, 0, 0}, Upper: []float64{1, 1, 1}, Rows: rows})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestASetThatIsEmptyByRoundingHasAPoint(t *testing.T) {
	r := unitCube(t)
	for excess, want := range map[float64]bool{1e-11: true, 1e-8: false} {
		cut := &polytope.Row{Coef: []float64{1, 1, 1}, Min: 3 + excess, Max: math.Inf(1)}
		if got := r.Project(make([]float64, 3), []float64{0.5, 0.5, 0.5}, r.Whole(), cut); got != want {
			t.Errorf("empty by %v: got %v", excess, got)
		}
	}
}

func TestVariablesThatRowsFixDoNotStopAWalk(t *testing.T) {
	// Together these fix the first variable at 0.3, but for rounding, and leave a line of the others.
	r := unitCube(t,
		polytope.Row{Coef: []float64{1, 0.7, 0.3}, Min: 0.8, Max: 0.8},
		polytope.Row{Coef: []float64{-1, 0.7, 0.3}, Min: 0.2, Max: 0.2})
	if r.Width[0] != 1 {
		t.Errorf("the fixed variable has the width %v", r.Width[0])
	}
	rng := rand.New(rand.NewPCG(1, 2))
	low, high := 1.0, 0.0
	for range 100 {
		x := r.Sample(rng)
		low, high = min(low, x[2]), max(high, x[2])
	}
	if low > 0.1 || high < 0.9 {
		t.Errorf("the samples run only from %v to %v", low, high)
	}
}

func TestADescentDoesNotSwingBetweenEqualValues(t *testing.T) {
	// The first step, of firstStep, crosses the minimum to a point of the same value.
	r := unitCube(t)
	x := []float64{0.5 + firstStep/2, 0.5, 0.5}
	values := 0
	r.Descend(Problem{Frame: r.Whole(), Steps: 2, Objective: func(x, grad []float64) float64 {
		grad[0] = math.Copysign(1, x[0]-0.5)
		values++
		return math.Round(1e9*math.Abs(x[0]-0.5)) / 1e9
	}}, x)
	if want := 0.5 + firstStep/2 - firstStep/lengthFactor; math.Abs(x[0]-want) > 1e-9 {
		t.Errorf("after %d values it is at %v, want %v", values, x[0], want)
	}
}

func TestProbesThatDifferByRoundingGiveNoDirection(t *testing.T) {
	r := unitCube(t)
	r.Probes = [][]float64{{1, 0.5, 0.5}, {1, 0.5 + 1e-8, 0.5}}
	x := []float64{0.5, 0.5, 0.5}
	r.Walk(rand.New(rand.NewPCG(1, 2)), x, 20)
	if x[1] != 0.5 {
		t.Errorf("the walk went to %v", x)
	}
}
