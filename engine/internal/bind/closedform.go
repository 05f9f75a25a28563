package bind

import (
	"context"

	"github.com/cvarbo/cvarbo/engine/internal/market"
)

// mostSimulatedAssets is the most for which the exact method can hold the default samples. Beyond it a simulation is slow,
// and its optimum is fitted to ever fewer scenarios for each asset.
const mostSimulatedAssets = 32

func (b *binder) bindClosedForm(context.Context) error {
	b.p.ClosedForm = closedFormOf(b.p)
	return nil
}

// closedFormOf returns nil unless the solve and the figures can both do without scenarios, and the search asks for none.
func closedFormOf(p *Problem) *market.Elliptical {
	search := p.Source.Search
	isExact := search.Method == "" || search.Method == "auto" || search.Method == "exact"
	if !isExact || search.Samples != 0 || p.Settings.Sampling != AutoSampling {
		return nil
	}
	if p.Pricing != Simulated || len(p.Names) <= mostSimulatedAssets || !p.Goal.KeepsToCVaR() {
		return nil
	}
	if !p.Structure.IsConcave() || p.Space.IsDiscrete() || p.Account != nil {
		return nil
	}
	return market.NewElliptical(p.Market.Market(), p.Book.Formulas)
}
