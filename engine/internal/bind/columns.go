// The assets' columns: how their names are spelt, and what a blank cell inherits from an underlying or a history.

package bind

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/table"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/payoffs"
)

// foldColumns names the rows' columns as a table's would be: in lower case, with underscores. A spelling
// is kept where it tells two things apart, as K beside k, or Z beside the price z.
func foldColumns(rows []spec.Asset, namedPayoffs map[string]string) []spec.Asset {
	kept := ambiguousColumns(rows)
	for _, names := range []map[string]string{payoffs.Builtins(), namedPayoffs, {"x": "", "y": "", "z": ""}} {
		for name := range names {
			kept[name] = true
		}
	}
	for i, a := range rows {
		rows[i].Values = foldKeys(a.Values, kept)
		rows[i].Labels = foldKeys(a.Labels, kept)
	}
	return rows
}

// ambiguousColumns returns the folded names that two spellings share. A word is one column in any case, unless one row
// has it twice. A symbol of a letter or two is another column in another case.
func ambiguousColumns(rows []spec.Asset) map[string]bool {
	const longestSymbol = 2
	ambiguous := map[string]bool{}
	spelling := map[string]string{}
	for _, a := range rows {
		// Only a symbol's spelling is remembered from one row to the next.
		maps.DeleteFunc(spelling, func(key, _ string) bool { return len(key) > longestSymbol })
		columns := slices.AppendSeq(slices.Collect(maps.Keys(a.Values)), maps.Keys(a.Labels))
		for _, column := range columns {
			key := table.ColumnKey(column)
			if first, seen := spelling[key]; seen && first != column {
				ambiguous[key] = true
			} else {
				spelling[key] = column
			}
		}
	}
	return ambiguous
}

func foldKeys[T float64 | string](cells map[string]T, kept map[string]bool) map[string]T {
	folded := make(map[string]T, len(cells))
	for column, v := range cells {
		if key := table.ColumnKey(column); !kept[key] {
			column = key
		}
		folded[column] = v
	}
	return folded
}

// spelling returns the column that a name in an expression means.
func (u *universe) spelling(name string) string {
	if u.columns[name] {
		return name
	}
	return strings.ToLower(name)
}

// ownCell returns a row's own value in a column, or nil if that is blank.
func ownCell(a spec.Asset, column string) *payoffs.Formula {
	label := a.Labels[column]
	spelled, isCode := text.Number(label)
	if label != "" && !isCode && table.InPercent(column) {
		if v, ok := text.Number(strings.TrimRight(label, " %")); ok {
			return payoffs.Number(v)
		}
	}
	v, isNumber := a.Values[column]
	if quoted := isCode && spelled == v; isNumber && !quoted {
		return payoffs.Number(v)
	}
	if label != "" {
		return payoffs.Text(label)
	}
	return nil
}

// cell returns a row's column, inherited from its underlying if it is blank. A column that no row has gives nil.
func (u *universe) cell(row int, column string) (*payoffs.Formula, error) {
	column = u.spelling(column)
	u.read[column] = true
	for i := row; i != noRow; i = u.parent[i] {
		if u.rows[i].Labels[column] == table.Uncalculated {
			return nil, fmt.Errorf("%s of %s %s", column, text.Quoted(u.rows[i].Name), table.UncalculatedFault)
		}
		if f := ownCell(u.rows[i], column); f != nil {
			return f, nil
		}
	}
	if column == "price" {
		if price, ok := u.defaultPrice(row); ok {
			return payoffs.Number(price), nil
		}
	}
	if u.columns[column] {
		return nil, fmt.Errorf("%s %w", column, payoffs.ErrEmpty)
	}
	if slices.Contains(table.NameColumns(), column) {
		return payoffs.Text(u.rows[row].Name), nil
	}
	return nil, nil
}

// defaultPrice returns the price of a row's root: its quote, or its history's last, or 1 beside returns or their covariance.
// An account counts money, so 1 will not do for it.
func (u *universe) defaultPrice(row int) (float64, bool) {
	if root, ok := u.rowOf[u.root[row]]; ok && u.hasOwnPrice(root) {
		return u.ownPrice(root)
	}
	if u.last != nil && (u.last.areReal || !u.hasAccount()) {
		return u.lastPrice(u.root[row])
	}
	return 1, u.problem.Market.Covariance != nil && !u.hasAccount() && !slices.ContainsFunc(u.assets, hasPrice)
}

func hasPrice(a spec.Asset) bool {
	_, ok := a.Values["price"]
	return ok
}

// priceOf returns an underlying's price today, for a key that needs it. One that is neither an asset nor a factor has its last price.
func (u *universe) priceOf(underlying, key string) (float64, error) {
	row, ok := u.rowOf[underlying]
	if !ok {
		price, _ := u.lastPrice(underlying) // a name with no column is refused elsewhere
		if u.hasAccount() && (u.last == nil || !u.last.areReal) {
			return 1, u.problem.Badf(key, "%s has no price today; list it under factors, with the column price", text.Quoted(underlying))
		}
		return price, nil
	}
	if f, err := u.cell(row, "price"); f == nil && err == nil {
		return 1, u.badAsset(row, key, "this needs the column price")
	}
	price, err := u.number(row, key, "price")
	if err != nil {
		return 1, err
	}
	return price, u.checkPrice(row, key, price)
}

func (u *universe) checkPrice(row int, key string, price float64) error {
	if price <= 0 {
		return u.badAssetf(row, key, "the price %v is not positive", price)
	}
	return nil
}

// directColumns are read without an expression or a key that names them.
var directColumns = []string{"underlying", "payoff", "price", "multiplier", "margin", currencyColumn}

// refuseUncalculated refuses a workbook's formula without its value in some columns, for a key that reads them.
func (u *universe) refuseUncalculated(key string, columns ...string) error {
	for row, a := range u.rows {
		for _, column := range columns {
			if cellText(a, column) == table.Uncalculated {
				return u.badAssetf(row, key, "%s %s", text.Printable(column), table.UncalculatedFault)
			}
		}
	}
	return nil
}
