package bundle

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/cvarbo/cvarbo/opt"
)

// On a parabola the trapezoid rule is exact, so the slopes tie all the values together.
func TestReconcilingAveragesTheNoiseOfNearPointsOnly(t *testing.T) {
	const noise, count = 0.01, 30
	random := rand.New(rand.NewPCG(1, 0))
	errorOf := func(f func(x float64) (value, slope float64), span float64) float64 {
		squares := 0.0
		for range 20 {
			var cuts []cut
			for range count {
				x := span * (2*random.Float64() - 1)
				value, slope := f(x)
				cuts = append(cuts, newCut(opt.Point{X: []float64{x}}, value+noise*random.NormFloat64(), noise, []float64{slope}))
			}
			for _, c := range reconcile(cuts) {
				truth, _ := f(c.point.X[0])
				squares += math.Pow(c.value-truth, 2)
			}
		}
		return math.Sqrt(squares/20/count) / noise
	}
	parabola := func(x float64) (float64, float64) { return 1 + x*x, 2 * x }
	if got := errorOf(parabola, 0.2); got > 0.3 {
		t.Errorf("on a parabola %.2g of the noise is left", got)
	}
	kinked := func(x float64) (float64, float64) { return 1 + math.Abs(x), math.Copysign(1, x) }
	if got := errorOf(kinked, 1); got > 0.8 {
		t.Errorf("across a kink, where the rule is wrong, the error is %.2g of the noise", got)
	}
}

// returnsAt returns the cuts of a function at the origin, and at points on the line where two weights sum to 0.
func returnsAt(f func(x float64) float64, places ...float64) (anchor cut, others []cut) {
	at := func(x float64) cut { return newCut(opt.Point{X: []float64{x, -x}}, f(x), 0, nil) }
	for _, x := range places {
		others = append(others, at(x))
	}
	return at(0), append(others, at(0))
}

func TestAPlaneIsFittedThoughTheBudgetHidesADirection(t *testing.T) {
	slope, exact := fitSlope(returnsAt(func(x float64) float64 { return math.E + math.Pi*x }, 1, -1, 1))
	if !exact || math.Abs(slope[0]-slope[1]-math.Pi) > 1e-9 {
		t.Errorf("got %v, exact %v", slope, exact)
	}
}

func TestACurvedReturnGetsTheSlopeOfItsNearestPoints(t *testing.T) {
	slope, exact := fitSlope(returnsAt(math.Exp, -0.02, 0.01, 0.02, 1))
	if exact || math.Abs(slope[0]-slope[1]-1) > 0.3 {
		t.Errorf("got %v, exact %v; the chord to the far point has the slope 1.72", slope, exact)
	}
}

func TestTheModelStopsGrowing(t *testing.T) {
	if kept := len(latest(make([]cut, 10_000))); kept > 1000 {
		t.Errorf("each step would factor a matrix of %d rows", kept)
	}
}

func TestLastPlace(t *testing.T) {
	for _, c := range []struct{ number, want float64 }{{0.012345, 5e-7}, {0.012345 + 0.3 - 0.3, 5e-7}, {2, 2e-3}} {
		if got := lastPlace(c.number); math.Abs(got/c.want-1) > 1e-9 {
			t.Errorf("%v: got %v, want %v", c.number, got, c.want)
		}
	}
}
