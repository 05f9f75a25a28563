package table

// This rule reads a header of two rows, one of tickers and one of fields such
// as Open and Close, as yfinance and Bloomberg write. It takes each ticker's best price.

import (
	"slices"
	"strings"
)

// isField reports whether text is a word such as Open, Close or PX_LAST.
func isField(text string) bool {
	return isWord(strings.TrimPrefix(word(text), "px"), priceWords+" "+barWords)
}

// isFieldRow reports whether r is mostly fields, with a price among them.
func isFieldRow(r record) bool {
	if r.find(priceWords) == absent {
		return false
	}
	return 2*count(r.cells.texts(), isField) >= r.filled()
}

// isFieldPair reports whether names says whose the fields are.
func isFieldPair(fields, names record) bool {
	if !isFieldRow(fields) || isFieldRow(names) || names.width() > fields.width() || names.cells.some(cell.isValue) {
		return false
	}
	price := fields.cells[fields.find(priceWords)]
	assets := count(fields.cells, func(c cell) bool { return c == price })
	corner := names.cells[0]
	if assets > 1 && !corner.isInteger() && names.filled() >= assets {
		return true
	}
	namesEveryField := names.width() == fields.width() && names.filled() >= names.width()-1
	return namesEveryField && (names.find(tickerWords) != absent || corner.isEmpty() || corner.is(dateWords))
}

// refusePriceHeaders refuses a file of returns that has fields, unless the key or a header says where the returns are.
func refusePriceHeaders(s *sheet, l *layout) error {
	if l.prices || s.format.ValueColumn != "" {
		return nil
	}
	hasFields := l.header.fields.exists() || s.header.find(closeWords) != absent && isFieldRow(s.header)
	if hasFields && s.header.find(returnWords) == absent {
		return s.errorf(Malformed, s.header.line,
			"the headers are those of prices, not returns; give the file as market.prices")
	}
	return nil
}

func takeFieldRows(s *sheet, l *layout) (bool, error) {
	if !l.header.fields.exists() {
		return false, nil
	}
	return true, s.takeBestFields(l, s.header.cells.texts(), l.header.fields.cells.texts())
}

// takeBestFields takes each name's best price column. Both lists are by column.
func (s *sheet) takeBestFields(l *layout, names, fields []string) error {
	preference := strings.Fields(priceWords)
	if s.format.ValueColumn != "" {
		row := record{cells: textCells(fields...), line: s.header.line}
		if _, err := s.named("value_column", s.format.ValueColumn, row); err != nil {
			return err
		}
		preference = []string{word(s.format.ValueColumn)}
	}
	rank := func(column int) int { return slices.Index(preference, word(fields[column])) }
	index := map[string]int{}
	owned := map[string][]int{}
	for column := range min(len(names), len(fields)) {
		if !l.isFree(column) || names[column] == "" {
			continue
		}
		name := cleanName(names[column])
		owned[name] = append(owned[name], column)
		if rank(column) < 0 {
			continue
		}
		i, seen := index[name]
		switch {
		case !seen, rank(column) == rank(l.columns[i]): // a tie is kept, to be refused as a duplicate
			index[name] = len(l.names)
			l.addAsset(name, column)
		case rank(column) < rank(l.columns[i]):
			l.columns[i] = column
		}
	}
	var taken []string
	for i, column := range l.columns {
		l.addWitnesses(column, owned[l.names[i]])
		taken = append(taken, fields[column])
	}
	l.adjusted = count(taken, saysAdjusted) == len(taken)
	slices.Sort(taken)
	s.reading.Layout = "several fields to an asset, of which " + listed(slices.Compact(taken))
	return nil
}
