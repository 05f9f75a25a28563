package table

import (
	"strings"

	"github.com/cvarbo/cvarbo/internal/warning"
)

// knowCaption takes a row of a broker's list that has no amounts, such as an account's
// title. One that is named like a ticker stays a position, and is refused for its empty cells.
func knowCaption(g *ledger, e *entry) entryKind {
	c := g.columns
	if !c.hasAmounts() || isTickerLike(e.name) {
		return positionEntry
	}
	for _, column := range []int{c.quantity, c.value, c.baseValue, c.weight} {
		// A title stands in the first column, whatever that is for.
		isTitle := column == 0 && e.row.filled() == 1 && !e.row.cells[0].isNumber()
		if !e.row.cell(column).isMissing() && !isTitle {
			return positionEntry
		}
	}
	if e.name != "" && e.row.filled() > 1 && !namesCash(e.name) {
		g.sheet.warnf(warning.Data, e.row.line, "left out the row %s, which has no quantity and no value", quote(e.name))
	}
	return captionEntry
}

func isTickerLike(name string) bool {
	isCapitals := name != "" && name == strings.ToUpper(name)
	return isCapitals && !strings.ContainsAny(name, " *") && !namesCash(name)
}
