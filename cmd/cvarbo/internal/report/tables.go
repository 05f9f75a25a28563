package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/study"
	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/internal/text"
)

// grid is a table of text, not yet escaped for any medium.
type grid struct {
	Head   []string
	Rows   [][]string
	Labels int // how many columns on the left hold words; the rest hold numbers
}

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
	return append(byWeight(weights), slices.DeleteFunc(byWeight(r.Holdings), func(i int) bool { return weights[i].Value != 0 })...)
}

// holdingsGrid lists what is held, how it was traded, and its part in each figure. Its last row is the total.
func holdingsGrid(r *engine.Result) grid {
	type column struct {
		head  string
		cell  func(asset int) string
		total string
	}
	weights, assets := r.RoundedWeights(weightPlaces), listed(r)
	shares := func(head string, w engine.Weights, format func(float64, int) string) column {
		total := 0.0
		for _, i := range assets {
			total += w[i].Value
		}
		return column{head, func(i int) string { return format(w[i].Value, weightPlaces) }, format(total, weightPlaces)}
	}
	columns := []column{{"Asset", func(i int) string { return weights[i].Name }, "Total"}, shares("Weight", weights, fixed)}
	if r.Trades != nil {
		trades, scale := slices.Clone(weights), math.Pow10(weightPlaces) // rounded so that each row adds up
		for i, held := range r.Holdings {
			trades[i].Value -= math.Round(held.Value*scale) / scale
		}
		columns = []column{columns[0], shares("Held", r.Holdings, fixed), shares("New", weights, fixed), shares("Trade", trades, signed)}
		columns[3].total = shares("", r.Trades, signed).total
	}
	if u := r.Rounded; u != nil {
		if r.Trades != nil {
			columns = append(columns, column{head: "Order", cell: func(i int) string { return signed(u.Orders[i].Value, unitPlaces(u.Orders[i].Value)) }})
		}
		columns = append(columns,
			column{head: "Units", cell: func(i int) string { return grouped(u.Units[i].Value, unitPlaces(u.Units[i].Value)) }},
			column{head: "Unit cost", cell: func(i int) string { return significant(u.UnitCosts.Get(weights[i].Name), 8) }})
	}
	g, places := grid{Labels: 1}, placesFor(max(math.Abs(r.ExpectedReturn), math.Abs(r.CVaR)), 5)
	rest := engine.Contribution{Name: "(other terms)", Return: r.ExpectedReturn, CVaR: r.CVaR}
	add := func(cell func(column) string, part engine.Contribution) {
		var row []string
		for _, c := range columns {
			row = append(row, cell(c))
		}
		if row[0] = cmp.Or(row[0], part.Name); r.Contributions != nil {
			row = append(row, fixed(part.Return, places), fixed(part.CVaR, places))
		}
		g.Rows, rest.Return, rest.CVaR = append(g.Rows, row), rest.Return-part.Return, rest.CVaR-part.CVaR
	}
	for _, c := range columns {
		g.Head = append(g.Head, c.head)
	}
	parts, blank := make([]engine.Contribution, len(weights)), func(column) string { return "" }
	if r.Contributions != nil {
		g.Head, parts = append(g.Head, "Part of return", "Part of CVaR"), r.Contributions
	}
	for _, i := range assets {
		add(func(c column) string { return c.cell(i) }, parts[i])
	}
	for _, benchmark := range parts[len(weights):] {
		add(blank, benchmark)
	}
	// What no holding explains comes from the portfolio expression, or from positions that cost something at a weight of 0.
	if r.Contributions != nil && max(math.Abs(rest.Return), math.Abs(rest.CVaR)) > math.Pow10(-places) {
		add(blank, rest)
	}
	add(func(c column) string { return c.total }, engine.Contribution{Return: r.ExpectedReturn, CVaR: r.CVaR})
	return g
}

// limitsGrid lists the limits, those that bind first.
func limitsGrid(r *engine.Result) grid {
	g, slack := grid{Head: []string{"Limit", "Binds", "Set at", "Now"}, Labels: 2}, [][]string{}
	for _, l := range r.Limits {
		switch row := []string{l.Name, "yes", figure(l.Limit), figure(l.Value)}; {
		case l.Missed:
			row[1], g.Rows = "missed", append(g.Rows, row)
		case l.Binding:
			g.Rows = append(g.Rows, row)
		default:
			row[1], slack = "no", append(slack, row)
		}
	}
	g.Rows = append(g.Rows, slack...)
	return g
}

func frontierGrid(points []*engine.Result) grid {
	const named = 3
	g := grid{Head: []string{"Largest holdings", "Held", "Return", "CVaR"}, Labels: 1}
	if points[0].Forecast != nil {
		g.Head = append(g.Head, "Forecast CVaR")
	}
	if points[0].Turnover != nil {
		g.Head = append(g.Head, "Turnover", "Cost")
	}
	if points[0].Rounded != nil {
		g.Head = append(g.Head, "CVaR in whole units", "Cash left")
	}
	size := 0.0
	for _, r := range points {
		size = max(size, math.Abs(r.ExpectedReturn))
	}
	for _, r := range points {
		weights, largest := r.RoundedWeights(weightPlaces), "nothing"
		held := byWeight(weights)
		for rank, i := range held[:min(len(held), named)] {
			entry := fmt.Sprintf("%s %s", text.Clip(weights[i].Name, 16), fixed(weights[i].Value, weightPlaces))
			if largest += ", " + entry; rank == 0 {
				largest = entry
			}
		}
		row := []string{largest, strconv.Itoa(len(held)), fixed(r.ExpectedReturn, placesFor(size, 5)), measured(r.CVaR, r.CVaRStdErr)}
		if r.Forecast != nil {
			row = append(row, figure(r.Forecast.CVaR))
		}
		if r.Turnover != nil {
			row = append(row, fixed(*r.Turnover, 4), significant(*r.Cost, 3))
		}
		if u := r.Rounded; u != nil {
			row = append(row, measured(u.CVaR, u.CVaRStdErr), grouped(u.Cash, 2))
		}
		g.Rows = append(g.Rows, row)
	}
	return g
}

func summaryGrid(s *engine.Summary) grid {
	g := grid{Head: []string{"Asset"}, Labels: 1}
	if s.LowestReturn != nil {
		g = grid{Head: []string{"Asset", "Payoff", "Mean", "SD"}, Labels: 2}
	}
	if g.Head = append(g.Head, "Min weight", "Max weight"); s.Holdings != nil {
		g.Head = append(g.Head, "Held")
	}
	for i, a := range s.Assets {
		row := []string{a.Name}
		if places := placesFor(max(math.Abs(a.Mean), a.SD), 5); s.LowestReturn != nil {
			row = append(row, a.Payoff, fixed(a.Mean, places), fixed(a.SD, places))
		}
		if row = append(row, figure(a.MinWeight), figure(a.MaxWeight)); s.Holdings != nil {
			row = append(row, figure(s.Holdings[i].Value))
		}
		g.Rows = append(g.Rows, row)
	}
	return g
}

// optionsGrid sets each option's model value beside its premium.
func optionsGrid(s *engine.Summary) grid {
	g := grid{Head: []string{"Option", "Years", "Model value today", "Premium", "Difference"}, Labels: 1}
	for _, a := range s.Assets {
		if a.ModelValue == nil {
			continue
		}
		row := []string{a.Name, significant(a.Years, 4), significant(*a.ModelValue, 5)}
		if a.Premium != nil && *a.Premium != 0 {
			row = append(row, figure(*a.Premium), signed(100*(*a.ModelValue / *a.Premium - 1), 1)+"%")
		}
		g.Rows = append(g.Rows, row)
	}
	return g
}

// studyGrid gives each mean with its standard deviation over the repeats in brackets.
func studyGrid(s *study.Study) grid {
	g := grid{Head: []string{"Problem", "Method", "Solved", "CVaR (sd)", "Return (sd)", "CVaRs", "Returns", "Seconds (sd)"}, Labels: 2}
	published := slices.ContainsFunc(s.Rows, func(r study.Row) bool { return r.Published != nil })
	optimum := slices.ContainsFunc(s.Rows, func(r study.Row) bool { return r.Optimum != nil })
	if published {
		g.Head = append(g.Head, "Paper's CVaR", "Paper's return")
	}
	if optimum {
		g.Head = append(g.Head, "Optimum")
	}
	spread := func(v study.Spread, places int) string {
		return fixed(v.Mean, places) + " (" + fixed(v.SD, places) + ")"
	}
	for _, r := range s.Rows {
		row := []string{r.Problem, r.Method, fmt.Sprintf("%d/%d", r.Feasible, len(r.Trials)), "", "",
			fixed(r.CVaREvaluations.Mean, 0), spread(r.ReturnEvaluations, 0), spread(r.Seconds, 2)}
		if places := min(placesFor(r.CVaR.Mean, 4), 6); r.Feasible > 0 {
			row[3], row[4] = spread(r.CVaR, places), spread(r.Return, min(placesFor(r.Return.Mean, 4), 6))
		}
		if r.Published != nil {
			row = append(row, fixed(r.Published.CVaR, 3), fixed(r.Published.Return, 3))
		} else if published {
			row = append(row, "", "")
		}
		if r.Optimum != nil {
			row = append(row, significant(*r.Optimum, 5))
		} else if optimum {
			row = append(row, "")
		}
		g.Rows = append(g.Rows, row)
	}
	return g
}
