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

// sign returns 1 for an objective that is minimised, and -1 for one that is maximised.
func (f Figure) sign() float64 {
	if f == Gain || f == Ratio {
		return -1
	}
	return 1
}

// Limit bounds a figure. Tail is that of a CVaR.
type Limit struct {
	Of          Figure
	Tail, Value float64
}

// Floor requires Plane·x, less the costs, to be at least Value.
type Floor struct {
	Plane []float64
	Value float64
	// Tangent stands for Plane under a Program's Tangents, and only there. It returns a plane p such that p·x is
	// a concave figure at x, and no less than that figure elsewhere.
	Tangent func(x []float64) ([]float64, error)
}

func (f Floor) isConcave() bool { return f.Tangent != nil }

// Piece is a closed interval in which a variable may lie.
type Piece struct {
	Low, High float64
	// Cost returns a value that is convex on the interval, and a finite slope. Nil means none.
	Cost func(x float64) (value, slope float64)
}

// Lot confines a variable to Origin + k*Step for whole k, or else to the one point of a Piece whose Low is its High,
// such as the sale of an odd lot. Such a point at 0 may lie inside another Piece. A Step of 0 leaves the variable continuous.
type Lot struct {
	Origin, Step float64
}

// Cash requires Min <= Use·x + Margin·|x| + costs <= Max, with the true costs in full, whatever the CostShare.
// A side that is open is infinite.
type Cash struct {
	Use      []float64 // one for each variable
	Margin   []float64 // for the leading variables; none is negative
	Min, Max float64
}

// Program extends a Problem.
type Program struct {
	Problem
	Objective Figure // CVaR, at the Problem's Tail, Gain or Ratio
	Limits    []Limit
	Floors    []Floor
	Gain      []float64 // of a unit of each variable; nil means none
	Hurdle    float64   // comes off the gain in a Ratio

	// Risk, if set, stands for the CVaR at the Problem's Tail in the objectives CVaR and Ratio. In a Ratio it may not
	// have a Variance. The Solution's CVaR is still that at the Problem's Tail, which is 1 if it is left at 0.
	Risk []Term
	Caps []Cap // further limits, under any objective
	// Path is what the drawdowns read. Nil means the Outcomes and the Mass.
	Path *Path
	// Budget, if set, has a share of the risk for each leading variable. The shares sum to 1, and may be 0. The risk is
	// one TailMean or Volatility, and the objective is CVaR. The solution minimises the risk over the geometric mean of
	// x, weighted by the shares. So each variable bears its share, unless a limit binds other than the one that sets the
	// size of x. Some limit should: otherwise that size is arbitrary. The Solution's Value is the risk, and its Bound
	// is for the points whose geometric mean is at least that of X. That risk is before costs, which only the limits bear.
	Budget []float64

	// Pieces has, for the leading variables, up to 60 intervals each, in rising order and meeting at most at their ends,
	// where the lesser cost counts. Gaps between them, and costs that are not convex across them, are met by branching.
	Pieces [][]Piece
	Held   []float64 // one for each entry of Pieces

	// Lots is for the leading variables. One that has lots or a margin, and no entry in Pieces, gets its whole range
	// at no cost and is held at its Origin.
	Lots []Lot
	Cash *Cash
	// CostShare is the share of the costs that comes off the outcomes, the gain and the Floors. 0 means 1.
	CostShare float64

	// Tangents, if set, stands for Outcomes, Mass and Gain, where outcomes are concave in x. For each tail it returns a plane p such
	// that -p·x is the CVaR at x and no more than it elsewhere, and then one more such that p·x is the gain. A constant needs a fixed variable.
	// The only measures are then TailMean, Loss and Worst, for which the tail is 1e-100.
	Tangents func(x, tails []float64) ([][]float64, error)

	// Gap is a share of the value that may be left between it and the bound.
	Gap float64
	// MaxNodes, if positive, ends branch and bound after that many nodes, with the Stop NodeLimit. Nodes that take
	// many pivots count as several, so that each stands for a few milliseconds at most. A search that has no
	// feasible point by then goes on until it has one, and gives ErrNodeLimit at ten times as many.
	MaxNodes int
	// Workers is how many goroutines may share a pass over many scenarios. Less than 1 means 1. It changes no result.
	Workers int
	// Progress, if set, hears of the best point and the bound as branching goes on. X is nil until there is a point.
	Progress func(Solution)
}

// The errors of a Program that has no optimum. With a Budget, ErrUnbounded says that a point has no positive risk to share.
var (
	ErrInfeasible = errors.New("convex: no point meets the limits")
	ErrNodeLimit  = errors.New("convex: no point was found that meets the limits, though none was ruled out")
	ErrUnbounded  = errors.New("convex: a point has a positive gain and no positive CVaR, so the ratio has no maximum")
)
