package run

import (
	"context"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/warning"
)

// typedTolerance is how far given weights may miss a constraint unremarked, as they are often given to a few places.
const typedTolerance = 1e-6

// Evaluate reports on given weights or, if there are none, on what is held.
func Evaluate(ctx context.Context, problem *spec.Problem, w spec.Weights, o spec.Options) (*spec.Result, error) {
	c := startClock(problem)
	p, err := bindBy(ctx, c, problem, o)
	if err != nil {
		return nil, err
	}
	x, err := givenWeights(ctx, p, w, o)
	if err != nil {
		return nil, err
	}
	report, err := reportOnGiven(ctx, p, c, estimateOptions(o), x, false)
	if err != nil {
		return nil, err
	}
	if report.Result.Forecast != nil {
		report.Warnings.Add(warning.Forecast, "the forecast takes these weights as given; if they were fitted to this history, it is too low")
	}
	for _, breach := range p.Space.Breaches(x, typedTolerance) {
		report.Warnings.Add(warning.Limit, "these weights miss %s", breach)
	}
	return report.Finish(), nil
}

// givenWeights returns the weights to evaluate. An account holds them in its nearest whole lots.
func givenWeights(ctx context.Context, p *bind.Problem, w spec.Weights, o spec.Options) ([]float64, error) {
	if len(w) == 0 && p.HasHoldings() {
		return p.Space.Held, nil
	}
	x, err := p.Arrange(w)
	if err != nil || p.Account == nil {
		return x, err
	}
	r, err := newRounder(ctx, p, estimate.New(p, estimateOptions(o)))
	if err != nil {
		return nil, err
	}
	ledger, err := r.given(ctx, x)
	if err != nil {
		return nil, err
	}
	return ledger.Weights, nil
}

// reportOnGiven reports on weights that no solve chose. They get a forecast if the problem asks for one, or else by default.
func reportOnGiven(ctx context.Context, p *bind.Problem, c clock, o estimate.Options, x []float64, forecastByDefault bool) (estimate.Report, error) {
	report, err := reportBy(ctx, c.finish(), p, estimate.New(p, o), reporterOf(p, x, nil, nil))
	if err == nil && wantsForecast(p, forecastByDefault) {
		err = addForecast(ctx, c.finish(), p, &report, nil)
	}
	return report, err
}
