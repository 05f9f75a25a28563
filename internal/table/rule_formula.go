package table

// This rule refuses a workbook's formula that no spreadsheet has calculated, wherever it would be read: as 0 or as an
// empty cell, it would change the answer unseen. Elsewhere it does no harm. Among assets, only the caller knows which columns are read.

import (
	"cmp"
	"slices"
)

const (
	// Uncalculated is the text of such a cell in a table of assets.
	Uncalculated = "(uncalculated formula)"
	// UncalculatedFault follows the name of such a cell in a message.
	UncalculatedFault = "has a formula that was saved without its value; " +
		"open the workbook in a spreadsheet, recalculate and save it, or write values in place of formulas"
)

func (c cell) isUncalculated() bool { return c.uncalculated }

// refuseFormulasIn refuses a formula in some columns of a row, any of which may be absent.
func (s *sheet) refuseFormulasIn(r record, columns ...int) error {
	for _, column := range columns {
		if r.cell(column).uncalculated {
			return s.cellError(BadValue, r.line, column, "the cell "+UncalculatedFault)
		}
	}
	return nil
}

// refuseFormulasInHeader refuses a formula that would name a column.
func (s *sheet) refuseFormulasInHeader(header record) error {
	if header.cells.some(cell.isUncalculated) {
		return s.errorf(BadValue, header.line, "the header "+UncalculatedFault)
	}
	return nil
}

// refuseFormulasForDates keeps a history from being read as if it had no dates.
func refuseFormulasForDates(s *sheet, l *layout) error {
	if !s.hasFormulas || l.isDated() {
		return nil
	}
	for _, r := range l.rows {
		if err := s.refuseFormulasIn(r, s.header.find(dateWords)); err != nil {
			return err
		}
	}
	return nil
}

// checkFormulas refuses a formula in a row of a history, and leaves out a row of them under a label that is no date.
func checkFormulas(in *blockReader) rowTest {
	s, l := in.sheet, in.layout
	if !s.hasFormulas {
		return nil
	}
	return func(r record) (bool, error) {
		if l.isDated() && isRowOfFormulas(r, l.date) {
			s.leaveOut("line %d, formulas for %s", r.line, r.cell(l.date).quoted())
			return true, nil
		}
		if err := s.refuseFormulasIn(r, l.placing()...); err != nil {
			return false, err
		}
		if l.isLong() && !l.want.covers(cleanName(r.cell(l.ticker).text)) {
			return false, nil
		}
		return false, s.refuseFormulasIn(r, l.columns...)
	}
}

// isRowOfFormulas reports whether a row has formulas and no other numbers, and neither a date nor a formula in its column of dates.
func isRowOfFormulas(r record, date int) bool {
	label := r.cell(date)
	isValue := func(c cell) bool { return c.isNumber() && !c.uncalculated }
	mayBeDate := label.uncalculated || label.isDateOrPeriod()
	return !mayBeDate && r.cells.some(cell.isUncalculated) && !r.cells.some(isValue)
}

// settleFormulas refuses the formulas that a book depends on, and empties the others. If it has both
// weights and amounts, a formula among either matters only to a caller that takes those.
func (g *ledger) settleFormulas() error {
	s, c := g.sheet, g.columns
	labels := []int{c.names[0], c.side, c.class, c.kind, c.account, c.date, c.detail}
	amounts := slices.Concat(c.pledged, []int{c.quantity, c.price, c.multiplier, c.value, c.baseValue, c.rate, c.currency})
	for _, e := range g.entries {
		r := e.row
		if isTotalLabel(r.firstText()) {
			emptyFormulas(r)
		}
		if err := s.refuseFormulasIn(r, labels...); err != nil {
			return err
		}
		g.weightFault = cmp.Or(g.weightFault, s.refuseFormulasIn(r, c.weight))
		g.amountFault = cmp.Or(g.amountFault, s.refuseFormulasIn(r, amounts...))
		emptyFormulas(r)
	}
	if g.weightFault != nil {
		g.columns.weight = absent
	}
	hasWeights := g.columns.weight != absent
	hasAmounts := c.hasAmounts() && g.amountFault == nil
	if hasWeights || hasAmounts {
		return nil
	}
	return cmp.Or(g.weightFault, g.amountFault)
}

// CheckAmounts refuses a book whose quantities, prices or values have a formula without its value.
func (b *Book) CheckAmounts() error {
	if b.ledger == nil {
		return nil
	}
	return b.ledger.amountFault
}

func emptyFormulas(r record) {
	for i, c := range r.cells {
		if c.uncalculated {
			r.cells[i] = cell{}
		}
	}
}
