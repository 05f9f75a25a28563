package measure

import "slices"

// MaxDrawdown returns the greatest drawdown of any period, whatever its mass.
func MaxDrawdown(p *Path) Measure {
	return &drawdown{path: p, costs: slices.Repeat([]float64{mostCost}, len(p.probability)), partial: true}
}
