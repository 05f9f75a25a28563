// An account's result as a desk reads it, in money and percent. The terminal and HTML share these tables.

package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/engine"
)

// accountText shows the orders, and then what they leave.
func accountText(r *engine.Result, problem *engine.Problem) string {
	t := timingOf(problem)
	orders := "There are no orders.\n"
	if len(r.Account.Tickets) > 0 {
		orders = ordersGrid(r.Account).String() + ordersNote(r.Account) + "\n"
	}
	limits := ""
	if g := accountLimitsGrid(r, problem); g.Rows != nil {
		limits = g.String()
	}
	if note := limitsNote(r, problem); note != "" {
		limits += note + "\n"
	}
	notes := signNote(r.CVaR) + "\n"
	if r.Forecast != nil {
		notes = forecastNote(r) + "\n" + notes
	}
	if note := annualCostNote(r, problem); note != "" {
		notes += note + "\n"
	}
	return strings.Join([]string{
		orders,
		factsText(cashFacts(r.Account, problem)),
		riskGrid(r, t).String() + notes,
		positionsGrid(r).String() + positionsNote(r) + "\n",
		limits,
		factsText(accountRunFacts(r)),
	}, "\n")
}

func ordersGrid(a *engine.Statement) grid {
	g := grid{Head: []string{"Order", "Quantity", "Name", "Price", "Currency", "Amount", "Cost"}, Labels: 1, Words: []int{2, 4}}
	for _, t := range a.Tickets {
		g.Rows = append(g.Rows, []string{t.Side, exactly(t.Quantity, 0), t.Name, exactly(t.Price, 2), t.Currency, money(t.Amount), money(t.Cost)})
	}
	if slices.ContainsFunc(a.Tickets, func(t engine.Ticket) bool { return t.Currency != "" }) {
		return g
	}
	g.Words = []int{2}
	return g.without(4)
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

// mostClosed is how many closed positions a table lists. More would bury those that are held, and the orders have them all.
const mostClosed = 10

// positionsGrid lists what is held after the orders and what they sold off. Its last row is the total.
func positionsGrid(r *engine.Result) grid {
	a := r.Account
	assets := byWeight(r.Weights)
	if closed := soldOff(r, r.Weights); len(closed) <= mostClosed {
		assets = append(assets, closed...)
	}
	total := func(w engine.Weights) (sum float64) {
		for _, weight := range w {
			sum += weight.Value
		}
		return sum
	}
	units, unitValues := byName(a.Positions), byName(a.UnitValues)
	value := func(i int) string { return money(units[r.Weights[i].Name] * unitValues[r.Weights[i].Name]) }
	columns := []assetColumn{
		{head: "Units", cell: func(i int) string { return exactly(units[r.Weights[i].Name], 0) }},
		{"Value", value, money(total(r.Weights) * a.Value)},
		{"Weight", func(i int) string { return inPercent(r.Weights[i].Value) }, inPercent(total(r.Weights))},
	}
	if len(a.Tickets) > 0 && r.Holdings != nil {
		before := func(i int) string { return inPercent(r.Holdings[i].Value) }
		columns = append(columns, assetColumn{"Was", before, inPercent(total(r.Holdings))})
	}
	if r.Contributions == nil {
		return assetsGrid("Position", r.Weights, assets, columns, nil, nil)
	}
	const leastShown = 5e-6 // of the value
	parts := listedParts(r, assets, leastShown)
	cvar := partColumn{"Part of CVaR", func(c engine.Contribution) string { return estimated(a, c.CVaR) }, estimated(a, r.CVaR)}
	return assetsGrid("Position", r.Weights, assets, columns, parts, append([]partColumn{cvar}, riskShareColumns(r)...))
}

func positionsNote(r *engine.Result) string {
	note := fmt.Sprintf("Held: %d of %s.", len(r.Account.Positions), count(len(r.Weights), "asset"))
	if closed := soldOff(r, r.Weights); len(closed) > mostClosed {
		note += " The orders close " + count(len(closed), "position") + ", which only the totals include."
	}
	if r.Account.Margin != 0 {
		note += " A future's value is its notional, which costs no cash."
	}
	return note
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

// accountRunFacts say briefly how the orders were found, and from what.
func accountRunFacts(r *engine.Result) []fact {
	return slices.Concat(goalFacts(r), accountSearchFacts(r), benchmarkFacts(r.Benchmark),
		marketFacts(r.Market), []fact{sourceFact(r)}, understoodFacts(r.Tables))
}

func accountSearchFacts(r *engine.Result) []fact {
	p := r.Proof
	if p == nil || p.Gradients > 0 {
		return searchFacts(r)
	}
	proof := fmt.Sprintf("%s, %s on %s scenarios", r.Method, r.Stop, grouped(float64(p.Scenarios), 0))
	if p.Gap != nil {
		proof += fmt.Sprintf(": within %s of the proven bound on %s", finePercent(*p.Gap), bounded(r))
	} else {
		proof += fmt.Sprintf(": value %s, proven bound %s on %s", significant(p.Value, 4), significant(p.Bound, 4), bounded(r))
	}
	return []fact{{"Method", proof}}
}
