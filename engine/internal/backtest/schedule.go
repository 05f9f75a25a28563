// The rows at which a backtest rebalances: every so many, or the last of each week, month, quarter or year.

package backtest

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
)

const (
	defaultWindow = 252
	defaultEvery  = 21
)

// calendarUnit is a value of Schedule.Calendar.
type calendarUnit string

const (
	week    calendarUnit = "week"
	month   calendarUnit = "month"
	quarter calendarUnit = "quarter"
	year    calendarUnit = "year"
)

var calendarUnits = []string{string(week), string(month), string(quarter), string(year)}

// of returns the year and the number within it of the unit that a day falls in. A week runs from Monday to Sunday.
func (u calendarUnit) of(day time.Time) [2]int {
	switch u {
	case week:
		isoYear, number := day.ISOWeek()
		return [2]int{isoYear, number}
	case month:
		return [2]int{day.Year(), int(day.Month())}
	case quarter:
		return [2]int{day.Year(), (int(day.Month()) - 1) / 3}
	}
	return [2]int{day.Year(), 0}
}

// dayPart returns an ISO date without any time of day.
func dayPart(date string) string { return date[:min(len(date), len(time.DateOnly))] }

func parseDay(date string) (time.Time, bool) {
	day, err := time.Parse(time.DateOnly, dayPart(date))
	return day, err == nil
}

func isNoDay(date string) bool {
	_, ok := parseDay(date)
	return !ok
}

// hasDays reports whether every row has a date in ISO form.
func (h *history) hasDays() bool { return h.dates != nil && !slices.ContainsFunc(h.dates, isNoDay) }

// ends reports whether the next row falls in another unit of the calendar. The history must have days.
func (h *history) ends(unit calendarUnit, row int) bool {
	day, _ := parseDay(h.dates[row])
	next, _ := parseDay(h.dates[row+1])
	return unit.of(day) != unit.of(next)
}

func withDefaults(s spec.Schedule) (spec.Schedule, error) {
	s.Window = cmp.Or(s.Window, defaultWindow)
	switch {
	case s.Window < 1 || s.Every < 0:
		return s, fault.Bad("a backtest's window and every must be at least 1")
	case s.Calendar == "":
		s.Every = cmp.Or(s.Every, defaultEvery)
	case s.Every != 0:
		return s, fault.Bad("a backtest's schedule takes either every or calendar, not both")
	case !slices.Contains(calendarUnits, s.Calendar):
		return s, fault.Bad("calendar: " + text.NotOneOf(s.Calendar, calendarUnits))
	}
	return s, nil
}

// startOnCalendar moves the first row on to the end of a unit, if the schedule goes by the calendar.
func (w *walk) startOnCalendar() error {
	unit := calendarUnit(w.result.Calendar)
	if unit == "" {
		return nil
	}
	if !w.history.hasDays() {
		return w.source().Badf("market", "a solve every %s needs dates, and the history has none; give a number of rows", unit)
	}
	for row := w.first; row+w.result.Horizon <= w.last; row++ {
		if w.history.ends(unit, row) {
			w.first = row
			return nil
		}
	}
	return w.source().Badf("market", "the first window ends on %s, and no %s ends after it with rows left to test on",
		w.history.date(w.first), unit)
}

// turnsFrom returns the rows at which to rebalance, the first of which is given.
func (w *walk) turnsFrom(first int) []int {
	turns := []int{first}
	for row := first + 1; row < w.last; row++ {
		if w.isTurn(row, first) {
			turns = append(turns, row)
		}
	}
	return turns
}

func (w *walk) isTurn(row, first int) bool {
	switch {
	case w.trades != nil:
		return w.trades.has(row)
	case w.result.Calendar != "":
		return w.history.ends(calendarUnit(w.result.Calendar), row)
	}
	return (row-first)%w.result.Every == 0
}

// meanGap returns the mean number of rows from one turn to the next, or from a single turn to the last row.
func meanGap(turns []int, last int) int {
	gaps := len(turns) - 1
	if gaps == 0 {
		return last - turns[0]
	}
	return int(math.Round(float64(turns[gaps]-turns[0]) / float64(gaps)))
}
