package table

// This rule recognises a table with one value to a row, beside its date and its asset's name.
// Where the headers do not say which column has the names, it reads on to the first date that repeats.

import (
	"cmp"
	"errors"
	"slices"
)

func takeLong(s *sheet, l *layout) (bool, error) {
	headedNames := findHeadedNames(s, l)
	values, err := findHeadedValues(s, l)
	if err != nil {
		if headedNames == absent {
			return false, nil // the key may name a field, as in A.Close
		}
		return false, err
	}
	if s.format.ValueColumn == "" && values != absent && l.isWanted(values) {
		return false, nil
	}
	l.ticker, err = findLongNames(s, l, headedNames, values)
	if err != nil || !l.isLong() {
		return false, err
	}
	if l.probability != absent && l.isDated() {
		return false, s.cellError(Malformed, s.header.line, l.ticker,
			"dated returns with one asset to a row take no probabilities; give each asset a column")
	}
	if values == absent {
		values, err = findLongValues(s, l)
		if err != nil {
			return false, err
		}
	}
	s.reading.Layout = "long, with names in column " + s.columnName(l.ticker) + " and values in " + s.columnName(values)
	return true, s.takeOnly(l, values)
}

// findHeadedNames returns the column that is headed as names and holds no fractions, or absent.
func findHeadedNames(s *sheet, l *layout) int {
	column := s.header.find(longWords)
	if column == absent || s.across != nil || l.samples[column].some(cell.isDecimal) {
		return absent
	}
	return column
}

// findHeadedValues returns the column that the key names, or else the one headed as prices or returns, or absent.
func findHeadedValues(s *sheet, l *layout) (int, error) {
	switch {
	case s.format.ValueColumn != "":
		return s.named("value_column", s.format.ValueColumn, s.header)
	case l.prices:
		return s.header.find(priceWords + " value"), nil
	}
	return s.header.find(returnWords + " value"), nil
}

// findLongNames returns the column of the assets' names, or absent if the table is not long.
func findLongNames(s *sheet, l *layout, headed, values int) (int, error) {
	if s.format.NameColumn != "" {
		return s.named("name_column", s.format.NameColumn, s.header)
	}
	if !l.isDated() && !l.prices {
		return l.ticker, nil // as findScenarios found it
	}
	// Among returns, "Value" may be a style of investing, with a column like any other asset.
	valuesAreSure := values != absent && (l.prices || !l.headerOf(values).is("value"))
	if headed != absent && valuesAreSure {
		return headed, nil
	}
	if !l.isDated() || s.across != nil {
		return absent, nil
	}
	return s.findDistinguishing(l, nameCandidates(l, headed)), nil
}

// nameCandidates lists the columns that could name the assets: the one so headed, then those of text, then those of codes.
func nameCandidates(l *layout, headed int) []int {
	var texts, codes []int
	for column := range l.samples {
		first := l.rows[0].cell(column)
		if column == l.date || column == l.time || first.isEmpty() || first.isValue() || first.isPeriod() {
			continue
		}
		switch {
		case column == headed:
			texts = append(texts, column)
		case isTimeLabel(first), l.headerOf(column).is(dateWords + " hour minute"):
			// It tells apart the times of one day.
		case !first.isNumber() && !first.isMissing():
			texts = append(texts, column)
		case holdsCodes(l, column):
			codes = append(codes, column)
		}
	}
	if at := slices.Index(texts, headed); at > 0 {
		texts[0], texts[at] = texts[at], texts[0]
	}
	return append(texts, codes...)
}

// holdsCodes reports whether a column has whole numbers that stay with their assets.
func holdsCodes(l *layout, column int) bool {
	first := l.rows[0].cell(column)
	cells := l.samples[column]
	if !first.isInteger() || cells.some(cell.isMeasure) {
		return false
	}
	recurs := count(cells, func(c cell) bool { return c.text == first.text }) > 1
	looksLikeCodes := recurs && isKey(cells) && len(first.text) > len("2024")
	return looksLikeCodes || l.headerOf(column).is("id "+codeWords)
}

// findDistinguishing returns the first of candidates that tells apart the first two rows of one date, or absent.
func (s *sheet) findDistinguishing(l *layout, candidates []int) int {
	if len(candidates) == 0 {
		return absent
	}
	var earlier, later record
	starts := map[string]position{}
	start := s.body
	err := s.eachRow(func(r record) error {
		date := r.cells[l.date].text + r.cell(l.time).text
		if other, repeated := starts[date]; repeated && date != "" {
			in := s.rowsFrom(other)
			in.next()
			earlier, later = in.record, r
			return errSettled
		}
		starts[date] = start
		start = r.after
		return nil
	})
	if !errors.Is(err, errSettled) {
		return absent // any fault is met again when the values are read
	}
	for _, column := range candidates {
		if c := later.cells[column]; c.isFilled() && c.text != earlier.cell(column).text {
			return column
		}
	}
	return absent
}

// isKey reports whether cells repeat as codes do: all of them, in runs or in cycles.
func isKey(cells cellList) bool { return 2*cells.distinct() <= len(cells) }

// findLongValues returns the one column of a long table that can hold its values.
func findLongValues(s *sheet, l *layout) (int, error) {
	columns := slices.DeleteFunc(l.numeric(), func(column int) bool {
		cells := l.samples[column]
		isCount := !cells.some(cell.isMeasure) && (isKey(cells) || !l.prices)
		return isCount || isHeadedVolume(l.headerOf(column)) || isHeadedSize(l.headerOf(column))
	})
	if len(columns) == 0 {
		columns = l.numeric()
	}
	if len(columns) == 1 {
		return columns[0], nil
	}
	if l.prices {
		column, err := s.findCloseOfBar(l.firstAsset())
		if column != absent || err != nil {
			return column, err
		}
	}
	var headers []string
	for _, column := range columns {
		headers = append(headers, l.headerOf(column).text)
	}
	return absent, s.errorf(Ambiguous, s.header.line,
		"the dates repeat for each name in column %s, but the values could be in %s; set tables.value_column",
		s.columnName(l.ticker), cmp.Or(listed(headers), "no column"))
}

// firstAsset returns the layout of a long table as if it held its first asset alone.
func (l *layout) firstAsset() *layout {
	name := l.rows[0].cell(l.ticker).text
	own := *l
	own.want = wishes{}
	own.setSample(slices.DeleteFunc(slices.Clone(l.rows), func(r record) bool { return r.cell(l.ticker).text != name }))
	return &own
}

// longAssets sorts the rows of a long table by their asset.
type longAssets struct {
	sheet  *sheet
	layout *layout
	byCell map[string]*block // nil for an asset that is not wanted
	byName map[string]*block // two spellings may be one name
	blocks []*block
	owners []*block // of each row that is read
	names  []string // wanted or not
	unread []string // quoted

	scenarios scenarioList // if the table has no dates
}

func newLongAssets(s *sheet, l *layout) *longAssets {
	return &longAssets{
		sheet:  s,
		layout: l,
		byCell: map[string]*block{},
		byName: map[string]*block{},
		owners: make([]*block, 0, s.rowsAtMost()),

		scenarios: scenarioList{numbers: map[string]int32{}},
	}
}

// skipUnwantedAssets leaves out the rows of assets that are not wanted, and
// notes whose the others are. So it must be the last of the rules for rows.
func skipUnwantedAssets(in *blockReader) rowTest {
	a := in.long
	if a == nil {
		return nil
	}
	return func(r record) (bool, error) {
		spelling := r.cells[a.layout.ticker].text
		owner, seen := a.byCell[spelling]
		if !seen {
			name, err := a.sheet.name(r, a.layout.ticker, len(a.byCell))
			if err != nil {
				return false, err
			}
			owner = a.blockFor(name, r.line)
			a.byCell[spelling] = owner
		}
		if owner == nil {
			return true, nil
		}
		a.owners = append(a.owners, owner)
		if a.layout.scenario != absent {
			a.scenarios.addRow(r.cells[a.layout.scenario].text)
		}
		return false, nil
	}
}

// blockFor returns the block of a name that has a new spelling, or nil if it is not wanted.
func (a *longAssets) blockFor(name string, line int) *block {
	a.names = append(a.names, name)
	if b := a.byName[name]; b != nil {
		return b
	}
	if !a.layout.want.covers(name) {
		a.unread = append(a.unread, quote(name))
		return nil
	}
	if a.sheet.isGuessed(name) {
		a.sheet.warnOfEncoding(line, name)
	}
	b := &block{file: a.sheet.file, header: line, names: []string{name}, kind: undated, stride: 1}
	a.byName[name] = b
	a.blocks = append(a.blocks, b)
	return b
}

// divide gives each wanted asset its rows of the block that has them all. Scenarios come back together, in one block.
func (a *longAssets) divide(all *block) ([]*block, error) {
	areFields := len(a.names) > 1 && isFieldRow(record{cells: textCells(a.names...)})
	if areFields && a.layout.want.isAll() {
		return nil, a.sheet.cellError(Ambiguous, a.sheet.header.line, a.layout.ticker,
			"%s are fields, not assets; keep one field's rows, or list it in the problem file", listed(a.names))
	}
	for _, r := range all.rows {
		owner := a.owners[r.index]
		owner.rows = append(owner.rows, r)
	}
	for _, b := range a.blocks {
		b.values = all.values
		b.splits = all.splits
		b.adjusted = all.adjusted
	}
	a.sheet.leaveOutAll("asset", a.unread)
	if a.layout.scenario == absent || len(a.blocks) == 0 {
		return a.blocks, nil
	}
	wide, err := a.gather(all)
	return []*block{wide}, err
}
