package report

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/engine"
)

func strategiesGrid(c *engine.Comparison) grid {
	var performers []performer
	for _, s := range c.Strategies {
		performers = append(performers, performer{s.Name, s.Realised})
	}
	return performancesGrid("Strategy", performers)
}

// figureNouns has the words for each figure of a difference.
var figureNouns = map[string]string{"annual_return": "annual return", "mean": "mean return", "cvar": "CVaR"}

// differencesGrid gives each difference in percentage points, with its range and whether that leaves out 0.
func differencesGrid(c *engine.Comparison) grid {
	g := grid{Head: []string{"Difference", "In", "Points", "95% range", "Verdict"}, Labels: 2, Words: []int{4}}
	for _, d := range c.Differences {
		places := 2
		if d.Figure != "annual_return" {
			places = 1 + tailPlaces(math.Abs(c.Strategies[0].Realised.CVaR))
		}
		points := func(v float64) string { return signed(100*v, places) }
		row := []string{d.Of + " less " + d.From, figureNouns[d.Figure], points(d.Value)}
		if d.Low == nil {
			g.Rows = append(g.Rows, append(row, "", d.Verdict))
			continue
		}
		g.Rows = append(g.Rows, append(row, points(*d.Low)+" to "+points(*d.High), shortVerdict(d)))
	}
	return g
}

func shortVerdict(d engine.Difference) string {
	if !d.BeyondChance {
		return "within chance"
	}
	return direction(d) + ", beyond chance"
}

func direction(d engine.Difference) string {
	if d.Value > 0 {
		return "higher"
	}
	return "lower"
}

func comparedYearsGrid(c *engine.Comparison) grid {
	var names []string
	var years [][]engine.Year
	for _, s := range c.Strategies {
		names = append(names, s.Name)
		years = append(years, s.Years)
	}
	return yearsGrid(names, years)
}

func comparedPeriods(c *engine.Comparison) string {
	return fmt.Sprintf("%s to %s, in %s", c.From, c.To, count(c.Periods, "period"))
}

// strategyFacts say how each strategy traded, and how its forecasts did.
func strategyFacts(c *engine.Comparison) []fact {
	var facts []fact
	for _, s := range c.Strategies {
		if s.Schedule == nil {
			facts = append(facts, fact{s.Name, "Dated weights, traded " + count(len(s.Rebalances), "time")})
			continue
		}
		facts = append(facts, fact{s.Name, "Rebalances: " + scheduleText(*s.Schedule, s.Rebalances)})
		if s.ForecastTest != nil {
			facts = append(facts, fact{"", "Forecast CVaR " + s.ForecastTest.Verdict})
		}
	}
	return facts
}

func figuresNote(c *engine.Comparison) string {
	return fmt.Sprintf("All figures are after costs. VaR and CVaR are losses over %s, at %s. Turnover and costs are sums over all the trades.",
		count(c.Horizon, "row"), percent(c.Confidence))
}

const differencesNote = "A difference is in percentage points, and is beyond chance if its range, from a paired block bootstrap, leaves out 0.\n" +
	"Luck alone does that to 1 difference in 20, and to more if the strategies were picked for their results on these dates."

// ComparisonText shows a comparison.
func ComparisonText(c *engine.Comparison) string {
	parts := []string{strategiesGrid(c).String(), differencesGrid(c).String()}
	if len(c.Strategies[0].Years) > 1 {
		parts = append(parts, comparedYearsGrid(c).String())
	}
	facts := append([]fact{{"Common dates", comparedPeriods(c)}}, strategyFacts(c)...)
	parts = append(parts, factsText(facts), figuresNote(c)+"\n"+differencesNote+"\n")
	return strings.Join(parts, "\n")
}

// ComparisonCSV writes each strategy's outcome in each common period.
func ComparisonCSV(w io.Writer, c *engine.Comparison) error {
	rows := [][]string{{"date"}}
	for _, date := range c.Dates {
		rows = append(rows, []string{csvText(date)})
	}
	for _, s := range c.Strategies {
		column := slices.Concat([]string{csvText(s.Name)}, csvNumbers(s.Outcomes...))
		for i, cell := range column {
			rows[i] = append(rows[i], cell)
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}
