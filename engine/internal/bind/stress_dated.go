// A stress with from and to: each price's move between two dates of the history. It reads rows that market.from, market.to
// and market.last leave out, but none after as_of, and in a backtest none after the window.

package bind

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/cvarbo/cvarbo/engine/internal/market"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/table"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
)

// longestClosure is how many days more than a period a stress's date may be after the row that stands for it.
const longestClosure = 9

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
	whole, isAsRead := stressHistory(p.Problem)
	history := market.Dated{Prices: b.series.Prices, Dates: whole.Dates, Rows: whole.Values, Partial: whole.Partial}
	episode, err := b.episode(key, history, from, to)
	if err != nil && beginsLate(whole, from) {
		name := b.p.Book.Inputs.Underlyings[0]
		return b.noPrice(key, s.Name, name, cmp.Or(b.u.proxyOf(name), name), from.String())
	}
	if err != nil {
		return err
	}
	s.From = episode.From
	s.To = episode.To
	columns := b.moveAll(s, key, episode, whole.Names)
	if isAsRead {
		b.warnOfJumps(s, whole, columns)
	}
	return nil
}

// beginsLate reports whether a history's files go back to a day, but none of the columns that were read of them does.
func beginsLate(read *table.Series, day market.Day) bool {
	reaches := func(date string) bool { return date != "" && isUpTo(date, day.String()) }
	hasRow := slices.ContainsFunc(read.Dates, reaches) || slices.ContainsFunc(slices.Collect(maps.Keys(read.Partial)), reaches)
	return !hasRow && slices.ContainsFunc(read.Readings, func(r table.Reading) bool { return reaches(r.From) })
}

// warnOfJumps passes on the reader's warnings of splits and jumps in the columns that a stress took its moves from.
// Its dates may lie outside the problem's window, where nothing else would tell of them.
func (b *binder) warnOfJumps(s *Stress, read *table.Series, columns []string) {
	for _, w := range slices.Concat(read.WarningsBetween(s.From, s.To), read.PartialSplitsBetween(s.From, s.To)) {
		if w.Kind == warning.Data && w.From != "" && slices.Contains(columns, w.Asset) {
			b.u.warnings = append(b.u.warnings, w)
		}
	}
}

func (b *binder) episode(key string, history market.Dated, from, to market.Day) (*market.Episode, error) {
	p := b.p.Source
	period := 1
	dates := slices.AppendSeq(slices.Clone(history.Dates), maps.Keys(history.Partial))
	slices.SortFunc(dates, compareDates)
	if perYear := periodsPerYear(dates); perYear > 0 {
		period = int(daysPerYear/perYear) + 1
	}
	episode, lacking := history.Between(from, to, period+longestClosure)
	first, last := dates[0], dates[len(dates)-1]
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
// It returns the columns that it read.
func (b *binder) moveAll(s *Stress, key string, episode *market.Episode, names []string) (columns []string) {
	places := make(map[string]int, len(names))
	for place, name := range names {
		places[name] = place
	}
	var bridged []string
	for underlying, name := range b.p.Book.Inputs.Underlyings {
		b.warnOfHiddenHistory(name, places)
		column := name
		if _, hasOwn := places[name]; !hasOwn {
			column = b.u.columnOf(name)
		}
		move := episode.Move(places[column])
		proxy := b.u.proxyOf(name)
		if place, ok := places[proxy]; ok && move.Lacks != "" {
			column = proxy
			move = episode.Move(place)
		}
		columns = append(columns, column)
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
	return columns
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
		b.u.warnings.Add(warning.Input, "under an account %s takes the returns of its proxy %s in every scenario of the history; "+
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
		whole, _ := stressHistory(p.Problem)
		return p.Bad(key, start+", and the history has no column for its proxy "+text.Quoted(proxy)+text.Suggest(proxy, whole.Names))
	}
	advice := "proxy"
	if b.u.hasAccount() { // where proxy would replace all its returns
		advice = "stress_proxy"
	}
	return p.Bad(key, start+"; name a column of the history whose move it can take in its column "+advice+", under assets, factors or join")
}
