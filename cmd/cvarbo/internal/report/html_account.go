package report

import "github.com/cvarbo/cvarbo/engine"

// account writes the orders, and then what they leave, in the terminal's order.
func (p *page) account(r *engine.Result, problem *engine.Problem) {
	a := r.Account
	if len(a.Tickets) == 0 {
		p.section("orders", "Orders", "There are no orders.")
	} else {
		p.section("orders", "Orders", ordersNote(a)+" The sales come first.")
		p.table(ordersGrid(a), false)
	}
	p.section("cash", "Cash, costs and margin", "")
	p.facts(cashFacts(a, problem))

	p.section("risk", "Risk and return", readingNote(r, r.CVaR))
	p.table(riskGrid(r, timingOf(problem)), false)
	p.note(annualCostNote(r, problem))

	p.section("holdings", "Positions", positionsNote(r))
	p.table(positionsGrid(r), true)

	p.section("limits", "Limits that bind", limitsNote(r, problem))
	if g := accountLimitsGrid(r, problem); g.Rows != nil {
		p.table(g, false)
	}
	p.section("method", "Method and data", "")
	p.facts(accountRunFacts(r))
}
