package convex

import "errors"

// Figure is a number that describes a point. Costs add to every CVaR, and come off the gain.
type Figure int

// The figures. The sums run over the variables that have Pieces.
const (
	CVaR     Figure = iota
	Gain            // the only one that a Limit bounds from below
	Turnover        // the sum of |x - Held|
	Gross           // the sum of |x|
	Count           // of the variables that are not 0
	Ratio           // Gain / CVaR, where both are positive; an objective only
)

// Limit bounds a figure. Tail is that of a CVaR.
type Limit struct {
	Of          Figure
	Tail, Value float64
}

// Floor requires Plane·x, less the costs, to be at least Value.
type Floor struct {
	Plane []float64
	Value float64
}

// Piece is a closed interval in which a variable may lie.
type Piece struct {
	Low, High float64
	// Cost returns a value that is convex on the interval, and a finite slope. Nil means none.
	Cost func(x float64) (value, slope float64)
}

// Program extends a Problem.
type Program struct {
	Problem
	Objective Figure // CVaR, at the Problem's Tail, Gain or Ratio
	Limits    []Limit
	Floors    []Floor   // not with Tangents
	Gain      []float64 // of a unit of each variable; nil means none
	Hurdle    float64   // comes off the gain in a Ratio

	// Pieces has, for the leading variables, up to 60 intervals each, in rising order and meeting at most at their ends,
	// where the lesser cost counts. Gaps between them, and costs that are not convex across them, are met by branching.
	Pieces [][]Piece
	Held   []float64 // one for each entry of Pieces

	// Tangents, if set, stands for Outcomes, Mass and Gain, where outcomes are concave in x. For each tail it returns a plane p such
	// that -p·x is the CVaR at x and no more than it elsewhere, and then one more such that p·x is the gain. A constant needs a fixed variable.
	Tangents func(x, tails []float64) ([][]float64, error)

	// Gap is a share of the value that may be left between it and the bound.
	Gap float64
	// Progress, if set, hears of the best point and the bound as branching goes on. X is nil until there is a point.
	Progress func(Solution)
}

// The errors of a Program that has no optimum.
var (
	ErrInfeasible = errors.New("convex: no point meets the limits")
	ErrUnbounded  = errors.New("convex: a point has a positive gain and no positive CVaR, so the ratio has no maximum")
)
