package report

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/internal/text"
)

// FrontierText shows a frontier of at least one point.
func FrontierText(points []*engine.Result, problem *engine.Problem) string {
	facts := frontierFacts(points, problem)
	return frontierGrid(points).String() + "\n" + factsText(facts) + "\nFor every weight, use --json or --trace.\n"
}

// frontierFacts say how a frontier was found.
func frontierFacts(points []*engine.Result, problem *engine.Problem) []fact {
	r := points[0]
	t := timingOf(problem)
	facts := []fact{{"Confidence", percent(r.Confidence)}}
	if r.Goal != "" {
		facts = append(facts, fact{"Goal", r.Goal + ", at each return"})
	}
	if r.Account == nil {
		facts = append(facts, beforeFacts(r)...)
	} else {
		facts = append(facts, frontierAccountFacts(r, t)...)
	}
	if t.costShare() != 1 && r.Cost != nil {
		facts = append(facts, fact{"Trading cost", t.costNote()})
	}
	if note := annualCostNote(r, problem); note != "" {
		facts = append(facts, fact{"Trading cost", note})
	}
	method := []fact{{"Method", methodName(r.Method, r.MethodReason)}, {"Figures from", basis(r.Sampling, r.Samples)}}
	return slices.Concat(facts, benchmarkFacts(r.Benchmark), marketFacts(r.Market), method, positionFileFacts(r.Tables))
}

func frontierAccountFacts(r *engine.Result, t timing) []fact {
	a := r.Account
	facts := []fact{
		{"Account value", strings.TrimSpace(money(a.Value) + " " + a.Currency)},
		{"Return and risk", "in " + currencyOf(a) + ", over " + t.horizonName(r.Tables)},
	}
	if b := r.Before; b != nil {
		figures := "return " + estimated(a, b.ExpectedReturn) + ", CVaR " + estimated(a, b.CVaR) + " (" + finePercent(b.CVaR) + ")"
		facts = append(facts, fact{"Before trading", figures})
	}
	return facts
}

// pointColumn is a column of a frontier's table. It is left out if all its cells are empty.
type pointColumn struct {
	head string
	cell func(r *engine.Result) string
}

func frontierGrid(points []*engine.Result) grid {
	columns := weightPointColumns(points)
	if points[0].Account != nil {
		columns = accountPointColumns(points[0])
	}
	g := grid{Rows: make([][]string, len(points)), Labels: 1}
	for _, c := range columns {
		if !slices.ContainsFunc(points, func(r *engine.Result) bool { return c.cell(r) != "" }) {
			continue
		}
		g.Head = append(g.Head, c.head)
		for i, r := range points {
			g.Rows[i] = append(g.Rows[i], c.cell(r))
		}
	}
	return g
}

func weightPointColumns(points []*engine.Result) []pointColumn {
	size := 0.0
	rounded := map[*engine.Result]engine.Weights{}
	for _, r := range points {
		size = max(size, math.Abs(r.ExpectedReturn))
		rounded[r] = r.RoundedWeights(weightPlaces)
	}
	weight := func(v float64) string { return fixed(v, weightPlaces) }
	lead := []pointColumn{
		{"Largest holdings", func(r *engine.Result) string { return largestHoldings(rounded[r], weight) }},
		{"Held", func(r *engine.Result) string { return strconv.Itoa(len(byWeight(rounded[r]))) }},
		{"Return", func(r *engine.Result) string { return fixed(r.ExpectedReturn, placesFor(size, 5)) }},
	}
	risks := []pointColumn{
		{"CVaR", func(r *engine.Result) string { return measured(r.CVaR, r.CVaRStdErr) }},
		forecastPointColumn(func(_ *engine.Result, cvar float64) string { return figure(cvar) }),
	}
	trading := []pointColumn{
		{"Turnover", func(r *engine.Result) string {
			return optional(r.Turnover, func(v float64) string { return fixed(v, 4) })
		}},
		{"Cost", func(r *engine.Result) string {
			return optional(r.Cost, func(v float64) string { return significant(v, 3) })
		}},
		roundedPointColumn("CVaR in whole units", func(u *engine.Rounded) string { return measured(u.CVaR, u.CVaRStdErr) }),
		roundedPointColumn("Cash left", func(u *engine.Rounded) string { return money(u.Cash - u.Costs) }),
	}
	print := func(_ *engine.Result, _ string, v, stdErr float64) string { return measured(v, stdErr) }
	return slices.Concat(lead, measurePointColumns(points[0], print), risks, annualPointColumns(), trading)
}

func accountPointColumns(first *engine.Result) []pointColumn {
	lead := []pointColumn{
		{"Largest holdings", func(r *engine.Result) string { return largestHoldings(r.Weights, inPercent) }},
		{"Return", func(r *engine.Result) string { return estimated(r.Account, r.ExpectedReturn) }},
	}
	risks := []pointColumn{
		{"CVaR", func(r *engine.Result) string { return amountCells(r.Account, r.CVaR, r.CVaRStdErr)[0] }},
		{"CVaR in %", func(r *engine.Result) string { return finePercent(r.CVaR) }},
		forecastPointColumn(func(r *engine.Result, cvar float64) string { return estimated(r.Account, cvar) }),
	}
	trading := []pointColumn{
		{"Orders", func(r *engine.Result) string { return strconv.Itoa(len(r.Account.Tickets)) }},
		{"Costs", func(r *engine.Result) string { return money(r.Account.Costs) }},
		{"Cash", func(r *engine.Result) string { return money(r.Account.Cash) }},
	}
	print := func(r *engine.Result, measure string, v, stdErr float64) string {
		if isShareOfValue(measure) {
			return amountCells(r.Account, v, stdErr)[0]
		}
		return briefly(v, stdErr)
	}
	return slices.Concat(lead, measurePointColumns(first, print), risks, annualPointColumns(), trading)
}

// measurePointColumns give the objective's risk, unless that is the CVaR, and then each other measure.
func measurePointColumns(first *engine.Result, print func(r *engine.Result, measure string, v, stdErr float64) string) (columns []pointColumn) {
	if hasOwnRisk(first) {
		risk := func(r *engine.Result) string {
			return optional(r.RiskValue, func(v float64) string { return print(r, r.RiskMeasure, v, r.ObjectiveStdErr) })
		}
		columns = append(columns, pointColumn{strings.Replace(riskName(first), "the risk", "Risk", 1), risk})
	}
	for _, m := range first.Measures {
		if m.Name == first.RiskMeasure || m.Name == "mean" || m.Name == "cvar" || m.Name == ownCVaR(first) { // these have their columns
			continue
		}
		cell := func(r *engine.Result) string {
			return optional(measureOf(r.Measures, m.Name), func(v float64) string { return print(r, m.Name, v, r.MeasureStdErrs.Get(m.Name)) })
		}
		columns = append(columns, pointColumn{m.Name, cell})
	}
	return columns
}

// measureOf returns nil for a measure that a result lacks, as it does a quotient with no value.
func measureOf(measures engine.Weights, name string) *float64 {
	for _, m := range measures {
		if m.Name == name {
			return &m.Value
		}
	}
	return nil
}

func forecastPointColumn(print func(r *engine.Result, cvar float64) string) pointColumn {
	return pointColumn{"Forecast CVaR", func(r *engine.Result) string {
		if r.Forecast == nil {
			return ""
		}
		return print(r, r.Forecast.CVaR)
	}}
}

func roundedPointColumn(head string, print func(*engine.Rounded) string) pointColumn {
	return pointColumn{head, func(r *engine.Result) string {
		if r.Rounded == nil {
			return ""
		}
		return print(r.Rounded)
	}}
}

func annualPointColumns() []pointColumn {
	return []pointColumn{
		{"Annual return", func(r *engine.Result) string { return optional(annualReturn(r), inPercent) }},
		{"Annual volatility", func(r *engine.Result) string { return optional(annualVolatility(r), inPercent) }},
	}
}

func annualReturn(r *engine.Result) *float64 {
	if r.Annual == nil {
		return nil
	}
	return &r.Annual.Return
}

func annualVolatility(r *engine.Result) *float64 {
	if r.Annual == nil {
		return nil
	}
	return r.Annual.Volatility
}

// largestHoldings names as many holdings as fit a table's cell.
func largestHoldings(weights engine.Weights, print func(float64) string) string {
	const named, longestName = 3, 16
	held := byWeight(weights)
	if held == nil {
		return "nothing"
	}
	var entries []string
	for _, i := range held[:min(len(held), named)] {
		entries = append(entries, text.Clip(weights[i].Name, longestName)+" "+print(weights[i].Value))
	}
	return strings.Join(entries, ", ")
}
