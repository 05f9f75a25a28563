package table

// This file reads the rows of a book into entries, and runs entryRules and bookRules on them. It holds
// every row in memory, and passes over them once for each rule.

import (
	"fmt"
	"slices"
	"strings"
)

// entryKind is what a row of a book is.
type entryKind int

const (
	positionEntry entryKind = iota
	cashEntry
	totalEntry   // left out
	lotEntry     // left out
	captionEntry // left out
)

// entry is one row of a book. A number is nil if its cell is absent, empty or no number.
type entry struct {
	row     record
	section int // counts the headers above it, from 0
	kind    entryKind
	name    string // in the first column of names; "" if that has none
	class   assetClass

	quantity, price, multiplier *float64
	value, baseValue, weight    *float64
	currency                    string
}

// ledger is a book being read.
type ledger struct {
	sheet    *sheet
	columns  bookColumns
	entries  []*entry // once entryRules have run, only positions and cash
	decimals map[int]decimal
	doubts   map[int]error // why a column of numbers was not read

	// The first formula without its value among the weights, and among the amounts.
	weightFault, amountFault error

	sums         runningSums // of the entries that entryRules have seen
	hasSummaries bool        // some row is marked as the sum of its lots
	signed       bool        // applySides made some weight negative
	baseCurrency string
	soleSign     string   // such as $, if it is all that the file says of its currency
	findings     []string // what the rules did, for the reading
}

func (s *sheet) readLedger() (*ledger, error) {
	if err := s.checkListSize(); err != nil {
		return nil, err
	}
	g := &ledger{sheet: s, decimals: map[int]decimal{}, doubts: map[int]error{}}
	if err := g.findRows(); err != nil {
		return nil, err
	}
	if err := g.settleFormulas(); err != nil {
		return nil, err
	}
	g.readCells()
	g.classify()
	if len(g.entries) == 0 {
		return nil, s.noRows(s.header)
	}
	for _, rule := range bookRules {
		if err := rule(g); err != nil {
			return nil, err
		}
	}
	return g, g.checkAmounts()
}

// add keeps a copy of a row, with a cell for each column.
func (g *ledger) add(r record, section int) error {
	width := g.sheet.header.width()
	if (len(g.entries)+1)*width > maxAssetCells {
		return tooManyCells(g.sheet.file, maxAssetCells)
	}
	cells := make(cellList, width)
	copy(cells, r.cells)
	r.cells = cells
	g.entries = append(g.entries, &entry{row: r, section: section})
	return nil
}

// addRows adds the rows of a table that lie between two positions. Where a header is repeated, a new section starts.
func (g *ledger) addRows(from, end position, section int) error {
	s := g.sheet
	width := s.header.width()
	first := 0 // the number of cells in the first whole row
	in := cursor{source: s.source, at: from, end: min(end.offset, s.end.offset)}
	for in.next() {
		r := in.record
		if g.columns.hasAmounts() && isSameHeader(r, s.header) {
			section++
			continue
		}
		if !g.mayBeRagged(r) {
			if first == 0 {
				first = len(r.cells)
			}
			if !s.linesUp(&r, width, first) {
				return s.misaligned(r, first)
			}
		}
		if err := g.add(r, section); err != nil {
			return err
		}
	}
	return in.err
}

func isSameHeader(a, b record) bool { return slices.Equal(a.cells[:a.width()], b.cells[:b.width()]) }

// mayBeRagged reports whether r is of those that brokers end early: a title, a total or a row of cash.
func (g *ledger) mayBeRagged(r record) bool {
	if !g.columns.hasAmounts() || r.width() > g.sheet.header.width() {
		return false
	}
	name := r.cell(g.columns.names[0]).text
	return r.filled() == 1 || namesCash(name) || isTotalLabel(r.firstText()) || isTotalLabel(name)
}

// hasName reports whether a row has a name in a column. NA and NULL are tickers, but a broker's "--" is none.
func (g *ledger) hasName(e *entry, column int) bool {
	c := e.row.cell(column)
	isPlaceholder := c.isMissing() && (word(c.text) == "" || strings.Contains(c.text, "/"))
	if g.columns.hasAmounts() {
		return !isPlaceholder
	}
	return c.isFilled() && column == g.columns.names[0]
}

// labels returns all the names that a row has, its description among them.
func (g *ledger) labels(e *entry) []string {
	var labels []string
	for _, column := range g.columns.names {
		if c := e.row.cell(column); !c.isMissing() {
			labels = append(labels, c.text)
		}
	}
	return labels
}

func (g *ledger) rows() []record {
	rows := make([]record, len(g.entries))
	for i, e := range g.entries {
		rows[i] = e.row
	}
	return rows
}

// readCells fills in each entry from its row.
func (g *ledger) readCells() {
	c := g.columns
	for _, column := range c.numeric() {
		g.findDecimal(column)
	}
	weightShift := 0
	if g.isHeadedPercent(c.weight) {
		weightShift = percentShift
	}
	for _, e := range g.entries {
		if g.hasName(e, c.names[0]) {
			e.name = cleanName(e.row.cell(c.names[0]).text)
		}
		e.class = classOf(e.row, c)
		e.quantity = g.number(e, c.quantity, 0)
		for _, column := range c.pledged {
			if pledged := g.number(e, column, 0); pledged != nil {
				e.quantity = sumOf(e.quantity, pledged)
			}
		}
		e.price = g.number(e, c.price, 0)
		e.multiplier = g.number(e, c.multiplier, 0)
		if orZero(e.multiplier) <= 0 {
			e.multiplier = nil
		}
		e.value = g.number(e, c.value, 0)
		e.baseValue = g.number(e, c.baseValue, 0)
		e.weight = g.number(e, c.weight, weightShift)
		g.hasSummaries = g.hasSummaries || e.row.cell(c.detail).is("summary")
	}
}

// findDecimal goes by a column's own numbers, as some brokers use both marks in one file, and else by those of all columns.
func (g *ledger) findDecimal(column int) {
	each := eachOf(g.rows())
	d, doubt := g.sheet.detectDecimal(each, []int{column})
	if doubt != nil {
		all, err := g.sheet.detectDecimal(each, g.columns.numeric())
		if err != nil {
			g.doubts[column] = doubt
			return
		}
		d = all
	}
	g.decimals[column] = d
}

// number returns a cell times ten to the power of shift, or nil. checkAmounts explains a nil that matters.
func (g *ledger) number(e *entry, column, shift int) *float64 {
	d, readable := g.decimals[column]
	if !readable {
		return nil
	}
	v, ok := d.scaled(e.row.cell(column), shift)
	if !ok {
		return nil
	}
	return &v
}

// notNumber explains why number returned nil.
func (g *ledger) notNumber(e *entry, column int) error {
	if doubt := g.doubts[column]; doubt != nil {
		return doubt
	}
	return g.sheet.notNumber(e.row, column, g.decimals[column])
}

// classify runs entryRules, and keeps the positions and the cash.
func (g *ledger) classify() {
	var kept []*entry
	lots := 0
	for _, e := range g.entries {
		for _, rule := range entryRules {
			e.kind = rule(g, e)
			if e.kind != positionEntry {
				break
			}
		}
		g.sums.note(e)
		switch e.kind {
		case positionEntry, cashEntry:
			kept = append(kept, e)
		case totalEntry:
			g.sheet.leaveOut("line %d, the sum of the rows above", e.row.line)
		case captionEntry:
			g.sheet.leaveOut("line %d, which has no amounts: %s", e.row.line, quote(e.row.firstText()))
		case lotEntry:
			lots++
		}
	}
	if lots > 0 {
		g.sheet.leaveOut("%s that other rows sum up", plural(lots, "lot"))
	}
	g.entries = kept
}

// checkAmounts refuses a row whose size the file does not give. A cell that is no number matters only there.
func (g *ledger) checkAmounts() error {
	c := g.columns
	for _, e := range g.entries {
		for _, column := range []int{c.weight, c.quantity, c.value, c.baseValue} {
			if e.row.cell(column).copied {
				return g.sheet.cellError(Ambiguous, e.row.line, column,
					"the cell is merged with another, so its amount may be for each or for all together; give each row its own")
			}
		}
		if e.weight != nil || e.value != nil || e.baseValue != nil {
			continue
		}
		if !c.hasAmounts() {
			return g.sheet.noWeights(g.sheet.header)
		}
		for _, column := range []int{c.value, c.baseValue, c.quantity, c.price} {
			if !e.row.cell(column).isMissing() && g.number(e, column, 0) == nil {
				return g.notNumber(e, column)
			}
		}
		if e.quantity == nil {
			return g.notNumber(e, firstPresent(c.quantity, c.value, c.baseValue))
		}
	}
	return nil
}

// worth returns the value that the file gives or implies, in the row's own currency, or nil.
func (e *entry) worth() *float64 {
	switch {
	case e.value != nil:
		return e.value
	case e.kind == cashEntry && e.quantity != nil:
		return new(*e.quantity * orOne(e.price))
	}
	return e.product()
}

// product returns quantity times price times any multiplier, or nil.
func (e *entry) product() *float64 {
	if e.quantity == nil || e.price == nil {
		return nil
	}
	return new(*e.quantity * *e.price * orOne(e.multiplier))
}

// sumOf returns nil if either number is.
func sumOf(a, b *float64) *float64 {
	if a == nil || b == nil {
		return nil
	}
	return new(*a + *b)
}

func (g *ledger) found(format string, args ...any) {
	g.findings = append(g.findings, fmt.Sprintf(format, args...))
}
