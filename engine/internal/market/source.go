// Package market has the sources of scenarios: a distribution, a history, and a distribution fitted to a history.
// A half-life or views wrap a source, and give another.
package market

import (
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/mc"
)

// Source is where future prices come from. A source never changes.
type Source interface {
	// Market returns the law of the prices, or the list of their scenarios.
	Market() mc.Market
	// Describe says what the source adds to a plain distribution or history, a phrase for each thing.
	Describe() []string
}

// Distribution is a source that is given as a law.
type Distribution struct{ Law mc.Market }

// Market implements Source.
func (d Distribution) Market() mc.Market { return d.Law }

// Describe implements Source.
func (Distribution) Describe() []string { return nil }

// Probabilities returns those of a source's listed scenarios, before any views. The caller may change them.
func Probabilities(listed Source) []float64 {
	m := listed.Market()
	if m.Probability != nil {
		return slices.Clone(m.Probability)
	}
	return vector.Normalise(vector.Filled(len(m.Prices(0)), 1))
}
