// A trade that is to be tried on the holdings.

package bind

import (
	"maps"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/hidden"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
)

// Holding returns a copy of a problem with other holdings, which its file is not to blame for.
func Holding(problem *spec.Problem, w spec.Weights) *spec.Problem {
	other := *problem
	other.Holdings = w
	origin := hidden.Of(&other)
	origin.Weights = maps.Clone(origin.Weights)
	delete(origin.Weights, "holdings")
	return &other
}

// AfterTrade returns the weights that the holdings have after a trade: in units under an account, and otherwise in weights.
func (p *Problem) AfterTrade(trade spec.Weights) ([]float64, error) {
	if err := p.checkTraded(trade); err != nil {
		return nil, err
	}
	changes, err := p.universe.arrangeAll(weightList{key: "trade", weights: trade})
	if err != nil {
		return nil, err
	}
	x := slices.Clone(p.Space.Held)
	for asset, change := range changes {
		if change == 0 {
			continue
		}
		if p.Account == nil {
			x[asset] += change
			continue
		}
		instrument := p.Account.Instruments[asset]
		lots := change / instrument.Lot
		closes := math.Abs(instrument.Units+change) < wholeTolerance*instrument.Lot
		switch {
		case closes:
			x[asset] = 0
		case math.Abs(lots-math.Round(lots)) > wholeTolerance:
			return nil, fault.Bad("trade: under an account a trade is in units, and " + text.Figure(change) + " of " + text.Quoted(p.Names[asset]) +
				" is no whole number of lots of " + text.Figure(instrument.Lot) + "; for parts of a unit, set its column lot")
		default:
			x[asset] = p.Account.Weight(asset, instrument.Units+change)
		}
	}
	DropNegligible(x)
	return x, nil
}

// checkTraded refuses a trade in a price that the history has, but that is no asset.
func (p *Problem) checkTraded(trade spec.Weights) error {
	read := p.Source.Origin().History
	for _, w := range trade {
		if _, isAsset := p.universe.index[w.Name]; !isAsset && read != nil && slices.Contains(read.Offered, w.Name) {
			return fault.Bad("trade: " + text.Quoted(w.Name) + " is in the history, but is no asset; to trade it, list it under assets")
		}
	}
	return nil
}
