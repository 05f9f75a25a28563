package market

import (
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/mc"
)

// History is the source that applies each window's growth to today's prices.
type History struct {
	Series  *Series
	Inputs  Inputs
	Columns []int     // of the series, by underlying
	Today   []float64 // prices, by underlying
	Period  string    // the rows that were chosen, in words, or ""
}

// Market implements Source.
func (h History) Market() mc.Market {
	return mc.Market{Probability: h.Series.Table.Probability, Prices: h.prices}
}

// Describe implements Source.
func (h History) Describe() []string {
	if h.Period == "" {
		return nil
	}
	return []string{h.Period}
}

func (h History) prices(input int) []float64 {
	if h.Inputs.IsPath(input) {
		return h.Inputs.Along(h.windows(h.price), input)
	}
	prices := make([]float64, h.Series.Scenarios()) // as Along would give, in half the time
	today, column := h.Today[input], h.Columns[input]
	if !h.Series.Prices && h.Series.Horizon == 1 { // the usual case, in a loop short enough to wait for many rows at once
		for s, returns := range h.Series.Table.Rows {
			prices[s] = today * (1 + returns[column])
		}
		return prices
	}
	for s := range prices {
		prices[s] = today * h.Series.Growth(s, h.Series.Horizon, column)
	}
	return prices
}

func (h History) price(underlying, window, step int) float64 {
	return h.Today[underlying] * h.Series.Growth(window, step, h.Columns[underlying])
}

func (h History) windows(price func(underlying, window, step int) float64) Moves {
	return Moves{Count: h.Series.Scenarios(), Steps: func(int) int { return h.Series.Horizon }, Price: price}
}

// leastRescaled is the least share of a positive price that rescaling leaves, so that it stays positive.
const leastRescaled = 0.1

// Rescaled returns the history under given probabilities, with each scenario's distance from the mean prices multiplied by its own factor.
// Along a path, the mean runs in a straight line from today's price.
func (h History) Rescaled(probability, factors []float64) Source {
	means := make([]float64, len(h.Today))
	for i := range means {
		means[i] = dense.Dot(h.prices(i), probability)
	}
	horizon := h.Series.Horizon
	moves := h.windows(func(underlying, window, step int) float64 {
		price := h.price(underlying, window, step)
		mean := means[underlying] + (h.Today[underlying]-means[underlying])*float64(horizon-step)/float64(horizon)
		scaled := mean + factors[window]*(price-mean)
		if price <= 0 {
			return scaled
		}
		return max(scaled, leastRescaled*price)
	})
	prices := func(input int) []float64 { return h.Inputs.Along(moves, input) }
	return Distribution{Law: mc.Market{Probability: probability, Prices: prices}}
}

// Only returns a market of some of the scenarios, in the order given.
func (h History) Only(scenarios []int) mc.Market {
	moves := h.windows(func(underlying, chosen, step int) float64 { return h.price(underlying, scenarios[chosen], step) })
	moves.Count = len(scenarios)
	return mc.Market{Prices: func(input int) []float64 { return h.Inputs.Along(moves, input) }}
}
