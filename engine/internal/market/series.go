package market

import "github.com/cvarbo/cvarbo/engine/spec"

// Series is a table of prices or returns, read in overlapping windows of one horizon.
type Series struct {
	Table   *spec.Table
	Prices  bool // the rows are prices, and not returns
	Horizon int

	columns map[string]int
}

// NewSeries indexes a table.
func NewSeries(t *spec.Table, prices bool, horizon int) *Series {
	s := &Series{Table: t, Prices: prices, Horizon: horizon, columns: make(map[string]int, len(t.Names))}
	for j, name := range t.Names {
		s.columns[name] = j
	}
	return s
}

// SpareRows returns how many more rows than scenarios a series has.
func SpareRows(prices bool, horizon int) int {
	if prices {
		return horizon
	}
	return horizon - 1
}

// Scenarios returns the number of windows.
func (s *Series) Scenarios() int { return len(s.Table.Rows) - SpareRows(s.Prices, s.Horizon) }

// Column returns the place of a name.
func (s *Series) Column(name string) (int, bool) {
	j, ok := s.columns[name]
	return j, ok
}

// LastPrice returns the price in a column's last row. Returns have none, so theirs is 1.
func (s *Series) LastPrice(name string) (float64, bool) {
	j, ok := s.columns[name]
	if !ok || !s.Prices {
		return 1, ok
	}
	return s.Table.Rows[len(s.Table.Rows)-1][j], true
}

// Growth returns 1 + the return of a column over so many periods from a row.
func (s *Series) Growth(row, periods, column int) float64 {
	rows := s.Table.Rows
	if s.Prices {
		return rows[row+periods][column] / rows[row][column]
	}
	growth := 1.0
	for _, returns := range rows[row : row+periods] {
		growth *= 1 + returns[column]
	}
	return growth
}
