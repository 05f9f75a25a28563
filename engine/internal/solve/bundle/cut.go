// A cut, and how far noise and the rounding of printed numbers may have moved it. Holding a new cut against the others
// costs two dot products for each, and is the test of convexity.

package bundle

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt"
)

// cut is an evaluator's answer before costs, signed so that it should be convex in the weights: a CVaR, or minus a return.
// If it is, no value lies under the plane that the slope gives.
type cut struct {
	point         opt.Point
	value, stderr float64
	slope         []float64 // nil if none came

	valueRounding, slopeRounding float64 // how far printing may have moved the value, and each slope
}

// sigmas is how many standard errors an answer may be wrong by.
const sigmas = 4

func newCut(p opt.Point, value, stderr float64, slope []float64) cut {
	const float32Rounding = 2e-7 // a pricer may work in float32
	size := math.Abs(value) + dense.MaxAbs(slope)*dense.SumAbs(p.X)
	return cut{
		point:         p,
		value:         value,
		stderr:        stderr,
		slope:         slope,
		valueRounding: lastPlace(value) + float32Rounding*size,
		slopeRounding: lastPlace(slope...),
	}
}

// lastPlace returns half a unit in the finest decimal place that the numbers use, taking them to have at least three digits.
func lastPlace(numbers ...float64) float64 {
	const digits = 12 // further ones are left by the subtraction of a cost
	finest := 1e-3 * dense.MaxAbs(numbers)
	for _, v := range numbers {
		mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(math.Abs(v), 'e', digits, 64), "e")
		power, err := strconv.Atoi(exponent)
		if err != nil {
			panic(err) // answers are checked to be finite
		}
		decimals := len(strings.TrimRight(mantissa, "0")) - len("1.")
		finest = min(finest, math.Pow10(power-decimals)/2)
	}
	return finest
}

// at returns the plane's height at x.
func (c cut) at(x []float64) float64 {
	return c.value + dense.Dot(c.slope, x) - dense.Dot(c.slope, c.point.X)
}

// asOutcome returns minus the plane, lowered by so much, as a slope for each asset and then a constant.
func (c cut) asOutcome(lowered float64) []float64 {
	atOrigin := c.at(make([]float64, len(c.slope)))
	return vector.Negated(append(slices.Clone(c.slope), atOrigin-lowered))
}

// drift returns the standard error that the slope adds on the way to x. Each slope is taken to be as noisy, for its size, as the value.
func (c cut) drift(x []float64) float64 {
	if c.stderr == 0 {
		return 0
	}
	squares := 0.0
	for j, slope := range c.slope {
		squares += math.Pow(slope*(x[j]-c.point.X[j]), 2)
	}
	return math.Sqrt(squares) * c.stderr / max(math.Abs(c.value), c.stderr)
}

// doubt returns how far the plane may be too high at x.
func (c cut) doubt(x []float64) float64 {
	doubt := c.valueRounding + sigmas*(c.stderr+c.drift(x))
	for j := range c.slope {
		doubt += c.slopeRounding * math.Abs(x[j]-c.point.X[j])
	}
	return doubt
}

// contradicts reports whether the other's value lies under the plane, by more than both can be wrong.
func (c cut) contradicts(other cut) bool {
	x := other.point.X
	if c.slope == nil || c.at(x) <= other.value {
		return false
	}
	return c.at(x)-c.doubt(x) > other.value+other.doubt(x)
}

// fits reports whether every value is free of noise and lies on the plane, to rounding.
func (c cut) fits(others []cut) bool {
	for _, other := range others {
		rounding := 2*(c.valueRounding+other.valueRounding) + 1e-9*dense.MaxAbs(c.slope)
		if other.stderr > 0 || !(math.Abs(c.at(other.point.X)-other.value) <= rounding) {
			return false
		}
	}
	return true
}
