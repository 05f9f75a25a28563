package table

import (
	"slices"
	"strings"
)

// The headers that give a column of a series its role.
const (
	plainDateWords = "date dates datetime timestamp tradedate datum fecha 日付 日期"
	// dateWords adds those that may also head a counter or be a ticker.
	dateWords  = plainDateWords + " data time day week month year period"
	labelWords = "index unnamed0 scenario scenarios label id row n no obs sim simulation path trial state"
	// closeWords are in order of preference: adjusted first.
	closeWords = "adjclose adjustedclose closeadj closeadjusted adjusted adjprice adjustedprice close closelast closeprice closingprice pxlast schlusskurs schluss"
	priceWords = closeWords + " price last lastprice kurs"
	// barWords head the other columns of a one-asset export.
	barWords = "open high low volume vol dividends stocksplits capitalgains change repaired"
)

// layout says where the parts of a series are. A column that is absent is -1.
type layout struct {
	date    int
	labels  []int    // row numbers and names of scenarios
	ticker  int      // in long format, where columns holds only the prices
	names   []string // of the assets
	columns []int    // of the assets
	top     int      // the index in head of the first row of values
}

// findSeriesHeader sets the header. If the file has a row of fields and a row
// of tickers, the header is the tickers and fields is the other.
func (s *sheet) findSeriesHeader() (fields record, top int, err error) {
	at := s.afterTitles()
	if dated := s.datedHeader(); dated > at {
		if at = dated; isFieldPair(s.head[at-1], s.head[at]) {
			at--
		}
	}
	header, last := s.head[at], at
	if at+1 < len(s.head) && isFieldPair(header, s.head[at+1]) {
		last++
		if fields, header = header, s.head[last]; !isFieldRow(fields) {
			fields, header = header, fields
		}
		header.cells = slices.Clone(header.cells)
		// pandas puts the index's name in a third row.
		if last+1 < len(s.head) && s.head[last+1].filled() == 1 && !slices.ContainsFunc(s.head[last+1].cells, hasDigit) {
			last++
			for i, cell := range s.head[last].cells {
				if cell != "" && i < len(header.cells) {
					header.cells[i] = cell
				}
			}
		}
	}
	if i := slices.IndexFunc(header.cells, isValue); i >= 0 {
		return fields, 0, s.errorf(header.line, "%s stands where a column's name should; add a header row with as many names as the rows have cells, or set tables.delimiter", quote(header.cells[i]))
	}
	if last+1 == len(s.head) {
		return fields, 0, s.errorf(header.line, "there are no rows below the header")
	}
	return fields, last + 1, s.setHeader(header, last)
}

func isValue(cell string) bool { return isDecimal(cell) || isDate(cell) }

// datedHeader returns the index in head of a record that has a word for date
// directly above the first date of its column, or -1.
func (s *sheet) datedHeader() int {
	for at, r := range s.head[:len(s.head)-1] {
		if column := r.find(dateWords); column >= 0 && r.filled() > 1 && isDate(s.head[at+1].cell(column)) {
			if slices.ContainsFunc(s.head[:at], func(above record) bool { return isDate(above.cell(column)) }) {
				break
			}
			return at
		}
	}
	return -1
}

// isFieldRow reports whether r is mostly words such as Open and Close.
func isFieldRow(r record) bool {
	if r.find(priceWords) < 0 {
		return false
	}
	fields := 0
	for _, cell := range r.cells {
		if isWord(cell, priceWords+" "+barWords) {
			fields++
		}
	}
	return 2*fields >= r.filled()
}

// isFieldPair reports whether a and b are yfinance's two header rows, in either order.
func isFieldPair(a, b record) bool {
	if !isFieldRow(a) {
		a, b = b, a
	}
	if !isFieldRow(a) || isFieldRow(b) || a.width() != b.width() || b.filled() < b.width()-1 || slices.ContainsFunc(b.cells, isValue) {
		return false
	}
	best := a.find(priceWords)
	repeats := slices.Contains(a.cells[best+1:], a.cells[best]) && !isInteger(b.cells[0])
	return repeats || b.find("ticker tickers symbol symbols") >= 0 || b.cells[0] == "" && a.cells[0] == "" || isWord(b.cells[0], dateWords)
}

// sampleColumn returns the values that head has in a column, less the missing ones.
func (s *sheet) sampleColumn(top, column int) []string {
	var cells []string
	for _, r := range s.head[top:] {
		if cell := r.cell(column); !isMissing(cell) {
			cells = append(cells, cell)
		}
	}
	return cells
}

// findIndex finds the columns of dates and labels. DAY, ID and N are also
// tickers, so the values have a say, and a wanted name is never an index.
func (s *sheet) findIndex(top int, want wishes) layout {
	l := layout{date: -1, ticker: -1, top: top}
	for column, name := range s.header.cells[:s.header.width()] {
		cells := s.sampleColumn(top, column)
		if len(cells) == 0 || want.exact[cleanName(name)] {
			continue
		}
		switch {
		case l.date < 0 && holdsDates(name, cells):
			l.date = column
		case column == 0 && word(name) == "",
			column == 0 && !slices.ContainsFunc(cells, isNumber) && !isWord(name, longWords):
			l.labels = append(l.labels, column)
		case isWord(name, dateWords+" "+labelWords) && !slices.ContainsFunc(cells, isMeasure):
			l.labels = append(l.labels, column)
			if want.names == nil && isNumber(cells[0]) && !isCounter(cells) {
				s.warnf(s.header.line, "column %s was read as labels, not as an asset", quote(name))
			}
		case column == 0 && len(cells) >= shortestCounter && isCounter(cells):
			l.labels = append(l.labels, column)
			s.warnf(s.header.line, "column %s counts the rows, so it was not read as an asset", quote(name))
		}
	}
	return l
}

// holdsDates takes bare numbers as dates only on the header's word.
func holdsDates(header string, cells []string) bool {
	if isWord(header, "scenario label") {
		// Stress scenarios may be called "Oct 1987".
		return !slices.ContainsFunc(cells, func(cell string) bool { return !isDate(cell) })
	}
	if slices.ContainsFunc(cells, isDate) {
		return true
	}
	_, numeric := parseNumericDate(cells[0])
	return numeric && (isWord(header, plainDateWords) ||
		isWord(header, dateWords) && isInteger(cells[0]) ||
		header == "" && len(cells[0]) == len("20240131"))
}

// whole returns the value of a cell such as 12 or 12.0.
func whole(cell string) (int, bool) {
	digits := strings.TrimSuffix(cell, ".0")
	return atoi(digits), isInteger(digits)
}

// isMeasure reports whether cell is a number that could not count rows.
func isMeasure(cell string) bool {
	_, ok := whole(cell)
	return !ok && isNumber(cell)
}

// shortestCounter is the fewest rows in which 1, 2, 3 and so on is no coincidence.
const shortestCounter = 4

func isCounter(cells []string) bool {
	start, _ := whole(cells[0])
	for i, cell := range cells {
		if n, ok := whole(cell); !ok || n != start+i {
			return false
		}
	}
	return start <= 1
}

func (l layout) isIndex(column int) bool {
	return column == l.date || slices.Contains(l.labels, column)
}

// addWide takes each column as an asset, except the index and the column skip.
func (s *sheet) addWide(l *layout, want wishes, skip int) error {
	for column, cell := range s.header.cells[:s.header.width()] {
		if l.isIndex(column) || column == skip {
			continue
		}
		if want.names == nil {
			cells := s.sampleColumn(l.top, column)
			switch {
			case cell == "" && len(cells) > 0:
				return s.cellError(s.header, column, "%s is in a column with no header; name the column or remove it", quote(cells[0]))
			case len(cells) > 0 && !slices.ContainsFunc(cells, func(cell string) bool { return hasDigit(cell) || cell[0] == '#' }):
				s.warnf(s.header.line, "left out column %s, which holds text such as %s", quote(cell), quote(cells[0]))
				continue
			case strings.Contains(word(cell), "volume"):
				return s.cellError(s.header, column, "this looks like trading volume; keep one column for each asset, or list the assets in the problem file")
			}
		}
		if cell != "" {
			l.names, l.columns = append(l.names, cleanName(cell)), append(l.columns, column)
		}
	}
	// pandas numbers unnamed columns from 0, after an empty cell for the index.
	numbers := !slices.ContainsFunc(s.header.cells, func(cell string) bool { return !allDigits(cell) })
	if corner := s.header.cells[0]; numbers && want.names == nil && corner != "" && (corner != "0" || s.header.cell(1) != "1") {
		return s.errorf(s.header.line, "the first row holds only numbers; add a header row, or list the assets in the problem file if these are their names")
	}
	return nil
}

// keep narrows l to the wanted assets, whose names must then be distinct.
func (s *sheet) keep(l *layout, want wishes) error {
	var names []string
	var columns []int
	seen := map[string]int{}
	for i, name := range l.names {
		if !want.covers(name) {
			continue
		}
		if other, ok := seen[name]; ok {
			return s.errorf(s.header.line, "duplicate header: columns %d and %d are both %s; rename or remove one", other+1, l.columns[i]+1, quote(name))
		}
		seen[name] = l.columns[i]
		names, columns = append(names, name), append(columns, l.columns[i])
	}
	l.names, l.columns = names, columns
	for _, name := range names {
		if s.warnOfEncoding(s.header.line, name) {
			break
		}
	}
	return nil
}
