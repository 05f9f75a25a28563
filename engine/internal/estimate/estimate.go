// Package estimate gives the figures of given weights, by simulation, on a history or from an Evaluator.
package estimate

import (
	"context"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/hidden"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/isa"
	"github.com/cvarbo/cvarbo/opt"
)

// Schema is the version of the JSON results. Fields are only ever added to it.
const Schema = 1

// The values of Result.Sampling.
const plain, importance, fromHistory, fromEvaluator = "plain", "importance", "history", "evaluator"

// Pricer is where values come from.
type Pricer interface {
	// Answer evaluates requests. It calls done on this goroutine as answers come in, and stops if done fails.
	Answer(ctx context.Context, requests []opt.Request, done func([]Reply) error) error
	// Figures returns a Result with only x's figures set. known, if not nil, holds what a search was told at x.
	Figures(ctx context.Context, x []float64, known *opt.Point) (*spec.Result, error)
}

// Reply is the outcome of one request.
type Reply struct {
	opt.Request
	Value opt.Value
	Err   error
	// Gradient is that of the value before costs, if an Evaluator gave one. Unusable says why one that it gave is left out.
	Gradient []float64
	Unusable string
}

// FreshID is the first ID of the requests that follow a search, at the weights that it chose.
const FreshID = 1_000_000_000

// Estimator prices the portfolios of one problem. It is not safe for concurrent use.
type Estimator struct {
	*bind.Problem
	Pricer
	Sim *Simulator // nil with an Evaluator
}

// New returns the problem's estimator.
func New(b *bind.Problem) *Estimator {
	if b.Model == nil {
		return &Estimator{b, net{b, outside{b}}, nil}
	}
	sim := &Simulator{Problem: b}
	return &Estimator{b, net{b, sim}, sim}
}

// Hurried returns an estimator for a caller that wants an answer now: it takes
// fewer scenarios, and asks an Evaluator for no more than the two figures.
func (e *Estimator) Hurried() *Estimator {
	const samples = 1 << 17
	b := *e.Problem
	if b.Samples = min(b.Samples, samples); b.Model == nil {
		b.UnitCosts = nil
	}
	return New(&b)
}

// Report returns the full result for weights x. goal is what they were chosen for, or nil if they were given.
func (e *Estimator) Report(ctx context.Context, x []float64, known *opt.Point, goal *bind.Goal) (*spec.Result, error) {
	result, err := e.Figures(ctx, x, known)
	if err != nil {
		return nil, err
	}
	if result.Stress, err = e.Stressed(ctx, x); err != nil {
		return nil, err
	}
	result.Schema, result.Seed, result.Backend, result.Market = Schema, e.Seed, string(isa.Active()), e.DescribeMarket()
	result.Confidence, result.Weights, result.Benchmark = e.Confidence, e.Named(x), slices.Clone(e.Source.Benchmark)
	result.Warnings = append(append([]string{}, e.Warnings...), result.Warnings...)
	result.Tables = slices.Clone(e.Source.Origin().Readings)
	if goal != nil {
		result.MinReturn, result.MaxCVaR, *hidden.Of(result) = goal.Limit(bind.Floor), goal.Limit(bind.Cap), e.Region()
	}
	if err := e.addTrading(ctx, x, result, goal); err != nil {
		return nil, err
	}
	if e.UnitCosts != nil {
		var warnings []string
		result.Rounded, warnings, err = e.inUnits(ctx, x, goal)
		if failure := fault.Of(err, spec.Evaluation); failure != nil { // not worth losing the result for
			warnings, err = []string{"the portfolio in whole units is left out, as " + failure.Message}, nil
		} else if err != nil {
			return nil, err
		}
		result.Warnings = append(result.Warnings, warnings...)
	}
	if e.Options.Detail && e.Sim != nil {
		result.Detail, err = e.Sim.detail(ctx, result)
	}
	return result, err
}

// Summary says what is known of the problem before any solver looks at it.
func (e *Estimator) Summary() *spec.Summary {
	s := &spec.Summary{
		Schema: Schema, Market: e.DescribeMarket(), Assets: e.Assets(), Confidence: e.Confidence, Sampling: fromEvaluator,
		Objective: e.Source.Objective, Benchmark: slices.Clone(e.Source.Benchmark), Rules: e.Rules(),
		MinReturn: e.Goal.Limit(bind.Floor), MaxCVaR: e.Goal.Limit(bind.Cap), Warnings: append([]string{}, e.Warnings...),
	}
	s.Tables = slices.Clone(e.Source.Origin().Readings)
	if len(e.Source.Holdings) > 0 {
		s.Holdings = e.Named(e.Held())
	}
	if e.Sim == nil {
		return s
	}
	if s.Samples, s.Sampling = e.Model.Scenarios(e.Sim.Draws(reportStream, e.Samples)).Len(), plain; e.Model.Finite() {
		s.Sampling = fromHistory
	}
	if e.Importance {
		s.Sampling = importance
	} else {
		s.Warnings = append(s.Warnings, thinTail(s.Sampling, s.Samples, float64(s.Samples)*e.Tail, e.Tail)...)
	}
	return s
}
