// Package orders turns weights into whole lots, and whole lots into orders that can be sent.
package orders

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
)

// Ledger is an account after some orders. Its money is in the account's currency.
type Ledger struct {
	account *bind.Account
	names   bind.Names

	Weights             []float64 // of the units after the orders, by asset
	orders, units       []float64 // by asset
	orderCosts          []float64 // by asset
	cash, costs, margin float64
}

// NewLedger returns what comes of trading to weights that are whole lots from the holdings, but for rounding.
func NewLedger(account *bind.Account, space *bind.Space, costs bind.Costs, x []float64) (*Ledger, error) {
	l := &Ledger{account: account, names: space.Names, cash: account.Cash}
	for asset, instrument := range account.Instruments {
		order := orderOf(account, asset, x[asset]-space.Held[asset], x[asset] == 0)
		units := tidy(instrument.Units+order, unitDigits)
		weight := account.Weight(asset, units)
		if order == 0 {
			weight = space.Held[asset] // exactly, so that no fee is due
		}
		l.orders = append(l.orders, order)
		l.units = append(l.units, units)
		l.Weights = append(l.Weights, weight)
		if instrument.IsFuture() {
			l.margin += math.Abs(units) * instrument.Margin
		} else {
			l.cash -= order * instrument.UnitValue
		}
	}
	shares, err := costs.Each(l.Weights)
	for _, share := range shares {
		l.orderCosts = append(l.orderCosts, share*account.Value)
		l.costs += share * account.Value
	}
	l.cash -= l.costs
	return l, err
}

// orderOf returns the units that a trade in an asset comes to.
func orderOf(account *bind.Account, asset int, trade float64, closes bool) float64 {
	instrument := account.Instruments[asset]
	if closes && instrument.Closable {
		return 0 - instrument.Units
	}
	lots := math.Round(trade / account.Weight(asset, instrument.Lot))
	return tidy(lots*instrument.Lot, unitDigits)
}

// Units and money are shown to these decimal places, which hides what binary fractions leave and no more.
const (
	unitDigits  = 9
	moneyDigits = 6
)

func tidy(v float64, digits int) float64 {
	scale := math.Pow10(digits)
	if math.Abs(v)*scale > 1<<53 { // it has no such digits
		return v
	}
	return math.Round(v*scale)/scale + 0
}

func money(v float64) float64 { return tidy(v, moneyDigits) }

// nonZero labels the numbers that are not 0.
func (l *Ledger) nonZero(v []float64) spec.Weights {
	return slices.DeleteFunc(l.names.Label(v), func(w spec.Weight) bool { return w.Value == 0 })
}

func (l *Ledger) unitValues() spec.Weights {
	values := make([]float64, len(l.names))
	for asset, instrument := range l.account.Instruments {
		values[asset] = instrument.UnitValue
	}
	return l.names.Label(values)
}

// tickets returns the orders that are not 0. The sales come first, as they pay for the purchases, and the largest first among each.
func (l *Ledger) tickets() []spec.Ticket {
	tickets := []spec.Ticket{}
	for asset, order := range l.orders {
		if order == 0 {
			continue
		}
		instrument := l.account.Instruments[asset]
		t := spec.Ticket{
			Name:     l.names[asset],
			Side:     "buy",
			Quantity: math.Abs(order),
			Price:    instrument.Ask,
			Currency: instrument.Currency,
			Amount:   money(order * instrument.UnitValue),
			Cost:     money(l.orderCosts[asset]),
		}
		if order < 0 {
			t.Side = "sell"
			t.Price = instrument.Bid
		}
		tickets = append(tickets, t)
	}
	slices.SortStableFunc(tickets, func(a, b spec.Ticket) int {
		return cmp.Or(cmp.Compare(b.Side, a.Side), cmp.Compare(math.Abs(b.Amount), math.Abs(a.Amount)))
	})
	return tickets
}

// Statement returns the ledger of a problem's own account. figures has the risk of its weights.
func (l *Ledger) Statement(figures spec.Risk, asOf string) *spec.Statement {
	a := l.account
	return &spec.Statement{
		Value:      money(a.Value),
		Cash:       money(l.cash),
		Costs:      money(l.costs),
		Margin:     money(l.margin),
		VaR:        figures.VaR * a.Value,
		CVaR:       figures.CVaR * a.Value,
		Positions:  l.nonZero(l.units),
		Orders:     l.nonZero(l.orders),
		Tickets:    l.tickets(),
		UnitValues: l.unitValues(),
		CashBefore: money(a.Cash),
		Currency:   a.Currency,
		AsOf:       asOf,
	}
}

// Rounded returns the ledger of a capital. figures has those of its weights.
func (l *Ledger) Rounded(figures *spec.Result) *spec.Rounded {
	return &spec.Rounded{
		Capital:        l.account.Value,
		Units:          l.names.Label(l.units),
		Orders:         l.names.Label(l.orders),
		UnitCosts:      l.unitValues(),
		Cash:           money(l.cash + l.costs),
		Weights:        l.names.Label(l.Weights),
		ExpectedReturn: figures.ExpectedReturn,
		CVaR:           figures.CVaR,
		CVaRStdErr:     figures.CVaRStdErr,
		Costs:          money(l.costs),
		Tickets:        l.tickets(),
	}
}

// spent returns the share of the value that positions, margin and costs take.
func (l *Ledger) spent() float64 { return 1 - (l.cash-l.margin)/l.account.Value }

// Overspends reports whether the orders take more than the cash allows.
func (l *Ledger) Overspends() bool { return l.spent() > l.account.MostSpent+bind.RowTolerance }

// Idles reports whether they leave more cash than a fully invested account may.
func (l *Ledger) Idles() bool { return l.spent() < l.account.LeastSpent-bind.RowTolerance }

// CashLimit says how near the account is to the most that it may spend, as shares of its value. It binds if no further lot can be bought.
func (l *Ledger) CashLimit() spec.Limit {
	a := l.account
	cheapest := math.Inf(1)
	for asset, instrument := range a.Instruments {
		if !instrument.IsFuture() {
			cheapest = min(cheapest, a.Weight(asset, instrument.Lot))
		}
	}
	binding := a.MostSpent-l.spent() < cheapest && !math.IsInf(cheapest, 1)
	return spec.Limit{
		Name: a.MostName, Value: l.spent(), Limit: a.MostSpent, Unit: bind.SpentUnit,
		Binding: binding || l.Overspends(), Missed: l.Overspends(),
	}
}

// Breaches describes the account's own rules that the orders miss.
func (l *Ledger) Breaches() []string {
	a := l.account
	var found []string
	if l.Overspends() {
		found = append(found, fmt.Sprintf("%s by %.2f, once costs and margin are paid", a.MostName, (l.spent()-a.MostSpent)*a.Value))
	}
	if l.Idles() {
		found = append(found, fmt.Sprintf("%s, with %.2f idle", a.LeastName, (a.MostSpent-l.spent())*a.Value))
	}
	for asset, order := range l.orders {
		isSmall := math.Abs(a.Weight(asset, order)) < a.MinOrder-bind.RowTolerance
		if order != 0 && l.units[asset] != 0 && isSmall {
			found = append(found, "min_order for "+text.Quoted(l.names[asset]))
		}
	}
	return found
}
