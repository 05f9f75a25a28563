// A history's moves between two dates, rows with gaps included. Finding the rows costs a pass over the table's dates, and
// each column's move a pass over the rows found.

package market

import (
	"math"
	"slices"
	"strings"
	"time"
)

// Day is a date, as the days since 1970 began.
type Day int

const secondsPerDay = 24 * 60 * 60

// DayOf returns the day of a time.
func DayOf(t time.Time) Day { return Day(math.Floor(float64(t.Unix()) / secondsPerDay)) }

func (d Day) String() string { return time.Unix(int64(d)*secondsPerDay, 0).UTC().Format(time.DateOnly) }

// longestHoliday is how many days one market may be shut while the history's others trade.
const longestHoliday = 5

// Dated is the rows of a dated history, whatever a problem selects of them.
type Dated struct {
	Prices  bool // the rows are prices, and not returns
	Dates   []string
	Rows    [][]float64
	Partial map[string][]float64 // further rows by date, with NaN where a value is missing
}

// datedRow is a row of either kind.
type datedRow struct {
	date   string
	day    Day
	values []float64
}

// Episode is the rows of a history from the close of one day to that of another.
type Episode struct {
	From, To string // the dates of those closes

	prices bool
	rows   []datedRow // with a few before the first close, where a column may have its latest value
	first  int        // the row of that close, or -1 if the returns begin just after it
}

// Between returns the episode from the last row on or before one day to the last on or before another. Each must be
// within reach days of its day, and otherwise the day that lacks a row is returned with no episode.
func (h Dated) Between(from, to Day, reach int) (*Episode, Day) {
	rows := h.within(from-Day(reach+longestHoliday), to)
	first := -1
	for first+1 < len(rows) && rows[first+1].day <= from {
		first++
	}
	e := &Episode{From: from.String(), prices: h.Prices, rows: rows, first: first}
	switch {
	case first >= 0 && int(from-rows[first].day) <= reach:
		e.From = rows[first].date
	case h.Prices || len(rows) == 0 || first >= 0 || !e.beginsAfter(from):
		return nil, from
	}
	last := rows[len(rows)-1]
	if int(to-last.day) > reach {
		return nil, to
	}
	e.To = last.date
	return e, 0
}

// beginsAfter reports whether the first return is that of the period after a day: it is no further from the day than
// some other row is from the one before it.
func (e *Episode) beginsAfter(day Day) bool {
	longest := Day(1)
	for i := 1; i < len(e.rows); i++ {
		longest = max(longest, e.rows[i].day-e.rows[i-1].day)
	}
	isDaily := longest <= longestHoliday
	if isDaily { // only a weekend may lie between
		weekday := time.Unix(int64(day)*secondsPerDay, 0).UTC().Weekday()
		longest = max(1, map[time.Weekday]Day{time.Friday: 3, time.Saturday: 2}[weekday])
	}
	return e.rows[0].day-day <= longest
}

// within returns the rows from one day to another, oldest first.
func (h Dated) within(first, last Day) []datedRow {
	start, end := first.String(), (last + 1).String()
	var rows []datedRow
	add := func(date string, values []float64) {
		if date < start || date >= end {
			return
		}
		t, err := time.Parse(time.DateOnly, date[:min(len(date), len(time.DateOnly))])
		if err == nil { // a date that names no day lies on none
			rows = append(rows, datedRow{date: date, day: DayOf(t), values: values})
		}
	}
	for i, date := range h.Dates {
		add(date, h.Rows[i])
	}
	for date, values := range h.Partial {
		add(date, values)
	}
	slices.SortFunc(rows, func(a, b datedRow) int { return CompareDates(a.date, b.date) })
	return rows
}

// CompareDates orders ISO dates and times. Without its Z, a whole second sorts before its fractions.
func CompareDates(a, b string) int {
	return strings.Compare(strings.TrimSuffix(a, "Z"), strings.TrimSuffix(b, "Z"))
}

// IsEmpty reports whether both closes are the same row.
func (e *Episode) IsEmpty() bool { return e.first == len(e.rows)-1 }

// Move is a column's return over an episode.
type Move struct {
	Return  float64
	Bridged bool   // the column has a short gap, over which its price is taken to stand still
	Lacks   string // if not "", a date on which the column has no value, so that there is no move
}

// Move returns a column's.
func (e *Episode) Move(column int) Move {
	if !e.prices {
		return e.compounded(column)
	}
	last := len(e.rows) - 1
	start, end := e.latest(column, e.first), e.latest(column, last)
	switch {
	case start < 0:
		return Move{Lacks: e.From}
	case end <= e.first:
		return Move{Lacks: e.To}
	}
	return Move{Return: e.rows[end].values[column]/e.rows[start].values[column] - 1, Bridged: start != e.first || end != last}
}

// latest returns the last row up to one in which a column has a value, or -1 if that is more than a holiday before.
func (e *Episode) latest(column, row int) int {
	for i := row; i >= 0 && e.rows[row].day-e.rows[i].day <= longestHoliday; i-- {
		if !math.IsNaN(e.rows[i].values[column]) {
			return i
		}
	}
	return -1
}

func (e *Episode) compounded(column int) Move {
	var move Move
	growth, found := 1.0, 0
	for row := e.first + 1; row < len(e.rows); row++ {
		switch e.latest(column, row) {
		case -1:
			return Move{Lacks: e.rows[row].date}
		case row:
			growth *= 1 + e.rows[row].values[column]
			found++
		default:
			move.Bridged = true
		}
	}
	if found == 0 {
		return Move{Lacks: e.To}
	}
	move.Return = growth - 1
	return move
}
