package table

// This rule finds whether a point or a comma is the decimal mark. It reads on until one number shows which, so it
// costs a pass over the file only if none does. It does not run if tables.decimal is set.

import (
	"errors"
	"math"
	"strings"
)

const setDecimal = `set tables.decimal to "." or ","`

// decimal is a file's decimal mark, which applies to the numbers that are text.
type decimal struct {
	mark byte
	// line and shownBy are what showed the mark; line is 0 if nothing did.
	line    int
	shownBy string
	// refusesPoints is set where commas are the mark and also separate the cells. There 1.234 is in doubt.
	refusesPoints bool
}

// errSettled stops a walk over the rows early.
var errSettled = errors.New("settled")

// detectDecimal finds the mark from the first text in columns that can be read
// only one way. Reading the rest with that mark exposes any cell that disagrees.
// If the error is for a number that can be read both ways, the mark is a point.
func (s *sheet) detectDecimal(each rowWalk, columns []int) (decimal, error) {
	if s.format.Decimal != "" {
		return decimal{mark: s.format.Decimal[0]}, nil
	}
	found := decimal{mark: '.'}
	if s.frame != nil && !s.frame.hasText(columns) {
		return found, nil
	}
	var doubt error
	hasStoredFraction := false
	contested := false // a workbook's stored numbers speak against reading its text with a point
	err := each(func(r record) error {
		for _, column := range columns {
			c := r.cell(column)
			if c.isStoredNumber() {
				hasStoredFraction = hasStoredFraction || strings.Contains(c.text, ".")
				continue
			}
			if !strings.ContainsAny(c.text, ".,") {
				continue
			}
			if doubt == nil && readsBothWays(c) {
				doubt = s.doubtOfMark(r, column)
				contested = s.reading.Sheet != "" && isNearerWithComma(each, column, c)
			}
			if contested && readsBothWays(c) {
				continue
			}
			if mark, shown := s.markShownBy(c); shown {
				found = decimal{mark: mark, line: r.line, shownBy: c.text, refusesPoints: mark == ',' && s.delimiter == ','}
				return errSettled
			}
		}
		return nil
	})
	switch {
	case errors.Is(err, errSettled):
		return found, nil
	case err != nil:
		return found, err
	case hasStoredFraction && !contested: // a workbook that stores its fractions has text such as 1,234 for thousands
		return found, nil
	}
	return found, doubt
}

func readsBothWays(c cell) bool {
	_, withPoint := c.parse('.')
	_, withComma := c.parse(',')
	return withPoint && withComma
}

// isNearerWithComma reports whether a column's first stored number is nearer in size
// to c with a decimal comma than with a point, as 2478 is to 2.425.
func isNearerWithComma(each rowWalk, column int, c cell) bool {
	var stored float64
	err := each(func(r record) error {
		if other := r.cell(column); other.isStoredNumber() && other.number != 0 {
			stored = other.number
			return errSettled
		}
		return nil
	})
	distance := func(mark byte) float64 {
		v, _ := c.parse(mark)
		return math.Abs(math.Log(math.Abs(v / stored)))
	}
	return errors.Is(err, errSettled) && distance(',') < distance('.')
}

// markShownBy returns the one decimal mark under which c is a number, if there is just one.
func (s *sheet) markShownBy(c cell) (mark byte, shown bool) {
	_, withPoint := c.parse('.')
	_, withComma := c.parse(',')
	switch {
	case withPoint && (!withComma || s.isPlainPoint(c)):
		return '.', true
	case withComma && !withPoint:
		return ',', true
	}
	return 0, false
}

func (s *sheet) doubtOfMark(r record, column int) error {
	c := r.cell(column)
	withPoint, _ := c.parse('.')
	withComma, _ := c.parse(',')
	return s.cellError(Ambiguous, r.line, column,
		"%s may be %v or %v, and no other number shows the decimal mark; "+setDecimal, c.quoted(), withPoint, withComma)
}

// isPlainPoint reports whether c is like 1.234 in a comma-separated file,
// where a point is the decimal mark unless the user says otherwise.
func (s *sheet) isPlainPoint(c cell) bool { return s.delimiter == ',' && hasOnePoint(c.text) }

func hasOnePoint(text string) bool {
	return strings.Count(text, ".") == 1 && !strings.Contains(text, ",")
}

// parse reads a cell under the file's mark.
func (d decimal) parse(c cell) (float64, bool) {
	if d.refusesPoints && mayBeThousands(c) {
		return 0, false
	}
	return c.parse(d.mark)
}

// mayBeThousands reports whether c is text like 1.234.
func mayBeThousands(c cell) bool {
	if c.kind != textCell || !hasOnePoint(c.text) {
		return false
	}
	_, grouped := parseNumber(c.text, ',')
	return grouped
}

// scaled reads a cell times ten to the power of shift, unless it has its own percent sign.
func (d decimal) scaled(c cell, shift int) (float64, bool) {
	v, ok := d.parse(c)
	if ok && shift != 0 && !c.hasPercentSign() {
		return c.scaled(d.mark, shift)
	}
	return v, ok
}

// notNumber explains why d refused a cell.
func (s *sheet) notNumber(r record, column int, d decimal) error {
	c := r.cell(column)
	switch {
	case c.isEmpty():
		return s.cellError(BadValue, r.line, column, "the cell is empty; give a number")
	case !c.isNumber():
		return s.cellError(BadValue, r.line, column, "%s is not a finite number; correct the cell", c.quoted())
	case d.line > 0:
		return s.cellError(Ambiguous, r.line, column,
			"%s and %s on %s have different decimal marks; correct one, or "+setDecimal,
			c.quoted(), quote(d.shownBy), s.where(d.line))
	}
	return s.cellError(BadValue, r.line, column,
		"%s is not a number with the decimal mark %q; correct the cell, or "+setDecimal, c.quoted(), string(d.mark))
}
