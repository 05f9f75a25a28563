package table

// This rule finds the delimiter of a text. It splits the first rows under each candidate, and takes the one that
// splits them most evenly. It runs when a text is opened, unless the text or tables.delimiter says which it is.

import "strings"

// chooseDelimiter returns the delimiter of a text, and the offset at which its rows start.
// A first line such as Excel's "sep=;" wins, then the given delimiter unless it is 0, then the evidence.
func chooseDelimiter(t textSource, given byte) (delimiter byte, start int) {
	const hint = "sep="
	if len(t.text) > len(hint)+1 && strings.EqualFold(t.text[:len(hint)], hint) && isDelimiter(t.text[len(hint)]) {
		return t.text[len(hint)], len(hint) + 1
	}
	if given != 0 {
		return given, 0
	}
	return detectDelimiter(t), 0
}

func isDelimiter(c byte) bool { return strings.IndexByte(delimiters, c) >= 0 }

// detectDelimiter picks the delimiter that splits the longest run of records,
// and splits them the most evenly. A decimal comma loses because the header has none.
func detectDelimiter(t textSource) byte {
	best, most := byte(','), 0
	start := t.text[:min(len(t.text), headBytes+maxRowBytes)]
	mayBeOneColumn := isComment(start) || !strings.ContainsAny(start[:lineLength(start)], delimiters)
	for _, delimiter := range []byte(delimiters) {
		if !mayBeOneColumn && strings.IndexByte(start, delimiter) < 0 {
			continue // it would split nothing
		}
		head := trySplit(t, delimiter)
		if delimiter == ';' && isOneColumn(head) {
			return delimiter
		}
		if score := splitScore(head); score > most {
			best, most = delimiter, score
		}
	}
	spaced := longestSpacedRun(trySplit(t, ' '), t.startsWithQuote(position{}))
	if 2*spaced > most {
		return ' '
	}
	return best
}

// trySplit returns the first records under a delimiter. A fault only ends them: it may be the
// wrong delimiter's, and otherwise it is met again when the file is read.
func trySplit(t textSource, delimiter byte) []record {
	t.delimiter = delimiter
	head, _ := sample(&t, position{0, 1}, position{offset: len(t.text)})
	return head
}

// splitScore adds the longest run of records that have several cells to the longest in which they have as many.
func splitScore(head []record) int {
	var split, even, longestSplit, longestEven int
	for i, r := range head {
		if len(r.cells) == 1 {
			split, even = 0, 0
			continue
		}
		if i > 0 && len(r.cells) != len(head[i-1].cells) {
			even = 0
		}
		split++
		even++
		longestSplit = max(longestSplit, split)
		longestEven = max(longestEven, even)
	}
	return longestSplit + longestEven
}

// longestSpacedRun counts a header and the rows of numbers that spaces split evenly below it.
// Names, dates and numbers may all hold spaces, so nothing less counts.
func longestSpacedRun(head []record, quoted bool) int {
	longest := 0
	for at := 1; at < len(head); {
		names := len(head[at-1].cells)
		width := len(head[at].cells)
		run, several := spacedRows(head[at:])
		lacksCorner := names == width-1 && (quoted || names > 1)
		isTable := width > 1 && run > 0 && (quoted || several)
		if isTable && (names == width || lacksCorner) {
			longest = max(longest, run+1)
		}
		at += max(1, run)
	}
	return longest
}

// spacedRows counts the first rows that have numbers and the same width. several is
// false if each of them may be one number with spaces between its thousands.
func spacedRows(rows []record) (run int, several bool) {
	for _, r := range rows {
		if len(r.cells) != len(rows[0].cells) || !r.cells.some(cell.isNumber) || r.cells.some(endsWithDelimiter) {
			break
		}
		run++
		several = several || !spellsNumber(strings.Join(r.cells.texts(), " "))
	}
	return run, several
}

func endsWithDelimiter(c cell) bool { return c.isFilled() && isDelimiter(c.text[len(c.text)-1]) }

// isOneColumn reports whether head is one name above numbers with decimal commas.
func isOneColumn(head []record) bool {
	if len(head) < 2 || len(head[0].cells) > 1 {
		return false
	}
	name := head[0].cells[0].text
	if strings.ContainsAny(name, delimiters) || strings.Contains(name, `" "`) {
		return false
	}
	commas := false
	for _, r := range head[1:] {
		c := r.cells[0]
		if len(r.cells) > 1 || !c.isNumber() && !c.isMissing() {
			return false
		}
		commas = commas || strings.Contains(c.text, ",")
	}
	return commas
}
