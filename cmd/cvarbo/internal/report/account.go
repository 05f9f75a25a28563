// Orders, trades and cash, as a desk reads them.

package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/engine"
)

// ordersPart lists an account's orders. Given weights that need none have no such part.
func ordersPart(r *engine.Result) part {
	a := r.Account
	switch {
	case a != nil && len(a.Tickets) > 0:
		return part{id: "orders", title: "Orders", guide: "The sales come first.", note: ordersNote(a), grid: ordersGrid(a)}
	case a != nil && wasOptimised(r):
		return part{id: "orders", title: "Orders", note: "There are no orders."}
	}
	return part{}
}

// cashPart gives an account's cash or, without one, the trades in weights and any capital.
func cashPart(r *engine.Result, problem *engine.Problem) part {
	if r.Account != nil {
		return part{id: "cash", title: "Cash, costs and margin", facts: cashFacts(r.Account, problem)}
	}
	p := part{title: "Trades"}
	if r.Money != nil {
		p.facts = []fact{{"Capital", money(r.Money.Value)}}
	}
	if byWeight(r.Trades) != nil { // a page states the capital at its top, so that alone makes no section
		p.id = "trades"
		p.facts = slices.Concat(p.facts, tradeFacts(r), tradingFacts(r, timingOf(problem)))
	}
	return p
}

// tradeFacts name the largest changes that given weights make to the holdings.
func tradeFacts(r *engine.Result) []fact {
	if wasOptimised(r) {
		return nil
	}
	var trades []string
	for _, i := range byWeight(r.Trades) {
		trades = append(trades, r.Trades[i].Name+" "+signed(100*r.Trades[i].Value, 2)+"%")
	}
	return []fact{{"Trades", someOf(trades)}}
}

func ordersGrid(a *engine.Statement) grid {
	g := grid{Head: []string{"Order", "Quantity", "Name", "Price", "Currency", "Amount", "Cost"}, Labels: 1, Words: []int{2, 4}}
	for _, t := range a.Tickets {
		g.Rows = append(g.Rows, []string{t.Side, exactly(t.Quantity, 0), t.Name, exactly(t.Price, 2), t.Currency, money(t.Amount), money(t.Cost)})
	}
	return g.withoutEmptyColumns()
}

func ordersNote(a *engine.Statement) string {
	note := count(len(a.Tickets), "order") + "."
	if a.Currency != "" {
		note += " Amounts and costs are in " + a.Currency + "."
	}
	if !isSameAmount(a.Costs, 0) {
		note += " Any spread is in the cost, not in the amount."
	}
	return note
}

// cashFacts give the cash before and after any orders, their costs, the margin, and the account's value.
func cashFacts(a *engine.Statement, problem *engine.Problem) []fact {
	type line struct {
		label  string
		amount float64
		note   string
	}
	lines := []line{{"Cash", a.Cash, depositNote(problem)}}
	value := line{"Account value", a.Value, a.Currency}
	if a.AsOf != "" {
		value.note = strings.TrimSpace(value.note + " on " + a.AsOf)
	}
	if len(a.Tickets) > 0 {
		costs := line{"Costs", a.Costs, ""}
		if !isSameAmount(a.Costs, 0) {
			costs.note = "or " + finePercent(a.Costs/a.Value) + " of the value; " + timingOf(problem).costNote()
		}
		lines = []line{{"Cash before", a.CashBefore, depositNote(problem)}, {"Cash after", a.Cash, ""}, costs}
		value.label = "Value before costs"
	}
	if a.Margin != 0 {
		lines = append(lines, line{"Margin", a.Margin, "of the cash is set aside, and " + money(a.Cash-a.Margin) + " is free"})
	}
	lines = append(lines, value)

	width := 0
	for _, l := range lines {
		width = max(width, len(money(l.amount)))
	}
	var facts []fact
	for _, l := range lines {
		facts = append(facts, fact{l.label, strings.TrimRight(fmt.Sprintf("%*s  %s", width, money(l.amount), l.note), " ")})
	}
	return facts
}

func depositNote(problem *engine.Problem) string {
	switch {
	case problem.Account == nil || problem.Account.Deposit == 0:
		return ""
	case problem.Account.Deposit < 0:
		return "after a withdrawal of " + money(-problem.Account.Deposit)
	}
	return "with a deposit of " + money(problem.Account.Deposit)
}

// standingGrid lists each asset's unit, and how many of them an account holds.
func standingGrid(s *engine.Summary) grid {
	a := s.Account
	g := grid{Head: []string{"Position", "Units", "Unit value", "Value", "Weight"}, Labels: 1}
	units := byName(a.Positions)
	for _, unit := range a.UnitValues {
		value := units[unit.Name] * unit.Value
		g.Rows = append(g.Rows, []string{unit.Name, exactly(units[unit.Name], 0), unitValue(unit.Value), money(value), inPercent(value / a.Value)})
	}
	return g
}

// unitValue prints one to the cent, or to four digits if that is finer.
func unitValue(v float64) string { return grouped(v, max(2, placesFor(v, 4))) }

func byName(w engine.Weights) map[string]float64 {
	values := make(map[string]float64, len(w))
	for _, weight := range w {
		values[weight.Name] = weight.Value
	}
	return values
}
