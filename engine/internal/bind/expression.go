// Binding an expression for one asset: its columns become numbers or texts, and what is left is a formula in the variables,
// such as x or z. A text is parsed once and bound once for each asset, so the cost is its length times their number.

package bind

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/table"
	"github.com/cvarbo/cvarbo/payoffs"
)

// variables gives names a meaning in one expression.
type variables map[string]*payoffs.Formula

// expression is a text, and where it was written.
type expression struct {
	key, source string
	row         int // whose cell holds it, or noRow if the key does
}

// underKey returns the expression that a key holds.
func underKey(key, source string) expression { return expression{key: key, source: source, row: noRow} }

// blame returns an error in the text of an expression.
func (u *universe) blame(e expression, message string) *spec.Error {
	if e.row != noRow {
		return u.badAsset(e.row, e.key, message)
	}
	return u.problem.Bad(e.key, message)
}

// scope resolves names for one row: first the given variables, then its columns, and then held and trade.
func (u *universe) scope(row int, given variables) payoffs.Scope {
	lookup := func(name string) (*payoffs.Formula, error) {
		if given[name] != nil && u.columns[name] {
			return nil, fmt.Errorf("%s has its own meaning here, so rename the column %[1]s", name)
		}
		if given[name] != nil {
			return given[name], nil
		}
		if f, err := u.cell(row, name); f != nil || err != nil {
			return f, err
		}
		if name == "horizon_years" {
			years, err := u.calendar.horizonYears()
			return payoffs.Number(years), err
		}
		if name == "held" || name == "trade" {
			u.readsHeld = true
		}
		return u.holdingVariables(row, given["x"])[name], nil
	}
	names := func() []string {
		return slices.Concat(sortedKeys(given), sortedKeys(u.columns), sortedKeys(u.holdingVariables(row, given["x"])))
	}
	mixed := func(name string) bool {
		column := u.spelling(name)
		return u.mixed[column] || slices.Contains(table.NameColumns(), column)
	}
	return payoffs.Scope{Lookup: lookup, Names: names, Mixed: mixed}
}

func sortedKeys[M ~map[string]V, V any](m M) []string { return slices.Sorted(maps.Keys(m)) }

// holdingVariables returns a row's held and, given its weight x, trade.
func (u *universe) holdingVariables(row int, x *payoffs.Formula) variables {
	held := payoffs.Number(0)
	if row < len(u.held) {
		held = payoffs.Number(u.held[row])
	}
	if x == nil {
		return variables{"held": held}
	}
	return variables{"held": held, "trade": x.Plus(-1, held)}
}

func (u *universe) parse(source string) (*payoffs.Expr, error) {
	if e := u.parsed[source]; e != nil {
		return e, nil
	}
	e, err := payoffs.Parse(source)
	u.parsed[source] = e
	return e, err
}

var tooMuchText = fmt.Sprintf("the expressions' length times the number of assets is past the limit of %d", maxBoundText)

// bind evaluates an expression for one row.
func (u *universe) bind(row int, e expression, scope payoffs.Scope) (*payoffs.Formula, error) {
	return u.bindIn(row, e, u.withFunctions(row, e, scope))
}

// bindIn is bind in a scope that has the functions already.
func (u *universe) bindIn(row int, e expression, scope payoffs.Scope) (*payoffs.Formula, error) {
	parsed, err := u.parse(e.source)
	if err != nil {
		return nil, u.blame(e, err.Error())
	}
	u.boundText += len(e.source)
	if u.boundText > maxBoundText {
		return nil, u.blame(e, tooMuchText)
	}
	f, err := parsed.Bind(scope)
	if err == nil {
		return f, nil
	}
	if inner, ok := errors.AsType[*spec.Error](err); ok { // from a named payoff or function that this one uses
		return nil, inner
	}
	if isCellFault(err) {
		return nil, fault.Caused(u.badAsset(row, e.key, err.Error()), err)
	}
	return nil, u.blame(e, err.Error())
}

// isCellFault reports whether an error is mended in an asset's row, and not in the expression.
func isCellFault(err error) bool {
	return errors.Is(err, payoffs.ErrEmpty) || errors.Is(err, payoffs.ErrText) || errors.Is(err, payoffs.ErrValue)
}

// number evaluates a per-asset key for one row.
func (u *universe) number(row int, key, source string) (float64, error) {
	f, err := u.bind(row, underKey(key, source), u.scope(row, nil))
	if err != nil {
		return 0, err
	}
	v, _ := f.Constant() // the scope has no inputs
	if !inRange(v) {
		return 0, u.badAsset(row, key, outOfRange(v))
	}
	return v, nil
}

// numbers evaluates a per-asset key for every asset.
func (u *universe) numbers(key, source string) ([]float64, error) {
	values := make([]float64, len(u.assets))
	if source == "0" { // the usual default
		return values, nil
	}
	for i := range values {
		v, err := u.number(i, key, source)
		if err != nil {
			return nil, err
		}
		values[i] = v
	}
	return values, nil
}

// formulas binds a per-asset key of some variables for every asset. A key that is not set gives nil.
func (u *universe) formulas(key, source string, given variables) ([]*payoffs.Formula, error) {
	if source == "" {
		return nil, nil
	}
	formulas := make([]*payoffs.Formula, len(u.assets))
	for i := range formulas {
		f, err := u.bind(i, underKey(key, source), u.scope(i, given))
		if err != nil {
			return nil, err
		}
		formulas[i] = f
	}
	return formulas, nil
}

// ValueAt evaluates a formula with every input at v.
func ValueAt(f *payoffs.Formula, v float64) float64 {
	value, _ := f.Substitute(func(int) *payoffs.Formula { return payoffs.Number(v) }).Constant()
	return value
}

// fixedFormula binds an expression of our own, which cannot fail.
func fixedFormula(source string, given variables) *payoffs.Formula {
	parsed, err := payoffs.Parse(source)
	if err != nil {
		panic(err)
	}
	f, err := parsed.Bind(payoffs.Scope{Lookup: func(name string) (*payoffs.Formula, error) { return given[name], nil }})
	if err != nil {
		panic(err)
	}
	return f
}
