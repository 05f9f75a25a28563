package table

import (
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/internal/warning"
)

// The headers that give a column of a series its role. The numbers decide where these say nothing.
const (
	plainDateWords = "date dates datetime timestamp tradedate datum fecha 日付 日期"
	// dateWords adds those that may also head a counter or be a ticker.
	dateWords   = plainDateWords + " data time day week month quarter year period"
	labelWords  = "index unnamed0 scenario scenarios label id row n no obs sim simulation path trial state " + codeWords
	codeWords   = "permno permco gvkey"
	tickerWords = "ticker tickers symbol symbols"
	// longWords head the names in a long table.
	longWords = nameWords + " tic asset stock security instrument code"
	// closeWords are in order of preference: adjusted first.
	closeWords  = "adjclose adjustedclose closeadj closeadjusted adjusted adjprice adjustedprice close closelast closeprice closingprice pxlast schlusskurs schluss"
	priceWords  = closeWords + " price last lastprice kurs prc prccd prccm"
	returnWords = "ret return returns totalreturn retpct returnpct rendite"
	// barWords head the other columns of a one-asset export.
	barWords = "open high low volume vol dividends stocksplits capitalgains change repaired"
)

// layout gives each column of a series its role. A column that is absent is -1.
type layout struct {
	prices   bool     // or else returns
	rows     []record // a sample of the values
	date     int
	echoes   []int // further columns of dates, which must agree with date
	labels   []int // row numbers, clocks without a calendar, and names of scenarios
	reversed bool  // there are no dates, but a label shows that the newest row is first
	ticker   int   // in a long table, where columns holds only the values
	chance   int   // the probabilities
	names    []string
	columns  []int // of the names
	shifts   []int // for each of columns, the power of ten that makes a fraction of it; nil for none
}

// findRoles runs the rules in turn. Each takes the columns that it knows, and the rest are assets.
func (s *sheet) findRoles(want wishes, prices bool) (*layout, error) {
	h, err := s.setSeriesHeader(want)
	if err != nil {
		return nil, err
	}
	l := &layout{prices: prices, rows: s.head[h.top:], date: -1, ticker: -1, chance: -1}
	// Rows of statistics would spoil the evidence of a short table's first column.
	counts := func(r record) bool { return hasDigit(r.cells[0]) && !hasPercentSign(r.cells[0]) }
	for counts(l.rows[0]) && len(l.rows) > shortestTable && !counts(l.rows[len(l.rows)-1]) {
		l.rows = l.rows[:len(l.rows)-1]
	}
	if !prices && (h.fields.cells != nil || s.header.find(closeWords) >= 0 && isFieldRow(s.header)) && s.format.ValueColumn == "" && s.header.find(returnWords) < 0 {
		return nil, s.errorf(s.header.line, "the headers are those of prices, not returns; give the file as market.prices")
	}
	if err := s.findIndex(l, want); err != nil {
		return nil, err
	}
	if h.fields.cells != nil {
		return l, s.takeFields(l, s.header.cells, h.fields.cells)
	}
	for _, rule := range []func(*layout, wishes) error{s.findProbability, s.takeLong, s.takePrefixed, s.takeOneAsset, s.takeWide} {
		if err := rule(l, want); err != nil || l.columns != nil {
			return l, err
		}
	}
	return l, nil
}

// named returns the column that a key names.
func (s *sheet) named(key, name string, header record) (int, error) {
	column := slices.IndexFunc(header.cells, func(cell string) bool { return cleanName(cell) == name })
	if column < 0 {
		column = slices.IndexFunc(header.cells, func(cell string) bool { return ColumnKey(cell) == ColumnKey(name) })
	}
	if number := atoi(name); column < 0 && isInteger(name) && len(name) < 6 && 0 < number && number <= header.width() {
		column = number - 1
	}
	if column < 0 || column >= header.width() {
		return 0, s.errorf(header.line, "no column is headed %s; set tables.%s to one of %s, or to a column's number", quote(name), key, listed(header.cells))
	}
	return column, nil
}

// columnOf returns the values that rows have in a column, less the missing ones.
func columnOf(rows []record, column int) []string {
	cells := make([]string, 0, len(rows))
	for _, r := range rows {
		if cell := r.cell(column); !isMissing(cell) {
			cells = append(cells, cell)
		}
	}
	return cells
}

func isText(cells []string) bool {
	return len(cells) > 0 && !slices.ContainsFunc(cells, func(cell string) bool { return hasDigit(cell) || cell[0] == '#' })
}

func (l *layout) isFree(column int) bool {
	return column != l.date && column != l.ticker && column != l.chance && !slices.Contains(l.labels, column) && !slices.Contains(l.echoes, column)
}

// numeric lists the columns of numbers that have no role yet.
func (s *sheet) numeric(l *layout) (columns []int) {
	for column := range s.header.width() {
		if l.isFree(column) && slices.ContainsFunc(l.rows, func(r record) bool { return isNumber(r.cell(column)) }) {
			columns = append(columns, column)
		}
	}
	return columns
}

// takeFields takes each name's best price column. Both lists are by column.
func (s *sheet) takeFields(l *layout, names, fields []string) error {
	preference := strings.Fields(priceWords)
	if s.format.ValueColumn != "" {
		if _, err := s.named("value_column", s.format.ValueColumn, record{cells: fields, line: s.header.line}); err != nil {
			return err
		}
		preference = []string{word(s.format.ValueColumn)}
	}
	rank := func(column int) int { return slices.Index(preference, word(fields[column])) }
	index := map[string]int{}
	for column, cell := range names[:min(len(names), len(fields))] {
		if !l.isFree(column) || cell == "" || rank(column) < 0 {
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
	var taken []string
	for _, column := range l.columns {
		taken = append(taken, fields[column])
	}
	slices.Sort(taken)
	s.reading.Layout = "several fields to an asset, of which " + listed(slices.Compact(taken))
	return nil
}

// takeOneAsset takes the close of a file that has one asset's bars, and names it after the file.
func (s *sheet) takeOneAsset(l *layout, want wishes) (err error) {
	price := s.header.find(priceWords)
	switch {
	case s.format.ValueColumn != "":
		price, err = s.named("value_column", s.format.ValueColumn, s.header)
	case !l.prices, price >= 0 && want.exact[cleanName(s.header.cells[price])]:
		return nil
	case price < 0 || !isWord(s.header.cells[price], closeWords) && !isFieldRow(s.header):
		price, err = s.findClose(l, want)
	}
	if err != nil || price < 0 {
		return err
	}
	s.reading.Layout = "one asset, from column " + s.columnName(price)
	return s.takeValues(l, price)
}

// takeValues makes column the only one that is read.
func (s *sheet) takeValues(l *layout, values int) error {
	for column, cell := range s.header.cells {
		if column != values && cell != "" && word(cell) == word(s.header.cells[values]) && s.format.ValueColumn == "" {
			return s.errorf(s.header.line, "duplicate header: columns %d and %d are both %s; head each with its asset's name", values+1, column+1, quote(cell))
		}
	}
	l.names, l.columns = []string{baseName(s.file)}, []int{values}
	return nil
}

// baseName keeps the points inside a ticker: BRK.B.csv.gz holds BRK.B.
func baseName(path string) string {
	file, name := SplitSheet(path)
	if name == "" {
		name = filepath.Base(file)
	}
	for _, extension := range []string{".gz", ".csv", ".tsv", ".txt", ".xlsx", ".xlsm"} {
		if n := len(name) - len(extension); n > 0 && strings.EqualFold(name[n:], extension) {
			name = name[:n]
		}
	}
	return cleanText(name)
}

// takeWide takes each column that is left as an asset.
func (s *sheet) takeWide(l *layout, want wishes) error {
	if s.reading.Layout = "a column for each asset"; s.across != nil {
		s.reading.Layout = "a row for each asset"
	}
	for column, cell := range s.header.cells[:s.header.width()] {
		if !l.isFree(column) {
			continue
		}
		if want.names == nil {
			switch cells := columnOf(l.rows, column); {
			case cell == "" && len(cells) > 0:
				return s.cellError(s.header, column, "%s is in a column with no header; name the column or remove it", quote(cells[0]))
			case isText(cells):
				s.warnf(warning.Guess, s.header.line, "left out column %s, which holds text such as %s", quote(cell), quote(cells[0]))
				continue
			case strings.Contains(word(cell), "volume"), l.prices && isVolume(cells):
				return s.cellError(s.header, column, "this looks like trading volume; keep one column for each asset, list the assets in the problem file, or set tables.value_column")
			case len(cells) >= shortestClock && isCode(cells):
				return s.cellError(s.header, column, "%s never changes, like a code; set tables.value_column, or list the assets in the problem file", quote(cells[0]))
			}
		}
		if name := cleanName(cell); name != "" {
			// Units leave the name where they apply, or where the problem names the asset without them.
			bare, shift := headerUnits(name)
			if shift != 0 && !l.prices && !want.exact[name] && bare != "" && (want.exact[bare] || !slices.ContainsFunc(columnOf(l.rows, column), hasPercentSign)) {
				name = bare
			}
			l.names, l.columns = append(l.names, name), append(l.columns, column)
		}
	}
	// pandas numbers unnamed columns from 0, after an empty cell for the index.
	numbers := !slices.ContainsFunc(s.header.cells, func(cell string) bool { return !allDigits(cell) })
	if corner := s.header.cells[0]; numbers && want.names == nil && corner != "" && (corner != "0" || s.header.cell(1) != "1") {
		return s.errorf(s.header.line, "the first row holds only numbers; add a header row, or list the assets in the problem file if these are their names")
	}
	return nil
}

// isVolume reports whether cells are large counts that jump about one level. Prices as wild as that wander off.
func isVolume(cells []string) bool {
	const leastJump, mostWandering = 0.2, 1.2 // a random walk goes 1.41 times as far in two steps as in one
	if len(cells) < 2*shortestClock || slices.ContainsFunc(cells, func(cell string) bool { return !isInteger(cell) || len(cell) < 4 }) {
		return false
	}
	var jumps int
	var one, two float64
	for v, i := numbersOf(cells), 2; i < len(v); i++ {
		step := math.Abs(math.Log(v[i] / v[i-1]))
		if one, two = one+step, two+math.Abs(math.Log(v[i]/v[i-2])); step > leastJump {
			jumps++
		}
	}
	return 2*jumps > len(cells) && two < mostWandering*one
}

// isCode reports whether cells repeat one long whole number, and not a round one as cash would.
func isCode(cells []string) bool {
	return len(cells[0]) >= 4 && isInteger(cells[0]) && !strings.HasSuffix(cells[0], "00") && len(slices.Compact(slices.Clone(cells))) == 1
}

// keep narrows l to the wanted assets, whose names must then be distinct, and notes the columns that are not read.
func (s *sheet) keep(l *layout, want wishes) error {
	var names, unread []string
	var columns []int
	seen, read := map[string]int{}, map[int]bool{l.date: true, l.ticker: true, l.chance: true}
	for i, name := range l.names {
		if !want.covers(name) && l.ticker < 0 {
			continue
		}
		if other, ok := seen[name]; ok {
			return s.errorf(s.header.line, "duplicate header: columns %d and %d are both %s; rename or remove one", other+1, l.columns[i]+1, quote(name))
		}
		seen[name], read[l.columns[i]] = l.columns[i], true
		names, columns = append(names, name), append(columns, l.columns[i])
	}
	l.names, l.columns = names, columns
	for _, name := range names {
		if l.ticker >= 0 || s.warnOfEncoding(s.header.line, name) {
			break
		}
	}
	for column := range s.header.width() {
		if !read[column] && (s.header.cells[column] != "" || len(columnOf(l.rows, column)) > 0) {
			unread = append(unread, s.columnName(column))
		}
	}
	s.leaveOutAll("column", unread)
	return nil
}
