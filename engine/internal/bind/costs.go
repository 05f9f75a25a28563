package bind

import (
	"cmp"
	"context"
	"math"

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
	// charged is formulas with the rounding taken out of each order's size, so that an order on the edge of a tier pays that tier's fee.
	charged []*payoffs.Formula
	account *Account // nil unless the problem has one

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

// Pieces cuts one asset's into convex pieces, as Formula.Pieces does. An account's may have caps and tiers.
func (c Costs) Pieces(asset int, within payoffs.Range) (pieces []payoffs.Piece, jumps bool, fault string) {
	if c.account == nil {
		return c.formulas[asset].Pieces(within, c.held[asset])
	}
	pieces, jumps, fault = c.formulas[asset].TieredPieces(within, c.held[asset])
	if jumps && !c.account.Divisible {
		pieces = c.withoutUndercharging(asset, pieces)
	}
	return pieces, jumps, fault
}

// withoutUndercharging keeps each piece clear of a whole lot at its end that belongs to a dearer tier. A solver would take the
// end for that lot, and charge it the lesser fee.
func (c Costs) withoutUndercharging(asset int, pieces []payoffs.Piece) []payoffs.Piece {
	const (
		clearance = 1e-3 // of a lot
		noise     = 1e-6 // in money
	)
	held, lot := c.held[asset], c.account.Weight(asset, c.account.Instruments[asset].Lot)
	undercharges := func(p payoffs.Piece, end float64) bool {
		nearest := held + lot*math.Round((end-held)/lot)
		cost, _ := p.At(end)
		isOnLot := math.Abs(end-nearest) < wholeTolerance*lot
		return isOnLot && (ValueAt(c.charged[asset], nearest)-cost)*c.account.Value > noise
	}
	var kept []payoffs.Piece
	for _, p := range pieces {
		narrowed := p
		if undercharges(p, p.Low) {
			narrowed.Low += clearance * lot
		}
		if undercharges(p, p.High) {
			narrowed.High -= clearance * lot
		}
		if narrowed.Low <= narrowed.High {
			kept = append(kept, narrowed)
		}
	}
	return kept
}

// Each returns what it costs, in full, to trade each asset to weights x.
func (c Costs) Each(x []float64) ([]float64, error) {
	costs := make([]float64, len(x))
	for i, f := range c.charged {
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
	costs := Costs{Share: 1, key: costKey, source: p, names: b.p.Names, held: b.u.held, account: b.account}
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
		err = costs.bindFormulas(b.u)
	}
	if err != nil {
		return err
	}
	b.p.Costs = costs
	_, atLeast := costs.Each(b.p.Space.Polytope.Lower)
	_, atMost := costs.Each(b.p.Space.Polytope.Upper)
	return cmp.Or(atLeast, atMost)
}

func (c *Costs) bindFormulas(u *universe) (err error) {
	held := func(asset int) *payoffs.Formula { return payoffs.Number(c.held[asset]) }
	c.formulas, err = u.costFormulas(c.account, costVariables(), held, asComputed)
	c.charged = c.formulas
	if err != nil || c.account == nil || u.problem.Account.Commission == "" {
		return err
	}
	c.charged, err = u.costFormulas(c.account, costVariables(), held, asNearlyWhole)
	return cmp.Or(err, u.checkCommission(c.account))
}

// checkCommission refuses one that pays the account, as it does where abs was left out.
func (u *universe) checkCommission(account *Account) error {
	for asset, instrument := range account.Instruments {
		for _, weight := range []float64{account.Weight(asset, instrument.Lot), -account.Weight(asset, instrument.Lot), 1, -1} {
			share, err := u.commission(account, asset, payoffs.Number(weight), asComputed)
			if err != nil {
				return err
			}
			if money := ValueAt(share, weight) * account.Value; money < 0 {
				return u.badAssetf(asset, commissionKey, "it is %s for an order of %s units; units and amount are negative for a sale, so write abs(units) or abs(amount)",
					text.Figure(money), text.Figure(weight/account.Weight(asset, 1)))
			}
		}
	}
	return nil
}

// sizing gives the units or the amount that a commission reads, from those that the weights come to.
type sizing func(*payoffs.Formula) *payoffs.Formula

func asComputed(size *payoffs.Formula) *payoffs.Formula { return size }

func asNearlyWhole(size *payoffs.Formula) *payoffs.Formula {
	given := variables{"size": size, "tolerance": payoffs.Number(wholeTolerance)}
	given["whole"] = fixedFormula("floor(size + 0.5)", given)
	return fixedFormula("abs(size - whole) < tolerance ? whole : size", given)
}

// costFormulas binds each asset's costs from its holding. account may be nil. It returns nil if there are no costs.
func (u *universe) costFormulas(account *Account, given variables, held func(asset int) *payoffs.Formula, size sizing) ([]*payoffs.Formula, error) {
	costs, err := u.formulas(costKey, u.problem.TradingCost, given)
	if err != nil || account == nil {
		return costs, err
	}
	for asset := range u.assets {
		trade := payoffs.Input(mc.InputWeight).Plus(-1, held(asset))
		commission, err := u.commission(account, asset, trade, size)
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
func (u *universe) commission(account *Account, asset int, trade *payoffs.Formula, size sizing) (*payoffs.Formula, error) {
	source := u.problem.Account.Commission
	if source == "" {
		return nil, nil
	}
	zero := payoffs.Number(0)
	order := variables{"amount": size(zero.Plus(account.Value, trade)), "units": size(zero.Plus(1/account.Weight(asset, 1), trade))}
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
