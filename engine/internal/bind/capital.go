// A capital, in which a problem without an account counts whole units.

package bind

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/problemfile"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/payoffs"
)

// bindCapital makes an account of the capital. Where the holdings come from a file with quantities, those are what is held,
// and the holdings become their shares of the capital.
func (b *binder) bindCapital(context.Context) error {
	u, capital := b.u, b.p.options.Capital
	if capital == 0 {
		return nil
	}
	quotes, quantities := u.holdingsInUnits()
	if b.p.options.UnitsOptional && len(quotes) == 0 && u.hasOnlyReturns() {
		return nil
	}
	a := &Account{Value: capital, Cash: capital}
	for asset, row := range u.assets {
		i, err := b.capitalInstrument(asset, quotes)
		if errors.Is(err, errNoUnitCost) {
			return b.doWithoutUnits(asset, len(quantities) > 0)
		}
		if err != nil {
			return err
		}
		i.Units, i.Closable = quantities[row.Name]
		if !i.Closable { // units that follow from a weight are only a guess, so they are sold in whole lots
			i.Units = nearlyWhole(u.held[asset] * capital / i.UnitValue)
			i.Closable = math.Mod(i.Units, i.Lot) == 0
		}
		a.Cash -= i.Units * i.UnitValue
		a.Instruments = append(a.Instruments, i)
	}
	if err := a.checkCounts(u); err != nil {
		return err
	}
	for asset, row := range u.assets {
		if units, ok := quantities[row.Name]; ok {
			u.held[asset] = a.Weight(asset, units)
		}
	}
	if len(quantities) > 0 {
		u.warnOfWithdrawal(a)
	} else {
		u.warnOfScaledValues(capital)
	}
	u.warnOfFarQuotes(func(asset int) (float64, bool) {
		price, isQuoted := quotes[u.assets[asset].Name].Values["price"]
		return price, isQuoted && price == a.Instruments[asset].Price
	})
	a.limitSpending(u, 0)
	if u.problem.Constraints.Budget == nil {
		a.MostName = "the capital"
	}
	b.p.Capital = a
	return nil
}

var errNoUnitCost = errors.New("nothing says what a unit costs")

// doWithoutUnits lets a report in money go on though an asset's units cannot be counted. Orders and held quantities need them.
func (b *binder) doWithoutUnits(asset int, holdsQuantities bool) error {
	u := b.u
	if !b.p.options.UnitsOptional || holdsQuantities {
		return u.badAsset(asset, "unit_cost", "to count units, say what one costs, with the key or a column unit_cost; for a future or another currency, use account")
	}
	u.warnings.Add(warning.Input, "the capital is not counted in whole units, as nothing says what one of %s costs; to count them, give the key or a column unit_cost",
		text.Quoted(u.assets[asset].Name))
	return nil
}

// hasOnlyReturns reports whether the market is a history of returns, and nothing says what any asset costs.
func (u *universe) hasOnlyReturns() bool {
	return u.last != nil && !u.last.areReal && u.problem.UnitCost == "" && !u.columns["price"] && !u.columns["unit_cost"]
}

// roundedOff is how far, as a share of it, a capital that is given as a round number may be from what a file adds up to.
const roundedOff = 0.01

// warnOfWithdrawal warns of a capital that is well under what the units held are worth.
func (u *universe) warnOfWithdrawal(a *Account) {
	if -a.Cash > roundedOff*a.Value {
		u.warnings.Add(warning.Input, "the units held are worth %.2f, which is %.2f more than the capital; the difference counts as a loan, or as money to withdraw",
			a.Value-a.Cash, -a.Cash)
	}
}

// warnOfScaledValues warns of a file of values whose weights come to other sums in the capital, and so to units that are not held.
func (u *universe) warnOfScaledValues(capital float64) {
	for _, position := range u.holdingsBook() {
		asset, isAsset := u.index[position.Name]
		if !isAsset || position.Value == nil {
			continue
		}
		if taken := u.held[asset] * capital; math.Abs(taken-*position.Value) > roundedOff*capital {
			u.warnings.Add(warning.Input, "the holdings have no quantities, so they are shares of the capital: %s counts as %.2f, where its file has %.2f; "+
				"give quantities, or the orders may sell more than is held", text.Quoted(position.Name), taken, *position.Value)
			return
		}
	}
}

// wholeTolerance is how far rounding may carry a count of units from a whole number.
const wholeTolerance = 1e-6

// nearlyWhole returns the whole number that rounding has kept v from being, or else v.
func nearlyWhole(v float64) float64 {
	if whole := math.Round(v); math.Abs(v-whole) < wholeTolerance {
		return whole
	}
	return v
}

// holdingsInUnits returns what the table behind the holdings says of each name's price and quantity.
func (u *universe) holdingsInUnits() (quotes map[string]spec.Asset, quantities map[string]float64) {
	quotes, quantities = map[string]spec.Asset{}, map[string]float64{}
	for _, position := range u.holdingsBook() {
		quotes[position.Name] = problemfile.QuoteOf(position)
		if position.Quantity != nil {
			quantities[position.Name] = *position.Quantity
		}
	}
	return quotes, quantities
}

func (b *binder) capitalInstrument(asset int, quotes map[string]spec.Asset) (i Instrument, err error) {
	u := b.u
	i.Lot = 1
	if u.columns["lot"] {
		if i.Lot, err = u.number(asset, "lot", "lot ?? 1"); err != nil {
			return i, err
		}
	}
	i.Price, err = b.unitCost(asset, quotes)
	i.Bid, i.Ask = i.Price, i.Price
	i.UnitValue = i.Price
	return i, err
}

const useAccount = "; describe the book under account, which knows futures, currencies and multipliers, or give the key or a column unit_cost"

// unitCost returns what one unit costs, and refuses to guess.
func (b *binder) unitCost(asset int, quotes map[string]spec.Asset) (float64, error) {
	const key = "unit_cost"
	u := b.u
	if u.statesUnitCost(asset) {
		return u.statedUnitCost(asset)
	}
	if why := u.whyNotItsPrice(asset, quotes); why != "" {
		return 0, u.badAsset(asset, key, "a unit does not cost its price, as "+why+useAccount)
	}
	quote := quotes[u.assets[asset].Name].Values
	quoted := cmp.Or(quote["price"], quote["unit_value"])
	isPlain := u.root[asset] == u.assets[asset].Name && isHolding(u.payoffOf(asset).source)
	if quoted > 0 && isPlain && !u.hasOwnPrice(asset) {
		return quoted, nil
	}
	price, known, err := b.priceBehindPayoff(asset)
	if err == nil && !known {
		return 0, errNoUnitCost
	}
	return price, err
}

// whyNotItsPrice says what shows an asset to be one that only an account can count, or returns "".
func (u *universe) whyNotItsPrice(asset int, quotes map[string]spec.Asset) string {
	currencyOf := func(a spec.Asset) string {
		return currencyCode(cmp.Or(cellText(a, "currency"), quotes[a.Name].Labels["currency"]))
	}
	hasNoMargin := func(a spec.Asset) bool { return a.Values["margin"] == 0 }
	a, quote := u.assets[asset], quotes[u.assets[asset].Name]
	currency := currencyOf(a)
	isOther := func(other spec.Asset) bool { return currencyOf(other) != "" && currencyOf(other) != currency }
	book := u.problem.Origin().Holdings.Book
	isConverted := book != nil && book.BaseCurrency != "" && book.BaseCurrency != currency
	switch {
	case cmp.Or(a.Values["multiplier"], quote.Values["multiplier"], 1) != 1:
		return "it has a multiplier"
	case quote.Labels["kind"] != "":
		return "it is a " + quote.Labels["kind"] + " contract"
	// A column that every asset has may be a margin of profit.
	case a.Values["margin"] > 0 && slices.ContainsFunc(u.assets, hasNoMargin):
		return "it has a margin"
	case currency == pence, currency != "" && (isConverted || slices.ContainsFunc(u.assets, isOther)):
		return "it is quoted in " + text.Quoted(currency) + ", and the capital may be in another currency"
	}
	return ""
}

func (u *universe) statesUnitCost(asset int) bool {
	return u.problem.UnitCost != "" || ownCell(u.assets[asset], "unit_cost") != nil
}

func (u *universe) statedUnitCost(asset int) (float64, error) {
	return u.number(asset, "unit_cost", cmp.Or(u.problem.UnitCost, "unit_cost"))
}

// priceBehindPayoff returns the price that an asset's payoff is a return on. It reports false if any would be a guess:
// an option must not be bought at the price of its stock.
func (b *binder) priceBehindPayoff(asset int) (price float64, known bool, err error) {
	u := b.u
	name := u.assets[asset].Name
	derived := u.root[asset] != name
	price, priced := u.ownPrice(asset)
	if !priced && !derived && u.last != nil && u.last.areReal {
		price, priced = u.lastPrice(name)
	}
	if !derived && isHolding(u.payoffOf(asset).source) {
		return price, priced, nil
	}
	if b.p.options.Outside { // its payoff is never bound
		return 0, false, nil
	}
	if b.probe == nil {
		b.probe = newPriceBinder(u)
	}
	y, err := b.probe.payoff(asset)
	if err != nil {
		return 0, false, err
	}
	column := y.premiumColumn()
	if y.Options == nil && y.reads["bid"] {
		column = "bid"
	}
	switch {
	case y.premium > 0:
		return y.premium, true, nil
	case column != "" && (y.Options != nil || column == "bid"):
		price, err = u.number(asset, "unit_cost", column)
		return price, true, err
	}
	return price, priced && y.Options == nil && y.isReturnOn(price, derived), nil
}

// isReturnOn reports whether a payoff is a return on a price. It is if it gains 1/price for each unit that z rises, or if it reads the price
// and is 0, or in gross terms 1, where z is that. The last holds of delta_gamma and of a future on its margin too, which are not.
func (y Payoff) isReturnOn(price float64, derived bool) bool {
	if y.reads["gamma"] || y.reads["margin"] {
		return false
	}
	unmoved := ValueAt(y.Formula, price)
	if y.reads["price"] && min(math.Abs(unmoved), math.Abs(unmoved-1)) < RowTolerance {
		return true
	}
	readsOnlyOwn := slices.Equal(y.Formula.Compile().Inputs(), []int{y.Underlying})
	if derived || !readsOnlyOwn || y.Formula.Degree(y.Underlying) != payoffs.Affine {
		return false
	}
	perUnit := ValueAt(y.Formula, 2*price) - unmoved
	return y.reads["price"] || math.Abs(math.Abs(perUnit)-1) < RowTolerance
}
