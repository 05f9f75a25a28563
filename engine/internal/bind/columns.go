package bind

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/table"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/payoffs"
)

// universe is a problem's assets, with what is needed to evaluate expressions over their columns.
type universe struct {
	problem   fault.Source
	rows      []spec.Asset // the assets, and then the factors
	assets    []spec.Asset
	rowOf     map[string]int
	index     map[string]int // of the assets alone
	parent    []int          // the row that is each one's underlying, or -1
	root      []string       // the name whose z each row takes
	columns   map[string]bool
	mixed     map[string]bool // the columns that hold both numbers and texts
	read      map[string]bool // the columns that some expression has used
	held      []float64       // the holdings, once they are bound
	readsHeld bool            // some expression has

	// lastPrice supplies price, by root, where a history makes the column optional.
	lastPrice func(root string) (float64, bool)
	parsed    map[string]*payoffs.Expr
	functions map[string]function
	boundText int
	notes     []string // warnings about the problem itself
}

// historyOf returns the market's prices or returns and their key, or nil.
func historyOf(m *spec.Market) (*spec.Table, string) {
	if m.Prices != nil {
		return m.Prices, "market.prices"
	}
	return m.Returns, "market.returns"
}

func newUniverse(p fault.Source) (*universe, error) {
	u := &universe{problem: p, rowOf: map[string]int{}, index: map[string]int{}, columns: map[string]bool{}, mixed: map[string]bool{}, read: map[string]bool{}, parsed: map[string]*payoffs.Expr{}}
	u.notes = slices.Clone(p.Origin().Warnings)
	assets := p.Assets
	if t := cmp.Or(p.Market.Prices, p.Market.Returns, p.Market.Covariance); len(assets) == 0 && t != nil {
		for _, name := range t.Names {
			if (len(p.Benchmark) != 1 || p.Benchmark[0].Name != name) && !slices.ContainsFunc(p.Factors, func(f spec.Asset) bool { return f.Name == name }) {
				assets = append(assets, spec.Asset{Name: name})
			}
		}
	}
	if len(assets) == 0 {
		return nil, p.Bad("assets", "there are none; give a table's path or a list, or set market.prices")
	} else if len(assets)+len(p.Factors) > maxAssets {
		return nil, p.Bad("assets", fmt.Sprintf("there are %d; the limit is %d", len(assets)+len(p.Factors), maxAssets))
	}
	u.rows = foldColumns(slices.Concat(assets, p.Factors), p.Payoffs)
	u.assets = slices.Clip(u.rows[:len(assets)])
	for i, a := range u.rows {
		key := map[bool]string{true: "assets", false: "factors"}[i < len(assets)]
		if a.Name == "" {
			return nil, p.Bad(key, fmt.Sprintf("asset %d has no name", i+1))
		} else if _, seen := u.rowOf[a.Name]; seen {
			return nil, u.badAsset(i, key, "duplicate name")
		} else if u.rowOf[a.Name] = i; i < len(assets) {
			u.index[a.Name] = i
		} else if a.Payoff != "" {
			return nil, u.badAsset(i, key, "a factor is never held, so it has no payoff")
		}
		for column := range a.Values {
			u.columns[column] = true
		}
	}
	numeric := maps.Clone(u.columns)
	for _, a := range u.rows {
		for column, label := range a.Labels {
			_, isCode := text.Number(label)
			u.columns[column], numeric[column] = true, numeric[column] || isCode
			u.mixed[column] = u.mixed[column] || label != ""
		}
	}
	maps.DeleteFunc(u.mixed, func(column string, _ bool) bool { return !numeric[column] })
	return u, cmp.Or(u.linkUnderlyings(), u.bindFunctions())
}

// foldColumns names the assets' columns as a table's would be. A
// spelling is kept where it tells two things apart, as K beside k, or Z beside the price z.
func foldColumns(assets []spec.Asset, named map[string]string) []spec.Asset {
	taken := payoffs.Builtins()
	maps.Copy(taken, named)
	taken["x"], taken["y"], taken["z"] = "", "", ""
	spelled := map[string]string{}
	for _, a := range assets {
		maps.DeleteFunc(spelled, func(key, _ string) bool { return len(key) > 2 }) // a word is one column in any case, unless one asset has both
		for _, column := range slices.AppendSeq(slices.Collect(maps.Keys(a.Values)), maps.Keys(a.Labels)) {
			if key := table.ColumnKey(column); cmp.Or(spelled[key], column) != column {
				taken[key] = ""
			} else {
				spelled[key] = column
			}
		}
	}
	for i, a := range assets {
		assets[i].Values, assets[i].Labels = foldKeys(a.Values, taken), foldKeys(a.Labels, taken)
	}
	return assets
}

func foldKeys[T float64 | string](cells map[string]T, taken map[string]string) map[string]T {
	folded := make(map[string]T, len(cells))
	for column, v := range cells {
		if _, keep := taken[table.ColumnKey(column)]; !keep {
			column = table.ColumnKey(column)
		}
		folded[column] = v
	}
	return folded
}

func (u *universe) linkUnderlyings() error {
	for i, a := range u.rows {
		parent, ok := u.rowOf[a.Underlying]
		if !ok || parent == i {
			parent = -1
		}
		u.parent = append(u.parent, parent)
	}
	for i := range u.rows {
		top := i
		for depth := 0; u.parent[top] >= 0; depth++ {
			if top = u.parent[top]; depth == maxNesting {
				return u.badAsset(i, "underlying", "its underlyings go round in a circle")
			}
		}
		u.root = append(u.root, cmp.Or(u.rows[top].Underlying, u.rows[top].Name))
	}
	return nil
}

func namesOf(assets []spec.Asset) []string {
	names := make([]string, len(assets))
	for i, a := range assets {
		names[i] = a.Name
	}
	return names
}

// badAsset blames one asset's value of a key.
func (u *universe) badAsset(asset int, key, message string) *spec.Error {
	name := u.rows[asset].Name
	kind := map[bool]string{true: "asset", false: "factor"}[asset < len(u.assets)]
	return fault.At(cmp.Or(u.problem.Origin().Assets[name], u.problem.Place(key)), fmt.Sprintf("%s: %s %s: %s", key, kind, text.Quoted(name), message))
}

// spelling returns the column that a name in an expression means.
func (u *universe) spelling(name string) string {
	if u.columns[name] {
		return name
	}
	return strings.ToLower(name)
}

// cell returns an asset's column, inherited if it is blank. A column that no asset has gives nil.
func (u *universe) cell(asset int, column string) (*payoffs.Formula, error) {
	column = u.spelling(column)
	u.read[column] = true
	for i := asset; i >= 0; i = u.parent[i] {
		label := u.rows[i].Labels[column]
		spelled, isCode := text.Number(label)
		if v, ok := text.Number(strings.TrimRight(label, " %")); ok && !isCode && table.InPercent(column) {
			return payoffs.Number(v), nil
		}
		if v, ok := u.rows[i].Values[column]; ok && !(isCode && spelled == v) {
			return payoffs.Number(v), nil
		} else if label != "" {
			return payoffs.Text(label), nil
		}
	}
	if column == "price" && u.lastPrice == nil && u.problem.Market.Covariance != nil && !slices.ContainsFunc(u.assets, hasPrice) {
		return payoffs.Number(1), nil
	} else if column == "price" && u.lastPrice != nil {
		if v, ok := u.lastPrice(u.root[asset]); ok {
			return payoffs.Number(v), nil
		}
	}
	switch {
	case u.columns[column]:
		return nil, fmt.Errorf("%s %w", column, payoffs.ErrEmpty)
	case slices.Contains(table.NameColumns(), column):
		return payoffs.Text(u.rows[asset].Name), nil
	}
	return nil, nil
}

func hasPrice(a spec.Asset) bool { _, ok := a.Values["price"]; return ok }

// scope resolves names for one asset: first the given variables, then its columns, and then held and trade.
func (u *universe) scope(asset int, variables map[string]*payoffs.Formula) payoffs.Scope {
	return payoffs.Scope{
		Lookup: func(name string) (*payoffs.Formula, error) {
			f := variables[name]
			if f != nil && u.columns[name] {
				return nil, fmt.Errorf("%s has its own meaning here, so rename the column %[1]s", name)
			} else if f != nil {
				return f, nil
			}
			if f, err := u.cell(asset, name); f != nil || err != nil {
				return f, err
			}
			u.readsHeld = u.readsHeld || name == "held" || name == "trade"
			return u.position(asset, name, variables["x"]), nil
		},
		Names: func() []string {
			return slices.Concat(slices.Sorted(maps.Keys(variables)), slices.Sorted(maps.Keys(u.columns)), slices.DeleteFunc([]string{"held", "trade"}, func(name string) bool { return u.position(asset, name, variables["x"]) == nil }))
		},
		Mixed: func(name string) bool {
			return u.mixed[u.spelling(name)] || slices.Contains(table.NameColumns(), u.spelling(name))
		},
	}
}

func (u *universe) parse(source string) (*payoffs.Expr, error) {
	if e := u.parsed[source]; e != nil {
		return e, nil
	}
	e, err := payoffs.Parse(source)
	u.parsed[source] = e
	return e, err
}

func tooMuchText(p fault.Source, key string) *spec.Error {
	return p.Bad(key, fmt.Sprintf("the expressions' length times the number of assets is past the limit of %d", maxBoundText))
}

// bind evaluates the expression of a key for one asset.
func (u *universe) bind(asset int, key, source string, scope payoffs.Scope) (*payoffs.Formula, error) {
	if len(u.functions) > 0 {
		scope = u.withFunctions(asset, key, scope)
	}
	return u.bindIn(asset, key, source, scope)
}

// bindIn is bind in a scope that has the functions already.
func (u *universe) bindIn(asset int, key, source string, scope payoffs.Scope) (*payoffs.Formula, error) {
	e, err := u.parse(source)
	if err != nil {
		return nil, u.problem.Bad(key, err.Error())
	}
	if u.boundText += len(source); u.boundText > maxBoundText {
		return nil, tooMuchText(u.problem, key)
	}
	f, err := e.Bind(scope)
	if err == nil {
		return f, nil
	}
	if inner, ok := errors.AsType[*spec.Error](err); ok { // from a named payoff or function that this one uses
		return nil, inner
	}
	// A cell at fault is mended in the asset's row; anything else, in the expression.
	if errors.Is(err, payoffs.ErrEmpty) || errors.Is(err, payoffs.ErrText) || errors.Is(err, payoffs.ErrValue) {
		return nil, fault.Caused(u.badAsset(asset, key, err.Error()), err)
	}
	return nil, u.problem.Bad(key, err.Error())
}

// number evaluates a per-asset key for one asset.
func (u *universe) number(asset int, key, source string) (float64, error) {
	f, err := u.bind(asset, key, source, u.scope(asset, nil))
	if err != nil {
		return 0, err
	}
	v, _ := f.Constant()
	if !inRange(v) {
		return 0, u.badAsset(asset, key, outOfRange(v))
	}
	return v, nil
}

// unapplied warns of columns that are named like a key, and so look as if they set it.
func (u *universe) unapplied(keys ...string) (warnings []string) {
	for _, key := range keys {
		if column := strings.TrimPrefix(key, "constraints."); u.columns[column] && !u.read[column] {
			warnings = append(warnings, fmt.Sprintf("the column %s is not applied; to apply it, set %s to `%[1]s`", column, key))
		}
	}
	return warnings
}

// nearMisses warns of columns that nothing reads, and that are a slip away from one with a meaning of its own.
func (u *universe) nearMisses() (warnings []string) {
	specials := []string{"underlying", "payoff", "unit_cost", "price", "min_weight", "max_weight", "expected_return"}
	for _, column := range slices.Sorted(maps.Keys(u.columns)) {
		isText := slices.ContainsFunc(u.assets, func(a spec.Asset) bool { return a.Labels[column] != "" })
		for i, special := range specials {
			near := !slices.Contains(specials, column) && len(column) < 2*len(special) && (i < 4 || strings.HasPrefix(column, special[:2])) &&
				text.Distance([]rune(column), []rune(special)) <= len(special)/3
			if !u.read[column] && (near || i < 2 && isText && strings.HasPrefix(column, special)) {
				warnings = append(warnings, fmt.Sprintf("nothing reads the column %s; did you mean %q?", text.Quoted(column), special))
				break
			}
		}
	}
	return warnings
}

// numbers evaluates a per-asset key for every asset.
func (u *universe) numbers(key, source string) ([]float64, error) {
	if source == "0" { // the usual default
		return make([]float64, len(u.assets)), nil
	}
	values := make([]float64, len(u.assets))
	for i := range values {
		var err error
		if values[i], err = u.number(i, key, source); err != nil {
			return nil, err
		}
	}
	return values, nil
}
