package bind

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/payoffs"
)

// checkVolatilities refuses a volatility that can be negative in a model.
func (b *Problem) checkVolatilities(ctx context.Context, model *mc.Model) error {
	const negligible = 1e-9
	var volatilities []*payoffs.Formula
	var assets []int
	for i, y := range b.payoffs {
		for _, o := range y.options {
			if _, known := o.Vol.Constant(); !known {
				volatilities, assets = append(volatilities, o.Vol), append(assets, i)
			}
		}
	}
	if volatilities == nil {
		return nil
	}
	chances, err := model.Negative(ctx, volatilities)
	if k := slices.IndexFunc(chances, func(p float64) bool { return p > negligible }); k >= 0 {
		advice := map[bool]string{true: ", or use distribution: lognormal"}[b.history == nil && b.market.Distribution != mc.Lognormal]
		return b.badAsset(assets[k], "payoff", fmt.Sprintf("its volatility can go negative, with a probability of %.1g; floor it with max%s", chances[k], advice))
	}
	return b.Explain(err)
}

// premiumColumn returns the one column of a premium that a payoff reads, or "".
func (y payoff) premiumColumn() string {
	read := slices.DeleteFunc([]string{"bid", "premium", "mid", "ask"}, func(column string) bool { return !y.reads[column] })
	if len(read) != 1 {
		return ""
	}
	return read[0]
}

// todays returns every input's price today, or nil if some underlying has none.
func (b *Problem) todays() (prices []float64) {
	for _, name := range b.underlyings {
		price, err := b.priceOf(name, "")
		if prices = append(prices, price); err != nil {
			return nil
		}
	}
	for _, p := range b.paths {
		prices = append(prices, p.Start)
	}
	return prices
}

// describeOption adds the model value today of an asset whose payoff prices one option, and the premium that it reads.
func (b *Problem) describeOption(a *spec.AssetSummary, asset int, today []float64) {
	y := b.payoffs[asset]
	if len(y.options) != 1 || y.options[0].Today == nil || today == nil {
		return
	}
	value, _ := y.options[0].Today.Substitute(func(i int) *payoffs.Formula { return payoffs.Number(today[i]) }).Constant()
	if inRange(value) {
		a.ModelValue, a.Years = &value, y.options[0].Years
	}
	if column := y.premiumColumn(); column != "" {
		if premium, err := b.number(asset, "payoff", column); err == nil {
			a.Premium = &premium
		}
	}
}

// Profiles returns the outcomes of the holdings and of weights x against the underlyings that move them most. It is nil if every payoff is linear.
func (b *Problem) Profiles(ctx context.Context, x []float64) ([]spec.Profile, error) {
	const points, candidates, shown = 61, 24, 6
	exposure, curved := make([]float64, len(b.underlyings)+len(b.paths)), false
	for i, y := range b.payoffs {
		for _, input := range y.formula.Compile().Inputs() {
			if size := math.Abs(x[i]) + math.Abs(b.held[i]); size > 0 {
				exposure[b.underlyingOf(input)] += size
				curved = curved || b.optional(y.formula)
			}
		}
	}
	if !curved {
		return nil, nil
	}
	order, today := make([]int, len(b.underlyings)), b.todays()
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(exposure[j], exposure[i]) })
	for i := len(today); i < len(b.underlyings); i++ {
		low, high := b.Model.Span(i)
		today = append(today, (low+high)/2)
	}
	costs, err := b.Costs(x)
	var profiles []spec.Profile
	for _, moving := range order[:min(len(order), candidates)] {
		p, prices := spec.Profile{Name: b.underlyings[moving]}, make([][]float64, len(b.underlyings))
		for i := range prices {
			prices[i] = slices.Repeat(today[i:i+1], points)
		}
		low, high := b.Model.Span(moving)
		for s := range points {
			prices[moving][s] = low + (high-low)*float64(s)/(points-1)
		}
		model, failure := b.Model.On(ctx, b.straight(prices))
		if p.Prices = prices[moving]; failure == nil {
			p.After, _, failure = model.Scenarios(mc.Options{}).Outcomes(ctx, x)
		}
		if failure == nil && len(b.Source.Holdings) > 0 {
			p.Before, _, failure = model.Scenarios(mc.Options{}).Outcomes(ctx, b.held)
		}
		for s := range p.After {
			p.After[s] -= Sum(costs)
		}
		if failure == nil && exposure[moving] > 0 && low < high { // a payoff may be undefined at a mix of prices that the market never gives
			profiles = append(profiles, p)
		}
	}
	swing := func(p spec.Profile) float64 {
		both := slices.Concat(p.Before, p.After)
		return slices.Max(both) - slices.Min(both)
	}
	slices.SortStableFunc(profiles, func(p, q spec.Profile) int { return cmp.Compare(swing(q), swing(p)) })
	return profiles[:min(len(profiles), shown)], cmp.Or(err, ctx.Err())
}

// optional reports whether a payoff reads a path, or is not linear in some price.
func (b *Problem) optional(f *payoffs.Formula) bool {
	return slices.ContainsFunc(f.Compile().Inputs(), func(i int) bool { return i >= len(b.underlyings) || f.Degree(i) == payoffs.Nonlinear })
}
