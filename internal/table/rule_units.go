package table

// This rule scales returns that have no percent sign: by the key, or else by their
// headers or a row of units, unless the size of the numbers speaks against those.

import (
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/cvarbo/cvarbo/internal/warning"
)

// The powers of ten that make a fraction of a number in other units.
const (
	percentShift    = -2
	basisPointShift = -4
)

var unitShifts = map[string]int{"fraction": 0, "percent": percentShift, "bp": basisPointShift}

// leastPercent is the typical size below which returns headed as percentages may as well be fractions.
const leastPercent = 0.1

func findUnits(s *sheet, l *layout) error {
	if l.prices || len(l.columns) == 0 {
		return nil
	}
	title := slices.IndexFunc(s.above, s.speaksOfPercent)
	headed := absent // the last column whose header gives its units
	var sizes magnitudes
	used := map[int]bool{}
	for i, column := range l.columns {
		cells := l.samples[column]
		shift := unitShifts[strings.ToLower(s.format.Units)]
		signed := cells.some(cell.hasPercentSign)
		if s.format.Units == "" && !signed {
			shift = s.statedShift(column, l.assetOf(i))
			if shift != 0 {
				headed = column
			}
			if shift != 0 || title >= 0 {
				sizes.add(cells)
			}
		}
		l.shifts = append(l.shifts, shift)
		if signed {
			shift = percentShift
		}
		used[shift] = true
	}
	s.reading.Units = describeUnits(used)
	if headed != absent {
		return s.checkHeadedUnits(headed, sizes)
	}
	if title >= 0 && sizes.count > 0 && !sizes.areSmall() {
		return s.errorf(Ambiguous, s.above[title].line,
			"the title speaks of percentages, but the values have no sign; set tables.units to percent or fraction")
	}
	return nil
}

func describeUnits(shifts map[int]bool) string {
	var names []string
	for _, name := range []string{"fraction", "percent", "bp"} {
		if shifts[unitShifts[name]] {
			names = append(names, name)
		}
	}
	return strings.Join(names, " and ")
}

func (s *sheet) speaksOfPercent(title record) bool {
	words := strings.FieldsFunc(strings.ToLower(s.lead(title)), func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '%'
	})
	return slices.Contains(words, "%") || slices.Contains(words, "percent")
}

// statedShift returns the shift that a column's header gives, or else a row of units. It warns of
// a header that only hints at one.
func (s *sheet) statedShift(column int, asset string) int {
	header := s.header.cells[column].text
	if _, shift := headerUnits(header); shift != 0 {
		return shift
	}
	if column > 0 && s.across == nil {
		for _, r := range s.above {
			if shift := unitsOfCell(r.cell(column)); shift != 0 {
				return shift
			}
		}
	}
	if InPercent(header) {
		s.warnOfAsset(asset, warning.Guess, s.header.line,
			"column %s was read as fractions, so that 0.01 is 1%%; if it holds percentages, set tables.units",
			s.columnName(column))
	}
	return 0
}

// unitsOfCell returns the shift for a cell such as "%" or "(bps)". BP in capitals is a ticker.
func unitsOfCell(c cell) int {
	if c.hasDigit() || c.text == "BP" {
		return 0
	}
	if _, shift := headerUnits("(" + strings.Trim(c.text, "()[]") + ")"); shift != 0 {
		return shift
	}
	return unitShifts[strings.ToLower(c.text)]
}

// magnitudes sums up how large some bare numbers are.
type magnitudes struct{ count, squares, largest float64 }

func (m *magnitudes) add(cells cellList) {
	for _, c := range cells {
		v := c.roughly()
		m.count++
		m.squares += v * v
		m.largest = max(m.largest, math.Abs(v))
	}
}

func (m magnitudes) areSmall() bool { return m.squares < m.count*leastPercent*leastPercent }

func (s *sheet) checkHeadedUnits(column int, sizes magnitudes) error {
	if sizes.areSmall() && sizes.squares > 0 {
		return s.cellError(Ambiguous, s.header.line, column,
			"the header gives units, but the values are as small as fractions; set tables.units to fraction, percent or bp")
	}
	if sizes.largest < 1 {
		s.warnf(warning.Guess, s.header.line, "column %s was read in the units of its header, although no value "+
			"reaches 1; if these are fractions, set tables.units", s.columnName(column))
	}
	return nil
}

// headerUnits returns the shift for the units that a header ends with, as in "Alpha (%)", and the name before them.
func headerUnits(header string) (name string, shift int) {
	for _, unit := range [...]string{"%", "％", "percent", "pct", "bps", "bp"} {
		ending, ok := cutUnit(header, unit)
		if ok && ending.shift() != 0 {
			return ending.name, ending.shift()
		}
	}
	if before, _, ok := strings.Cut(header, "%"); ok && !hasDigit(before) {
		return header, percentShift
	}
	return header, 0
}

// unitEnding is a header that ends with the spelling of a unit, which may yet be part of its name.
type unitEnding struct {
	name, unit string
	bracketed  bool
	setApart   bool // there is a name, and something stands between it and the unit
	afterDigit bool
}

func cutUnit(header, unit string) (unitEnding, bool) {
	bare := strings.TrimRight(header, ")] ）")
	at := len(bare) - len(unit)
	if at < 0 || !strings.EqualFold(bare[at:], unit) {
		return unitEnding{}, false
	}
	before := strings.TrimRight(bare[:at], " _")
	stem, hasIn := strings.CutSuffix(before, "in") // as in "Gold in %"
	if hasIn && stem != "" && strings.IndexByte(" _([", stem[len(stem)-1]) >= 0 {
		before = stem
	}
	name := strings.TrimRight(before, "([_, （")
	return unitEnding{
		name:       name,
		unit:       unit,
		bracketed:  len(bare) < len(header) && strings.ContainsAny(before[len(name):], "([（"),
		setApart:   name != "" && len(name) < at,
		afterDigit: name != "" && isDigit(bare[at-1]),
	}, true
}

// shift returns 0 where the ending belongs to the name, as in "Gilt 4%" or "Shell BP".
func (e unitEnding) shift() int {
	switch e.unit {
	case "bp", "bps":
		if e.bracketed || e.unit == "bps" && e.setApart {
			return basisPointShift
		}
	case "percent", "pct":
		if e.setApart {
			return percentShift
		}
	default:
		if e.bracketed || !e.afterDigit {
			return percentShift
		}
	}
	return 0
}

// isGapMark reports whether a percentage, once scaled, is a research library's mark for no value: -99.99 or -999.
func isGapMark(v float64, shift int) bool {
	return shift == percentShift && (v == -0.9999 || v == -9.99)
}
