// Which rows of a history a problem uses: market.from, market.to, market.last and as_of.

package bind

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/market"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
)

func compareDates(a, b string) int { return market.CompareDates(a, b) }

// isUpTo reports whether a date is no later than an end, if there is one. An end such as 2015 covers all that it begins.
func isUpTo(date, end string) bool {
	return end == "" || compareDates(date, end) <= 0 || strings.HasPrefix(date, end)
}

var dateLayouts = []string{time.DateOnly, "2006-01", "2006", "2006-01-02T15:04", "2006-01-02T15:04:05", time.RFC3339}

func isDate(value string) bool {
	return slices.ContainsFunc(dateLayouts, func(layout string) bool {
		_, err := time.Parse(layout, value)
		return err == nil
	})
}

const needsHistory = "this needs a history, but the rows are scenarios with probabilities"

// checkEnd checks market.from or market.to against the table under another key.
func checkEnd(p fault.Source, key, value, tableKey string, t *spec.Table) error {
	switch {
	case value == "":
		return nil
	case t.Probability != nil:
		return p.Bad(key, needsHistory)
	case t.Dates == nil:
		return p.Badf(key, "this needs dates, and %s has none; add a column of dates, or use market.last", tableKey)
	case !isDate(value):
		return p.Bad(key, text.Quoted(value)+" is not a date such as 2015-01-31, 2015-01 or 2015")
	}
	return nil
}

// checkLength checks market.last or market.half_life.
func checkLength(p fault.Source, key string, periods float64, t *spec.Table) error {
	switch {
	case periods == 0:
		return nil
	case t.Probability != nil:
		return p.Bad(key, needsHistory)
	case !(periods > 0 && inRange(periods)):
		return p.Badf(key, "%s is not a positive number of periods", p.Spell(key))
	}
	return nil
}

// period returns the rows of a history that from, to and last keep.
func period(p fault.Source, key string, t *spec.Table) (*spec.Table, error) {
	m := &p.Market
	if m.Horizon < 0 {
		return nil, p.Badf("market.horizon", "%d is not a positive number of periods", m.Horizon)
	}
	err := cmp.Or(
		checkEnd(p, "market.from", m.From, key, t),
		checkEnd(p, "market.to", m.To, key, t),
		checkLength(p, "market.last", float64(m.Last), t),
		checkLength(p, "market.half_life", m.HalfLife, t),
	)
	if err != nil {
		return nil, err
	}
	first, end, err := datedRows(p, t)
	if err != nil {
		return nil, err
	}
	if m.Last > 0 {
		first = max(first, end-m.Last-spareRows(m))
	}
	kept := *t
	kept.Rows = t.Rows[first:end]
	if t.Dates != nil {
		kept.Dates = t.Dates[first:end]
	}
	return &kept, nil
}

// lastDay returns the earlier of market.to and as_of, or "" if neither is set.
func lastDay(p *spec.Problem) string {
	if p.AsOf != "" && isUpTo(p.AsOf, p.Market.To) && !strings.HasPrefix(p.Market.To, p.AsOf) {
		return p.AsOf
	}
	return p.Market.To
}

// datedRows returns the first row that from and to keep, and the one after the last.
func datedRows(p fault.Source, t *spec.Table) (first, end int, err error) {
	m := &p.Market
	last := lastDay(p.Problem)
	if m.From == "" && last == "" || len(t.Dates) == 0 {
		return 0, len(t.Rows), nil
	}
	first, _ = slices.BinarySearchFunc(t.Dates, m.From, compareDates)
	end = first
	for end < len(t.Rows) && isUpTo(t.Dates[end], last) {
		end++
	}
	if end-first > spareRows(m) {
		return first, end, nil
	}
	key := "market.to"
	switch {
	case m.From != "":
		key = "market.from"
	case last != m.To:
		key = "as_of"
	}
	return 0, 0, p.Badf(key, "the period holds %d rows, too few for a scenario; the rows with every asset run from %s to %s",
		end-first, t.Dates[0], t.Dates[len(t.Dates)-1])
}

// describePeriod words the rows that were chosen, or returns "" if they are all.
func describePeriod(p *spec.Problem, kept *spec.Table) string {
	cutByDate := kept.Dates != nil && (p.Market.From != "" || lastDay(p) != "")
	switch {
	case !cutByDate && p.Market.Last == 0:
		return ""
	case kept.Dates == nil:
		return fmt.Sprintf("the last %d rows", len(kept.Rows))
	}
	return kept.Dates[0] + " to " + kept.Dates[len(kept.Dates)-1]
}

var undatedWarning = warning.New(warning.Guess, "the returns have no dates, so they are taken in the file's order, oldest first")

// periodWarnings returns the reader's warnings about the rows that the problem uses, and those about the choice of rows.
func periodWarnings(p fault.Source, s *market.Series) warning.List {
	m := &p.Market
	from := m.From
	read := p.Origin().History
	switch {
	case m.Last == 0 || s.Table.Dates == nil:
	case m.Last <= s.Scenarios():
		from = s.Table.Dates[0]
	case read != nil: // the rows that it asks for reach back further than the complete ones
		from = max(from, min(s.Table.Dates[0], read.StartOfLast(m.Last+spareRows(m), lastDay(p.Problem))))
	}
	var warnings warning.List
	if read != nil {
		warnings = read.WarningsBetween(from, lastDay(p.Problem))
	}
	if m.Last > s.Scenarios() {
		warnings.Add(warning.Input, "market.last is %d, but the history has only %d scenarios", m.Last, s.Scenarios())
	}
	orderMatters := m.Last != 0 || m.HalfLife != 0 || p.Forecast != nil && *p.Forecast
	if orderMatters && s.Table.Dates == nil && !s.Prices {
		warnings = append(warnings, undatedWarning)
	}
	return warnings
}
