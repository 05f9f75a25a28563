// Package engine finds the portfolio with the least tail risk (CVaR) that meets
// a floor on expected return. It is the package that programs embed.
//
// Build a [Problem] in code or [Load] one, then call [Optimize], [Evaluate],
// [Frontier], [Backtest] or [Check]. To price portfolios yourself, set Options.Evaluator,
// or drive a [Session]. Every failure is an [*Error].
//
// No function changes its Problem or shares state with another call, so runs
// may overlap freely. CVaR and VaR are losses over the problem's horizon:
// positive is bad. Package [spec] documents the types' fields.
package engine

import (
	"context"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/run"
	"github.com/cvarbo/cvarbo/engine/internal/solve"
)

// Optimize finds the best weights for the problem's objective, within its limits.
// When a time limit ends the search, that is the result's Stop and no error.
//
// If ctx ends, an Evaluator keeps failing or the checkpoint cannot be written,
// the error comes with the best feasible portfolio so far, if there is one.
// After an error of kind Infeasible there is no result; see Error.Nearest.
func Optimize(ctx context.Context, p *Problem, o Options) (*Result, error) {
	result, err := run.Optimize(ctx, p, o)
	return result, fault.Classify(err)
}

// Evaluate returns the figures of given weights, whether or not they meet the
// problem's constraints. Assets not named have weight 0. With no weights
// it takes the problem's account, or else its holdings. Options.Trade is added to either.
func Evaluate(ctx context.Context, p *Problem, w Weights, o Options) (*Result, error) {
	result, err := run.Evaluate(ctx, p, w, o)
	return result, fault.Classify(err)
}

// Frontier returns the least CVaR at evenly spaced floors, from the return of
// the least risky portfolio to the highest reachable. The problem's own
// Objective, MinReturn and MaxCVaR are ignored. Each point starts from the one before.
// With an error come the points finished so far.
func Frontier(ctx context.Context, p *Problem, points int, o Options) ([]*Result, error) {
	results, err := run.Frontier(ctx, p, points, o)
	return results, fault.Classify(err)
}

// Backtest solves the problem on a window of its history, holds the answer while prices move on, and repeats. No
// solve sees a later row. If it is cut short, the error comes with the result so far.
func Backtest(ctx context.Context, p *Problem, s Schedule, o Options) (*BacktestResult, error) {
	result, err := run.Backtest(ctx, p, s, o)
	return result, fault.Classify(err)
}

// Compare backtests two or more strategies over the dates that they share, and says which of their differences are
// beyond chance. The first strategy that has a Problem sets the confidence, the risk-free rate and the seed, and gives
// dated weights their market and costs. With an error there is no result.
func Compare(ctx context.Context, strategies []Strategy, o Options) (*Comparison, error) {
	result, err := run.Compare(ctx, strategies, o)
	return result, fault.Classify(err)
}

// Check validates a problem without solving it, and never calls an Evaluator.
// If the floor is out of reach, the error comes with the summary.
func Check(ctx context.Context, p *Problem, o Options) (*Summary, error) {
	summary, err := run.Check(ctx, p, o)
	return summary, fault.Classify(err)
}

// Methods lists the values of Search.Method.
func Methods() []string { return solve.Names() }
