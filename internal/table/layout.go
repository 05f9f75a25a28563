package table

import "slices"

// absent stands for a column that a table does not have.
const absent = -1

// The headers that give a column of a series its role. The numbers decide where these say nothing.
const (
	plainDateWords = "date dates datetime timestamp tradedate datum fecha 日付 日期"
	// dateWords adds those that may also head a counter or be a ticker.
	dateWords   = plainDateWords + " data time day week month quarter year period"
	labelWords  = "index unnamed0 scenario scenarios label id row n no obs sim simulation path trial state " + codeWords
	codeWords   = "permno permco gvkey"
	tickerWords = "ticker tickers symbol symbols"
	// longWords head the names in a long table.
	longWords = nameWords + " tic asset stock security instrument code"
	// closeWords are in order of preference: adjusted first.
	closeWords = "adjclose adjustedclose closeadj closeadjusted adjusted adjprice adjustedprice " +
		"close closelast closeprice closingprice pxlast schlusskurs schluss"
	priceWords  = closeWords + " price last lastprice kurs prc prccd prccm"
	returnWords = "ret return returns totalreturn retpct returnpct rendite"
	// barWords head the other columns of a one-asset export.
	barWords = "open high low volume vol dividends stocksplits capitalgains change repaired"
)

// layout gives each column of a series its role. The rules fill it in, from the top down.
type layout struct {
	prices bool // or else returns
	want   wishes

	header     header
	headerless bool       // the header is the columns' numbers, as the file has none
	rows       []record   // a sample of the values
	samples    []cellList // the same by column, less the missing values

	date          int
	time          int // of day, if the dates have it in a column of its own
	timeSpelling  timeSpelling
	repeatedDates []int // further columns of dates, which must agree with date
	labels        []int // row numbers, clocks without a calendar, and names of scenarios
	reversed      bool  // there are no dates, but a label shows that the newest row is first
	probability   int

	ticker   int // in a long table, where columns holds only the values
	scenario int // in a long table without dates
	names    []string
	columns  []int    // of the names
	offered  []string // the names, before those that are not wanted were left out
	shifts   []int    // for each of columns, the power of ten that makes a fraction of it; nil for none

	adjusted  bool          // the headers say that the prices are adjusted
	witnesses map[int][]int // for a column of prices, its asset's other fields; see rule_halt.go
}

// setSample makes rows the evidence for the rules.
func (l *layout) setSample(rows []record) {
	l.rows = rows
	l.samples = make([]cellList, l.header.names.width())
	for column := range l.samples {
		l.samples[column] = columnOf(rows, column)
	}
}

func (l *layout) headerOf(column int) cell { return l.header.names.cell(column) }

// isWanted reports whether the caller asks for a column by its header.
func (l *layout) isWanted(column int) bool { return l.want.has(cleanName(l.headerOf(column).text)) }

// unwanted returns a column's sample, or nothing for a wanted asset. DAY, ID
// and N are also tickers, and a column that the caller asks for is never an index.
func (l *layout) unwanted(column int) cellList {
	if l.isWanted(column) {
		return nil
	}
	return l.samples[column]
}

func (l *layout) isDated() bool { return l.date != absent }

func (l *layout) isLong() bool { return l.ticker != absent }

// placing lists the columns that say where a value belongs, some of which may be absent.
func (l *layout) placing() []int { return []int{l.date, l.time, l.ticker, l.scenario, l.probability} }

// isFree reports whether a column has no role yet.
func (l *layout) isFree(column int) bool {
	if slices.Contains(l.placing(), column) {
		return false
	}
	return !slices.Contains(l.labels, column) && !slices.Contains(l.repeatedDates, column)
}

// numeric lists the free columns that have numbers.
func (l *layout) numeric() []int {
	var columns []int
	for column, cells := range l.samples {
		if l.isFree(column) && cells.some(cell.isNumber) {
			columns = append(columns, column)
		}
	}
	return columns
}

func (l *layout) addAsset(name string, column int) {
	l.names = append(l.names, name)
	l.columns = append(l.columns, column)
}

// shift returns the power of ten that makes a fraction of l.columns[i].
func (l *layout) shift(i int) int {
	if i < len(l.shifts) {
		return l.shifts[i]
	}
	return 0
}

// assetOf returns the name of the asset in l.columns[i], or "" if the column is not one asset's.
func (l *layout) assetOf(i int) string {
	if l.isLong() || i >= len(l.names) {
		return ""
	}
	return l.names[i]
}

// sampleDates returns the sample's dates under each order that reads them all, if there are enough to go by.
func (l *layout) sampleDates() [][]moment {
	if !l.isDated() {
		return nil
	}
	cells := l.samples[l.date]
	if len(cells) < len(l.rows) || len(cells) < shortestCounter {
		return nil
	}
	var readings [][]moment
	for _, order := range []dateOrder{dayFirst, monthFirst} {
		dates := parseAll(cells, order)
		if len(dates) < len(cells) {
			continue
		}
		for i, r := range l.rows {
			if clock, ok := l.timeSpelling.read(r.cell(l.time)); ok {
				dates[i] = dates[i].at(clock)
			}
		}
		readings = append(readings, dates)
	}
	return readings
}
