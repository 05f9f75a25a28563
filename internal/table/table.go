// Package table reads assets, prices, returns, correlations and weights from
// delimited text and workbooks as people save them. Where a file can be read in
// two ways it is refused, with the key that settles it.
//
// Every file goes through the same stages, and a kind of file is a rule at one of them:
//
//	cells        file.go, workbook.go, delimiter.go, scan.go
//	extent       extent.go, header.go
//	orientation  orient.go
//	roles        roles.go, clock.go, long.go, bar.go
//	values       block.go, units.go, summary.go, calendar.go
//
// Rules judge a sample of the first rows, so that a file costs one pass to split and read.
package table

import "github.com/cvarbo/cvarbo/internal/warning"

// Cell is one value of an asset. Text is trimmed, and is "" for an empty cell
// or a missing-value mark in a numeric column. Number is always finite.
type Cell struct {
	Text     string
	Number   float64
	IsNumber bool
}

// Asset is one row of an asset table. Cells has an entry for every column.
type Asset struct {
	Name  string
	Line  int
	Cells map[string]Cell
}

// Assets is an asset table. Columns holds the keys of Cells in the file's
// order, without the column that gave the names.
type Assets struct {
	Columns  []string
	Rows     []Asset
	Reading  Reading
	Warnings warning.List
}

// Series is a history of prices or a set of return scenarios.
type Series struct {
	Names       []string
	Values      [][]float64 // [row][asset], oldest first if dated
	Probability []float64   // returns only; sums to 1, or nil if the file has none
	Dates       []string    // in ISO form, if dated
	// Partial has the rows that Values leaves out for lack of some asset, with NaN for it, by date.
	Partial map[string][]float64
	// Warnings are for all the rows. Those about partial or empty rows are of the kind warning.MissingRow.
	Warnings warning.List
	Readings []Reading // of each file
	TooFew   error     // set if only the partial rows are of use

	coverage *coverage
}

// Weight is one asset's share of a portfolio.
type Weight struct {
	Name  string
	Value float64
	Line  int
}

func count[T any](items []T, is func(T) bool) (n int) {
	for _, item := range items {
		if is(item) {
			n++
		}
	}
	return n
}
