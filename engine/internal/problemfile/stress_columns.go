// The columns of a history that only stresses read. A history keeps the rows in which every column has a value, so such a
// column could cost the scenarios their rows, and change every figure. Where it would, the stresses get a table of their own.

package problemfile

import (
	"slices"

	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/table"
)

type stressColumns = func(p *spec.Problem) (needed, optional []string, err error)

// readStressColumns follows readHistory, which has read the wanted columns.
func (f *File) readStressColumns(wanted []string, columnsOf stressColumns) error {
	if len(f.Stress) == 0 || wanted == nil {
		return nil
	}
	needed, optional, err := columnsOf(f.Problem)
	if err != nil {
		return err
	}
	own := f.Origin().History
	optional = slices.DeleteFunc(optional, func(name string) bool { return !slices.Contains(own.Offered, name) })
	needed = union(wanted, needed)
	wider, err := f.widen(wanted, union(needed, optional))
	if err != nil && len(optional) > 0 { // an asset may have a proxy just because its own column is empty or unfit
		wider, err = f.widen(wanted, needed)
	}
	switch {
	case err != nil || wider == nil:
		return err
	case own.Dates == nil || len(wider.Values) == len(own.Values):
		f.adopt(wider)
	default:
		f.Origin().Stressed = wider
	}
	return nil
}

// widen reads the history again with more columns. It returns nil if there are no more.
func (f *File) widen(wanted, more []string) (*table.Series, error) {
	if len(more) == len(wanted) {
		return nil, nil
	}
	return f.readSeries(more)
}

// union returns some names, and then those of some others that are not yet among them.
func union(names, others []string) []string {
	all := slices.Clone(names)
	for _, name := range others {
		if !slices.Contains(all, name) {
			all = append(all, name)
		}
	}
	return all
}
