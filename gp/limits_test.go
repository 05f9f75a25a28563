package gp

import (
	"math"
	"testing"
)

func TestThePapersKernelHasItsNoise(t *testing.T) {
	var m Model
	if err := m.Condition(PaperKernel(1), Data{X: [][]float64{{0}, {9}}, Y: []float64{-1, 1}}); err != nil {
		t.Fatal(err)
	}
	if _, sd := m.Predict([]float64{0}, nil, nil); math.Abs(sd*sd/1e-7-1) > 0.01 {
		t.Errorf("the variance at a datum is %v", sd*sd)
	}
}

func TestOutputsThatDifferByRoundingAreConstant(t *testing.T) {
	if _, scale := standardization([]float64{3, math.Nextafter(3, 4), 3}); math.Abs(scale-3) > 1e-9 {
		t.Errorf("the scale is %v", scale)
	}
}

func TestTheDeviationHasAGradientWhereRoundingLeavesNoVariance(t *testing.T) {
	var m Model
	data := Data{X: [][]float64{{-1}, {1}}, Y: []float64{0, 1}}
	if err := m.Condition(Kernel{Scales: []float64{1}, Linear: 1e9}, data); err != nil {
		t.Fatal(err)
	}
	grad := make([]float64, 1)
	for x := -1.0; x <= 1; x += 0.125 {
		if _, sd := m.Predict([]float64{x}, nil, grad); !(sd > 0) || math.IsNaN(grad[0]) || math.IsInf(grad[0], 0) {
			t.Errorf("at %v the deviation is %v, with slope %v", x, sd, grad[0])
		}
	}
}

func TestAStepThatGainsNothingIsShortened(t *testing.T) {
	// The first step goes from 0.5 to -0.5, where the value is the same.
	x := []float64{0.5}
	minimize(func(x, grad []float64) float64 {
		grad[0] = 2 * x[0]
		return x[0] * x[0]
	}, x, 10)
	if math.Abs(x[0]) > 1e-3 {
		t.Errorf("it ended at %v", x[0])
	}
}
