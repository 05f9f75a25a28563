// Cross-validation in blocks of time: what the weights would have been, had each block not been seen.

package forecast

import (
	"context"
	"errors"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/market"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// folds leave four fifths of the scenarios to each solve, which overfits little more than the whole.
const folds = 5

// foldSpan returns a fold's first scenario, and the one after its last.
func foldSpan(fold, scenarios int) (first, end int) {
	return fold * scenarios / folds, (fold + 1) * scenarios / folds
}

// outOfFold returns what the weights x would have been without each fold. probability is each scenario's, under any views.
//
// Costs and a limit on turnover tie weights to the holdings, which may themselves have been fitted to these scenarios. So the
// folds are solved without those ties. Each fold moves that free optimum, and x is moved by a share of the same: its leaning.
func outOfFold(ctx context.Context, p *bind.Problem, x, probability []float64, solve Solver) ([][]float64, error) {
	free, err := p.Untied(ctx)
	if err != nil {
		return nil, unsolved(err)
	}
	optimum, share := x, 1.0
	if free != p {
		optimum, err = solve(ctx, free, x)
		if err != nil {
			return nil, unsolved(err)
		}
		share = leaning(x, optimum)
	}
	var portfolios [][]float64
	for fold := range folds {
		variant, err := without(ctx, free, probability, fold)
		if err != nil {
			return nil, unsolved(err)
		}
		moved, err := solve(ctx, variant, optimum)
		if err != nil {
			return nil, unsolved(err)
		}
		weights := make([]float64, len(x))
		for asset := range x {
			weights[asset] = p.Space.Clamp(asset, x[asset]+share*(moved[asset]-optimum[asset]))
		}
		portfolios = append(portfolios, weights)
	}
	return portfolios, nil
}

// unsolved words the failure of a solve that the forecast needs.
func unsolved(err error) error {
	return &absence{"the problem could not be solved on a part of the history: " + err.Error()}
}

// leaning returns the slope of a regression of x's weights on other weights, kept from 0 to 1. It is 1 if x departs from equal
// weights as the others do, and 0 if x has nothing of them.
func leaning(x, other []float64) float64 {
	const flat = 1e-12 // a variance under this is that of equal weights
	n := float64(len(x))
	covariance := dense.Dot(x, other) - vector.Sum(x)*vector.Sum(other)/n
	variance := dense.Dot(other, other) - vector.Sum(other)*vector.Sum(other)/n
	return min(max(covariance/max(variance, flat), 0), 1)
}

// without returns the problem as it would be had a fold not been seen, nor the windows that overlap it and would give it away.
func without(ctx context.Context, p *bind.Problem, probability []float64, fold int) (*bind.Problem, error) {
	kept := slices.Clone(probability)
	if p.Pricing == bind.Simulated { // a fit comes before the views
		kept = market.Probabilities(p.Past.Prior)
	}
	overlap := p.Past.History.Series.Horizon - 1
	first, end := foldSpan(fold, len(kept))
	clear(kept[max(first-overlap, 0):min(end+overlap, len(kept))])
	if vector.Sum(kept) == 0 {
		return nil, errors.New("one fifth of it has all the probability")
	}
	vector.Normalise(kept)
	if p.Pricing == bind.Listed {
		return p.Reweighted(kept).WithoutPeriods(first, end+overlap), nil
	}
	fitted, err := market.Fit(market.WithProbabilities(p.Past.Prior, kept), *p.Past.Fit)
	if err != nil {
		return nil, err
	}
	return p.On(ctx, market.WithViews(fitted, p.Book.Views))
}
