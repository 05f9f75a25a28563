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
	"fmt"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/backtest"
	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/solve"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// Optimize finds the best weights for the problem's objective, within its limits.
// When a time limit ends the search, that is the result's Stop and no error.
//
// If ctx ends, an Evaluator keeps failing or the checkpoint cannot be written,
// the error comes with the best feasible portfolio so far, if there is one.
// After an error of kind Infeasible there is no result; see Error.Nearest.
func Optimize(ctx context.Context, p *Problem, o Options) (result *Result, err error) {
	defer classify(&err)
	plan, err := solve.NewPlan(ctx, p, o)
	if err != nil {
		return nil, err
	} else if err := plan.Reachable(); err != nil {
		return nil, err
	}
	log, err := plan.Resume()
	if err != nil {
		return nil, err
	}
	defer log.Close()
	if result, err = plan.Solve(ctx, solve.Task{Goal: plan.Goal, Log: log}); err != nil {
		return result, err
	} else if !slices.ContainsFunc(result.Weights, func(w Weight) bool { return w.Value != 0 }) {
		result.Warnings = append(result.Warnings, "the best portfolio holds nothing; to rule that out, set min_return or constraints.fully_invested")
	} else if plan.Goal.Objective == bind.MaxRatio && dense.SumAbs(result.Weights.Values()) < 1e-3*dense.MaxAbs(plan.Space.Upper) {
		result.Warnings = append(result.Warnings, "the ratio is best where next to nothing is held; to rule that out, set min_return or constraints.fully_invested")
	}
	return result, plan.AddOptimum(ctx, result)
}

// Evaluate returns the figures of given weights, whether or not they meet the
// problem's constraints. Assets not named have weight 0.
func Evaluate(ctx context.Context, p *Problem, w Weights, o Options) (result *Result, err error) {
	defer classify(&err)
	problem, err := bind.New(ctx, p, o)
	if err != nil {
		return nil, err
	}
	x, err := problem.Arrange(w)
	if err != nil {
		return nil, err
	}
	if result, err = solve.Given(ctx, problem, x, false); err != nil {
		return nil, err
	} else if result.Forecast != nil {
		result.Warnings = append(result.Warnings, "the forecast takes these weights as given; if they were fitted to this history, it is too low")
	}
	const typedTolerance = 1e-6 // weights are often given to a few places
	for _, breach := range problem.Space.Breaches(x, typedTolerance) {
		result.Warnings = append(result.Warnings, "these weights miss "+breach)
	}
	return result, nil
}

// Frontier returns the least CVaR at evenly spaced floors, from the return of
// the least risky portfolio to the highest reachable. The problem's own
// Objective, MinReturn and MaxCVaR are ignored. Each point starts from the one before.
// With an error come the points finished so far.
func Frontier(ctx context.Context, p *Problem, points int, o Options) (_ []*Result, err error) {
	const maxPoints = 1_000
	defer classify(&err)
	if points < 2 || points > maxPoints {
		return nil, fault.Bad(fmt.Sprintf("points: %d is outside the limits of 2 to %d", points, maxPoints))
	} else if o.Checkpoint != "" {
		return nil, fault.Bad("a frontier cannot be checkpointed")
	}
	plan, err := solve.NewPlan(ctx, p, o)
	if err != nil {
		return nil, err
	}
	return plan.Frontier(ctx, points)
}

// Backtest solves the problem on a window of its history, holds the answer while prices move on, and repeats. No
// solve sees a later row. If it is cut short, the error comes with the result so far.
func Backtest(ctx context.Context, p *Problem, s Schedule, o Options) (_ *BacktestResult, err error) {
	defer classify(&err)
	return backtest.Run(ctx, p, s, o)
}

// Check validates a problem without solving it, and never calls an Evaluator.
// If the floor is out of reach, the error comes with the summary.
func Check(ctx context.Context, p *Problem, o Options) (_ *Summary, err error) {
	defer classify(&err)
	plan, err := solve.NewPlan(ctx, p, o)
	if err != nil {
		return nil, err
	}
	return plan.Summarise(ctx)
}

// Methods lists the values of Search.Method.
func Methods() []string { return solve.Methods() }

func classify(err *error) { *err = fault.Classify(*err) }
