// A stress with from and to: each price's move between two dates of the history. It reads rows that market.from, market.to
// and market.last leave out, but none after as_of, and in a backtest none after the window.

package bind

import (
	"cmp"
	"slices"
	"time"

	"github.com/cvarbo/cvarbo/engine/internal/hidden"
	"github.com/cvarbo/cvarbo/engine/internal/market"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/table"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
)

// longestClosure is how many days more than a period a stress's date may be after the row that stands for it.
const longestClosure = 9

// KeepHistory lets a backtest's window, whose table is about to be cut, read the earlier rows for its dated stresses.
func KeepHistory(window *spec.Problem) {
	whole, _ := historyOf(&window.Market)
	hidden.Of(window).Whole = &table.Series{Names: whole.Names, Values: whole.Rows, Dates: whole.Dates, Partial: whole.Partial}
}

// wholeHistory returns every row of the market's history, and each column's place in them.
func (b *binder) wholeHistory() (market.Dated, []string) {
	if kept := b.p.Source.Origin().Whole; kept != nil {
		return market.Dated{Prices: b.series.Prices, Dates: kept.Dates, Rows: kept.Values, Partial: kept.Partial}, kept.Names
	}
	whole, _ := historyOf(&b.p.Source.Market)
	return market.Dated{Prices: b.series.Prices, Dates: whole.Dates, Rows: whole.Rows, Partial: whole.Partial}, whole.Names
}

// daysOf returns the first and the last day of a date such as 2008-09-12, 2008-09 or 2008.
func daysOf(date string) (first, last market.Day, ok bool) {
	for layout, length := range map[string][3]int{time.DateOnly: {0, 0, 1}, "2006-01": {0, 1, 0}, "2006": {1, 0, 0}} {
		if t, err := time.Parse(layout, date); err == nil {
			return market.DayOf(t), market.DayOf(t.AddDate(length[0], length[1], length[2])) - 1, true
		}
	}
	return 0, 0, false
}

// stressDays returns the days from whose close and to whose close a stress runs. A month or a year counts whole.
func (b *binder) stressDays(key string, written spec.Stress) (from, to market.Day, err error) {
	const notADate = " is not a date such as 2008-09-12, 2008-09 or 2008"
	p := b.p.Source
	from, endOfFrom, ok := daysOf(written.From)
	if !ok {
		return 0, 0, p.Bad(key+".from", text.Quoted(written.From)+notADate)
	}
	if endOfFrom > from {
		from--
	}
	_, to, ok = daysOf(written.To)
	switch {
	case !ok:
		return 0, 0, p.Bad(key+".to", text.Quoted(written.To)+notADate)
	case to <= from:
		return 0, 0, p.Badf(key+".to", "%s is not after %s; the move is from the close of one day to that of a later one", written.To, written.From)
	case b.u.calendar.AsOf != "" && to.String() > b.u.calendar.AsOf:
		return 0, 0, p.Badf(key+".to", "%s is after as_of, %s, and no later row is read", to, b.u.calendar.AsOf)
	}
	return from, to, nil
}

// datedMoves sets a stress's moves from the history.
func (b *binder) datedMoves(s *Stress, key string, written spec.Stress) error {
	p := b.p.Source
	if b.series == nil || b.series.Table.Dates == nil || b.series.Table.Probability != nil {
		return p.Bad(key+".from", "this needs a history with dates, in market.prices or market.returns; otherwise use `return` or `given`")
	}
	from, to, err := b.stressDays(key, written)
	if err != nil {
		return err
	}
	if b.p.options.walks {
		s.Pending = written.MaxLoss == nil || to.String() > latestDate(b.series.Table) // a backtest shows no stress, and only keeps to its limit
	}
	if s.Pending {
		return nil
	}
	history, names := b.wholeHistory()
	episode, err := b.episode(key, history, from, to)
	if err != nil {
		return err
	}
	s.From = episode.From
	s.To = episode.To
	b.moveAll(s, key, episode, names)
	return nil
}

func (b *binder) episode(key string, history market.Dated, from, to market.Day) (*market.Episode, error) {
	p := b.p.Source
	period := 1
	if perYear := periodsPerYear(history.Dates); perYear > 0 {
		period = int(daysPerYear/perYear) + 1
	}
	episode, lacking := history.Between(from, to, period+longestClosure)
	first, last := slices.Min(history.Dates), slices.Max(history.Dates)
	for date := range history.Partial {
		first = min(first, date)
		last = max(last, date)
	}
	switch {
	case episode == nil:
		return nil, p.Badf(key, "the history has no row on or shortly before %s; its rows run from %s to %s", lacking, first, last)
	case episode.IsEmpty():
		return nil, p.Badf(key, "the history has no row after %s up to %s, so nothing moves", episode.From, to)
	case to.String() > last:
		b.u.warnings.Add(warning.Data, "%s: the history ends on %s, so the stress ends there", key, last)
	}
	return episode, nil
}

// moveAll gives each underlying its own move, or else its proxy's. One that has neither stays still, and is noted as unpriced.
func (b *binder) moveAll(s *Stress, key string, episode *market.Episode, names []string) {
	places := make(map[string]int, len(names))
	for place, name := range names {
		places[name] = place
	}
	var bridged []string
	for underlying, name := range b.p.Book.Inputs.Underlyings {
		b.warnOfHiddenHistory(name, places)
		column := b.u.columnOf(name)
		move := episode.Move(places[column])
		proxy := b.u.proxyOf(name)
		if place, ok := places[proxy]; ok && move.Lacks != "" {
			column = proxy
			move = episode.Move(place)
		}
		s.Moves = append(s.Moves, move.Return)
		switch {
		case move.Lacks != "":
			s.unpriced = append(s.unpriced, unpriced{underlying, b.noPrice(key, s.Name, name, column, move.Lacks)})
		case column != name:
			s.Proxies[name] = column
		}
		if move.Bridged {
			bridged = append(bridged, text.Quoted(column))
		}
	}
	if bridged != nil {
		b.u.warnings.Add(warning.Data, "in the stress %s, the price is taken to stand still over a gap of a few days in %s", text.Quoted(s.Name), listed(bridged))
	}
}

// proxyOf returns the column whose move an underlying takes on dates when it has no price, or "".
func (u *universe) proxyOf(underlying string) string {
	row, ok := u.rowOf[underlying]
	if !ok {
		return ""
	}
	proxy := u.inherited(row, "proxy")
	return cmp.Or(u.inherited(row, "stress_proxy"), proxy)
}

// warnOfHiddenHistory warns of an account's proxy that may be meant for a stress alone, as its asset has a column of its own.
func (b *binder) warnOfHiddenHistory(underlying string, places map[string]int) {
	column := b.u.columnOf(underlying)
	if _, hasOwn := places[underlying]; hasOwn && column != underlying {
		b.u.warnings.Add(warning.Input, "under an account %s takes the returns of its proxy %s in every scenario; "+
			"to keep its own wherever it has them, name that column in stress_proxy instead", text.Quoted(underlying), text.Quoted(column))
	}
}

// noPrice words an underlying that has no move in a stress. column is the last that was tried.
func (b *binder) noPrice(key, stress, underlying, column, date string) *spec.Error {
	p := b.p.Source
	start := text.Quoted(underlying) + " has no price on " + date + ", in the stress " + text.Quoted(stress)
	proxy := b.u.proxyOf(underlying)
	switch {
	case column != underlying:
		return p.Bad(key, start+", and nor has its proxy "+text.Quoted(column))
	case proxy != "":
		return p.Bad(key, start+", and the history has no column for its proxy "+text.Quoted(proxy)+text.Suggest(proxy, b.series.Table.Names))
	}
	advice := "proxy"
	if b.u.hasAccount() { // where proxy would replace all its returns
		advice = "stress_proxy"
	}
	return p.Bad(key, start+"; name a column of the history whose move it can take in its column "+advice+", under assets, factors or join")
}

// stressColumns lists the columns of a history that only the stresses read: those that are given, and the proxies for dated ones.
func (u *universe) stressColumns(underlyings []string) []string {
	var columns []string
	for _, s := range u.problem.Stress {
		if s.Given != nil {
			for _, given := range *s.Given {
				columns = append(columns, u.columnOf(u.rootOf(given.Name)))
			}
		}
	}
	if slices.ContainsFunc(u.problem.Stress, func(s spec.Stress) bool { return s.From != "" }) {
		for _, name := range underlyings {
			if proxy := u.proxyOf(name); proxy != "" {
				columns = append(columns, proxy)
			}
			if row, ok := u.rowOf[name]; ok && !u.hasOwnPrice(row) { // even with an account's proxy, its price is in its own column
				columns = append(columns, name)
			}
		}
	}
	return columns
}
