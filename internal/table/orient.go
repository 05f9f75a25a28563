package table

import (
	"slices"
)

// turn remembers a table that was read with its rows as columns.
type turn struct {
	lines   []int // the file's line for each column
	columns []int // the file's column, from 1, for each line after the header's
}

// orient turns a table whose dates run along the top, so that later stages see them run down.
func (s *sheet) orient(h header, want wishes) (turned bool, err error) {
	top := h.names
	dates := acrossDates(top, want)
	if len(dates) < 2 || h.top == len(s.head) || isDateOrPeriod(s.head[h.top].cells[0]) {
		return false, nil
	}
	if err := s.setHeader(top, h.top-1); err != nil {
		return false, err
	}
	name := max(0, record{cells: top.cells[:dates[0]]}.find(longWords))
	if s.format.NameColumn != "" {
		if name, err = s.named("name_column", s.format.NameColumn, top); err != nil {
			return false, err
		}
	}
	if s.cells() > maxWorkbookCells {
		return false, s.tooManyCells(maxWorkbookCells)
	}
	rows, across, seen := [][]string{top.cells}, &turn{lines: []int{top.line}}, nameSet{}
	err = s.eachRow(func(r record) error {
		rows, across.lines = append(rows, slices.Clone(r.cells[:top.width()])), append(across.lines, r.line)
		asset, err := seen.add(s, r, name)
		if want.names == nil && isWord(asset, "mean average stdev stddev standarddeviation") {
			return s.errorf(r.line, "the row %s looks like a summary; remove it, or list the assets in the problem file", quote(asset))
		}
		return err
	})
	if err != nil {
		return false, err
	}
	for column, cell := range top.cells {
		if _, isDate := slices.BinarySearch(dates, column); !isDate && column > dates[0] && column < dates[len(dates)-1] && cell != "" {
			return false, s.notDate(top.line, column, cell)
		} else if !isDate && column != name && cell != "" {
			s.leaveOut("column %s", quote(cell))
		}
	}
	if s.delimiter == ' ' {
		s.delimiter = '\t'
	}
	var text []byte
	line := make([]string, len(rows))
	for _, column := range append([]int{name}, dates...) {
		for i, cells := range rows {
			line[i] = cells[column]
		}
		if column == name {
			line[0] = "date"
		}
		text, across.columns = appendRow(text, line, s.delimiter), append(across.columns, column+1)
	}
	s.above = append(s.above, record{cells: top.cells[:1], line: top.line})
	s.text, s.start, s.lines, s.across = string(text), position{0, top.line}, top.line+len(dates), across
	s.format.NameColumn, s.format.DateColumn = "", ""
	s.head, err = s.sample(s.delimiter)
	return true, err
}

// acrossDates returns the columns that dates head, if those are most. Futures are named like
// periods and some shares like years, so such headers need more than their spelling.
func acrossDates(top record, want wishes) []int {
	var columns []int
	var cells []string
	for column, cell := range top.cells[1:] {
		if _, numeric := parseNumericDate(cell); numeric || isDateOrPeriod(cell) {
			columns, cells = append(columns, column+1), append(cells, cell)
		}
	}
	switch {
	case 2*len(cells) < top.filled(), len(cells) == 0, isNumber(top.cells[0]), isDate(top.cells[0]):
	case isDate(cells[0]):
		return columns
	case isWord(top.cells[0], dateWords+" "+labelWords), want.exact[cleanName(cells[0])]:
	case isPeriod(cells[0]), isCalendar(cells, len(cells)):
		return columns
	}
	return nil
}
