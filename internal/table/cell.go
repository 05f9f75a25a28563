package table

import (
	"slices"
	"strings"
)

// cellKind is what a source knows a cell to be.
type cellKind uint8

const (
	textCell    cellKind = iota // only its spelling can say what it holds
	numberCell                  // a stored number
	percentCell                 // a stored number that is shown as a percentage
	dateCell                    // a stored date and time
)

// cell is one value of a source. A stored number or date is never read from its text.
type cell struct {
	// text is trimmed. For a stored value it has all the digits, with a decimal
	// point, or the date in ISO form, and serves for names and messages.
	text string
	// number is a stored number, in which 1% is 0.01, or a stored date in microseconds since 1970.
	number float64
	kind   cellKind
	// copied is set for a number that a merged cell has given to a cell that it covers.
	copied bool
	// uncalculated is set for the stand-in for a formula that has no value.
	uncalculated bool
	// zoned is set for a stored date whose clock is offset seconds east of UTC.
	zoned  bool
	offset int32
}

func (c cell) isEmpty() bool { return c.text == "" }

func (c cell) isFilled() bool { return c.text != "" }

func (c cell) isMissing() bool { return spellsMissing(c.text) }

func (c cell) isStoredNumber() bool { return c.kind == numberCell || c.kind == percentCell }

// isNumber reports whether c is a number under either decimal mark.
func (c cell) isNumber() bool {
	if c.kind == textCell {
		return spellsNumber(c.text)
	}
	return c.isStoredNumber()
}

// isDecimal reports whether c is a number that could not be a ticker.
func (c cell) isDecimal() bool { return strings.ContainsAny(c.text, ".,%-") && c.isNumber() }

// isInteger reports whether c is digits alone.
func (c cell) isInteger() bool { return isInteger(c.text) }

// whole returns the value of a cell such as 12 or 12.0.
func (c cell) whole() (int, bool) {
	digits := strings.TrimSuffix(c.text, ".0")
	return atoi(digits), isInteger(digits)
}

// isMeasure reports whether c is a number that could not count rows.
func (c cell) isMeasure() bool {
	_, counts := c.whole()
	return !counts && c.isNumber()
}

func (c cell) hasDigit() bool { return hasDigit(c.text) }

func (c cell) hasPercentSign() bool { return hasPercentSign(c.text) }

// isDate reports whether c is a date in some order, other than a bare number.
func (c cell) isDate() bool {
	if c.kind == textCell {
		return spellsDate(c.text)
	}
	return c.kind == dateCell
}

// isNumericDate reports whether c is a bare number that could be a date, such as 20240131.
func (c cell) isNumericDate() bool {
	_, ok := parseNumericDate(c.text)
	return ok
}

// isPeriod reports whether c names a period, such as 2022Q4.
func (c cell) isPeriod() bool {
	if c.kind != textCell {
		return false
	}
	_, ok := parsePeriod(c.text)
	return ok
}

func (c cell) isDateOrPeriod() bool { return c.isDate() || c.isPeriod() }

// isValue reports whether c could not be the name of a column.
func (c cell) isValue() bool { return c.isDecimal() || c.isDate() }

// is reports whether c is one of the space-separated words.
func (c cell) is(words string) bool { return isWord(c.text, words) }

// parse returns the number in c. The decimal mark applies to text alone.
func (c cell) parse(mark byte) (float64, bool) {
	if c.kind == textCell {
		return parseNumber(c.text, mark)
	}
	if c.kind == dateCell {
		return 0, false
	}
	return c.number, true
}

// roughly returns the number in c before the decimal mark is known, or 0. It takes a first comma for that mark.
func (c cell) roughly() float64 {
	c.text = strings.Replace(c.text, ",", ".", 1)
	v, _ := c.parse('.')
	return v
}

// mark returns the decimal mark in c's text, given the file's.
func (c cell) mark(inFile byte) byte {
	if c.kind == textCell {
		return inFile
	}
	return '.'
}

// scaled returns the number in c times ten to the power of shift. It moves the
// exponent of the digits, so that 34.67 in percent is exactly what 0.3467 is.
func (c cell) scaled(mark byte, shift int) (float64, bool) {
	return parseDressed(c.text, c.mark(mark), shift)
}

// date returns the date in c. The order applies only where the spelling does not show it.
func (c cell) date(order dateOrder) (moment, bool) {
	if c.kind == dateCell {
		return moment{local: int64(c.number), offset: c.offset, zoned: c.zoned}, true
	}
	return parseDate(c.text, order)
}

// quoted prepares c for a message.
func (c cell) quoted() string {
	if c.uncalculated {
		return Uncalculated
	}
	return quote(c.text)
}

// cellList is some cells of a row or a column.
type cellList []cell

func textCells(texts ...string) cellList {
	cells := make(cellList, len(texts))
	for i, text := range texts {
		cells[i].text = text
	}
	return cells
}

func (cells cellList) texts() []string {
	texts := make([]string, len(cells))
	for i, c := range cells {
		texts[i] = c.text
	}
	return texts
}

func (cells cellList) some(is func(cell) bool) bool { return slices.ContainsFunc(cells, is) }

func (cells cellList) all(is func(cell) bool) bool {
	for _, c := range cells {
		if !is(c) {
			return false
		}
	}
	return true
}

// runs counts the runs of equal cells.
func (cells cellList) runs() int { return len(slices.Compact(cells.texts())) }

// distinct counts the different cells.
func (cells cellList) distinct() int {
	texts := cells.texts()
	slices.Sort(texts)
	return len(slices.Compact(texts))
}

// numbers returns nil unless all the cells are numbers under one decimal mark.
func (cells cellList) numbers() []float64 {
	if values := cells.numbersUnder('.'); values != nil {
		return values
	}
	return cells.numbersUnder(',')
}

func (cells cellList) numbersUnder(mark byte) []float64 {
	var values []float64
	for _, c := range cells {
		v, ok := c.parse(mark)
		if !ok {
			return nil
		}
		values = append(values, v)
	}
	return values
}
