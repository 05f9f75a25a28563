package table

// This rule leaves out rows of totals from a table of assets and from a book.
// Total is also a company, so as a rule the row must add up.

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/internal/warning"
)

// totalTolerance is the relative error that rounding leaves in a printed total.
const totalTolerance = 0.005

func isTotal(v, sum float64) bool { return math.Abs(v-sum) <= totalTolerance*math.Abs(v) }

// namesTotal reports whether a label is like "Total" or "Account Total".
func namesTotal(label string) bool {
	words := strings.Fields(label)
	return len(words) <= 2 && mentionsTotal(words)
}

// mentionsTotal reports whether words start or end with one for a total.
func mentionsTotal(words []string) bool {
	const anyTotal = totalWords + " subtotal"
	return len(words) > 0 && (isWord(words[0], anyTotal) || isWord(words[len(words)-1], anyTotal))
}

// isTotalLabel reports whether a label speaks of a total and of nothing that could name a fund, as "Total in USD" does.
func isTotalLabel(label string) bool {
	const companions = totalWords + " subtotal sub grand account accounts portfolio position positions holdings " +
		"all net market value in for of"
	words := wordsOf(label)
	for _, w := range words {
		if !isWord(w, companions) && !isCurrencyCode(w) {
			return false
		}
	}
	return mentionsTotal(words)
}

// isNamelessTotal reports whether r has no name, and a total's label in another column.
func isNamelessTotal(r record, nameColumn int) bool {
	return r.cell(nameColumn).isEmpty() && slices.ContainsFunc(r.cells.texts(), namesTotal)
}

// dropAssetTotal removes a last row of totals if it adds up in more columns than not.
func (s *sheet) dropAssetTotal(table *Assets) {
	above := table.Rows[:len(table.Rows)-1]
	last := table.Rows[len(above)]
	if !isWord(last.Name, totalWords) {
		return
	}
	sums, others := 0, 0
	for _, key := range table.Columns {
		sum := 0.0
		for _, asset := range above {
			sum += asset.Cells[key].Number
		}
		c := last.Cells[key]
		switch {
		case c.IsNumber && sum != 0 && isTotal(c.Number, sum):
			sums++
		case c.Text != "":
			others++
		}
	}
	if sums <= others {
		s.warnf(warning.Guess, last.Line, "read the row %s as an asset; remove it if it holds totals", quote(last.Name))
		return
	}
	table.Rows = above
	s.leaveOut("line %d, the sum of the rows above", last.Line)
	s.warnf(warning.Guess, last.Line, "left out the row %s, which sums the rows above", quote(last.Name))
}

// sums adds up some entries.
type sums struct {
	rows                           int
	quantity, price, value, weight float64
}

// runningSums are what a total may be the sum of.
type runningSums struct {
	book, section, sinceTotal sums
	currentSection            int
}

func (r *runningSums) note(e *entry) {
	if e.section != r.currentSection {
		r.currentSection = e.section
		r.section = sums{}
	}
	if e.kind == totalEntry {
		r.sinceTotal = sums{}
	}
	if e.kind != positionEntry && e.kind != cashEntry {
		return
	}
	for _, s := range []*sums{&r.book, &r.section, &r.sinceTotal} {
		s.rows++
		s.quantity += orZero(e.quantity)
		s.price += orZero(e.price)
		s.value += orZero(e.statedValue())
		s.weight += orZero(e.weight)
	}
}

// statedValue returns the value that the file has for e, in the base currency if it has both.
func (e *entry) statedValue() *float64 { return cmp.Or(e.baseValue, e.value) }

// areMatchedBy reports whether e has one of the sums: by its value, or else by its weight, or else by its quantity.
func (r *runningSums) areMatchedBy(e *entry) bool {
	for _, s := range []sums{r.book, r.section, r.sinceTotal} {
		if s.rows > 0 && s.areMatchedBy(e) {
			return true
		}
	}
	return false
}

func (s sums) areMatchedBy(e *entry) bool {
	switch {
	case orZero(e.price) != 0 && (s.rows < 2 || !isTotal(*e.price, s.price)):
		return false // a total has no price, unless a spreadsheet has summed every column
	case e.statedValue() != nil:
		return isTotal(*e.statedValue(), s.value)
	case e.weight != nil: // two assets may well have one weight
		return isTotal(*e.weight, s.weight) && (s.rows > 1 || *e.weight == 1)
	}
	return e.quantity != nil && isTotal(*e.quantity, s.quantity)
}

func knowTotal(g *ledger, e *entry) entryKind {
	isTotal := g.isTotalOfWeights
	if g.columns.hasAmounts() {
		isTotal = g.isTotalOfPositions
	}
	if g.sums.book.rows > 0 && isTotal(e) {
		return totalEntry
	}
	return positionEntry
}

// isTotalOfWeights takes only a last row, or an account's, that is labelled so and that adds up or is empty.
func (g *ledger) isTotalOfWeights(e *entry) bool {
	if e != g.entries[len(g.entries)-1] && g.columns.account == absent {
		return false
	}
	if isNamelessTotal(e.row, g.columns.names[0]) {
		return true
	}
	isEmpty := g.sums.book.rows > 1 && e.row.cell(g.columns.weight).isMissing()
	return namesTotal(e.name) && (isEmpty || g.sums.areMatchedBy(e))
}

// isTotalOfPositions takes a row that adds up and has a total's label or none.
// It also takes one that does not add up, if it has no price and its label could name nothing else.
func (g *ledger) isTotalOfPositions(e *entry) bool {
	labels := []string{e.name}
	if e.name == "" {
		labels = e.row.cells.texts()
	}
	addsUp := g.sums.areMatchedBy(e)
	mentioned := slices.ContainsFunc(labels, func(label string) bool { return mentionsTotal(wordsOf(label)) })
	unlabelled := len(g.labels(e)) == 0 && e.class != cashClass && g.sums.book.rows > 1
	if addsUp && (mentioned || unlabelled) {
		return true
	}
	if orZero(e.price) != 0 || !slices.ContainsFunc(labels, isTotalLabel) || !g.cannotBeCompany(e) {
		return false
	}
	// Values in several currencies, or without their signs, do not add up as they stand.
	if e.statedValue() != nil && g.columns.currency == absent && g.columns.side == absent {
		g.sheet.warnf(warning.Data, e.row.line,
			"left out the row %s as a total, but the rows above do not add up to it; check that none is missing",
			quote(e.row.firstText()))
	}
	return true
}

// cannotBeCompany reports whether a row that is labelled Total lacks something that a holding of that company would have.
func (g *ledger) cannotBeCompany(e *entry) bool {
	if !isWord(e.name, "total") {
		return true
	}
	if g.columns.quantity != absent {
		return e.quantity == nil
	}
	return e.statedValue() == nil
}
