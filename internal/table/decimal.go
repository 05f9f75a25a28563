package table

import (
	"errors"
	"strings"

	"github.com/cvarbo/cvarbo/internal/warning"
)

const setDecimal = `set tables.decimal to "." or ","`

// decimal is a file's decimal mark.
type decimal struct {
	mark byte
	// line and cell are what showed the mark; line is 0 if nothing did.
	line int
	cell string
}

// errSettled stops a pass over the rows early.
var errSettled = errors.New("settled")

// detectDecimal finds the mark from the first cell in columns that can be read
// only one way. Reading the rest with that mark exposes any cell that disagrees.
// each visits the rows.
func (s *sheet) detectDecimal(each func(visit func(record) error) error, columns []int) (decimal, error) {
	if s.format.Decimal != "" {
		return decimal{mark: s.format.Decimal[0]}, nil
	}
	found := decimal{mark: '.'}
	var doubt error
	err := each(func(r record) error {
		for _, column := range columns {
			cell := r.cell(column)
			if !strings.ContainsAny(cell, ".,") {
				continue
			}
			withPoint, point := parseNumber(cell, '.')
			withComma, comma := parseNumber(cell, ',')
			switch {
			case point && (!comma || s.isPlainPoint(cell)):
				found = decimal{'.', r.line, cell}
				return errSettled
			case comma && !point:
				found = decimal{',', r.line, cell}
				return errSettled
			case point && doubt == nil:
				doubt = s.cellError(r, column, "%s may be %v or %v, and no other number shows the decimal mark; "+setDecimal, quote(cell), withPoint, withComma)
			}
		}
		return nil
	})
	switch err {
	case errSettled:
		return found, nil
	case nil:
		return found, doubt
	}
	return found, err
}

// isPlainPoint reports whether cell is like 1.234 in a comma-separated file,
// where a point is the decimal mark unless the user says otherwise.
func (s *sheet) isPlainPoint(cell string) bool {
	return s.delimiter == ',' && strings.Count(cell, ".") == 1 && !strings.Contains(cell, ",")
}

// parse reads a cell under the file's mark.
func (s *sheet) parse(cell string, d decimal) (float64, bool) {
	if d.mark == ',' && d.line > 0 && s.isPlainPoint(cell) {
		return 0, false
	}
	return parseNumber(cell, d.mark)
}

// notNumber explains why parse refused a cell.
func (s *sheet) notNumber(r record, column int, d decimal) error {
	cell := r.cell(column)
	switch {
	case cell == "":
		return s.cellError(r, column, "the cell is empty; give a number")
	case !isNumber(cell):
		return s.cellError(r, column, "%s is not a finite number; correct the cell", quote(cell))
	case d.line > 0:
		return s.cellError(r, column, "%s and %s on %s have different decimal marks; correct one, or "+setDecimal, quote(cell), quote(d.cell), s.where(d.line))
	}
	return s.cellError(r, column, "%s is not a number with the decimal mark %q; correct the cell, or "+setDecimal, quote(cell), string(d.mark))
}

// percentMix watches a column for numbers with and without a percent sign,
// since a forgotten sign makes a number 100 times too large.
type percentMix struct {
	signed bool
	bare   string // the first number without a sign, other than 0
	line   int    // of bare
}

// note warns once, at the cell that completes a mix.
func (m *percentMix) note(s *sheet, r record, column int, v float64) {
	if m.signed && m.bare != "" {
		return
	}
	if cell := r.cells[column]; hasPercentSign(cell) {
		m.signed = true
	} else if m.bare == "" && v != 0 {
		m.bare, m.line = cell, r.line
	}
	if m.signed && m.bare != "" {
		s.warnf(warning.Data, m.line, "column %s: %s has no percent sign and other cells have one; add it if the number is a percentage", s.columnName(column), quote(m.bare))
	}
}

// eachOf visits records that are already in memory.
func eachOf(records []record) func(visit func(record) error) error {
	return func(visit func(record) error) error {
		for _, r := range records {
			if err := visit(r); err != nil {
				return err
			}
		}
		return nil
	}
}
