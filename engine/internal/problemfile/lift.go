// This file lifts the rows of inline matrices out of a problem's text before the YAML parser sees it, since that
// parser would build a node for every number. It is one pass over the text. It knows rows of plain numbers
// as JSON and YAML libraries write them, in brackets or after dashes, and leaves any others to the parser.

package problemfile

import (
	"bytes"
	"math"
	"strconv"
)

// maxLifted is more matrices than a problem is likely to join. Any further ones are left to the parser.
const maxLifted = 1000

// numberRows is rows of numbers, which may differ in length.
type numberRows struct {
	values []float64 // row after row
	widths []int32
}

// liftedRows is what a placeholder stands for.
type liftedRows struct {
	rows  numberRows
	taken bool // the placeholder turned out to be the rows of a matrix
}

// placeholder starts with a character that a problem's text cannot hold.
func placeholder(index int) string { return "\x00" + strconv.Itoa(index) }

// liftRows returns source with a placeholder for the value of each key rows, and every line where it was.
func liftRows(source []byte) (rest []byte, lifted []liftedRows) {
	s := rowScanner{text: source}
	copied := 0
	for len(lifted) < maxLifted && s.findKey() {
		start := s.at
		s.rows = numberRows{}
		if !s.scanRows() {
			continue
		}
		rest = append(rest, source[copied:start]...)
		rest = append(rest, ` "\u0000`+strconv.Itoa(len(lifted))+`"`...)
		rest = append(rest, bytes.Repeat([]byte("\n"), bytes.Count(source[start:s.at], []byte("\n")))...)
		lifted = append(lifted, liftedRows{rows: s.rows})
		copied = s.at
	}
	if lifted == nil {
		return source, nil
	}
	return append(rest, source[copied:]...), lifted
}

// rowScanner reads rows of numbers. Its scan methods report whether they found what they are named for.
type rowScanner struct {
	text []byte
	at   int
	rows numberRows
}

// findKey moves past the colon of the next key rows.
func (s *rowScanner) findKey() bool {
	for {
		ahead := bytes.Index(s.text[s.at:], []byte("rows"))
		if ahead < 0 {
			return false
		}
		s.at += ahead + len("rows")
		if s.peek() == '"' || s.peek() == '\'' {
			s.at++
		}
		if s.take(':') {
			return true
		}
	}
}

// peek returns the next byte, or 0 at the end.
func (s *rowScanner) peek() byte {
	if s.at < len(s.text) {
		return s.text[s.at]
	}
	return 0
}

func isSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\r' || c == '\t' }

// skipSpace also skips comments.
func (s *rowScanner) skipSpace() {
	for isSpace(s.peek()) {
		s.at++
		if s.peek() != '#' {
			continue
		}
		for s.peek() != '\n' && s.peek() != 0 {
			s.at++
		}
	}
}

// take moves past the next byte that is no space, if it is c.
func (s *rowScanner) take(c byte) bool {
	s.skipSpace()
	if s.peek() != c {
		return false
	}
	s.at++
	return true
}

func (s *rowScanner) scanRows() bool { return s.scanList(s.scanRow) }

func (s *rowScanner) scanRow() bool {
	before := len(s.rows.values)
	found := s.scanList(s.scanNumber)
	s.rows.widths = append(s.rows.widths, int32(len(s.rows.values)-before))
	return found
}

// scanList reads a list of at least one item, and stops at its last byte.
func (s *rowScanner) scanList(scanItem func() bool) bool {
	if !s.take('[') {
		return s.scanDashedList(scanItem)
	}
	for scanItem() {
		hasComma := s.take(',')
		if s.take(']') {
			return true
		}
		if !hasComma {
			break
		}
	}
	return false
}

// scanDashedList reads the items that follow dashes in one column.
func (s *rowScanner) scanDashedList(scanItem func() bool) bool {
	if !s.isAtDash() {
		return false
	}
	indent := s.indent()
	for indent >= 0 {
		s.at++
		if !scanItem() {
			return false
		}
		end := s.at
		s.skipSpace()
		if !s.isAtDash() || s.indent() != indent {
			s.at = end
			return true
		}
	}
	return false
}

func (s *rowScanner) isAtDash() bool { return bytes.HasPrefix(s.text[s.at:], []byte("- ")) }

// indent returns the scanner's column, or -1 if more than spaces and dashes stand before it on its line.
func (s *rowScanner) indent() int {
	start := s.at
	for start > 0 && (s.text[start-1] == ' ' || s.text[start-1] == '-') {
		start--
	}
	if start == 0 || s.text[start-1] != '\n' {
		return -1
	}
	return s.at - start
}

func (s *rowScanner) scanNumber() bool {
	s.skipSpace()
	rest := s.text[s.at:]
	length := 0
	for length < len(rest) && rest[length] > ' ' && rest[length] != ',' && rest[length] != ']' {
		length++
	}
	word := rest[:length]
	s.at += length
	v, err := strconv.ParseFloat(string(word), 64)
	isDecimal := err == nil && !math.IsInf(v, 0) && !math.IsNaN(v) && bytes.IndexByte(word, 'x') < 0
	if !isDecimal {
		v = math.NaN()
	}
	s.rows.values = append(s.rows.values, v)
	return isDecimal || isMissingMark(string(word))
}
