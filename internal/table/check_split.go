package table

// This check warns of a split that the data do not adjust for, and that would count as a crash or a windfall. A split is a
// move far beyond the asset's usual ones, and either near the ratio of a common split or on a row that a column of splits marks.
// Finding them costs one pass over the values. They are kept, so that each range of dates warns only of its own.

import (
	"fmt"
	"math"
	"strings"

	"github.com/cvarbo/cvarbo/internal/warning"
)

const (
	splitWords = "split splits stocksplit stocksplits splitratio splitfactor splitcoefficient"
	// largeMove, as a factor, is less than a split of 3 for 2 on a good day. Smaller moves are the usual ones.
	largeMove = 1.35
	// A split is at least farBeyond usual moves, and within splitSlack of them from its ratio, as the price also moves that day.
	farBeyond  = 7
	splitSlack = 5
	// A fall by a third may well be true, so it must be nearer to its ratio and further beyond the usual.
	narrowSlack      = 3
	furtherBeyond    = 14
	leastUsualMove   = 0.004 // so that a quiet price has some slack too
	leastWholeFactor = 1.75  // from here on, a factor is compared with whole numbers
	anyFactor        = 2.5   // from here on, every factor is near enough to some split's
)

// move is the step from one of an asset's values to its next.
type move struct {
	rows   span
	growth float64 // the later price over the earlier
	marked float64 // the ratio of the split that the file notes on the later row, or 0
	line   int
}

// factor is how many times the price rose or fell.
func (m move) factor() float64 { return max(m.growth, 1/m.growth) }

// isSplit judges a move by the asset's usual one, which is its mean absolute return.
func (m move) isSplit(usual float64) bool {
	size := math.Log(m.factor())
	isNear := func(ratio, slack float64) bool { return math.Abs(size-math.Log(ratio)) <= slack*usual }
	switch {
	case m.marked > 0:
		ratio := max(m.marked, 1/m.marked) // vendors write it either way up
		return size > math.Log(ratio)/2 && size > narrowSlack*usual
	case size < farBeyond*usual:
		return false
	case m.factor() >= anyFactor:
		return true
	case m.factor() >= leastWholeFactor:
		return isNear(2, splitSlack)
	}
	return m.growth < 1 && size >= furtherBeyond*usual && isNear(1.5, narrowSlack)
}

// describe names the split that is nearest to the move, such as "4-for-1".
func (m move) describe() string {
	many, few := math.Round(m.factor()), 1.0
	switch {
	case m.marked > 0:
		many = max(m.marked, 1/m.marked)
	case m.factor() < leastWholeFactor:
		many, few = 3, 2
	}
	if m.growth > 1 {
		many, few = few, many
	}
	return fmt.Sprintf("%.4g-for-%.4g", many, few)
}

// moveTally follows one asset through its values.
type moveTally struct {
	previous   float64 // price, or 0 before the first
	previousAt int
	usualSum   float64
	usualCount int
	large      []move
}

func (t *moveTally) splits() []move {
	var splits []move
	usual := max(t.usualSum/float64(max(t.usualCount, 1)), leastUsualMove)
	for _, m := range t.large {
		hasEvidence := m.marked > 0 || t.usualCount >= shortestClock
		if hasEvidence && m.isSplit(usual) {
			splits = append(splits, m)
		}
	}
	return splits
}

// findSplits notes each asset's splits in the coverage. The values are prices, or else returns.
func (p *panel) findSplits(arePrices bool) {
	tallies := make([]moveTally, len(p.tracks))
	for _, b := range p.blocks {
		if b.adjusted {
			continue
		}
		members := p.members[b]
		p.walk(b, func(at int, r row) {
			values := b.at(r)
			marked := b.splits[r.line]
			for _, i := range members {
				column := p.tracks[i].column
				t := &tallies[i]
				growth, rows := t.advance(values[column], at, arePrices)
				isUsual := growth < largeMove && growth > 1/largeMove
				switch {
				case isUsual && marked == 0:
					t.usualSum += math.Abs(growth - 1)
					t.usualCount++
				case growth > 0 && len(t.large) < mostJumps:
					t.large = append(t.large, move{rows, growth, marked, b.lineOf(r, column)})
				}
			}
		})
	}
	for i := range tallies {
		p.coverage.assets[i].splits = tallies[i].splits()
	}
}

// advance returns the growth that a value shows, and over which rows. It is NaN for a missing value or a first price.
func (t *moveTally) advance(value float64, at int, isPrice bool) (float64, span) {
	if !isPrice || math.IsNaN(value) {
		return 1 + value, span{at, at + 1}
	}
	growth := math.NaN()
	if t.previous > 0 {
		growth = value / t.previous
	}
	rows := span{t.previousAt, at + 1}
	t.previous = value
	t.previousAt = at
	return growth, rows
}

func saysAdjusted(header string) bool { return strings.Contains(word(header), "adj") }

// noteSplits leaves out no row. It notes the ratios in a column of splits, if the table has one price to a row.
func noteSplits(in *blockReader) rowTest {
	l := in.layout
	column := in.sheet.splitColumn()
	if !l.prices || column == absent || len(l.columns) > 1 || l.columns[0] == column {
		return nil
	}
	in.block.splits = map[int32]float64{}
	return func(r record) (bool, error) {
		ratio := splitRatio(r.cells[column])
		if ratio > 0 && ratio != 1 {
			in.block.splits[int32(r.line)] = ratio
		}
		return false, nil
	}
}

func (s *sheet) splitColumn() int { return s.header.numberless().find(splitWords) }

// splitRatio reads 4, 4:1 or 4/1. It returns 0 for anything else.
func splitRatio(c cell) float64 {
	at := strings.IndexAny(c.text, ":/")
	if at < 0 {
		return c.roughly()
	}
	after := cell{text: c.text[at+1:]}.roughly()
	if after == 0 {
		return 0
	}
	return cell{text: c.text[:at]}.roughly() / after
}

// checkSplits warns of the splits between the first and the last complete row of a range.
func checkSplits(c *coverage, within span) warning.List {
	used := c.completeSpan(within)
	return c.warnOfSplits(used.covers)
}

// PartialSplitsBetween returns the warnings of splits that WarningsBetween leaves out, as they lie before the first complete
// row of the range or after the last. They matter to a caller that uses the partial rows.
func (s *Series) PartialSplitsBetween(from, to string) warning.List {
	c := s.coverage
	within := c.between(from, to)
	used := c.completeSpan(within)
	return c.warnOfSplits(func(rows span) bool { return within.covers(rows) && !used.covers(rows) })
}

func (c *coverage) warnOfSplits(matters func(rows span) bool) warning.List {
	var warnings warning.List
	for _, a := range c.assets {
		for _, m := range a.splits {
			isJump := c.noun == "price" && m.factor() >= JumpFactor // which has a warning of its own
			if isJump || !matters(m.rows) {
				continue
			}
			w := c.about(m.rows, warning.Data, "%s:%d: %s moves by %+.1f%% on %s, like a %s split, and that counts as a return; "+
				"if it is a split, use adjusted prices",
				a.file, m.line, quote(a.name), 100*(m.growth-1), c.format(m.rows.to-1), m.describe())
			w.Asset = a.name
			warnings = append(warnings, w)
		}
	}
	return abridge(warnings, "about splits")
}
