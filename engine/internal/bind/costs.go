package bind

import (
	"cmp"
	"context"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/payoffs"
)

const (
	costKey       = "trading_cost"
	commissionKey = "account.commission"
)

// Costs is what it costs to trade from the holdings, as shares of the capital: trading_cost, and an account's commission and spreads.
type Costs struct {
	// Share is how much of them comes off one horizon's outcome: the horizon over the holding period.
	Share    float64
	formulas []*payoffs.Formula // of the weight, by asset; nil if trading is free

	// For messages:
	key    string
	source fault.Source
	names  Names
	held   []float64
}

// Any reports whether trading costs anything.
func (c Costs) Any() bool { return c.formulas != nil }

// Of returns one asset's as a formula of its weight. There must be some.
func (c Costs) Of(asset int) *payoffs.Formula { return c.formulas[asset] }

// Each returns what it costs, in full, to trade each asset to weights x.
func (c Costs) Each(x []float64) ([]float64, error) {
	costs := make([]float64, len(x))
	for i, f := range c.formulas {
		costs[i] = ValueAt(f, x[i])
		if !inRange(costs[i]) {
			return nil, c.source.Badf(c.key, "asset %s: the cost is %v at x = %s, a trade of %s",
				text.Quoted(c.names[i]), costs[i], text.Figure(x[i]), text.Figure(x[i]-c.held[i]))
		}
	}
	return costs, nil
}

// Charge returns what trading to weights x takes off every outcome.
func (c Costs) Charge(x []float64) (float64, error) {
	if !c.Any() {
		return 0, nil
	}
	costs, err := c.Each(x)
	return c.Share * vector.Sum(costs), err
}

// Recharge is Charge for weights at which that has succeeded before.
func (c Costs) Recharge(x []float64) float64 {
	total := 0.0
	for i, f := range c.formulas {
		total += ValueAt(f, x[i])
	}
	return c.Share * total
}

func costVariables() variables { return variables{"x": payoffs.Input(mc.InputWeight)} }

func (b *binder) bindCosts(context.Context) (err error) {
	p := b.p.Source
	costs := Costs{Share: 1, key: costKey, source: p, names: b.p.Names, held: b.u.held}
	if !(p.HoldingPeriod >= 0 && inRange(p.HoldingPeriod)) {
		return p.Badf("holding_period", "%v is not a positive number of periods", p.HoldingPeriod)
	}
	if p.HoldingPeriod > 0 {
		costs.Share = b.u.calendar.Horizon / p.HoldingPeriod
	}
	if p.TradingCost == "" && p.Account != nil {
		costs.key = commissionKey
	}
	if !b.p.options.untied {
		held := func(asset int) *payoffs.Formula { return payoffs.Number(b.u.held[asset]) }
		costs.formulas, err = b.u.costFormulas(b.account, costVariables(), held)
	}
	if err != nil {
		return err
	}
	b.p.Costs = costs
	_, atLeast := costs.Each(b.p.Space.Polytope.Lower)
	_, atMost := costs.Each(b.p.Space.Polytope.Upper)
	return cmp.Or(atLeast, atMost)
}

// costFormulas binds each asset's costs from its holding. account may be nil. It returns nil if there are no costs.
func (u *universe) costFormulas(account *Account, given variables, held func(asset int) *payoffs.Formula) ([]*payoffs.Formula, error) {
	costs, err := u.formulas(costKey, u.problem.TradingCost, given)
	if err != nil || account == nil {
		return costs, err
	}
	for asset := range u.assets {
		trade := payoffs.Input(mc.InputWeight).Plus(-1, held(asset))
		commission, err := u.commission(account, asset, trade)
		if err != nil {
			return nil, err
		}
		for _, further := range []*payoffs.Formula{commission, spreadCost(account.Instruments[asset], trade)} {
			if further == nil {
				continue
			}
			if costs == nil {
				costs = zeroFormulas(len(u.assets))
			}
			costs[asset] = costs[asset].Plus(1, further)
		}
	}
	return costs, nil
}

func zeroFormulas(n int) []*payoffs.Formula {
	zeros := make([]*payoffs.Formula, n)
	for i := range zeros {
		zeros[i] = payoffs.Number(0)
	}
	return zeros
}

// commission returns that of a trade as a share of the account's value, or nil. Where there is no order it is 0.
func (u *universe) commission(account *Account, asset int, trade *payoffs.Formula) (*payoffs.Formula, error) {
	source := u.problem.Account.Commission
	if source == "" {
		return nil, nil
	}
	zero := payoffs.Number(0)
	order := variables{"amount": zero.Plus(account.Value, trade), "units": zero.Plus(1/account.Weight(asset, 1), trade)}
	money, err := u.bind(asset, underKey(commissionKey, source), u.scope(asset, order))
	if err != nil {
		return nil, err
	}
	return fixedFormula("trade != 0 ? share : 0", variables{"trade": trade, "share": zero.Plus(1/account.Value, money)}), nil
}

// spreadCost returns what a trade loses by selling at the bid or buying at the ask, or nil. The price need not lie between them,
// so the cost is written as a line plus a V, which is plainly convex.
func spreadCost(i Instrument, trade *payoffs.Formula) *payoffs.Formula {
	if i.Bid == i.Price && i.Ask == i.Price {
		return nil
	}
	return fixedFormula("offset * trade + half * abs(trade)", variables{
		"trade":  trade,
		"offset": payoffs.Number((i.Bid+i.Ask)/2/i.Price - 1),
		"half":   payoffs.Number((i.Ask - i.Bid) / 2 / i.Price),
	})
}
