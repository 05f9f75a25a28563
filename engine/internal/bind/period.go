package bind

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
)

// compareDates orders ISO dates and times. Without its Z, a whole second sorts before its fractions.
func compareDates(a, b string) int {
	return strings.Compare(strings.TrimSuffix(a, "Z"), strings.TrimSuffix(b, "Z"))
}

// within reports whether a date is in the market's period. An end such as 2015 covers all that it begins.
func within(m *spec.Market, date string) bool {
	return compareDates(date, m.From) >= 0 && (m.To == "" || compareDates(date, m.To) <= 0 || strings.HasPrefix(date, m.To))
}

// spareRows returns how many more rows than scenarios a history has.
func spareRows(m *spec.Market) int {
	if m.Prices != nil {
		return cmp.Or(m.Horizon, 1)
	}
	return cmp.Or(m.Horizon, 1) - 1
}

// period returns the rows of a history that from, to and last keep.
func period(p fault.Source, key string, t *spec.Table) (*spec.Table, error) {
	m := &p.Market
	if m.Horizon < 0 {
		return nil, p.Bad("market.horizon", fmt.Sprintf("%d is not a positive number of periods", m.Horizon))
	}
	if m.From+m.To == "" && m.Last == 0 && m.HalfLife == 0 {
		return t, nil
	}
	for _, name := range []string{"market.from", "market.to", "market.last", "market.half_life"} {
		value, isDate := p.Spell(name), name == "market.from" || name == "market.to"
		parses := func(layout string) bool { _, err := time.Parse(layout, value); return err == nil }
		switch number, _ := text.Number(value); {
		case value == "":
		case t.Probability != nil:
			return nil, p.Bad(name, "this needs a history, but the rows are scenarios with probabilities")
		case isDate && t.Dates == nil:
			return nil, p.Bad(name, "this needs dates, and "+key+" has none; add a column of dates, or use market.last")
		case isDate && !slices.ContainsFunc([]string{time.DateOnly, "2006-01", "2006", "2006-01-02T15:04", "2006-01-02T15:04:05", time.RFC3339}, parses):
			return nil, p.Bad(name, text.Quoted(value)+" is not a date such as 2015-01-31, 2015-01 or 2015")
		case !isDate && !(number > 0):
			return nil, p.Bad(name, value+" is not a positive number of periods")
		}
	}
	from, to := 0, len(t.Rows)
	if m.From+m.To != "" && to > 0 {
		from = max(0, slices.IndexFunc(t.Dates, func(date string) bool { return within(m, date) }))
		for to = from; to < len(t.Rows) && within(m, t.Dates[to]); {
			to++
		}
		if to-from <= spareRows(m) {
			return nil, p.Bad(map[bool]string{true: "market.from", false: "market.to"}[m.From != ""],
				fmt.Sprintf("the period holds %d rows, too few for a scenario; the rows with every asset run from %s to %s", to-from, t.Dates[0], t.Dates[len(t.Dates)-1]))
		}
	}
	if m.Last > 0 {
		from = max(from, to-m.Last-spareRows(m))
	}
	kept := *t
	if kept.Rows = t.Rows[from:to]; t.Dates != nil {
		kept.Dates = t.Dates[from:to]
	}
	return &kept, nil
}

// notes adds to a problem's warnings those about its period, and takes out those about gaps that lie outside it.
func (h *history) notes(p fault.Source, warnings []string) []string {
	m := p.Market
	if m.Last > h.scenarios {
		warnings = append(warnings, fmt.Sprintf("market.last is %d, but the history has only %d scenarios", m.Last, h.scenarios))
	} else if m.Last > 0 && h.Dates != nil {
		m.From = h.Dates[0]
	}
	if h.Dates == nil && !h.prices && (m.Last != 0 || m.HalfLife != 0 || p.Forecast != nil && *p.Forecast) {
		warnings = append(warnings, undatedNote)
	}
	if h.Partial == nil || slices.ContainsFunc(slices.Collect(maps.Keys(h.Partial)), func(date string) bool { return within(&m, date) }) {
		return warnings
	}
	return slices.DeleteFunc(warnings, func(w string) bool { return slices.Contains(p.Origin().Losses, w) })
}

const undatedNote = "the returns have no dates, so they are taken in the file's order, oldest first"

// Timeline is a history as a backtest walks it.
type Timeline struct {
	*spec.Table     // with NaN where a value is missing
	Spare       int // rows beyond the number of scenarios
	Warnings    []string
}

// NewTimeline returns the problem's history within its period, rows with gaps included.
func NewTimeline(problem *spec.Problem) (*Timeline, error) {
	if problem == nil {
		return nil, errNoProblem()
	}
	p := fault.Source{Problem: problem}
	t, key := historyOf(&p.Market)
	if t == nil || t.Probability != nil {
		return nil, p.Bad("market", "a backtest needs a history: prices, or returns without probabilities")
	}
	line, all := &Timeline{Spare: spareRows(&p.Market), Warnings: slices.Clone(p.Origin().Warnings)}, *t
	if t.Partial != nil && len(t.Dates) == len(t.Rows) {
		byDate := maps.Clone(t.Partial)
		for i, date := range t.Dates {
			byDate[date] = t.Rows[i]
		}
		all.Rows, all.Dates = nil, slices.SortedFunc(maps.Keys(byDate), compareDates)
		for _, date := range all.Dates {
			all.Rows = append(all.Rows, byDate[date])
		}
		line.Warnings = slices.DeleteFunc(line.Warnings, func(w string) bool { return slices.Contains(p.Origin().Losses, w) })
	} else if t.Dates == nil && p.Market.Prices == nil {
		line.Warnings = append(line.Warnings, undatedNote)
	}
	_, err := checkTable(p, key, &all, math.IsNaN)
	if err == nil {
		line.Table, err = period(p, key, &all)
	}
	return line, err
}
