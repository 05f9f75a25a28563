package table

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/warning"
)

const (
	probabilityWords = "probability probabilities prob probabilitypct probabilitypercent"
	// probabilityTolerance admits three scenarios of 0.33.
	probabilityTolerance = 0.0100001
	// exactSum is the rounding in a sum of probabilities that needs no mention.
	exactSum = 1e-6
	// totalLoss is -1, less the rounding of a float32.
	totalLoss = -1 - 1e-6
	// priceLevel is a gain that no asset makes in most scenarios without ever losing.
	priceLevel = 0.5
	// convincingRows is how many rows without a loss are more than chance.
	convincingRows = 10
)

// ReadReturns reads simple returns, one scenario to a row, with the assets in
// want's order. If want is nil it takes every asset, in the file's order.
func ReadReturns(path string, want []string, f Format) (*Series, error) {
	s, err := openSheet(path, f)
	if err != nil {
		return nil, err
	}
	return s.returns(newWishes(want))
}

func (s *sheet) returns(want wishes) (*Series, error) {
	l, err := s.findRoles(want, false)
	if err != nil {
		return nil, err
	}
	blocks, have, err := s.readSeries(l, want, s.returnCheck)
	if err != nil {
		return nil, err
	}
	tracks, err := selectTracks(blocks, want, have, Error{Missing, s.file, s.header.line, "no returns"})
	if err != nil {
		return nil, err
	}
	p, err := newPanel(tracks, "return")
	if err != nil {
		return nil, err
	}
	for _, b := range blocks {
		if err := s.refusePrices(b); err != nil {
			return nil, err
		}
	}
	var probability []float64
	if l.chance >= 0 {
		if probability, err = s.probabilities(blocks[0], l.chance); err != nil {
			return nil, err
		}
	}
	out, err := p.series(1)
	if err != nil {
		return nil, err
	}
	out.Readings = p.withLosses([]Reading{s.reading})
	out.Probability = probability
	p.coverage.fileWarnings = abridge(s.warnings, "about the file")
	p.coverage.checks = []rangeCheck{checkLostPeriods, checkEmptyRows}
	out.Warnings = out.WarningsBetween("", "")
	return out, nil
}

func (s *sheet) findProbability(l *layout, want wishes) error {
	for column, name := range s.header.cells {
		switch {
		case l.prices, want.exact[cleanName(name)]:
		case isWord(name, probabilityWords) && l.chance >= 0:
			return s.errorf(s.header.line, "columns %d and %d both hold probabilities; remove one", l.chance+1, column+1)
		case isWord(name, probabilityWords):
			l.chance = column
		case name == "p" || isWord(name, "weight weights likelihood"):
			s.warnf(warning.Data, s.header.line, `column %s was not read as probabilities; head it "probability" if it holds them`, quote(name))
		}
	}
	return nil
}

// returnCheck settles the units, and puts any column of probabilities after the assets' columns.
func (s *sheet) returnCheck(l *layout) (cellCheck, error) {
	if err := s.findUnits(l); err != nil {
		return nil, err
	}
	if l.chance >= 0 {
		l.columns = append(l.columns, l.chance)
	}
	// Only a history may have holes: leaving out a scenario changes the distribution.
	isHistory := l.date >= 0 && l.chance < 0
	var mixes []percentMix
	if s.format.Units == "" && hasPercentSign(s.text) {
		mixes = make([]percentMix, len(l.columns))
	}
	// Bare values beyond both -1 and 1 are taken for percentages. Deep losses alone may be true.
	var deepLoss error
	bigGain := false
	return func(r record, i int, v float64) error {
		// A loss beyond 100% must have the sign, whatever the other cells have.
		if mixes != nil && v >= totalLoss && l.shift(i) == 0 {
			mixes[i].note(s, r, l.columns[i], v)
		}
		if v <= 1 && (v >= 0 || v >= -1 && i < len(l.names)) {
			return nil
		}
		column := l.columns[i]
		switch cell := r.cells[column]; {
		case v > 1:
			bigGain = bigGain || i < len(l.names) && !hasPercentSign(cell)
		case math.IsNaN(v) && !isHistory:
			return s.cellError(r, column, "the value is missing (%s); give a number or remove the row", quote(cell))
		case i == len(l.names):
			return s.cellError(r, column, "%s is negative; give a probability from 0 to 1", quote(cell))
		case v < totalLoss && !hasPercentSign(cell) && deepLoss == nil && s.format.Units == "" && l.shift(i) == 0:
			const format = "%s is a loss of more than 100%%, so the returns look like percentages; set tables.units to percent, or to fraction if %.6g%% is a true loss"
			deepLoss = s.cellError(r, column, format, quote(cell), 100*v)
			s.warnf(warning.Data, r.line, format, quote(cell), 100*v)
		}
		if bigGain {
			return deepLoss
		}
		return nil
	}, nil
}

// refusePrices looks for a column that never loses and mostly stands at the
// level of a price. An option's returns may be huge, but it also loses.
func (s *sheet) refusePrices(b *block) error {
	type tally struct{ values, positive, high int }
	tallies := make([]tally, len(b.names))
	for _, r := range b.rows {
		for i, v := range b.at(r)[:len(b.names)] {
			if t := &tallies[i]; v > 0 {
				t.values, t.positive = t.values+1, t.positive+1
				if v >= priceLevel {
					t.high++
				}
			} else if v <= 0 {
				t.values++
			}
		}
	}
	allPositive := !slices.ContainsFunc(tallies, func(t tally) bool { return t.positive < t.values })
	for i, t := range tallies {
		if t.positive < t.values || 2*t.high <= t.values {
			continue
		}
		r := b.rows[slices.IndexFunc(b.rows, func(r row) bool { return b.at(r)[i] >= priceLevel })]
		const format = "column %s: %v and the other values are all positive, like prices or gross returns; give prices as market.prices, and write a gain of 1%% as 0.01 or set tables.units"
		if allPositive || t.values >= convincingRows {
			return s.errorf(int(r.line), format, quote(b.names[i]), b.at(r)[i])
		}
		s.warnf(warning.Data, int(r.line), format, quote(b.names[i]), b.at(r)[i])
	}
	if allPositive && len(b.rows) >= convincingRows {
		s.warnf(warning.Data, s.header.line, "every return is positive; if these are prices, give the file as market.prices")
	}
	return nil
}

// probabilities returns b's last column, scaled to sum to 1.
func (s *sheet) probabilities(b *block, column int) ([]float64, error) {
	probability, sum := make([]float64, len(b.rows)), 0.0
	for i, r := range b.rows {
		probability[i] = b.at(r)[len(b.names)]
		sum += probability[i]
	}
	total := sum
	if InPercent(s.header.cells[column]) && math.Abs(sum/100-1) <= probabilityTolerance {
		total /= 100
	}
	if math.Abs(total-1) > probabilityTolerance {
		return nil, s.cellError(s.header, column, "the probabilities sum to %.6g; make them sum to 1", sum)
	}
	if math.Abs(total-1) > exactSum {
		s.warnf(warning.Data, s.header.line, "the probabilities sum to %.8g, and were scaled to sum to 1", total)
	}
	for i := range probability {
		probability[i] /= sum
	}
	return probability, nil
}
