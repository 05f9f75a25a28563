package convex

import "github.com/cvarbo/cvarbo/linalg"

// Measure is a convex measure of a point's outcomes, in which more is worse. Costs, times the CostShare, add to
// TailMean, Worst, Entropic and Loss, and to no other. Masses that do not sum to 1 are taken as they are against a
// Tail, and are scaled to sum to 1 in a mean.
type Measure int

// The measures. The deviations are about the mean, and have no Bessel correction.
const (
	TailMean          Measure = iota // CVaR at Tail
	Worst                            // the greatest loss of a scenario that has mass
	Entropic                         // EVaR at Tail
	AbsoluteDeviation                // the mean of |outcome - mean|
	Volatility                       // the standard deviation
	Variance                         // its square
	Semideviation                    // the root of the mean squared shortfall
	TailDrawdown                     // CDaR at Tail; a Tail of 1 gives the average drawdown
	MaxDrawdown                      // of the running sum of the outcomes, from a peak that starts at 0
	Loss                             // minus the Gain, after costs
)

// Term is a measure times a weight. The weight is not negative, except that of Loss where there are no costs or
// Tangents. Tail is in (0, 1] for the measures that have one.
type Term struct {
	Of           Measure
	Tail, Weight float64
}

// Cap requires the sum of its terms to be at most Max.
type Cap struct {
	Terms []Term
	Max   float64
}

// Path is one-period outcomes in time order, with a column for each variable. Mass weighs the periods in
// TailDrawdown; nil means equally.
type Path struct {
	Outcomes *linalg.Matrix
	Mass     []float64
}
