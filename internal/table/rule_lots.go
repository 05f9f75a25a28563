package table

// This rule deals with one name on several rows, as in several accounts or tax lots.

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/warning"
)

// widestMove is how far two quotes of one share may differ, as in the files of two brokers saved on different days.
const widestMove = 0.15

// knowLot takes a row that is marked as a lot, where others are marked as the sums of their lots.
func knowLot(g *ledger, e *entry) entryKind {
	if g.hasSummaries && e.row.cell(g.columns.detail).is("lot") {
		return lotEntry
	}
	return positionEntry
}

// dropPurchasePrice leaves out a column that is headed just "price" if the lots of one name differ in it.
func dropPurchasePrice(g *ledger) error {
	c := &g.columns
	header, _ := cutCurrency(g.sheet.header.cell(c.price).text)
	if c.quantity == absent || !isWord(header, plainPriceWords) {
		return nil
	}
	prices := map[[2]string]float64{}
	differs := slices.IndexFunc(g.entries, func(e *entry) bool {
		if e.kind == cashEntry || e.price == nil || e.statedValue() != nil {
			return false
		}
		listing := [2]string{e.name, e.currency}
		earlier, seen := prices[listing]
		prices[listing] = *e.price
		return seen && !isNear(*e.price, earlier)
	})
	if differs < 0 {
		return nil
	}
	e := g.entries[differs]
	g.sheet.warnf(warning.Guess, e.row.line, "the rows of %s differ in column %s, so that was taken for the price paid "+
		`and left out; head it "last price" if it is today's`, quote(e.name), g.sheet.columnName(c.price))
	c.price = absent
	for _, e := range g.entries {
		if e.kind != cashEntry {
			e.price = nil
		}
	}
	return nil
}

// merge adds up the rows of one name.
func (g *ledger) merge(name string, lots []*entry) (Position, error) {
	first := lots[0]
	p := Position{
		Name: name, Line: first.row.line, Currency: first.currency,
		Quantity: first.quantity, Price: first.price, Multiplier: first.multiplier,
		Value: first.value, BaseValue: first.baseValue, Weight: first.weight,
		Future: first.class == futureClass, Option: first.class == optionClass,
	}
	if first.kind == cashEntry {
		p.Value = first.worth()
	}
	for _, e := range lots[1:] {
		if err := g.checkSameHolding(name, first, e); err != nil {
			return p, err
		}
		p.Quantity = sumOf(p.Quantity, e.quantity)
		p.Value = sumOf(p.Value, e.worth())
		p.BaseValue = sumOf(p.BaseValue, e.baseValue)
		p.Weight = sumOf(p.Weight, e.weight)
		p.Price = cmp.Or(p.Price, e.price)
		p.Multiplier = cmp.Or(p.Multiplier, e.multiplier)
		p.Currency = cmp.Or(p.Currency, e.currency)
	}
	for _, v := range []*float64{p.Quantity, p.Value, p.BaseValue, p.Weight} {
		if math.IsInf(orZero(v), 0) || math.IsNaN(orZero(v)) {
			return p, g.sheet.errorf(BadValue, p.Line, "the amounts of %s are too large to add; correct them", quote(name))
		}
	}
	return p, nil
}

// checkSameHolding refuses to add two rows of one name that may be a slip, or two different things.
func (g *ledger) checkSameHolding(name string, first, e *entry) error {
	c := g.columns
	differs := func(column int) bool { return e.row.cell(column).text != first.row.cell(column).text }
	if !c.hasAmounts() && !differs(c.account) {
		return g.sheet.duplicateName(e.row.line, c.names[0], name, first.row.line)
	}
	var difference string
	switch {
	case differs(c.date):
		difference = "date"
	case e.currency != first.currency && e.currency != "" && first.currency != "":
		difference = "currency"
	case e.class != first.class, !isNear(orOne(e.multiplier), orOne(first.multiplier)):
		difference = "kind of contract"
	case arePricedApart(first, e):
		difference = "price, as for another listing, strike or expiry"
	default:
		return nil
	}
	return g.sheet.errorf(Duplicate, e.row.line,
		"%s is also on line %d with another %s, so the rows cannot be added; rename or remove one",
		quote(name), first.row.line, difference)
}

func arePricedApart(a, b *entry) bool {
	if a.price == nil || b.price == nil {
		return false
	}
	if a.class == futureClass || a.class == optionClass {
		return *a.price != *b.price
	}
	return math.Abs(*a.price-*b.price) > widestMove*math.Abs(*a.price)
}
