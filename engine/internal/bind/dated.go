package bind

import (
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/table"
)

// CompareDates orders ISO dates and times.
func CompareDates(a, b string) int { return compareDates(a, b) }

// ReadDatedWeights reads a table of dated weights for a problem's assets, as a strategy that is named by its path.
func ReadDatedWeights(p *spec.Problem, path string) (spec.Strategy, error) {
	if p == nil {
		return spec.Strategy{}, errNoProblem()
	}
	u, err := newUniverse(fault.Source{Problem: p})
	if err != nil {
		return spec.Strategy{}, err
	}
	read, err := table.ReadDatedWeights(path, namesOf(u.assets), u.problem.Origin().Format)
	if err != nil {
		return spec.Strategy{}, err
	}
	weights := &spec.Table{Names: read.Names, Dates: read.Dates, Rows: read.Rows}
	return spec.Strategy{Name: path, Weights: weights, Warnings: read.Warnings.Texts()}, nil
}
