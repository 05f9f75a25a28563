package table

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
	"unsafe"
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
	lines     int
	head      []record // the first records, never empty
	warnings  []string

	// Set by setHeader.
	header record
	body   position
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
		return nil, &Error{path, 0, fmt.Sprintf("tables.%s: %v", key, err)}
	}
	data, err := decode(path, raw, f.codePage())
	if err != nil {
		return nil, err
	}
	s := &sheet{file: path, format: f, start: position{0, 1}, delimiter: f.delimiter(), legacy: !utf8.Valid(data)}
	// Nothing writes to data again, and a copy would double the peak memory.
	s.text = strings.TrimSuffix(unsafe.String(unsafe.SliceData(data), len(data)), "\x1a")
	if s.lines = countBreaks(s.text) + 1; s.lines > maxLines {
		return nil, s.errorf(0, "the file has more than the limit of %d lines", maxLines)
	}
	s.readDelimiterHint()
	if s.delimiter == 0 {
		s.delimiter = s.detectDelimiter()
	}
	// Twice, since a quoted number may hold the delimiter as a thousands mark.
	if strings.Count(s.text, string(s.delimiter)) > 2*maxCells {
		return nil, s.tooManyCells(maxCells)
	}
	if s.head, err = s.sample(s.delimiter); err != nil {
		return nil, err
	}
	if len(s.head) == 0 {
		return nil, s.errorf(0, "the file is empty")
	}
	return s, nil
}

// readDelimiterHint takes a first line such as Excel's "sep=;".
func (s *sheet) readDelimiterHint() {
	const hint = len("sep=;")
	if len(s.text) <= hint || !strings.EqualFold(s.text[:hint-1], "sep=") || strings.IndexByte(delimiters, s.text[hint-1]) < 0 {
		return
	}
	s.delimiter = s.text[hint-1]
	s.start.offset = hint
}

func (s *sheet) scanner(delimiter byte, from position) *scanner {
	return &scanner{file: s.file, text: s.text, delimiter: delimiter, legacy: s.legacy, at: from}
}

func (s *sheet) sample(delimiter byte) ([]record, error) {
	var head []record
	in := s.scanner(delimiter, s.start)
	for len(head) < headRecords && in.err == nil && in.at.offset < min(len(s.text), headBytes) {
		if in.scanLine() {
			r := in.record
			r.cells = slices.Clone(r.cells)
			head = append(head, r)
		}
	}
	return head, in.err
}

// detectDelimiter picks the delimiter that splits the longest run of records,
// and splits them the most evenly. A decimal comma loses because the header has none.
func (s *sheet) detectDelimiter() byte {
	best, most := byte(','), 0
	for _, delimiter := range []byte(delimiters) {
		head, _ := s.sample(delimiter)
		if delimiter == ';' && isOneColumn(head) {
			return delimiter
		}
		var split, even, longestSplit, longestEven int
		for i, r := range head {
			switch {
			case len(r.cells) == 1:
				split, even = 0, 0
			case i > 0 && len(r.cells) == len(head[i-1].cells):
				split, even = split+1, even+1
			default:
				split, even = split+1, 1
			}
			longestSplit, longestEven = max(longestSplit, split), max(longestEven, even)
		}
		if score := longestSplit + longestEven; score > most {
			best, most = delimiter, score
		}
	}
	return best
}

// isOneColumn reports whether head is one name above numbers with decimal commas.
func isOneColumn(head []record) bool {
	if len(head) < 2 || strings.ContainsAny(head[0].cells[0], delimiters) {
		return false
	}
	commas := false
	for i, r := range head {
		if len(r.cells) > 1 || i > 0 && !isNumber(r.cells[0]) && !isMissing(r.cells[0]) {
			return false
		}
		commas = commas || strings.Contains(r.cells[0], ",")
	}
	return commas
}

// afterTitles returns the index in head of the first record that is not a
// title, which is one that fills at most half of the table's columns.
func (s *sheet) afterTitles() int {
	most := 0
	for _, r := range s.head {
		most = max(most, r.filled())
	}
	return slices.IndexFunc(s.head, func(r record) bool {
		return 2*r.filled() > most || r.cells[0] == "" && r.filled()+1 == most
	})
}

// setHeader names the columns, and starts the body after head[last].
func (s *sheet) setHeader(header record, last int) error {
	s.header, s.body = header, s.head[last].after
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
	return &Error{s.file, line, fmt.Sprintf(format, args...)}
}

// cellError places a message at a column of r.
func (s *sheet) cellError(r record, column int, format string, args ...any) error {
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

func (s *sheet) warnf(line int, format string, args ...any) {
	s.warnings = append(s.warnings, s.errorf(line, format, args...).Error())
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
	s.warnf(line, "the file is not UTF-8, so %s was read as Windows-1252; if it looks wrong, set tables.encoding", quote(text))
	return true
}
