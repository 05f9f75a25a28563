// The history that stresses read: every row, whatever the problem selects, and the columns that only they need.

package bind

import (
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/hidden"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/table"
)

// StressColumns lists the columns of a history that a problem's stresses read: those that are given, and the proxies for
// dated ones. The optional ones are those of assets that take an account's proxy, which a history need not have.
func StressColumns(p *spec.Problem) (needed, optional []string, err error) {
	u, err := newUniverse(fault.Source{Problem: p})
	if err != nil {
		return nil, nil, err
	}
	for _, s := range p.Stress {
		if s.Given != nil {
			for _, given := range *s.Given {
				needed = append(needed, u.columnOf(u.rootOf(given.Name)))
			}
		}
	}
	if !hasDatedStress(p) {
		return needed, nil, nil
	}
	for _, name := range u.root {
		if proxy := u.proxyOf(name); proxy != "" {
			needed = append(needed, proxy)
		}
		if u.columnOf(name) != name {
			optional = append(optional, name)
		}
	}
	return needed, optional, nil
}

func hasDatedStress(p *spec.Problem) bool {
	return slices.ContainsFunc(p.Stress, func(s spec.Stress) bool { return s.From != "" })
}

// KeepHistory lets a backtest's window, whose table is about to be cut, read the earlier rows for its stresses.
func KeepHistory(window *spec.Problem) {
	whole, _ := stressHistory(window)
	hidden.Of(window).Whole = whole
}

// stressHistory returns it for a problem that has a history. isAsRead says that it is the reader's, and so has its warnings.
func stressHistory(p *spec.Problem) (history *table.Series, isAsRead bool) {
	origin := hidden.Of(p)
	if origin.Whole != nil {
		return origin.Whole, false
	}
	whole, _ := historyOf(&p.Market)
	switch {
	case !isUnchanged(whole, origin.History):
		return &table.Series{Names: whole.Names, Values: whole.Rows, Dates: whole.Dates, Partial: whole.Partial}, false
	case origin.Stressed != nil:
		return origin.Stressed, true
	}
	return origin.History, true
}

// isUnchanged reports whether a table is still the series that was read, which may be nil.
func isUnchanged(t *spec.Table, read *table.Series) bool {
	return read != nil && isSameSlice(t.Rows, read.Values) && isSameSlice(t.Names, read.Names) && isSameSlice(t.Dates, read.Dates)
}

func isSameSlice[T any](a, b []T) bool {
	return len(a) == len(b) && (len(a) == 0 || &a[0] == &b[0])
}
