package table

// This rule finds the rows that name a table's columns, among the titles and descriptions above its values.

import "slices"

const (
	// mostHeaderRows is more than a vendor stacks above its columns: name, code, field, currency and so on.
	mostHeaderRows = 8
	// shortestTable is how many dated rows make a table of what might be titles.
	shortestTable = 3
)

// header is the rows that name a table's columns.
type header struct {
	names     record
	fields    record // such as Open and Close, if they have a row beside that of the names
	from, top int    // the indices in head of its first row, and of the first row of values
	dated     bool
}

func findSeriesHeader(s *sheet, l *layout) error {
	l.header = seriesHeader(s.head, s.isSpaced())
	return nil
}

// setSeriesHeader starts the body below the header, and takes its first rows as the sample.
func setSeriesHeader(s *sheet, l *layout) error {
	h := l.header
	if i := slices.IndexFunc(h.names.cells, cell.isValue); i >= 0 {
		if isHeaderless(l) {
			return s.numberColumns(l)
		}
		return s.errorf(Malformed, h.names.line, "%s stands where a column's name should; "+
			"add a header row with as many names as the rows have cells, or set tables.delimiter",
			h.names.cells[i].quoted())
	}
	if h.top == len(s.head) {
		return s.noRows(h.names)
	}
	l.setSample(withoutStatistics(s.head[h.top:]))
	return s.setHeader(h.names, h.top-1, h.fields.line)
}

// withoutStatistics drops the last rows of a sample if they alone have no digits in their
// first cell. Rows of statistics would spoil the evidence of a short table's first column.
func withoutStatistics(rows []record) []record {
	isNumbered := func(r record) bool { return r.cells[0].hasDigit() && !r.cells[0].hasPercentSign() }
	if !isNumbered(rows[0]) {
		return rows
	}
	for len(rows) > shortestTable && !isNumbered(rows[len(rows)-1]) {
		rows = rows[:len(rows)-1]
	}
	return rows
}

// afterTitles returns the index in head of the first record that is not a
// title, which is one that fills at most half of the table's columns.
func afterTitles(head []record) int {
	columns, widest := 0, 0
	for _, r := range head {
		widest = max(widest, r.filled())
		if r.cells.some(cell.isDecimal) {
			columns = widest // notes below the last number have no say
		}
	}
	if columns == 0 {
		columns = widest
	}
	return slices.IndexFunc(head, func(r record) bool {
		lacksOnlyCorner := r.cells[0].isEmpty() && r.filled()+1 == columns
		return 2*r.filled() > columns || lacksOnlyCorner
	})
}

// listHeader is the first row with a word for names or weights, or else the first after the titles.
func listHeader(head []record) header {
	at := afterTitles(head)
	worded := slices.IndexFunc(head[at:], func(r record) bool { return r.find(nameWords+" "+weightWords) != absent })
	at += max(0, worded)
	return header{names: head[at], from: at, top: at + 1}
}

// seriesHeader looks upward from the first dated row, or else downward from the titles.
// It may give a record of head the empty corner that spaces cannot show.
func seriesHeader(head []record, spaced bool) header {
	at := afterTitles(head)
	top, dateColumn := firstDated(head, at)
	if top == 0 {
		return undatedHeader(head, at)
	}
	above := head[top-1]
	oneShort := len(above.cells)+1 == len(head[top].cells)
	if spaced && dateColumn == 0 && oneShort && !above.cells[0].is(dateWords) {
		head[top-1] = above.withCorner()
	}
	from := top - 1
	for from > max(0, top-mostHeaderRows) && continuesHeader(head[from-1], head[from]) {
		from--
	}
	h := chooseHeader(head, from, top, dateColumn)
	h.dated = true
	return h
}

func undatedHeader(head []record, at int) header {
	if at+1 < len(head) && (isFieldPair(head[at], head[at+1]) || isFieldPair(head[at+1], head[at])) {
		return chooseHeader(head, at, at+2, 0)
	}
	return header{names: head[at], from: at, top: at + 1}
}

// continuesHeader reports whether above belongs to the header that has the row below it.
// The rows of one header are adjacent, unless the lower needs names, and they hold no values.
func continuesHeader(above, below record) bool {
	blankBetween := above.after.line < below.line
	if blankBetween && below.filled() > 1 && !isFieldRow(below) {
		return false
	}
	return above.width() >= 2 && !above.cells.some(cell.isValue)
}

// firstDated returns the index in head of the first row of numbers that has a date
// below a row of names, and the date's column. The index is 0 if there is none.
func firstDated(head []record, afterTitles int) (top, column int) {
	for top = 1; top < len(head); top++ {
		above := head[top-1]
		if above.cells.some(cell.isValue) {
			continue
		}
		isDate := cell.isDateOrPeriod
		column = slices.IndexFunc(head[top].cells, isDate)
		if column < 0 {
			if above.cells.some(cell.isNumber) {
				continue
			}
			column = 0
			isDate = cell.isNumericDate
		}
		run, hasNumbers := datedRun(head[top:], column, isDate)
		shortTable := top > afterTitles && (run > 1 || above.cell(column).is(dateWords))
		if hasNumbers && (run >= shortestTable || shortTable) {
			return top, column
		}
	}
	return 0, 0
}

// datedRun counts the first rows that have a date in a column, and says whether any has a number beside it.
func datedRun(rows []record, column int, isDate func(cell) bool) (run int, hasNumbers bool) {
	for _, r := range rows {
		if !isDate(r.cell(column)) {
			break
		}
		run++
		hasNumbers = hasNumbers || r.cells[column+1:].some(cell.isNumber) || r.cells[:column].some(cell.isNumber)
	}
	return run, hasNumbers
}

// chooseHeader picks the names and the fields among head[from:top]. corner is the column of the dates.
func chooseHeader(head []record, from, top, corner int) header {
	rows := head[from:top]
	width := headerWidth(rows, head[top:])
	h := header{from: from, top: top, fields: findFieldRow(rows, corner)}
	if h.fields.exists() && h.fields.width() < width {
		h.fields = h.fields.spread(corner, width)
	}
	best, at := notNames, len(rows)-1
	for i, r := range rows {
		if rank := rankAsNames(r, h.fields, corner, width); rank > best {
			best, at = rank, i
		}
	}
	h.names = rows[at].clone()
	if best == notNames && h.fields.exists() {
		h.names = h.fields.clone()
		h.fields = record{}
	}
	for i, r := range rows {
		if i > at && r.cells.some(cell.isNumber) { // not a description, so a row to read or refuse
			h.top = from + i
			break
		}
		if label := r.cell(corner); corner < len(h.names.cells) && label.is(dateWords) {
			h.names.cells[corner] = label
		}
	}
	if h.fields.exists() {
		h.names = h.names.spread(corner, h.fields.width())
	}
	return h
}

// headerWidth returns the width of the widest row of a header. One that is wider than the values is a title.
func headerWidth(rows, values []record) int {
	width := 0
	for _, r := range rows {
		if len(values) == 0 || r.width() <= len(values[0].cells) {
			width = max(width, r.width())
		}
	}
	return width
}

// findFieldRow returns the last row of fields that also heads the dates, or else the first row of fields.
func findFieldRow(rows []record, corner int) record {
	var fields record
	for _, r := range rows {
		if isFieldRow(r) && (!fields.exists() || r.cell(corner).is(dateWords)) {
			fields = r
		}
	}
	return fields
}

// namesRank says how likely a row of a header is to hold the assets' names. Later ones are likelier.
type namesRank int

const (
	notNames namesRank = iota
	repeatedNames
	otherCorner
	emptyCorner
	tickerCorner
	dateCorner
)

func rankAsNames(r, fields record, corner, width int) namesRank {
	if fields.exists() && !isFieldPair(fields, r) {
		return notNames
	}
	if !fields.exists() {
		names := slices.DeleteFunc(slices.Clone(r.cells), cell.isEmpty)
		if r.width() != width || 2*len(names) < width {
			return notNames
		}
		if names.distinct() < len(names) {
			return repeatedNames
		}
	}
	label := r.cell(corner)
	switch {
	case label.is(dateWords):
		return dateCorner
	case label.is(tickerWords):
		return tickerCorner
	case label.isEmpty():
		return emptyCorner
	}
	return otherCorner
}

// spread repeats each cell after the corner over the empty ones that follow it, as merged cells leave them.
func (r record) spread(corner, width int) record {
	r = r.clone()
	for len(r.cells) < width {
		r.cells = append(r.cells, cell{})
	}
	for column := corner + 2; column < width; column++ {
		if r.cells[column].isEmpty() {
			r.cells[column] = r.cells[column-1]
		}
	}
	return r
}
