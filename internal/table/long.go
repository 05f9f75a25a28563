package table

import (
	"cmp"
	"slices"
	"strings"
)

// takeLong recognises a table with one value to a row, beside its date and its asset's name.
func (s *sheet) takeLong(l *layout, want wishes) (err error) {
	words, ticker := returnWords, s.header.find(longWords)
	if l.prices {
		words = priceWords
	}
	if ticker >= 0 && slices.ContainsFunc(columnOf(l.rows, ticker), isDecimal) || s.across != nil {
		ticker = -1
	}
	values := s.header.find(words + " value")
	if s.format.ValueColumn != "" {
		if values, err = s.named("value_column", s.format.ValueColumn, s.header); err != nil && ticker >= 0 {
			return err
		} else if err != nil {
			return nil // it may be a field, as in A.Close
		}
	} else if values >= 0 && want.exact[cleanName(s.header.cells[values])] {
		return nil
	}
	switch {
	case s.format.NameColumn != "":
		if ticker, err = s.named("name_column", s.format.NameColumn, s.header); err != nil {
			return err
		}
	case l.date < 0 && !l.prices:
		ticker = s.findUndatedNames(l, ticker, want)
	case ticker < 0 || values < 0 || !l.prices && isWord(s.header.cells[values], "value"):
		ticker = s.findNames(l, ticker)
	}
	if l.ticker = ticker; ticker < 0 {
		return nil
	}
	if l.chance >= 0 || l.date < 0 && !l.prices {
		return s.cellError(s.header, ticker, "returns with one asset to a row need dates, and take no probabilities; set tables.date_column, or give each asset a column")
	}
	if values < 0 {
		if values, err = s.findValues(l); err != nil {
			return err
		}
	}
	s.reading.Layout = "long, with names in column " + s.columnName(ticker) + " and values in " + s.columnName(values)
	return s.takeValues(l, values)
}

// findNames returns the column that tells apart the first two rows of one date, or -1.
// It may hold text, or a number that stays with its asset.
func (s *sheet) findNames(l *layout, headed int) int {
	var texts, codes []int
	for column := range s.header.width() {
		first := l.rows[0].cell(column)
		if column == l.date || first == "" || isValue(first) || isPeriod(first) || l.date < 0 || s.across != nil ||
			column != headed && (isTimeLabel(first) || isWord(s.header.cells[column], dateWords+" hour minute")) {
			continue
		}
		recurs := count(l.rows, func(r record) bool { return r.cell(column) == first }) > 1
		if !isNumber(first) && !isMissing(first) || column == headed {
			texts = append(texts, column)
		} else if cells := columnOf(l.rows, column); isInteger(first) && !slices.ContainsFunc(cells, isMeasure) && (recurs && isKey(cells) && len(first) > 4 || isWord(s.header.cells[column], "id "+codeWords)) {
			codes = append(codes, column)
		}
	}
	if at := slices.Index(texts, headed); at > 0 {
		texts[0], texts[at] = headed, texts[0]
	}
	candidates, found := append(texts, codes...), -1
	if len(candidates) == 0 {
		return -1
	}
	starts, before := map[string]position{}, s.body
	s.eachRow(func(r record) error { // reading the values reports any error
		start, repeated := starts[r.cells[l.date]]
		if starts[r.cells[l.date]], before = before, r.after; !repeated || r.cells[l.date] == "" {
			return nil
		}
		other := s.scanner(s.delimiter, start)
		other.scan()
		if at := slices.IndexFunc(candidates, func(column int) bool {
			return r.cells[column] != other.record.cell(column) && r.cells[column] != ""
		}); at >= 0 {
			found = candidates[at]
		}
		return errSettled
	})
	return found
}

// findUndatedNames returns a column of text that repeats beside the scenarios' labels and one column of numbers, or -1.
func (s *sheet) findUndatedNames(l *layout, headed int, want wishes) int {
	numeric := slices.DeleteFunc(s.numeric(l), func(column int) bool { return !slices.ContainsFunc(columnOf(l.rows, column), isMeasure) })
	if len(numeric) != 1 || s.header.width() < 3 || want.exact[cleanName(s.header.cells[numeric[0]])] {
		return -1
	}
	for column := range s.header.width() {
		if cells := columnOf(l.rows, column); len(cells) > 0 && !isNumber(cells[0]) && (isKey(cells) || column == headed && s.header.find(returnWords) >= 0) {
			return column
		}
	}
	return -1
}

// isKey reports whether cells repeat as codes do: all of them, in runs or in cycles.
func isKey(cells []string) bool {
	return 2*len(slices.Compact(slices.Sorted(slices.Values(cells)))) <= len(cells)
}

// findValues returns the one column of a long table that can hold its values.
func (s *sheet) findValues(l *layout) (int, error) {
	var headers []string
	columns := slices.DeleteFunc(s.numeric(l), func(column int) bool {
		cells := columnOf(l.rows, column)
		return strings.Contains(word(s.header.cells[column]), "volume") || !slices.ContainsFunc(cells, isMeasure) && (isKey(cells) || !l.prices)
	})
	if len(columns) == 0 {
		columns = s.numeric(l)
	}
	if len(columns) == 1 {
		return columns[0], nil
	}
	if l.prices {
		own := *l
		own.rows = slices.DeleteFunc(slices.Clone(l.rows), func(r record) bool { return r.cell(l.ticker) != l.rows[0].cell(l.ticker) })
		if column, err := s.findClose(&own, wishes{}); column >= 0 || err != nil {
			return column, err
		}
	}
	for _, column := range columns {
		headers = append(headers, s.header.cells[column])
	}
	return 0, s.errorf(s.header.line, "the dates repeat for each name in column %s, but the values could be in %s; set tables.value_column", s.columnName(l.ticker), cmp.Or(listed(headers), "no column"))
}

// readLong returns a block for each wanted name of a long table, and lists all its names.
func (s *sheet) readLong(l *layout, want wishes, check cellCheck) (blocks []*block, have []string, dates []moment, err error) {
	owners := make([]*block, 0, s.rowsAtMost())
	byCell, byName := map[string]*block{}, map[string]*block{} // nil if not wanted
	var unread []string
	all, dates, err := s.readBlock(l, func(r record) (bool, error) {
		cell := r.cells[l.ticker]
		b, seen := byCell[cell]
		if !seen {
			name, err := s.name(r, l.ticker, len(byCell))
			if err != nil {
				return false, err
			}
			if b = byName[name]; b == nil && want.covers(name) {
				b = &block{file: s.file, header: r.line, names: []string{name}, kind: undated, stride: 1}
				blocks = append(blocks, b)
				s.warnOfEncoding(r.line, name)
			} else if b == nil {
				unread = append(unread, quote(name))
			}
			byCell[cell], byName[name], have = b, b, append(have, name)
		}
		if b != nil {
			owners = append(owners, b)
		}
		return b != nil, nil
	}, check)
	if err != nil {
		return nil, nil, nil, err
	}
	if len(have) > 1 && want.names == nil && isFieldRow(record{cells: have}) {
		return nil, nil, nil, s.cellError(s.header, l.ticker, "%s are fields, not assets; keep one field's rows, or list it in the problem file", listed(have))
	}
	for _, r := range all.rows {
		b := owners[r.index]
		b.rows, b.values = append(b.rows, r), all.values
	}
	s.leaveOutAll("asset", unread)
	return blocks, have, dates, nil
}
