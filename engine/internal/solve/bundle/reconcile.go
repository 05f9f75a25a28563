// Weighted least squares over noisy values and their differences. For n cuts it costs n² differences and one Cholesky
// factor, and it runs at each step under a pricer that states noise.

package bundle

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/linalg"
)

// trapezoid is the square of how much narrower the trapezoid rule's error is than the range that convexity allows.
const trapezoid = 25

// reconcile returns the cuts with noisy values replaced by a least-squares fit to those values and to their differences, which the
// trapezoid rule gives from the slopes. Between near points that is far more exact than the values are.
func reconcile(cuts []cut) []cut {
	if slices.ContainsFunc(cuts, func(c cut) bool { return c.stderr == 0 }) {
		return cuts
	}
	n := len(cuts)
	normal, values := linalg.NewMatrix(n, n), make([]float64, n)
	for i, a := range cuts {
		normal.Row(i)[i] += 1 / (a.stderr * a.stderr)
		values[i] += a.value / (a.stderr * a.stderr)
		for j, b := range cuts[:i] {
			if a.slope == nil || b.slope == nil {
				continue
			}
			// By convexity, a's value less b's lies between these two.
			least := b.at(a.point.X) - b.value
			most := a.value - a.at(b.point.X)
			weight := 4 / float64(n) / differenceVariance(a, b, most-least) // each slope serves n pairs, so each pair counts for 1/n
			normal.Row(i)[i] += weight
			normal.Row(j)[j] += weight
			normal.Row(i)[j] = -weight
			values[i] += weight * (least + most) / 2
			values[j] -= weight * (least + most) / 2
		}
	}
	var factor linalg.Cholesky
	if err := factor.Factor(normal); err != nil {
		return cuts // the values as told are sound, if noisier
	}
	factor.Solve(values)
	cuts = slices.Clone(cuts)
	for i := range cuts {
		cuts[i].value = values[i]
	}
	return cuts
}

// differenceVariance returns four times that of the trapezoid rule between two cuts, given the range that convexity allows.
func differenceVariance(a, b cut, width float64) float64 {
	floor := a.stderr / 1e3 // keeps the weight of two answers at one point finite
	return math.Pow(width, 2)/trapezoid + math.Pow(a.drift(b.point.X), 2) + math.Pow(b.drift(a.point.X), 2) + math.Pow(floor, 2)
}
