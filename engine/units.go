package engine

import (
	"context"
	"fmt"
	"math"
	"slices"
)

// unitCosts returns what one unit of each asset costs.
func (r *run) unitCosts() ([]float64, error) {
	costs := make([]float64, len(r.assets))
	for i := range costs {
		source := r.unitCostSource(i)
		if source == "" {
			return nil, r.badAsset(i, "unit_cost", "to count units, say what one costs, with the key or a column unit_cost")
		}
		var err error
		if costs[i], err = r.number(i, "unit_cost", source); err != nil {
			return nil, err
		} else if !(costs[i] > 0 && r.options.Capital/costs[i] <= maxMagnitude) {
			return nil, r.badAsset(i, "unit_cost", fmt.Sprintf("%v is not a positive price that the capital can be counted in", costs[i]))
		}
	}
	return costs, nil
}

// unitCostSource returns the expression for an asset's unit cost, or "" if any
// would be a guess: an option must not be bought at the price of its stock.
func (r *run) unitCostSource(asset int) string {
	a := r.assets[asset]
	_, ownCost := a.Values["unit_cost"]
	_, ownPrice := a.Values["price"]
	derived := r.root[asset] != a.Name
	switch {
	case r.problem.UnitCost != "":
		return r.problem.UnitCost
	case ownCost || a.Labels["unit_cost"] != "":
		return "unit_cost"
	case r.payoffs != nil && r.payoffs[asset].reads["bid"]:
		return "bid"
	case !ownPrice && (derived || r.problem.Market.Prices == nil):
		return ""
	case r.payoffs == nil || derived || r.payoffs[asset].reads["price"] || r.payoffs[asset].straight:
		return "price"
	}
	return ""
}

// inUnits rounds weights x to whole units of the capital, and estimates the portfolio that results.
func (r *run) inUnits(ctx context.Context, x []float64, constrained bool) (rounded *Rounded, warnings []string, err error) {
	capital, region := r.options.Capital, r.space.Polytope
	if !constrained { // given weights are held as nearly as their own sum allows
		region = unbounded(len(x), max(sum(x), region.Rows[budgetRow].Max))
	}
	region.Rows = slices.Clone(region.Rows)
	region.Rows[budgetRow].Min = math.Inf(-1) // what cannot be invested is the cash left
	steps, held := make([]float64, len(x)), make([]float64, len(x))
	for i, cost := range r.costs {
		steps[i] = cost / capital
	}
	units := roundWithin(region, x, steps)
	for i, n := range units {
		held[i] = n * steps[i]
	}
	figures, err := r.pricer.figures(ctx, held, nil)
	if err != nil {
		return nil, nil, err
	}
	rounded = &Rounded{
		Capital: capital, Units: r.named(units), UnitCosts: r.named(r.costs), Cash: capital - dot(units, r.costs), Weights: r.named(held),
		ExpectedReturn: figures.ExpectedReturn, CVaR: figures.CVaR, CVaRStdErr: figures.CVaRStdErr,
	}
	if rounded.Cash < -rowTolerance*capital {
		warnings = append(warnings, fmt.Sprintf("the units cost %s times the capital, as weights are shares of it; the rest is borrowed", show(sum(held))))
	}
	if constrained {
		relaxed := *r.space
		relaxed.Polytope = region
		for _, breach := range append(relaxed.breaches(held, rowTolerance), r.missedTarget(figures)...) {
			warnings = append(warnings, "in whole units the portfolio misses "+breach)
		}
	}
	return rounded, warnings, nil
}
