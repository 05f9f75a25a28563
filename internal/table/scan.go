package table

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// record is one row of a file, with its cells trimmed and unquoted.
type record struct {
	cells []string
	line  int
	after position // where the next record starts
}

type position struct{ offset, line int }

// filled counts the cells that are not empty.
func (r record) filled() int {
	n := 0
	for _, cell := range r.cells {
		if cell != "" {
			n++
		}
	}
	return n
}

// cell returns "" beyond the end of the record.
func (r record) cell(i int) string {
	if i < len(r.cells) {
		return r.cells[i]
	}
	return ""
}

// width is the number of cells up to the last that is not empty.
func (r record) width() int {
	n := len(r.cells)
	for n > 0 && r.cells[n-1] == "" {
		n--
	}
	return n
}

// scanner splits text into records. Unlike encoding/csv it allocates nothing
// for a plain row, takes any line end, and allows spaces around quotes.
type scanner struct {
	file      string
	text      string
	delimiter byte
	legacy    bool // the text is not all UTF-8
	at        position
	record    record // valid until the next scan
	err       error
}

// scan moves to the next record that is neither blank nor a comment.
func (s *scanner) scan() bool {
	for s.err == nil && s.at.offset < len(s.text) {
		if s.scanLine() {
			return true
		}
	}
	return false
}

// scanLine reads one record, and reports whether it holds anything.
func (s *scanner) scanLine() bool {
	rest := s.text[s.at.offset:]
	rest = rest[:min(len(rest), maxRowBytes+1)]
	s.record.cells, s.record.line = s.record.cells[:0], s.at.line
	end := 0
	if strings.HasPrefix(rest, "# ") || strings.HasPrefix(rest, "```") {
		if end = strings.IndexAny(rest, "\r\n"); end < 0 {
			end = len(rest)
		}
	} else {
		end = s.split(rest)
	}
	if end > maxRowBytes {
		s.fail("the row is longer than the limit of %d MB", maxRowBytes>>20)
	}
	if strings.HasPrefix(rest[end:], "\r\n") {
		end++
	}
	s.at = position{s.at.offset + end + 1, s.at.line + 1}
	s.record.after = s.at
	return s.err == nil && s.record.width() > 0
}

// split collects the cells of the record that begins rest, and returns its length.
func (s *scanner) split(rest string) int {
	delimiter := s.delimiter
	for start := 0; ; {
		for start < len(rest) && rest[start] == ' ' {
			start++
		}
		if delimiter == ' ' && len(s.record.cells) > 0 && (start == len(rest) || rest[start] == '\n' || rest[start] == '\r') {
			return start
		}
		cell, end, quoted := "", start, false
		if start < len(rest) && rest[start] == '"' {
			cell, end, quoted = s.unquote(rest, start)
		}
		if !quoted {
			for end < len(rest) && rest[end] != delimiter && rest[end] != '\n' && rest[end] != '\r' {
				end++
			}
			cell = rest[start:end]
		}
		if s.legacy && end <= maxRowBytes {
			cell = fromWindows1252(cell)
		}
		s.record.cells = append(s.record.cells, trim(cell))
		if len(s.record.cells) > maxColumns {
			s.fail("the row has more than the limit of %d columns", maxColumns)
		}
		if s.err != nil || end == len(rest) || rest[end] != delimiter {
			return end
		}
		start = end + 1
	}
}

// unquote reads the cell whose opening quote is at start. If text follows the
// closing quote, the quotes belong to the cell and quoted is false.
func (s *scanner) unquote(rest string, start int) (cell string, end int, quoted bool) {
	end = start + 1
	for {
		n := strings.IndexByte(rest[end:], '"')
		if n < 0 {
			s.fail("the quote that opens %s is never closed; close it or remove it", quote(rest[start+1:]))
			return "", start, false
		}
		end += n + 1
		if end == len(rest) || rest[end] != '"' {
			break
		}
		end++
	}
	cell = rest[start+1 : end-1]
	for s.delimiter != ' ' && end < len(rest) && rest[end] == ' ' {
		end++
	}
	if end < len(rest) && rest[end] != s.delimiter && rest[end] != '\n' && rest[end] != '\r' {
		return "", start, false
	}
	s.at.line += countBreaks(cell)
	return strings.ReplaceAll(cell, `""`, `"`), end, true
}

func (s *scanner) fail(format string, args ...any) {
	if s.err == nil {
		s.err = &Error{Malformed, s.file, s.record.line, fmt.Sprintf(format, args...)}
	}
}

// appendRow writes cells as one line that a scanner reads back.
func appendRow(text []byte, cells []string, delimiter byte) []byte {
	for i, cell := range cells {
		if i > 0 {
			text = append(text, delimiter)
		}
		if strings.ContainsAny(cell, "\"\r\n") || strings.IndexByte(cell, delimiter) >= 0 {
			cell = `"` + strings.NewReplacer(`"`, `""`, "\r\n", " ", "\r", " ", "\n", " ").Replace(cell) + `"`
		}
		text = append(text, cell...)
	}
	return append(text, '\n')
}

// countBreaks counts line ends of all three kinds.
func countBreaks(s string) int {
	feeds, returns := strings.Count(s, "\n"), strings.Count(s, "\r")
	if feeds == 0 || returns == 0 || max(feeds, returns) > maxLines {
		return feeds + returns
	}
	return feeds + returns - strings.Count(s, "\r\n")
}

// trim removes spaces and the invisible marks that copied text carries.
func trim(s string) string {
	plain := func(c byte) bool { return c > ' ' && c < utf8.RuneSelf }
	if s == "" || plain(s[0]) && plain(s[len(s)-1]) {
		return s
	}
	return strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
}
