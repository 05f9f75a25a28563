// Package hidden holds the parts of spec's types that only the engine may reach.
package hidden

import (
	"github.com/cvarbo/cvarbo/internal/table"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/polytope"
)

// Field, embedded under an unexported name, holds a value that only Of can reach from another package.
type Field[T any] struct{ value T }

func (f *Field[T]) field() *T { return &f.value }

// Of returns the value of the Field that holder embeds.
func Of[T any](holder interface{ field() *T }) *T { return holder.field() }

// Place is a line of a file. The zero value is nowhere.
type Place struct {
	File string
	Line int
}

// Origin remembers where the parts of a loaded problem were written. It is zero for one built in code.
type Origin struct {
	File                 string
	Lines                map[string]int     // by key, such as "search.seed"
	Loaded               map[string]string  // each key's value; one changed since is no longer the file's fault
	Assets, Correlations map[string]Place   // by name
	Weights              map[string][]Place // of each entry, by key

	Tables   []string // their paths
	Format   table.Format
	Readings []table.Reading
	Warnings warning.List  // about every table but the history
	History  *table.Series // as it was read, for its warnings; nil if the market has none from a file
	Stressed *table.Series // History with the columns that only stresses read, if those would cost it rows
	Holdings Holdings
	Days     map[string]string // the ISO form of each day in a table of assets, by its text

	Unlisted map[string]bool // in a backtest's window, the history's columns that have no data
	Whole    *table.Series   // in a backtest's window, every row of the history, for the stresses
}

// Holdings is the table behind a problem's holdings.
type Holdings struct {
	Book    *table.Book // nil if they came from none
	Weights []float64   // as it gave them; if the problem's differ, the table is out of date
}

// Region is the constraints that a result's weights meet, and each name's place in them.
type Region struct {
	polytope.Polytope
	Index map[string]int
}
