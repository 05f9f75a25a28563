package report

import (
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
	facts = append(facts, frontierUnitFacts(r, frontierUnit(points), t)...)
	if t.costShare() != 1 && r.Cost != nil {
		facts = append(facts, fact{"Trading cost", t.costNote()})
	}
	if note := annualCostNote(r, problem); note != "" {
		facts = append(facts, fact{"Trading cost", note})
	}
	method := []fact{{"Method", methodName(r.Method, r.MethodReason)}, {"Figures from", basis(r.Sampling, r.Samples)}}
	return slices.Concat(facts, benchmarkFacts(r.Benchmark), marketFacts(r.Market), method, positionFileFacts(r.Tables))
}

// frontierUnitFacts say what the figures are in, and give those of the holdings.
func frontierUnitFacts(r *engine.Result, u unit, t timing) (facts []fact) {
	if r.Account != nil {
		facts = append(facts, fact{"Account value", strings.TrimSpace(money(u.value) + " " + u.currency)})
	}
	facts = append(facts, fact{"Return and risk", "over " + t.horizonName(r.Tables) + u.suffix()})
	if b := r.Before; b != nil {
		figures := "return " + u.amount(b.ExpectedReturn) + ", " + cvarName(r) + " " + u.measured(b.CVaR, b.CVaRStdErr)
		facts = append(facts, fact{"Before trading", figures})
	}
	return facts
}

// pointColumn is a column of a frontier's table. It is left out if all its cells are empty.
type pointColumn struct {
	head string
	cell func(r *engine.Result) string
}

// frontierUnit is that of the last point, whose figures are the largest.
func frontierUnit(points []*engine.Result) unit { return unitOf(points[len(points)-1]) }

func frontierGrid(points []*engine.Result) grid {
	u := frontierUnit(points)
	columns := slices.Concat(figurePointColumns(points, u), annualPointColumns(), tradingPointColumns(points[0], u))
	g := grid{Rows: make([][]string, len(points)), Labels: 1}
	for _, c := range columns {
		g.Head = append(g.Head, c.head)
		for i, r := range points {
			g.Rows[i] = append(g.Rows[i], c.cell(r))
		}
	}
	return g.withoutEmptyColumns()
}

func figurePointColumns(points []*engine.Result, u unit) []pointColumn {
	weights := map[*engine.Result]engine.Weights{}
	for _, r := range points {
		weights[r] = r.Weights
		if r.Account == nil {
			weights[r] = r.RoundedWeights(weightPlaces)
		}
	}
	lead := []pointColumn{
		{"Largest holdings", func(r *engine.Result) string { return largestHoldings(weights[r]) }},
		{"Held", func(r *engine.Result) string { return strconv.Itoa(len(byWeight(weights[r]))) }},
		{"Return", func(r *engine.Result) string { return u.amount(r.ExpectedReturn) }},
	}
	risks := []pointColumn{{"CVaR", func(r *engine.Result) string { return u.measured(r.CVaR, r.CVaRStdErr) }}}
	if u.hasMoney() {
		risks = append(risks, pointColumn{"CVaR in %", func(r *engine.Result) string { return u.share(r.CVaR) }})
	}
	return slices.Concat(lead, measurePointColumns(points[0], u), risks, []pointColumn{forecastPointColumn(u)})
}

func tradingPointColumns(first *engine.Result, u unit) []pointColumn {
	if first.Account != nil {
		return []pointColumn{
			{"Orders", func(r *engine.Result) string { return strconv.Itoa(len(r.Account.Tickets)) }},
			{"Costs", func(r *engine.Result) string { return money(r.Account.Costs) }},
			{"Cash", func(r *engine.Result) string { return money(r.Account.Cash) }},
		}
	}
	return []pointColumn{
		{"Turnover", func(r *engine.Result) string { return optional(r.Turnover, inPercent) }},
		{"Cost", func(r *engine.Result) string { return optional(r.Cost, u.amount) }},
		roundedPointColumn("CVaR in whole units", func(whole *engine.Rounded) string { return u.measured(whole.CVaR, whole.CVaRStdErr) }),
		roundedPointColumn("Cash left", func(whole *engine.Rounded) string { return money(whole.Cash - whole.Costs) }),
	}
}

// measurePointColumns give the objective's risk, unless that is the CVaR, and then each other measure.
func measurePointColumns(first *engine.Result, u unit) (columns []pointColumn) {
	print := func(measure string, v, stdErr float64) string { return measureCells(u, measure, v, stdErr)[0] }
	if hasOwnRisk(first) {
		risk := func(r *engine.Result) string {
			return optional(r.RiskValue, func(v float64) string { return print(r.RiskMeasure, v, r.ObjectiveStdErr) })
		}
		columns = append(columns, pointColumn{strings.Replace(riskName(first), "the risk", "Risk", 1), risk})
	}
	for _, m := range first.Measures {
		if m.Name == first.RiskMeasure || m.Name == "mean" || m.Name == "cvar" || m.Name == ownCVaR(first) { // these have their columns
			continue
		}
		cell := func(r *engine.Result) string {
			return optional(measureOf(r.Measures, m.Name), func(v float64) string { return print(m.Name, v, r.MeasureStdErrs.Get(m.Name)) })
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

func forecastPointColumn(u unit) pointColumn {
	return pointColumn{"Forecast CVaR", func(r *engine.Result) string {
		if r.Forecast == nil {
			return ""
		}
		return u.amount(r.Forecast.CVaR)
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
func largestHoldings(weights engine.Weights) string {
	const named, longestName = 3, 16
	held := byWeight(weights)
	if held == nil {
		return "nothing"
	}
	var entries []string
	for _, i := range held[:min(len(held), named)] {
		entries = append(entries, text.Clip(weights[i].Name, longestName)+" "+inPercent(weights[i].Value))
	}
	return strings.Join(entries, ", ")
}
