package table

// This file lists every guess in the order in which it is made. Each is in the rule_*.go file that
// its line names. Opening a text makes two before these, rule_delimiter.go and rule_corner.go, and
// reading numbers and dates makes four after them: rule_decimal.go, rule_halt.go, rule_date_order.go and rule_trading_day.go.
//
// In a history, a line is left out only by narrowToTable, setSeriesHeader or one of rowRules, and a
// column only by one of indexRules or assetRules or by keepWanted. Joining then leaves out the rows
// that lack some asset. In a book, a line is left out only by findBookTables or one of entryRules.

// seriesRules all run, and work out the layout of a file of prices or returns.
var seriesRules = []func(*sheet, *layout) error{
	narrowToTable,          // extent: leaves out the notes below the table, and other tables
	findSeriesHeader,       // header: finds the rows of names and of fields
	turnDatesAcross,        // orientation: turns a table whose dates run along the top
	setSeriesHeader,        // header: leaves out the lines above the values; headerless: numbers the columns
	refusePriceHeaders,     // fields: a file of returns has no Open and Close
	findDateColumn,         // dates
	refuseFormulasForDates, // formula
	findTimeOfDay,          // time_of_day: in a column beside the dates
	findScenarios,          // scenario: a long table of returns without dates
	findIndexColumns,       // indexRules, below
	findProbabilities,      // probability
	findAssetColumns,       // assetRules, below
	keepWanted,             // wanted: leaves out the assets that the caller does not ask for
	findUnits,              // units: fractions, percentages or basis points
}

// indexRules are tried on each column from the left, other than the dates and the wanted
// assets. The first that takes a column shows that it places or names a row, and is no asset.
var indexRules = []func(*sheet, *layout, candidate) (taken bool, err error){
	takeRepeatedDates, // repeated_dates: the dates again, before a further asset
	takeRowNames,      // labels: a first column with no header, or with no numbers
	takeCalendarPart,  // calendar_parts: other dates, or the date's year, month or day
	takeHeadedLabels,  // labels: a header such as "scenario", above no fractions
	takeClock,         // clock: numbers that only count rows or time
}

// assetRules are tried in turn. The first that takes the table says which columns hold values, and whose they are.
var assetRules = []func(*sheet, *layout) (taken bool, err error){
	takeFieldRows,   // fields: a row of tickers and a row of Open, Close and the like
	takeLong,        // long: one value to a row, beside its date and its asset's name
	takePrefixed,    // prefixed: headers such as A.Close
	takeOneAsset,    // one_asset: Open, High, Low and Close, by their headers or by their numbers (rule_bar.go)
	takeSizedRecord, // size: a fund's price beside its shares and its net assets
	takeHeaderless,  // headerless: one column of prices
	takeWide,        // wide: every column that is left, unless it holds text
}

// rowRules each make a test for the rows of a history, or nil if they do not apply to it.
// The tests are tried on each row in turn, until one leaves it out or refuses it.
var rowRules = []func(*blockReader) rowTest{
	checkFormulas,      // formula: refuses one without its value
	skipBlankRows,      // empty_rows: no date and no value
	skipSummaries,      // summary: the mean, the sum or another statistic of the rows above
	checkRepeatedDates, // repeated_dates: refuses a row whose dates differ
	skipEmptyFirstRow,  // empty_rows: what differencing prices leaves
	noteSplits,         // check_split.go: leaves out nothing
	skipUnwantedAssets, // long: the rows of assets that the caller does not ask for
}

// entryRules are tried on each row of a book in turn. The first that knows the row
// says what it is, and a row that none of them knows is a position.
var entryRules = []func(*ledger, *entry) entryKind{
	knowLot,     // lots: a lot that a row of the same file already sums up
	knowTotal,   // total: a total, or one account's
	knowCaption, // caption: a title or a note, with no amounts
	knowCash,    // cash: cash, a sweep fund, or pending activity
}

// bookRules all run, on the positions and the cash that entryRules leave.
var bookRules = []func(*ledger) error{
	applySides,        // side: a short position is negative
	findCurrencies,    // currency: of each row, and whether the values are in one base currency
	findPercentages,   // percentages: a column with no known header that sums to 100%
	settleWeights,     // percentages: their units, and whether they are shares of the whole book
	dropPurchasePrice, // lots: a price that differs between the lots of one name is not today's
	findMultipliers,   // multiplier: a value that is not quantity times price
}

// findLayout runs the rules for a series.
func (s *sheet) findLayout(want wishes, prices bool) (*layout, error) {
	l := newLayout(want)
	l.prices = prices
	rules := seriesRules
	if s.isDeclared() {
		rules = declaredRules
	}
	for _, rule := range rules {
		if err := rule(s, l); err != nil {
			return nil, err
		}
	}
	return l, nil
}

// candidate is a column for indexRules to judge.
type candidate struct {
	column int
	header cell
	cells  cellList   // the sample's values, at least one
	dates  [][]moment // the sample's dates, under each order that reads them
	alone  bool       // just one column has numbers, the dates aside
}

func findIndexColumns(s *sheet, l *layout) error {
	dates := l.sampleDates()
	alone := len(l.numeric()) == 1
	for column := range l.samples {
		c := candidate{column: column, header: l.headerOf(column), cells: l.unwanted(column), dates: dates, alone: alone}
		if len(c.cells) == 0 || !l.isFree(column) {
			continue
		}
		for _, rule := range indexRules {
			taken, err := rule(s, l, c)
			if err != nil {
				return err
			}
			if taken {
				break
			}
		}
	}
	return nil
}

func findAssetColumns(s *sheet, l *layout) error {
	for _, rule := range assetRules {
		taken, err := rule(s, l)
		if taken || err != nil {
			return err
		}
	}
	return nil
}

// newLayout returns one in which no column has a role yet.
func newLayout(want wishes) *layout {
	return &layout{want: want, date: absent, time: absent, ticker: absent, scenario: absent, probability: absent}
}
