// The inputs of a book's formulas. Each future price that some expression reads gets a number, and after those each
// statistic of a path, such as z_max.

package bind

import (
	"errors"
	"fmt"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/market"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/payoffs"
)

// priceBinder binds expressions of future prices, and numbers those prices as it meets them.
type priceBinder struct {
	u        *universe
	builtins map[string]string
	inputs   market.Inputs
	numberOf map[string]int // by underlying
}

func newPriceBinder(u *universe) *priceBinder {
	b := &priceBinder{u: u, builtins: payoffs.Builtins(), numberOf: map[string]int{}}
	b.inputs.Steps = pathSteps(&u.problem.Market)
	for _, root := range u.root {
		b.underlying(root)
	}
	return b
}

// underlying returns the number of a name's price.
func (b *priceBinder) underlying(root string) int {
	if _, ok := b.numberOf[root]; !ok {
		b.numberOf[root] = len(b.inputs.Underlyings)
		b.inputs.Underlyings = append(b.inputs.Underlyings, root)
	}
	return b.numberOf[root]
}

// zOf resolves an asset's name or, with a history, a column's.
func (b *priceBinder) zOf(name string) (*payoffs.Formula, error) {
	u := b.u
	if _, ok := u.rowOf[name]; ok {
		return payoffs.Input(b.underlying(u.rootOf(name))), nil
	}
	if u.last == nil {
		return nil, fmt.Errorf("there is no asset %s%s", text.Quoted(name), text.Suggest(name, namesOf(u.rows)))
	}
	if _, ok := u.lastPrice(name); !ok {
		return nil, fmt.Errorf("there is no asset or history for %s%s", text.Quoted(name), text.Suggest(name, namesOf(u.rows)))
	}
	return payoffs.Input(b.underlying(name)), nil
}

// returnOf is zOf as a return on today's price.
func (b *priceBinder) returnOf(name string) (*payoffs.Formula, error) {
	z, err := b.zOf(name)
	if err != nil {
		return nil, err
	}
	price, err := b.u.priceOf(b.u.rootOf(name), "return_of")
	return payoffs.Number(-1).Plus(1/price, z), err
}

// statistics has the names that read a price's path.
var statistics = map[string]mc.Statistic{"z_max": mc.Highest, "z_min": mc.Lowest, "z_mean": mc.Average}

// firstPendingPath is the first input of the paths while payoffs are being bound. Once the number of underlyings is known,
// the paths are numbered after them.
const firstPendingPath = 1 << 20

// pathSteps returns how many prices a path has, or 0.
func pathSteps(m *spec.Market) int {
	if table, _ := historyOf(m); table != nil {
		return max(m.Horizon, 1)
	}
	return m.Steps
}

// path resolves a name such as z_max for an underlying. For any other name it returns nil.
func (b *priceBinder) path(name string, underlying int) (*payoffs.Formula, error) {
	statistic, ok := statistics[name]
	if !ok {
		return nil, nil
	}
	if b.inputs.Steps == 0 {
		return nil, errors.New(name + " needs market.steps, the number of prices on the way to the horizon")
	}
	start, err := b.u.priceOf(b.inputs.Underlyings[underlying], name)
	path := mc.Path{Underlying: underlying, Of: statistic, Start: start}
	if !slices.Contains(b.inputs.Paths, path) {
		b.inputs.Paths = append(b.inputs.Paths, path)
	}
	return payoffs.Input(firstPendingPath + slices.Index(b.inputs.Paths, path)), err
}

// numberPaths returns a formula with its paths' final inputs.
func (b *priceBinder) numberPaths(f *payoffs.Formula) *payoffs.Formula {
	if f == nil || b.inputs.Paths == nil {
		return f
	}
	return f.Substitute(func(input int) *payoffs.Formula {
		if input >= firstPendingPath {
			input += len(b.inputs.Underlyings) - firstPendingPath
		}
		return payoffs.Input(input)
	})
}

// NeededColumns lists the columns of the market's tables that a problem reads. It returns nil for all that a history has, if there
// are no assets. Which z_of a payoff reaches may depend on the history's last prices, so those names join the list once it has been read.
func NeededColumns(p *spec.Problem, withHistory bool) ([]string, error) {
	if len(p.Assets) == 0 && withHistory {
		return columnsAsAssets(p)
	}
	u, err := newUniverse(fault.Source{Problem: p})
	if err != nil {
		return nil, err
	}
	b := newPriceBinder(u)
	if err := b.reachPrices(); err != nil {
		return nil, err
	}
	for _, w := range p.Benchmark {
		if _, isAsset := u.index[w.Name]; withHistory && !isAsset && w.Value != 0 {
			b.underlying(w.Name)
		}
	}
	for _, name := range movingRates(p) {
		b.underlying(u.rootOf(name))
	}
	var columns []string
	for _, name := range b.inputs.Underlyings {
		if column := u.columnOf(name); !slices.Contains(columns, column) {
			columns = append(columns, column)
		}
	}
	if !withHistory || !hasDatedStress(p) {
		return columns, nil
	}
	for _, name := range b.inputs.Underlyings { // even with an account's proxy, a price that is not given is in its own column
		row, ok := u.rowOf[name]
		if ok && !u.hasOwnPrice(row) && !slices.Contains(columns, name) {
			columns = append(columns, name)
		}
	}
	return columns, nil
}

// columnsAsAssets is NeededColumns for a problem whose assets are its history's columns. Only an account can do without some.
func columnsAsAssets(p *spec.Problem) ([]string, error) {
	history, _ := historyOf(&p.Market)
	if history == nil || p.Account == nil {
		return nil, nil
	}
	u, err := newUniverse(fault.Source{Problem: p})
	if err != nil {
		return nil, err
	}
	return u.columnsLessProxied(history), nil
}

// columnsLessProxied returns a history's columns without those of positions that take a proxy's returns, and whose own short
// history would cost every asset its rows. It returns nil if there are none of those.
func (u *universe) columnsLessProxied(history *spec.Table) []string {
	columns := slices.DeleteFunc(slices.Clone(history.Names), func(name string) bool {
		row, ok := u.index[name]
		return ok && u.columnOf(name) != name && u.hasOwnPrice(row) && u.problem.Account.Positions.Get(name) != 0
	})
	if len(columns) == len(history.Names) {
		return nil
	}
	return columns
}

// reachPrices binds the payoffs and views on a history that may lack some columns, only to learn which prices they read.
func (b *priceBinder) reachPrices() error {
	m := &b.u.problem.Market
	table, _ := historyOf(m)
	if table == nil {
		return nil
	}
	series := market.NewSeries(table, m.Prices != nil, 1)
	if series.Scenarios() < 1 {
		return nil // binding will refuse it
	}
	b.u.last = pricesAtEnd(series)
	if b.u.calendar.AsOf != "" {
		b.u.last = pricesOn(table, series.Prices, b.u.calendar.AsOf)
	}
	b.u.anyColumn = true
	for asset := range b.u.assets {
		if _, err := b.payoff(asset); err != nil {
			return err
		}
	}
	_, err := b.views()
	return err
}
