// The rows of a problem: its assets and factors, with the columns that join and an account's file add to them.

package bind

import (
	"cmp"
	"maps"
	"slices"
	"strconv"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
)

// assetsOf returns those that the problem lists, or by default the columns of its market, and then an account's other positions.
func assetsOf(p *spec.Problem) []spec.Asset {
	assets := slices.Clone(p.Assets)
	if len(assets) == 0 {
		assets = defaultAssets(p)
	}
	if p.Account == nil {
		return assets
	}
	listed := map[string]bool{}
	for _, a := range slices.Concat(assets, p.Factors) {
		listed[a.Name] = true
	}
	for _, position := range p.Account.Positions {
		if position.Value != 0 && !listed[position.Name] {
			assets = append(assets, spec.Asset{Name: position.Name})
			listed[position.Name] = true
		}
	}
	return assets
}

// defaultAssets returns the columns of the market's table, less the factors, the rates of exchange, and a column that is the whole benchmark.
func defaultAssets(p *spec.Problem) []spec.Asset {
	table := cmp.Or(p.Market.Prices, p.Market.Returns, p.Market.Covariance)
	if table == nil {
		return nil
	}
	notHeld := append(namesOf(p.Factors), movingRates(p)...)
	var assets []spec.Asset
	for _, name := range table.Names {
		if !isWholeBenchmark(p, name) && !slices.Contains(notHeld, name) {
			assets = append(assets, spec.Asset{Name: name})
		}
	}
	return assets
}

func isWholeBenchmark(p *spec.Problem, name string) bool {
	return len(p.Benchmark) == 1 && p.Benchmark[0].Name == name
}

// joinedRows returns the assets and then the factors, with their columns' names folded and the joined columns added.
func joinedRows(p fault.Source, assets []spec.Asset) ([]spec.Asset, error) {
	own := len(assets) + len(p.Factors)
	all := foldColumns(slices.Concat(assets, p.Factors, p.Join), p.Payoffs)
	rows := slices.Clip(all[:own])
	if len(p.Join) == 0 {
		return rows, nil
	}
	rowOf := map[string]int{}
	for row, a := range rows {
		rowOf[a.Name] = row
	}
	for _, further := range all[own:] {
		row, ok := rowOf[further.Name]
		if !ok {
			continue
		}
		if column := clashOf(rows[row], further); column != "" {
			return nil, p.Badf("join", "%s has two values in the column %s, %s and %s; keep one", text.Quoted(further.Name), column,
				text.Quoted(cellText(rows[row], column)), text.Quoted(cellText(further, column)))
		}
		fillBlanks(&rows[row], further)
	}
	return rows, nil
}

// cellText returns a row's own value in a column as text, or "" if that is blank.
func cellText(a spec.Asset, column string) string {
	switch column {
	case "underlying":
		return a.Underlying
	case "payoff":
		return a.Payoff
	}
	if v, ok := a.Values[column]; ok && a.Labels[column] == "" {
		return strconv.FormatFloat(v, 'f', -1, 64)
	}
	return a.Labels[column]
}

// clashOf returns a column in which two rows have different values, or "". Each table may describe an asset in its own words.
func clashOf(a, b spec.Asset) string {
	for _, column := range slices.Concat([]string{"underlying", "payoff"}, sortedKeys(b.Values), sortedKeys(b.Labels)) {
		first, second := cellText(a, column), cellText(b, column)
		isDescription := column == "name" || column == "description"
		if first != "" && second != "" && first != second && !isDescription {
			return column
		}
	}
	return ""
}

// fillBlanks gives a row, whose maps are its own, the cells that it lacks and another has.
func fillBlanks(a *spec.Asset, other spec.Asset) {
	a.Underlying = cmp.Or(a.Underlying, other.Underlying)
	a.Payoff = cmp.Or(a.Payoff, other.Payoff)
	before := spec.Asset{Values: maps.Clone(a.Values), Labels: maps.Clone(a.Labels)}
	for column, v := range other.Values {
		if cellText(before, column) == "" {
			a.Values[column] = v
		}
	}
	for column, label := range other.Labels {
		if cellText(before, column) == "" {
			a.Labels[column] = label
		}
	}
}

// inherited returns a row's text in a column, or else that of its nearest underlying that has one.
func (u *universe) inherited(row int, column string) string {
	u.read[column] = true
	for i := row; i != noRow; i = u.parent[i] {
		if written := cellText(u.rows[i], column); written != "" {
			return written
		}
	}
	return ""
}

// ownNumber returns a row's own number in a column, which it does not inherit, and reports whether it has one.
func (u *universe) ownNumber(row int, column string) (float64, bool, error) {
	if ownCell(u.rows[row], column) == nil {
		return 0, false, nil
	}
	v, err := u.number(row, column, column)
	return v, true, err
}
