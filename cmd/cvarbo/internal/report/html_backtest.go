package report

import (
	"cmp"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/report/chart"
	"github.com/cvarbo/cvarbo/engine"
)

// datesOf returns those of a backtest's start, and of the end of each period.
func datesOf(b *engine.BacktestResult) []string {
	dates := []string{b.Rebalances[0].Date}
	for _, p := range b.Periods {
		dates = append(dates, p.Date)
	}
	return dates
}

// timeAxis returns an axis for some dates, and where each lies. Without whole days it counts periods.
func timeAxis(labels []string) (chart.Axis, []float64) {
	const secondsPerDay = 86_400
	var days, counts []float64
	for i, label := range labels {
		if t, err := time.Parse(time.DateOnly, label); err == nil {
			days = append(days, float64(t.Unix()/secondsPerDay))
		}
		counts = append(counts, float64(i))
	}
	if len(days) == len(counts) {
		return chart.Axis{Title: "Date", Days: true, Tight: true}, days
	}
	return chart.Axis{Title: "Period", Whole: true, Tight: true}, counts
}

// BacktestHTML writes the report on a backtest.
func BacktestHTML(w io.Writer, b *engine.BacktestResult, in Inputs) error {
	p := newPage("Backtest", in)
	if in.Cause != nil {
		p.unfinished("The run was cut short after "+count(len(b.Rebalances), "rebalance")+".", in.Cause)
	}
	p.warnings(b.Warnings)
	p.table(performanceGrid(b), false)
	tests, verdicts := testsGrid(b)
	p.facts(append(verdicts, backtestFacts(b)...))
	if b.RealisedMeasures != nil {
		p.table(realisedGrid(b), false)
	}
	axis, at := timeAxis(datesOf(b))
	p.growth(backtestCurves(b), axis, at)
	if len(b.Years) > 1 {
		p.section("years", "By year", yearsNote)
		p.table(yearsGrid([]string{""}, [][]engine.Year{b.Years}), false)
	}
	p.losses(b, timingOf(in.problem()), axis, at)
	if verdicts != nil {
		p.table(tests, false)
	}
	p.note(strings.ReplaceAll(backtestNote(b), "\n", " "))
	p.weightsOverTime(b, axis, at)
	p.inputs(in)
	return p.finish(w)
}

func (p *page) weightsOverTime(b *engine.BacktestResult, axis chart.Axis, at []float64) {
	weights := make([]engine.Weights, len(b.Rebalances))
	starts := make([]float64, len(b.Rebalances)+1) // of each rebalance's first period, and then the end
	starts[len(b.Rebalances)] = at[len(at)-1]
	for i, period := range slices.Backward(b.Periods) {
		weights[period.Rebalance] = b.Rebalances[period.Rebalance].Weights
		starts[period.Rebalance] = at[i]
	}
	stacks := weightStacks(weights, func(k int) (float64, float64) { return starts[k], starts[k+1] })
	p.section("weights", "Weights over time", "The weights chosen at each rebalance. They drift with prices until the next.")
	p.plots(chart.Plot{X: axis, Y: chart.Axis{Title: "Weight"}, Layers: stacks})
}

// curve is a line of the charts of growth and drawdown.
type curve struct {
	style    chart.Layer // with no points
	outcomes []float64
}

func backtestCurves(b *engine.BacktestResult) []curve {
	own := curve{style: chart.Layer{Label: "Portfolio", Colour: chart.Blue}}
	equal := curve{style: chart.Layer{Label: "Equal weights", Colour: chart.Grey}}
	benchmark := curve{style: chart.Layer{Label: "Benchmark", Colour: chart.Orange}}
	for _, period := range b.Periods {
		own.outcomes = append(own.outcomes, period.Portfolio)
		equal.outcomes = append(equal.outcomes, period.EqualWeights)
		benchmark.outcomes = append(benchmark.outcomes, period.Benchmark)
	}
	if b.Benchmark == nil {
		return []curve{equal, own}
	}
	return []curve{benchmark, equal, own}
}

// growth draws each curve's value, and below that its fall from its peak.
func (p *page) growth(curves []curve, axis chart.Axis, at []float64) {
	var values, drawdowns []chart.Layer
	for _, c := range curves {
		value, drawdown := c.style, c.style
		drawdown.Label = ""
		value.Points = []chart.Point{{X: at[0]}}
		drawdown.Points = []chart.Point{{X: at[0]}}
		logValue, logPeak := 0.0, 0.0
		for i, outcome := range c.outcomes {
			logValue += math.Log10(max(1+outcome, 0))
			logPeak = max(logPeak, logValue)
			value.Points = append(value.Points, chart.Point{X: at[i+1], Y: logValue})
			drawdown.Points = append(drawdown.Points, chart.Point{X: at[i+1], Y: 100 * (math.Pow(10, logValue-logPeak) - 1)})
		}
		values = append(values, value)
		drawdowns = append(drawdowns, drawdown)
	}
	p.section("growth", "Growth", "What one unit of capital became, after costs, and how far it stood below its peak.")
	p.plots(chart.Plot{X: axis, Y: chart.Axis{Title: "Value, on a logarithmic scale", Log: true}, Layers: values})
	p.plots(chart.Plot{X: axis, Y: chart.Axis{Title: "Drawdown, %"}, Shape: chart.Short, Layers: drawdowns})
}

func (p *page) losses(b *engine.BacktestResult, t timing, axis chart.Axis, at []float64) {
	name := "In-sample"
	if b.ForecastTest != nil {
		name = "Forecast"
	}
	var bars []chart.Box
	var breaches, vars, cvars []chart.Point
	for i, period := range b.Periods {
		r := b.Rebalances[period.Rebalance]
		charge := t.costShare() * r.Cost
		risk := cmp.Or(r.Forecast, &engine.Risk{VaR: r.VaR, CVaR: r.CVaR})
		vars = append(vars, chart.Point{X: at[i], Y: 100 * (risk.VaR - charge)})
		cvars = append(cvars, chart.Point{X: at[i], Y: 100 * (risk.CVaR - charge)})
		if period.Loss == nil || *period.Loss <= 0 {
			continue
		}
		loss := *period.Loss
		bars = append(bars, chart.Box{From: chart.Point{X: at[i]}, To: chart.Point{X: at[i+1], Y: 100 * loss}})
		if loss > risk.VaR-charge {
			breaches = append(breaches, chart.Point{X: (at[i] + at[i+1]) / 2, Y: 100 * loss})
		}
	}
	p.section("losses", "Losses against the figures",
		"Each loss beside the figures of the rebalance before it, both before trading costs. Gains are not drawn.")
	p.plots(chart.Plot{X: axis, Y: chart.Axis{Title: "Loss, %"}, Layers: []chart.Layer{
		{Label: "Loss", Mark: chart.Fill, Colour: chart.PaleBlue, Boxes: bars},
		{Label: "Beyond VaR", Mark: chart.Dot, Colour: chart.Vermilion, Points: breaches},
		{Label: name + " VaR", Colour: chart.Blue, Points: chart.Steps(vars)},
		{Label: name + " CVaR", Colour: chart.Ink, Points: chart.Steps(cvars)},
	}})
}
