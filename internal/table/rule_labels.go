package table

import "github.com/cvarbo/cvarbo/internal/warning"

// takeRowNames takes a first column that has no header, or that has no numbers and is not headed as tickers.
func takeRowNames(s *sheet, l *layout, c candidate) (bool, error) {
	if c.column != 0 {
		return false, nil
	}
	unheaded := word(c.header.text) == ""
	isText := !c.cells.some(cell.isNumber) && !c.header.is(longWords)
	if !unheaded && !isText {
		return false, nil
	}
	return true, s.addLabels(l, c)
}

// takeHeadedLabels takes a column that is headed like a date or a label, unless its numbers could not count rows.
func takeHeadedLabels(s *sheet, l *layout, c candidate) (bool, error) {
	if !c.header.is(dateWords+" "+labelWords) || c.cells.some(cell.isMeasure) {
		return false, nil
	}
	mayBeAsset := c.cells[0].isNumber() && !isCounter(c.cells) && !c.header.is(codeWords)
	if l.want.isAll() && mayBeAsset {
		s.warnf(warning.Guess, s.header.line, "column %s was read as labels, not as an asset", c.header.quoted())
	}
	return true, s.addLabels(l, c)
}

// addLabels takes a column as labels. It guards against reading
// prices in the wrong order because their dates were not recognised.
func (s *sheet) addLabels(l *layout, c candidate) error {
	l.labels = append(l.labels, c.column)
	if !mayOrderRows(l, c) {
		return nil
	}
	first := c.cells[0]
	line := l.rows[0].line
	headedAsTime := c.header.is(dateWords)
	promisesDates := c.header.is(plainDateWords) || headedAsTime && !c.header.is("quarter") && !first.isInteger()
	if l.prices && promisesDates {
		return s.notDate(line, c.column, first)
	}
	mayBeTime := headedAsTime || !first.isInteger() || len(first.text) == len("2024")
	switch {
	case mayBeTime && runsBackward(c.cells):
		l.reversed = true
		s.warnf(warning.Guess, line,
			"column %s holds no dates, but counts down, so the last row was taken as the oldest", s.columnName(c.column))
	case l.prices:
		s.warnf(warning.Guess, line,
			"column %s holds no dates, so the rows were taken in the file's order, oldest first", s.columnName(c.column))
	}
	return nil
}

// mayOrderRows reports whether the labels just taken may be what says which row is the oldest.
func mayOrderRows(l *layout, c candidate) bool {
	if l.isDated() || isCounter(c.cells) {
		return false
	}
	besideYears := len(l.labels) > 1 && isTimeLabel(c.cells[0]) && isYears(l.samples[l.labels[0]].numbers())
	return !besideYears && (l.prices || c.header.is(dateWords))
}
