package table

import (
	"math"
	"slices"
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
	l, have, err := s.returnLayout(want)
	if err != nil {
		return nil, err
	}
	b, dates, err := s.readBlock(l, s.scenarioFilter(l), s.returnCheck(l))
	if err == nil && dates != nil {
		err = s.stamp(b, dates, l.date)
	}
	if err != nil {
		return nil, err
	}
	tracks, err := selectTracks([]*block{b}, want, have, Error{s.file, s.header.line, "no returns"})
	if err != nil {
		return nil, err
	}
	p, err := newPanel(tracks, "return")
	if err != nil {
		return nil, err
	}
	if err := s.refusePrices(b); err != nil {
		return nil, err
	}
	var probability []float64
	if len(l.columns) > len(l.names) {
		if probability, err = s.probabilities(b, l.columns[len(l.names)]); err != nil {
			return nil, err
		}
	}
	losses := p.losses()
	out, err := p.series(1)
	if err != nil {
		return nil, err
	}
	out.Probability, out.Warnings, out.Losses = probability, append(abridge(s.warnings, "about the file"), losses...), losses
	return out, nil
}

// returnLayout puts any column of probabilities after the assets' columns.
// have lists the file's assets, wanted or not.
func (s *sheet) returnLayout(want wishes) (l layout, have []string, err error) {
	fields, top, err := s.findSeriesHeader()
	if err != nil {
		return l, nil, err
	}
	if fields.cells != nil || s.header.find(closeWords) >= 0 && isFieldRow(s.header) {
		return l, nil, s.errorf(s.header.line, "the headers are those of prices, not returns; give the file as market.prices")
	}
	l = s.findIndex(top, want)
	probability := -1
	for column, name := range s.header.cells {
		switch {
		case want.exact[cleanName(name)]:
		case isWord(name, probabilityWords) && probability >= 0:
			return l, nil, s.errorf(s.header.line, "columns %d and %d both hold probabilities; remove one", probability+1, column+1)
		case isWord(name, probabilityWords):
			probability = column
		case name == "p" || isWord(name, "weight weights likelihood"):
			s.warnf(s.header.line, `column %s was not read as probabilities; head it "probability" if it holds them`, quote(name))
		}
	}
	if err := s.addWide(&l, want, probability); err != nil {
		return l, nil, err
	}
	have = l.names
	if err := s.keep(&l, want); err != nil {
		return l, nil, err
	}
	for i, name := range l.names {
		if InPercent(name) && !slices.ContainsFunc(s.sampleColumn(top, l.columns[i]), hasPercentSign) {
			s.warnf(s.header.line, "column %s was read as fractions, so that 0.01 is 1%%; if it holds percentages, give each a percent sign", quote(name))
		}
	}
	if probability >= 0 {
		l.columns = append(l.columns, probability)
	}
	return l, have, nil
}

// scenarioFilter skips the empty first row that differencing prices leaves, and
// refuses a row of statistics.
func (s *sheet) scenarioFilter(l layout) func(record) (bool, error) {
	return func(r record) (bool, error) {
		if r.line == s.head[l.top].line && !slices.ContainsFunc(l.columns, func(column int) bool { return !isMissing(r.cells[column]) }) {
			return false, nil
		}
		for _, column := range l.labels {
			label := r.cells[column]
			// Where there are probabilities, a summary spoils their sum.
			if !hasDigit(label) && isWord(label, totalWords+" mean average") && len(l.columns) == len(l.names) && !s.scanner(s.delimiter, r.after).scan() {
				return false, s.cellError(r, column, "the last row, %s, looks like a summary; remove it, or rename it if it is a scenario", quote(label))
			}
		}
		return true, nil
	}
}

func (s *sheet) returnCheck(l layout) cellCheck {
	// Only a history may have holes: leaving out a scenario changes the distribution.
	isHistory := l.date >= 0 && len(l.columns) == len(l.names)
	var mixes []percentMix
	if hasPercentSign(s.text) {
		mixes = make([]percentMix, len(l.columns))
	}
	// Bare values beyond both -1 and 1 are taken for percentages. Deep losses alone may be true.
	var deepLoss error
	bigGain := false
	return func(r record, i int, v float64) error {
		// A loss beyond 100% must have the sign, whatever the other cells have.
		if mixes != nil && v >= totalLoss {
			mixes[i].note(s, r, l.columns[i], v)
		}
		if v >= 0 && v <= 1 {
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
		case v < totalLoss && !hasPercentSign(cell) && deepLoss == nil:
			const format = "%s is a loss of more than 100%%, so the returns look like percentages; divide them by 100 or give each a percent sign (write a true loss of this size as %.6g%%)"
			deepLoss = s.cellError(r, column, format, quote(cell), 100*v)
			s.warnf(r.line, format, quote(cell), 100*v)
		}
		if bigGain {
			return deepLoss
		}
		return nil
	}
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
		const format = "column %s: %v and the other values are all positive, like prices or gross returns; give prices as market.prices, and write a gain of 1%% as 0.01"
		if allPositive || t.values >= convincingRows {
			return s.errorf(int(r.line), format, quote(b.names[i]), b.at(r)[i])
		}
		s.warnf(int(r.line), format, quote(b.names[i]), b.at(r)[i])
	}
	if allPositive && len(b.rows) >= convincingRows {
		s.warnf(s.header.line, "every return is positive; if these are prices, give the file as market.prices")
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
		s.warnf(s.header.line, "the probabilities sum to %.8g, and were scaled to sum to 1", total)
	}
	for i := range probability {
		probability[i] /= sum
	}
	return probability, nil
}
