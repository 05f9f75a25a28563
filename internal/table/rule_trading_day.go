package table

// This rule decides whether a block has one row a day or times of day, and which day a daily row belongs to.

import (
	"slices"
	"time"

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

// stamp sorts b's rows oldest first, and stamps each with its day, or with its
// instant if the series is intraday. dates is indexed by row.index.
func (s *sheet) stamp(b *block, dates []moment, column int) error {
	for i, r := range b.rows {
		b.rows[i].stamp = dates[r.index].instant()
	}
	b.sort()
	isLocal := func(r row) bool { return !dates[r.index].zoned }
	switch {
	case isDaily(b.rows):
		b.kind = daily
		s.stampDays(b, dates)
	case count(b.rows, isLocal) == len(b.rows):
		b.kind = intradayLocal
	case !slices.ContainsFunc(b.rows, isLocal):
		b.kind = intradayUTC
	default:
		line := b.rows[slices.IndexFunc(b.rows, isLocal)].line
		return s.cellError(BadValue, int(line), column, "this time has no time zone and others have one; write them alike")
	}
	return s.refuseDuplicateDates(b, column)
}

func isDaily(sorted []row) bool {
	short := 0
	for i := 1; i < len(sorted); i++ {
		if gap := sorted[i].stamp - sorted[i-1].stamp; 0 < gap && gap < shortestDay {
			short++
		}
	}
	return short*intradayShare < len(sorted)
}

func (s *sheet) refuseDuplicateDates(b *block, column int) error {
	for i := 1; i < len(b.rows); i++ {
		first, second := b.rows[i-1], b.rows[i]
		if first.stamp == second.stamp {
			return s.cellError(Duplicate, int(second.line), column, "duplicate date %s, also on %s; "+
				"remove one of the rows, or set tables.name_column if they are of different assets",
				b.kind.format(first.stamp), s.where(int(first.line)))
		}
	}
	return nil
}

// stampDays gives each row its trading day. That is the day written, unless
// the stamps are midnights that were converted to another zone. Those show as
// midnight UTC throughout, or as a week of afternoons from Sunday to Thursday.
func (s *sheet) stampDays(b *block, dates []moment) {
	always := func(is func(moment) bool) bool {
		return !slices.ContainsFunc(b.rows, func(r row) bool { return !is(dates[r.index]) })
	}
	inUTC := always(isMidnightUTC)
	var delay int64
	if sunday, found := sundayWithoutFridays(b.rows, dates); found && !inUTC {
		written := dates[sunday.index].local
		reading := "as written"
		if always(mayBeConvertedMidnight) {
			delay = day / 2
			reading = "as " + formatDay(written+day)
		}
		s.warnf(warning.Guess, int(sunday.line), "there are Sundays and no Fridays, as when midnights are converted "+
			"to another time zone; %s was read %s; write plain dates if that is wrong", formatDay(written), reading)
	}
	for i, r := range b.rows {
		t := dates[r.index].local + delay
		if inUTC {
			t = dates[r.index].instant()
		}
		b.rows[i].stamp = t - timeOfDay(t)
	}
	b.sort()
}

func isMidnightUTC(m moment) bool { return m.zoned && timeOfDay(m.instant()) == 0 }

// mayBeConvertedMidnight is false east of UTC, since markets that do trade on Sundays write their own zones.
func mayBeConvertedMidnight(m moment) bool {
	if !m.zoned || m.offset > 0 || m.local%(30*minute) != 0 {
		return false
	}
	t := timeOfDay(m.local)
	return t < earliestMidnight || t > day/2
}

// sundayWithoutFridays returns the first row that is late on a Sunday, if none is late on a Friday.
func sundayWithoutFridays(rows []row, dates []moment) (sunday row, found bool) {
	for _, r := range rows {
		t := dates[r.index].local
		if timeOfDay(t) < earliestMidnight {
			continue
		}
		if weekday(t) == time.Friday {
			return row{}, false
		}
		if weekday(t) == time.Sunday && !found {
			sunday, found = r, true
		}
	}
	return sunday, found
}
