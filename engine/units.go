package engine

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/payoffs"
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
	if _, own := a.Values["unit_cost"]; r.problem.UnitCost != "" || own || a.Labels["unit_cost"] != "" {
		return cmp.Or(r.problem.UnitCost, "unit_cost")
	}
	price, priced := a.Values["price"]
	derived := r.root[asset] != a.Name
	if !priced && !derived && r.problem.Market.Prices != nil {
		price, priced = r.lastPrice(a.Name)
	}
	if r.payoffs == nil { // under an Evaluator, only a plain holding is beyond doubt
		if source, _ := r.payoffOf(asset); priced && !derived && isHolding(source) {
			return "price"
		}
		return ""
	}
	y := r.payoffs[asset]
	straight := y.formula.Degree(y.underlying) == payoffs.Affine
	// A payoff that is a return on price is 0, or in gross terms 1, where z is price.
	// So is delta_gamma, but that is an option's gain in money.
	atPrice, _ := y.formula.Substitute(func(int) *payoffs.Formula { return payoffs.Number(price) }).Constant()
	onPrice := y.reads["price"] && !y.reads["gamma"] && min(math.Abs(atPrice), math.Abs(atPrice-1)) < rowTolerance
	switch {
	case y.reads["bid"]:
		return "bid"
	case priced && (onPrice || straight && !derived):
		return "price"
	}
	return ""
}

// isHolding reports whether a payoff is one of the built-in returns on price.
func isHolding(source string) bool { return source == defaultPayoff || source == "stock" }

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
