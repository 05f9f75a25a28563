package estimate

import (
	"math"

	"github.com/cvarbo/cvarbo/internal/warning"
)

// Under these many tail scenarios the error bar is itself unreliable.
const (
	EnoughPlainTail    = 100
	enoughWeightedTail = 500 // uneven weights need more
	enoughHistoryTail  = 10  // the figures on a history are exact for that history
)

// thinTail warns of a tail with too few scenarios, and says how many would do.
func thinTail(sampling string, samples int, inTail, tail float64) warning.List {
	const slack = 1 - 1e-6 // 1 - confidence is not exact
	enough := map[string]float64{plain: EnoughPlainTail, importance: enoughWeightedTail, fromHistory: enoughHistoryTail}[sampling]
	if inTail >= enough*slack {
		return nil
	}
	remark := ""
	switch {
	case sampling == importance:
		remark = ", counting by their weights"
	case float64(samples)*tail < slack:
		remark = ", so CVaR is simply the worst loss"
	}
	const opening = "too few tail scenarios: %.3g of %d%s; "
	needed := math.Ceil(float64(samples) * enough / inTail * slack)
	switch sampling {
	case fromHistory:
		return warning.List{warning.New(warning.Sampling, opening+"a tail of %v needs %.0f scenarios, or a lower confidence", inTail, samples, remark, enough, needed)}
	case importance: // an estimate, so given roundly
		needed = roundUp(needed, 1)
	default:
		needed = roundUp(needed, 3)
	}
	return warning.List{warning.New(warning.Sampling, opening+"at least %.0f samples are needed for a reliable figure and error bar", inTail, samples, remark, needed)}
}

// roundUp keeps so many significant digits of a number of at least 1.
func roundUp(v float64, digits int) float64 {
	step := math.Pow10(int(math.Log10(v)) + 1 - digits)
	return math.Ceil(v/step) * step
}
