package table

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/cvarbo/cvarbo/internal/warning"
)

// unitShifts gives the power of ten that turns each of the units into a fraction.
var unitShifts = map[string]int{"fraction": 0, "percent": -2, "bp": -4}

// leastPercent is the typical size below which returns headed as percentages may as well be fractions.
const leastPercent = 0.1

// headerUnits returns the shift for the units that a header ends with, as in "Alpha (%)", and the name
// before them. A sign after a number belongs to the name, as in "Gilt 4%".
func headerUnits(header string) (name string, shift int) {
	bare := strings.TrimRight(header, ")] ）")
	for _, unit := range [...]string{"%", "％", "percent", "pct", "bps", "bp"} {
		at := len(bare) - len(unit)
		if at < 0 || !strings.EqualFold(bare[at:], unit) {
			continue
		}
		before := strings.TrimRight(bare[:at], " _")
		if n := len(before) - len("in"); n > 0 && before[n:] == "in" && strings.IndexByte(" _([", before[n-1]) >= 0 {
			before = before[:n]
		}
		name = strings.TrimRight(before, "([_, （")
		sign, bracketed := hasPercentSign(unit), len(bare) < len(header) && strings.ContainsAny(before[len(name):], "([（")
		switch {
		case sign && !bracketed && name != "" && isDigit(bare[max(0, at-1)]):
		case unit[0] == 'b' && (bracketed || unit == "bps" && name != "" && len(name) < at):
			return name, unitShifts["bp"]
		case sign, unit[0] == 'p' && name != "" && len(name) < at:
			return name, unitShifts["percent"]
		}
	}
	if before, _, ok := strings.Cut(header, "%"); ok && !hasDigit(before) {
		return header, unitShifts["percent"]
	}
	return header, 0
}

func (l *layout) shift(i int) int {
	if i < len(l.shifts) {
		return l.shifts[i]
	}
	return 0
}

// findUnits scales returns by the key, or else by their headers, unless the numbers speak against those.
func (s *sheet) findUnits(l *layout) error {
	title := slices.IndexFunc(s.above, func(r record) bool {
		words := strings.FieldsFunc(strings.ToLower(r.lead(s.delimiter)), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '%' })
		return slices.Contains(words, "%") || slices.Contains(words, "percent")
	})
	units, headed := map[string]bool{}, -1
	var squares, n, largest float64
	for _, column := range l.columns {
		shift, cells := unitShifts[strings.ToLower(s.format.Units)], columnOf(l.rows, column)
		signed := slices.ContainsFunc(cells, hasPercentSign)
		if s.format.Units == "" && !signed {
			_, shift = headerUnits(s.header.cells[column])
			for i := 0; i < len(s.above) && shift == 0 && s.across == nil; i++ { // a row of units
				if cell := s.above[i].cell(column); column > 0 && !hasDigit(cell) && cell != "BP" {
					_, shift = headerUnits("(" + strings.Trim(cell, "()[]") + ")")
					shift = cmp.Or(shift, unitShifts[strings.ToLower(cell)])
				}
			}
			if shift != 0 {
				headed = column
			} else if InPercent(s.header.cells[column]) {
				s.warnf(warning.Guess, s.header.line, "column %s was read as fractions, so that 0.01 is 1%%; if it holds percentages, set tables.units", s.columnName(column))
			}
			for i := 0; i < len(cells) && (shift != 0 || title >= 0); i++ {
				v, _ := parseNumber(strings.Replace(cells[i], ",", ".", 1), '.')
				squares, n, largest = squares+v*v, n+1, max(largest, math.Abs(v))
			}
		}
		l.shifts = append(l.shifts, shift)
		for name, other := range unitShifts {
			units[name] = units[name] || other == shift && !signed || signed && name == "percent"
		}
	}
	switch small := squares < n*leastPercent*leastPercent; {
	case headed >= 0 && small && squares > 0:
		return s.cellError(s.header, headed, "the header gives units, but the values are as small as fractions; set tables.units to fraction, percent or bp")
	case headed < 0 && title >= 0 && n > 0 && !small:
		return s.errorf(s.above[title].line, "the title speaks of percentages, but the values have no sign; set tables.units to percent or fraction")
	case headed >= 0 && largest < 1:
		s.warnf(warning.Guess, s.header.line, "column %s was read in the units of its header, although no value reaches 1; if these are fractions, set tables.units", s.columnName(headed))
	}
	s.reading.Units = strings.Join(slices.DeleteFunc([]string{"fraction", "percent", "bp"}, func(name string) bool { return !units[name] }), " and ")
	return nil
}

// value reads a cell times ten to the power of shift, unless it has its own percent sign.
func (s *sheet) value(cell string, d decimal, shift int) (float64, bool) {
	v, ok := s.parse(cell, d)
	if ok && shift != 0 && !hasPercentSign(cell) {
		return parseDressed(cell, d.mark, shift)
	}
	return v, ok
}

// isGap reports whether a percentage, once scaled, is a research library's mark for no value: -99.99 or -999.
func isGap(v float64, shift int) bool { return shift == -2 && (v == -0.9999 || v == -9.99) }
