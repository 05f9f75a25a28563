package bind

import (
	"context"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/payoffs"
)

const costKey = "trading_cost"

// Costs is what it costs to trade from the holdings.
type Costs struct {
	formulas []*payoffs.Formula // of the weight, by asset; nil if trading is free

	// For messages:
	source fault.Source
	names  Names
	held   []float64
}

// Any reports whether trading costs anything.
func (c Costs) Any() bool { return c.formulas != nil }

// Each returns what it costs to trade each asset to weights x.
func (c Costs) Each(x []float64) ([]float64, error) {
	costs := make([]float64, len(x))
	for i, f := range c.formulas {
		costs[i] = ValueAt(f, x[i])
		if !inRange(costs[i]) {
			return nil, c.source.Badf(costKey, "asset %s: the cost is %v at x = %s, a trade of %s",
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
	return vector.Sum(costs), err
}

func costVariables() variables { return variables{"x": payoffs.Input(mc.InputWeight)} }

func (b *binder) bindCosts(context.Context) error {
	formulas, err := b.u.formulas(costKey, b.p.Source.TradingCost, costVariables())
	if err != nil {
		return err
	}
	b.p.Costs = Costs{formulas: formulas, source: b.p.Source, names: b.p.Names, held: b.u.held}
	for _, extreme := range [][]float64{b.p.Space.Polytope.Lower, b.p.Space.Polytope.Upper} {
		if _, err := b.p.Costs.Each(extreme); err != nil {
			return err
		}
	}
	return nil
}

// Recharge is Charge for weights at which it has succeeded before.
func (c Costs) Recharge(x []float64) float64 {
	charge := 0.0
	for i, f := range c.formulas {
		charge += ValueAt(f, x[i])
	}
	return charge
}
