package xlsx

import (
	"strconv"
	"strings"
)

// Kind says what a cell holds.
type Kind uint8

// The kinds of cell. Those from Number to Clock have a number's digits for their text.
const (
	Text         Kind = iota // also TRUE, FALSE and errors such as #REF!
	Number                   // with any zeros that its format puts before it
	Percent                  // 0.035 is shown as 3.5%
	PercentSign              // 3.5 is shown as 3.5%, as the sign is literal text in its format
	Date                     // days from the workbook's epoch
	Clock                    // days, of which only the time is shown
	Uncalculated             // a formula without a value that can be trusted; its text is the formula, if the cell has it
)

// The size of a sheet.
const (
	mostRows    = 1 << 20
	mostColumns = 1 << 14
)

// Place counts from 0.
type Place struct{ Row, Column int }

// String returns a reference such as B3.
func (p Place) String() string {
	letters := ""
	for n := p.Column + 1; n > 0; n = (n - 1) / 26 {
		letters = string(rune('A'+(n-1)%26)) + letters
	}
	return letters + strconv.Itoa(p.Row+1)
}

// Range includes both corners.
type Range struct{ First, Last Place }

// Cell is a cell that is not empty.
type Cell struct {
	Place
	Kind Kind
	Text string
	// IsFormula is set whether or not it is Uncalculated, and IsZero if it was saved with the value 0.
	IsFormula, IsZero bool
}

// sheetReader is a sheet being read.
type sheetReader struct {
	book  *Book
	xml   scanner
	visit func(Cell) error
	next  Place // of a row or a cell that does not give its place
}

// Read visits a sheet's cells, and returns the ranges that are merged. It stops at the first error from visit.
func (b *Book) Read(sheet Sheet, visit func(Cell) error) (merged []Range, err error) {
	text, err := b.read(sheet.part)
	if err != nil {
		return nil, err
	}
	r := &sheetReader{book: b, xml: scanner{rest: text}, visit: visit}
	s := &r.xml
	s.nextChild(0)
	for err == nil && s.nextChild(1) {
		switch s.name {
		case "sheetData":
			err = r.readRows()
		case "mergeCells":
			merged = append(merged, r.readMerged()...)
		case "row":
			s.fail()
		}
	}
	if s.failed {
		return nil, ErrDamaged
	}
	return merged, err
}

func (r *sheetReader) readMerged() (merged []Range) {
	s := &r.xml
	for depth := s.depth(); s.nextChild(depth); {
		first, last, isRange := strings.Cut(s.attribute("ref"), ":")
		if isRange {
			merged = append(merged, Range{r.place(first), r.place(last)})
		}
	}
	return merged
}

func (r *sheetReader) readRows() error {
	s := &r.xml
	for depth := s.depth(); s.nextChild(depth); {
		if s.name != "row" {
			s.fail()
		}
		if number := s.attribute("r"); number != "" {
			r.next.Row = r.index(number, mostRows+1) - 1
		}
		r.next.Column = 0
		if err := r.readCells(); err != nil {
			return err
		}
		r.next.Row++
	}
	return nil
}

func (r *sheetReader) readCells() error {
	s := &r.xml
	for depth := s.depth(); s.nextChild(depth); {
		if s.name == "extLst" {
			continue
		}
		if s.name != "c" {
			s.fail()
		}
		stored := r.readCell()
		c := Cell{Place: r.next, IsFormula: stored.hasFormula, IsZero: stored.hasFormula && stored.value == "0"}
		c.Kind, c.Text = r.interpret(&stored)
		r.next.Column++
		if s.failed || c.Row < 0 || c.Row >= mostRows || c.Column >= mostColumns {
			return ErrDamaged
		}
		if c.Text == "" && c.Kind != Uncalculated {
			continue
		}
		if err := r.visit(c); err != nil {
			return err
		}
	}
	return nil
}

// storedCell is a cell as the file has it.
type storedCell struct {
	style      int
	kind       string
	value      string
	formula    string
	hasFormula bool
}

func (r *sheetReader) readCell() (c storedCell) {
	s := &r.xml
	for name, value := s.nextAttribute(); name != ""; name, value = s.nextAttribute() {
		switch name {
		case "r":
			r.next = r.place(value)
		case "s":
			c.style = r.index(value, 1<<30)
		case "t":
			c.kind = value
		}
	}
	for depth := s.depth(); s.nextChild(depth); {
		switch s.name {
		case "v":
			c.value = s.text()
		case "is":
			c.value = richText(s)
		case "f":
			c.formula = s.text()
			c.hasFormula = true
		case "c", "row":
			s.fail()
		}
	}
	return c
}

func (r *sheetReader) interpret(c *storedCell) (Kind, string) {
	b := r.book
	switch {
	case c.hasFormula && b.lacksResult(c):
		return Uncalculated, c.formula
	case c.value == "":
		return Text, ""
	}
	switch c.kind {
	case "", "n":
		if c.style >= len(b.formats) {
			return Number, c.value
		}
		return b.formats[c.style].apply(c.value)
	case "s":
		if i := r.index(strings.TrimSpace(c.value), len(b.strings)); !r.xml.failed {
			return Text, b.strings[i]
		}
	case "b":
		if isTrue(c.value) {
			return Text, "TRUE"
		}
		return Text, "FALSE"
	case "str":
		return Text, unescapeCodes(c.value)
	}
	return Text, c.value
}

// lacksResult reports whether a formula was saved without its value. openpyxl stores none. XlsxWriter
// stores 0, and asks for the workbook to be calculated when it is opened. A spreadsheet drops that request when it saves.
func (b *Book) lacksResult(c *storedCell) bool {
	if b.stale {
		return c.value == "" || c.value == "0" && c.kind != "s" && c.kind != "b"
	}
	return c.value == "" && c.kind != "str" && c.kind != "inlineStr"
}

// index reads a whole number below a limit, or else fails.
func (r *sheetReader) index(digits string, limit int) int {
	n, err := strconv.Atoi(digits)
	if err != nil || n < 0 || n >= limit {
		r.xml.fail()
		return 0
	}
	return n
}

// place reads a reference such as B3, or else fails.
func (r *sheetReader) place(reference string) Place {
	column := 0
	for reference != "" && 'A' <= reference[0] && reference[0] <= 'Z' && column <= mostColumns {
		column = 26*column + int(reference[0]-'A') + 1
		reference = reference[1:]
	}
	row := r.index(reference, mostRows+1)
	if row == 0 || column == 0 || column > mostColumns {
		r.xml.fail()
	}
	return Place{row - 1, column - 1}
}
