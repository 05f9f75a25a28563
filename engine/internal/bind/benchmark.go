package bind

import (
	"cmp"
	"math"

	"github.com/cvarbo/cvarbo/engine/internal/market"
	"github.com/cvarbo/cvarbo/payoffs"
)

// addBenchmark sets the benchmark's weight in each asset, and the return on the history's other columns that it holds.
func (b *priceBinder) addBenchmark(book *Book, series *market.Series) error {
	u := b.u
	list := u.listUnder("benchmark", u.problem.Benchmark)
	if len(list.weights) == 0 {
		return nil
	}
	u.warnOfUnits(list)
	weights, others, err := u.arrange(list)
	if err != nil {
		return err
	}
	book.Formulas.Benchmark = weights
	gross := series != nil && u.paysGross(book.Payoffs) // the other columns count as the assets do
	for _, entry := range others {
		w := list.weights[entry]
		if w.Value == 0 {
			continue
		}
		if series == nil {
			return u.noAsset(list, entry)
		}
		if _, ok := series.Column(w.Name); !ok {
			return u.noAsset(list, entry)
		}
		price, err := u.priceOf(w.Name, list.key)
		if err != nil {
			return err
		}
		index := cmp.Or(book.Formulas.Index, payoffs.Number(0))
		index = index.Plus(w.Value/price, payoffs.Input(b.underlying(w.Name)))
		if !gross {
			index = index.Plus(-w.Value, payoffs.Number(1))
		}
		book.Formulas.Index = index
	}
	return nil
}

// PaysGross reports whether every payoff is 1 where no price moves.
func (p *Problem) PaysGross() bool {
	return p.Book.Payoffs[0].Source != defaultPayoff && p.universe.clone().paysGross(p.Book.Payoffs)
}

// paysGross reports whether every payoff on a history is 1 where no price moves.
func (u *universe) paysGross(bound []Payoff) bool {
	for asset, y := range bound {
		if y.Source == defaultPayoff {
			return false
		}
		price, err := u.number(asset, "payoff", "price")
		if err != nil { // so it is no return on a price
			return false
		}
		if !(math.Abs(ValueAt(y.Formula, price)-1) < RowTolerance) {
			return false
		}
	}
	return true
}
