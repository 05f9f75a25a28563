package table

// This rule finds where a table ends: at notes, or at the header of another table. It passes once
// over the file, and splits only the lines that are not plainly values. Whatever it cannot tell
// for a note or a header stays in the table, to be read or refused as a row.

import (
	"fmt"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/internal/warning"
)

// longestName is the most words in an asset's name. More are a sentence.
const longestName = 10

// tableShape is the family that a table belongs to.
type tableShape int

const (
	seriesShape tableShape = iota // prices or returns, with numbers in every row
	listShape                     // an asset to a row, which may be text alone
)

// extent is where one table lies in a file.
type extent struct {
	start, end position // titles are inside, and notes outside
	header     record
	title      string // the line above the header, if any
	note       record // the first below the table, if any
	doubtful   bool   // the note has the shape of a row
	more       bool   // another table follows
}

func narrowToTable(s *sheet, _ *layout) error { return s.narrow(seriesShape) }

// narrow leaves the sheet with one table, without the notes below it.
func (s *sheet) narrow(shape tableShape) error { return s.narrowToOneOf(s.findTables(shape), shape) }

func (s *sheet) narrowToOneOf(tables []extent, shape tableShape) error {
	chosen := max(s.format.Table, 1)
	switch {
	case len(tables) == 1 && shape == listShape:
		chosen = 1 // the key is meant for another file
	case len(tables) > 1 && s.format.Table == 0:
		return s.errorf(Ambiguous, tables[1].header.line,
			"a second table starts here; choose one by setting tables.table to %s", describeChoices(tables))
	case chosen > len(tables):
		return s.errorf(BadKey, 0, "there is no table %d; set tables.table to %s", chosen, describeChoices(tables))
	}
	t := tables[chosen-1]
	if len(tables) == 1 && !t.note.exists() {
		return nil
	}
	if len(tables) > 1 {
		s.leaveOut("%s; this is table %d", plural(len(tables)-1, "other table"), chosen)
	}
	return s.narrowTo(t)
}

func (s *sheet) narrowTo(t extent) error {
	if t.note.exists() {
		note := quote(s.lead(t.note))
		s.leaveOut("notes from line %d: %s", t.note.line, note)
		if t.doubtful {
			s.warnf(warning.Guess, t.note.line,
				"the table was taken to end here, so %s and any lines below it were left out as notes", note)
		}
	}
	s.start = t.start
	s.end = position{min(t.end.offset, s.end.offset), t.end.line}
	return s.readHead()
}

func describeChoices(tables []extent) string {
	choices := make([]string, len(tables))
	for i, t := range tables {
		choices[i] = fmt.Sprintf("%d for line %d", i+1, t.header.line)
		if t.title != "" {
			choices[i] += " (" + quote(t.title) + ")"
		}
	}
	return shortList(choices)
}

// findTables returns the tables that are stacked in the sheet, at least one.
func (s *sheet) findTables(shape tableShape) []extent {
	last := s.measure(s.start, s.head, shape)
	tables := []extent{last}
	for last.more && len(tables) < maxTables {
		// A fault in a later table is met again if that table is read.
		head, _ := sample(s.source, last.end, s.end)
		if len(head) == 0 {
			break
		}
		last = s.measure(last.end, head, shape)
		tables = append(tables, last)
	}
	return tables
}

// measure finds the end of the table that starts at start, with the records in head.
func (s *sheet) measure(start position, head []record, shape tableShape) extent {
	judge := rowJudge{sheet: s, shape: shape}
	if shape == seriesShape {
		judge.header = seriesHeader(head, s.isSpaced())
	} else {
		judge.header = listHeader(head)
	}
	body := head[judge.header.top-1].after
	t := extent{start: start, end: body, header: judge.header.names}
	if from := judge.header.from; from > 0 {
		t.title = s.lead(head[from-1])
	}
	in := s.rowsFrom(body)
	for judge.passRows(in, &t, body) && judge.passNotes(in, &t) {
		// What looked like notes had rows below it, so it is part of the table.
		t.note = record{}
		t.end = in.record.after
	}
	if in.err != nil { // for eachRow to report
		t.note = record{}
		t.end = s.end
	}
	return t
}

// rowJudge tells the rows of a table from what may follow it.
type rowJudge struct {
	sheet  *sheet
	shape  tableShape
	header header
}

// passRows moves t's end over rows, and reports whether it stopped at a note. The first line of the body is a row.
func (j rowJudge) passRows(in *cursor, t *extent, body position) bool {
	for {
		t.end = j.sheet.source.skipValues(t.end)
		in.at = t.end
		if !in.next() {
			return false
		}
		r := in.record
		afterBlank := r.line > t.end.line
		if t.end != body && j.breaksOff(r, afterBlank) {
			t.note = r.clone()
			t.doubtful = !j.header.dated && j.isFull(r)
			return true
		}
		t.end = r.after
	}
}

// passNotes moves from a first note to the next row, and reports whether that row belongs to t.
// If a heading came between them that is wide enough for the row, another table has begun.
func (j rowJudge) passNotes(in *cursor, t *extent) bool {
	headed := 0
	for {
		if j.isHeading(in.record) {
			headed = max(headed, in.record.width()+1) // it may lack its corner
		}
		if !in.next() {
			return false
		}
		if j.isRow(in.record) {
			break
		}
	}
	if headed < in.record.width() {
		return true
	}
	t.note = record{}
	t.more = true
	return false
}

func (j rowJudge) isFull(r record) bool { return len(r.cells) >= j.header.names.width() }

// isHeading reports whether r may be the header of another table.
func (j rowJudge) isHeading(r record) bool {
	if r.cells.some(cell.isDecimal) {
		return false
	}
	return r.cells[0].isEmpty() || j.shape == seriesShape && r.filled() > 1 || r.find(nameWords) != absent
}

// isRow reports whether r may be a row of the table, whole or damaged.
func (j rowJudge) isRow(r record) bool {
	first := r.cells[0]
	if first.isDateOrPeriod() || first.isNumber() || r.cells.some(cell.isDecimal) {
		return true
	}
	lead := j.sheet.lead(r)
	hasNumber := r.cells.some(cell.isNumber)
	splitSentence := r.width() > len(j.header.names.cells) && strings.Contains(lead, " ")
	switch {
	case j.shape == seriesShape && splitSentence:
		return false
	case isProse(lead):
		return j.isFull(r) && hasNumber && !j.sheet.isSpaced()
	case j.shape == listShape:
		return hasNumber || j.isFull(r) && !j.isHeading(r)
	}
	sparseAndUndated := j.header.dated && r.filled() < j.header.names.filled() && !r.cells.some(cell.isDate)
	return j.isFull(r) && hasNumber && !sparseAndUndated
}

// breaksOff reports whether r starts the notes or the next table.
func (j rowJudge) breaksOff(r record, afterBlank bool) bool {
	if j.isRow(r) {
		return false
	}
	if j.shape == seriesShape {
		return j.breaksOffSeries(r, afterBlank)
	}
	lead := j.sheet.lead(r)
	short := !j.isFull(r)
	if isProse(lead) {
		return afterBlank || short
	}
	isPhrase := strings.Contains(lead, " ")
	return afterBlank && (isPhrase && short || r.filled() > 1 && j.isHeading(r))
}

func (j rowJudge) breaksOffSeries(r record, afterBlank bool) bool {
	lead := j.sheet.lead(r)
	isPhrase := strings.Contains(lead, " ")
	standsAlone := !j.isFull(r) || j.header.dated && r.filled() == 1
	repeatsHeader := slices.Equal(r.cells, j.header.names.cells)
	return afterBlank && !spellsMissing(lead) || isProse(lead) || isPhrase && standsAlone || repeatsHeader
}

// isProse reports whether text reads as a note, and not as a name.
func isProse(text string) bool {
	hasColon := strings.Contains(text+" ", ": ")
	isMarked := strings.ContainsAny(text, "©：") || strings.HasPrefix(text, "*")
	return hasColon || isMarked || strings.Count(text, " ") >= longestName
}
