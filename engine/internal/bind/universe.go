package bind

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/payoffs"
)

// universe is a problem's assets and factors, with what is needed to evaluate expressions over their columns.
type universe struct {
	problem fault.Source
	rows    []spec.Asset // the assets, and then the factors
	assets  []spec.Asset // the first of the rows
	rowOf   map[string]int
	index   map[string]int // of the assets alone
	parent  []int          // by row, the row that is its underlying, or noRow
	root    []string       // by row, the name whose future price is its z: the end of its chain of underlyings

	columns   map[string]bool
	mixed     map[string]bool // the columns that hold both numbers and texts
	functions map[string]function

	calendar  Calendar
	quotes    map[string]spec.Asset // by name, from an account's file
	last      *lastPrices           // nil unless the market has a history
	anyColumn bool                  // every name counts as a column of the history, which is still being read
	held      []float64             // the holdings, once they are bound

	// Evaluating an expression changes these.
	parsed    map[string]*payoffs.Expr
	read      map[string]bool // the columns that some expression has used
	readsHeld bool            // some expression has used held or trade
	boundText int
	warnings  warning.List
}

const noRow = -1

func newUniverse(p fault.Source) (*universe, error) {
	assets := assetsOf(p.Problem)
	if len(assets) == 0 {
		return nil, p.Bad("assets", "there are none; give a table's path or a list, or set market.prices")
	}
	if count := len(assets) + len(p.Factors); count > maxAssets {
		return nil, p.Badf("assets", "there are %d; the limit is %d", count, maxAssets)
	}
	calendar, err := newCalendar(p)
	if err != nil {
		return nil, err
	}
	u := &universe{problem: p, calendar: calendar, read: map[string]bool{}, parsed: map[string]*payoffs.Expr{}}
	u.rows, err = joinedRows(p, assets)
	if err != nil {
		return nil, err
	}
	if p.Account != nil {
		u.adoptQuotes()
	}
	u.assets = slices.Clip(u.rows[:len(assets)])
	if err := u.indexRows(); err != nil {
		return nil, err
	}
	if err := u.refuseUncalculated("assets", directColumns...); err != nil {
		return nil, err
	}
	u.findColumns()
	return u, cmp.Or(u.linkUnderlyings(), u.bindFunctions())
}

// clone returns a universe that can evaluate expressions without changing u.
func (u *universe) clone() *universe {
	other := *u
	given := len(u.rowOf) // a stress may have added rows
	other.rows = slices.Clip(u.rows[:given])
	other.parent = slices.Clip(u.parent[:given])
	other.root = slices.Clip(u.root[:given])
	other.parsed = maps.Clone(u.parsed)
	other.read = maps.Clone(u.read)
	other.boundText = 0
	other.warnings = nil
	return &other
}

func (u *universe) isFactor(row int) bool { return row >= len(u.assets) }

func (u *universe) indexRows() error {
	u.rowOf = make(map[string]int, len(u.rows))
	u.index = make(map[string]int, len(u.assets))
	for row, a := range u.rows {
		key := "assets"
		if u.isFactor(row) {
			key = "factors"
		}
		_, seen := u.rowOf[a.Name]
		switch {
		case a.Name == "":
			return u.problem.Badf(key, "asset %d has no name", row+1)
		case seen:
			return u.badAsset(row, key, "duplicate name")
		case u.isFactor(row) && a.Payoff != "":
			return u.badAsset(row, key, "a factor is never held, so it has no payoff")
		}
		u.rowOf[a.Name] = row
		if !u.isFactor(row) {
			u.index[a.Name] = row
		}
	}
	return nil
}

// findColumns lists the columns that some row has, and those that hold both numbers and texts.
func (u *universe) findColumns() {
	u.columns = map[string]bool{}
	hasNumber, hasText := map[string]bool{}, map[string]bool{}
	for _, a := range u.rows {
		for column := range a.Values {
			u.columns[column] = true
			hasNumber[column] = true
		}
		for column, label := range a.Labels {
			u.columns[column] = true
			if _, isCode := text.Number(label); isCode {
				hasNumber[column] = true
			}
			if label != "" {
				hasText[column] = true
			}
		}
	}
	u.mixed = map[string]bool{}
	for column := range hasText {
		if hasNumber[column] {
			u.mixed[column] = true
		}
	}
}

// linkUnderlyings sets each row's parent and root.
func (u *universe) linkUnderlyings() error {
	for row, a := range u.rows {
		parent, ok := u.rowOf[a.Underlying]
		if !ok || parent == row {
			parent = noRow
		}
		u.parent = append(u.parent, parent)
	}
	for row := range u.rows {
		top := row
		for depth := 0; u.parent[top] != noRow; depth++ {
			if depth == maxNesting {
				return u.badAsset(row, "underlying", "its underlyings go round in a circle")
			}
			top = u.parent[top]
		}
		u.root = append(u.root, cmp.Or(u.rows[top].Underlying, u.rows[top].Name))
	}
	return nil
}

// rootOf returns the name whose z a name takes. One that has no row takes its own.
func (u *universe) rootOf(name string) string {
	if row, ok := u.rowOf[name]; ok {
		return u.root[row]
	}
	return name
}

func namesOf(assets []spec.Asset) []string {
	names := make([]string, len(assets))
	for i, a := range assets {
		names[i] = a.Name
	}
	return names
}

// badAsset blames one row's value of a key.
func (u *universe) badAsset(row int, key, message string) *spec.Error {
	name := u.rows[row].Name
	noun := "asset"
	if u.isFactor(row) {
		noun = "factor"
	}
	place := cmp.Or(u.problem.Origin().Assets[name], u.problem.Place(key))
	return fault.At(place, fmt.Sprintf("%s: %s %s: %s", key, noun, text.Quoted(name), message))
}

// badAssetf is badAsset with a format.
func (u *universe) badAssetf(row int, key, format string, args ...any) *spec.Error {
	return u.badAsset(row, key, fmt.Sprintf(format, args...))
}
