package solve

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/opt"
)

// cut is an Evaluator's answer before costs, signed so that it should be convex in the weights: a CVaR, or minus a return.
// If it is, no value lies under the plane that the slope gives.
type cut struct {
	point           opt.Point
	value, stderr   float64
	slope           []float64 // nil if none came
	rounding, grain float64   // how far printing may have moved the value, and each slope
}

// sigmas is how many standard errors an answer may be wrong by.
const sigmas = 4

func newCut(p opt.Point, value, stderr float64, slope []float64) cut {
	const single = 2e-7 // a pricer may work in float32
	c := cut{point: p, value: value, stderr: stderr, slope: slope, grain: lastPlace(slope...)}
	c.rounding = lastPlace(value) + single*(math.Abs(value)+dense.MaxAbs(slope)*dense.SumAbs(p.X))
	return c
}

// lastPlace returns half a unit in the finest decimal place that the numbers use, taking them to have at least three digits.
func lastPlace(numbers ...float64) float64 {
	const digits = 12 // further ones are left by the subtraction of a cost
	finest := 1e-3 * dense.MaxAbs(numbers)
	for _, v := range numbers {
		mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(math.Abs(v), 'e', digits, 64), "e")
		power, _ := strconv.Atoi(exponent)
		finest = min(finest, math.Pow10(power+2-len(strings.TrimRight(mantissa, "0")))/2)
	}
	return finest
}

// at returns the plane's height at x.
func (c cut) at(x []float64) float64 {
	return c.value + dense.Dot(c.slope, x) - dense.Dot(c.slope, c.point.X)
}

// drift returns the standard error that the slope adds on the way to x. Each slope is taken to be as noisy, for its size, as the value.
func (c cut) drift(x []float64) (sum float64) {
	for j := 0; j < len(c.slope) && c.stderr > 0; j++ {
		sum += math.Pow(c.slope[j]*(x[j]-c.point.X[j]), 2)
	}
	return math.Sqrt(sum) * c.stderr / max(math.Abs(c.value), c.stderr, math.SmallestNonzeroFloat64)
}

// doubt returns how far the plane may be too high at x.
func (c cut) doubt(x []float64) float64 {
	doubt := c.rounding + sigmas*(c.stderr+c.drift(x))
	for j := range c.slope {
		doubt += c.grain * math.Abs(x[j]-c.point.X[j])
	}
	return doubt
}

// contradicts reports whether the other's value lies under the plane, by more than both can be wrong.
func (c cut) contradicts(other cut) bool {
	x := other.point.X
	return c.slope != nil && c.at(x) > other.value && c.at(x)-c.doubt(x) > other.value+other.doubt(x)
}

// reconcile returns the cuts with noisy values replaced by a least-squares fit to those values and to their differences, which the
// trapezoid rule gives from the slopes. Between near points that is far more exact than the values are.
func reconcile(cuts []cut) []cut {
	n := len(cuts)
	if slices.ContainsFunc(cuts, func(c cut) bool { return c.stderr == 0 }) {
		return cuts
	}
	normal, fitted := linalg.NewMatrix(n, n), make([]float64, n)
	for i, a := range cuts {
		normal.Row(i)[i] += 1 / (a.stderr * a.stderr)
		fitted[i] += a.value / (a.stderr * a.stderr)
		for j, b := range cuts[:i] {
			if a.slope == nil || b.slope == nil {
				continue
			}
			// By convexity the difference lies between these two. Each slope serves n pairs, so each pair counts for 1/n.
			least, most := b.at(a.point.X)-b.value, a.value-a.at(b.point.X)
			weight := 4 / float64(n) / (math.Pow(most-least, 2)/trapezoid + math.Pow(a.drift(b.point.X), 2) + math.Pow(b.drift(a.point.X), 2) + math.Pow(a.stderr/1e3, 2))
			normal.Row(i)[i], normal.Row(j)[j], normal.Row(i)[j] = normal.Row(i)[i]+weight, normal.Row(j)[j]+weight, -weight
			fitted[i], fitted[j] = fitted[i]+weight*(least+most)/2, fitted[j]-weight*(least+most)/2
		}
	}
	var factor linalg.Cholesky
	if factor.Factor(normal) != nil {
		return cuts
	}
	factor.Solve(fitted)
	cuts = slices.Clone(cuts)
	for i := range cuts {
		cuts[i].value = fitted[i]
	}
	return cuts
}

// trapezoid is the square of how much narrower the rule's error is than the range that convexity allows.
const trapezoid = 25

// fitSlope returns the slope of a plane through the anchor that fits the other values, and best the nearest. It reports whether all lie on it.
func fitSlope(anchor cut, others []cut) (slope []float64, exact bool) {
	const ridge, nearest = 1e-11, 1e-4 // shares of the mean diagonal, and of the greatest square distance
	d := len(anchor.point.X)
	steps, weights := linalg.NewMatrix(len(others), d), make([]float64, len(others))
	for i, c := range others {
		copy(steps.Row(i), c.point.X)
		dense.Axpy(steps.Row(i), -1, anchor.point.X)
		weights[i] = dense.Dot(steps.Row(i), steps.Row(i))
	}
	near, weighted, normal, trace := nearest*slices.Max(weights), linalg.NewMatrix(d, len(others)), linalg.NewMatrix(d, d), 0.0
	for i, c := range others {
		if weights[i] = 1 / (weights[i] + near); c.stderr > 0 {
			weights[i] = 1
		}
		for j, step := range steps.Row(i) {
			weighted.Row(j)[i], trace = weights[i]*step, trace+weights[i]*step*step
		}
	}
	linalg.MulAdd(normal, 1, weighted, steps)
	for j := range d {
		normal.Row(j)[j] += ridge * trace / float64(d)
	}
	var factor linalg.Cholesky
	if anchor.slope = make([]float64, d); factor.Factor(normal) != nil {
		return anchor.slope, false
	}
	misses, change := make([]float64, len(others)), make([]float64, d)
	for range 2 { // the second pass fits what the ridge made the first one miss
		for i, c := range others {
			misses[i] = c.value - anchor.at(c.point.X)
		}
		for j := range change {
			change[j] = dense.Dot(weighted.Row(j), misses)
		}
		factor.Solve(change)
		dense.Axpy(anchor.slope, 1, change)
	}
	return anchor.slope, anchor.fits(others)
}

// fits reports whether every value lies on the plane, to rounding.
func (c cut) fits(others []cut) bool {
	return !slices.ContainsFunc(others, func(o cut) bool {
		return o.stderr > 0 || !(math.Abs(c.at(o.point.X)-o.value) <= 2*(c.rounding+o.rounding)+1e-9*dense.MaxAbs(c.slope))
	})
}
