package bind

import (
	"cmp"
	"fmt"
	"math"

	"github.com/cvarbo/cvarbo/payoffs"
)

// unitCosts returns what one unit of each asset costs.
func (b *Problem) unitCosts() ([]float64, error) {
	costs := make([]float64, len(b.assets))
	for i := range costs {
		source := b.unitCostSource(i)
		if source == "" {
			return nil, b.badAsset(i, "unit_cost", "to count units, say what one costs, with the key or a column unit_cost")
		}
		var err error
		if costs[i], err = b.number(i, "unit_cost", source); err != nil {
			return nil, err
		} else if !(costs[i] > 0 && b.Options.Capital/costs[i] <= maxMagnitude) {
			return nil, b.badAsset(i, "unit_cost", fmt.Sprintf("%v is not a positive price that the capital can be counted in", costs[i]))
		}
	}
	return costs, nil
}

// unitCostSource returns the expression for an asset's unit cost, or "" if any
// would be a guess: an option must not be bought at the price of its stock.
func (b *Problem) unitCostSource(asset int) string {
	a := b.assets[asset]
	if _, own := a.Values["unit_cost"]; b.problem.UnitCost != "" || own || a.Labels["unit_cost"] != "" {
		return cmp.Or(b.problem.UnitCost, "unit_cost")
	}
	price, priced := a.Values["price"]
	derived := b.root[asset] != a.Name
	if !priced && !derived && b.problem.Market.Prices != nil {
		price, priced = b.lastPrice(a.Name)
	}
	if b.payoffs == nil { // under an Evaluator, only a plain holding is beyond doubt
		if source, _ := b.payoffOf(asset); priced && !derived && isHolding(source) {
			return "price"
		}
		return ""
	}
	y := b.payoffs[asset]
	straight := y.formula.Degree(y.underlying) == payoffs.Affine
	// A payoff that is a return on price is 0, or in gross terms 1, where z is price.
	// So is delta_gamma, but that is an option's gain in money.
	atPrice := valueAt(y.formula, price)
	onPrice := y.reads["price"] && !y.reads["gamma"] && min(math.Abs(atPrice), math.Abs(atPrice-1)) < RowTolerance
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
