// Package forecast estimates the risk of weights in the periods just ahead of their history.
//
// The in-sample figure is low because the weights were fitted to its scenarios, and stale because volatility moves. So each
// fold of the scenarios is valued at weights that were fitted to the other folds, after its moves are rescaled from the
// portfolio's volatility then to that now (Hull and White, 1998). That costs one rough solve for each fold, and one more
// under trading costs. The forecast is never under that of the weights themselves on the rescaled scenarios.
// If any part of it cannot be done, there is no forecast.
package forecast

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/market"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/mc"
)

const (
	// A forecast needs leastWindows that do not overlap.
	leastWindows = 20
	// It is rough unless enoughTail of them are in the tail.
	enoughTail = 5
	// In a tail, horizon^overlapPower overlapping windows say about as much as one that stands alone, on simulated series.
	overlapPower = 0.6
)

// Solver returns the weights that would have been chosen in a variant of the problem. start is a hint.
type Solver func(ctx context.Context, variant *bind.Problem, start []float64) ([]float64, error)

// absence says why there is no forecast. It is no failure of the run.
type absence struct{ why string }

func (a *absence) Error() string { return a.why }

// Of forecasts the risk of weights x in a problem that has a history. solve is how they were chosen, or nil if they were given.
// Where there is no forecast, a warning says why.
func Of(ctx context.Context, p *bind.Problem, x []float64, solve Solver) (*spec.Risk, warning.List, error) {
	var warnings warning.List
	series := p.Past.History.Series
	separate := (series.Scenarios() + series.Horizon - 1) / series.Horizon
	if separate < leastWindows {
		warnings.Add(warning.Forecast, "the history is too short for a forecast: it has %d separate periods, and needs %d", separate, leastWindows)
		return nil, warnings, nil
	}
	forecast, err := estimate(ctx, p, x, solve)
	if ctx.Err() != nil {
		return nil, nil, ctx.Err()
	}
	if absent, ok := errors.AsType[*absence](err); ok {
		warnings.Add(warning.Forecast, "there is no forecast, as %s", absent.why)
		return nil, warnings, nil
	}
	if _, undefined := errors.AsType[*mc.NonFiniteError](err); undefined {
		// The result itself has its figures, so the fault lies in prices or weights that only the forecast tries.
		warnings.Add(warning.Forecast, "there is no forecast, as one of its scenarios cannot be valued: %s",
			fault.Typed(p.Explain(err)).Message)
		return nil, warnings, nil
	}
	if err != nil {
		return nil, nil, err
	}
	inTail := float64(separate) * p.Settings.Tail()
	if inTail < enoughTail-1e-6 {
		warnings.Add(warning.Forecast,
			"the history is too short for a sound forecast: its tail holds %.2g separate periods, and needs %d; the risk is probably higher", inTail, enoughTail)
	}
	return forecast, warnings, nil
}

func estimate(ctx context.Context, p *bind.Problem, x []float64, solve Solver) (*spec.Risk, error) {
	past, err := pastSample(ctx, p, x)
	if err != nil {
		return nil, err
	}
	horizon := p.Past.History.Series.Horizon
	rescaled, err := rescale(ctx, p, toPresentVolatility(past.Outcomes, horizon))
	if err != nil {
		return nil, err
	}
	asGiven, err := sampleOf(ctx, rescaled, x)
	if err != nil {
		return nil, err
	}
	tail := thinnedTail(p.Settings.Tail(), asGiven.Mass, horizon)
	worst := risk.WorstOf(asGiven, tail)
	if solve != nil {
		portfolios, err := outOfFold(ctx, p, x, past.Mass, solve)
		if err != nil {
			return nil, err
		}
		unseen, err := joinFolds(ctx, rescaled, portfolios)
		if err != nil {
			return nil, err
		}
		// Fitting only flatters x. A lower figure means that the folds chose a safer portfolio than x is, as they do under a
		// floor near the highest return: on a part of the history, luck lets a spread of assets reach that floor.
		crossValidated := risk.WorstOf(unseen, tail)
		if crossValidated.CVaR > worst.CVaR {
			worst = crossValidated
		}
	}
	charge, err := p.Costs.Charge(x)
	if err != nil {
		return nil, err
	}
	return &spec.Risk{VaR: worst.VaR + charge, CVaR: worst.CVaR + charge}, nil
}

// joinFolds returns the outcomes of each fold's scenarios at that fold's weights.
func joinFolds(ctx context.Context, model *mc.Model, portfolios [][]float64) (risk.Sample, error) {
	var joined risk.Sample
	for fold, weights := range portfolios {
		all, err := sampleOf(ctx, model, weights)
		if err != nil {
			return risk.Sample{}, err
		}
		first, end := foldSpan(fold, len(all.Outcomes))
		joined.Outcomes = append(joined.Outcomes, all.Outcomes[first:end]...)
		joined.Mass = all.Mass
	}
	return joined, nil
}

// thinnedTail returns a tail less one scenario, but at least half of it. The next loss passes the k-th worst of n
// with a probability of k/(n+1), and not k/n.
func thinnedTail(tail float64, mass []float64, horizon int) float64 {
	one := dense.Dot(mass, mass) * math.Pow(float64(horizon), overlapPower)
	return max(tail-one, tail/2)
}

func sampleOf(ctx context.Context, model *mc.Model, x []float64) (risk.Sample, error) {
	outcomes, mass, err := model.Scenarios(mc.Options{}).Outcomes(ctx, x)
	return risk.Sample{Outcomes: outcomes, Mass: mass}, err
}

// pastSample returns x's outcomes in the history's own scenarios, even if the market is fitted to them.
func pastSample(ctx context.Context, p *bind.Problem, x []float64) (risk.Sample, error) {
	if p.Pricing == bind.Listed {
		return sampleOf(ctx, p.Model, x)
	}
	model, err := underViews(ctx, p, p.Past.Prior, "the history's own scenarios")
	if err != nil {
		return risk.Sample{}, err
	}
	return sampleOf(ctx, model, x)
}

// rescale returns a model of the history in which each scenario's moves are multiplied by its factor.
func rescale(ctx context.Context, p *bind.Problem, factors []float64) (*mc.Model, error) {
	source := p.Past.History.Rescaled(market.Probabilities(p.Past.Prior), factors)
	return underViews(ctx, p, source, "the scenarios once they are rescaled to today's volatility")
}

// underViews returns a model of a source's scenarios, which a message calls what, reweighted to meet the problem's views.
func underViews(ctx context.Context, p *bind.Problem, source market.Source, what string) (*mc.Model, error) {
	model, err := p.Model.On(ctx, market.WithViews(source, p.Book.Views).Market())
	if _, unmet := errors.AsType[*mc.ViewError](err); unmet {
		return nil, &absence{fmt.Sprintf("the views cannot be met by %s", what)}
	}
	return model, err
}
