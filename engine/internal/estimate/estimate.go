// Package estimate gives the figures of given weights, by simulation, on a history or from an outside evaluator.
package estimate

import (
	"context"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/hidden"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/isa"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/opt"
)

// Schema is the version of the JSON results. Fields are only ever added to it.
const Schema = 1

// The values of Result.Sampling.
const (
	plain         = "plain"
	importance    = "importance"
	inClosedForm  = "closed_form"
	fromHistory   = "history"
	fromEvaluator = "evaluator"
)

// Report is a result whose warnings are not yet text.
type Report struct {
	Result   *spec.Result // nil if there is none
	Warnings warning.List

	proposal *mc.Proposal // that its tail was importance-sampled by, or nil
}

// Finish returns the result with its warnings as text, or nil.
func (r Report) Finish() *spec.Result {
	if r.Result != nil {
		r.Result.Warnings = r.Warnings.Texts()
	}
	return r.Result
}

// pricer is where figures come from, before trading costs.
type pricer interface {
	// answer evaluates a search's requests. It calls done on this goroutine as answers come in, and stops if done fails.
	answer(ctx context.Context, requests []opt.Request, done func([]Reply) error) error
	// figures returns a result with only x's figures set. known holds what a search was told at x, if anything.
	figures(ctx context.Context, x []float64, known opt.Point) (Report, error)
	// detail returns what it takes to draw x, or nil if that cannot be known. cvar is x's, after costs.
	detail(ctx context.Context, x []float64, cvar float64) (*spec.Detail, error)
	// describe says in a summary how the figures will be found.
	describe(*spec.Summary) warning.List
}

// Options say how to estimate.
type Options struct {
	Evaluator spec.Evaluator // for a problem that is priced outside
	Detail    bool           // a report has what it takes to draw the portfolio
	Brief     bool           // a report needs no contributions, and nothing of the holdings

	breakdown *breakdown // see WithBreakdown
}

// Estimator prices the portfolios of one problem. It is not safe for concurrent use.
type Estimator struct {
	problem *bind.Problem
	options Options
	pricer  pricer
	meter   *meter // of the latest portfolio that was measured
}

// New returns a problem's estimator.
func New(p *bind.Problem, o Options) *Estimator {
	e := &Estimator{problem: p, options: o}
	if p.Pricing == bind.Outside {
		e.pricer = outside{evaluator: o.Evaluator, questions: QuestionsOf(p), workers: p.Settings.Workers}
	} else {
		e.pricer = &simulator{problem: p, sampler: SamplerOf(p), brief: o.Brief}
	}
	return e
}

// WithSamples returns an estimator that simulates so many scenarios.
func (e *Estimator) WithSamples(samples int) *Estimator {
	settings := e.problem.Settings
	settings.Samples = samples
	return New(e.problem.WithSettings(settings), e.options)
}

// Simulates reports whether any part of a report depends on the number of samples.
func (e *Estimator) Simulates() bool {
	p := e.problem
	if p.Pricing != bind.Simulated {
		return false
	}
	listsScenarios := e.options.breakdown != nil && e.options.breakdown.scenarios
	return p.ClosedForm == nil || len(p.Source.Measures) > 0 || e.options.Detail || listsScenarios
}

// Briefly returns an estimator that finds no contributions.
func (e *Estimator) Briefly() *Estimator {
	options := e.options
	options.Brief = true
	return New(e.problem, options)
}

// Report returns the full result for weights x. known, if not nil, is what a search was told there.
// goal is what the weights were chosen for, or nil if they were given.
func (e *Estimator) Report(ctx context.Context, x []float64, known *opt.Point, goal *risk.Goal) (Report, error) {
	p := e.problem
	report, err := e.Figures(ctx, x, known)
	if err != nil {
		return Report{}, err
	}
	report.Warnings = slices.Concat(p.Warnings, report.Warnings)
	r := report.Result
	r.Schema = Schema
	r.Seed = p.Settings.Seed
	r.Backend = string(isa.Active())
	r.Market = describeMarket(p)
	r.Confidence = p.Settings.Confidence
	r.Weights = p.Names.Label(x)
	r.Benchmark = slices.Clone(p.Source.Benchmark)
	r.Tables = slices.Clone(p.Source.Origin().Readings)
	r.Ratio = e.ratio(x, &report)
	if goal != nil {
		describeGoal(r, p, *goal)
	}
	if r.Stress, err = e.stressed(ctx, x); err != nil {
		return Report{}, err
	}
	if r.Annual, err = e.annual(ctx, x, r.ExpectedReturn); err != nil {
		return Report{}, err
	}
	if err := e.addTrades(ctx, x, r, goal); err != nil {
		return Report{}, err
	}
	if err := e.addLimits(ctx, x, &report, goal); err != nil {
		return Report{}, err
	}
	if err := e.addMeasures(ctx, x, &report, goal); err != nil {
		return Report{}, err
	}
	if err := e.addBreakdown(ctx, x, report); err != nil {
		return Report{}, err
	}
	if e.options.Detail {
		r.Detail, err = e.pricer.detail(ctx, x, r.CVaR)
	}
	return report, err
}

func describeGoal(r *spec.Result, p *bind.Problem, goal risk.Goal) {
	r.MinReturn = goal.MinReturn()
	r.MaxCVaR = p.MaxCVaROf(goal)
	if p.Source.Objective != "" {
		r.Objective = bind.ObjectiveName(goal.Objective)
	}
	*hidden.Of(r) = p.Region()
}

// describeMarket says what the market's further keys have made of it, or returns "".
func describeMarket(p *bind.Problem) string {
	if p.Pricing == bind.Outside {
		return ""
	}
	return strings.Join(p.Market.Describe(), ", ")
}

// Summary says what is known of the problem before any solver looks at it. Its warnings are not yet in it.
func (e *Estimator) Summary() (*spec.Summary, warning.List) {
	p := e.problem
	s := &spec.Summary{
		Schema:     Schema,
		Assets:     p.Assets(),
		Confidence: p.Settings.Confidence,
		MinReturn:  p.Goal.MinReturn(),
		MaxCVaR:    p.MaxCVaROf(p.Goal),
		Objective:  p.Source.Objective,
		Benchmark:  slices.Clone(p.Source.Benchmark),
		Rules:      p.AllRules(),
		Market:     describeMarket(p),
		Linear:     p.Structure.IsLinear(),
		Tables:     slices.Clone(p.Source.Origin().Readings),

		AsOf:           p.Calendar.AsOf,
		PeriodsPerYear: p.Calendar.PeriodsPerYear,
	}
	if p.Goal.Written != nil {
		s.Goal = p.Goal.Written.Label
	}
	if p.HasHoldings() {
		s.Holdings = p.Names.Label(p.Space.Held)
	}
	return s, slices.Concat(p.Warnings, e.pricer.describe(s))
}
