package bind

import (
	"context"
	"slices"

	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/payoffs"
)

// checkVolatilities refuses a volatility that can be negative in a model.
func (b *binder) checkVolatilities(ctx context.Context, model *mc.Model) error {
	const negligible = 1e-9
	var volatilities []*payoffs.Formula
	var assets []int
	for asset, y := range b.p.Book.Payoffs {
		for _, option := range y.Options {
			if _, known := option.Vol.Constant(); !known {
				volatilities = append(volatilities, option.Vol)
				assets = append(assets, asset)
			}
		}
	}
	if volatilities == nil {
		return nil
	}
	chances, err := model.Negative(ctx, volatilities)
	if err != nil {
		return b.u.explain(err)
	}
	first := slices.IndexFunc(chances, func(chance float64) bool { return chance > negligible })
	if first < 0 {
		return nil
	}
	advice := "floor it with max"
	if b.u.pricesCanBeNegative() {
		advice += ", or use distribution: lognormal"
	}
	return b.u.badAssetf(assets[first], "payoff", "its volatility can go negative, with a probability of %.1g; %s", chances[first], advice)
}

// premiumColumn returns the one column of a premium that a payoff reads, or "".
func (y Payoff) premiumColumn() string {
	read := slices.DeleteFunc([]string{"bid", "premium", "mid", "ask"}, func(column string) bool { return !y.reads[column] })
	if len(read) != 1 {
		return ""
	}
	return read[0]
}

// TodaysInputs returns every input's value today, and reports whether each underlying has a price.
func (p *Problem) TodaysInputs() ([]float64, bool) {
	prices, err := p.universe.clone().pricesOf(p.Book.Inputs.Underlyings, "price")
	if err != nil {
		return nil, false
	}
	for _, path := range p.Book.Inputs.Paths {
		prices = append(prices, path.Start)
	}
	return prices, true
}

// Assets describes each asset.
func (p *Problem) Assets() []spec.AssetSummary {
	assets := make([]spec.AssetSummary, len(p.Names))
	for i, name := range p.Names {
		assets[i] = spec.AssetSummary{Name: name, MinWeight: p.Space.Polytope.Lower[i], MaxWeight: p.Space.Polytope.Upper[i]}
	}
	u := p.universe.clone()
	today, priced := p.TodaysInputs()
	for i, y := range p.Book.Payoffs {
		moments := p.Model.Moments(i)
		assets[i].Payoff = y.Source
		assets[i].Mean = valueOr(p.Book.Formulas.Assets[i].ExpectedPayoff, moments.Mean+0)
		assets[i].SD = moments.SD
		if priced && len(y.Options) == 1 && y.Options[0].Today != nil {
			describeModelValue(&assets[i], y.Options[0], today)
			assets[i].Premium = u.premium(i, y)
		}
	}
	return assets
}

func describeModelValue(a *spec.AssetSummary, option payoffs.Option, today []float64) {
	value, _ := option.Today.Substitute(func(input int) *payoffs.Formula { return payoffs.Number(today[input]) }).Constant()
	if inRange(value) {
		a.ModelValue = &value
		a.Years = option.Years
	}
}

// premium returns the one that a payoff reads, or nil if it reads none, several, or one that is not a number.
func (u *universe) premium(asset int, y Payoff) *float64 {
	if y.premium > 0 {
		return &y.premium
	}
	column := y.premiumColumn()
	if column == "" {
		return nil
	}
	premium, err := u.number(asset, "payoff", column)
	if err != nil {
		return nil
	}
	return &premium
}
