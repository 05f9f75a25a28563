package table

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/cvarbo/cvarbo/internal/warning"
)

const (
	// shortestDay is the least gap between daily stamps: a change of clocks
	// or an early close takes up to four hours off.
	shortestDay = 20 * hour
	// A series is intraday if more than one gap in intradayShare is shorter.
	// Fewer are a daily series with a day entered twice.
	intradayShare = 4
	// earliestMidnight is when, in UTC, the next day starts in New Zealand.
	earliestMidnight = 11 * hour
)

// parseDates reads a column of dates in the one order that fits them all.
func (s *sheet) parseDates(cells []string, rows []row, column int) ([]moment, error) {
	orders := []dateOrder{dayFirst, monthFirst, yearFirst}
	if s.format.DateOrder != "" {
		orders = []dateOrder{dateOrder(strings.ToLower(s.format.DateOrder))}
	} else if !slices.ContainsFunc(cells, func(cell string) bool { return !startsWithYear(cell) }) {
		orders = orders[2:]
	}
	if isPeriod(cells[0]) {
		dates := parseAll(cells, yearFirst)
		if at := len(dates); at < len(cells) {
			return nil, s.notDate(int(rows[at].line), column, cells[at])
		}
		return dates, s.checkMonths(cells, dates, rows, column)
	}
	at := func(i int) record { return record{line: int(rows[i].line)} }
	var chosen []moment
	var chosenOrder dateOrder
	furthest := 0
	for _, order := range orders {
		dates := parseAll(cells, order)
		if len(dates) < len(cells) {
			furthest = max(furthest, len(dates))
			continue
		}
		if chosen == nil {
			chosen, chosenOrder = dates, order
			continue
		}
		for i := range dates {
			if dates[i] == chosen[i] {
				continue
			}
			// 02.01.2024 and 02-Jan-24 have the day first by convention, and a two-digit
			// year is not first if that scrambles a file that is otherwise in order.
			if order == monthFirst && isDotted(cells[i]) || order == yearFirst && (namesMonth(cells[i]) || inOrder(chosen) && !inOrder(dates)) {
				break
			}
			return nil, s.cellError(at(i), column, "%s may be %s or %s, and no other date shows which; set tables.date_order to %s or %s",
				quote(cells[i]), formatDay(chosen[i].local), formatDay(dates[i].local), chosenOrder, order)
		}
	}
	switch cell := cells[furthest]; {
	case chosen != nil:
		return chosen, nil
	case !isDate(cell):
		return nil, s.notDate(int(rows[furthest].line), column, cell)
	case s.format.DateOrder != "":
		return nil, s.cellError(at(furthest), column, "%s is not a date in the order %s; correct it, or change tables.date_order", quote(cell), orders[0])
	default:
		return nil, s.cellError(at(furthest), column, "%s has its day and month in a different order from the dates above; write them all like 2024-01-31", quote(cell))
	}
}

func (s *sheet) notDate(line, column int, cell string) error {
	return s.cellError(record{line: line}, column, "%s is not a date; write it like 2024-01-31, or remove the row", quote(cell))
}

// parseAll stops at the first cell that is not a date.
func parseAll(cells []string, order dateOrder) []moment {
	dates := make([]moment, 0, len(cells))
	parse := parseDate
	if isPeriod(cells[0]) {
		parse = func(cell string, _ dateOrder) (moment, bool) { return parsePeriod(cell) }
	}
	for _, cell := range cells {
		m, ok := parse(cell, order)
		if !ok {
			break
		}
		dates = append(dates, m)
	}
	return dates
}

func startsWithYear(cell string) bool { return leadingDigits(cell) >= 4 }

func isDotted(cell string) bool { return strings.HasPrefix(cell[leadingDigits(cell):], ".") }

func namesMonth(cell string) bool {
	words := strings.FieldsFunc(cell, func(r rune) bool { return !unicode.IsLetter(r) })
	return slices.ContainsFunc(words, func(w string) bool { return monthNamed(w) > 0 })
}

func inOrder(dates []moment) bool {
	return slices.IsSortedFunc(dates, func(a, b moment) int { return cmp.Compare(a.local, b.local) }) ||
		slices.IsSortedFunc(dates, func(a, b moment) int { return cmp.Compare(b.local, a.local) })
}

// stampKind says what a block's stamps mean. Only like kinds can be joined.
type stampKind string

const (
	undated       stampKind = "no dates"
	daily         stampKind = "one row a day"
	intradayLocal stampKind = "times of day without a time zone"
	intradayUTC   stampKind = "times of day with a time zone"
)

func (k stampKind) format(stamp int64) string {
	switch k {
	case undated:
		return fmt.Sprintf("row %d", stamp+1)
	case intradayLocal:
		return time.UnixMicro(stamp).UTC().Format("2006-01-02T15:04:05.999999")
	case intradayUTC:
		return time.UnixMicro(stamp).UTC().Format(time.RFC3339Nano)
	}
	return formatDay(stamp)
}

// formatDay spares every row the cost of interpreting a layout.
func formatDay(t int64) string {
	y, m, d := time.UnixMicro(t).UTC().Date()
	digit := func(n int) byte { return '0' + byte(n%10) }
	return string([]byte{digit(y / 1000), digit(y / 100), digit(y / 10), digit(y), '-', digit(int(m) / 10), digit(int(m)), '-', digit(d / 10), digit(d)})
}

func timeOfDay(t int64) int64 { return (t%day + day) % day }

func weekday(t int64) time.Weekday { return time.UnixMicro(t).UTC().Weekday() }

// stamp sorts b's rows oldest first, and stamps each with its day, or with its
// instant if the series is intraday. dates is indexed by row.index.
func (s *sheet) stamp(b *block, dates []moment, column int) error {
	for i, r := range b.rows {
		b.rows[i].stamp = dates[r.index].instant()
	}
	b.sort()
	short, zoned := 0, 0
	for i, r := range b.rows {
		if i > 0 && r.stamp > b.rows[i-1].stamp && r.stamp-b.rows[i-1].stamp < shortestDay {
			short++
		}
		if dates[r.index].zoned {
			zoned++
		}
	}
	switch {
	case short*intradayShare < len(b.rows):
		b.kind = daily
		s.stampDays(b, dates)
	case zoned == 0:
		b.kind = intradayLocal
	case zoned == len(b.rows):
		b.kind = intradayUTC
	default:
		i := slices.IndexFunc(b.rows, func(r row) bool { return !dates[r.index].zoned })
		return s.cellError(record{line: int(b.rows[i].line)}, column, "this time has no time zone and others have one; write them alike")
	}
	for i := 1; i < len(b.rows); i++ {
		if p, q := b.rows[i-1], b.rows[i]; p.stamp == q.stamp {
			return s.cellError(record{line: int(max(p.line, q.line))}, column, "duplicate date %s, also on %s; remove one of the rows, or set tables.name_column if they are of different assets", b.kind.format(p.stamp), s.where(int(min(p.line, q.line))))
		}
	}
	return nil
}

// stampDays gives each row its trading day. That is the day written, unless
// the stamps are midnights that were converted to another zone. Those show as
// midnight UTC throughout, or as a week of afternoons from Sunday to Thursday.
func (s *sheet) stampDays(b *block, dates []moment) {
	midnightUTC, converted, friday := true, true, false
	var sunday row
	for _, r := range slices.Backward(b.rows) {
		m := dates[r.index]
		midnightUTC = midnightUTC && m.zoned && timeOfDay(m.instant()) == 0
		// Markets that do trade on Sundays write their own zones, east of UTC.
		converted = converted && m.zoned && m.offset <= 0 && m.local%(30*minute) == 0
		if timeOfDay(m.local) >= earliestMidnight {
			converted = converted && timeOfDay(m.local) > day/2
			friday = friday || weekday(m.local) == time.Friday
			if weekday(m.local) == time.Sunday {
				sunday = r
			}
		}
	}
	shifted := !midnightUTC && sunday.line > 0 && !friday
	if shifted {
		written, reading := formatDay(dates[sunday.index].local), "as written"
		if converted {
			reading = "as " + formatDay(dates[sunday.index].local+day)
		}
		s.warnf(warning.Guess, int(sunday.line), "there are Sundays and no Fridays, as when midnights are converted to another time zone; %s was read %s; write plain dates if that is wrong", written, reading)
	}
	for i, r := range b.rows {
		t := dates[r.index].local
		if midnightUTC {
			t = dates[r.index].instant()
		} else if shifted && converted {
			t += day / 2
		}
		b.rows[i].stamp = t - timeOfDay(t)
	}
	b.sort()
}
