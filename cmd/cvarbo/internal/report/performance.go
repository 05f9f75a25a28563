package report

// This file has the tables of what strategies came to, which a backtest and a comparison share.

import (
	"math"
	"slices"
	"strconv"

	"github.com/cvarbo/cvarbo/engine"
)

const yearsNote = "A period counts in the year in which it ends. The return is that year's own, so the first and the last may cover only a part of one."

// performer is a row of a table of performances.
type performer struct {
	name string
	engine.Performance
}

// percentTo returns a printer of shares as percentages, to some decimal places.
func percentTo(places int) func(float64) string {
	return func(share float64) string { return grouped(100*share, places) + "%" }
}

// tailPlaces are the decimal places of a percentage that show the largest of some CVaRs to three digits.
func tailPlaces(largest float64) int {
	const most = 6 // beyond which a loss is only rounding
	return min(max(placesFor(100*largest, 3), 2), most)
}

func sharpeText(ratio *float64) string {
	return optional(ratio, func(v float64) string { return grouped(v, 2) })
}

// performancesGrid has a row for each performer. Where there are no annual figures, the mean of a period stands in for them.
func performancesGrid(title string, performers []performer) grid {
	isAnnual := slices.ContainsFunc(performers, func(p performer) bool { return p.AnnualReturn != nil })
	rates := []string{"Mean"}
	if isAnnual {
		rates = []string{"Annual return", "Volatility", "Sharpe"}
	}
	g := grid{Head: slices.Concat([]string{title}, rates, []string{"VaR", "CVaR", "Max drawdown", "Total return", "Turnover", "Costs"}), Labels: 1}
	largest := 0.0
	for _, p := range performers {
		largest = max(largest, math.Abs(p.CVaR))
	}
	places := tailPlaces(largest)
	for _, p := range performers {
		rates = []string{percentTo(places + 1)(p.Mean)}
		if isAnnual {
			rates = []string{optional(p.AnnualReturn, percentTo(2)), optional(p.AnnualVolatility, percentTo(2)), sharpeText(p.Sharpe)}
		}
		g.Rows = append(g.Rows, slices.Concat([]string{p.name}, rates, []string{
			percentTo(places)(p.VaR), percentTo(places)(p.CVaR), percentTo(1)(p.MaxDrawdown), percentTo(1)(p.TotalReturn),
			grouped(p.Turnover, 2), percentTo(2)(p.Cost),
		}))
	}
	return g
}

// yearsGrid has a row for each year of each named strategy. All have the same years, and a single one is not named.
func yearsGrid(names []string, years [][]engine.Year) grid {
	g := grid{Head: []string{"Year", "Strategy", "Return", "Volatility", "Sharpe", "CVaR", "Max drawdown", "Turnover", "Costs"}, Labels: 2}
	largest := 0.0
	for _, y := range slices.Concat(years...) {
		if y.CVaR != nil {
			largest = max(largest, math.Abs(*y.CVaR))
		}
	}
	for i, first := range years[0] {
		label := strconv.Itoa(first.Year)
		for k, name := range names {
			y := years[k][i]
			g.Rows = append(g.Rows, []string{
				label, name, percentTo(2)(y.TotalReturn), optional(y.AnnualVolatility, percentTo(2)), sharpeText(y.Sharpe),
				optional(y.CVaR, percentTo(tailPlaces(largest))), percentTo(1)(y.MaxDrawdown), grouped(y.Turnover, 2), percentTo(2)(y.Cost),
			})
			label = ""
		}
	}
	if len(names) == 1 {
		g.Labels = 1
		return g.without(1)
	}
	return g
}
