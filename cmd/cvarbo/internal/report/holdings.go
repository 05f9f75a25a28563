// Tables with a line for each position: the weights in full, and the positions with their risk.

package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine"
)

// byWeight lists the assets that are held, the largest first.
func byWeight(w engine.Weights) []int {
	var held []int
	for i := range w {
		if w[i].Value != 0 {
			held = append(held, i)
		}
	}
	slices.SortStableFunc(held, func(a, b int) int { return cmp.Compare(math.Abs(w[b].Value), math.Abs(w[a].Value)) })
	return held
}

// listed returns the assets that are held now or were before, the largest first.
func listed(r *engine.Result) []int {
	weights := r.RoundedWeights(weightPlaces)
	return append(byWeight(weights), soldOff(r, weights)...)
}

// soldOff returns the assets that were held, and that some weights do not hold.
func soldOff(r *engine.Result, weights engine.Weights) []int {
	return slices.DeleteFunc(byWeight(r.Holdings), func(i int) bool { return weights[i].Value != 0 })
}

func sumOf(w engine.Weights, assets []int) (sum float64) {
	for _, i := range assets {
		sum += w[i].Value
	}
	return sum
}

// line is a row of a table of positions: one asset, several together, or a part that is no position, such as the benchmark's.
type line struct {
	part   engine.Contribution // with the line's name
	assets []int
	isOne  bool // it is one asset's own
}

// column is one of such a table. It is left out if all its cells are empty.
type column struct {
	head string
	cell func(line) string
}

// ownColumn has a cell only for single assets.
func ownColumn(head string, cell func(asset int) string) column {
	return column{head, func(l line) string {
		if !l.isOne {
			return ""
		}
		return cell(l.assets[0])
	}}
}

// sumColumn adds up some values over a line's assets.
func sumColumn(head string, w engine.Weights, print func(float64) string) column {
	return column{head, func(l line) string {
		if l.assets == nil {
			return ""
		}
		return print(sumOf(w, l.assets))
	}}
}

// linesOf has a line for each asset that is shown, one for the others, one for each further part, and then the total.
// What the parts leave of the figures has a line if it exceeds least.
func linesOf(r *engine.Result, shown, others []int, othersName string, least float64) []line {
	partOf := func(asset int) engine.Contribution {
		if r.Contributions == nil {
			return engine.Contribution{Name: r.Weights[asset].Name}
		}
		return r.Contributions[asset]
	}
	var lines []line
	for _, i := range shown {
		lines = append(lines, line{part: partOf(i), assets: []int{i}, isOne: true})
	}
	if len(others) > 0 {
		rest := engine.Contribution{Name: count(len(others), othersName)}
		for _, i := range others {
			rest = plus(rest, partOf(i))
		}
		lines = append(lines, line{part: rest, assets: others})
	}
	if r.Contributions != nil {
		for _, further := range r.Contributions[len(r.Weights):] {
			lines = append(lines, line{part: further})
		}
		var parts []engine.Contribution
		for _, l := range lines {
			parts = append(parts, l.part)
		}
		for _, rest := range otherTerms(r, parts, least) {
			lines = append(lines, line{part: rest})
		}
	}
	total := engine.Contribution{Name: "Total", Return: r.ExpectedReturn, CVaR: r.CVaR, Risk: r.RiskValue}
	return append(lines, line{part: total, assets: append([]int{}, slices.Concat(shown, others)...)})
}

// plus adds to a sum the figures of a contribution that add up.
func plus(sum, c engine.Contribution) engine.Contribution {
	sum.Return += c.Return
	sum.CVaR += c.CVaR
	if c.Risk != nil {
		sum.Risk = new(*c.Risk + *cmp.Or(sum.Risk, new(0.0)))
	}
	return sum
}

// otherTerms returns what some parts leave of a result's figures, if that exceeds least. It comes from
// the portfolio expression, or from positions that cost something at a weight of 0.
func otherTerms(r *engine.Result, parts []engine.Contribution, least float64) []engine.Contribution {
	rest := engine.Contribution{Name: "(other terms)", Return: r.ExpectedReturn, CVaR: r.CVaR}
	for _, part := range parts {
		rest.Return -= part.Return
		rest.CVaR -= part.CVaR
	}
	if max(math.Abs(rest.Return), math.Abs(rest.CVaR)) > least {
		return []engine.Contribution{rest}
	}
	return nil
}

// leastTerm is the size above which what the holdings leave out of a result's figures is more than rounding.
func leastTerm(r *engine.Result) float64 {
	const unexplained = 1e-4
	return unexplained * max(math.Abs(r.ExpectedReturn), math.Abs(r.CVaR))
}

func linesGrid(head string, lines []line, columns []column) grid {
	g := grid{Head: []string{head}, Labels: 1}
	for _, c := range columns {
		g.Head = append(g.Head, c.head)
	}
	for _, l := range lines {
		row := []string{l.part.Name}
		for _, c := range columns {
			row = append(row, c.cell(l))
		}
		g.Rows = append(g.Rows, row)
	}
	return g.withoutEmptyColumns()
}

// weightsPart gives a search's answer in enough places to trade on: what is held, how it was traded, and its part in each figure.
func weightsPart(r *engine.Result) part {
	assets := listed(r)
	columns := slices.Concat(weightColumns(r), wholeUnitColumns(r))
	places := placesFor(max(math.Abs(r.ExpectedReturn), math.Abs(r.CVaR)), 5)
	if r.Contributions != nil {
		columns = append(columns,
			column{"Part of return", func(l line) string { return fixed(l.part.Return, places) }},
			column{"Part of CVaR", func(l line) string { return fixed(l.part.CVaR, places) }})
		columns = append(columns, riskPartColumns(r)...)
	}
	p := part{grid: linesGrid("Asset", linesOf(r, assets, nil, "", math.Pow10(-places)), columns), facts: wholeUnitFacts(r)}
	if unheld := len(r.Weights) - len(assets); unheld > 0 {
		p.note = fmt.Sprintf("Not held: %d of %d assets.", unheld, len(r.Weights))
	}
	return p
}

func weightColumns(r *engine.Result) []column {
	print := func(v float64) string { return fixed(v, weightPlaces) }
	weights := r.RoundedWeights(weightPlaces)
	if r.Trades == nil {
		return []column{sumColumn("Weight", weights, print)}
	}
	trades := column{"Trade", func(l line) string {
		switch {
		case l.assets == nil:
			return ""
		case !l.isOne:
			return signed(sumOf(r.Trades, l.assets), weightPlaces)
		}
		i, scale := l.assets[0], math.Pow10(weightPlaces) // the difference of the weights as printed, so that each row adds up
		return signed(weights[i].Value-math.Round(r.Holdings[i].Value*scale)/scale, weightPlaces)
	}}
	return []column{sumColumn("Held", r.Holdings, print), sumColumn("New", weights, print), trades}
}

// wholeUnitColumns give the units of a capital.
func wholeUnitColumns(r *engine.Result) (columns []column) {
	u := r.Rounded
	if u == nil {
		return nil
	}
	if r.Trades != nil && (wasOptimised(r) || byWeight(r.Trades) != nil) {
		columns = append(columns, ownColumn("Order", func(i int) string { return signed(u.Orders[i].Value, unitPlaces(u.Orders[i].Value)) }))
	}
	unitCosts := byName(u.UnitCosts)
	return append(columns,
		ownColumn("Units", func(i int) string { return grouped(u.Units[i].Value, unitPlaces(u.Units[i].Value)) }),
		ownColumn("Unit cost", func(i int) string { return unitValue(unitCosts[r.Weights[i].Name]) }))
}

// mostClosed is how many closed positions a table lists. More would bury those that are held.
const mostClosed = 10

// positionsPart lists at most so many positions, each with its risk. A search's come by weight, and others by their part of the CVaR.
func positionsPart(r *engine.Result, most int) part {
	weights := r.Weights
	if r.Account == nil {
		weights = r.RoundedWeights(weightPlaces)
	}
	shown, closed := byWeight(weights), soldOff(r, weights)
	note := fmt.Sprintf("Held: %d of %s.", len(shown), count(len(r.Weights), "asset"))
	if !wasOptimised(r) && r.Contributions != nil {
		size := func(i int) float64 { return math.Abs(r.Contributions[i].CVaR) }
		slices.SortStableFunc(shown, func(a, b int) int { return cmp.Compare(size(b), size(a)) })
	}
	var others []int
	othersName := "closed position"
	switch {
	case len(shown) > most+1: // one other might as well have its name
		shown, others, othersName = shown[:most], slices.Concat(shown[most:], closed), "other"
		note += " --report and --json list every one."
	case len(closed) > mostClosed:
		others = closed
	default:
		shown = append(shown, closed...)
	}
	if r.Account != nil && r.Account.Margin != 0 {
		note += " A future's value is its notional, which costs no cash."
	}
	guide := "Weights are shares of the capital, and a negative one is a short."
	if r.Contributions != nil {
		guide += " Marginal CVaR is how much the CVaR rises with a small further purchase, as a share of the amount bought."
	}
	g := linesGrid("Position", linesOf(r, shown, others, othersName, leastTerm(r)), slices.Concat(sizeColumns(r), riskColumns(r)))
	note = sentences(note, unheldNote(r, weights))
	return part{id: "holdings", title: "Positions", guide: guide, note: note, grid: g, totalled: true, facts: wholeUnitFacts(r)}
}

// sizeColumns say how large each position is, and was.
func sizeColumns(r *engine.Result) []column {
	u := unitOf(r)
	columns := wholeUnitColumns(r)
	switch {
	case r.Account != nil:
		units := byName(r.Account.Positions)
		columns = append(columns,
			ownColumn("Units", func(i int) string { return exactly(units[r.Weights[i].Name], 0) }),
			sumColumn("Value", r.Weights, func(weight float64) string { return money(weight * u.value) }))
	case u.hasMoney():
		columns = append(columns, sumColumn("Value", r.Weights, u.amount))
	}
	columns = append(columns, sumColumn("Weight", r.Weights, finePercent))
	if hasTrades(r) {
		columns = append(columns, sumColumn("Was", r.Holdings, finePercent))
	}
	return columns
}

func riskColumns(r *engine.Result) []column {
	if r.Contributions == nil {
		return nil
	}
	u := unitOf(r)
	return append([]column{
		{"Part of CVaR", func(l line) string { return u.amount(l.part.CVaR) }},
		{"Share", func(l line) string { return shareOfCVaR(r, l.part.CVaR) }},
		ownColumn("Marginal CVaR", func(i int) string { return optional(r.Contributions[i].MarginalCVaR, u.share) }),
	}, riskShareColumns(r)...)
}

// shareOfCVaR prints a part as a share of the CVaR, unless that is too near 0, or below it, for shares to mean anything.
func shareOfCVaR(r *engine.Result, part float64) string {
	const sigmas, rounding = 3, 1e-9
	if r.CVaR <= sigmas*r.CVaRStdErr+rounding {
		return ""
	}
	return grouped(100*part/r.CVaR, 1) + "%"
}

// unheldNote names the assets that given weights do not hold, and that would add least to their risk.
func unheldNote(r *engine.Result, weights engine.Weights) string {
	const named = 3
	var unheld []engine.Contribution
	for i, w := range weights {
		if w.Value == 0 && r.Contributions != nil && r.Contributions[i].MarginalCVaR != nil {
			unheld = append(unheld, r.Contributions[i])
		}
	}
	if unheld == nil || wasOptimised(r) {
		return ""
	}
	slices.SortStableFunc(unheld, func(a, b engine.Contribution) int { return cmp.Compare(*a.MarginalCVaR, *b.MarginalCVaR) })
	var entries []string
	for _, c := range unheld[:min(named, len(unheld))] {
		entries = append(entries, c.Name+" "+unitOf(r).share(*c.MarginalCVaR))
	}
	return "The least marginal CVaR among the others: " + someOf(entries) + "."
}
