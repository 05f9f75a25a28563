// The model of the return: a plane through the best point, by locally weighted ridge regression on the returns told. For n returns
// of d assets it costs n·d² and one Cholesky factor. It runs at each step, until a plane fits every return.

package bundle

import (
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/opt"
)

func (m *Method) returnCut(p opt.Point) cut {
	return newCut(p, -p.Cheap.Mean-m.cost(p.X), p.Cheap.StdErr, nil)
}

// returnPlane returns the return before costs as a plane through the best point, and reports whether no return can lie above it.
func (m *Method) returnPlane(points []opt.Point, best opt.Point) (plane []float64, sound bool) {
	var others []cut
	for _, p := range points {
		if p.HasCheap {
			others = append(others, m.returnCut(p))
		}
	}
	anchor := m.returnCut(best)
	anchor.slope = m.returnSlope
	if m.returnSlope != nil && anchor.fits(others) {
		return anchor.asOutcome(0), true
	}
	m.returnSlope = nil
	anchor.slope, sound = fitSlope(anchor, others)
	if sound {
		m.returnSlope = anchor.slope
		return anchor.asOutcome(0), true
	}
	if gradient := m.gradients[opt.Cheap][keyOf(best.X)]; gradient != nil {
		told := newCut(best, anchor.value, anchor.stderr, vector.Negated(gradient))
		if !slices.ContainsFunc(others, told.contradicts) {
			return told.asOutcome(0), told.stderr == 0
		}
	}
	return anchor.asOutcome(0), false
}

// fitSlope returns the slope of a plane through the anchor that fits the other values, and best the nearest. It reports whether all lie on it.
func fitSlope(anchor cut, others []cut) (slope []float64, exact bool) {
	const ridge = 1e-11 // a share of the mean diagonal
	assets := len(anchor.point.X)
	steps := linalg.NewMatrix(len(others), assets)
	for i, c := range others {
		copy(steps.Row(i), vector.Difference(c.point.X, anchor.point.X))
	}
	weighted, trace := linalg.NewMatrix(assets, len(others)), 0.0
	for i, weight := range nearness(steps, others) {
		for j, step := range steps.Row(i) {
			weighted.Row(j)[i] = weight * step
			trace += weight * step * step
		}
	}
	normal := linalg.NewMatrix(assets, assets)
	linalg.MulAdd(normal, 1, weighted, steps)
	for j := range assets {
		normal.Row(j)[j] += ridge * trace / float64(assets)
	}
	anchor.slope = make([]float64, assets)
	var factor linalg.Cholesky
	if err := factor.Factor(normal); err != nil {
		return anchor.slope, false // every return was told at the anchor
	}
	residuals, change := make([]float64, len(others)), make([]float64, assets)
	for range 2 { // the second pass fits what the ridge made the first one miss
		for i, c := range others {
			residuals[i] = c.value - anchor.at(c.point.X)
		}
		for j := range change {
			change[j] = dense.Dot(weighted.Row(j), residuals)
		}
		factor.Solve(change)
		dense.Axpy(anchor.slope, 1, change)
	}
	return anchor.slope, anchor.fits(others)
}

// nearness weights exact values by the inverse square of their distance, and noisy ones alike.
func nearness(steps *linalg.Matrix, cuts []cut) []float64 {
	const nearest = 1e-4 // a share of the greatest square distance
	weights := make([]float64, len(cuts))
	for i := range weights {
		weights[i] = dense.Dot(steps.Row(i), steps.Row(i))
	}
	least := nearest * slices.Max(weights)
	for i, c := range cuts {
		weights[i] = 1 / (weights[i] + least)
		if c.stderr > 0 {
			weights[i] = 1
		}
	}
	return weights
}
