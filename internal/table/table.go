// Package table reads assets, prices, returns, correlations and books of positions from
// delimited text, workbooks, Parquet and arrays as people save them. Where a file can be read in
// two ways it is refused, with the key that settles it.
//
// A source (source.go) yields rows of typed cells (cell.go), and a sheet (sheet.go) is a source
// being read as one table. Every guess about a sheet is a rule, in a file named rule_*.go. The
// lists in rules.go give their order: start there to learn when a row or a column is left out.
// A history's values are then read into blocks (block.go), joined by date (join.go), and
// checked (check_*.go). A book's rows are read into entries (entry.go) and gathered (book.go).
//
// The rules for columns judge a sample of the first rows, so that a file costs one pass to split and read.
package table

import "github.com/cvarbo/cvarbo/internal/warning"

// Cell is one value of an asset. Text is trimmed, and is "" for an empty cell
// or a missing-value mark in a numeric column. Number is always finite.
type Cell struct {
	Text     string
	Number   float64
	IsNumber bool
	Day      string // in ISO form, if the cell is a day in a column of dates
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
	Offered  []string  // every asset in the files, wanted or not
	TooFew   error     // set if only the partial rows are of use

	coverage *coverage
}

func count[T any](items []T, is func(T) bool) (n int) {
	for _, item := range items {
		if is(item) {
			n++
		}
	}
	return n
}
