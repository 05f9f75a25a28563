package table

// This rule recognises one asset's open, high, low and close by their numbers, where the headers are in a
// language that it does not know. It tries each four neighbouring columns of the sample: two of them must
// bound the other two, which must keep crossing. Funds that track one index may do that too, so the bounds must also be ragged.
// It runs on every file of prices that no header explains.

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/warning"
)

const (
	// widestBar is the most that a bar's range exceeds the move between bars, on average. For a
	// random walk it is 2. Assets that happen to lie between two others drift much further apart.
	widestBar = 4
	// mostBarColumns is more than any one-asset export has. In a wider table only firm evidence counts.
	mostBarColumns = 16
	// rowsPerFault allows for the odd bar of a vendor's in which the high or the low is no bound.
	rowsPerFault = 20
	// An open leans on the last close by plainLean in a market that trades all night, and by someLean in one that gaps.
	plainLean = 3
	someLean  = 1.5
	// Funds that stay in order are less ragged than someRaggedness as a rule, and never reach plainRaggedness over a longSample.
	someRaggedness  = 0.55
	plainRaggedness = 0.8
	longSample      = 40
	// otherCloseWords only choose between the two inner columns of what the numbers show to be a bar.
	otherCloseWords = "close last zamkniecie zamknięcie cierre último ultimo clôture cloture dernier chiusura " +
		"fechamento slot slotkoers zuletzt letzter kapanış закрытие 收盘 收盘价 收盤價 終値 종가"
)

// bar is four columns, of which two bound the others.
type bar struct {
	high, low   int
	first, last int  // the open and the close, in the file's order
	close       int  // absent if nothing shows which
	named       bool // a header says which is the close
	firm        bool // nothing else behaves like this
}

func (b bar) has(column int) bool {
	return column == b.high || column == b.low || column == b.first || column == b.last
}

// findCloseOfBar returns the column to read if the numbers are one asset's bars, and otherwise absent.
func (s *sheet) findCloseOfBar(l *layout) (int, error) {
	columns := l.numeric()
	if s.across != nil || len(columns) < 4 || slices.ContainsFunc(columns, l.isWanted) {
		return absent, nil
	}
	values := s.sampleValues(l, columns)
	bars := findBars(values, columns, s.header)
	if len(bars) == 0 {
		return absent, nil
	}
	b := bars[0]
	others := slices.DeleteFunc(slices.Clone(columns), b.has)
	// A bar's companions are volumes and the like. Other prices suggest a table of assets.
	otherPrices := slices.ContainsFunc(others, func(column int) bool { return isOtherPrice(values, column, b) })
	if otherPrices && !b.firm {
		return absent, nil
	}
	isAlone := len(bars) == 1 && len(columns) <= mostBarColumns && (!otherPrices || b.named)
	if !isAlone || !b.firm || b.close == absent {
		return absent, s.errorf(Ambiguous, s.header.line, "columns %s and %s lie between %s and %s, like one asset's open "+
			"and close; name the close in tables.value_column, or list the assets in the problem file",
			s.columnName(b.first), s.columnName(b.last), s.columnName(b.low), s.columnName(b.high))
	}
	chosen := b.close
	for _, column := range others {
		if isAdjusted(values[column], values[b.close]) {
			chosen = column
		}
	}
	s.warnf(warning.Guess, s.header.line, "the columns behave as one asset's open, high, low and close, "+
		"so only %s was read; tables.value_column chooses another", s.columnName(chosen))
	return chosen, nil
}

// sampleValues returns the sample's numbers by column, oldest first, with 0 for anything else.
func (s *sheet) sampleValues(l *layout, columns []int) [][]float64 {
	rows := slices.Clone(l.rows)
	backward := l.reversed
	if readings := l.sampleDates(); len(readings) > 0 {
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
			values[column][i], _ = r.cell(column).parse(d.mark)
		}
	}
	return values
}

// findBars returns the bars among columns, from the left. No two share a column.
func findBars(values [][]float64, columns []int, header record) []bar {
	var bars []bar
	for at := 0; at+4 <= len(columns); at++ {
		for _, four := range foursFrom(columns[at:]) {
			b, ok := readBar(values, four, header)
			if ok && (b.firm || len(columns) <= mostBarColumns) {
				bars = append(bars, b)
				at += 3
				break
			}
		}
	}
	return bars
}

// foursFrom returns the first four columns, and the fours among the first five that a column such as the volume interrupts.
func foursFrom(c []int) [][4]int {
	if len(c) == 4 {
		return [][4]int{{c[0], c[1], c[2], c[3]}}
	}
	return [][4]int{{c[0], c[1], c[2], c[3]}, {c[0], c[1], c[2], c[4]}, {c[0], c[1], c[3], c[4]}, {c[0], c[2], c[3], c[4]}}
}

// quotes is one row of what may be a bar.
type quotes struct{ high, low, first, last float64 }

func (q quotes) upperWick() float64 { return apart(q.high, max(q.first, q.last)) }

func (q quotes) lowerWick() float64 { return apart(q.low, min(q.first, q.last)) }

func (q quotes) isBounded() bool {
	return q.low <= q.first && q.first <= q.high && q.low <= q.last && q.last <= q.high
}

// arrange gives four columns their roles by the sums of their values. It appends to rows those in
// which all four are positive.
func arrange(values [][]float64, four [4]int, rows []quotes) (bar, []quotes) {
	complete := make([]int, 0, headRecords)
	var sums [4]float64
	p, q, r, s := values[four[0]], values[four[1]], values[four[2]], values[four[3]]
	for i := range p {
		if p[i] > 0 && q[i] > 0 && r[i] > 0 && s[i] > 0 {
			complete = append(complete, i)
			sums = [4]float64{sums[0] + p[i], sums[1] + q[i], sums[2] + r[i], sums[3] + s[i]}
		}
	}
	order := []int{2, 0, 3, 1} // as in open, high, low, close, which a tie keeps
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(sums[i], sums[j]) })
	b := bar{
		low:   four[order[0]],
		first: four[min(order[1], order[2])],
		last:  four[max(order[1], order[2])],
		high:  four[order[3]],
		close: absent,
	}
	high, low, first, last := values[b.high], values[b.low], values[b.first], values[b.last]
	for _, i := range complete {
		rows = append(rows, quotes{high[i], low[i], first[i], last[i]})
	}
	return b, rows
}

// barEvidence sums up the rows of what may be a bar. Distances are relative.
type barEvidence struct {
	rows      int
	flat      int // rows in which all four are equal
	flatEnd   bool
	crossings int // of the two inner columns
	still     int // rows in which an inner column is as in the row before

	spread      float64 // from low to high
	move        float64 // of the last column from row to row
	firstOpens  float64 // from the last column to the first column of the next row
	lastOpens   float64 // from the first column to the last column of the next row
	wicks       float64 // from the low up to the inner columns, and from them up to the high
	wickChanges float64 // of those two from row to row
}

// weighBar returns false if too many rows are not bounded.
func weighBar(rows []quotes) (barEvidence, bool) {
	e := barEvidence{rows: len(rows)}
	faults := count(rows, func(q quotes) bool { return !q.isBounded() })
	if len(rows) < shortestCounter || faults > len(rows)/rowsPerFault {
		return e, false
	}
	side := 0.0
	for i, q := range rows {
		if q.isBounded() && q.high == q.low {
			e.flat++
		}
		if gain := q.last - q.first; gain != 0 {
			if gain*side < 0 {
				e.crossings++
			}
			side = gain
		}
		if i == 0 {
			continue
		}
		before := rows[i-1]
		if q.last == before.last || q.first == before.first {
			e.still++
		}
		e.spread += apart(q.high, q.low)
		e.move += apart(q.last, before.last)
		e.firstOpens += apart(q.first, before.last)
		e.lastOpens += apart(q.last, before.first)
		e.wicks += q.upperWick() + q.lowerWick()
		e.wickChanges += math.Abs(q.upperWick()-before.upperWick()) + math.Abs(q.lowerWick()-before.lowerWick())
	}
	oldest, newest := rows[0], rows[len(rows)-1]
	e.flatEnd = oldest.high == oldest.low || newest.high == newest.low
	return e, true
}

func (e barEvidence) allFlat() bool { return e.flat == e.rows }

// leans reports whether one inner column is so many times nearer to the other's value in the row before than the other way round.
// An open follows the last close, while neither of two assets leads the other.
func (e barEvidence) leans(times float64) bool {
	return e.rows >= shortestClock && times*min(e.firstOpens, e.lastOpens) < max(e.firstOpens, e.lastOpens)
}

// showsOpen reports whether one inner column plainly follows the other.
func (e barEvidence) showsOpen() bool { return e.leans(plainLean) }

// isRagged reports whether the wicks change from row to row by some share of their length. A bar's change by about 0.8 or
// more, while funds keep their distance.
func (e barEvidence) isRagged(share float64) bool { return e.wickChanges >= share*e.wicks }

// behavesAsBar reports whether columns that cross often do so as no funds on one index would.
func (e barEvidence) behavesAsBar() bool {
	if e.leans(someLean) {
		return e.rows >= 2*shortestClock && e.isRagged(someRaggedness)
	}
	return e.rows >= longSample && e.isRagged(plainRaggedness)
}

// behavesAsFunds reports whether nothing but their order makes the columns like a bar.
func (e barEvidence) behavesAsFunds() bool {
	return e.rows >= 2*shortestClock && !e.leans(someLean) && !e.isRagged(someRaggedness)
}

// isCoarse reports whether the prices seldom move by a whole tick. Assets like that also tie and cross.
func (e barEvidence) isCoarse() bool { return 2*e.still > e.rows }

// A crossingRate is a number of crossings: so many in each thousand rows, but no fewer than least.
type crossingRate struct{ least, perThousand int }

// An open and a close cross on about every other row. Two assets' prices seldom do.
var (
	firmCrossings = crossingRate{least: 6, perThousand: 300}
	someCrossings = crossingRate{least: 4, perThousand: 200}
	fewCrossings  = crossingRate{least: 2, perThousand: 125}
)

func (e barEvidence) crossesAtLeast(rate crossingRate) bool {
	return e.crossings >= max(rate.least, rate.perThousand*e.rows/1000)
}

// crossesOften reports whether the inner columns cross more often than two assets do.
func (e barEvidence) crossesOften() bool { return e.crossesAtLeast(firmCrossings) }

// suggestsBar reports whether evidence that is not firm is still too much to read the columns as four assets.
func (e barEvidence) suggestsBar(usualOrder bool) bool {
	if e.allFlat() && e.rows >= shortestClock {
		return true
	}
	// Assets that start from one base may stay in order for a while, and cross now and then.
	rebased := e.flat > 0 && !e.allFlat() && e.flatEnd
	if rebased || e.behavesAsFunds() {
		return false
	}
	return e.crossesAtLeast(someCrossings) || usualOrder && e.crossesAtLeast(fewCrossings)
}

// readBar weighs the evidence that four columns are a bar.
func readBar(values [][]float64, four [4]int, header record) (bar, bool) {
	b, rows := arrange(values, four, make([]quotes, 0, headRecords))
	e, bounded := weighBar(rows)
	if !bounded || e.move == 0 {
		return b, false
	}
	usualOrder := four == [4]int{b.first, b.high, b.low, b.last} && !e.allFlat()
	traded := usualOrder && hasVolumeAfter(values, b.last)
	if e.spread > widestBar*e.move && !traded {
		return b, false
	}
	b.close, b.named = chooseClose(b, e, headedClose(four, header), usualOrder)
	if !b.named && e.isCoarse() {
		return b, false
	}
	b.firm = b.named || traded || e.showsOpen() || e.crossesOften() && e.behavesAsBar()
	return b, b.firm || e.suggestsBar(usualOrder)
}

// headedClose returns the first of four columns whose header is some language's word for the close, or absent.
func headedClose(four [4]int, header record) int {
	header = header.numberless()
	for _, column := range four {
		if header.cells[column].is(otherCloseWords) {
			return column
		}
	}
	return absent
}

// chooseClose goes by the header, or else by which column opens, or else by the usual order.
func chooseClose(b bar, e barEvidence, headed int, usualOrder bool) (column int, named bool) {
	switch {
	case headed != absent && (headed == b.first || headed == b.last || e.allFlat()):
		return headed, true
	case e.showsOpen() && e.lastOpens < e.firstOpens:
		return b.first, false
	case e.showsOpen(), usualOrder:
		return b.last, false
	}
	return absent, false
}

// apart is the relative distance between two prices.
func apart(a, b float64) float64 { return math.Abs(a-b) / (a + b) }

// hasVolumeAfter reports whether one of the two columns after a close is like its volume.
func hasVolumeAfter(values [][]float64, close int) bool {
	next := values[close+1 : min(close+3, len(values))]
	return slices.ContainsFunc(next, func(v []float64) bool { return isTurnover(v, values[close]) })
}

// isTurnover reports whether v holds whole numbers that move far more than the prices beside them, as their volume would.
func isTurnover(v, prices []float64) bool {
	const leastFactor = 4  // times the prices' moves
	const leastMove = 0.05 // in a row, on average
	var own, theirs float64
	for i := 1; i < len(v); i++ {
		if v[i] > 0 && prices[i] > 0 {
			own += apart(v[i], v[i-1])
			theirs += apart(prices[i], prices[i-1])
		}
	}
	return own > leastFactor*theirs && own > leastMove*float64(len(v)) && areWhole(v)
}

// isOtherPrice reports whether a column is mostly near a bar and yet outside it, and is not its adjusted open or close.
func isOtherPrice(values [][]float64, column int, b bar) bool {
	own := values[column]
	outside := 0
	for i, v := range own {
		low, high := values[b.low][i], values[b.high][i]
		isNear := v > low/2 && v < 2*high
		if isNear && (v < low || v > high) {
			outside++
		}
	}
	return 2*outside > len(own) && !isAdjusted(own, values[b.first]) && !isAdjusted(own, values[b.last])
}

// isAdjusted reports whether prices are closes times a factor of at most 1, which changes in one row of five at most.
func isAdjusted(prices, closes []float64) bool {
	const rounding = 5e-4
	steady := 0
	for i := 1; i < len(prices); i++ {
		factor := prices[i] / closes[i]
		change := math.Abs(factor*closes[i-1]/prices[i-1] - 1)
		if factor > 0.01 && factor < 1.001 && change < rounding {
			steady++
		}
	}
	return 5*steady >= 4*(len(prices)-1)
}
