package table

// This rule finds a column that holds the time of day of the dates beside it, as trading platforms write their bars.

import (
	"strings"
)

const (
	timeWords   = "time times timeofday hhmm hhmmss zeit uhrzeit heure hora ora tijd время 时间 時刻"
	hourWords   = "hour hours hr hourending stunde"
	minuteWords = "minute minutes second seconds"
	// lastBareHour allows for hours that are named by their end.
	lastBareHour = 24
	// firstDatedYear is after the start of a workbook's calendar, which is the date of a stored time of day.
	firstDatedYear = 1905
)

// timeSpelling is how a column writes times of day.
type timeSpelling int

const (
	withColons timeSpelling = iota // 09:30, 09h30, or a stored time
	asHours                        // 9
	asMinutes                      // 930
	asSeconds                      // 93000
)

func findTimeOfDay(_ *sheet, l *layout) error {
	if !l.isDated() || l.samples[l.date].some(hasTimeOfDay) {
		return nil
	}
	dates := l.samples[l.date]
	datesRepeat := dates.distinct() < len(dates)
	for column := range l.samples {
		cells := l.unwanted(column)
		if column == l.date || len(cells) == 0 {
			continue
		}
		for _, spelling := range possibleSpellings(l, column, datesRepeat) {
			if cells.all(spelling.reads) {
				l.time = column
				l.timeSpelling = spelling
				return nil
			}
		}
	}
	return nil
}

func hasTimeOfDay(c cell) bool {
	for _, order := range [...]dateOrder{dayFirst, monthFirst} {
		if m, ok := c.date(order); ok {
			return timeOfDay(m.local) != 0
		}
	}
	return c.isPeriod()
}

// possibleSpellings are in order of preference. Bare numbers are times only if they are needed, and only on their
// header's word. Without a header, they must be whole minutes that follow the date.
func possibleSpellings(l *layout, column int, datesRepeat bool) []timeSpelling {
	header, cells := l.headerOf(column), l.samples[column]
	switch {
	case header.is(splitWords): // 2:1
		return nil
	case !cells[0].isInteger():
		return []timeSpelling{withColons}
	case !datesRepeat:
		return nil
	case l.headerless && column == l.date+1 && cells.all(isWholeMinute):
		return []timeSpelling{asSeconds}
	case header.is(hourWords):
		return []timeSpelling{asHours, asMinutes}
	case !header.is(timeWords):
		return nil
	case cells.some(func(c cell) bool { return len(c.text) > len("0930") }):
		return []timeSpelling{asSeconds}
	}
	return []timeSpelling{asHours, asMinutes, asSeconds}
}

func isWholeMinute(c cell) bool {
	return len(c.text) == len("093000") && strings.HasSuffix(c.text, "00")
}

func (spelling timeSpelling) reads(c cell) bool {
	_, ok := spelling.read(c)
	return ok
}

// read returns the time since midnight.
func (spelling timeSpelling) read(c cell) (moment, bool) {
	if c.kind == dateCell {
		m, _ := c.date(yearFirst)
		return moment{local: timeOfDay(m.local)}, m.time().Year() < firstDatedYear
	}
	if spelling == withColons {
		spelled := strings.Replace(c.text, "h", ":", 1)
		m, ok := parseClock(spelled)
		return m, ok && strings.Contains(spelled, ":")
	}
	if !c.isInteger() || len(c.text) > len("093000") {
		return moment{}, false
	}
	n := int64(atoi(c.text))
	switch spelling {
	case asHours:
		return moment{local: n * hour}, n <= lastBareHour && len(c.text) <= len("24")
	case asMinutes:
		n *= 100
	}
	return clockOf(n)
}

// clockOf reads hours, minutes and seconds that are run together, such as 93000.
func clockOf(n int64) (moment, bool) {
	hours, minutes, seconds := n/10000, n/100%100, n%100
	return moment{local: hours*hour + minutes*minute + seconds*second}, hours < 24 && minutes < 60 && seconds < 60
}

// at returns a date at a time of day, in that time's zone if it has one.
func (m moment) at(clock moment) moment {
	m.local += clock.local
	if clock.zoned {
		m.offset = clock.offset
		m.zoned = true
	}
	return m
}

// readTime returns the time of day of a row. A row without one is at midnight.
func (s *sheet) readTime(l *layout, r record) (moment, error) {
	c := r.cell(l.time)
	clock, ok := l.timeSpelling.read(c)
	switch {
	case ok:
		return clock, nil
	case c.isMissing():
		return moment{}, nil
	}
	return moment{}, s.cellError(BadValue, r.line, l.time, "%s is not a time of day; write it like 16:00, or remove the row", c.quoted())
}
