package table

// This rule finds each row's currency: in a column, or else beside its numbers, or else in the header of
// the prices or the name of its cash. It also finds values that the file has converted to one base currency.

import (
	"cmp"
	"math"
	"slices"
	"strings"
)

// currencySigns are those that mean one currency. A lone $, ¥ or kr does not.
var currencySigns = map[string]string{
	"€": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW", "円": "JPY", "元": "CNY", "zł": "PLN", "Kč": "CZK", "R$": "BRL",
	"US$": "USD", "CA$": "CAD", "C$": "CAD", "AU$": "AUD", "A$": "AUD", "HK$": "HKD", "NZ$": "NZD", "S$": "SGD",
}

// SignRulesOut reports whether a currency, given as a code, is never written with a sign that several others share.
func SignRulesOut(sign, code string) bool {
	switch strings.TrimSuffix(sign, ".") {
	case "$": // dollars, pesos and the real
		return !strings.HasSuffix(code, "D") && !isWord(code, "mxn ars clp cop uyu brl")
	case "¥":
		return !isWord(code, "jpy cny cnh")
	case "kr":
		return !isWord(code, "sek nok dkk isk")
	}
	return false
}

// isCurrencyCode reports whether s has the form of one, or is GBp for pence.
func isCurrencyCode(s string) bool {
	isCapitals := !strings.ContainsFunc(s, func(r rune) bool { return r < 'A' || r > 'Z' })
	return len(s) == len("USD") && isCapitals || s == "GBp"
}

// isCommonCurrency reports whether s is a code that means a currency even outside a column of them.
func isCommonCurrency(s string) bool {
	return isCurrencyCode(s) && strings.Contains(currencyCodes, s)
}

func areCurrencyCodes(cells cellList) bool {
	return len(cells) > 0 && cells.all(func(c cell) bool { return isCurrencyCode(c.text) })
}

// currencyOf returns the currency that is written with a number, as a code where it can be.
func currencyOf(c cell) string {
	_, around, ok := undress(c.text)
	if !ok {
		return ""
	}
	return cmp.Or(currencySigns[around.currency], around.currency)
}

// cutCurrency parts a header such as "Value in EUR" or "Price ($)" into the rest and the currency, which may be "".
func cutCurrency(header string) (rest, currency string) {
	words := strings.FieldsFunc(header, func(r rune) bool { return strings.ContainsRune(" _()[]", r) })
	if len(words) < 2 {
		return header, ""
	}
	last := words[len(words)-1]
	switch {
	case last == "p", last == "GBp", isWord(last, "pence gbx"):
		currency = "GBX"
	case isCommonCurrency(strings.ToUpper(last)):
		currency = strings.ToUpper(last)
	case currencyLength(last) == len(last):
		currency = cmp.Or(currencySigns[last], last)
	default:
		return header, ""
	}
	words = words[:len(words)-1]
	if len(words) > 1 && isWord(words[len(words)-1], "in en") {
		words = words[:len(words)-1]
	}
	return strings.Join(words, " "), currency
}

func withoutCurrencies(header record) record {
	header = header.clone()
	for i, c := range header.cells {
		header.cells[i].text, _ = cutCurrency(c.text)
	}
	return header
}

// distinctCurrencies sorts currencies, and drops repeats and blanks.
func distinctCurrencies(all []string) []string {
	all = slices.DeleteFunc(all, func(currency string) bool { return currency == "" })
	slices.Sort(all)
	return slices.Compact(all)
}

func findCurrencies(g *ledger) error {
	if !g.columns.hasAmounts() {
		return nil
	}
	_, g.baseCurrency = cutCurrency(g.sheet.header.cell(g.columns.baseValue).text)
	for _, e := range g.entries {
		e.currency = g.currencyOfRow(e)
		if rate := g.number(e, g.columns.rate, 0); e.baseValue == nil && orZero(rate) > 0 && e.worth() != nil {
			e.baseValue = new(*e.worth() * *rate)
		}
	}
	g.resolveSigns()
	if g.columns.baseValue == absent && g.columns.rate == absent {
		g.findConvertedValues()
	}
	for _, e := range g.entries {
		g.useBaseValue(e)
	}
	return nil
}

func (g *ledger) currencyOfRow(e *entry) string {
	c := g.columns
	if stated := e.row.cell(c.currency); !stated.isMissing() {
		if stated.text == "GBp" {
			return "GBX"
		}
		return cmp.Or(currencySigns[stated.text], strings.ToUpper(cleanText(stated.text)))
	}
	_, headed := cutCurrency(g.sheet.header.cell(c.price).text)
	written := cmp.Or(currencyOf(e.row.cell(c.price)), currencyOf(e.row.cell(c.value)))
	if e.kind != cashEntry {
		return cmp.Or(written, headed)
	}
	// The value of "EUR Cash" may have been converted, but its quantity is in euros.
	isUnconverted := e.quantity != nil && e.mayBeAtPar()
	words := wordsOf(strings.Join(g.labels(e), " "))
	if at := slices.IndexFunc(words, isCommonCurrency); at >= 0 && isUnconverted {
		return words[at]
	}
	return written
}

// resolveSigns deals with a sign such as $, which several currencies share. If the file has no
// other currency it says nothing, and a $ beside USD is that. Beside any other it stays, as a currency of its own.
func (g *ledger) resolveSigns() {
	var all []string
	for _, e := range g.entries {
		all = append(all, e.currency)
	}
	all = distinctCurrencies(all)
	resolved := map[string]string{}
	switch {
	case len(all) == 1 && !isCurrencyCode(all[0]) && currencyLength(all[0]) > 0:
		resolved[all[0]] = ""
		g.soleSign = all[0]
	case slices.Contains(all, "USD"):
		resolved["$"] = "USD"
	}
	for _, e := range g.entries {
		if currency, ok := resolved[e.currency]; ok {
			e.currency = currency
		}
	}
	if !isCurrencyCode(g.baseCurrency) {
		g.baseCurrency = resolved[g.baseCurrency]
	}
}

// useBaseValue gives a row that has only a base value its own too, if that is in the same currency or if the row is cash.
func (g *ledger) useBaseValue(e *entry) {
	if e.value != nil || e.baseValue == nil {
		return
	}
	isHome := e.currency == "" || e.currency == g.baseCurrency
	if isHome || e.kind == cashEntry && e.quantity == nil {
		e.value = e.baseValue
		e.currency = g.baseCurrency
	}
}

// findConvertedValues recognises values that are all in one currency although their header does not say so.
// In each currency the values are then quantity times price times one rate, which is 1 for the base alone.
func (g *ledger) findConvertedValues() {
	rates := map[string]float64{}
	for _, e := range g.entries {
		if e.kind == cashEntry || e.class != otherClass {
			continue
		}
		if e.value == nil || orZero(e.product()) == 0 {
			return
		}
		rate := *e.value / *e.product()
		if known, ok := rates[e.currency]; ok && !isNear(rate, known) {
			return
		}
		rates[e.currency] = rate
	}
	base, ok := baseOf(rates)
	if !ok {
		return
	}
	g.baseCurrency = base
	g.found("the values are in one currency, and the prices in several")
	for _, e := range g.entries {
		e.baseValue = e.value
		e.value = nil
	}
}

// baseOf returns the currency whose rate is 1, or "" if none has it. It reports false unless the others are exchange rates.
func baseOf(rates map[string]float64) (base string, ok bool) {
	const exact = 1e-3 // rounded prices stay nearer than this, and two currencies seldom do
	for currency, rate := range rates {
		isOne := math.Abs(rate-1) < exact
		isMultiplier := math.Abs(rate/math.Round(rate)-1) < exact || isNear(rate, 0.01)
		switch {
		case currency == "", isOne && base != "":
			return "", false
		case isOne:
			base = currency
		case isMultiplier, isNear(rate, 1):
			return "", false
		}
	}
	return base, len(rates) > 1
}
