package table

import (
	"math"
	"slices"
	"strings"
)

const (
	// worthWords head what a position is worth, in order of preference.
	worthWords = "marketvalue currentvalue mktval mktvalue mktvalmarketvalue positionvalue marktwert kurswert valorisation value wert valeur valor"
	// shareTolerance is how far a share printed as a whole percentage may be from the true one.
	shareTolerance = 0.005
)

// positions reads a broker's list that has no column headed as weights. It takes the percentages
// that sum to 100, or else the market values over their sum. It returns nil if there are neither.
func (s *sheet) positions() ([]Weight, error) {
	h := s.listHeader()
	nameColumn := h.names.find(nameWords)
	if nameColumn < 0 || h.top == len(s.head) || h.names.width() == 2 && h.names.find(worthWords) < 0 || slices.ContainsFunc(h.names.cells, isNumber) {
		return nil, nil
	}
	trial := *s
	if err := trial.setHeader(h.names, h.from); err != nil {
		return nil, err
	}
	rows, names, err := trial.namedRows(nameColumn)
	if err != nil {
		return nil, err
	}
	total := len(rows) > 2 && namesTotal(names[len(rows)-1])
	// shares returns a column over its sum, and that sum. A last row that equals the sum is no part of it.
	shares := func(column int) (v []float64, sum float64) {
		d, err := s.detectDecimal(eachOf(rows), []int{column})
		for i, r := range rows {
			x, ok := s.parse(r.cells[column], d)
			if total && i == len(rows)-1 && (isMissing(r.cells[column]) || isTotal(x, sum)) {
				break
			} else if !ok || err != nil {
				return nil, 0
			}
			v, sum = append(v, x), sum+x
		}
		for i := range v {
			v[i] /= sum
		}
		if !(sum > 0) || math.IsInf(sum, 0) || slices.ContainsFunc(v, func(x float64) bool { return math.IsInf(x, 0) }) {
			return nil, 0
		}
		return v, sum
	}
	worth, chosen := h.names.find(worthWords), -1
	var weights []float64
	if worth >= 0 {
		weights, _ = shares(worth)
	}
	for column, cell := range h.names.cells[:h.names.width()] {
		signed := hasPercentSign(rows[0].cells[column])
		if !signed && !InPercent(cell) {
			continue
		}
		v, sum := shares(column)
		if !signed {
			sum /= 100
		}
		if !isTotal(1, sum) {
			continue
		}
		if weights != nil && !slices.EqualFunc(v, weights, func(a, b float64) bool { return math.Abs(a-b) <= shareTolerance }) {
			return nil, trial.cellError(h.names, column, `these percentages sum to 100, but differ from the shares in column %s; head the right column "weight"`, trial.columnName(max(chosen, worth)))
		}
		weights, chosen = v, column
	}
	switch currency := h.names.find("currency ccy währung devise"); {
	case chosen >= 0:
		return s.weightsUnderHeader(h.from, chosen)
	case weights == nil:
		return nil, nil
	case currency >= 0 && len(slices.Compact(columnOf(rows, currency))) > 1, mixesCurrencies(columnOf(rows, worth)):
		return nil, trial.cellError(h.names, worth, `the values may be in several currencies; add a column headed "weight"`)
	case isWord(h.names.cells[worth], "value wert valeur valor") && !hasProduct(rows[0], worth):
		return nil, nil // it may as well be a price or a weight
	}
	*s = trial
	if len(weights) < len(rows) {
		s.leaveOut("line %d, the sum of the rows above", rows[len(weights)].line)
	}
	s.reading.Layout, s.reading.Units = "a row for each asset, with names in column "+s.columnName(nameColumn)+" and values in "+s.columnName(worth), "shares of the total value"
	list := make([]Weight, len(weights))
	for i, v := range weights {
		list[i] = Weight{names[i], v, rows[i].line}
	}
	return list, nil
}

func mixesCurrencies(cells []string) bool {
	for i, cell := range cells {
		cells[i] = strings.Trim(cell, "0123456789.,'’-+() \u00a0")
	}
	return len(slices.Compact(cells)) > 1
}

// hasProduct reports whether a column of r is the product of two others, as a value is of a quantity and a price.
func hasProduct(r record, column int) bool {
	const mostColumns = 100
	for _, mark := range []byte(".,") {
		v := make([]float64, min(len(r.cells), mostColumns))
		for i := range v {
			v[i], _ = parseNumber(r.cells[i], mark)
			for j := range i {
				if worth, _ := parseNumber(r.cells[column], mark); i != column && j != column && worth != 0 && isTotal(worth, v[i]*v[j]) {
					return true
				}
			}
		}
	}
	return false
}
