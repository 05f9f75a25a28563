//go:build !slim

package table

// This rule refuses a sheet with a formula that no spreadsheet has calculated: as 0 or as an empty cell, it would
// change the answer unseen. The exception is a row such as Total or Mean over a range, which is never part of the table.

import (
	"maps"
	"slices"
	"strings"
)

func (s *sheet) settleFormulas(cells *sheetCells) error {
	for _, row := range slices.Sorted(maps.Keys(cells.uncalculated)) {
		c := cells.uncalculated[row]
		var label cell
		if c.Row < len(cells.rows) {
			label.text = record{cells: cells.rows[c.Row]}.firstText()
		}
		if !label.is(summaryWords) || !spansRows(c.Text) {
			formula := "a formula" // that it shares with another cell
			if c.Text != "" {
				formula += " " + quote("="+c.Text)
			}
			return s.errorf(BadValue, c.Row+1, "cell %v has %s that was saved without its value; "+
				"open the workbook in a spreadsheet, recalculate and save it, or write values in place of formulas", c.Place, formula)
		}
		s.leaveOut("line %d, formulas for %s", c.Row+1, label.quoted())
		cells.rows[c.Row] = nil
	}
	return nil
}

// spansRows reports whether a formula's first range, such as B2:B30, has two different rows.
func spansRows(formula string) bool {
	before, after, _ := strings.Cut(formula, ":")
	from, to := digitRuns(before), digitRuns(after)
	return len(from) > 0 && len(to) > 0 && from[len(from)-1] != to[0]
}
