package table

// This rule recognises the record of one fund or company, which has its price beside its size: the number of shares, or their
// value. A size is no asset, and a count of shares would pass for one without risk. The headers show a size, or else the
// numbers do, as one column is the price times another.

import (
	"math"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/internal/warning"
)

const (
	// unitPriceWords head what one share of a fund is worth.
	unitPriceWords = "nav navpershare navperunit netassetvalue netassetvaluepershare unitprice unitvalue shareprice"
	// sizeEndings end the header of a size, whatever comes before them.
	sizeEndings = "outstanding netassets totalassets totalnav marketcap marketcapitalization marketcapitalisation mktcap " +
		"fundsize undermanagement openinterest inissue numberofshares numberofunits circulatingsupply"
	// shortSizeWords may also be tickers, so they count only beside a price's header.
	shortSizeWords = "aum tna shares units shrout assets size supply turnover mcap sharesout fundassets anteile"
	// leastCount is more shares than any price or rate of exchange that moves as seldom as a count does.
	leastCount = 1e5
	// productSlack allows for the rounding of a price to cents.
	productSlack = 0.002
)

// takeSizedRecord takes the price of a table that has one asset's price and size, and names it after the file.
func takeSizedRecord(s *sheet, l *layout) (bool, error) {
	columns := l.numeric()
	if !l.prices || s.across != nil || len(columns) > mostBarColumns || slices.ContainsFunc(columns, l.isWanted) {
		return false, nil
	}
	values := s.sampleValues(l, columns)
	price, sizes := findHeadedRecord(l, columns)
	isGuess := len(sizes) == 0
	if isGuess {
		price, sizes = findProduct(values, columns)
	}
	if len(sizes) == 0 {
		return false, nil
	}
	if isGuess && !movesLikeCount(values[sizes[0]], values[price]) {
		if areTickers(l, columns) {
			return false, nil // such as a coin's price in two currencies, and the rate between them
		}
		return false, s.refuseSize(sizes[0])
	}
	for _, column := range columns {
		isSize := slices.Contains(sizes, column) || isProduct(values[column], values[price], values[sizes[0]])
		isExplained := column == price || isSize || isHeadedVolume(l.headerOf(column))
		if !isExplained && mayBePrices(values[column], l.samples[column]) {
			return false, s.refuseSize(sizes[0])
		}
	}
	if isGuess {
		s.warnf(warning.Guess, s.header.line, "column %s is %s times %s, as a fund's size is its price times its shares, "+
			"so only the price was read; tables.value_column chooses another",
			s.columnName(sizes[1]), s.columnName(price), s.columnName(sizes[0]))
	}
	return true, s.takeOneColumn(l, price)
}

func (s *sheet) refuseSize(column int) error {
	return s.cellError(Ambiguous, s.header.line, column, "this looks like a count of shares or a fund's size, not a price; "+
		"name the price in tables.value_column, or list the assets in the problem file")
}

// findHeadedRecord returns no sizes unless a column is headed as a price.
func findHeadedRecord(l *layout, columns []int) (price int, sizes []int) {
	price = slices.IndexFunc(columns, func(column int) bool {
		return isWord(withoutBrackets(l.headerOf(column).text), unitPriceWords+" "+priceWords)
	})
	if price < 0 {
		return absent, nil
	}
	for _, column := range columns {
		header := l.headerOf(column)
		if isHeadedSize(header) || isWord(withoutBrackets(header.text), shortSizeWords) {
			sizes = append(sizes, column)
		}
	}
	return columns[price], sizes
}

func isHeadedSize(header cell) bool {
	w := word(withoutBrackets(header.text))
	return slices.ContainsFunc(strings.Fields(sizeEndings), func(ending string) bool { return strings.HasSuffix(w, ending) })
}

// withoutBrackets drops the units that end a header such as "Net Assets ($m)".
func withoutBrackets(header string) string {
	if at := strings.IndexAny(header, "(["); at > 0 {
		return header[:at]
	}
	return header
}

// findProduct looks for a price, a count and their product, and returns the last two as the sizes.
func findProduct(values [][]float64, columns []int) (price int, sizes []int) {
	for _, shares := range columns {
		if !mayBeShares(values[shares]) {
			continue
		}
		for _, price := range columns {
			for _, total := range columns {
				areDistinct := price != shares && total != shares && total != price
				if areDistinct && isProduct(values[total], values[price], values[shares]) {
					return price, []int{shares, total}
				}
			}
		}
	}
	return absent, nil
}

// mayBeShares tells a count from a rate of exchange, which also turns one price into another.
func mayBeShares(v []float64) bool {
	if len(v) < shortestClock || slices.Min(v) < leastCount {
		return false
	}
	return slices.Min(v) < slices.Max(v) || !isPowerOfTen(v[0])
}

// movesLikeCount reports whether shares often stand still, keep their direction, or move far less than the price beside them.
func movesLikeCount(shares, prices []float64) bool {
	const leastDrift = 0.9 // the net change over the sum of all changes
	const calmer = 3       // times
	still := 0
	var travelled, ownMoves, priceMoves float64
	for i := 1; i < len(shares); i++ {
		if shares[i] == shares[i-1] && prices[i] != prices[i-1] {
			still++
		}
		travelled += math.Abs(shares[i] - shares[i-1])
		ownMoves += apart(shares[i], shares[i-1])
		priceMoves += apart(prices[i], prices[i-1])
	}
	drifts := math.Abs(shares[len(shares)-1]-shares[0]) >= leastDrift*travelled
	return 5*still >= len(shares) || drifts || calmer*ownMoves < priceMoves
}

// areTickers reports whether the headers of some columns are single words in capitals, with none for a size among them.
func areTickers(l *layout, columns []int) bool {
	return !slices.ContainsFunc(columns, func(column int) bool {
		header := l.headerOf(column)
		isTicker := header.text == strings.ToUpper(header.text) && header.text != strings.ToLower(header.text)
		return !isTicker || strings.Contains(header.text, " ") || header.is(shortSizeWords) || isHeadedSize(header)
	})
}

// isSizeOfAnother reports whether a header is another column's and then a word for a size, as "ABC Shares" beside "ABC".
func isSizeOfAnother(header cell, all cellList) bool {
	at := strings.LastIndexAny(header.text, " _.")
	if at <= 0 || !isWord(header.text[at+1:], shortSizeWords) {
		return false
	}
	return all.some(func(other cell) bool { return other.text == header.text[:at] })
}

// isProduct reports whether total is price times shares in nine rows of ten, in units such as thousands or millions.
func isProduct(total, price, shares []float64) bool {
	matches := 0
	for i := range total {
		scale := price[i] * shares[i] / total[i]
		if scale > 1-productSlack && price[i] < shares[i] && isPowerOfTen(scale) {
			matches++
		}
	}
	return 10*matches >= 9*len(total)
}

func isPowerOfTen(v float64) bool {
	exponent := math.Log10(v)
	return math.Abs(exponent-math.Round(exponent)) < productSlack/math.Ln10
}

// mayBePrices is false for a column of changes, yields or dividends.
func mayBePrices(v []float64, cells cellList) bool {
	positive := count(v, func(value float64) bool { return value > 0 })
	return positive == len(cells) && 2*positive > len(v) && !cells.some(cell.hasPercentSign)
}

// isShareCount reports whether cells are large whole numbers that change, but on fewer than half of the rows.
func isShareCount(cells cellList) bool {
	v := cells.numbers()
	if len(v) < shortestClock || slices.Min(v) < leastCount || !areWhole(v) {
		return false
	}
	return cells.runs() > 1 && 2*cells.runs() < len(cells)
}
