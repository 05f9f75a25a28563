package table

import (
	"math"

	"github.com/cvarbo/cvarbo/internal/warning"
)

const (
	probabilityWords = "probability probabilities prob probabilitypct probabilitypercent"
	// probabilityTolerance admits three scenarios of 0.33.
	probabilityTolerance = 0.0100001
	// exactSum is the rounding in a sum of probabilities that needs no mention.
	exactSum = 1e-6
)

// findProbabilities takes the column of returns that is headed as probabilities, and warns of one that may be meant so.
func findProbabilities(s *sheet, l *layout) error {
	if l.prices || l.header.fields.exists() {
		return nil
	}
	for column, header := range s.header.cells {
		if l.isWanted(column) {
			continue
		}
		if header.text == "p" || header.is("weight weights likelihood") {
			s.warnf(warning.Data, s.header.line,
				`column %s was not read as probabilities; head it "probability" if it holds them`, header.quoted())
		}
		if !header.is(probabilityWords) {
			continue
		}
		if l.probability != absent {
			return s.errorf(Duplicate, s.header.line,
				"columns %d and %d both hold probabilities; remove one", l.probability+1, column+1)
		}
		l.probability = column
	}
	return nil
}

// probabilities returns b's last values, which came from the given column, scaled to sum to 1.
func (s *sheet) probabilities(b *block, column int) ([]float64, error) {
	probability := make([]float64, len(b.rows))
	sum := 0.0
	for i, r := range b.rows {
		probability[i] = b.at(r)[len(b.names)]
		sum += probability[i]
	}
	total := sum
	if InPercent(s.header.cells[column].text) && math.Abs(sum/100-1) <= probabilityTolerance {
		total /= 100
	}
	if math.Abs(total-1) > probabilityTolerance {
		return nil, s.cellError(BadValue, s.header.line, column, "the probabilities sum to %.6g; make them sum to 1", sum)
	}
	if math.Abs(total-1) > exactSum {
		s.warnf(warning.Data, s.header.line, "the probabilities sum to %.8g, and were scaled to sum to 1", total)
	}
	for i := range probability {
		probability[i] /= sum
	}
	return probability, nil
}
