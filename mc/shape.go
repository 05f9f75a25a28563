package mc

import (
	"slices"

	"github.com/cvarbo/cvarbo/payoffs"
)

// Span returns the range of an underlying's price that holds nearly all scenarios.
func (m *Model) Span(underlying int) (low, high float64) {
	const sds = 3
	if m.Finite() {
		return slices.Min(m.market.Prices(underlying)), slices.Max(m.market.Prices(underlying))
	}
	return m.market.priceAt(underlying, -sds), m.market.priceAt(underlying, sds)
}

// Shape returns an asset's payoff at evenly spaced prices of its underlying,
// over its Span, with every other price at its mean and any simulated path
// straight. Prices where the payoff is not finite are left out.
func (m *Model) Shape(asset, points int) (prices, values []float64) {
	own := m.book.Assets[asset].Underlying
	low, high := m.Span(own)
	f := m.formulas[asset].Substitute(func(i int) *payoffs.Formula {
		switch {
		case i == own:
			return payoffs.Input(0)
		case m.market.Paths != nil && i >= len(m.market.Mean):
			return m.market.Paths[i-len(m.market.Mean)].straightTo(payoffs.Input(0), m.market.Steps)
		case m.Finite():
			return payoffs.Number(m.history.mean(m.market.Prices(i)))
		}
		return payoffs.Number(m.market.Mean[i])
	})
	grid := make([]float64, points)
	for i := range grid {
		grid[i] = low + (high-low)*float64(i)/float64(max(points-1, 1))
	}
	all, _ := runRows(f.Compile(), points, [][]float64{grid})
	for i, y := range all {
		if finite(y) {
			prices = append(prices, grid[i])
			values = append(values, y)
		}
	}
	return prices, values
}

// straightTo is Straight as a formula of the end. It has one slope above the start, and another below.
func (p Path) straightTo(end *payoffs.Formula, steps int) *payoffs.Formula {
	up := p.Straight(steps, p.Start+1) - p.Start
	down := p.Start - p.Straight(steps, p.Start-1)
	return formula("start + (z - start) * (z > start ? up : down)", map[string]*payoffs.Formula{
		"start": payoffs.Number(p.Start), "z": end, "up": payoffs.Number(up), "down": payoffs.Number(down),
	})
}
