package table

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"
	"unsafe"

	"github.com/cvarbo/cvarbo/internal/warning"
)

// sheet is a source being read as one table, with what has been understood of it so far.
type sheet struct {
	file       string
	format     Format
	source     source
	frame      *frame   // the source, if that is a frame
	start, end position // of the table, titles included
	size       int      // of the source's text, in bytes
	delimiter  byte     // a comma for a workbook
	legacy     bool     // text that is not UTF-8 was read as Windows-1252
	head       []record // the first records, never empty
	across     *turn    // set if the table was turned

	hasFormulas bool // some cells stand in for formulas that have no value

	// Set by setHeader.
	header record
	body   position
	above  []record // the lines above the values that are not read

	warnings warning.List
	reading  Reading
}

func openSheet(path string, f Format) (*sheet, error) { return openFile(path, nil, f) }

// openFile is openSheet with the names for the columns of a .npy array. It reads
// an array or a Parquet file in place if it can, so that the numbers are held once.
func openFile(path string, columns []string, f Format) (*sheet, error) {
	name, _ := SplitSheet(path)
	file, err := open(f.Files, name)
	if err != nil {
		return nil, readError(name, err)
	}
	defer file.Close()
	if whole := inPlace(file); whole != nil && holdsFrame(whole) {
		return newFrameSheet(path, whole, columns, f)
	}
	raw, err := readOpened(name, file)
	if err != nil {
		return nil, err
	}
	return newSheetWithColumns(path, raw, columns, f)
}

// newSheet takes ownership of raw.
func newSheet(path string, raw []byte, f Format) (*sheet, error) {
	return newSheetWithColumns(path, raw, nil, f)
}

func newSheetWithColumns(path string, raw []byte, columns []string, f Format) (*sheet, error) {
	if whole := inMemory(raw); holdsFrame(whole) {
		return newFrameSheet(path, whole, columns, f)
	}
	s, err := blankSheet(path, f)
	if err != nil {
		return nil, err
	}
	open := s.openText
	if bytes.HasPrefix(raw, []byte(zipMark)) {
		open = s.openWorkbook
	}
	if err := open(raw); err != nil {
		return nil, err
	}
	return s, s.readHead()
}

// blankSheet returns a sheet that has no source yet.
func blankSheet(path string, f Format) (*sheet, error) {
	if key, err := f.Validate(); err != nil {
		return nil, newError(BadKey, path, 0, "tables.%s: %v", key, err)
	}
	s := &sheet{file: path, format: f, start: position{0, 1}}
	s.reading.File, _ = SplitSheet(path)
	return s, nil
}

func newFrameSheet(path string, file *io.SectionReader, columns []string, f Format) (*sheet, error) {
	s, err := blankSheet(path, f)
	if err != nil {
		return nil, err
	}
	var read *frame
	if isParquet(file) {
		read, err = s.readParquet(file)
	} else {
		read, err = readNpy(path, file, columns)
	}
	if err != nil {
		return nil, err
	}
	s.setFrame(read)
	return s, s.readHead()
}

// setGrid makes g the source, with its first row on the given line.
func (s *sheet) setGrid(g *grid, line int) {
	s.source = g
	s.frame = nil
	s.start = position{0, line}
	s.end = position{len(g.rows), line + len(g.rows)}
}

func (s *sheet) openText(raw []byte) error {
	data, err := decode(s.file, raw, s.format.codePage())
	if err != nil {
		return err
	}
	// Nothing writes to data again, and a copy would double the peak memory.
	text := unsafe.String(unsafe.SliceData(data), len(data))
	text = strings.TrimSuffix(text, "\x1a") // how DOS ends a file
	breaks := countBreaks(text)
	if breaks >= maxLines {
		return s.errorf(TooLarge, 0, "the file has more than the limit of %d lines", maxLines)
	}
	source := &textSource{file: s.file, text: text, legacy: !utf8.Valid(data), feeds: strings.Count(text, "\n") == breaks}
	s.end = position{len(text), breaks + 1}
	source.delimiter, s.start.offset = chooseDelimiter(*source, s.format.delimiter())
	// Twice, since a quoted number may hold the delimiter as a thousands mark.
	if source.delimiter != ' ' && strings.Count(text, string(source.delimiter)) > 2*maxCells {
		return tooManyCells(s.file, maxCells)
	}
	s.source = source
	s.size = len(text)
	s.delimiter = source.delimiter
	s.legacy = source.legacy
	return nil
}

// readHead samples the table between s.start and s.end.
func (s *sheet) readHead() error {
	head, err := sample(s.source, s.start, s.end)
	if err != nil {
		return err
	}
	if len(head) == 0 {
		return s.errorf(Malformed, 0, "the file is empty")
	}
	if lacksCorner(head, s.source.startsWithQuote(s.start), s.delimiter) {
		head[0] = head[0].withCorner()
	}
	s.head = head
	return nil
}

// rowsFrom walks the table from a position on.
func (s *sheet) rowsFrom(at position) *cursor {
	return &cursor{source: s.source, at: at, end: s.end.offset}
}

// isLast reports whether no row of the table follows r.
func (s *sheet) isLast(r record) bool { return !s.rowsFrom(r.after).next() }

// isSpaced reports whether spaces separate the cells, so that they also split names and notes.
func (s *sheet) isSpaced() bool { return s.delimiter == ' ' }

// lead returns the text that a record starts with.
func (s *sheet) lead(r record) string {
	if s.isSpaced() {
		return strings.Join(r.cells.texts(), " ")
	}
	return r.firstText()
}

// setHeader names the columns, and starts the body after head[last], or at the top if last is -1.
// used lists any other lines above that are read.
func (s *sheet) setHeader(header record, last int, used ...int) error {
	if err := s.refuseFormulasInHeader(header); err != nil {
		return err
	}
	s.header = header
	s.body = s.start
	if last >= 0 {
		s.body = s.head[last].after
	}
	var skipped []record
	for _, r := range s.head[:last+1] {
		isRead := r.line == header.line || slices.Contains(used, r.line)
		namesIndex := r.line > header.line && r.filled() == 1 // as pandas writes below its header
		if !isRead && !namesIndex {
			skipped = append(skipped, r)
		}
	}
	s.above = append(s.above, skipped...)
	if len(skipped) > 0 {
		s.leaveOut("%s above the values, from line %d: %s",
			plural(len(skipped), "line"), skipped[0].line, quote(s.lead(skipped[0])))
	}
	if s.frame == nil && s.cellsAtMost() > maxCells {
		return tooManyCells(s.file, maxCells)
	}
	return nil
}

func (s *sheet) cellsAtMost() int { return s.rowsAtMost() * s.header.width() }

func (s *sheet) rowsAtMost() int { return max(0, s.end.line-s.body.line+1) }

// eachRow visits the body's records, which must line up with the header: a
// cell too many or too few would put numbers under the wrong names.
func (s *sheet) eachRow(visit func(record) error) error {
	width := s.header.width()
	first := 0 // the number of cells in the first row
	in := s.rowsFrom(s.body)
	for in.next() {
		if first == 0 {
			first = len(in.record.cells)
		}
		if !s.linesUp(&in.record, width, first) {
			return s.misaligned(in.record, first)
		}
		if err := visit(in.record); err != nil {
			return err
		}
	}
	if in.err == nil && first == 0 {
		return s.noRows(s.header)
	}
	return in.err
}

// linesUp reports whether r has a cell for each of width columns and none beyond them. Empty
// cells at its end are let pass if the first row has as many, or if the header has room for both.
func (s *sheet) linesUp(r *record, width, first int) bool {
	n := len(r.cells)
	if n < width || r.width() > width {
		return false
	}
	return n == first || max(n, first) <= len(s.header.cells)
}

func (s *sheet) noRows(header record) error {
	return s.errorf(Malformed, header.line, "there are no rows below the header")
}

func (s *sheet) misaligned(r record, first int) error {
	n := len(r.cells)
	width := s.header.width()
	switch {
	case n < width:
		return s.errorf(Malformed, r.line,
			"the row that starts %s has %d of the header's %d cells; "+
				"add the missing ones, even if empty, or remove the row",
			r.cells[0].quoted(), n, width)
	case r.width() > width && s.reading.Sheet != "":
		return s.errorf(Malformed, r.line, "%s is in a column that has no header; give the column one, or remove the cell",
			r.cells[r.width()-1].quoted())
	case r.width() > width:
		return s.errorf(Malformed, r.line, "the row has %d cells and the header names %d, so %s has no column; "+
			"put quotes around any cell that holds %q, or set tables.delimiter",
			r.width(), width, r.cells[r.width()-1].quoted(), string(s.delimiter))
	}
	return s.errorf(Malformed, r.line,
		"the row has %d cells and the first row has %d; put quotes around any cell that holds %q",
		n, first, string(s.delimiter))
}

// named returns the column of a header that a key names, by its text or its number.
func (s *sheet) named(key, name string, header record) (int, error) {
	const longestNumber = 5 // digits of maxColumns
	column := slices.IndexFunc(header.cells, func(c cell) bool { return cleanName(c.text) == name })
	if column < 0 {
		column = slices.IndexFunc(header.cells, func(c cell) bool { return ColumnKey(c.text) == ColumnKey(name) })
	}
	if column < 0 && isInteger(name) && len(name) <= longestNumber {
		column = atoi(name) - 1
	}
	if column < 0 || column >= header.width() {
		return 0, s.errorf(BadKey, header.line,
			"no column is headed %s; set tables.%s to one of %s, or to a column's number",
			quote(name), key, listed(header.cells.texts()))
	}
	return column, nil
}

// errorf places a message at a line.
func (s *sheet) errorf(kind ErrorKind, line int, format string, args ...any) error {
	if s.frame != nil && line > 0 {
		return newError(kind, s.file, 0, s.where(line)+": "+format, args...)
	}
	if s.across != nil && line > s.header.line {
		return newError(kind, s.file, s.header.line, s.where(line)+": "+format, args...)
	}
	return newError(kind, s.file, line, format, args...)
}

// cellError places a message at a column of a line.
func (s *sheet) cellError(kind ErrorKind, line, column int, format string, args ...any) error {
	message := fmt.Sprintf(format, args...)
	if s.across != nil {
		return newError(kind, s.file, s.across.lines[column], "%s: %s", s.where(line), message)
	}
	return s.errorf(kind, line, "column %s: %s", s.columnName(column), message)
}

// where names a row's place in the file.
func (s *sheet) where(line int) string {
	if s.across != nil {
		return fmt.Sprint("column ", s.across.columns[line-s.header.line])
	}
	if s.frame != nil {
		return fmt.Sprint("row ", line)
	}
	return fmt.Sprint("line ", line)
}

func (s *sheet) columnName(column int) string {
	if name := s.header.cell(column); name.isFilled() {
		return name.quoted()
	}
	return fmt.Sprint(column + 1)
}

func tooManyCells(file string, limit int) error {
	return newError(TooLarge, file, 0, "the table has more than the limit of %d cells", limit)
}

// warnf places a warning at a line, as errorf does an error.
func (s *sheet) warnf(kind warning.Kind, line int, format string, args ...any) {
	s.warnOfAsset("", kind, line, format, args...)
}

// warnOfAsset is warnf for a warning about one asset's column.
func (s *sheet) warnOfAsset(asset string, kind warning.Kind, line int, format string, args ...any) {
	text := s.errorf(BadValue, line, format, args...).Error()
	s.warnings = append(s.warnings, warning.Warning{Kind: kind, Text: text, Topic: format, Asset: asset})
}

// isGuessed reports whether the code page was guessed and the guess bears on text.
func (s *sheet) isGuessed(text string) bool {
	return s.legacy && utf8.RuneCountInString(text) < len(text)
}

func (s *sheet) warnOfEncoding(line int, text string) {
	s.warnf(warning.Guess, line,
		"the file is not UTF-8, so %s was read as Windows-1252; if it looks wrong, set tables.encoding", quote(text))
}
