package table

import (
	"slices"
	"strings"
)

// otherNameWords head the names in a table that has none of nameWords, such as an option chain.
const otherNameWords = "contractsymbol optionsymbol tradingsymbol localsymbol contractname " +
	"contract asset instrument security"

// NameColumns lists the columns that can name an asset, the preferred first.
func NameColumns() []string { return strings.Fields(nameWords) }

// ReadAssets reads a table with one asset to a row. The names are in the column ticker, symbol or name, in
// that order of preference, or else in one such as contract or instrument. Under a header such as expiry,
// a date also has its ISO form, unless their order of day and month is in doubt.
func ReadAssets(path string, f Format) (*Assets, error) {
	s, err := openSheet(path, f)
	if err != nil {
		return nil, err
	}
	return s.assets()
}

func (s *sheet) assets() (*Assets, error) {
	if err := s.narrow(listShape); err != nil {
		return nil, err
	}
	nameColumn, err := s.findAssetHeader()
	if err != nil {
		return nil, err
	}
	rows, names, err := s.namedRows(nameColumn)
	if err != nil {
		return nil, err
	}
	keys, err := s.assetKeys(rows)
	if err != nil {
		return nil, err
	}
	keys[nameColumn] = ""
	table := &Assets{Rows: make([]Asset, len(rows))}
	for i, r := range rows {
		table.Rows[i] = Asset{names[i], r.line, make(map[string]Cell, len(keys)-1)}
	}
	if err := s.fillAssets(table, rows, keys); err != nil {
		return nil, err
	}
	s.dropAssetTotal(table)
	s.warnOfAssetEncoding(table)
	layout := "a row for each, with names in column " + s.columnName(nameColumn)
	table.Reading = s.describeList("assets", layout, names[:len(table.Rows)])
	table.Warnings = abridge(s.warnings, "about the file")
	return table, nil
}

// findAssetHeader returns the column of names.
func (s *sheet) findAssetHeader() (int, error) {
	first := afterTitles(s.head)
	// A header narrower than its rows looks like a title, so those are searched last.
	for i := range s.head {
		at := (first + i) % len(s.head)
		if column := s.head[at].find(nameWords); column != absent {
			return column, s.setHeader(s.head[at], at)
		}
	}
	r := s.head[first]
	if column := r.find(otherNameWords); column != absent {
		return column, s.setHeader(r, first)
	}
	return 0, s.errorf(Missing, r.line,
		"no column is headed name, ticker or symbol in the row that starts %s; add that header, or set tables.delimiter",
		r.cells[0].quoted())
}

// checkListSize refuses a source that is too large to keep row by row.
func (s *sheet) checkListSize() error {
	if s.size > maxAssetBytes {
		return s.errorf(TooLarge, 0, "the text is larger than the limit of %d MB for a list of assets", maxAssetBytes>>20)
	}
	return nil
}

// namedRows returns the body and the name of each row.
func (s *sheet) namedRows(nameColumn int) (rows []record, names []string, err error) {
	if err := s.checkListSize(); err != nil {
		return nil, nil, err
	}
	seen := nameSet{}
	width := s.header.width()
	err = s.eachRow(func(r record) error {
		if (len(rows)+1)*width > maxAssetCells {
			return tooManyCells(s.file, maxAssetCells)
		}
		if len(rows) > 0 && isNamelessTotal(r, nameColumn) && s.isLast(r) {
			s.leaveOut("line %d, a total", r.line)
			return nil
		}
		name, err := seen.add(s, r, nameColumn)
		r.cells = r.cells[:width]
		rows = append(rows, r.clone())
		names = append(names, name)
		return err
	})
	return rows, names, err
}

// assetKeys returns each column's key, or "" for a spacer or an unnamed index.
func (s *sheet) assetKeys(rows []record) ([]string, error) {
	keys := make([]string, s.header.width())
	seen := map[string]int{}
	for column := range keys {
		key := ColumnKey(s.header.cells[column].text)
		if key == "" {
			filled := slices.IndexFunc(rows, func(r record) bool { return r.cells[column].isFilled() })
			if column > 0 && filled >= 0 {
				return nil, s.unheaded(rows[filled].line, column, rows[filled].cells[column])
			}
			continue
		}
		if other, ok := seen[key]; ok {
			return nil, s.duplicateHeader(other, column, key)
		}
		keys[column] = key
		seen[key] = column
	}
	return keys, nil
}

// assetColumn is how the cells of one column of assets are read.
type assetColumn struct {
	column  int
	numeric bool // most of its values are numbers
	percent bool // its header says that they are percentages
	decimal decimal
}

// fillAssets reads each column that has a key into table, which has an asset for each of rows.
func (s *sheet) fillAssets(table *Assets, rows []record, keys []string) error {
	var numeric []int
	for column, key := range keys {
		if key != "" && isNumeric(key, columnOf(rows, column)) {
			numeric = append(numeric, column)
		}
	}
	d, err := s.detectDecimal(eachOf(rows), numeric)
	if err != nil {
		return err
	}
	for column, key := range keys {
		if key == "" {
			continue
		}
		table.Columns = append(table.Columns, key)
		c := assetColumn{column: column, percent: InPercent(s.header.cells[column].text), decimal: d}
		_, c.numeric = slices.BinarySearch(numeric, column)
		cells, err := s.assetCells(rows, c)
		if err != nil {
			return err
		}
		s.spellExpiriesInISO(key, rows, column, cells)
		for i, value := range cells {
			table.Rows[i].Cells[key] = value
		}
	}
	return nil
}

// isNumeric reports whether at least half of a column's values are numbers.
// Columns of names and expressions are text whatever they look like.
func isNumeric(key string, values cellList) bool {
	if isWord(key, nameWords+" underlying payoff") {
		return false
	}
	numbers := count(values, cell.isNumber)
	return numbers > 0 && 2*numbers >= len(values)
}

func (s *sheet) assetCells(rows []record, c assetColumn) ([]Cell, error) {
	cells := make([]Cell, len(rows))
	var mix percentMix
	for i, r := range rows {
		raw := r.cells[c.column]
		if raw.uncalculated {
			cells[i].Text = Uncalculated
			continue
		}
		if c.numeric && raw.isMissing() {
			continue
		}
		_, readable := c.decimal.parse(raw)
		if !readable && c.numeric && c.decimal.line > 0 && raw.isNumber() {
			return nil, s.notNumber(r, c.column, c.decimal)
		}
		cells[i].Text = cleanName(raw.text)
		v, ok := s.assetNumber(raw, c)
		if !ok {
			continue
		}
		cells[i].Number = v
		cells[i].IsNumber = true
		if c.numeric && !c.percent {
			mix.note(s, r, c.column, v)
		}
	}
	return cells, nil
}

// assetNumber returns the number in a cell. Under a header that says percent, 12% is 12.
func (s *sheet) assetNumber(raw cell, c assetColumn) (float64, bool) {
	v, ok := c.decimal.parse(raw)
	if !ok {
		return 0, false
	}
	markIsUnknown := c.decimal.line == 0 && s.format.Decimal == "" && !s.isPlainPoint(raw)
	if !c.numeric && markIsUnknown {
		other, ok := raw.parse(',')
		if ok && other != v {
			return 0, false // a number that depends on the mark stays text
		}
	}
	if c.percent && raw.hasPercentSign() {
		return raw.scaled(c.decimal.mark, -percentShift)
	}
	return v, true
}

// warnOfAssetEncoding warns at the first text that depends on a guessed code page.
func (s *sheet) warnOfAssetEncoding(table *Assets) {
	if !s.legacy {
		return
	}
	for _, asset := range table.Rows {
		if s.isGuessed(asset.Name) {
			s.warnOfEncoding(asset.Line, asset.Name)
			return
		}
		for _, key := range table.Columns {
			if s.isGuessed(key) {
				s.warnOfEncoding(s.header.line, key)
				return
			}
			if c := asset.Cells[key]; !c.IsNumber && s.isGuessed(c.Text) {
				s.warnOfEncoding(asset.Line, c.Text)
				return
			}
		}
	}
}
