package table

import (
	"path/filepath"
	"slices"
	"strings"
)

// The headers that give a column of a series its role.
const (
	dateWords  = "date datetime timestamp tradedate datum fecha data dates time day week month year period 日付 日期"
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
	label   int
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
	return b.find("ticker tickers symbol symbols") >= 0 || b.cells[0] == "" && a.cells[0] == "" || isWord(b.cells[0], dateWords)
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
	l := layout{date: -1, label: -1, ticker: -1, top: top}
	for column, name := range s.header.cells[:s.header.width()] {
		cells := s.sampleColumn(top, column)
		if len(cells) == 0 || want.exact[cleanName(name)] {
			continue
		}
		dateHeader := isWord(name, dateWords)
		_, numericDate := parseNumericDate(cells[0])
		if dateHeader && !isWord(name, "date datetime timestamp") {
			numericDate = numericDate && isInteger(cells[0])
		} else if !dateHeader {
			numericDate = numericDate && name == "" && len(cells[0]) == len("20240131")
		}
		switch {
		case l.date < 0 && (numericDate || slices.ContainsFunc(cells, isDate)):
			l.date = column
		case l.label >= 0:
		case column == 0 && word(name) == "", (dateHeader || isWord(name, labelWords)) && !slices.ContainsFunc(cells, isDecimal):
			l.label = column
		case column == 0 && !slices.ContainsFunc(cells, isNumber) && !isWord(name, longWords):
			l.label = column
		case column == 0 && isCounter(cells):
			l.label = column
			s.warnf(s.header.line, "column %s counts the rows, so it was not read as an asset", quote(name))
		}
	}
	return l
}

// shortestCounter is the fewest rows in which 1, 2, 3 and so on is no coincidence.
const shortestCounter = 4

func isCounter(cells []string) bool {
	for i, cell := range cells {
		if !isInteger(cell) || atoi(cell) != atoi(cells[0])+i {
			return false
		}
	}
	return len(cells) >= shortestCounter && atoi(cells[0]) <= 1
}

// addWide takes each column as an asset, except the index and the column skip.
func (s *sheet) addWide(l *layout, want wishes, skip int) error {
	for column, cell := range s.header.cells[:s.header.width()] {
		if column == l.date || column == l.label || column == skip {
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

// longWords head the names in long format.
const longWords = nameWords + " tic asset stock security instrument code"

// priceLayout recognises the forms of a price file.
func (s *sheet) priceLayout(want wishes) (layout, error) {
	fields, top, err := s.findSeriesHeader()
	if err != nil {
		return layout{}, err
	}
	l := s.findIndex(top, want)
	if l.date < 0 && l.label >= 0 {
		if err := s.checkPriceLabels(l); err != nil {
			return l, err
		}
	}
	if fields.cells != nil {
		s.addFields(&l, fields)
		return l, nil
	}
	price, ticker := s.header.find(priceWords), s.header.find(longWords)
	if ticker >= 0 && slices.ContainsFunc(s.sampleColumn(top, ticker), isDecimal) {
		ticker = -1
	}
	if price < 0 && ticker >= 0 {
		price = s.header.find("value")
	}
	if price < 0 || want.exact[cleanName(s.header.cells[price])] {
		return l, s.addWide(&l, want, -1)
	}
	if ticker < 0 && !isWord(s.header.cells[price], closeWords) && !isFieldRow(s.header) {
		return l, s.addWide(&l, want, -1)
	}
	for column, cell := range s.header.cells {
		if column != price && word(cell) == word(s.header.cells[price]) {
			return l, s.errorf(s.header.line, "duplicate header: columns %d and %d are both %s; head each with its asset's name", price+1, column+1, quote(cell))
		}
	}
	l.ticker, l.names, l.columns = ticker, []string{baseName(s.file)}, []int{price}
	return l, nil
}

// checkPriceLabels guards against reading prices in the wrong order because
// their dates were not recognised.
func (s *sheet) checkPriceLabels(l layout) error {
	cells := s.sampleColumn(l.top, l.label)
	rising := slices.IsSortedFunc(cells, func(a, b string) int { return atoi(a) - atoi(b) })
	if rising && !slices.ContainsFunc(cells, func(cell string) bool { return !isInteger(cell) }) {
		return nil
	}
	if isWord(s.header.cells[l.label], dateWords) {
		return s.cellError(s.head[l.top], l.label, "%s is not a date; write it like 2024-01-31", quote(cells[0]))
	}
	s.warnf(s.head[l.top].line, "column %s holds no dates, so the rows were taken in the file's order, oldest first", s.columnName(l.label))
	return nil
}

// addFields takes each ticker's best price column.
func (s *sheet) addFields(l *layout, fields record) {
	preference := strings.Fields(priceWords)
	rank := func(column int) int { return slices.Index(preference, word(fields.cell(column))) }
	index := map[string]int{}
	for column, cell := range s.header.cells {
		if column == l.date || column == l.label || cell == "" || rank(column) < 0 {
			continue
		}
		name := cleanName(cell)
		// A tie is kept, to be refused as a duplicate.
		if i, ok := index[name]; !ok || rank(column) == rank(l.columns[i]) {
			index[name] = len(l.names)
			l.names, l.columns = append(l.names, name), append(l.columns, column)
		} else if rank(column) < rank(l.columns[i]) {
			l.columns[i] = column
		}
	}
}

// baseName keeps the points inside a ticker: BRK.B.csv.gz holds BRK.B.
func baseName(path string) string {
	name := filepath.Base(path)
	for _, extension := range []string{".gz", ".csv", ".tsv", ".txt"} {
		if n := len(name) - len(extension); n > 0 && strings.EqualFold(name[n:], extension) {
			name = name[:n]
		}
	}
	return cleanText(name)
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
