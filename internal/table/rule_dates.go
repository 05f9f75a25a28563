package table

// This rule finds the column of dates: the one that the key names, or else one that is
// spelled as dates, or else one of bare numbers that follow the calendar.

import (
	"math"
	"slices"
	"time"
)

// Bare numbers are taken for years from earliestHistory to latestHistory.
const (
	earliestHistory = 1850
	latestHistory   = 2100
)

func findDateColumn(s *sheet, l *layout) error {
	if s.format.DateColumn != "" {
		return takeNamedDates(s, l)
	}
	l.date = findSpelledDates(l)
	if l.isDated() {
		if isYears(l.samples[l.date].numbers()) && hasPartsOfYears(l) {
			l.date = absent // years beside their months only put the rows in order
		}
		return nil
	}
	for column := range l.samples {
		if isCalendar(l.unwanted(column), s.rowsAtMost()) {
			l.date = column
			break
		}
	}
	return nil
}

// takeNamedDates takes the column that the key names. If it holds other times than dates, it only puts the rows in order.
func takeNamedDates(s *sheet, l *layout) error {
	column, err := s.named("date_column", s.format.DateColumn, s.header)
	if err != nil {
		return err
	}
	cells := l.samples[column]
	times := cells.numbers()
	isClock := len(times) > 1 && isMonotone(times)
	if isClock && (isDecimalYears(times) || !cells.all(cell.isNumericDate)) {
		l.labels = []int{column}
		l.reversed = runsBackward(cells)
		return nil
	}
	numbersScenarios := !l.prices && cells.all(cell.isInteger) && !cells.all(cell.isNumericDate)
	namesScenarios := !l.prices && s.format.NameColumn != "" && !cells.some(cell.isDateOrPeriod) && !cells.some(cell.isNumber)
	if numbersScenarios || namesScenarios {
		l.labels = []int{column}
		return nil
	}
	l.date = column
	return nil
}

// findSpelledDates returns the first column of dates, unless that is a year or a quarter before the day itself.
func findSpelledDates(l *layout) int {
	found := absent
	for column := range l.samples {
		cells := l.unwanted(column)
		if len(cells) == 0 || !holdsDates(l.headerOf(column), cells) {
			continue
		}
		if found == absent || isFinerThan(cells, l.samples[found]) {
			found = column
		}
	}
	return found
}

func isFinerThan(days, periods cellList) bool {
	return days[0].isDate() && !periods[0].isDate() && periods.runs() < days.runs()
}

// hasPartsOfYears reports whether some column counts or names months, quarters or hours.
func hasPartsOfYears(l *layout) bool {
	for column := range l.samples {
		cells := l.unwanted(column)
		if len(cells) > 0 && (isCycle(cells.numbers()) || isTimeLabel(cells[0])) {
			return true
		}
	}
	return false
}

// holdsDates takes bare numbers as dates only on the header's word.
func holdsDates(header cell, cells cellList) bool {
	first := cells[0]
	switch {
	case header.is("scenario label"): // stress scenarios may be called "Oct 1987"
		return cells.all(cell.isDate)
	case cells.some(cell.isDate):
		return true
	case first.isPeriod():
		return cells.all(cell.isPeriod) || header.is(dateWords)
	case !first.isNumericDate():
		return false
	case header.isEmpty():
		return len(first.text) == len("20240131")
	}
	return header.is(plainDateWords) || header.is(dateWords) && first.isInteger()
}

// isCalendar reports whether bare numbers, the first of so many rows, are dates by their own evidence.
func isCalendar(cells cellList, rows int) bool {
	days := daysOf(cells)
	if len(days) < shortestTable {
		return false
	}
	digits := leadingDigits(cells[0].text)
	if digits == len("20240131") {
		return true // few numbers of eight digits are dates by chance, and those of a long table repeat
	}
	c := newCadence(days)
	if len(c.steps)+1 < shortestCounter {
		return false
	}
	switch digits {
	case len("2024"):
		endsInTime := runsBackward(cells) || atoi(cells[0].text[:digits])+rows <= latestHistory
		return c.isStrict() && c.longest() <= 366 && endsInTime
	case len("45322"):
		return c.isStrict() && c.followsTradingDays()
	case len("202401"):
		return frequency(c.usual()) != "" && (c.ordered || c.repeats)
	}
	return c.isStrict() && (frequency(c.usual()) != "" || c.isWholeMinutes())
}

// daysOf returns the days since 1970 that bare numbers would stand for, or nil if one of them is no likely date.
func daysOf(cells cellList) []float64 {
	var days []float64
	for _, c := range cells {
		m, ok := parseNumericDate(c.text)
		year := time.UnixMicro(m.local).UTC().Year()
		if !ok || year < earliestHistory || year > latestHistory {
			return nil
		}
		if c.isMeasure() && !m.zoned { // only Unix time is believed with a fraction
			return nil
		}
		days = append(days, float64(m.local)/float64(day))
	}
	return days
}

// cadence is how a column of dates advances.
type cadence struct {
	earliest float64   // in days since 1970
	steps    []float64 // in days, between the distinct dates, from the shortest to the longest
	ordered  bool      // the dates never turn back
	repeats  bool      // some date stands twice
}

func newCadence(days []float64) cadence {
	distinct := slices.Compact(slices.Sorted(slices.Values(days)))
	c := cadence{earliest: distinct[0], ordered: isMonotone(days), repeats: len(distinct) < len(days)}
	for i := 1; i < len(distinct); i++ {
		c.steps = append(c.steps, distinct[i]-distinct[i-1])
	}
	slices.Sort(c.steps)
	return c
}

func (c cadence) isStrict() bool { return c.ordered && !c.repeats }

func (c cadence) usual() float64 { return c.steps[len(c.steps)/2] }

func (c cadence) longest() float64 { return c.steps[len(c.steps)-1] }

// followsTradingDays tells a spreadsheet's serial numbers from their likes. Steps
// of 1 alone are a counter's, and a fund's holding often starts at 10,000, which is 1927.
func (c cadence) followsTradingDays() bool {
	const weekend = 3 // days from Friday to Monday
	const start1960 = -10 * 365
	usual := c.usual()
	regular := count(c.steps, func(step float64) bool { return math.Abs(step-usual) <= weekend })
	if frequency(usual) == "" || 10*regular < 9*len(c.steps) || c.earliest <= start1960 {
		return false
	}
	return usual > 1 || slices.Contains(c.steps, weekend)
}

// isWholeMinutes reports whether many steps are the same whole number of minutes.
func (c cadence) isWholeMinutes() bool {
	inSeconds := func(days float64) float64 { return math.Round(days * float64(day/second)) }
	seconds := inSeconds(c.usual())
	isCommon := seconds == inSeconds(c.steps[len(c.steps)/4])
	return isCommon && seconds > 59 && math.Mod(seconds, 60) == 0
}
