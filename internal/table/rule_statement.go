package table

// This rule reads an activity statement as Interactive Brokers saves it. Each line starts with the name of its
// section and with "Header" or "Data". The positions are one section, and the cash is in another.

import (
	"github.com/cvarbo/cvarbo/internal/warning"
)

func isStatement(head []record) bool {
	return len(head) > 1 && head[0].cell(1).text == "Header" && head[1].cell(1).text == "Data"
}

// statement is the lines of a statement that make up its book.
type statement struct {
	header       record
	positions    []record
	cash         []record // the closing balance in each currency
	cashInBase   record   // their sum, which stands alone if there is one currency
	baseCurrency string
}

func (g *ledger) addStatement() error {
	s := g.sheet
	st, err := s.readStatement()
	if err != nil {
		return err
	}
	s.header = st.header
	g.columns = findBookColumns(st.header, st.positions)
	c := g.columns
	if len(c.names) == 0 || c.value == absent || c.currency == absent {
		return s.errorf(Missing, st.header.line,
			`the statement has no "Open Positions" with symbols, values and currencies; save one that has them`)
	}
	s.leaveOut("the statement's other sections")
	if len(st.cash) == 0 && st.cashInBase.exists() {
		st.cashInBase.cells[3].text = st.baseCurrency
		st.cash = []record{st.cashInBase}
	}
	if len(st.cash) == 0 {
		s.warnf(warning.Guess, 0, `the statement has no "Cash Report", so the book was read without cash`)
	}
	rows := st.positions
	for _, balance := range st.cash {
		r := record{cells: make(cellList, st.header.width()), line: balance.line}
		r.cells[c.names[0]].text = "Ending Cash"
		r.cells[c.currency] = balance.cells[3]
		r.cells[c.value] = balance.cells[4]
		rows = append(rows, r)
	}
	for _, r := range rows {
		if err := g.add(r, 0); err != nil {
			return err
		}
	}
	return nil
}

func (s *sheet) readStatement() (statement, error) {
	var st statement
	in := s.rowsFrom(s.start)
	for in.next() {
		r := in.record
		section, role, field := r.cell(0).text, r.cell(1).text, r.cell(2).text
		switch {
		case section == "Open Positions" && role == "Header":
			if st.header.exists() && !isSameHeader(r, st.header) {
				return st, s.errorf(Malformed, r.line,
					"the positions have other columns here than on line %d; save them as one table", st.header.line)
			}
			st.header = r.clone()
		case role != "Data":
		case section == "Open Positions":
			st.positions = append(st.positions, r.clone())
		case section == "Account Information" && field == "Base Currency":
			st.baseCurrency = r.cell(3).text
		case section == "Cash Report" && field == "Ending Cash":
			st.addBalance(r.clone())
		}
	}
	return st, in.err
}

// addBalance takes a line that has a currency in its fourth cell, and an amount in its fifth.
func (st *statement) addBalance(r record) {
	switch {
	case len(r.cells) < 5:
	case isCurrencyCode(r.cells[3].text):
		st.cash = append(st.cash, r)
	default:
		st.cashInBase = r
	}
}
