package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/isa"
	"github.com/cvarbo/cvarbo/opt"
)

// Options say how to run a problem. The zero value is ready to use.
type Options struct {
	// Workers is how many goroutines simulate, or how many calls an Evaluator
	// gets at once. The default is the number of CPUs. It never changes a result.
	Workers int
	// Progress, if set, is called on the caller's goroutine as a Bayesian search advances.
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
}

// Progress is the state of a search.
type Progress struct {
	Done, Total int // CVaR evaluations
	// Feasible reports whether any point so far meets MinReturn or MaxCVaR. The rest describes the best that does.
	Feasible             bool
	Weights              Weights
	ExpectedReturn, CVaR float64
}

// pricer is where values come from: the simulation, or an Evaluator.
type pricer interface {
	// answer evaluates requests. It calls done on this goroutine as answers come in, and stops if done fails.
	answer(ctx context.Context, requests []opt.Request, done func([]reply) error) error
	// figures returns a Result with only x's figures set. known, if not nil, holds what a search was told at x.
	figures(ctx context.Context, x []float64, known *opt.Point) (*Result, error)
}

// reply is the outcome of one request.
type reply struct {
	opt.Request
	value opt.Value
	err   error
}

// run is a problem, checked and made ready to solve.
type run struct {
	*universe
	settings
	options Options
	space   *space
	pricer  pricer
	sim     *simulator // nil with an Evaluator
	payoffs []payoff   // likewise
	costs   []float64  // of one unit of each asset, with Options.Capital
}

func newRun(ctx context.Context, p *Problem, o Options) (*run, error) {
	if err := isa.Err(); err != nil {
		return nil, location{}.bad(err.Error())
	}
	if o.Workers = cmp.Or(o.Workers, runtime.GOMAXPROCS(0)); o.Workers < 1 || o.Workers > maxWorkers {
		return nil, location{}.bad(fmt.Sprintf("workers: %d is outside the limits of 1 to %d", o.Workers, maxWorkers))
	} else if o.Capital < 0 || !modest(o.Capital) {
		return nil, location{}.bad(fmt.Sprintf("capital: %v is not a positive amount up to %g", o.Capital, float64(maxMagnitude)))
	}
	r := &run{options: o}
	var err error
	if r.settings, err = newSettings(p); err != nil {
		return nil, err
	}
	if r.universe, err = newUniverse(p); err != nil {
		return nil, err
	}
	past, err := newHistory(p)
	if err != nil {
		return nil, err
	} else if past != nil {
		r.lastPrice = past.lastPrice
	}
	if r.space, err = newSpace(r.universe); err != nil {
		return nil, err
	}
	if o.Evaluator != nil {
		r.pricer = outside{r}
	} else if err := r.prepareSimulator(ctx, past); err != nil {
		return nil, err
	}
	if o.Capital > 0 {
		if r.costs, err = r.unitCosts(); err != nil {
			return nil, err
		}
	}
	r.notes = slices.Concat(r.notes, r.space.idle(), r.unapplied("constraints.min_weight", "constraints.max_weight"))
	if r.sim != nil {
		r.notes = append(r.notes, r.unapplied("expected_return")...)
	}
	return r, nil
}

// report returns the full result for weights x. constrained says that they came from a search.
func (r *run) report(ctx context.Context, x []float64, known *opt.Point, constrained bool) (*Result, error) {
	result, err := r.pricer.figures(ctx, x, known)
	if err != nil {
		return nil, err
	}
	result.Schema, result.Seed, result.Backend = resultSchema, r.seed, string(isa.Active())
	result.Confidence, result.Weights = r.confidence, r.named(x)
	result.Warnings = append(append([]string{}, r.notes...), result.Warnings...)
	if constrained {
		result.MinReturn, result.MaxCVaR = clone(r.floor), clone(r.cap)
		result.region, result.index = r.space.Polytope, r.index
	}
	if r.costs != nil {
		var warnings []string
		result.Rounded, warnings, err = r.inUnits(ctx, x, constrained)
		if e, ok := errors.AsType[*Error](err); ok && e.Kind == Evaluation { // not worth losing the result for
			warnings, err = []string{"the portfolio in whole units is left out, as " + e.Message}, nil
		} else if err != nil {
			return nil, err
		}
		result.Warnings = append(result.Warnings, warnings...)
	}
	if r.options.Detail && r.sim != nil {
		result.Detail, err = r.sim.detail(ctx, result)
	}
	return result, err
}

func clone(v *float64) *float64 {
	if v == nil {
		return nil
	}
	return new(*v)
}

// missedTarget describes how figures miss the floor or cap by more than their own error, if they do.
func (r *run) missedTarget(figures *Result) []string {
	const sigmas, plainMiss = 2, 0.05 // a miss by that share of the cap is worth a word, however noisy
	if r.floor != nil && figures.ExpectedReturn < *r.floor-sigmas*figures.ReturnStdErr-rowTolerance*max(1, math.Abs(*r.floor)) {
		return []string{fmt.Sprintf("min_return %.8g, with a return of %.8g", *r.floor, figures.ExpectedReturn)}
	}
	if r.cap != nil && figures.CVaR > *r.cap+min(sigmas*figures.CVaRStdErr, plainMiss*math.Abs(*r.cap))+1e-6*math.Abs(*r.cap)+rowTolerance {
		return []string{fmt.Sprintf("max_cvar %v, with a CVaR of %.8g", *r.cap, figures.CVaR)}
	}
	return nil
}

// Evaluate returns the figures of given weights, whether or not they meet the
// problem's constraints. Assets not named have weight 0.
func Evaluate(ctx context.Context, p *Problem, w Weights, o Options) (*Result, error) {
	r, err := newRun(ctx, p, o)
	if err != nil {
		return nil, classify(err)
	}
	x, err := r.arrange(w, func(int) location { return location{} })
	if err != nil {
		return nil, classify(err)
	}
	result, err := r.report(ctx, x, nil, false)
	if err != nil {
		return nil, classify(err)
	}
	const typedTolerance = 1e-6 // weights are often given to a few places
	for _, breach := range r.space.breaches(x, typedTolerance) {
		result.Warnings = append(result.Warnings, "these weights miss "+breach)
	}
	return result, nil
}
