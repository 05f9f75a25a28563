package table

import (
	"path/filepath"
	"slices"
	"strings"
)

// longWords head the names in long format.
const longWords = nameWords + " tic asset stock security instrument code"

// priceLayout recognises the forms of a price file.
func (s *sheet) priceLayout(want wishes) (layout, error) {
	fields, top, err := s.findSeriesHeader()
	if err != nil {
		return layout{}, err
	}
	l := s.findIndex(top, want)
	if l.date < 0 && len(l.labels) > 0 {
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
	for _, column := range l.labels {
		cells := s.sampleColumn(l.top, column)
		if isCounter(cells) {
			continue
		}
		if name := s.header.cells[column]; isWord(name, plainDateWords) || isWord(name, dateWords) && !isInteger(cells[0]) {
			return s.notDate(s.head[l.top].line, column, cells[0])
		}
		s.warnf(s.head[l.top].line, "column %s holds no dates, so the rows were taken in the file's order, oldest first", s.columnName(column))
	}
	return nil
}

// addFields takes each ticker's best price column.
func (s *sheet) addFields(l *layout, fields record) {
	preference := strings.Fields(priceWords)
	rank := func(column int) int { return slices.Index(preference, word(fields.cell(column))) }
	index := map[string]int{}
	for column, cell := range s.header.cells {
		if l.isIndex(column) || cell == "" || rank(column) < 0 {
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
