package table

// This rule settles a book's own weights: which column has them, whether they are fractions or percentages, and
// whether they are shares of the whole book. Those that are not are left out, and the values then give the weights.

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/warning"
)

const (
	// shareTolerance is how far a share printed as a whole percentage may be from the true one.
	shareTolerance = 0.005
	// leastGrossPercent is the total below which a column headed as percentages more likely holds fractions.
	leastGrossPercent = 2
	// Bare weights whose sum is within exactPercents of 100 are percentages. Up to roughPercents
	// away they are too, with a warning: the file may leave out its cash.
	exactPercents = 2
	roughPercents = 20
	// mostBareGross is the leverage beyond which other bare weights get a warning.
	mostBareGross = 20
	// leastOfSeveral is a sum of shares that is nearer two accounts' than one's.
	leastOfSeveral = 1.5
)

func (g *ledger) isHeadedPercent(column int) bool {
	header := g.sheet.header.cell(column)
	return column != absent && (InPercent(header.text) || header.is("pct weightpct "+shareWords))
}

// weightsAreShares reports whether the weights are headed as a broker's, which are worked out from the values.
func (g *ledger) weightsAreShares() bool { return g.sheet.header.cell(g.columns.weight).is(shareWords) }

// findPercentages takes as the weights a column of percentages that sums to 100, if no
// column is headed as weights. It refuses one that the values or another such column contradict.
func findPercentages(g *ledger) error {
	c := &g.columns
	if c.weight != absent {
		return nil
	}
	hasShorts := slices.ContainsFunc(g.entries, (*entry).isNegative)
	expected := g.sharesOfValue()
	against := firstPresent(c.baseValue, c.value)
	for column := range g.sheet.header.width() {
		shares := g.percentages(column)
		if shares == nil {
			continue
		}
		if hasShorts && slices.Min(shares) >= 0 {
			continue // they are shares of the gross value
		}
		if expected != nil && !areSameShares(shares, expected) {
			return g.sheet.cellError(Ambiguous, g.sheet.header.line, column, "these percentages sum to 100, "+
				`but differ from the shares in column %s; head the right column "weight"`, g.sheet.columnName(against))
		}
		expected = shares
		against = column
		c.weight = column
		for i, e := range g.entries {
			e.weight = &shares[i]
		}
	}
	return nil
}

func (e *entry) isNegative() bool { return orZero(cmp.Or(e.statedValue(), e.quantity)) < 0 }

// percentages returns a column as fractions, if it has a percentage in every row and they sum to 100.
func (g *ledger) percentages(column int) []float64 {
	signed := g.entries[0].row.cell(column).hasPercentSign()
	headed := InPercent(g.sheet.header.cell(column).text)
	if !signed && !headed {
		return nil
	}
	g.findDecimal(column)
	shift := 0
	if headed {
		shift = percentShift
	}
	var shares []float64
	sum := 0.0
	for _, e := range g.entries {
		v := g.number(e, column, shift)
		if v == nil {
			return nil
		}
		shares = append(shares, *v)
		sum += *v
	}
	if !isTotal(1, sum) {
		return nil
	}
	return shares
}

// sharesOfValue returns each entry's value, if all have one in the same currency and their sum is positive.
func (g *ledger) sharesOfValue() []float64 {
	var values []float64
	var currencies []string
	for _, e := range g.entries {
		if e.statedValue() == nil {
			return nil
		}
		values = append(values, *e.statedValue())
		if e.baseValue == nil {
			currencies = append(currencies, e.currency)
		}
	}
	if len(distinctCurrencies(currencies)) > 1 || sumAll(values) <= 0 {
		return nil
	}
	return values
}

// areSameShares reports whether two lists agree once each is divided by its sum.
func areSameShares(a, b []float64) bool {
	sumA, sumB := sumAll(a), sumAll(b)
	return slices.EqualFunc(a, b, func(x, y float64) bool { return math.Abs(x/sumA-y/sumB) <= shareTolerance })
}

func sumAll(values []float64) float64 {
	sum := 0.0
	for _, v := range values {
		sum += v
	}
	return sum
}

func settleWeights(g *ledger) error {
	c := g.columns
	g.sheet.reading.Units = "shares of the total value"
	if c.weight == absent {
		return nil
	}
	if lacking := slices.IndexFunc(g.entries, func(e *entry) bool { return e.weight == nil }); lacking >= 0 {
		e := g.entries[lacking]
		mayLack := c.hasAmounts() && (e.kind == cashEntry || g.weightsAreShares())
		if !mayLack || !e.row.cell(c.weight).isMissing() {
			return g.notNumber(e, c.weight)
		}
		g.dropWeights("some rows lack them")
		return nil
	}
	units, err := g.settleWeightUnits()
	if err != nil {
		return err
	}
	net, gross := g.sumWeights()
	perAccount := g.isSumOfAccounts(net)
	switch {
	case perAccount && !c.hasAmounts():
		return g.sheet.cellError(Ambiguous, g.sheet.header.line, c.weight,
			"the weights are shares of each of several accounts, "+
				"whose sizes the file does not give; add a column of market values, or keep one account")
	case perAccount:
		g.dropWeights("they are shares of each account")
	case g.signed && c.hasAmounts() && isTotal(1, gross):
		g.dropWeights("they are shares of the gross value")
	default:
		g.sheet.reading.Units = units
	}
	return nil
}

// isSumOfAccounts reports whether a sum of weights is that of several accounts' own. Where no
// column tells the accounts apart, the weights must be a broker's shares that sum to a whole number.
func (g *ledger) isSumOfAccounts(sum float64) bool {
	if g.countAccounts() > 1 {
		headedSo := g.sheet.header.cell(g.columns.weight).is(accountShareWords)
		return sum > leastOfSeveral || headedSo && !isTotal(1, sum)
	}
	return sum > leastOfSeveral && g.weightsAreShares() && g.columns.hasAmounts() && isTotal(math.Round(sum), sum)
}

func (g *ledger) sumWeights() (net, gross float64) {
	for _, e := range g.entries {
		net += *e.weight
		gross += math.Abs(*e.weight)
	}
	return net, gross
}

// countAccounts goes by the column of accounts, and by repeated headers.
func (g *ledger) countAccounts() int {
	type account struct {
		name    string
		section int
	}
	seen := map[account]bool{}
	for _, e := range g.entries {
		seen[account{e.row.cell(g.columns.account).text, e.section}] = true
	}
	return len(seen)
}

func (g *ledger) dropWeights(reason string) {
	g.sheet.leaveOut("the weights in column %s, as %s", g.sheet.columnName(g.columns.weight), reason)
	g.columns.weight = absent
	for _, e := range g.entries {
		e.weight = nil
	}
}

// settleWeightUnits refuses weights whose units are in doubt, scales bare percentages, and names the units.
func (g *ledger) settleWeightUnits() (string, error) {
	s, column := g.sheet, g.columns.weight
	cells := columnOf(g.rows(), column)
	if g.isHeadedPercent(column) {
		_, gross := g.sumWeights()
		if !cells.all(cell.hasPercentSign) && gross > 0 && 100*gross < leastGrossPercent {
			return "", s.cellError(Ambiguous, s.header.line, column,
				"the header says percent, but the weights total only %.4g; "+
					`head the column "weight" if they are fractions, or give each a percent sign`, 100*gross)
		}
		return "percent", nil
	}
	first := g.entries[0]
	signed := cells[0].hasPercentSign()
	for _, e := range g.entries {
		c := e.row.cell(column)
		if math.Abs(*e.weight) >= 1 && c.hasPercentSign() != signed && !g.columns.across {
			return "", s.cellError(Ambiguous, e.row.line, column,
				"only one of %s and %s on line %d has a percent sign; write them alike",
				c.quoted(), cells[0].quoted(), first.row.line)
		}
	}
	if signed || !cells.some(cell.hasPercentSign) && g.scaleBarePercentages() {
		return "percent", nil
	}
	return "fraction", nil
}

// scaleBarePercentages reports whether weights with no sign and no such header sum to about 100,
// and then makes fractions of them.
func (g *ledger) scaleBarePercentages() bool {
	net, gross := g.sumWeights()
	distance := min(math.Abs(net-100), math.Abs(net/float64(g.countAccounts())-100))
	if g.signed {
		distance = min(distance, math.Abs(gross-100))
	}
	line := g.sheet.header.line
	if distance > roughPercents {
		if gross > mostBareGross {
			g.sheet.warnf(warning.Guess, line, "the weights total %.6g, long and short, and were read as fractions, "+
				"so that 1 is 100%%; if they are percentages, give each a percent sign", gross)
		}
		return false
	}
	if distance > exactPercents {
		g.sheet.warnf(warning.Guess, line, "the weights sum to %.6g, and were read as percentages", net)
	}
	for _, e := range g.entries {
		// Moving the exponent of the digits makes 34.67 exactly what 0.3467 is.
		fraction := orZero(g.number(e, g.columns.weight, percentShift))
		e.weight = new(math.Copysign(fraction, *e.weight))
	}
	return true
}
