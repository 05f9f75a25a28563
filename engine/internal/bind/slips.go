// Warnings about columns that look as if they should do something, and do not.

package bind

import (
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
)

// unapplied warns of columns that are named like a key, and so look as if they set it.
func (u *universe) unapplied(keys ...string) warning.List {
	var warnings warning.List
	for _, key := range keys {
		column := strings.TrimPrefix(key, "constraints.")
		if u.columns[column] && !u.read[column] {
			warnings.Add(warning.Input, "the column %s is not applied; to apply it, set %s to `%[1]s`", column, key)
		}
	}
	return warnings
}

// shadowed warns of a column that hides held or trade.
func (u *universe) shadowed() warning.List {
	var warnings warning.List
	for _, name := range []string{"held", "trade"} {
		if u.columns[name] {
			warnings.Add(warning.Input, "in expressions %s is the column of that name, but trades are counted from the key holdings", name)
		}
	}
	return warnings
}

// specialColumn is a column with a meaning of its own.
type specialColumn struct {
	name      string
	holdsText bool // so a longer header over texts, such as underlying_ticker, is probably meant for it
	hasTwin   bool // another column differs from it in its first letters, so a slip must keep those
	// It is so short that other words are a letter from it, so only lots and lot_size are slips for lot.
	onlyLonger bool
}

var specialColumns = []specialColumn{
	{name: "underlying", holdsText: true},
	{name: "payoff", holdsText: true},
	{name: "unit_cost"},
	{name: "price"},
	{name: "min_weight", hasTwin: true},
	{name: "max_weight", hasTwin: true},
	{name: "expected_return", hasTwin: true},
}

// accountColumns have a meaning under an account only.
var accountColumns = []specialColumn{{name: "multiplier"}, {name: currencyColumn}, {name: "margin"}, {name: "proxy"}, {name: "frozen"}, {name: "lot", onlyLonger: true}}

// withoutAccount warns of columns that can only be meant for an account, in a problem that has none.
func (u *universe) withoutAccount() warning.List {
	var warnings warning.List
	for _, column := range []string{"frozen", "proxy"} {
		if !u.hasAccount() && u.columns[column] && !u.read[column] {
			warnings.Add(warning.Input, "the column %s is not applied, as it has a meaning only under the key account", column)
		}
	}
	return warnings
}

// unjoined warns of joined rows that match nothing: of each that would in another letter case, or of all if none matches.
func (u *universe) unjoined() warning.List {
	byFoldedName := map[string]string{}
	for _, a := range u.rows {
		byFoldedName[strings.ToLower(a.Name)] = a.Name
	}
	var warnings warning.List
	var miscased []string
	matched := false
	for _, further := range u.problem.Join {
		_, isKnown := u.rowOf[further.Name]
		matched = matched || isKnown
		if !isKnown && byFoldedName[strings.ToLower(further.Name)] != "" {
			miscased = append(miscased, text.Quoted(further.Name))
		}
	}
	switch {
	case miscased != nil:
		warnings.Add(warning.Input, "join: these rows are not applied, as their names differ from the assets' in letter case: %s", listed(miscased))
	case !matched && len(u.problem.Join) > 0:
		warnings.Add(warning.Input, "join: no row is applied, as none is named like an asset; the first is %s", text.Quoted(u.problem.Join[0].Name))
	}
	return warnings
}

// isSlipFor reports whether a column's name is a few letters from the special one's.
func (s specialColumn) isSlipFor(column string) bool {
	if s.onlyLonger {
		return column == s.name+"s" || column == s.name+"_size"
	}
	if len(column) >= 2*len(s.name) || s.hasTwin && !strings.HasPrefix(column, s.name[:2]) {
		return false
	}
	return text.Distance([]rune(column), []rune(s.name)) <= len(s.name)/3
}

// nearMisses warns of columns that nothing reads, and that are a slip away from a special one.
func (u *universe) nearMisses() warning.List {
	specials := specialColumns
	if u.hasAccount() {
		specials = slices.Concat(specialColumns, accountColumns)
	}
	var warnings warning.List
	for _, column := range sortedKeys(u.columns) {
		if u.read[column] {
			continue
		}
		isSpecial := slices.ContainsFunc(specials, func(s specialColumn) bool { return s.name == column })
		isText := slices.ContainsFunc(u.assets, func(a spec.Asset) bool { return a.Labels[column] != "" })
		for _, special := range specials {
			misspelt := !isSpecial && special.isSlipFor(column)
			lengthened := special.holdsText && isText && strings.HasPrefix(column, special.name)
			if misspelt || lengthened {
				warnings.Add(warning.Input, "nothing reads the column %s; did you mean %q?", text.Quoted(column), special.name)
				break
			}
		}
	}
	return warnings
}
