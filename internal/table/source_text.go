package table

// This file splits delimited text into cells, in one pass over its bytes. Unlike encoding/csv it
// allocates nothing for a plain row, takes any line end, and allows spaces around quotes.

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// textSource is delimited text. The offset of a position counts bytes.
type textSource struct {
	file      string
	text      string
	delimiter byte
	legacy    bool // cells that are not UTF-8 are read as Windows-1252
	feeds     bool // every line ends with a line feed
}

func (t *textSource) read(at position, r *record) error {
	rest := t.text[at.offset:]
	rest = rest[:min(len(rest), maxRowBytes+1)]
	r.cells = r.cells[:0]
	r.line = at.line
	var length, breaks int
	if isComment(rest) {
		length = lineLength(rest)
	} else {
		var err error
		length, breaks, err = t.split(rest, r)
		if err != nil {
			return err
		}
	}
	if length > maxRowBytes {
		return newError(TooLarge, t.file, r.line, "the row is longer than the limit of %d MB", maxRowBytes>>20)
	}
	if strings.HasPrefix(rest[length:], "\r\n") {
		length++
	}
	r.after = position{at.offset + length + 1, at.line + breaks + 1}
	return nil
}

func isComment(line string) bool {
	return strings.HasPrefix(line, "# ") || strings.HasPrefix(line, "```")
}

func lineLength(text string) int {
	if length := strings.IndexAny(text, "\r\n"); length >= 0 {
		return length
	}
	return len(text)
}

// split adds to r the cells of the row that begins rest. It returns the row's length, and the line ends in its quotes.
func (t *textSource) split(rest string, r *record) (length, breaks int, err error) {
	delimiter := t.delimiter
	start := 0
	for {
		start = skipSpaces(rest, start)
		if delimiter == ' ' && len(r.cells) > 0 && endsCell(rest, start, delimiter) {
			return start, breaks, nil
		}
		end := start
		var text string
		if start < len(rest) && rest[start] == '"' {
			text, end, err = t.quotedCell(rest, start, r.line)
			if err != nil {
				return 0, 0, err
			}
			breaks += countBreaks(text)
		} else {
			end = cellEnd(rest, start, delimiter)
			text = rest[start:end]
		}
		if t.legacy && end <= maxRowBytes {
			text = fromWindows1252(text)
		}
		r.cells = append(r.cells, cell{text: trim(text)})
		if len(r.cells) > maxColumns {
			return 0, 0, newError(TooLarge, t.file, r.line, "the row has more than the limit of %d columns", maxColumns)
		}
		if end == len(rest) || rest[end] != delimiter {
			return end, breaks, nil
		}
		start = end + 1
	}
}

func skipSpaces(text string, at int) int {
	for at < len(text) && text[at] == ' ' {
		at++
	}
	return at
}

func endsCell(text string, at int, delimiter byte) bool {
	return at >= len(text) || text[at] == delimiter || text[at] == '\n' || text[at] == '\r'
}

// cellEnd returns the end of a cell that is not quoted.
func cellEnd(text string, at int, delimiter byte) int {
	for ; at < len(text); at++ {
		c := text[at]
		// Most bytes are above both line ends, which spares them a comparison.
		if c == delimiter || c <= '\r' && (c == '\n' || c == '\r') {
			break
		}
	}
	return at
}

// quotedCell reads the cell whose opening quote is at start. If text follows the closing quote,
// the quotes belong to the cell.
func (t *textSource) quotedCell(rest string, start, line int) (text string, end int, err error) {
	end = start + 1
	for {
		n := strings.IndexByte(rest[end:], '"')
		if n < 0 {
			return "", 0, newError(Malformed, t.file, line,
				"the quote that opens %s is never closed; close it or remove it", quote(rest[start+1:]))
		}
		end += n + 1
		if end == len(rest) || rest[end] != '"' {
			break
		}
		end++ // a doubled quote stands for one
	}
	text = rest[start+1 : end-1]
	if t.delimiter != ' ' {
		end = skipSpaces(rest, end)
	}
	if !endsCell(rest, end, t.delimiter) {
		end = cellEnd(rest, start, t.delimiter)
		return rest[start:end], end, nil
	}
	return strings.ReplaceAll(text, `""`, `"`), end, nil
}

func (t *textSource) skipValues(at position) position {
	for t.feeds && at.offset < len(t.text) {
		line, _, _ := strings.Cut(t.text[at.offset:], "\n")
		hasValues := startsWithValue(line, t.delimiter) || hasPlainDecimal(line, t.delimiter)
		if !hasValues || strings.Count(line, `"`)%2 != 0 {
			break
		}
		at = position{at.offset + len(line) + 1, at.line + 1}
	}
	return at
}

// startsWithValue reports whether a line starts as a date or a row's number does.
func startsWithValue(line string, delimiter byte) bool {
	line = strings.TrimPrefix(line, `"`)
	n := leadingDigits(line)
	if n == 0 || n == len(line) {
		return false
	}
	wholeCell := line[n] == delimiter && delimiter != ' '
	digitsGoOn := n+1 < len(line) && isDigit(line[n+1])
	return wholeCell || line[n] == '-' || line[n] == '/' || digitsGoOn
}

// hasPlainDecimal reports whether a line's last decimal mark is in a cell that starts like 1.5.
func hasPlainDecimal(line string, delimiter byte) bool {
	line = strings.TrimPrefix(line, `"`)
	mark := strings.LastIndexByte(line, '.')
	if mark < 0 && delimiter != ',' {
		mark = strings.LastIndexByte(line, ',')
	}
	start := mark
	for start > 0 && (isDigit(line[start-1]) || line[start-1] == '-') {
		start--
	}
	if start == mark || leadingDigits(line[mark+1:]) == 0 {
		return false
	}
	return start == 0 || line[start-1] == delimiter
}

func (t *textSource) startsWithQuote(at position) bool {
	return strings.HasPrefix(t.text[at.offset:], `"`)
}

func (t *textSource) mayHavePercentSigns() bool { return hasPercentSign(t.text) }

// countBreaks counts line ends of all three kinds.
func countBreaks(s string) int {
	feeds := strings.Count(s, "\n")
	returns := strings.Count(s, "\r")
	if feeds == 0 || returns == 0 || max(feeds, returns) > maxLines {
		return feeds + returns
	}
	return feeds + returns - strings.Count(s, "\r\n")
}

// trim removes spaces and the invisible marks that copied text carries.
func trim(s string) string {
	if s == "" || isPlainByte(s[0]) && isPlainByte(s[len(s)-1]) {
		return s
	}
	return strings.TrimFunc(s, isInvisible)
}

func isPlainByte(c byte) bool { return c > ' ' && c < utf8.RuneSelf }

func isInvisible(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) }
