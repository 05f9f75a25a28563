package table

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/internal/warning"
)

const (
	// widestBar is the most that a bar's range exceeds the move between bars, on average. For a
	// random walk it is 2. Assets that happen to lie between two others drift much further apart.
	widestBar = 4
	// mostBarColumns is more than any one-asset export has. In a wider table only firm evidence counts.
	mostBarColumns = 16
	// otherCloseWords only choose between the two inner columns of what the numbers show to be a bar.
	otherCloseWords = "close last zamkniecie zamknięcie cierre último ultimo clôture cloture dernier chiusura fechamento slot slotkoers " +
		"zuletzt letzter kapanış закрытие 收盘 收盘价 收盤價 終値 종가"
)

// takePrefixed recognises headers that join a name and a field, such as A.Close or Open_B.
func (s *sheet) takePrefixed(l *layout, want wishes) error {
	if !l.prices || s.across != nil {
		return nil
	}
	width := s.header.width()
	names, fields := make([]string, width), make([]string, width)
	counts, priced, found := map[string]int{}, map[string]bool{}, false
	for column, cell := range s.header.cells[:width] {
		if name, field := splitField(cell); name != "" && l.isFree(column) {
			if want.exact[cleanName(cell)] {
				return nil
			}
			names[column], fields[column] = name, field
			counts[name], priced[name] = counts[name]+1, priced[name] || isWord(field, priceWords)
			found = found || priced[name] && (counts[name] > 1 || want.exact[cleanName(name)])
		}
	}
	if !found {
		return nil
	}
	if err := s.takeFields(l, names, fields); err != nil {
		return err
	}
	for _, column := range s.numeric(l) {
		cell := s.header.cells[column]
		if cut := strings.LastIndexAny(cell, "._ "); priced[names[column]] || cut > 0 && priced[cell[:cut]] {
			continue
		} else if want.names == nil {
			return s.cellError(s.header, column, "this may be an asset, or something computed from the bars beside it; list the assets in the problem file")
		}
		l.names, l.columns = append(l.names, cleanName(cell)), append(l.columns, column)
	}
	return nil
}

// splitField parts a header at the separator that leaves the longest field on one side.
func splitField(cell string) (name, field string) {
	const separators, longestField = " ._-:|/,()[]'", 24
	if isField(cell) || !strings.ContainsAny(cell, separators) {
		return "", ""
	}
	for at := range len(cell) {
		if strings.IndexByte(separators, cell[at]) < 0 {
			continue
		}
		for _, sides := range [...][2]string{{cell[:at], cell[at:]}, {cell[at:], cell[:at]}} {
			if len(sides[1]) <= longestField && len(word(sides[1])) > len(word(field)) && isField(sides[1]) {
				name, field = strings.Trim(sides[0], separators), strings.Trim(sides[1], separators)
			}
		}
	}
	return name, field
}

// bar is four columns, of which two bound the others.
type bar struct {
	high, low int
	inner     [2]int // the open and the close, in the file's order
	firm      bool   // nothing else behaves like this
	named     bool   // a header says which is the close
	close     int    // or -1 if nothing shows which
}

// findClose returns the column to read if the numbers are one asset's open, high, low and close, and otherwise -1.
func (s *sheet) findClose(l *layout, want wishes) (int, error) {
	columns := s.numeric(l)
	if s.across != nil || len(columns) < 4 || slices.ContainsFunc(columns, func(column int) bool { return want.exact[cleanName(s.header.cells[column])] }) {
		return -1, nil
	}
	values := s.sampleValues(l, columns)
	var bars []bar
	for at := 0; at+4 <= len(columns); at++ {
		// One column, such as the volume, may stand among the four.
		for skip := 4; skip > 0 && (skip == 4 || at+5 <= len(columns)); skip-- {
			four := slices.Clone(columns[at:min(at+5, len(columns))])
			if b, ok := s.readBar(values, [4]int(slices.Delete(four, skip, min(skip+1, len(four))))); ok && (b.firm || len(columns) <= mostBarColumns) {
				bars, at = append(bars, b), at+3
				break
			}
		}
	}
	if len(bars) == 0 {
		return -1, nil
	}
	b := bars[0]
	// A bar's companions are volumes and the like. Other prices suggest a table of assets.
	others := slices.DeleteFunc(slices.Clone(columns), func(column int) bool { return slices.Contains([]int{b.high, b.low, b.inner[0], b.inner[1]}, column) })
	strangers := slices.ContainsFunc(others, func(column int) bool {
		outside := 0
		for i, v := range values[column] {
			if low, high := values[b.low][i], values[b.high][i]; v > low/2 && v < 2*high && (v < low || v > high) {
				outside++
			}
		}
		return 2*outside > len(l.rows) && !isAdjusted(values[column], values[b.inner[0]]) && !isAdjusted(values[column], values[b.inner[1]])
	})
	if strangers && !b.firm {
		return -1, nil
	}
	if len(bars) > 1 || strangers && !b.named || !b.firm || b.close < 0 || len(columns) > mostBarColumns {
		return -1, s.errorf(s.header.line, "columns %s and %s lie between %s and %s, like one asset's open and close; name the close in tables.value_column, or list the assets in the problem file",
			s.columnName(b.inner[0]), s.columnName(b.inner[1]), s.columnName(b.low), s.columnName(b.high))
	}
	chosen := b.close
	for _, column := range others {
		if isAdjusted(values[column], values[b.close]) {
			chosen = column
		}
	}
	s.warnf(warning.Guess, s.header.line, "the columns behave as one asset's open, high, low and close, so only %s was read; tables.value_column chooses another", s.columnName(chosen))
	return chosen, nil
}

// sampleValues returns the sample's numbers by column, oldest first, with 0 for anything else.
func (s *sheet) sampleValues(l *layout, columns []int) [][]float64 {
	rows := slices.Clone(l.rows)
	backward := l.reversed
	if readings := l.dateParts(); len(readings) > 0 {
		dates := readings[max(0, slices.IndexFunc(readings, inOrder))]
		backward = dates[0].local > dates[len(dates)-1].local
	}
	if backward {
		slices.Reverse(rows)
	}
	d, _ := s.detectDecimal(eachOf(rows), columns) // reading the values reports any doubt
	values := make([][]float64, s.header.width())
	for _, column := range columns {
		values[column] = make([]float64, len(rows))
		for i, r := range rows {
			values[column][i], _ = parseNumber(r.cell(column), d.mark)
		}
	}
	return values
}

// readBar weighs the evidence that four columns are a bar.
func (s *sheet) readBar(values [][]float64, four [4]int) (b bar, ok bool) {
	rows := make([][4]float64, 0, headRecords)
	var sums [4]float64
	for i := range values[four[0]] {
		row := [4]float64{values[four[0]][i], values[four[1]][i], values[four[2]][i], values[four[3]][i]}
		if row[0] > 0 && row[1] > 0 && row[2] > 0 && row[3] > 0 {
			rows = append(rows, row)
			for j, v := range row {
				sums[j] += v
			}
		}
	}
	order := []int{2, 0, 3, 1} // as in open, high, low, close, which a tie keeps
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(sums[i], sums[j]) })
	low, first, last, high := order[0], min(order[1], order[2]), max(order[1], order[2]), order[3]
	var outside, swaps, flat, still int
	var spread, move, firstOpens, lastOpens, side float64
	for i, row := range rows {
		if slices.Max(row[:]) > row[high] || slices.Min(row[:]) < row[low] {
			if outside++; outside > len(rows)/20 { // vendors' bars have the odd fault
				return b, false
			}
		} else if row[high] == row[low] {
			flat++
		}
		if d := row[last] - row[first]; d != 0 {
			if d*side < 0 {
				swaps++
			}
			side = d
		}
		if i > 0 {
			before := rows[i-1]
			if row[last] == before[last] || row[first] == before[first] {
				still++
			}
			spread, move = spread+apart(row[high], row[low]), move+apart(row[last], before[last])
			firstOpens, lastOpens = firstOpens+apart(row[first], before[last]), lastOpens+apart(row[last], before[first])
		}
	}
	n := len(rows)
	usual := first == 0 && high == 1 && low == 2 && flat < n
	traded := usual && slices.ContainsFunc(values[four[3]+1:min(four[3]+3, len(values))], func(v []float64) bool { return isTurnover(v, values[four[last]]) })
	if n < shortestCounter || move == 0 || spread > widestBar*move && !traded {
		return b, false
	}
	b = bar{high: four[high], low: four[low], inner: [2]int{four[first], four[last]}, close: -1}
	named := slices.IndexFunc(four[:], func(column int) bool {
		return isWord(strings.TrimLeft(s.header.cells[column], "0123456789"), otherCloseWords)
	})
	// An open stays near the close before it.
	leads := n >= shortestClock && 3*min(firstOpens, lastOpens) < max(firstOpens, lastOpens)
	switch {
	case named >= 0 && (named == first || named == last || flat == n):
		b.close, b.named = four[named], true
	case leads && lastOpens < firstOpens:
		b.close = four[first]
	case leads, usual:
		b.close = four[last]
	}
	// Assets that start from one base may stay in order for a while, and cross now and then.
	rebased := flat > 0 && flat < n && (rows[0][high] == rows[0][low] || rows[n-1][high] == rows[n-1][low])
	// Prices that seldom move by a whole tick also tie and cross.
	if !b.named && 2*still > n {
		return b, false
	}
	b.firm = b.named || traded || leads || swaps >= max(6, 3*n/10)
	return b, b.firm || flat == n && n >= shortestClock || !rebased && (swaps >= max(4, n/5) || usual && swaps >= max(2, n/8))
}

// apart is the relative distance between two prices.
func apart(a, b float64) float64 { return math.Abs(a-b) / (a + b) }

// isTurnover reports whether v holds whole numbers that move far more than the prices beside them, as their volume would.
func isTurnover(v, prices []float64) bool {
	const leastRatio = 4
	var own, theirs float64
	for i := 1; i < len(v); i++ {
		if v[i] > 0 && prices[i] > 0 {
			own, theirs = own+apart(v[i], v[i-1]), theirs+apart(prices[i], prices[i-1])
		}
	}
	return own > leastRatio*theirs && own > 0.05*float64(len(v)) && !slices.ContainsFunc(v, hasFraction)
}

// isAdjusted reports whether prices are closes times a factor of at most 1, which changes only now and then.
func isAdjusted(prices, closes []float64) bool {
	steady := 0
	for i := 1; i < len(prices); i++ {
		if factor := prices[i] / closes[i]; factor > 0.01 && factor < 1.001 && math.Abs(factor*closes[i-1]/prices[i-1]-1) < 5e-4 {
			steady++
		}
	}
	return 5*steady >= 4*(len(prices)-1)
}
