package table

import (
	"math"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/internal/warning"
)

// totalTolerance is the relative error that rounding leaves in a printed total.
const totalTolerance = 0.005

// NameColumns lists the columns that can name an asset, the preferred first.
func NameColumns() []string { return strings.Fields(nameWords) }

// ReadAssets reads a table with one asset to a row. The names are in the column
// ticker, symbol or name, in that order of preference.
func ReadAssets(path string, f Format) (*Assets, error) {
	s, err := openSheet(path, f)
	if err != nil {
		return nil, err
	}
	return s.assets()
}

func (s *sheet) assets() (*Assets, error) {
	if err := s.frame(false); err != nil {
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
	var numeric []int
	for column, key := range keys {
		if key != "" && column != nameColumn && isNumeric(key, rows, column) {
			numeric = append(numeric, column)
		}
	}
	d, err := s.detectDecimal(eachOf(rows), numeric)
	if err != nil {
		return nil, err
	}

	table := &Assets{Rows: make([]Asset, len(rows))}
	for i, r := range rows {
		table.Rows[i] = Asset{names[i], r.line, make(map[string]Cell, len(keys)-1)}
	}
	for column, key := range keys {
		if key == "" || column == nameColumn {
			continue
		}
		table.Columns = append(table.Columns, key)
		_, numbers := slices.BinarySearch(numeric, column)
		percent := InPercent(s.header.cells[column])
		var mix percentMix
		for i, r := range rows {
			cell, err := s.assetCell(r, column, d, numbers, percent)
			if err != nil {
				return nil, err
			}
			if cell.IsNumber && numbers && !percent {
				mix.note(s, r, column, cell.Number)
			}
			table.Rows[i].Cells[key] = cell
		}
	}
	s.dropTotal(table)
	s.warnOfAssetEncoding(table)
	table.Reading = s.describeList("assets", "a row for each, with names in column "+s.columnName(nameColumn), names[:len(table.Rows)])
	table.Warnings = abridge(s.warnings, "about the file")
	return table, nil
}

// findAssetHeader returns the column of names.
func (s *sheet) findAssetHeader() (int, error) {
	first := s.afterTitles()
	// A header narrower than its rows looks like a title, so those are searched last.
	for i := range s.head {
		at := (first + i) % len(s.head)
		if column := s.head[at].find(nameWords); column >= 0 {
			return column, s.setHeader(s.head[at], at)
		}
	}
	r := s.head[first]
	return 0, s.errorf(r.line, "no column is headed name, ticker or symbol in the row that starts %s; add that header, or set tables.delimiter", quote(r.cells[0]))
}

// namedRows returns the body and the name of each row.
func (s *sheet) namedRows(nameColumn int) (rows []record, names []string, err error) {
	if len(s.text) > maxAssetBytes {
		return nil, nil, s.errorf(0, "the text is larger than the limit of %d MB for a list of assets", maxAssetBytes>>20)
	}
	seen, width := nameSet{}, s.header.width()
	err = s.eachRow(func(r record) error {
		if (len(rows)+1)*width > maxAssetCells {
			return s.tooManyCells(maxAssetCells)
		}
		// A total may have its label in another column, or none.
		if r.cells[nameColumn] == "" && slices.ContainsFunc(r.cells, namesTotal) && !s.scanner(s.delimiter, r.after).scan() && len(rows) > 0 {
			s.leaveOut("line %d, a total", r.line)
			return nil
		}
		name, err := seen.add(s, r, nameColumn)
		r.cells = slices.Clone(r.cells[:width])
		rows, names = append(rows, r), append(names, name)
		return err
	})
	return rows, names, err
}

// assetKeys returns each column's key, or "" for a spacer or an unnamed index.
func (s *sheet) assetKeys(rows []record) ([]string, error) {
	keys, seen := make([]string, s.header.width()), map[string]int{}
	for column := range keys {
		key := ColumnKey(s.header.cells[column])
		if key == "" {
			for _, r := range rows {
				if cell := r.cells[column]; column > 0 && cell != "" {
					return nil, s.cellError(r, column, "%s is in a column with no header; name the column or remove it", quote(cell))
				}
			}
			continue
		}
		if other, ok := seen[key]; ok {
			return nil, s.errorf(s.header.line, "duplicate header: columns %d and %d are both %s; rename or remove one", other+1, column+1, quote(key))
		}
		keys[column], seen[key] = key, column
	}
	return keys, nil
}

// isNumeric reports whether at least half of a column's values are numbers.
// Columns of names and expressions are text whatever they look like.
func isNumeric(key string, rows []record, column int) bool {
	if isWord(key, nameWords+" underlying payoff") {
		return false
	}
	numbers, others := 0, 0
	for _, r := range rows {
		if cell := r.cells[column]; isNumber(cell) {
			numbers++
		} else if !isMissing(cell) {
			others++
		}
	}
	return numbers > 0 && numbers >= others
}

func (s *sheet) assetCell(r record, column int, d decimal, numeric, percent bool) (Cell, error) {
	raw := r.cells[column]
	if numeric && isMissing(raw) {
		return Cell{}, nil
	}
	cell := Cell{Text: cleanName(raw)}
	v, ok := s.parse(raw, d)
	switch {
	case !ok && numeric && d.line > 0 && isNumber(raw):
		return cell, s.notNumber(r, column, d)
	case !ok:
		return cell, nil
	case !numeric && d.line == 0 && s.format.Decimal == "" && !s.isPlainPoint(raw):
		// Nothing showed the mark, so a number that depends on it stays text.
		if other, ok := parseNumber(raw, ','); ok && other != v {
			return cell, nil
		}
	}
	if percent && hasPercentSign(raw) {
		if v, ok = parseDressed(raw, d.mark, 2); !ok {
			return cell, nil
		}
	}
	cell.Number, cell.IsNumber = v, true
	return cell, nil
}

// dropTotal removes a last row of totals. Total is also a company, so the row
// must add up.
func (s *sheet) dropTotal(table *Assets) {
	above, last := table.Rows[:len(table.Rows)-1], table.Rows[len(table.Rows)-1]
	if !isWord(last.Name, totalWords) {
		return
	}
	sums, others := 0, 0
	for _, key := range table.Columns {
		sum := 0.0
		for _, asset := range above {
			sum += asset.Cells[key].Number
		}
		if cell := last.Cells[key]; cell.IsNumber && sum != 0 && isTotal(cell.Number, sum) {
			sums++
		} else if cell.Text != "" {
			others++
		}
	}
	if sums > others {
		table.Rows = above
		s.leaveOut("line %d, the sum of the rows above", last.Line)
		s.warnf(warning.Guess, last.Line, "left out the row %s, which sums the rows above", quote(last.Name))
	} else {
		s.warnf(warning.Guess, last.Line, "read the row %s as an asset; remove it if it holds totals", quote(last.Name))
	}
}

// namesTotal reports whether a label is like "Total" or "Account Total".
func namesTotal(label string) bool {
	words := strings.Fields(label)
	return len(words) > 0 && len(words) <= 2 && (isWord(words[0], totalWords) || isWord(words[len(words)-1], totalWords))
}

func isTotal(v, sum float64) bool {
	return math.Abs(v-sum) <= totalTolerance*math.Abs(v)
}

// warnOfAssetEncoding warns at the first text that depends on a guessed code page.
func (s *sheet) warnOfAssetEncoding(table *Assets) {
	for _, asset := range table.Rows {
		if s.warnOfEncoding(asset.Line, asset.Name) {
			return
		}
		for _, key := range table.Columns {
			if cell := asset.Cells[key]; s.warnOfEncoding(s.header.line, key) || !cell.IsNumber && s.warnOfEncoding(asset.Line, cell.Text) {
				return
			}
		}
	}
}
