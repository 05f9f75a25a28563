package run

import (
	"context"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/internal/warning"
)

// typedTolerance is how far given weights may miss a constraint unremarked, as they are often given to a few places.
const typedTolerance = 1e-6

// suspectTrade is the change in a weight past which a trade looks like units.
const suspectTrade = 2

// Evaluate reports on given weights or, if there are none, on what is held, after any trade.
func Evaluate(ctx context.Context, problem *spec.Problem, w spec.Weights, o spec.Options) (*spec.Result, error) {
	c := startClock(problem)
	problem, err := beforeTrade(problem, w, o.Trade)
	if err != nil {
		return nil, err
	}
	binding := bind.OptionsOf(o)
	binding.UnitsOptional = true
	p, err := bindBy(ctx, c, problem, binding)
	if err != nil {
		return nil, err
	}
	if len(w) == 0 {
		p.LetShortsStand()
	}
	estimator, err := estimate.New(p, estimateOptions(o)).WithBreakdown(o)
	if err != nil {
		return nil, err
	}
	x, err := givenWeights(ctx, p, w, o)
	if err != nil {
		return nil, err
	}
	if err := p.CheckStressed(x); err != nil {
		return nil, err
	}
	report, err := reportOnGiven(ctx, p, c, estimator, x, false)
	if err != nil {
		return nil, err
	}
	estimate.AddMoney(p, report.Result)
	if p.Account == nil && dense.MaxAbs(o.Trade.Values()) > suspectTrade {
		report.Warnings.Add(warning.Input, "without an account a trade is in weights, so 1 is all of the capital; it is not in units or percentages")
	}
	if report.Result.Forecast != nil {
		report.Warnings.Add(warning.Forecast, "the forecast takes these weights as given; if they were fitted to this history, it is too low")
	}
	for _, breach := range p.Space.Breaches(x, typedTolerance) {
		report.Warnings.Add(warning.Limit, "these weights miss %s", breach)
	}
	return report.Finish(), nil
}

// beforeTrade returns the problem whose holdings a trade starts from: given weights take the place of its own.
func beforeTrade(problem *spec.Problem, w, trade spec.Weights) (*spec.Problem, error) {
	switch {
	case len(trade) == 0 || problem == nil:
		return problem, nil
	case len(w) > 0 && problem.Account != nil:
		return nil, fault.Bad("trade: an account trades from its own positions, so give no weights")
	case len(w) > 0:
		return bind.Holding(problem, w), nil
	case problem.Account == nil && len(problem.Holdings) == 0:
		return nil, fault.Bad("trade: there is nothing to trade from; give weights, holdings or an account")
	}
	return problem, nil
}

// givenWeights returns the weights to evaluate. An account holds them in its nearest whole lots.
func givenWeights(ctx context.Context, p *bind.Problem, w spec.Weights, o spec.Options) ([]float64, error) {
	if len(o.Trade) > 0 {
		return p.AfterTrade(o.Trade)
	}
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
func reportOnGiven(ctx context.Context, p *bind.Problem, c clock, e *estimate.Estimator, x []float64, forecastByDefault bool) (estimate.Report, error) {
	report, err := reportBy(ctx, c.finish(), p, e, reporterOf(p, x, nil, nil))
	if err == nil && wantsForecast(p, forecastByDefault) {
		err = addForecast(ctx, c.finish(), p, &report, nil)
	}
	return report, err
}
