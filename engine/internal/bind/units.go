package bind

import (
	"cmp"
	"context"
	"math"

	"github.com/cvarbo/cvarbo/payoffs"
)

// Units turns weights into whole units of a capital.
type Units struct {
	Capital float64
	Costs   []float64 // of one unit, by asset
	Lots    []float64 // units in a lot, by asset
}

func (b *binder) bindUnits(context.Context) error {
	capital := b.p.options.Capital
	if capital == 0 {
		return nil
	}
	units := &Units{Capital: capital}
	for asset := range b.u.assets {
		cost, err := b.unitCost(asset, capital)
		if err != nil {
			return err
		}
		lot, err := b.u.lot(asset, capital/cost)
		if err != nil {
			return err
		}
		units.Costs = append(units.Costs, cost)
		units.Lots = append(units.Lots, lot)
	}
	b.p.Units = units
	return nil
}

func (b *binder) unitCost(asset int, capital float64) (float64, error) {
	const key = "unit_cost"
	source := b.unitCostSource(asset)
	if source == "" {
		return 0, b.u.badAsset(asset, key, "to count units, say what one costs, with the key or a column unit_cost")
	}
	cost, err := b.u.number(asset, key, source)
	if err == nil && !(cost > 0 && capital/cost <= maxMagnitude) {
		return 0, b.u.badAssetf(asset, key, "%v is not a positive price that the capital can be counted in", cost)
	}
	return cost, err
}

// lot returns how many units make a lot, of an asset of which the capital buys so many.
func (u *universe) lot(asset int, affordable float64) (float64, error) {
	const key = "lot"
	if !u.columns[key] {
		return 1, nil
	}
	lot, err := u.number(asset, key, "lot ?? 1")
	if err == nil && !(lot > 0 && affordable/lot <= maxMagnitude) {
		return 0, u.badAssetf(asset, key, "%v is not a positive number of units", lot)
	}
	return lot, err
}

// unitCostSource returns the expression for an asset's unit cost, or "" if any
// would be a guess: an option must not be bought at the price of its stock.
func (b *binder) unitCostSource(asset int) string {
	u := b.u
	a := u.assets[asset]
	if u.problem.UnitCost != "" || ownCell(a, "unit_cost") != nil {
		return cmp.Or(u.problem.UnitCost, "unit_cost")
	}
	price, priced := a.Values["price"]
	derived := u.root[asset] != a.Name
	if !priced && !derived && u.problem.Market.Prices != nil {
		price, priced = u.lastPrice(a.Name)
	}
	if b.p.Pricing == Outside { // only a plain holding is beyond doubt
		if priced && !derived && isHolding(u.payoffOf(asset).source) {
			return "price"
		}
		return ""
	}
	y := b.p.Book.Payoffs[asset]
	straight := !derived && y.Formula.Degree(y.Underlying) == payoffs.Affine
	switch {
	case y.Options != nil:
		return y.premiumColumn()
	case y.reads["bid"]:
		return "bid"
	case priced && (straight || y.isReturnOn(price)):
		return "price"
	}
	return ""
}

// isReturnOn reports whether a payoff is 0, or in gross terms 1, where z is the price that it reads.
// That holds of delta_gamma too, but that is an option's gain in money.
func (y Payoff) isReturnOn(price float64) bool {
	unmoved := ValueAt(y.Formula, price)
	return y.reads["price"] && !y.reads["gamma"] && min(math.Abs(unmoved), math.Abs(unmoved-1)) < RowTolerance
}
