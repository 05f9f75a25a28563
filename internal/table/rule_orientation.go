package table

import "slices"

// turn remembers a table that was read with its rows as columns.
type turn struct {
	lines   []int // the file's line for each column
	columns []int // the file's column, from 1, for each line from the header's on
}

// turnDatesAcross turns a table whose dates run along the top, so that later rules see them run down.
func turnDatesAcross(s *sheet, l *layout) error {
	top := l.header.names
	dates := datesAcross(top, l.want)
	if len(dates) < 2 || l.header.top == len(s.head) || s.head[l.header.top].cells[0].isDateOrPeriod() {
		return nil
	}
	if err := s.setHeader(top, l.header.top-1); err != nil {
		return err
	}
	nameColumn, err := s.nameColumnAcross(dates[0])
	if err != nil {
		return err
	}
	assets, err := s.assetRowsAcross(nameColumn, l.want)
	if err != nil {
		return err
	}
	if err := s.leaveOutUndated(dates, nameColumn); err != nil {
		return err
	}
	if err := s.turn(assets, nameColumn, dates); err != nil {
		return err
	}
	l.header = header{names: s.head[0], top: 1, dated: true}
	return nil
}

// datesAcross returns the columns that dates head, if those are most. Futures are named like
// periods and some shares like years, so such headers need more than their spelling.
func datesAcross(top record, want wishes) []int {
	var columns []int
	var cells cellList
	for column, c := range top.cells {
		if column > 0 && (c.isNumericDate() || c.isDateOrPeriod()) {
			columns = append(columns, column)
			cells = append(cells, c)
		}
	}
	corner := top.cells[0]
	if 2*len(cells) < top.filled() || len(cells) == 0 || corner.isNumber() || corner.isDate() {
		return nil
	}
	if cells[0].isDate() {
		return columns
	}
	if corner.is(dateWords+" "+labelWords) || want.has(cleanName(cells[0].text)) {
		return nil
	}
	if cells[0].isPeriod() || isCalendar(cells, len(cells)) {
		return columns
	}
	return nil
}

// nameColumnAcross returns the column that the key names, or else a column of tickers before the dates, or else the first.
func (s *sheet) nameColumnAcross(firstDate int) (int, error) {
	if s.format.NameColumn != "" {
		return s.named("name_column", s.format.NameColumn, s.header)
	}
	before := record{cells: s.header.cells[:firstDate]}
	return max(0, before.find(longWords)), nil
}

func (s *sheet) assetRowsAcross(nameColumn int, want wishes) ([]record, error) {
	if s.cellsAtMost() > maxWorkbookCells {
		return nil, tooManyCells(s.file, maxWorkbookCells)
	}
	var rows []record
	seen := nameSet{}
	err := s.eachRow(func(r record) error {
		rows = append(rows, r.clone())
		name, err := seen.add(s, r, nameColumn)
		if want.isAll() && isWord(name, "mean average stdev stddev standarddeviation") {
			return s.errorf(Ambiguous, r.line,
				"the row %s looks like a summary; remove it, or list the assets in the problem file", quote(name))
		}
		return err
	})
	return rows, err
}

// leaveOutUndated notes the columns before and after the dates, and refuses any among them.
func (s *sheet) leaveOutUndated(dates []int, nameColumn int) error {
	for column, c := range s.header.cells {
		_, isDate := slices.BinarySearch(dates, column)
		if isDate || c.isEmpty() {
			continue
		}
		if dates[0] < column && column < dates[len(dates)-1] {
			return s.notDate(s.header.line, column, c)
		}
		if column != nameColumn {
			s.leaveOut("column %s", c.quoted())
		}
	}
	return nil
}

// turn replaces the source by one with the assets' names as its header, and a row for each date.
func (s *sheet) turn(assets []record, nameColumn int, dates []int) error {
	top := s.header
	rows := append([]record{top}, assets...)
	across := &turn{}
	for _, r := range rows {
		across.lines = append(across.lines, r.line)
	}
	turned := &grid{width: len(rows)}
	for _, column := range append([]int{nameColumn}, dates...) {
		cells := make(cellList, len(rows))
		for i, r := range rows {
			cells[i] = r.cells[column]
		}
		turned.rows = append(turned.rows, cells)
		across.columns = append(across.columns, column+1)
	}
	turned.rows[0][0] = cell{text: "date"}
	s.above = append(s.above, record{cells: top.cells[:1], line: top.line}) // the corner may give units
	s.setGrid(turned, top.line)
	s.end.line = top.line + len(dates)
	s.across = across
	if s.isSpaced() {
		s.delimiter = '\t'
	}
	s.format.NameColumn = ""
	s.format.DateColumn = ""
	return s.readHead()
}
