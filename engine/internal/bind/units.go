package bind

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/payoffs"
)

// bindUnits finds what one unit of each asset costs, and how many make a lot.
func (b *Problem) bindUnits() (err error) {
	b.UnitCosts, b.Lots = make([]float64, len(b.assets)), slices.Repeat([]float64{1}, len(b.assets))
	for i := range b.UnitCosts {
		source := b.unitCostSource(i)
		if source == "" {
			return b.badAsset(i, "unit_cost", "to count units, say what one costs, with the key or a column unit_cost")
		}
		if b.UnitCosts[i], err = b.number(i, "unit_cost", source); err != nil {
			return err
		} else if cost := b.UnitCosts[i]; !(cost > 0 && b.Options.Capital/cost <= maxMagnitude) {
			return b.badAsset(i, "unit_cost", fmt.Sprintf("%v is not a positive price that the capital can be counted in", cost))
		}
		if !b.columns["lot"] {
			continue
		} else if b.Lots[i], err = b.number(i, "lot", "lot ?? 1"); err != nil {
			return err
		} else if !(b.Lots[i] > 0 && b.Options.Capital/b.UnitCosts[i]/b.Lots[i] <= maxMagnitude) {
			return b.badAsset(i, "lot", fmt.Sprintf("%v is not a positive number of units", b.Lots[i]))
		}
	}
	return nil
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
	case y.options != nil:
		return y.premiumColumn()
	case y.reads["bid"]:
		return "bid"
	case priced && (onPrice || straight && !derived):
		return "price"
	}
	return ""
}

// isHolding reports whether a payoff is one of the built-in returns on price.
func isHolding(source string) bool { return source == defaultPayoff || source == "stock" }
