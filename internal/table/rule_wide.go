package table

import (
	"math"
	"strings"

	"github.com/cvarbo/cvarbo/internal/warning"
)

// takeWide takes each column that is left as an asset. If the caller lists
// no assets, it leaves out a column of text, and refuses one that is no likely asset.
func takeWide(s *sheet, l *layout) (bool, error) {
	s.reading.Layout = "a column for each asset"
	if s.across != nil {
		s.reading.Layout = "a row for each asset"
	}
	for column, cells := range l.samples {
		if !l.isFree(column) {
			continue
		}
		header := l.headerOf(column)
		if l.want.isAll() {
			if header.isFilled() && isText(cells) {
				s.warnf(warning.Guess, s.header.line,
					"left out column %s, which holds text such as %s", header.quoted(), cells[0].quoted())
				continue
			}
			if err := s.refuseUnlikelyAsset(l, column); err != nil {
				return false, err
			}
		}
		if name := assetName(l, column); name != "" {
			l.addAsset(name, column)
		}
	}
	if l.want.isAll() && isRowOfValues(s.header) {
		return false, s.errorf(Ambiguous, s.header.line,
			"the first row holds only numbers; "+
				"add a header row, or list the assets in the problem file if these are their names")
	}
	return true, nil
}

// isText reports whether cells have no digit, and no error of a spreadsheet's such as #REF!.
func isText(cells cellList) bool {
	return len(cells) > 0 && !cells.some(func(c cell) bool { return c.hasDigit() || c.text[0] == '#' })
}

func (s *sheet) refuseUnlikelyAsset(l *layout, column int) error {
	header := l.headerOf(column)
	cells := l.samples[column]
	switch {
	case header.isEmpty() && len(cells) > 0:
		return s.unheaded(s.header.line, column, cells[0])
	case isHeadedVolume(header), l.prices && isVolume(cells):
		return s.cellError(Ambiguous, s.header.line, column, "this looks like trading volume; "+
			"keep one column for each asset, list the assets in the problem file, or set tables.value_column")
	case l.prices && (isHeadedSize(header) || isSizeOfAnother(header, s.header.cells) || isShareCount(cells)):
		return s.refuseSize(column)
	case l.time != absent && header.is(minuteWords):
		return s.cellError(Ambiguous, s.header.line, column,
			"this looks like part of the time; write the time in one column, like 16:30, or list the assets in the problem file")
	case isCode(cells):
		return s.cellError(Ambiguous, s.header.line, column,
			"%s never changes, like a code; set tables.value_column, or list the assets in the problem file",
			cells[0].quoted())
	}
	return nil
}

func (s *sheet) unheaded(line, column int, value cell) error {
	return s.cellError(Malformed, line, column,
		"%s is in a column with no header; name the column or remove it", value.quoted())
}

// assetName returns a column's header. Units leave it where they apply, or where the caller names the asset without them.
func assetName(l *layout, column int) string {
	name := cleanName(l.headerOf(column).text)
	if l.prices || l.want.has(name) {
		return name
	}
	bare, shift := headerUnits(name)
	if shift == 0 || bare == "" {
		return name
	}
	if l.want.has(bare) || !l.samples[column].some(cell.hasPercentSign) {
		return bare
	}
	return name
}

// isRowOfValues reports whether a header is all digits, other than as pandas numbers unnamed columns.
func isRowOfValues(header record) bool {
	corner := header.cells[0].text
	byPandas := corner == "" || corner == "0" && header.cell(1).text == "1"
	return !byPandas && header.cells.all(func(c cell) bool { return allDigits(c.text) })
}

func isHeadedVolume(header cell) bool { return strings.Contains(word(header.text), "volume") }

// isVolume reports whether cells are large counts that jump about one size. Prices as wild as that wander off.
func isVolume(cells cellList) bool {
	const leastJump = 0.2     // in the logarithm
	const mostWandering = 1.2 // a random walk goes 1.41 times as far in two steps as in one
	if len(cells) < 2*shortestClock || !cells.all(isLongInteger) {
		return false
	}
	v := cells.numbers()
	jumps := 0
	var oneStep, twoSteps float64
	for i := 2; i < len(v); i++ {
		step := math.Abs(math.Log(v[i] / v[i-1]))
		oneStep += step
		twoSteps += math.Abs(math.Log(v[i] / v[i-2]))
		if step > leastJump {
			jumps++
		}
	}
	return 2*jumps > len(cells) && twoSteps < mostWandering*oneStep
}

func isLongInteger(c cell) bool { return c.isInteger() && len(c.text) >= len("1000") }

// isCode reports whether cells repeat one long whole number, and not a round one as cash would.
func isCode(cells cellList) bool {
	if len(cells) < shortestClock {
		return false
	}
	return isLongInteger(cells[0]) && !strings.HasSuffix(cells[0].text, "00") && cells.runs() == 1
}
