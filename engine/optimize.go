package engine

import (
	"context"
	"fmt"
	"slices"

	"github.com/cvarbo/cvarbo/opt"
)

// Optimize finds the weights with the least CVaR that meet the problem's floor
// on return, or the most return under its cap on CVaR.
//
// If ctx ends, an Evaluator keeps failing or the checkpoint cannot be written,
// the error comes with the best feasible portfolio so far, if there is one.
// After an error of kind Infeasible there is no result; see Error.Nearest.
func Optimize(ctx context.Context, p *Problem, o Options) (*Result, error) {
	plan, err := newPlan(ctx, p, o)
	if err != nil {
		return nil, classify(err)
	}
	if err := plan.reachable(); err != nil {
		return nil, classify(err)
	}
	var log *checkpoint
	if o.Checkpoint != "" {
		if log, err = openCheckpoint(o.Checkpoint, plan); err != nil {
			return nil, classify(err)
		}
	}
	result, err := plan.solve(ctx, log, nil)
	if err == nil && !slices.ContainsFunc(result.Weights, func(w Weight) bool { return w.Value != 0 }) {
		result.Warnings = append(result.Warnings, "the best portfolio holds nothing; to rule that out, set min_return or constraints.fully_invested")
	}
	if err == nil && plan.method != exact && plan.line != nil && !o.SkipOptimum {
		err = plan.addOptimum(ctx, result)
	}
	return result, classify(err)
}

// plan is a run whose method is settled and whose constraints can be met.
type plan struct {
	*run
	line   *line  // nil unless the problem is linear
	reason string // why auto chose the method
}

func newPlan(ctx context.Context, p *Problem, o Options) (*plan, error) {
	r, err := newRun(ctx, p, o)
	if err != nil {
		return nil, err
	}
	pl := &plan{run: r}
	switch key, why := r.whyNotLinear(); {
	case r.method == exact && why != "":
		return nil, p.at(key).bad(fmt.Sprintf("the method exact needs an outcome that is linear in the weights, but %s; use the method %s", why, opt.TrustRegion))
	case r.method == auto && why != "":
		r.method, pl.reason = string(opt.TrustRegion), why
	case r.method == auto:
		r.method, pl.reason = exact, "the outcome is linear in the weights"
	}
	if r.method != exact && len(r.assets) > maxSearchAssets {
		return nil, p.bad("assets", fmt.Sprintf("there are %d, and the limit for a Bayesian search is %d", len(r.assets), maxSearchAssets))
	}
	if r.space.empty != nil {
		return nil, r.space.empty
	}
	pl.line, err = r.returnLine(ctx)
	return pl, err
}

// solve runs the plan's method. log and starts may be nil.
func (pl *plan) solve(ctx context.Context, log *checkpoint, starts [][]float64) (*Result, error) {
	if pl.method == exact {
		return pl.solveExactly(ctx, starts)
	}
	s, err := pl.newSearch(starts)
	if err != nil {
		return nil, err
	}
	return s.conclude(ctx, s.drive(ctx, log))
}

// conclude reports on the weights that a method found. cause, if not nil, is what cut it short; it is returned too.
func (pl *plan) conclude(ctx context.Context, x []float64, known *opt.Point, stop string, cause error) (*Result, error) {
	x = pl.space.tidy(x)
	result, err := pl.report(ctx, x, known, true)
	if ctx.Err() != nil && err != nil {
		// The caller wants an answer now: fewer scenarios, and nothing more from an Evaluator.
		const hurriedSamples = 1 << 17
		hurried := *pl.run
		if pl.sim != nil {
			sim := *pl.sim
			sim.samples = min(sim.samples, hurriedSamples)
			hurried.sim, hurried.pricer = &sim, &sim
		} else if hurried.costs = nil; !known.HasCheap || !known.HasCostly {
			return nil, err
		}
		cause = ctx.Err()
		result, err = hurried.report(context.WithoutCancel(ctx), x, known, true)
	}
	if err != nil {
		return nil, err
	}
	result.Method, result.MethodReason, result.Stop = pl.method, pl.reason, stop
	if cause != nil {
		result.Stop = string(classify(cause).(*Error).Kind)
	}
	return result, cause
}

// review warns of a solution that met its target only on the search's own scenarios.
func (pl *plan) review(result *Result) {
	for _, miss := range pl.missedTarget(result) {
		result.Warnings = append(result.Warnings, "on fresh scenarios the portfolio misses "+miss+"; more samples would narrow the difference")
	}
}
