package table

// This rule makes a short position's quantity, values and weight negative, whether the
// file shows it by a word, or by the sign of only one of those numbers.

import "math"

const (
	sideWords  = "side longshort ls direction positionside buysell bs position"
	longSides  = "long l"
	shortSides = "short s sh shrt"
	// Beside weights, these are orders, and say nothing of what is held.
	boughtSides = "buy b bought"
	soldSides   = "sell sold"
)

// findSides returns the column that is headed as sides and has words for them, or absent.
func findSides(header record, rows []record) int {
	words := longSides + " " + shortSides
	if header.find(weightWords) == absent {
		words += " " + boughtSides + " " + soldSides
	}
	header = header.clone()
	for {
		column := header.find(sideWords)
		if column == absent || columnOf(rows, column).some(func(c cell) bool { return c.is(words) }) {
			return column
		}
		header.cells[column] = cell{}
	}
}

func applySides(g *ledger) error {
	for _, e := range g.entries {
		if e.kind == cashEntry {
			continue
		}
		worded, err := g.isWordedShort(e)
		if err != nil {
			return err
		}
		// A future's value may be its gain, which has either sign.
		valueShowsSide := e.class != futureClass
		isShort := worded || orZero(e.quantity) < 0 || valueShowsSide && orZero(e.statedValue()) < 0
		if !isShort {
			continue
		}
		e.quantity = negative(e.quantity)
		if valueShowsSide {
			e.value = negative(e.value)
			e.baseValue = negative(e.baseValue)
		}
		// A column of weights may be a target, so a sign elsewhere turns only a broker's own percentage.
		if orZero(e.weight) > 0 && (worded || g.weightsAreShares()) {
			e.weight = negative(e.weight)
			g.signed = true
		}
	}
	return nil
}

func (g *ledger) isWordedShort(e *entry) (bool, error) {
	c := g.columns
	if c.quantity != absent && e.row.cell(c.kind).is("short") {
		return true, nil
	}
	side := e.row.cell(c.side)
	switch {
	case side.is(shortSides + " " + soldSides):
		return true, nil
	case side.isMissing(), side.is(longSides + " " + boughtSides + " flat"):
		return false, nil
	}
	return false, g.sheet.cellError(BadValue, e.row.line, c.side, "%s is no side; write long or short", side.quoted())
}

func negative(v *float64) *float64 {
	if v == nil || *v == 0 {
		return v
	}
	return new(-math.Abs(*v))
}
