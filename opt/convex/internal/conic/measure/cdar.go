package measure

// CDaR returns the mean drawdown in the worst periods whose masses sum to tail. A tail of 1 gives the average drawdown.
func CDaR(p *Path, tail float64) Measure {
	costs, partial := tailCosts(p.probability, tail/p.total)
	return &drawdown{path: p, costs: costs, partial: partial}
}
