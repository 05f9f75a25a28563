package table

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
	"unsafe"

	"github.com/cvarbo/cvarbo/internal/warning"
)

const (
	// headRecords is how much of a file decides its delimiter and layout: more
	// than any export's preamble.
	headRecords = 60
	// headBytes cuts that sample short in a very wide or nearly blank file,
	// while leaving room for a header and a row of the greatest length.
	headBytes = 2 * maxRowBytes
)

// sheet is a file opened as a table of any kind.
type sheet struct {
	file      string
	format    Format
	text      string
	start     position
	delimiter byte
	legacy    bool // cells that are not UTF-8 are read as Windows-1252
	feeds     bool // every line ends with a line feed
	lines     int
	head      []record // the first records, never empty
	across    *turn    // set if the table was turned
	warnings  warning.List
	reading   Reading

	// Set by setHeader.
	header record
	body   position
	above  []record // the lines above the values that are not read
}

func openSheet(path string, f Format) (*sheet, error) {
	raw, err := readBytes(f.Files, path)
	if err != nil {
		return nil, err
	}
	return newSheet(path, raw, f)
}

// newSheet takes ownership of raw.
func newSheet(path string, raw []byte, f Format) (*sheet, error) {
	if key, err := f.Validate(); err != nil {
		return nil, &Error{Malformed, path, 0, fmt.Sprintf("tables.%s: %v", key, err)}
	}
	s := &sheet{file: path, format: f, start: position{0, 1}, delimiter: f.delimiter()}
	file, name := SplitSheet(path)
	var data []byte
	var err error
	if s.reading.File = file; bytes.HasPrefix(raw, []byte(zipMark)) {
		data, err = s.readWorkbook(raw, cmp.Or(name, f.Sheet))
		s.delimiter = ','
	} else {
		data, err = decode(path, raw, f.codePage())
	}
	if err != nil {
		return nil, err
	}
	s.legacy = !utf8.Valid(data)
	// Nothing writes to data again, and a copy would double the peak memory.
	s.text = strings.TrimSuffix(unsafe.String(unsafe.SliceData(data), len(data)), "\x1a")
	if s.lines = countBreaks(s.text) + 1; s.lines > maxLines {
		return nil, s.errorf(0, "the file has more than the limit of %d lines", maxLines)
	}
	s.feeds = strings.Count(s.text, "\n") == s.lines-1
	s.readDelimiterHint()
	if s.delimiter == 0 {
		s.delimiter = s.detectDelimiter()
	}
	// Twice, since a quoted number may hold the delimiter as a thousands mark.
	if s.delimiter != ' ' && strings.Count(s.text, string(s.delimiter)) > 2*maxCells {
		return nil, s.tooManyCells(maxCells)
	}
	return s, s.readHead()
}

func (s *sheet) readHead() (err error) {
	if s.head, err = s.sample(s.delimiter); err != nil {
		return err
	}
	if len(s.head) == 0 {
		return s.errorf(0, "the file is empty")
	}
	s.addCorner()
	return nil
}

func (s *sheet) scanner(delimiter byte, from position) *scanner {
	return &scanner{file: s.file, text: s.text, delimiter: delimiter, legacy: s.legacy, at: from}
}

func (s *sheet) sample(delimiter byte) ([]record, error) {
	var head []record
	in := s.scanner(delimiter, s.start)
	for len(head) < headRecords && in.err == nil && in.at.offset < min(len(s.text), s.start.offset+headBytes) {
		if in.scanLine() {
			r := in.record
			r.cells = slices.Clone(r.cells)
			head = append(head, r)
		}
	}
	return head, in.err
}

// setHeader names the columns, and starts the body after head[last]. used lists any other lines above that are read.
func (s *sheet) setHeader(header record, last int, used ...int) error {
	s.header, s.body = header, s.head[last].after
	skipped := slices.DeleteFunc(slices.Clone(s.head[:last+1]), func(r record) bool {
		return r.line == header.line || slices.Contains(used, r.line) || r.filled() == 1 && r.line > header.line
	})
	if s.above = append(s.above, skipped...); len(skipped) > 0 {
		s.leaveOut("%s above the values, from line %d: %s", plural(len(skipped), "line"), skipped[0].line, quote(skipped[0].lead(s.delimiter)))
	}
	if s.cells() > maxCells {
		return s.tooManyCells(maxCells)
	}
	return nil
}

// cells bounds the number of cells in the body.
func (s *sheet) cells() int { return s.rowsAtMost() * s.header.width() }

func (s *sheet) rowsAtMost() int { return max(0, s.lines-s.body.line+1) }

// eachRow visits the body's records, which must line up with the header: a
// cell too many or too few would put numbers under the wrong names.
func (s *sheet) eachRow(visit func(record) error) error {
	width, first := s.header.width(), 0
	in := s.scanner(s.delimiter, s.body)
	for in.scan() {
		r, n := in.record, len(in.record.cells)
		if first == 0 {
			first = n
		}
		if n < width || r.width() > width || n != first && max(n, first) > len(s.header.cells) {
			return s.misaligned(r, first)
		}
		if err := visit(r); err != nil {
			return err
		}
	}
	if in.err == nil && first == 0 {
		return s.errorf(s.header.line, "there are no rows below the header")
	}
	return in.err
}

func (s *sheet) misaligned(r record, first int) error {
	n, width := len(r.cells), s.header.width()
	switch {
	case n < width:
		return s.errorf(r.line, "the row that starts %s has %d of the header's %d cells; add the missing ones, even if empty, or remove the row", quote(r.cells[0]), n, width)
	case r.width() > width:
		return s.errorf(r.line, "the row has %d cells and the header names %d, so %s has no column; put quotes around any cell that holds %q, or set tables.delimiter", r.width(), width, quote(r.cells[r.width()-1]), string(s.delimiter))
	}
	return s.errorf(r.line, "the row has %d cells and the first row has %d; put quotes around any cell that holds %q", n, first, string(s.delimiter))
}

func (s *sheet) errorf(line int, format string, args ...any) error {
	if s.across != nil && line > s.header.line {
		line, format = s.header.line, s.where(line)+": "+format
	}
	return &Error{Malformed, s.file, line, fmt.Sprintf(format, args...)}
}

// where names a row's place in the file.
func (s *sheet) where(line int) string {
	if s.across != nil {
		return fmt.Sprint("column ", s.across.columns[line-s.header.line])
	}
	return fmt.Sprint("line ", line)
}

// cellError places a message at a column of r.
func (s *sheet) cellError(r record, column int, format string, args ...any) error {
	if s.across != nil {
		return &Error{Malformed, s.file, s.across.lines[column], s.where(r.line) + ": " + fmt.Sprintf(format, args...)}
	}
	return s.errorf(r.line, "column %s: %s", s.columnName(column), fmt.Sprintf(format, args...))
}

func (s *sheet) columnName(column int) string {
	if name := s.header.cell(column); name != "" {
		return quote(name)
	}
	return fmt.Sprint(column + 1)
}

func (s *sheet) tooManyCells(limit int) error {
	return s.errorf(0, "the table has more than the limit of %d cells", limit)
}

func (s *sheet) warnf(kind warning.Kind, line int, format string, args ...any) {
	s.warnings.Add(kind, "%v", s.errorf(line, format, args...))
}

// isGuessed reports whether the code page was guessed and the guess bears on text.
func (s *sheet) isGuessed(text string) bool {
	return s.legacy && utf8.RuneCountInString(text) < len(text)
}

// warnOfEncoding warns, and returns true, if text is guessed.
func (s *sheet) warnOfEncoding(line int, text string) bool {
	if !s.isGuessed(text) {
		return false
	}
	s.warnf(warning.Guess, line, "the file is not UTF-8, so %s was read as Windows-1252; if it looks wrong, set tables.encoding", quote(text))
	return true
}
