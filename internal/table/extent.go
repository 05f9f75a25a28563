package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/internal/warning"
)

// extent is where one table lies in a file.
type extent struct {
	start, end position // titles are inside, and notes outside
	header     int      // its line
	title      string   // the line above the header, if any
	note       record   // the first below the table, if any
	doubtful   bool     // the note has the shape of a row
	more       bool     // another table follows
}

// frame narrows the sheet to one table, without the notes below it. A list, unlike a series, may have rows of text alone.
func (s *sheet) frame(series bool) error {
	tables := []extent{s.measure(series)}
	for next := *s; tables[len(tables)-1].more && len(tables) < maxTables; {
		next.start = tables[len(tables)-1].end
		if next.head, _ = next.sample(s.delimiter); len(next.head) == 0 {
			break
		}
		tables = append(tables, next.measure(series))
	}
	var choices []string
	for i, t := range tables {
		if choices = append(choices, fmt.Sprintf("%d for line %d", i+1, t.header)); t.title != "" {
			choices[i] += " (" + quote(t.title) + ")"
		}
	}
	chosen := max(s.format.Table, 1)
	switch {
	case len(tables) == 1 && !series:
		chosen = 1 // the key is meant for another file
	case len(tables) > 1 && s.format.Table == 0:
		return s.errorf(tables[1].header, "a second table starts here; choose one by setting tables.table to %s", shortList(choices))
	case chosen > len(tables):
		return s.errorf(0, "there is no table %d; set tables.table to %s", chosen, shortList(choices))
	}
	t := tables[chosen-1]
	if len(tables) > 1 {
		s.leaveOut("%s; this is table %d", plural(len(tables)-1, "other table"), chosen)
	}
	if t.note.cells != nil {
		s.leaveOut("notes from line %d: %s", t.note.line, quote(t.note.lead(s.delimiter)))
		if t.doubtful {
			s.warnf(warning.Guess, t.note.line, "the table was taken to end here, so %s and any lines below it were left out as notes", quote(t.note.lead(s.delimiter)))
		}
	} else if len(tables) == 1 {
		return nil
	}
	s.start, s.text, s.lines = t.start, s.text[:min(t.end.offset, len(s.text))], t.end.line
	return s.readHead()
}

// measure finds the end of the table at s.start. Whatever it cannot tell for a note or a header, it
// leaves in the table, to be read or refused as a row.
func (s *sheet) measure(series bool) extent {
	var h header
	if series {
		h = s.seriesHeader()
	} else {
		h = s.listHeader()
	}
	t := extent{start: s.start, end: s.head[h.top-1].after, header: h.names.line}
	if h.from > 0 {
		t.title = s.head[h.from-1].lead(s.delimiter)
	}
	in, body, heading := s.scanner(s.delimiter, t.end), t.end, 0
	for {
		if t.note.cells == nil {
			t.end = s.skipValues(t.end)
			in.at = t.end
		}
		if !in.scan() {
			break
		}
		switch r, apart := in.record, in.record.line > t.end.line; {
		case t.note.cells == nil && (t.end == body || !s.breaksOff(r, h, apart, series)):
			t.end = r.after
		case t.note.cells != nil && s.isRow(r, h, series):
			if t.note, t.more = (record{}), heading >= r.width(); t.more {
				return t
			}
			t.end, heading = r.after, 0
		default:
			if t.note.cells == nil {
				t.note = record{cells: slices.Clone(r.cells), line: r.line}
				t.doubtful = !h.dated && len(r.cells) >= h.names.width()
			}
			if isHeading(r, series) {
				heading = max(heading, r.width()+1) // it may lack its corner
			}
		}
	}
	if in.err != nil { // for eachRow to report
		t.note, t.end = record{}, position{len(s.text), s.lines}
	}
	return t
}

// skipValues passes over lines that are plainly rows of numbers, without the cost of splitting them.
func (s *sheet) skipValues(at position) position {
	for s.feeds && at.offset < len(s.text) {
		line, _, _ := strings.Cut(s.text[at.offset:], "\n")
		if !hasValues(line, s.delimiter) || strings.Count(line, `"`)%2 != 0 {
			break
		}
		at = position{at.offset + len(line) + 1, at.line + 1}
	}
	return at
}

// hasValues reports whether a line starts as a date or a row's number does, or has a cell like 1.5.
func hasValues(line string, delimiter byte) bool {
	line = strings.TrimPrefix(line, `"`)
	if n := leadingDigits(line); n > 0 && n < len(line) && (line[n] == delimiter && delimiter != ' ' || line[n] == '-' || line[n] == '/' || n+1 < len(line) && isDigit(line[n+1])) {
		return true
	}
	mark := strings.LastIndexByte(line, '.')
	if mark < 0 && delimiter != ',' {
		mark = strings.LastIndexByte(line, ',')
	}
	start := mark
	for start > 0 && (isDigit(line[start-1]) || line[start-1] == '-') {
		start--
	}
	return start < mark && leadingDigits(line[mark+1:]) > 0 && (start == 0 || line[start-1] == delimiter)
}

// lead returns the text that a record starts with.
func (r record) lead(delimiter byte) string {
	if delimiter == ' ' {
		return strings.Join(r.cells, " ")
	}
	return r.cell(max(0, slices.IndexFunc(r.cells, func(cell string) bool { return cell != "" })))
}

// isProse reports whether text reads as a note, and not as a name.
func isProse(text string) bool {
	const longestName = 10 // words
	return strings.Contains(text+" ", ": ") || strings.ContainsAny(text, "©：") || strings.HasPrefix(text, "*") || strings.Count(text, " ") >= longestName
}

func isHeading(r record, series bool) bool {
	return !slices.ContainsFunc(r.cells, isDecimal) && (r.cells[0] == "" || series && r.filled() > 1 || r.find(nameWords) >= 0)
}

// isRow reports whether r may be a row of a table, whole or damaged.
func (s *sheet) isRow(r record, h header, series bool) bool {
	lead, full := r.lead(s.delimiter), len(r.cells) >= h.names.width()
	switch {
	case isValue(r.cells[0]), isNumber(r.cells[0]), isPeriod(r.cells[0]), slices.ContainsFunc(r.cells, isDecimal):
		return true
	case series && r.width() > len(h.names.cells) && strings.Contains(lead, " "):
		return false
	case isProse(lead):
		return full && slices.ContainsFunc(r.cells, isNumber) && s.delimiter != ' '
	case series:
		return full && slices.ContainsFunc(r.cells, isNumber) && !(h.dated && r.filled() < h.names.filled() && !slices.ContainsFunc(r.cells, isDate))
	}
	return slices.ContainsFunc(r.cells, isNumber) || full && !isHeading(r, series)
}

// breaksOff reports whether r starts the notes or the next table. It is apart if a blank line comes first.
func (s *sheet) breaksOff(r record, h header, apart, series bool) bool {
	if s.isRow(r, h, series) {
		return false
	}
	lead, short := r.lead(s.delimiter), len(r.cells) < h.names.width()
	phrase := strings.Contains(lead, " ")
	if series {
		return apart && !isMissing(lead) || isProse(lead) || phrase && (short || h.dated && r.filled() == 1) || slices.Equal(r.cells, h.names.cells)
	}
	return apart && (isProse(lead) || phrase && short || r.filled() > 1 && isHeading(r, series)) || short && isProse(lead)
}
