package table

import (
	"math"
	"time"
)

// takeCalendarPart takes a further column of dates or periods, or one that is the date over again,
// or its year, month or day.
func takeCalendarPart(s *sheet, l *layout, c candidate) (bool, error) {
	first := c.cells[0]
	taken := first.isDate() || l.isDated() && first.isPeriod()
	for _, dates := range c.dates {
		taken = taken || restatesDates(l.rows, c.column, dates)
	}
	if !taken {
		return false, nil
	}
	return true, s.addLabels(l, c)
}

// restatesDates reports whether a column holds the same part of the date in every row.
func restatesDates(rows []record, column int, dates []moment) bool {
	always := func(matches func(cell, moment) bool) bool {
		for i, date := range dates {
			if !matches(rows[i].cell(column), date) {
				return false
			}
		}
		return true
	}
	if always(isYearOf) || always(isNumberOf) {
		return true
	}
	// A price may stay at 1 or 12 by chance, and follow the day of the month for a few rows.
	first := rows[0].cell(column)
	if always(func(c cell, _ moment) bool { return c.text == first.text }) {
		return false
	}
	return always(isMonthOf) || len(dates) >= shortestClock && always(isDayOf)
}

func (m moment) time() time.Time { return time.UnixMicro(m.local).UTC() }

// isYearOf reports whether c is the date's year, whole or with its fraction.
func isYearOf(c cell, date moment) bool {
	const slack = 0.1 // years: more than the month by which conventions differ
	t := date.time()
	v := c.roughly()
	decimalYear := float64(t.Year()) + float64(t.YearDay())/366
	return v == float64(t.Year()) || math.Abs(v-decimalYear) < slack
}

// isNumberOf reports whether c is the date or its month as a bare number, such as 202401.
func isNumberOf(c cell, date moment) bool {
	m, ok := parseNumericDate(c.text)
	return ok && c.isInteger() && m.local <= date.local+day && date.local-m.local < 31*day
}

func isMonthOf(c cell, date moment) bool { return c.roughly() == float64(date.time().Month()) }

func isDayOf(c cell, date moment) bool { return c.roughly() == float64(date.time().Day()) }
