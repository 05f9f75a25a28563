package table

// This file looks for returns that are something else: percentages without their sign, or prices.
// What it finds in one row casts doubt on the whole column, so its warnings have no dates.

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/warning"
)

const (
	// totalLoss is -1, less the rounding of a float32.
	totalLoss = -1 - 1e-6
	// priceLike is a gain that no asset makes in most scenarios without ever losing.
	priceLike = 0.5
	// convincingRows is how many rows without a loss are more than chance.
	convincingRows = 10
)

// returnChecker judges returns and probabilities as they are read.
type returnChecker struct {
	sheet  *sheet
	layout *layout
	mixes  []percentMix // by column; nil if no cell has a percent sign, or the key gives the units

	// Bare values beyond both -1 and 1 are taken for percentages. Deep losses alone may be true.
	deepLoss error
	bigGain  bool
}

func newReturnChecker(s *sheet, l *layout) *returnChecker {
	c := &returnChecker{sheet: s, layout: l}
	if s.format.Units == "" && s.source.mayHavePercentSigns() {
		for i := range l.columns {
			c.mixes = append(c.mixes, percentMix{asset: l.assetOf(i)})
		}
	}
	return c
}

// check is a cellCheck.
func (c *returnChecker) check(r *record, i int, v float64) error {
	l := c.layout
	// A loss beyond 100% must have the sign, whatever the other cells have.
	if c.mixes != nil && v >= totalLoss && l.shift(i) == 0 {
		c.mixes[i].note(c.sheet, *r, l.columns[i], v)
	}
	isProbability := i == len(l.names)
	if math.Abs(v) <= 1 && !isProbability {
		return nil
	}
	column := l.columns[i]
	written := r.cells[column]
	// Only a history may have holes: leaving out a scenario changes the distribution.
	isHistory := l.isDated() && l.probability == absent
	switch {
	case math.IsNaN(v) && !isHistory:
		return c.sheet.cellError(BadValue, r.line, column,
			"the value is missing (%s); give a number or remove the row", written.quoted())
	case isProbability && v < 0:
		return c.sheet.cellError(BadValue, r.line, column,
			"%s is negative; give a probability from 0 to 1", written.quoted())
	case isProbability, written.hasPercentSign():
		return nil
	}
	return c.noteLarge(r, i, v)
}

// noteLarge takes a return that has no percent sign and is not between -1 and 1.
func (c *returnChecker) noteLarge(r *record, i int, v float64) error {
	s, l := c.sheet, c.layout
	if v > 1 {
		c.bigGain = true
	}
	unitsAreAssumed := s.format.Units == "" && l.shift(i) == 0
	if v < totalLoss && unitsAreAssumed && c.deepLoss == nil {
		const format = "%s is a loss of more than 100%%, so the returns look like percentages; " +
			"set tables.units to percent, or to fraction if %.6g%% is a true loss"
		written := r.cells[l.columns[i]].quoted()
		c.deepLoss = s.cellError(Ambiguous, r.line, l.columns[i], format, written, 100*v)
		s.warnOfAsset(l.assetOf(i), warning.Data, r.line, format, written, 100*v)
	}
	if c.bigGain {
		return c.deepLoss
	}
	return nil
}

// gains counts the values of a column, those that are positive, and those that are like prices.
type gains struct{ values, positive, large int }

func (g gains) hasLoss() bool { return g.positive < g.values }

// countGains stops once every column has a loss, as none can then be of prices.
func countGains(b *block) []gains {
	all := make([]gains, len(b.names))
	for _, r := range b.rows {
		for i, v := range b.at(r)[:len(all)] {
			g := &all[i]
			if !math.IsNaN(v) {
				g.values++
			}
			if v > 0 {
				g.positive++
			}
			if v >= priceLike {
				g.large++
			}
		}
		if count(all, gains.hasLoss) == len(all) {
			break
		}
	}
	return all
}

// refusePrices looks for a column that never loses and is mostly as
// large as a price. An option's returns may be huge, but it also loses.
func (s *sheet) refusePrices(b *block) error {
	const format = "column %s: %v and the other values are all positive, like prices or gross returns; " +
		"give prices as market.prices, and write a gain of 1%% as 0.01 or set tables.units"
	all := countGains(b)
	allPositive := !slices.ContainsFunc(all, gains.hasLoss)
	for i, g := range all {
		if g.hasLoss() || 2*g.large <= g.values {
			continue
		}
		first := slices.IndexFunc(b.rows, func(r row) bool { return b.at(r)[i] >= priceLike })
		r := b.rows[first]
		if allPositive || g.values >= convincingRows {
			return s.errorf(BadValue, int(r.line), format, quote(b.names[i]), b.at(r)[i])
		}
		s.warnOfAsset(b.names[i], warning.Data, int(r.line), format, quote(b.names[i]), b.at(r)[i])
	}
	if allPositive && len(b.rows) >= convincingRows {
		s.warnf(warning.Data, s.header.line,
			"every return is positive; if these are prices, give the file as market.prices")
	}
	return nil
}
