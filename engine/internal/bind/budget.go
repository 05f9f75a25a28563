package bind

import (
	"cmp"
	"context"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
)

const sharesKey = budgetKey + ".shares"

// bindShares gives a risk budget its shares. An asset that has none, or that a backtest has no data for, is not held.
func (b *binder) bindShares(context.Context) error {
	p, space := b.p, &b.p.Space
	if p.Goal.Budget == nil {
		return nil
	}
	shares, err := b.u.numbers(sharesKey, cmp.Or(p.Source.RiskBudget.Shares, "1"))
	if err != nil {
		return err
	}
	if asset := slices.IndexFunc(shares, func(share float64) bool { return share < 0 }); asset >= 0 {
		return b.u.badAssetf(asset, sharesKey, "the share %v is negative", shares[asset])
	}
	if vector.Sum(shares) == 0 {
		return p.Source.Bad(sharesKey, "every share is 0")
	}
	for _, asset := range space.Excluded {
		shares[asset] = 0
	}
	for asset, share := range shares {
		if share > 0 && space.Polytope.Upper[asset] <= 0 {
			return b.u.badAssetf(asset, sharesKey, "it has a share of the risk, but the constraints allow it no positive weight; give it a share of 0")
		}
		if share == 0 {
			space.fix(asset, space.Clamp(asset, 0))
		}
	}
	if vector.Sum(shares) > 0 { // otherwise the weights cannot reach the budget, and the space is empty
		vector.Normalise(shares)
	}
	p.Goal.Budget = &risk.Budget{Shares: shares}
	return nil
}

func (s *Space) fix(asset int, weight float64) {
	s.Polytope.Lower[asset] = weight
	s.Polytope.Upper[asset] = weight
}

// checkBudget refuses the keys beside which a risk does not divide among the assets.
func (b *binder) checkBudget(context.Context) error {
	p := b.p
	switch {
	case p.Goal.Budget == nil:
		return nil
	case p.Pricing == Outside:
		return p.Source.Bad(budgetKey, "an outside evaluator gives no outcomes to share the risk of")
	case len(p.Source.Benchmark) > 0:
		return p.Source.Bad("benchmark", "risk_budget shares all the risk among the assets, and a benchmark would bear some; remove one of them")
	case p.Structure.Form != Linear || p.Source.Portfolio != "":
		return p.Source.Bad(budgetKey, "this needs an outcome that is a sum of positions, each linear in its weight; "+
			"remove the position or portfolio expression")
	case p.Space.LimitsCount():
		return p.Source.Bad("constraints.max_assets", "risk_budget holds every asset that has a share; give the others a share of 0")
	case p.Space.MinPosition != nil:
		return p.Source.Bad("constraints.min_position", "risk_budget holds every asset that has a share; use min_weight")
	}
	return nil
}
