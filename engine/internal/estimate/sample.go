package estimate

import (
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/quantile"
)

// RiskOf returns the VaR and CVaR of outcomes with the given probabilities, as a history's are defined.
func RiskOf(outcomes, probability []float64, tail float64) spec.Risk {
	const slack = 1 + 1e-10 // 1 - confidence is not exact
	items := make([]quantile.Item, len(outcomes))
	for s, v := range outcomes {
		items[s] = quantile.Item{Value: v, Weight: probability[s]}
	}
	k, _ := quantile.Select(items, tail*slack)
	risk := spec.Risk{VaR: 0 - items[k].Value, CVaR: 0 - items[k].Value}
	for _, item := range items[:k] {
		risk.CVaR += item.Weight * (items[k].Value - item.Value) / tail
	}
	return risk
}
