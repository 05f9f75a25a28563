package table

// This file tells whether a row equals a statistic of the rows above it, to the digits shown. Sums are kept by
// Welford's method and brought up to date only when a row is compared, which rule_summary.go does for a few.

import (
	"math"
	"slices"
	"strings"
)

// coincidence is the chance below which a match is no accident.
const coincidence = 1e-5

// tally sums up one column of a block, as far as a row.
type tally struct {
	block       *block
	column      int
	rows        int     // that have been counted
	n           float64 // values among them
	mean        float64
	squares     float64 // about the mean
	least, most float64
}

// update counts the rows that the block has gained.
func (t *tally) update() {
	for ; t.rows < len(t.block.rows); t.rows++ {
		v := t.block.values[t.rows*t.block.stride+t.column]
		if math.IsNaN(v) {
			continue
		}
		if t.n == 0 {
			t.least, t.most = v, v
		}
		t.n++
		deviation := v - t.mean
		t.mean += deviation / t.n
		t.squares += deviation * (v - t.mean)
		t.least = min(t.least, v)
		t.most = max(t.most, v)
	}
}

func (t *tally) variance() float64 { return t.squares / (t.n - 1) }

func (t *tally) sd() float64 { return math.Sqrt(t.variance()) }

func (t *tally) median() float64 {
	var v []float64
	for at := t.column; at < len(t.block.values); at += t.block.stride {
		if !math.IsNaN(t.block.values[at]) {
			v = append(v, t.block.values[at])
		}
	}
	if len(v) == 0 {
		return math.NaN()
	}
	slices.Sort(v)
	return (v[len(v)/2] + v[(len(v)-1)/2]) / 2
}

// statistic is something that people work out below a column.
type statistic struct {
	name string
	// of returns its value, and how far rounding each row by 1 would typically move it.
	of func(t *tally) (value, sensitivity float64)
	// extreme is set if a real scenario may well have this value for every asset.
	extreme bool
}

// statistics are tried in this order.
var statistics = []statistic{
	{name: "mean", of: func(t *tally) (float64, float64) { return t.mean, 1 / math.Sqrt(t.n) }},
	{name: "sum", of: func(t *tally) (float64, float64) { return t.mean * t.n, math.Sqrt(t.n) }},
	{name: "standard deviation", of: func(t *tally) (float64, float64) { return t.sd(), 1 / math.Sqrt(t.n) }},
	{name: "standard deviation", of: func(t *tally) (float64, float64) {
		return math.Sqrt(t.squares / t.n), 1 / math.Sqrt(t.n)
	}},
	{name: "variance", of: func(t *tally) (float64, float64) { return t.variance(), t.sd() }},
	{name: "variance", of: func(t *tally) (float64, float64) { return t.squares / t.n, t.sd() }},
	{name: "count", of: func(t *tally) (float64, float64) { return t.n, 0 }},
	{name: "minimum", extreme: true, of: func(t *tally) (float64, float64) { return t.least, 0 }},
	{name: "maximum", extreme: true, of: func(t *tally) (float64, float64) { return t.most, 0 }},
	{name: "median", extreme: true, of: func(t *tally) (float64, float64) { return t.median(), 0.5 }},
}

// rowsAbove is the rows of a block that have been read so far.
type rowsAbove struct {
	block   *block
	layout  *layout
	decimal decimal
	tallies []tally
}

func newRowsAbove(b *block, l *layout, d decimal) *rowsAbove {
	a := &rowsAbove{block: b, layout: l, decimal: d, tallies: make([]tally, len(l.columns))}
	for i := range a.tallies {
		a.tallies[i] = tally{block: b, column: i}
	}
	return a
}

func (a *rowsAbove) count() int { return len(a.block.rows) }

// match names the first statistic that r equals in every column, and says whether that is beyond chance.
// A row whose label stands out needs less of a coincidence.
func (a *rowsAbove) match(r record, extremes, standsOut bool) (name string, firm bool) {
	if a.count() < 2 {
		return "", false
	}
	for _, s := range statistics {
		if s.extreme && !extremes {
			continue
		}
		chance, equal := a.compare(r, s)
		if equal {
			beyondChance := chance < coincidence || standsOut && chance < math.Sqrt(coincidence)
			return s.name, beyondChance && !s.extreme
		}
	}
	return "", false
}

// compare reports whether all the numbers of r equal a statistic, and how likely a scenario is to do so.
func (a *rowsAbove) compare(r record, s statistic) (chance float64, equal bool) {
	chances := []float64{1, 1, 1}
	allZero := true
	for i, column := range a.layout.columns {
		v, ok := a.decimal.scaled(r.cells[column], a.layout.shift(i))
		if !ok {
			continue
		}
		t := &a.tallies[i]
		t.update()
		value, sensitivity := s.of(t)
		noise := 1e-12 * math.Abs(v)
		// The statistic may have been taken before the rows were rounded.
		slack := a.lastDigit(r, i)/2 + noise + a.rounding(i)*sensitivity
		isNear := math.Abs(v-value) <= min(slack, t.sd()/4+noise)
		if !isNear {
			return 1, false
		}
		equal = true
		allZero = allZero && v == 0
		if t.sd() > 0 {
			chances = append(chances, slack/t.sd())
		}
	}
	if allZero {
		return 1, equal // a scenario in which nothing moves is no coincidence
	}
	// Assets move together, so only the best three count.
	slices.Sort(chances)
	return chances[0] * chances[1] * chances[2], equal
}

// rounding returns the last digit of the rows in layout.columns[i]. It looks at two, since one may
// end with a 0 that is not shown.
func (a *rowsAbove) rounding(i int) float64 {
	rows := a.layout.rows
	return min(a.lastDigit(rows[0], i), a.lastDigit(rows[len(rows)/2], i))
}

// lastDigit returns the value of 1 in the last place of r's number in layout.columns[i].
func (a *rowsAbove) lastDigit(r record, i int) float64 {
	c := r.cell(a.layout.columns[i])
	shift := a.layout.shift(i)
	if c.hasPercentSign() {
		shift = percentShift
	}
	if _, exponent, ok := strings.Cut(strings.ToLower(c.text), "e-"); ok {
		shift -= atoi(exponent[:min(3, leadingDigits(exponent))])
	}
	_, fraction, _ := strings.Cut(c.text, string(c.mark(a.decimal.mark)))
	return math.Pow10(shift - leadingDigits(fraction))
}
