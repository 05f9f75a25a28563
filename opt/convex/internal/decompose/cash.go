package decompose

// This file relaxes the window on cash: Min <= Use·x + margin + costs <= Max.
//
// Both sides are priced like any other limit. A price on Min gives the costs a negative weight, and the envelope
// of a negated convex cost is its chord. So the relaxation may spend on a variable at most the chord of its cost
// over the node's domain, which is valid, and exact once branching has left one linear piece.

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/opt/convex/internal/pieces"
	"github.com/cvarbo/cvarbo/polytope"
)

// Cash is the window. The variables hold their own margins. A side that is open is infinite.
type Cash struct {
	Use      []float64
	Min, Max float64
}

// cashForms returns the sides of the window as forms that must not be positive.
func (l *layout) cashForms(c *Cash) []form {
	var forms []form
	add := func(sign, side float64) {
		if math.IsInf(side, 0) {
			return
		}
		f := l.newForm()
		f[fOne] = -sign * side
		f[fCost] = sign
		f[l.marginIndex()] = sign
		f[l.planeIndex(len(l.planes)-1)] = sign
		forms = append(forms, f)
	}
	add(1, c.Max)
	add(-1, c.Min)
	return forms
}

// impliedRows returns rows that every point in the window meets. Without them, a linear programme at a wrong
// price would buy nothing or everything, and the prices would take many rounds to settle.
func impliedRows(c *Cash, variables []pieces.Variable, envelopes []pieces.Envelope) []polytope.Row {
	most := polytope.Row{Coef: c.Use, Min: math.Inf(-1), Max: c.Max}
	least := polytope.Row{Coef: slices.Clone(c.Use), Min: c.Min, Max: math.Inf(1)}
	for j := range envelopes {
		e := &envelopes[j]
		e.Build(variables[j].Whole(), pieces.Sums{Cost: 1, Margin: 1})
		most.Max -= e.Least(0)
		// The outlay is at most slope*x - e.Least(slope).
		e.Build(variables[j].Whole(), pieces.Sums{Cost: -1, Margin: -1})
		slope := -e.ChordSlope()
		least.Coef[j] += slope
		least.Min += e.Least(slope)
	}
	return slices.DeleteFunc([]polytope.Row{most, least}, func(row polytope.Row) bool {
		return math.IsInf(row.Min, -1) && math.IsInf(row.Max, 1)
	})
}
