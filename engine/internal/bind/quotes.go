// What a file of positions says of each asset, beside the asset's own columns, which win.

package bind

import (
	"cmp"
	"maps"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/problemfile"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/table"
	"github.com/cvarbo/cvarbo/internal/text"
)

func (u *universe) hasAccount() bool { return u.problem.Account != nil }

// adoptQuotes keeps an account's. A row with no currency takes its quote's, which its derivatives, groups and expressions then see.
func (u *universe) adoptQuotes() {
	u.quotes = map[string]spec.Asset{}
	for _, quote := range u.problem.Account.Quotes {
		u.quotes[quote.Name] = quote
	}
	for _, row := range u.rows {
		quote := u.quotes[row.Name]
		own, quoted := cellText(row, currencyColumn), quote.Labels[currencyColumn]
		switch {
		case own == "" && quoted != "":
			row.Labels[currencyColumn] = quoted
		case u.mayBeConverted(own, quoted):
			u.quotes[row.Name] = withoutUnitValue(quote)
		}
	}
}

// mayBeConverted reports whether a file's value for an asset may be in another currency than the asset's own prices.
func (u *universe) mayBeConverted(own, quoted string) bool {
	code := currencyCode(own)
	if quoted != "" {
		return code != currencyCode(quoted)
	}
	isRated := slices.ContainsFunc(sortedKeys(u.problem.Account.FX), func(rated string) bool { return currencyCode(rated) == code })
	return isRated || code == pence
}

func withoutUnitValue(quote spec.Asset) spec.Asset {
	quote.Values = maps.Clone(quote.Values)
	delete(quote.Values, "unit_value")
	return quote
}

// checkQuotedCurrency refuses a price from the file that is in another currency than the asset's.
func (u *universe) checkQuotedCurrency(asset int) error {
	quote := u.quote(asset)
	own, quoted := u.currencyOf(asset), currencyCode(quote.Labels[currencyColumn])
	_, isQuoted := quote.Values["price"]
	if sign := quote.Labels[problemfile.SignLabel]; own != "" && table.SignRulesOut(sign, own) {
		quoted = sign
	}
	if !isQuoted || hasPrice(u.rows[asset]) || quoted == "" || quoted == own || u.isValuedInPounds(asset) {
		return nil
	}
	return u.badAssetf(asset, currencyColumn, "it is in %s, but the positions' file has its price in %s; remove this column, or give the column price too",
		text.Quoted(own), text.Quoted(quoted))
}

// isValuedInPounds reports whether the file has an asset's price in pence and its value in pounds, which it shows as a multiplier.
func (u *universe) isValuedInPounds(asset int) bool {
	quoted, isQuoted := u.quote(asset).Values["multiplier"]
	return isQuoted && quoted < 1 && u.currencyOf(asset) == pence
}

// holdingsBook returns the positions in the table behind the holdings, unless they have been changed since it was read.
func (u *universe) holdingsBook() []table.Position {
	loaded := u.problem.Origin().Holdings
	if loaded.Book == nil || !slices.Equal(loaded.Weights, u.problem.Holdings.Values()) {
		return nil
	}
	return loaded.Book.Positions
}

func (u *universe) quote(row int) spec.Asset { return u.quotes[u.rows[row].Name] }

// ownPrice returns a row's own price, or else its quote, and reports whether it has either.
func (u *universe) ownPrice(row int) (float64, bool) {
	if price, ok := u.rows[row].Values["price"]; ok {
		return price, true
	}
	quote := u.quote(row).Values
	if price, ok := quote["price"]; ok {
		return price, true
	}
	unitValue, ok := quote["unit_value"]
	return unitValue / cmp.Or(u.rows[row].Values["multiplier"], 1), ok
}

func (u *universe) hasOwnPrice(row int) bool {
	_, ok := u.ownPrice(row)
	return ok
}

// multiplier returns how many times its quoted price a unit is worth.
func (u *universe) multiplier(asset int) (float64, error) {
	const column = "multiplier"
	quoted, isQuoted := u.quote(asset).Values[column]
	if u.isValuedInPounds(asset) { // the currency says that already
		quoted = 1
	}
	switch {
	case ownCell(u.rows[asset], column) == nil && isQuoted:
		return quoted, nil
	case u.inherited(asset, column) != "":
		multiplier, err := u.number(asset, column, column)
		if err == nil && multiplier <= 0 {
			return 0, u.badAssetf(asset, column, "%v is not positive", multiplier)
		}
		return multiplier, err
	case u.quote(asset).Labels["kind"] != "":
		return 0, u.badAssetf(asset, column, "the positions' file does not say how many times its price this %s is worth; give this column",
			u.quote(asset).Labels["kind"])
	}
	return 1, nil
}

// columnOf returns the column of the history whose returns an underlying takes: its proxy under an account, or else its own.
func (u *universe) columnOf(underlying string) string {
	row, ok := u.rowOf[underlying]
	if !ok || !u.hasAccount() {
		return underlying
	}
	return cmp.Or(u.inherited(row, "proxy"), underlying)
}

// checkProxies refuses a proxy that could not be applied.
func (u *universe) checkProxies() error {
	const column = "proxy"
	for row, a := range u.rows {
		switch {
		case cellText(a, column) == "":
		case u.last == nil:
			return u.badAsset(row, column, "this names a column of a history, but the market has none; use underlying")
		case u.root[row] != a.Name:
			return u.badAsset(row, column, "it moves with its underlying, so give the proxy to that")
		}
	}
	return nil
}
