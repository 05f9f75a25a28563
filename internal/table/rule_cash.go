package table

// This rule finds a book's cash. CASH and USD are also tickers, and funds have "cash" in their
// names, so a single word or a description counts only if the row's units may be worth 1 each.

import (
	"cmp"
	"slices"
	"strings"
	"unicode"
)

const (
	// cashWords make a label one of cash, if its other words are these too, or cashCompanions, or currencies.
	cashWords = "cash sweep pending debit " +
		"liquidität kasse bargeld barbestand guthaben verrechnungskonto liquidités espèces efectivo liquidità"
	cashCompanions = "and or in other net equivalent equivalents investment investments fund funds market markets " +
		"activity account core position us free available settled unsettled ending margin margins collateral " +
		"credit futures ftx assets liabilities derivatives reserve reserves bank deposit deposits " +
		"total money balance dollar dollars euro euros"
	// cashPhrases are whole labels of cash, without their spaces, that have none of cashWords.
	cashPhrases = "moneymarket moneymarketfund marginbalance marginloan creditbalance usdollar usdollars dollars euro euros"
)

// sweepPhrases describe a fund in which a broker keeps cash.
var sweepPhrases = []string{"moneymarket", "moneymkt", "moneyfund", "sweep", "cashreserves", "fdic", "settlementfund"}

func knowCash(g *ledger, e *entry) entryKind {
	labels := g.labels(e)
	if e.name == "" && len(labels) == 0 {
		labels = e.row.cells.texts()
	}
	named := namesCash(e.name) || e.name == "" && slices.ContainsFunc(labels, namesCash)
	isPhrase := e.name == "" || len(wordsOf(e.name)) > 1
	switch {
	case named && (isPhrase || e.class == cashClass): // at any price, as foreign cash has
		return cashEntry
	case !e.mayBeAtPar():
		return positionEntry
	case named, e.class == cashClass, e.hasMoneyFundTicker(), slices.ContainsFunc(labels, describesSweep):
		return cashEntry
	case e.name == "" && e.quantityIsValue():
		return cashEntry
	}
	return positionEntry
}

// wordsOf splits a label at everything but letters and digits.
func wordsOf(label string) []string {
	return strings.FieldsFunc(label, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// namesCash reports whether a label is like "Cash & Cash Investments", "Pending Activity", "CASH_USD" or "EUR".
func namesCash(label string) bool {
	if isCommonCurrency(label) || isWord(label, cashPhrases) {
		return true
	}
	found := false
	for _, w := range wordsOf(label) {
		switch {
		case isWord(w, cashWords):
			found = true
		case !isWord(w, cashCompanions) && !isCommonCurrency(w):
			return false
		}
	}
	return found
}

// hasMoneyFundTicker knows the stars after a core position that has
// a value, and the XX that ends an American money fund's five letters.
func (e *entry) hasMoneyFundTicker() bool {
	isCore := strings.HasSuffix(e.name, "**") && !strings.HasPrefix(e.name, "*") && e.statedValue() != nil
	return isCore || len(e.name) == len("SPAXX") && strings.HasSuffix(e.name, "XX")
}

func describesSweep(label string) bool {
	letters := word(label)
	return slices.ContainsFunc(sweepPhrases, func(phrase string) bool { return strings.Contains(letters, phrase) })
}

func (e *entry) quantityIsValue() bool {
	value := cmp.Or(e.value, e.baseValue)
	return e.quantity != nil && value != nil && isTotal(*value, *e.quantity)
}

// mayBeAtPar reports whether nothing shows that a unit is worth other than 1. Some write 0 for a
// cell that cash has no use for.
func (e *entry) mayBeAtPar() bool {
	if orZero(e.quantity) != 0 && e.statedValue() != nil {
		return e.quantityIsValue()
	}
	price := orZero(e.price)
	return price == 0 || price == 1
}

// cash returns an entry of that kind.
func (e *entry) cash() Cash {
	return Cash{Line: e.row.line, Amount: orZero(e.worth()), Currency: e.currency, BaseValue: e.baseValue, Weight: e.weight}
}
