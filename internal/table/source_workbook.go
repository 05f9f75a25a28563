//go:build !slim

package table

// This file chooses a workbook's sheet, and reads it into a grid of typed cells.

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/cvarbo/cvarbo/internal/table/xlsx"
)

const (
	// maxWorkbookBytes bounds what a workbook unpacks to, which is some 40 bytes a cell.
	maxWorkbookBytes = 128 << 20
	// maxWorkbookExtras bounds its strings and styles, which take many times their size in memory.
	maxWorkbookExtras = 16 << 20
	// serialOf1970From1904 is for the workbooks that count their days from 1904.
	serialOf1970From1904 = 24107
)

// workbookFile is an open workbook.
type workbookFile struct {
	path string
	book *xlsx.Book
}

// openWorkbook reads the sheet that is named, or else the only one that holds a table.
func (s *sheet) openWorkbook(raw []byte) error {
	book, err := xlsx.Open(raw, xlsx.Limits{Whole: maxWorkbookBytes, Extras: maxWorkbookExtras})
	if err != nil {
		return workbookError(s.file, err)
	}
	w := workbookFile{path: s.file, book: book}
	_, name := SplitSheet(s.file)
	chosen, err := w.chooseSheet(cmp.Or(name, s.format.Sheet))
	if err != nil {
		return err
	}
	s.reading.Sheet = chosen.Name
	if others := slices.DeleteFunc(w.names(), func(other string) bool { return other == chosen.Name }); len(others) > 0 {
		s.leaveOut("other sheets: %s", listed(others))
	}
	cells, err := w.read(chosen)
	if err != nil {
		return workbookError(s.file, err)
	}
	if err := s.placeFormulas(cells); err != nil {
		return err
	}
	if err := cells.fillMerged(s.file); err != nil {
		return workbookError(s.file, err)
	}
	s.setGrid(cells.grid(), 1)
	s.size = cells.size
	s.delimiter = ','
	return nil
}

func workbookError(path string, err error) error {
	switch {
	case errors.Is(err, xlsx.ErrNotWorkbook):
		return newError(Unreadable, path, 0,
			"this is a zip archive, or a workbook that is not .xlsx; unpack it, or save the sheet as CSV or .xlsx")
	case errors.Is(err, xlsx.ErrTooLarge):
		return newError(TooLarge, path, 0,
			"the workbook unpacks to more than the limit of %d MB, or %d MB outside its sheets; save the sheet as CSV",
			maxWorkbookBytes>>20, maxWorkbookExtras>>20)
	case errors.Is(err, xlsx.ErrDamaged):
		return newError(Unreadable, path, 0, "the workbook is damaged or cut short; save it again, or save the sheet as CSV")
	}
	return err
}

func (w workbookFile) names() []string {
	var names []string
	for _, sheet := range w.book.Sheets {
		names = append(names, sheet.Name)
	}
	return names
}

func (w workbookFile) chooseSheet(name string) (none xlsx.Sheet, err error) {
	all := w.book.Sheets
	if len(all) == 0 || len(all) > maxTables {
		return none, newError(TooLarge, w.path, 0,
			"the workbook has %d sheets, and needs 1 to %d; save the sheet as CSV", len(all), maxTables)
	}
	for _, sheet := range all {
		if strings.EqualFold(sheet.Name, name) {
			return sheet, nil
		}
	}
	if name != "" {
		return none, newError(BadKey, w.path, 0,
			"the workbook has no sheet %s; set tables.sheet to one of %s, or end the path with # and the sheet's name",
			quote(name), listed(w.names()))
	}
	if len(all) == 1 {
		return all[0], nil
	}
	choices := slices.DeleteFunc(slices.Clone(all), func(sheet xlsx.Sheet) bool { return !w.mayHoldTable(sheet) })
	if len(choices) != 1 {
		return none, newError(Ambiguous, w.path, 0,
			"the workbook has the sheets %s; choose one with tables.sheet, or end the path with # and its name",
			listed(w.names()))
	}
	return choices[0], nil
}

// mayHoldTable reports whether a sheet is visible and has numbers in two of its first rows. One that cannot be read may.
func (w workbookFile) mayHoldTable(sheet xlsx.Sheet) bool {
	if sheet.Hidden {
		return false
	}
	rows := map[int]bool{}
	_, err := w.book.Read(sheet, func(c xlsx.Cell) error {
		if c.Row >= headRecords {
			return errSettled
		}
		if w.isNumber(c) {
			rows[c.Row] = true
		}
		return nil
	})
	return len(rows) >= 2 || errors.Is(err, xlsx.ErrDamaged)
}

// isNumber reports whether a cell holds a number, which for a formula without its value may be the 0 that was saved.
func (w workbookFile) isNumber(c xlsx.Cell) bool {
	if c.Kind == xlsx.Uncalculated {
		return c.IsZero
	}
	return w.cell(c).isNumber()
}

// sheetCells are a sheet's cells in their places. A row ends at its last cell that is not empty.
type sheetCells struct {
	rows         []cellList
	merged       []xlsx.Range
	width        int
	size         int         // the bytes of their text
	uncalculated []xlsx.Cell // formulas, which are not in rows until placeFormulas puts them there
	calculated   map[int]int // how many formulas of each column have their values
}

func (w workbookFile) read(sheet xlsx.Sheet) (*sheetCells, error) {
	cells := &sheetCells{calculated: map[int]int{}}
	merged, err := w.book.Read(sheet, func(c xlsx.Cell) error {
		if c.Kind != xlsx.Uncalculated {
			if c.IsFormula {
				cells.calculated[c.Column]++
			}
			return cells.put(w.path, c.Place, w.cell(c))
		}
		if len(cells.uncalculated) == maxWorkbookCells {
			return tooManyCells(w.path, maxWorkbookCells)
		}
		cells.uncalculated = append(cells.uncalculated, c)
		return nil
	})
	cells.merged = merged
	return cells, err
}

func (s *sheetCells) record(row int) record {
	if row >= len(s.rows) {
		return record{}
	}
	return record{cells: s.rows[row]}
}

func (s *sheetCells) at(p xlsx.Place) cell { return s.record(p.Row).cell(p.Column) }

// put refuses a second value for one place, since the first would be lost.
func (s *sheetCells) put(path string, p xlsx.Place, c cell) error {
	if c.isEmpty() {
		return nil
	}
	s.width = max(s.width, p.Column+1)
	s.size += len(c.text)
	switch {
	case s.at(p).isFilled():
		return xlsx.ErrDamaged
	case max(len(s.rows), p.Row+1)*s.width > maxWorkbookCells:
		return tooManyCells(path, maxWorkbookCells)
	case s.size > maxWorkbookBytes:
		return tooLarge(path, maxWorkbookBytes)
	}
	for len(s.rows) <= p.Row {
		s.rows = append(s.rows, nil)
	}
	row := s.rows[p.Row]
	if row == nil {
		row = make(cellList, 0, s.width)
	}
	for len(row) <= p.Column {
		row = append(row, cell{})
	}
	row[p.Column] = c
	s.rows[p.Row] = row
	return nil
}

// grid leaves out the empty columns on the left, and empties the rows that are comments.
func (s *sheetCells) grid() *grid {
	margin := s.width
	for _, row := range s.rows {
		if first := slices.IndexFunc(row, cell.isFilled); first >= 0 {
			margin = min(margin, first)
		}
	}
	for i, row := range s.rows {
		s.rows[i] = row[min(margin, len(row)):]
		if len(s.rows[i]) > 0 && isComment(s.rows[i][0].text) {
			s.rows[i] = nil
		}
	}
	return &grid{rows: s.rows, width: s.width - margin}
}

// cell gives a cell its kind, and all its digits however few are shown.
func (w workbookFile) cell(c xlsx.Cell) cell {
	if c.Kind == xlsx.Text {
		return storedText(c.Text)
	}
	v, finite := parseNumber(c.Text, '.')
	switch {
	case !finite:
		return storedText(c.Text)
	case c.Kind == xlsx.Percent:
		if hundredfold, ok := parseDressed(c.Text, '.', -percentShift); ok {
			return cell{text: fmt.Sprint(hundredfold, "%"), number: v, kind: percentCell}
		}
	case c.Kind == xlsx.PercentSign:
		if fraction, ok := parseDressed(c.Text, '.', percentShift); ok {
			return cell{text: c.Text + "%", number: fraction, kind: percentCell}
		}
	case c.Kind == xlsx.Clock && 0 <= v && v < 1:
		return storedClock(wholeSeconds(v) * second)
	case c.Kind == xlsx.Date, c.Kind == xlsx.Clock && v >= leastSerial:
		return w.date(v)
	}
	return cell{text: trim(c.Text), number: v, kind: numberCell}
}

// storedText returns the cell for a string, as one line of UTF-8.
func storedText(text string) cell {
	text = fromWindows1252(text)
	if strings.ContainsAny(text, "\r\n") {
		text = strings.ReplaceAll(text, "\r\n", " ")
		text = strings.ReplaceAll(text, "\r", " ")
		text = strings.ReplaceAll(text, "\n", " ")
	}
	return cell{text: trim(text)}
}

func wholeSeconds(days float64) int64 { return int64(math.Round(days * float64(day/second))) }

// date returns the cell for a serial number, to the nearest second.
func (w workbookFile) date(serial float64) cell {
	epoch := float64(serialOf1970)
	if w.book.From1904 {
		epoch = serialOf1970From1904
	}
	return storedDate(time.Unix(wholeSeconds(serial-epoch), 0).UTC())
}
