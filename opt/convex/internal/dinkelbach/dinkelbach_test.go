package dinkelbach

import (
	"math"
	"testing"
)

// among minimises over a list of points, each a gain and a risk.
func among(points [][2]float64) func(float64) (Round[int], error) {
	return func(ratio float64) (Round[int], error) {
		best := Round[int]{Value: math.Inf(1)}
		for i, p := range points {
			if difference := ratio*p[1] - p[0]; difference < best.Value {
				best = Round[int]{Point: i, Value: difference, Bound: difference, NegatedRatio: -p[0] / p[1]}
			}
		}
		return best, nil
	}
}

func TestTheBestRatioIsFoundAndBounded(t *testing.T) {
	points := [][2]float64{{10, 20}, {1, 1.5}, {3, 4}, {6, 9}, {-1, 1}}
	got, err := Minimise(math.Inf(1), 1e-9, among(points))
	if err != nil || got.Point != 2 || got.Value != -0.75 || got.Bound > -0.75 || got.Bound < -0.75-1e-8 {
		t.Errorf("got %+v, %v", got, err)
	}
	got, err = Minimise(-0.8, 1e-9, among(points))
	if err != nil || !math.IsInf(got.Value, 1) || got.Bound != -0.8 {
		t.Errorf("under a cutoff, got %+v, %v", got, err)
	}
	got, err = Minimise(math.Inf(1), 1e-9, among(points[4:]))
	if err != nil || !math.IsInf(got.Bound, 1) {
		t.Errorf("with no gain, got %+v, %v", got, err)
	}
}
