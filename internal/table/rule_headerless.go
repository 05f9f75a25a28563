package table

// This rule reads dated prices that have no header, as trading platforms export them. The columns are named by their
// numbers. Nothing says whose the prices are, so they must be one asset's, or have their assets' names beside them.

import "strconv"

// isHeaderless reports whether the row that should name the columns is a dated row of prices.
func isHeaderless(l *layout) bool {
	first := l.header.names.cells
	startsWithStamp := len(first[0].text) >= len("20240131") && first[0].isNumericDate()
	return l.prices && (first.some(cell.isDate) || startsWithStamp) && first.some(cell.isNumber)
}

// numberColumns gives the sheet a header of 1, 2, 3 and so on, above the row that was taken for one.
func (s *sheet) numberColumns(l *layout) error {
	first := l.header.names
	top := l.header.from
	numbers := record{line: first.line}
	for column := range first.width() {
		numbers.cells = append(numbers.cells, cell{text: strconv.Itoa(column + 1)})
	}
	l.headerless = true
	l.header = header{names: numbers, from: top, top: top, dated: true}
	l.setSample(s.head[top:])
	return s.setHeader(numbers, top-1)
}

// takeHeaderless takes the one column of numbers of a table without a header, and refuses a table that has more.
func takeHeaderless(s *sheet, l *layout) (bool, error) {
	if !l.headerless {
		return false, nil
	}
	columns := l.numeric()
	if len(columns) != 1 {
		return false, s.errorf(Ambiguous, s.header.line, "the table has no header, and its numbers are not one asset's open, high, low and close; "+
			"add a header row that names the assets, or give the number of the prices' column in tables.value_column")
	}
	return true, s.takeOneColumn(l, columns[0])
}
