// Today's prices, where a history supplies them.

package bind

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/engine/internal/market"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
)

// lastPrices has a price for each column of a history, and their date if it has dates.
type lastPrices struct {
	byColumn map[string]float64
	date     string
	areReal  bool // the history is of prices; returns start from 1
}

// pricesAtEnd returns those of a series' last row.
func pricesAtEnd(s *market.Series) *lastPrices {
	last := &lastPrices{byColumn: make(map[string]float64, len(s.Table.Names)), areReal: s.Prices}
	for _, name := range s.Table.Names {
		last.byColumn[name], _ = s.LastPrice(name)
	}
	if dates := s.Table.Dates; len(dates) > 0 {
		last.date = dates[len(dates)-1]
	}
	return last
}

// pricesOn returns each column's latest price up to a date, which may be in a row that lacks some others.
// The table must have a complete row by then.
func pricesOn(whole *spec.Table, prices bool, date string) *lastPrices {
	known := *whole
	if end := slices.IndexFunc(whole.Dates, func(d string) bool { return !isUpTo(d, date) }); end > 0 {
		known.Rows = whole.Rows[:end]
		known.Dates = whole.Dates[:end]
	}
	last := pricesAtEnd(market.NewSeries(&known, prices, 1))
	if !prices {
		return last
	}
	complete := last.date
	for _, partial := range slices.SortedFunc(maps.Keys(whole.Partial), compareDates) {
		if compareDates(partial, complete) <= 0 || !isUpTo(partial, date) {
			continue
		}
		last.date = partial
		for column, price := range whole.Partial[partial] {
			if !math.IsNaN(price) {
				last.byColumn[whole.Names[column]] = price
			}
		}
	}
	return last
}

// bindToday chooses the prices that the history supplies: those of as_of if there is one or an account, and otherwise those of
// the last row that the problem uses. An account keeps its prices through a backtest, as its positions and strikes are today's.
func (b *binder) bindToday(whole *spec.Table) {
	u := b.u
	switch {
	case u.hasAccount() && u.last != nil:
	case u.hasAccount() || u.calendar.AsOf != "":
		u.last = pricesOn(whole, b.series.Prices, u.calendar.AsOf)
	default:
		u.last = pricesAtEnd(b.series)
	}
}

// lastPrice returns the history's price of a column, and reports whether there is such a column.
func (u *universe) lastPrice(column string) (float64, bool) {
	if u.last == nil {
		return 0, false
	}
	price, ok := u.last.byColumn[column]
	if !ok && u.anyColumn {
		return 1, true
	}
	return price, ok
}

// warnOfOldPrices warns where orders or strikes meet a price from the history that is not today's.
func (b *binder) warnOfOldPrices() {
	u := b.u
	whole, _ := historyOf(&u.problem.Market)
	if u.last == nil || !u.last.areReal || u.last.date == "" || !b.pricesMatter() {
		return
	}
	if u.calendar.AsOf == "" && u.problem.Market.To != "" && u.last.date != whole.Dates[len(whole.Dates)-1] {
		u.warnings.Add(warning.Data, "today's prices are taken from %s, where market.to ends the history, so orders and strikes meet old prices; "+
			"set as_of, or give the column price", u.last.date)
	}
	const longWeekend = 5 // days
	age, err := u.calendar.yearsTo(u.last.date)
	period := daysPerYear / max(u.calendar.PeriodsPerYear, 1)
	if err == nil && -age*daysPerYear > period+longWeekend {
		u.warnings.Add(warning.Data, "as_of is %s, but the history's latest prices are of %s; give today's in the column price", u.calendar.AsOf, u.last.date)
	}
}

// pricesMatter reports whether some asset takes its price from the history, and is counted in units or has a strike.
func (b *binder) pricesMatter() bool {
	u := b.u
	counted := b.p.Account != nil || b.p.Capital != nil
	for asset := range u.assets {
		root, hasRow := u.rowOf[u.root[asset]]
		if hasRow && u.hasOwnPrice(root) {
			continue
		}
		if counted || b.p.Pricing != Outside && b.p.Book.IsCurved(asset) {
			return true
		}
	}
	return false
}

// warnOfFarQuotes warns of a price that is over twice or under half the history's, as after a split or in another currency.
func (u *universe) warnOfFarQuotes(priceOf func(asset int) (float64, bool)) {
	const suspectFactor = 2
	if u.last == nil || !u.last.areReal {
		return
	}
	for row, a := range u.assets {
		own, isQuoted := priceOf(row)
		last, hasColumn := u.lastPrice(a.Name)
		if isQuoted && hasColumn && u.root[row] == a.Name && max(own/last, last/own) > suspectFactor {
			u.warnings.Add(warning.Data, "the price of %s is %s, but its history ends at %s; check for a split, another currency or another asset of that name",
				text.Quoted(a.Name), text.Figure(own), text.Figure(last))
		}
	}
}

// warnOfPricesOutsideSpreads warns of a price below its bid or above its ask, as where live quotes meet yesterday's close.
func (u *universe) warnOfPricesOutsideSpreads(a *Account) {
	var names []string
	for asset, instrument := range a.Instruments {
		if instrument.Price < instrument.Bid || instrument.Price > instrument.Ask {
			names = append(names, text.Quoted(u.assets[asset].Name))
		}
	}
	if names != nil {
		u.warnings.Add(warning.Data, "the price is not between the bid and the ask for %s, so a trade counts as a sure gain; give today's in the column price",
			listed(names))
	}
}

// listed joins names, and cuts a long list short.
func listed(names []string) string {
	const longest = 100
	return text.Clip(strings.Join(names, ", "), longest)
}
