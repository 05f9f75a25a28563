package table

// This rule gives the columns of a book their roles, by their headers. A header must be one of the
// listed words as a whole, so that a cost, a gain or a change is never taken for a price or a value.

import (
	"slices"
	"strings"
)

// Each list is in order of preference.
const (
	bookNameWords = nameWords + " asset tickersymbol stocksymbol tradingsymbol localsymbol symbolcusip symbolisin " +
		"symboolisin financialinstrument instrument contract code epic scrip stock security isin cusip " + descriptionWords
	descriptionWords = "securityname investmentname stockname companyname holding investment product produkt produit " +
		"producto wertpapier bezeichnung description securitydescription company"

	weightWords = "weight weights weightpct weightpercent weightinpercent allocation allocationpct " +
		"gewicht gewichtung poids peso " + shareWords
	// shareWords head a broker's percentages, with or without the sign before them.
	shareWords        = accountShareWords + " percentofportfolio ofportfolio ofnetassets"
	accountShareWords = "percentofaccount ofaccount ofacct ofacctofaccount"

	quantityWords = "quantity qty qtyquantity shares units position pos positionsize netqty netquantity netposition " +
		"sharesheld unitsheld quantityheld numberofshares noofshares sharesquantity sharesparvalue quantityavailable " +
		"contracts stück stueck stückzahl stücknominal stücknominale ownedquantity anzahl bestand aantal quantité quantite cantidad quantità " +
		"quantidade antal"
	quoteWords = "lastprice last ltp lasttradedprice lasttrade markprice mark marketprice mktprice currentprice cmp " +
		"latestprice shareprice closeprice closingprice close closing previousclosingprice previousclose nav " +
		"aktuellerkurs schlusskurs slotkoers clôture " + plainPriceWords
	// plainPriceWords do not say that the price is today's.
	plainPriceWords = "price unitprice pricepershare kurs koers cours precio prezzo"
	worthWords      = "marketvalue currentvalue mktval mktvalue mktvalmarketvalue positionvalue marktwert kurswert " +
		"valorisation totalvalue curval presentvalue endingvalue holdingvalue localvalue lokalewaarde valeurlocale " +
		"valorlocal marketvaluelocal"
	// plainWorthWords may as well head a price or a weight.
	plainWorthWords = "value wert valeur valor waarde valore"
	baseWorthWords  = "positionvalueinbase valueinbase marketvalueinbase marketvaluebase basemarketvalue basevalue " +
		"valueinbasecurrency marketvalueinbasecurrency"

	multiplierWords = "multiplier mult contractmultiplier contractsize"
	currencyWords   = "currency ccy currencyprimary currencycode localcurrency pricecurrency curr " +
		"währung devise valuta divisa moneda"
	classWords   = "assetclass assetcategory assettype securitytype sectype instrumenttype producttype class"
	accountWords = "accountnumber accountid clientaccountid accountno account acct accountname " +
		"accountnamenumber depot konto"
)

// bookColumns gives the columns of a book their roles. Any but the names may be absent.
type bookColumns struct {
	names []int // the first names a row, and the others may too

	weight     int
	quantity   int
	pledged    []int // quantities that the column of quantities leaves out
	price      int
	multiplier int
	value      int // in the row's currency
	baseValue  int // in one currency for all rows
	rate       int // the price of the row's currency in that one

	side     int
	currency int
	class    int
	kind     int // headed "type", which may be an asset class, a side, or a kind of account
	account  int
	date     int // on which the position was held
	detail   int // tells a position's row from those of its lots

	across bool // the file has a column for each asset, and was turned
}

func noColumns() bookColumns {
	return bookColumns{
		weight: absent, quantity: absent, price: absent, multiplier: absent, value: absent, baseValue: absent, rate: absent,
		side: absent, currency: absent, class: absent, kind: absent, account: absent, date: absent, detail: absent,
	}
}

// hasAmounts reports whether the book is a broker's list, and not one of weights alone.
func (c bookColumns) hasAmounts() bool {
	return firstPresent(c.quantity, c.value, c.baseValue) != absent
}

// numeric lists the columns of numbers.
func (c bookColumns) numeric() []int {
	all := append([]int{c.weight, c.value, c.baseValue, c.price, c.quantity, c.multiplier, c.rate}, c.pledged...)
	return slices.DeleteFunc(all, func(column int) bool { return column == absent })
}

func firstPresent(columns ...int) int {
	for _, column := range columns {
		if column != absent {
			return column
		}
	}
	return absent
}

// findBookColumns takes a header, and a sample of the rows below it.
func findBookColumns(header record, rows []record) bookColumns {
	c := noColumns()
	for known := range strings.SplitSeq(bookNameWords, " ") {
		if column := header.find(known); column != absent {
			c.names = append(c.names, column)
		}
	}
	c.weight = header.find(weightWords)
	c.quantity = findNumeric(header, rows, quantityWords)
	c.price = findNumeric(withoutCurrencies(header), rows, quoteWords)
	c.multiplier = header.find(multiplierWords)
	c.rate = header.find("fxratetobase")
	c.currency = header.find(currencyWords)
	c.class = header.find(classWords)
	c.kind = header.find("type positiontype holdingtype")
	c.account = header.find(accountWords)
	c.date = header.find("date asof asofdate reportdate")
	c.detail = header.find("levelofdetail datadiscriminator")
	c.side = findSides(header, rows)
	for column, h := range header.cells {
		if strings.HasPrefix(word(h.text), "quantitypledged") && header.cell(c.quantity).is("quantityavailable") {
			c.pledged = append(c.pledged, column)
		}
	}
	c.findValues(header, rows)
	c.findAmounts(header, rows)
	return c
}

// findNumeric returns the column that has a number below the earliest of the words, or absent.
func findNumeric(header record, rows []record, words string) int {
	header = header.clone()
	for {
		column := header.find(words)
		if column == absent || columnOf(rows, column).some(cell.isNumber) {
			return column
		}
		header.cells[column] = cell{}
	}
}

// findValues finds the values in each row's currency, and those in the currency that their header names.
func (c *bookColumns) findValues(header record, rows []record) {
	local, converted := header.clone(), header.clone()
	for column, h := range header.cells {
		rest, currency := cutCurrency(h.text)
		if currency == "" {
			converted.cells[column] = cell{}
		} else {
			local.cells[column] = cell{}
			converted.cells[column].text = rest
		}
	}
	c.value = local.find(worthWords)
	if c.value != absent && header.cell(c.value+1).isEmpty() && areCurrencyCodes(columnOf(rows, c.value)) {
		c.currency = c.value // one header spans the currency and the amount
		c.value++
	}
	c.baseValue = firstPresent(header.find(baseWorthWords), converted.find(worthWords))
	// A plain "value" counts beside a quantity, another value, or two numbers whose product it is.
	isValue := func(column int) bool {
		return column != absent && (c.hasAmounts() || len(rows) > 0 && isProductOfTwo(rows[0], column))
	}
	if plain := findNumeric(converted, rows, plainWorthWords); c.baseValue == absent && isValue(plain) {
		c.baseValue = plain
	}
	if plain := findNumeric(local, rows, plainWorthWords); c.value == absent && isValue(plain) {
		c.value = plain
	}
}

// findAmounts takes a column headed "amount" as the quantity beside a price and a value, or as the value if it is in money.
func (c *bookColumns) findAmounts(header record, rows []record) {
	amount := findNumeric(header, rows, "amount")
	if amount == absent {
		return
	}
	hasValue := firstPresent(c.value, c.baseValue) != absent
	isMoney := columnOf(rows, amount).some(func(c cell) bool { return currencyOf(c) != "" })
	switch {
	case hasValue && c.quantity == absent && c.price != absent:
		c.quantity = amount
	case !hasValue && c.quantity == absent && isMoney:
		c.value = amount
	}
}

// isProductOfTwo reports whether a column of r is the product of two others, as a value is of a quantity and a price.
func isProductOfTwo(r record, column int) bool {
	const mostColumns = 100 // which bounds the pairs to try
	for _, mark := range []byte(".,") {
		product, _ := r.cell(column).parse(mark)
		var factors []float64
		for i, c := range r.cells[:min(len(r.cells), mostColumns)] {
			v, ok := c.parse(mark)
			if !ok || i == column {
				continue
			}
			if product != 0 && slices.ContainsFunc(factors, func(f float64) bool { return isTotal(product, v*f) }) {
				return true
			}
			factors = append(factors, v)
		}
	}
	return false
}

// describeColumns says which columns were read.
func (g *ledger) describeColumns() string {
	c := g.columns
	if c.across {
		return "a column for each asset"
	}
	parts := []string{"names in column " + g.sheet.columnName(c.names[0])}
	add := func(role string, column int) {
		if column != absent {
			parts = append(parts, role+" in "+g.sheet.columnName(column))
		}
	}
	add("sides", c.side)
	add("quantities", c.quantity)
	for _, column := range c.pledged {
		add("further quantities", column)
	}
	if c.hasAmounts() {
		add("prices", c.price)
		add("multipliers", c.multiplier)
		add("currencies", c.currency)
	}
	add("values", c.value)
	add("values in one currency", c.baseValue)
	add("exchange rates", c.rate)
	add("weights", c.weight)
	last := len(parts) - 1
	return "a row for each asset, with " + strings.Join(parts[:last], ", ") + " and " + parts[last]
}

// assetClass is what a row's class says about how it is valued.
type assetClass int

const (
	otherClass assetClass = iota
	futureClass
	optionClass
	cashClass
)

func classOf(r record, c bookColumns) assetClass {
	class := r.cell(firstPresent(c.class, c.kind))
	switch {
	case class.is("fut futs future futures futurecontract futurescontract indexfuture indexfutures futidx futstk"):
		return futureClass
	case class.is("opt fop call put optidx optstk"), strings.Contains(word(class.text), "option"):
		return optionClass
	case c.class == absent: // a "type" of Cash is a kind of account
		return otherClass
	case namesCash(class.text):
		return cashClass
	}
	return otherClass
}
