// Package dinkelbach maximises gain over risk by Dinkelbach's method: a ratio can be beaten if and only if
// ratio*risk - gain can be negative. Each round minimises that, and takes the ratio of its solution as the
// next to beat. A handful of rounds is usual.
package dinkelbach

import "math"

// marginGrowth is the factor by which the margin over the best ratio grows, when a round can neither beat
// a ratio nor prove that nothing does.
const marginGrowth = 4

// Round is the result of minimising ratio*risk - gain. The minimisation may stop once its bound reaches 0.
type Round[Point any] struct {
	Point        Point
	Value, Bound float64 // of the difference; Value is +Inf if there is no point
	Noise        float64 // their rounding error
	NegatedRatio float64 // of the point: +Inf if its gain is not positive, and else -Inf if its risk is not
}

// Result is the best point, with its negated ratio and a bound on that. The Value is +Inf if no point beat the cutoff.
type Result[Point any] struct {
	Point        Point
	Value, Bound float64
}

// Minimise minimises the negated ratio, until the bound reaches cutoff or is within about a share margin of the value.
// An error of minimise comes with the best result so far.
func Minimise[Point any](cutoff, margin float64, minimise func(ratio float64) (Round[Point], error)) (Result[Point], error) {
	best := Result[Point]{Value: math.Inf(1), Bound: math.Inf(-1)}
	toBeat := max(0, -cutoff)
	for margin < 1 {
		round, err := minimise(toBeat)
		if round.Bound >= -round.Noise {
			best.Bound = -toBeat
			if toBeat == 0 || math.IsInf(round.Bound, 1) {
				best.Bound = math.Inf(1) // no point has a positive ratio
			}
			return best, err
		}
		if round.Value < -round.Noise {
			best.Point = round.Point
			best.Value = round.NegatedRatio
			if math.IsInf(best.Value, 0) {
				best.Value = math.Inf(-1)
				return best, err
			}
		} else {
			margin *= marginGrowth
		}
		if err != nil {
			return best, err
		}
		toBeat = max(toBeat, -best.Value*(1+margin))
	}
	return best, nil
}
