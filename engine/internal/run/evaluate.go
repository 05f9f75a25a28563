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

// Evaluate reports on given weights.
func Evaluate(ctx context.Context, problem *spec.Problem, w spec.Weights, o spec.Options) (*spec.Result, error) {
	p, err := bind.New(ctx, problem, bind.OptionsOf(o))
	if err != nil {
		return nil, err
	}
	x, err := p.Arrange(w)
	if err != nil {
		return nil, err
	}
	report, err := reportOnGiven(ctx, p, estimateOptions(o), x, false)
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

// reportOnGiven reports on weights that no solve chose. They get a forecast if the problem asks for one, or else by default.
func reportOnGiven(ctx context.Context, p *bind.Problem, o estimate.Options, x []float64, forecastByDefault bool) (estimate.Report, error) {
	report, err := reportWithUnits(ctx, p, estimate.New(p, o), x, nil, nil)
	if err == nil && wantsForecast(p, forecastByDefault) {
		err = addForecast(ctx, p, &report, nil)
	}
	return report, err
}
