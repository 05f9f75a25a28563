package table

// This rule takes a price of 0 for no price, where the asset's other fields show that it was not traded. Some vendors
// fill the days of a halt with zeros. A zero that stands alone may be a true loss or a slip, and is refused.

import (
	"slices"

	"github.com/cvarbo/cvarbo/internal/warning"
)

// addWitnesses notes the columns that can show a halt of the asset whose price is in a column: those of its other fields
// that are positive in a third or more of the rows that have a price, as an open or a volume is and a dividend is not.
func (l *layout) addWitnesses(price int, fields []int) {
	isPositive := func(c cell) bool { return c.isNumber() && !isZero(c) && c.text[0] != '-' }
	priced := count(l.samples[price], isPositive)
	for _, column := range fields {
		if column == price || 3*count(l.samples[column], isPositive) < priced {
			continue
		}
		if l.witnesses == nil {
			l.witnesses = map[int][]int{}
		}
		l.witnesses[price] = append(l.witnesses[price], column)
	}
}

func isZero(c cell) bool {
	return slices.Equal(cellList{c}.numbers(), []float64{0})
}

// isHalt reports whether at least half of the witnesses to a price of 0 are zero or missing too. It warns of the first such row.
func (in *blockReader) isHalt(r *record, i int) bool {
	l := in.layout
	witnesses := l.witnesses[l.columns[i]]
	idle := count(witnesses, func(column int) bool { return r.cells[column].isMissing() || isZero(r.cells[column]) })
	if !l.prices || idle == 0 || 2*idle < len(witnesses) {
		return false
	}
	if !in.hasHalts {
		in.hasHalts = true
		in.sheet.warnOfAsset(l.assetOf(i), warning.Guess, r.line, "a price of 0 on a row without trading was read as a missing price, "+
			"here and wherever else it stands; if the asset became worthless, give that loss in a file of returns")
	}
	return true
}
