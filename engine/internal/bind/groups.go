package bind

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/cvarbo/cvarbo/engine/internal/keys"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/table"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/polytope"
)

// GroupName words one entry of constraints.groups.
func GroupName(g spec.Group) string {
	return fmt.Sprintf("groups (by: %s%s)", text.Printable(text.Clip(g.By, quotedLength)), describeRange(g.Min, g.Max))
}

// addGroups adds a row for each value of a column, in the order in which the assets have them.
func (s *Space) addGroups(u *universe, i int, g spec.Group) error {
	key := keys.Item("constraints.groups", i)
	if g.By == "" || g.Min == nil && g.Max == nil {
		return u.problem.Bad(key, "a group needs `by`, and `min` or `max`")
	}
	if err := cmp.Or(checkRange(u.problem, key, g.Min), checkRange(u.problem, key, g.Max)); err != nil {
		return err
	}
	column, err := u.groupColumn(key+".by", g.By)
	if err != nil {
		return err
	}
	rowOf := map[string]int{}
	var ungrouped []string
	for asset, a := range u.assets {
		value := u.groupOf(asset, column)
		if value == "" {
			isDerivative := a.Underlying != "" || a.Values["margin"] != 0 // one on an index has no sector
			if !isDerivative {
				ungrouped = append(ungrouped, text.Quoted(a.Name))
			}
			continue
		}
		folded := strings.ToLower(value) // Tech and tech are one group
		if _, seen := rowOf[folded]; !seen {
			if len(s.Polytope.Rows) > maxLinear {
				return u.problem.Badf(key, "with the linear constraints, the limit is %d groups", maxLinear)
			}
			rowOf[folded] = len(s.Polytope.Rows)
			s.addEmptyGroup(column, value, g)
		}
		s.Polytope.Rows[rowOf[folded]].Coef[asset] = 1
	}
	if ungrouped != nil {
		u.warnings.Add(warning.Input, "no limit by %s applies to the assets that have none: %s", text.Printable(column), listed(ungrouped))
	}
	return nil
}

// groupOf returns an asset's value in a column, or "". In an account, pence are pounds, and no currency is the account's own.
func (u *universe) groupOf(asset int, column string) string {
	if column != currencyColumn || !u.hasAccount() {
		return u.inherited(asset, column)
	}
	major, _ := majorUnit(cmp.Or(u.currencyOf(asset), currencyCode(u.problem.Account.Currency)))
	return major
}

// groupColumn returns the column that a group's `by` names, either as expressions do or as a table's header does.
func (u *universe) groupColumn(key, by string) (string, error) {
	column := by
	if !u.columns[by] {
		column = table.ColumnKey(by)
	}
	if u.columns[column] || column == "underlying" {
		return column, u.refuseUncalculated(key, column)
	}
	return "", u.problem.Badf(key, "no asset has the column %s%s", text.Quoted(by), text.Suggest(column, sortedKeys(u.columns)))
}

// addEmptyGroup adds the row for one value of a column, with no asset in it yet.
func (s *Space) addEmptyGroup(column, value string, g spec.Group) {
	limits := strings.TrimPrefix(describeRange(g.Min, g.Max), ", ")
	name := fmt.Sprintf("%s %s (%s)", text.Printable(column), text.Quoted(value), limits)
	row := polytope.Row{Coef: make([]float64, len(s.Names)), Min: valueOr(g.Min, math.Inf(-1)), Max: valueOr(g.Max, math.Inf(1))}
	s.addRow(name, row)
}

// Grouping is the assets' values in a column.
type Grouping struct {
	By     string   // the column, as it was asked for
	Groups []string // by asset
}

// noGroup is that of an asset with no value in the column.
const noGroup = "(none)"

// GroupBy groups the assets as constraints.groups does. Values that differ only in letter case take the first spelling.
func (p *Problem) GroupBy(by string) (Grouping, error) {
	u := p.universe.clone()
	g := Grouping{By: by}
	column, err := u.groupColumn("by", by)
	if by == currencyColumn && u.hasAccount() { // every asset of an account has one
		column, err = by, nil
	}
	if err != nil {
		return g, err
	}
	spelling := map[string]string{}
	for asset := range u.assets {
		value := u.groupOf(asset, column)
		if column == "underlying" { // a stock goes with the options on it
			value = u.root[asset]
		}
		folded := strings.ToLower(value)
		spelling[folded] = cmp.Or(spelling[folded], value, noGroup)
		g.Groups = append(g.Groups, spelling[folded])
	}
	return g, nil
}
