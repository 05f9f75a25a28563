package bind

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/payoffs"
)

func (u *universe) bindHoldings() (err error) {
	p := u.problem
	if u.held = make([]float64, len(u.assets)); len(p.Holdings) == 0 {
		return nil
	}
	u.held, err = u.arrange("holdings", p.Holdings, p.Origin().Weights["holdings"], func(w spec.Weight) bool { return w.Value == 0 })
	if e := fault.Of(err, spec.BadInput); e != nil && len(p.Assets) == 0 && len(p.Benchmark) == 1 && strings.Contains(e.Message, "no asset "+text.Quoted(p.Benchmark[0].Name)) {
		e.Message += "; as the benchmark it is left out of the default assets, so list them under assets"
	}
	u.checkShares("holdings", p.Holdings)
	dropNegligible(u.held)
	return err
}

// dropNegligible sets to 0 the weights that only another solver's rounding could have left.
func dropNegligible(x []float64) {
	const negligible = 1e-12
	for i, v := range x {
		if math.Abs(v) < negligible {
			x[i] = 0
		}
	}
}

// checkShares warns of weights that look like units or percentages.
func (u *universe) checkShares(key string, w spec.Weights) {
	const suspect = 1.5 // times the budget
	if sum, budget := Sum(w.Values()), valueOr(u.problem.Constraints.Budget, 1); sum > suspect*max(budget, 1) {
		u.notes = append(u.notes, fmt.Sprintf("%s: the weights sum to %s against a budget of %v; they are read as shares of the capital, not as units or percentages", key, text.Figure(sum), budget))
	}
}

// Held returns the holdings, in the assets' order. The caller must not change them.
func (u *universe) Held() []float64 { return u.held }

// position returns an asset's held or, given its weight x, trade. For any other name it is nil.
func (u *universe) position(asset int, name string, x *payoffs.Formula) *payoffs.Formula {
	held := payoffs.Number(0)
	if asset < len(u.held) {
		held = payoffs.Number(u.held[asset])
	}
	if name == "held" {
		return held
	} else if name == "trade" && x != nil {
		return x.Plus(-1, held)
	}
	return nil
}

// Trades reports whether the problem speaks of trades at all.
func (b *Problem) Trades() bool {
	return len(b.Source.Holdings) > 0 || b.costs != nil || b.Source.Constraints.MaxTurnover != nil
}

// ReadsHoldings reports whether there are costs, or any other expression that depends on the holdings.
func (b *Problem) ReadsHoldings() bool { return b.readsHeld || b.costs != nil }

// shadowed warns of a column that hides held or trade, or looks as if it gave the holdings.
func (b *Problem) shadowed() (warnings []string) {
	for _, name := range []string{"held", "trade"} {
		if b.columns[name] && b.Trades() {
			warnings = append(warnings, fmt.Sprintf("in expressions %s is the column of that name, but trades are counted from the key holdings", name))
		}
	}
	return warnings
}

func (b *Problem) bindCosts() error {
	const key = "trading_cost"
	for i := 0; i < len(b.assets) && b.Source.TradingCost != ""; i++ {
		f, err := b.bind(i, key, b.Source.TradingCost, b.scope(i, map[string]*payoffs.Formula{"x": payoffs.Input(mc.InputWeight)}))
		if err != nil {
			return err
		}
		b.costs = append(b.costs, f)
	}
	_, fromLeast := b.Costs(b.Space.Lower)
	_, fromMost := b.Costs(b.Space.Upper)
	return cmp.Or(fromLeast, fromMost)
}

// Costs returns what it costs to trade each asset to weights x.
func (b *Problem) Costs(x []float64) ([]float64, error) {
	costs := make([]float64, len(x))
	for i, f := range b.costs {
		if costs[i] = valueAt(f, x[i]); !inRange(costs[i]) {
			return nil, b.Source.Bad("trading_cost", fmt.Sprintf("asset %s: the cost is %v at x = %s, a trade of %s",
				text.Quoted(b.Names[i]), costs[i], text.Figure(x[i]), text.Figure(x[i]-b.held[i])))
		}
	}
	return costs, nil
}

// benchmark returns the benchmark's weight in each asset, and the return on the history's other columns that it holds.
func (b *payoffBinder) benchmark(past *history, bound []payoff) (weights []float64, index *payoffs.Formula, err error) {
	p := b.problem
	if len(p.Benchmark) == 0 {
		return nil, nil, nil
	}
	b.checkShares("benchmark", p.Benchmark)
	// Those columns count as the assets do: gross or net.
	gross := past != nil && b.gross(bound)
	weights, err = b.arrange("benchmark", p.Benchmark, p.Origin().Weights["benchmark"], func(w spec.Weight) bool {
		if past == nil || w.Value == 0 {
			return w.Value == 0
		}
		_, ok := past.lastPrice(w.Name)
		if price, _ := b.priceOf(w.Name, "benchmark"); ok {
			index = cmp.Or(index, payoffs.Number(0)).Plus(w.Value/price, payoffs.Input(b.underlying(w.Name)))
			if !gross {
				index = index.Plus(-w.Value, payoffs.Number(1))
			}
		}
		return ok
	})
	return weights, index, err
}

// gross reports whether every payoff on a history is 1 where no price moves.
func (u *universe) gross(bound []payoff) bool {
	for i, y := range bound {
		if price, _ := u.number(i, "payoff", "price"); y.source == defaultPayoff || !(math.Abs(valueAt(y.formula, price)-1) < RowTolerance) {
			return false
		}
	}
	return true
}
