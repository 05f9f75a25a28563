// What a backtest needs of a problem beyond its windows.

package bind

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/payoffs"
)

// Timeline is a history as a backtest walks it.
type Timeline struct {
	Table    *spec.Table // with NaN where a value is missing
	Prices   bool        // the rows are prices, and not returns
	Spare    int         // rows beyond the number of scenarios
	Warnings warning.List
}

// NewTimeline returns the problem's history within its period, rows with gaps included.
func NewTimeline(problem *spec.Problem) (*Timeline, error) {
	if problem == nil {
		return nil, errNoProblem()
	}
	p := fault.Source{Problem: problem}
	table, key := historyOf(&p.Market)
	if table == nil || table.Probability != nil {
		return nil, p.Bad("market", "a backtest needs a history: prices, or returns without probabilities")
	}
	line := &Timeline{Prices: p.Market.Prices != nil, Spare: spareRows(&p.Market), Warnings: slices.Clone(p.Origin().Warnings)}
	if read := p.Origin().History; read != nil {
		line.Warnings = append(line.Warnings, read.WarningsBetween(p.Market.From, lastDay(problem))...)
		line.Warnings = append(line.Warnings, read.PartialSplitsBetween(p.Market.From, lastDay(problem))...)
	}
	if table.Partial != nil && len(table.Dates) == len(table.Rows) {
		table = withPartialRows(table)
		line.Warnings = line.Warnings.Without(warning.MissingRow)
	} else if table.Dates == nil && !line.Prices {
		line.Warnings = append(line.Warnings, undatedWarning)
	}
	if _, err := checkTable(p, key, table, math.IsNaN); err != nil {
		return nil, err
	}
	var err error
	line.Table, err = period(p, key, table)
	return line, err
}

func withPartialRows(t *spec.Table) *spec.Table {
	byDate := maps.Clone(t.Partial)
	for i, date := range t.Dates {
		byDate[date] = t.Rows[i]
	}
	all := &spec.Table{Names: t.Names, Dates: slices.SortedFunc(maps.Keys(byDate), compareDates)}
	for _, date := range all.Dates {
		all.Rows = append(all.Rows, byDate[date])
	}
	return all
}

// ForBacktest binds a window of a backtest. An account is bound InWeights.
func ForBacktest(ctx context.Context, window *spec.Problem, workers int) (*Problem, error) {
	return New(ctx, window, Options{Workers: workers, Account: InWeights, walks: true})
}

// InputHeld is the input of an Accounting's formulas that follows a position's own.
const InputHeld = mc.InputPrice + 1

// Accounting has each asset's position and trading cost from any holding. Either is nil if the problem sets none.
type Accounting struct {
	Positions, Costs []*payoffs.Formula
}

// Accounting binds them. It refuses payoffs that cannot be compounded.
func (p *Problem) Accounting() (a Accounting, err error) {
	u := p.universe.clone()
	if u.paysGross(p.Book.Payoffs) {
		return a, p.Source.Bad("payoff", "a backtest compounds its outcomes, so they must be net returns, such as simple_return")
	}
	a.Positions, err = u.formulas("position", p.Source.Position, u.fromAnyHolding(positionVariables()))
	if err != nil {
		return a, err
	}
	held := func(int) *payoffs.Formula { return payoffs.Input(InputHeld) }
	a.Costs, err = u.costFormulas(p.account, u.fromAnyHolding(costVariables()), held, asComputed)
	return a, err
}

// fromAnyHolding adds held and trade to some variables, unless columns have those names.
func (u *universe) fromAnyHolding(given variables) variables {
	given["held"] = payoffs.Input(InputHeld)
	given["trade"] = given["x"].Plus(-1, given["held"])
	maps.DeleteFunc(given, func(name string, _ *payoffs.Formula) bool { return u.columns[name] })
	return given
}
