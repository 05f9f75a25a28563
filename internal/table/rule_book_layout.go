package table

// This rule finds the rows of a book. It tries, in order: a statement in sections; a header with a word for weights;
// a broker's header; a name and a lone weight; a row of names above a row of weights; two columns with no header.

import (
	"slices"

	"github.com/cvarbo/cvarbo/internal/warning"
)

const (
	// pairWords may head the weights only where there is no other column of numbers.
	pairWords = "w x fraction share percent pct"
	// tradeWords head columns that only a list of transactions has.
	tradeWords = "transactiontype transactiondescription transcode tradetype settlementdate"
	// shortestCode is the fewest digits in a numeric ticker.
	shortestCode = 3
)

func (g *ledger) findRows() error {
	s := g.sheet
	if isStatement(s.head) {
		return g.addStatement()
	}
	whole := s.end
	further, err := s.findBookTables()
	if err != nil {
		return err
	}
	at, columns := findBookHeader(s.head)
	if at < 0 {
		return g.addBareWeights()
	}
	g.columns = columns
	if err := s.setHeader(s.head[at], at); err != nil {
		return err
	}
	if err := g.checkHeader(); err != nil {
		return err
	}
	first := s.end
	s.end = whole
	if err := g.addRows(s.body, first, 0); err != nil {
		return err
	}
	for _, t := range further {
		if err := g.addRows(t.header.after, t.end, len(g.entries)+1); err != nil {
			return err
		}
	}
	return nil
}

// findBookTables narrows the sheet to one table. If that lists one account's positions, and the
// others list further accounts' under the same header or list trades, it returns the further accounts'.
func (s *sheet) findBookTables() (further []extent, err error) {
	tables := s.findTables(listShape)
	if len(tables) == 1 || s.format.Table != 0 {
		return nil, s.narrowToOneOf(tables, listShape)
	}
	accounts := slices.DeleteFunc(slices.Clone(tables), func(t extent) bool { return listsTrades(t.header) })
	differs := func(t extent) bool { return !isSameHeader(t.header, accounts[0].header) }
	if len(accounts) == 0 || slices.ContainsFunc(accounts, differs) || accounts[0].header.find(quantityWords) == absent {
		return nil, s.narrowToOneOf(tables, listShape)
	}
	if trades := len(tables) - len(accounts); trades > 0 {
		s.leaveOut("%s of trades", plural(trades, "table"))
	}
	if len(accounts) > 1 {
		s.warnf(warning.Guess, accounts[1].header.line,
			"%d tables were added up as the accounts of one book; set tables.table to read just one", len(accounts))
	}
	return accounts[1:], s.narrowTo(accounts[0])
}

// listsTrades reports whether a header is that of transactions, whose quantities are no holdings.
func listsTrades(header record) bool {
	// A list of positions may have a column of buttons that is headed "action", but then it has no dates.
	hasDatedActions := header.find("action") != absent && header.find("date tradedate rundate") != absent
	return hasDatedActions || header.find(tradeWords) != absent
}

// findBookHeader returns the index in head of a row that names a book's columns, or -1.
func findBookHeader(head []record) (int, bookColumns) {
	first := afterTitles(head)
	isHeader := func(r record) bool { return r.width() > 1 && !r.cells.some(cell.isNumber) }
	for at := first; at < len(head); at++ {
		if isHeader(head[at]) && head[at].find(weightWords) != absent {
			return at, findBookColumns(head[at], head[at+1:])
		}
	}
	for at := first; at+1 < len(head); at++ {
		if !isHeader(head[at]) || listsTrades(head[at]) {
			continue
		}
		c := findBookColumns(head[at], head[at+1:])
		if len(c.names) > 0 && (c.hasAmounts() || mayHavePercentages(head[at], head[at+1])) {
			return at, c
		}
	}
	if isLoneWeightHeader(head[first]) {
		c := noColumns()
		c.weight = 1
		return first, c
	}
	return -1, bookColumns{}
}

// mayHavePercentages reports whether a header has a name, and beside it a column for findPercentages to try.
func mayHavePercentages(header, firstRow record) bool {
	if header.width() == 2 || header.find(nameWords) == absent || firstRow.cells[0].is(weightWords) {
		return false
	}
	return firstRow.cells.some(cell.hasPercentSign) || slices.ContainsFunc(header.cells.texts(), InPercent)
}

// isLoneWeightHeader reports whether r is like "name,w", or like ",0" as pandas heads an unnamed series.
func isLoneWeightHeader(r record) bool {
	if r.width() != 2 {
		return false
	}
	name, weight := r.cells[0], r.cells[1]
	if name.isEmpty() {
		return weight.text == "0"
	}
	return name.is(nameWords+" asset") && (weight.is(pairWords) || weight.text == "%")
}

// checkHeader refuses a second column of weights, and finds the names where no header says which they are.
func (g *ledger) checkHeader() error {
	s := g.sheet
	c := &g.columns
	weight := word(s.header.cell(c.weight).text)
	for column, header := range s.header.cells {
		if column != c.weight && weight != "" && word(header.text) == weight {
			return s.errorf(Duplicate, s.header.line,
				"columns %d and %d both hold weights; rename or remove one", c.weight+1, column+1)
		}
	}
	switch {
	case s.header.width() == 2 && c.weight != absent:
		c.names = []int{1 - c.weight}
	case s.header.cells[0].isEmpty() && s.header.find(nameWords+" asset") == absent && c.weight != absent:
		c.names = slices.Insert(c.names, 0, 0)
	case len(c.names) == 0:
		return s.errorf(Missing, s.header.line, "no column is headed name, ticker or symbol; add that header")
	}
	return nil
}

// addBareWeights reads weights that have no word above them.
func (g *ledger) addBareWeights() error {
	s := g.sheet
	g.columns = noColumns()
	g.columns.names = []int{0}
	g.columns.weight = 1
	first := afterTitles(s.head)
	if len(s.head) == first+2 && isWeightRow(s.head[first], s.head[first+1]) {
		return g.addWeightsAcross(first)
	}
	// Without a header there are no titles, or a name that lacks its weight would pass for one.
	top := s.head[0]
	if top.width() != 2 || !top.cells[1].isNumber() {
		return s.noWeights(top)
	}
	mayBeCode := top.cells[1].isInteger() && len(top.cells[1].text) >= shortestCode
	if len(s.head) == 2 && mayBeCode && s.head[1].cells[0].isInteger() {
		return s.errorf(Ambiguous, top.line,
			`%s may be a name or a weight; list the assets under the headers "name" and "weight"`, top.cells[1].quoted())
	}
	s.header = record{cells: textCells("name", "weight"), line: top.line}
	return g.addRows(s.start, s.end, 0)
}

func (s *sheet) noWeights(top record) error {
	return s.errorf(Missing, top.line, `no column is headed "weight" in the row that starts %s; `+
		`add the headers "name" and "weight", "quantity" or "market value", or give one row of names and one of weights`,
		top.cells[0].quoted())
}

// isWeightRow reports whether names and values are the two rows of a wide file.
func isWeightRow(names, values record) bool {
	if names.width() != 2 {
		return true
	}
	corner, value := names.cells[0], values.cells[0]
	if !names.cells[1].isNumber() {
		return corner.isEmpty() || value.isNumber() && !corner.is(nameWords)
	}
	return names.cells[1].isInteger() && value.isNumber() && !value.isInteger()
}

// addWeightsAcross turns a row of names above a row of weights into a row for each name.
func (g *ledger) addWeightsAcross(at int) error {
	s := g.sheet
	names, values := s.head[at], s.head[at+1]
	if err := s.setHeader(names, at); err != nil {
		return err
	}
	err := s.eachRow(func(r record) error {
		if r.line != values.line {
			return s.errorf(Malformed, r.line, "there is more than one row of weights; keep one")
		}
		return nil
	})
	if err != nil {
		return err
	}
	var columns []int
	for column := range names.width() {
		isLabel := column == 0 && (names.cells[0].isEmpty() || values.cells[0].is(weightWords))
		if !isLabel && (names.cells[column].isFilled() || values.cells[column].isFilled()) {
			columns = append(columns, column)
		}
	}
	if err := s.checkWeightsAcross(values, columns); err != nil {
		return err
	}
	s.header = record{cells: textCells("name", "weight"), line: names.line}
	g.columns.across = true
	for _, column := range columns {
		pair := record{cells: cellList{names.cells[column], values.cells[column]}, line: values.line}
		if err := g.add(pair, 0); err != nil {
			return err
		}
	}
	return nil
}

// checkWeightsAcross finds the faults of a wide file while messages can still name its columns.
func (s *sheet) checkWeightsAcross(values record, columns []int) error {
	if len(columns) == 0 {
		return s.errorf(Missing, values.line, "the row holds no weights; give one under each name")
	}
	d, err := s.detectDecimal(eachOf([]record{values}), columns)
	if err != nil {
		return err
	}
	seen := nameSet{}
	for _, column := range columns {
		name, err := seen.add(s, s.header, column)
		if err != nil {
			return err
		}
		if spellsNumber(name) && !isInteger(name) {
			return s.errorf(Malformed, s.header.line,
				`%s stands where a name should; add the headers "name" and "weight"`, quote(name))
		}
		if _, ok := d.parse(values.cells[column]); !ok {
			return s.notNumber(values, column, d)
		}
	}
	return nil
}
