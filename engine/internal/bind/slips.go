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

// isSlipFor reports whether a column's name is a few letters from the special one's.
func (s specialColumn) isSlipFor(column string) bool {
	if len(column) >= 2*len(s.name) || s.hasTwin && !strings.HasPrefix(column, s.name[:2]) {
		return false
	}
	return text.Distance([]rune(column), []rune(s.name)) <= len(s.name)/3
}

// nearMisses warns of columns that nothing reads, and that are a slip away from a special one.
func (u *universe) nearMisses() warning.List {
	var warnings warning.List
	for _, column := range sortedKeys(u.columns) {
		if u.read[column] {
			continue
		}
		isSpecial := slices.ContainsFunc(specialColumns, func(s specialColumn) bool { return s.name == column })
		isText := slices.ContainsFunc(u.assets, func(a spec.Asset) bool { return a.Labels[column] != "" })
		for _, special := range specialColumns {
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
