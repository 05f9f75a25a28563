package report

import (
	"io"
	"strconv"
	"strings"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/report/chart"
	"github.com/cvarbo/cvarbo/engine"
)

// ComparisonHTML writes the report on a comparison.
func ComparisonHTML(w io.Writer, c *engine.Comparison, in Inputs) error {
	p := newPage("Comparison of strategies", in)
	p.findings(c)
	p.table(strategiesGrid(c), false)
	p.note(figuresNote(c))
	p.warnings(c.Warnings)
	dates := append([]string{c.From}, c.Dates...)
	axis, at := timeAxis(dates)
	p.growth(strategyCurves(c), axis, at)
	p.section("differences", "Differences", strings.ReplaceAll(differencesNote, "\n", " "))
	p.table(differencesGrid(c), false)
	if len(c.Strategies[0].Years) > 1 {
		p.section("years", "By year", yearsNote)
		p.table(comparedYearsGrid(c), false)
	}
	p.section("strategies", "The strategies", "")
	p.facts(strategyFacts(c))
	p.inputs(in, fact{"Seed", strconv.FormatUint(c.Seed, 10)})
	return p.finish(w)
}

// findings lists the differences that are beyond chance, and says what the rest are.
func (p *page) findings(c *engine.Comparison) {
	const mostListed = 8 // more would push the figures off the first screen
	var beyond []string
	var within, untested int
	for _, d := range c.Differences {
		switch {
		case d.BeyondChance:
			beyond = append(beyond, d.Of+" has a "+direction(d)+" "+figureNouns[d.Figure]+" than "+d.From+".")
		case d.Low == nil:
			untested++
		default:
			within++
		}
	}
	facts := []fact{{"Common dates", comparedPeriods(c)}}
	outOf := func(n int) string {
		return strconv.Itoa(n) + " of the " + count(len(c.Differences), "difference") + " in return and CVaR."
	}
	switch {
	case len(beyond) == 0:
		beyond = []string{"Nothing. These dates do not show that any strategy has the higher return, or the lower CVaR."}
	case len(beyond) > mostListed:
		beyond = []string{outOf(len(beyond))}
	}
	label := "Beyond chance"
	for _, finding := range beyond {
		facts = append(facts, fact{label, finding})
		label = ""
	}
	if within > 0 {
		facts = append(facts, fact{"Within chance", outOf(within)})
	}
	if untested > 0 {
		facts = append(facts, fact{"Cannot be tested", outOf(untested)})
	}
	p.facts(facts)
}

// strategyCurves gives each strategy a colour of its own, and dashes once the colours run out.
func strategyCurves(c *engine.Comparison) []curve {
	colours := []chart.Colour{chart.Blue, chart.Orange, chart.Green, chart.Purple, chart.Ink, chart.Sky, chart.Vermilion}
	dashes := []chart.Dash{chart.Solid, chart.Dashed, chart.Dotted, chart.LongDash, chart.DashDot}
	var curves []curve
	for i, s := range c.Strategies {
		style := chart.Layer{Label: s.Name, Colour: colours[i%len(colours)], Dash: dashes[i/len(colours)%len(dashes)]}
		curves = append(curves, curve{style: style, outcomes: s.Outcomes})
	}
	return curves
}
