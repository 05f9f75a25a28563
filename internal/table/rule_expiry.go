package table

import (
	"slices"
	"strings"
)

// expiryStems are parts of the headers under which a table of assets has dates.
var expiryStems = []string{"expir", "maturity", "date", "datum", "verfall", "fällig", "échéance", "vencim", "scadenza"}

// spellExpiriesInISO sets the Day of the cells in a column that is headed as dates. cells has the column's value
// for each of rows. Days whose order of day and month is in doubt get none, nor does a month such as "Dec 2024".
// A time of day is dropped. The text stays as it is written, since expressions compare it.
func (s *sheet) spellExpiriesInISO(key string, rows []record, column int, cells []Cell) {
	hasStem := slices.ContainsFunc(expiryStems, func(stem string) bool { return strings.Contains(key, stem) })
	if !hasStem && key != "exp" {
		return
	}
	var days cellList
	var at []int
	for i, r := range rows {
		if c := r.cells[column]; namesDay(c) {
			days = append(days, c)
			at = append(at, i)
		}
	}
	if len(days) == 0 {
		return
	}
	lineOf := func(i int) int { return rows[at[i]].line }
	dates, err := s.parseDates(dateColumn{cells: days, column: column, lineOf: lineOf})
	if err != nil {
		return // the column may never be used, and whatever needs a date refuses one that is not in ISO form
	}
	for i, date := range dates {
		cells[at[i]].Day = formatDay(date.local)
	}
}

// namesDay reports whether c is a date that has a day of the month.
func namesDay(c cell) bool {
	if c.isInteger() {
		return len(c.text) == len("20240131") && c.isNumericDate()
	}
	numbers := len(digitRuns(c.text))
	return c.isDate() && (numbers >= 3 || numbers == 2 && namesMonth(c.text))
}
