package table

import "github.com/cvarbo/cvarbo/internal/warning"

// percentMix watches a column for numbers with and without a percent sign,
// since a forgotten sign makes a number 100 times too large.
type percentMix struct {
	asset  string // whose column it is, in a series
	signed bool
	bare   string // the first number without a sign, other than 0
	line   int    // of bare
}

func (m *percentMix) isMixed() bool { return m.signed && m.bare != "" }

// note warns once, at the cell that completes a mix.
func (m *percentMix) note(s *sheet, r record, column int, v float64) {
	if m.isMixed() {
		return
	}
	c := r.cells[column]
	switch {
	case c.hasPercentSign():
		m.signed = true
	case m.bare == "" && v != 0:
		m.bare = c.text
		m.line = r.line
	}
	if m.isMixed() {
		s.warnOfAsset(m.asset, warning.Data, m.line,
			"column %s: %s has no percent sign and other cells have one; add it if the number is a percentage",
			s.columnName(column), quote(m.bare))
	}
}
