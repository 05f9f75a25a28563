package spec

import "context"

// Options say how to run a problem. The zero value is ready to use.
type Options struct {
	// Workers is how many goroutines simulate, or how many calls an Evaluator
	// gets at once. The default is the number of CPUs. It never changes a result.
	Workers int
	// Progress, if set, is called on the caller's goroutine as a search or branch and bound advances.
	Progress func(Progress)
	// Evaluator, if set, replaces the simulation. The problem then needs only names and constraints.
	Evaluator Evaluator
	// Checkpoint, for Optimize, is a file that is made durable after every
	// evaluation. If it exists the search resumes from it.
	Checkpoint string
	// Capital, if positive, asks for Result.Rounded.
	Capital float64
	// SkipOptimum saves the time that Optimize spends on Result.Optimum.
	SkipOptimum bool
	// Detail asks for Result.Detail.
	Detail bool

	// Trade, for Evaluate, is added to the weights or the holdings, which Result.Before then describes.
	// It is in units under an account, and otherwise in weights.
	Trade Weights
	// By, for Evaluate and Optimize, lists the columns of the assets that Result.Groups is to sum by.
	By []string
	// Scenarios, for Evaluate and Optimize, asks for Result.Scenarios.
	Scenarios bool
}

// Progress is the state of a search.
type Progress struct {
	Done, Total int // CVaR evaluations, or a backtest's rebalances
	// Feasible reports whether any point so far meets MinReturn or MaxCVaR. The rest describes the best that does.
	Feasible             bool
	Weights              Weights
	ExpectedReturn, CVaR float64
	// Branch and bound counts Nodes in place of evaluations. Its Gap is as in Proof, and +Inf until there is one.
	Nodes int
	Gap   float64
}

// Quantity is what a Query wants.
type Quantity string

// The quantities. A search asks for returns several times as often as for CVaRs.
const (
	Return Quantity = "return"
	CVaR   Quantity = "cvar"
)

// Query asks for one figure of one portfolio.
type Query struct {
	ID         int      `json:"id"` // unique among the queries of one search that are waiting, and no further
	Want       Quantity `json:"want"`
	Confidence float64  `json:"confidence"`
	Weights    Weights  `json:"weights"` // every asset, in the input's order
}

// Answer is a figure and, if it is noisy, its standard error. A CVaR is a loss: positive is bad.
type Answer struct {
	Value  float64 `json:"value"`
	StdErr float64 `json:"stderr,omitempty"`
}

// Evaluator prices portfolios in place of the built-in simulation. It is called
// from up to Options.Workers goroutines at once, and should return soon after
// ctx ends. An error costs only that evaluation, unless errors keep coming.
type Evaluator interface {
	Evaluate(ctx context.Context, q Query) (Answer, error)
}

// GradientEvaluator is an Evaluator that can also give the slope of a figure by each asset's weight, such as
// marginal CVaR. A search calls EvaluateGradient in place of Evaluate. The slopes may be nil.
type GradientEvaluator interface {
	Evaluator
	EvaluateGradient(ctx context.Context, q Query) (Answer, Weights, error)
}

// EvaluatorFunc makes a function an Evaluator.
type EvaluatorFunc func(ctx context.Context, q Query) (Answer, error)

// Evaluate calls f.
func (f EvaluatorFunc) Evaluate(ctx context.Context, q Query) (Answer, error) { return f(ctx, q) }
