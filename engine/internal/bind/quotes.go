// What a file of positions says of each asset, beside the asset's own columns, which win.

package bind

import (
	"cmp"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/problemfile"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/table"
)

func (u *universe) hasAccount() bool { return u.problem.Account != nil }

func quotesByName(quotes []spec.Asset) map[string]spec.Asset {
	byName := make(map[string]spec.Asset, len(quotes))
	for _, quote := range quotes {
		byName[quote.Name] = quote
	}
	return byName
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
	if isQuoted && quoted < 1 && u.currencyOf(asset) == pence { // the file's values are in pounds, which the currency says already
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
	case u.quote(asset).Labels["kind"] == problemfile.OptionKind:
		return 0, u.badAsset(asset, column, "the positions' file calls it an option, but does not say how many times its price a contract is worth; give this column")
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
