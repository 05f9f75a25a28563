// Package forecast estimates the risk of weights in the periods just ahead of their history.
//
// The in-sample figure is low because the weights were fitted to its scenarios, and stale because volatility moves. So the
// scenarios are made again at today's volatility, and each fold of them is valued at weights that were fitted to the other folds.
// That costs one rough solve for each fold, and one more under trading costs. The forecast is never under that of the weights
// themselves on the new scenarios. If any part of it cannot be done, there is no forecast.
package forecast

import (
	"context"
	"errors"
	"fmt"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/market"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/mc"
)

const (
	// A forecast needs leastWindows that do not overlap.
	leastWindows = 20
	// It is rough unless the tail holds enoughTail of the history's rows.
	enoughTail = 5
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
	rows := series.Scenarios() + series.Horizon - 1
	separate := rows / series.Horizon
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
	inTail := float64(rows) * p.Settings.Tail()
	if inTail < enoughTail-1e-6 {
		warnings.Add(warning.Forecast,
			"the history is too short for a sound forecast: its tail holds %.2g separate periods, and needs %d; the risk is probably higher", inTail, enoughTail)
	}
	return forecast, warnings, nil
}

// outlook is the scenarios of the horizon ahead, at today's volatility.
type outlook interface {
	// asGiven returns the risk of weights that owe nothing to the history.
	asGiven(ctx context.Context, x []float64) (risk.Tail, error)
	// asFitted returns the risk of those same weights if they were fitted to the history, from the portfolios that did not see each fold.
	asFitted(ctx context.Context, given risk.Tail, portfolios [][]float64) (risk.Tail, error)
}

func estimate(ctx context.Context, p *bind.Problem, x []float64, solve Solver) (*spec.Risk, error) {
	past, err := pastSample(ctx, p, x)
	if err != nil {
		return nil, err
	}
	var ahead outlook
	if p.Past.History.Series.Horizon == 1 {
		ahead, err = newSingleRows(ctx, p, past.Outcomes)
	} else {
		ahead, err = newJoinedRows(ctx, p, x)
	}
	if err != nil {
		return nil, err
	}
	worst, err := ahead.asGiven(ctx, x)
	if err != nil {
		return nil, err
	}
	if solve != nil {
		portfolios, err := outOfFold(ctx, p, x, past.Mass, solve)
		if err != nil {
			return nil, err
		}
		crossValidated, err := ahead.asFitted(ctx, worst, portfolios)
		if err != nil {
			return nil, err
		}
		// Fitting only flatters x. A lower figure means that the folds chose a safer portfolio than x is, as they do under a
		// floor near the highest return: on a part of the history, luck lets a spread of assets reach that floor.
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

// joinFolds returns the outcomes of each fold's scenarios at that fold's weights. counts has the number of scenarios in each.
func joinFolds(samples []risk.Sample, counts []int) risk.Sample {
	joined := risk.Sample{Mass: samples[0].Mass}
	for fold, sample := range samples {
		first := len(joined.Outcomes)
		joined.Outcomes = append(joined.Outcomes, sample.Outcomes[first:first+counts[fold]]...)
	}
	return joined
}

// thinnedTail returns a tail less the probability of one scenario, but at least half of it. The next loss passes the
// k-th worst of n with a probability of k/(n+1), and not k/n.
func thinnedTail(tail, one float64) float64 { return max(tail-one, tail/2) }

func sampleOf(ctx context.Context, model *mc.Model, x []float64) (risk.Sample, error) {
	outcomes, mass, err := model.Scenarios(mc.Options{}).Outcomes(ctx, x)
	return risk.Sample{Outcomes: outcomes, Mass: mass}, err
}

func samplesOf(ctx context.Context, model *mc.Model, portfolios [][]float64) ([]risk.Sample, error) {
	var samples []risk.Sample
	for _, weights := range portfolios {
		sample, err := sampleOf(ctx, model, weights)
		if err != nil {
			return nil, err
		}
		samples = append(samples, sample)
	}
	return samples, nil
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

const rescaledScenarios = "the scenarios once they are rescaled to today's volatility"

// underViews returns a model of a source's scenarios, which a message calls what, reweighted to meet the problem's views.
func underViews(ctx context.Context, p *bind.Problem, source market.Source, what string) (*mc.Model, error) {
	model, err := p.Model.On(ctx, market.WithViews(source, p.Book.Views).Market())
	if _, unmet := errors.AsType[*mc.ViewError](err); unmet {
		return nil, &absence{fmt.Sprintf("the views cannot be met by %s", what)}
	}
	return model, err
}
