package table

// This rule takes a column of numbers that only marks time: a row number, months, decimal years, or
// any even steps. A deposit also climbs evenly, but slowly and in fractions, and so may the returns
// of a grid of scenarios. Those stay assets.

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/warning"
)

// fastestAccrual is the most that a deposit gains in a period.
const fastestAccrual = 0.02

// clockVerdict is what a column's numbers show it to be.
type clockVerdict int

const (
	noClock        clockVerdict = iota
	clock                       // it is left out, with a warning
	clockLikeAsset              // it is read, with a warning
	clockOrAsset                // the file is refused
	unreadDates                 // such as 31012024: the file is refused
)

func takeClock(s *sheet, l *layout, c candidate) (bool, error) {
	switch judgeClock(l, c, s.rowsAtMost()) {
	case clock:
		s.warnf(warning.Guess, s.header.line,
			"column %s counts the rows or the time, so it was not read as an asset", c.header.quoted())
		l.labels = append(l.labels, c.column)
		if !l.isDated() && runsBackward(c.cells) {
			l.reversed = true
		}
		return true, nil
	case clockLikeAsset:
		s.warnOfAsset(cleanName(c.header.text), warning.Guess, s.header.line, "column %s climbs in even steps, "+
			"and was read as an asset; if it is the time, name it in tables.date_column or remove it",
			s.columnName(c.column))
	case clockOrAsset:
		return false, s.cellError(Ambiguous, s.header.line, c.column, "the values move in even steps, like a clock; "+
			"name the column in tables.date_column, or list the assets in the problem file")
	case unreadDates:
		return false, s.notDate(l.rows[0].line, c.column, c.cells[0])
	}
	return false, nil
}

// judgeClock judges the sample of a column in a table of at most so many rows.
func judgeClock(l *layout, c candidate, rows int) clockVerdict {
	if len(c.cells) < shortestCounter {
		return noClock
	}
	if c.column == 0 && isCounter(c.cells) {
		return clock
	}
	if len(c.cells) < len(l.rows) {
		return noClock // a clock has no gaps
	}
	if !l.isDated() && l.want.isAll() && c.cells.all(endsWithYear) {
		return unreadDates
	}
	if !c.cells[0].isInteger() && !isMonotone(c.cells[:shortestCounter].numbers()) {
		return noClock // as most assets show at once
	}
	v := c.cells.numbers()
	if !l.isDated() && countsCalendar(v) {
		return clock
	}
	steps, even := evenSteps(v)
	isGridOfReturns := !l.prices && steps.most <= 1
	if !even || isGridOfReturns || c.alone {
		return noClock
	}
	return judgeEvenSteps(l, c, steps, float64(rows))
}

// endsWithYear reports whether c is a day, a month and a year run together.
func endsWithYear(c cell) bool {
	if !c.isInteger() || len(c.text) < len("1012024") || len(c.text) > len("31012024") {
		return false
	}
	year := atoi(c.text) % 10_000
	return 1950 <= year && year <= 2050
}

// countsCalendar reports whether v counts months, quarters or years.
func countsCalendar(v []float64) bool {
	if isCycle(v) {
		return true
	}
	if !isMonotone(v) {
		return false
	}
	return isYears(v) && v[0] != v[len(v)-1] || isDecimalYears(v)
}

// progression is numbers that climb or fall in even steps.
type progression struct {
	least, most float64
	step        float64 // the mean, above 0
	whole       bool    // no number has a fraction
	falls       bool
}

// evenSteps reports whether v is a progression of enough numbers, none of them negative.
func evenSteps(v []float64) (progression, bool) {
	if len(v) < shortestClock || !isMonotone(v) {
		return progression{}, false
	}
	p := progression{least: slices.Min(v), most: slices.Max(v), whole: areWhole(v), falls: v[0] > v[len(v)-1]}
	p.step = (p.most - p.least) / float64(len(v)-1)
	for i := 1; i < len(v); i++ {
		if !p.allows(math.Abs(v[i] - v[i-1])) {
			return p, false
		}
	}
	return p, p.step > 0 && p.least >= 0
}

// allows reports whether one step is even enough. Rounding makes steps
// uneven, weekends those of a count of days, and months those of a date run together.
func (p progression) allows(step float64) bool {
	if math.Abs(step-p.step) <= p.step/3 {
		return true
	}
	countsDays := p.step < 2 && step <= 5
	isDateRunTogether := p.least >= 1e5 && p.step < p.least/1e3
	return p.whole && step >= 1 && (countsDays || isDateRunTogether)
}

// numbersRows reports whether p counts by ones, from the start or down from the number of rows.
func (p progression) numbersRows(rows float64) bool {
	return p.whole && p.step == 1 && (p.least <= 1 || p.most <= rows)
}

// accrues reports whether p is like a deposit. One that is listed newest first does not fall to 0 by the last row.
func (p progression) accrues(rows float64) bool {
	isSlow := !p.whole && p.step < fastestAccrual*p.least
	return isSlow && (!p.falls || p.most > 1.01*p.step*rows)
}

func judgeEvenSteps(l *layout, c candidate, p progression, rows float64) clockVerdict {
	if p.numbersRows(rows) {
		return clock
	}
	// Beside dates, a clock would start at 0 or at its first step.
	startsLate := l.isDated() && p.least > 1.5*p.step
	if p.accrues(rows) || startsLate {
		standsForDates := !l.isDated() && c.column == 0
		if standsForDates || p.whole {
			return clockLikeAsset
		}
		return noClock
	}
	if c.column == 0 || p.least == 0 || !l.want.isAll() {
		return clock
	}
	return clockOrAsset
}
