package table

// This rule reads a column of dates in the one order of day, month and year that fits them all.
// It parses the column once for each order, or just once if every date starts with its year.

import (
	"cmp"
	"slices"
	"strings"
	"unicode"
)

// dateColumn is the cells of a column of dates, at least one.
type dateColumn struct {
	cells  cellList
	column int
	lineOf func(i int) int
}

func (s *sheet) parseDates(c dateColumn) ([]moment, error) {
	if c.cells[0].isPeriod() {
		return s.parsePeriods(c)
	}
	var chosen []moment
	var chosenOrder dateOrder
	furthest := 0
	orders := s.possibleOrders(c.cells)
	for _, order := range orders {
		dates := parseAll(c.cells, order)
		if len(dates) < len(c.cells) {
			furthest = max(furthest, len(dates))
			continue
		}
		if chosen == nil {
			chosen, chosenOrder = dates, order
			continue
		}
		if i := firstRival(c.cells, chosen, dates, order); i >= 0 {
			return nil, s.cellError(Ambiguous, c.lineOf(i), c.column,
				"%s may be %s or %s, and no other date shows which; set tables.date_order to %s or %s",
				c.cells[i].quoted(), formatDay(chosen[i].local), formatDay(dates[i].local), chosenOrder, order)
		}
	}
	if chosen == nil {
		return nil, s.fitsNoOrder(c, furthest)
	}
	return chosen, nil
}

// possibleOrders are in order of preference.
func (s *sheet) possibleOrders(cells cellList) []dateOrder {
	switch {
	case s.format.DateOrder != "":
		return []dateOrder{s.format.dateOrder()}
	case cells.all(startsWithYear):
		return []dateOrder{yearFirst}
	}
	return []dateOrder{dayFirst, monthFirst, yearFirst}
}

// firstRival returns the first index at which the dates in a later order differ from the chosen ones.
// It returns -1 if they never do, or if convention rules that order out.
func firstRival(cells cellList, chosen, dates []moment, order dateOrder) int {
	i := 0
	for i < len(dates) && dates[i] == chosen[i] {
		i++
	}
	if i == len(dates) {
		return -1
	}
	text := cells[i].text
	switch {
	case order == monthFirst && isDotted(text): // 02.01.2024 has the day first
		return -1
	case order == yearFirst && namesMonth(text): // and so has 02-Jan-24
		return -1
	case order == yearFirst && inOrder(chosen) && !inOrder(dates): // a year first would scramble the file
		return -1
	}
	return i
}

// fitsNoOrder explains the cell at which the best of the orders stopped.
func (s *sheet) fitsNoOrder(c dateColumn, at int) error {
	date := c.cells[at]
	line := c.lineOf(at)
	switch {
	case !date.isDate():
		return s.notDate(line, c.column, date)
	case s.format.DateOrder != "":
		return s.cellError(BadValue, line, c.column,
			"%s is not a date in the order %s; correct it, or change tables.date_order",
			date.quoted(), s.format.dateOrder())
	}
	return s.cellError(BadValue, line, c.column,
		"%s has its day and month in a different order from the dates above; write them all like 2024-01-31", date.quoted())
}

func (s *sheet) notDate(line, column int, c cell) error {
	return s.cellError(BadValue, line, column, "%s is not a date; write it like 2024-01-31, or remove the row", c.quoted())
}

func (s *sheet) parsePeriods(c dateColumn) ([]moment, error) {
	dates := parseAll(c.cells, yearFirst)
	if at := len(dates); at < len(c.cells) {
		return nil, s.notDate(c.lineOf(at), c.column, c.cells[at])
	}
	if namesMonth(c.cells[0].text) && s.format.DateOrder == "" && mayBeDays(dates) {
		return nil, s.cellError(Ambiguous, c.lineOf(0), c.column, "%s may be a month, or a day without its year; "+
			"write the years in full, or set tables.date_order if these are months", c.cells[0].quoted())
	}
	return dates, nil
}

// mayBeDays reports whether months advance like Jan-30, Jan-31, Feb-01, which are days without a year.
func mayBeDays(months []moment) bool {
	yearSteps, monthSteps := 0, 0
	for i := 1; i < len(months); i++ {
		switch {
		case months[i].time().Month() != months[i-1].time().Month():
			monthSteps++
		case months[i] != months[i-1]:
			yearSteps++
		}
	}
	isScrambled := yearSteps > 0 && monthSteps > 0 && !inOrder(months)
	endsQuarter := months[0].time().Month()%3 == 0 // as a series of years may
	return isScrambled || yearSteps > monthSteps && !endsQuarter
}

// parseAll reads dates, or periods if the first cell is one. It stops at the first cell that is not of that kind.
func parseAll(cells cellList, order dateOrder) []moment {
	dates := make([]moment, 0, len(cells))
	arePeriods := cells[0].isPeriod()
	for _, c := range cells {
		var m moment
		var ok bool
		if arePeriods {
			m, ok = parsePeriod(c.text)
		} else {
			m, ok = c.date(order)
		}
		if !ok {
			break
		}
		dates = append(dates, m)
	}
	return dates
}

func startsWithYear(c cell) bool { return leadingDigits(c.text) >= len("2024") }

func isDotted(text string) bool { return strings.HasPrefix(text[leadingDigits(text):], ".") }

func namesMonth(text string) bool {
	words := strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) })
	return slices.ContainsFunc(words, func(w string) bool { return monthNamed(w) > 0 })
}

// inOrder reports whether dates never turn back.
func inOrder(dates []moment) bool {
	rising := func(a, b moment) int { return cmp.Compare(a.local, b.local) }
	falling := func(a, b moment) int { return cmp.Compare(b.local, a.local) }
	return slices.IsSortedFunc(dates, rising) || slices.IsSortedFunc(dates, falling)
}
