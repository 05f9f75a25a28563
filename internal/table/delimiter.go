package table

import (
	"slices"
	"strings"
)

// readDelimiterHint takes a first line such as Excel's "sep=;".
func (s *sheet) readDelimiterHint() {
	const hint = len("sep=;")
	if len(s.text) <= hint || !strings.EqualFold(s.text[:hint-1], "sep=") || strings.IndexByte(delimiters, s.text[hint-1]) < 0 {
		return
	}
	s.delimiter = s.text[hint-1]
	s.start.offset = hint
}

// detectDelimiter picks the delimiter that splits the longest run of records,
// and splits them the most evenly. A decimal comma loses because the header has none.
func (s *sheet) detectDelimiter() byte {
	best, most := byte(','), 0
	for _, delimiter := range []byte(delimiters) {
		head, _ := s.sample(delimiter)
		if delimiter == ';' && isOneColumn(head) && !strings.Contains(head[0].cells[0], `" "`) {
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
	if 2*s.spacedRun() > most {
		return ' '
	}
	return best
}

// spacedRun counts a header and the rows of numbers that spaces split evenly below it.
// Names, dates and numbers may all hold spaces, so nothing less counts.
func (s *sheet) spacedRun() (longest int) {
	head, _ := s.sample(' ')
	quoted := strings.HasPrefix(s.text, `"`)
	for at := 1; at < len(head); at++ {
		names, n, run, split := len(head[at-1].cells), len(head[at].cells), 0, quoted
		for _, r := range head[at:] {
			if len(r.cells) != n || !slices.ContainsFunc(r.cells, isNumber) || slices.ContainsFunc(r.cells, endsWithDelimiter) {
				break
			}
			run, split = run+1, split || !isNumber(strings.Join(r.cells, " "))
		}
		if n > 1 && run > 0 && split && (names == n || names == n-1 && (quoted || names > 1)) {
			longest = max(longest, run+1)
		}
		at += max(0, run-1)
	}
	return longest
}

func endsWithDelimiter(cell string) bool {
	return cell != "" && strings.IndexByte(delimiters, cell[len(cell)-1]) >= 0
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

// addCorner gives a header the cell that R leaves out above its row names. A stray
// delimiter also makes rows too long, so the first column must look like row names.
func (s *sheet) addCorner() {
	header, rows := &s.head[0], s.head[1:]
	if len(rows) == 0 || slices.ContainsFunc(header.cells, isValue) || slices.ContainsFunc(rows, func(r record) bool { return r.width() != len(header.cells)+1 }) {
		return
	}
	first, quoted := columnOf(rows, 0), strings.HasPrefix(s.text[s.start.offset:], `"`)
	named := !slices.ContainsFunc(first, isNumber) && !isWord(header.cells[0], dateWords+" "+labelWords+" "+longWords)
	if len(first) > 0 && (named || isCounter(first)) && (quoted || s.delimiter == ' ' || s.delimiter == '\t' && isDate(first[0])) {
		header.cells = append([]string{""}, header.cells...)
	}
}
