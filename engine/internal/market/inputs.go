package market

import "github.com/cvarbo/cvarbo/mc"

// Inputs numbers the prices that payoffs read: first each underlying's at the horizon, and then each statistic of a path.
type Inputs struct {
	Underlyings []string
	Paths       []mc.Path
	Steps       int // prices along a path
}

// Len returns the number of inputs.
func (in Inputs) Len() int { return len(in.Underlyings) + len(in.Paths) }

// IsPath reports whether an input is a statistic of a path.
func (in Inputs) IsPath(input int) bool { return input >= len(in.Underlyings) }

// UnderlyingOf returns the underlying that an input is the price of, or a statistic of.
func (in Inputs) UnderlyingOf(input int) int {
	if in.IsPath(input) {
		return in.Paths[input-len(in.Underlyings)].Underlying
	}
	return input
}

// Moves is some scenarios, each a walk of the underlyings' prices.
type Moves struct {
	Count int
	Steps func(move int) int
	Price func(underlying, move, step int) float64
}

// Along returns an input's value in each move.
func (in Inputs) Along(moves Moves, input int) []float64 {
	values := make([]float64, moves.Count)
	if !in.IsPath(input) {
		for move := range values {
			values[move] = moves.Price(input, move, moves.Steps(move))
		}
		return values
	}
	path := in.Paths[input-len(in.Underlyings)]
	for move := range values {
		price := func(step int) float64 { return moves.Price(path.Underlying, move, step) }
		values[move] = path.Along(moves.Steps(move), price)
	}
	return values
}

// Straight returns a market of given prices, by underlying and then by scenario, each reached in a straight line.
func (in Inputs) Straight(prices [][]float64) mc.Market {
	for _, path := range in.Paths {
		ends := prices[path.Underlying]
		statistic := make([]float64, len(ends))
		for s, end := range ends {
			statistic[s] = path.Straight(in.Steps, end)
		}
		prices = append(prices, statistic)
	}
	return mc.Market{Scenarios: prices}
}
