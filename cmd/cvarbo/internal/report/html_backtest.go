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

// timeAxis returns an axis for a backtest, and where its start and the end of each period lie. Without whole days it counts periods.
func timeAxis(b *engine.BacktestResult) (chart.Axis, []float64) {
	const secondsPerDay = 86_400
	labels := []string{b.Rebalances[0].Date}
	for _, p := range b.Periods {
		labels = append(labels, p.Date)
	}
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
	tests, verdicts := testsGrid(b)
	p.facts(append(verdicts, backtestFacts(b)...))
	p.table(performanceGrid(b), false)
	if b.RealisedMeasures != nil {
		p.table(realisedGrid(b), false)
	}
	if verdicts != nil {
		p.table(tests, false)
	}
	p.note(strings.ReplaceAll(backtestNote(b), "\n", " "))
	axis, at := timeAxis(b)
	p.growth(b, axis, at)
	p.losses(b, timingOf(in.problem()), axis, at)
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

func (p *page) growth(b *engine.BacktestResult, axis chart.Axis, at []float64) {
	var curves []chart.Layer
	add := func(label string, colour chart.Colour, outcome func(engine.Period) float64) {
		points := []chart.Point{{X: at[0]}}
		logValue := 0.0
		for i, period := range b.Periods {
			logValue += math.Log10(max(1+outcome(period), 0))
			points = append(points, chart.Point{X: at[i+1], Y: logValue})
		}
		curves = append(curves, chart.Layer{Label: label, Colour: colour, Points: points})
	}
	if b.Benchmark != nil {
		add("Benchmark", chart.Orange, func(p engine.Period) float64 { return p.Benchmark })
	}
	add("Equal weights", chart.Grey, func(p engine.Period) float64 { return p.EqualWeights })
	add("Portfolio", chart.Blue, func(p engine.Period) float64 { return p.Portfolio })
	p.section("growth", "Growth", "What one unit of capital became, after costs.")
	p.plots(chart.Plot{X: axis, Y: chart.Axis{Title: "Value, on a logarithmic scale", Log: true}, Layers: curves})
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
		vars = append(vars, chart.Point{X: at[i], Y: risk.VaR - charge})
		cvars = append(cvars, chart.Point{X: at[i], Y: risk.CVaR - charge})
		if period.Loss == nil || *period.Loss <= 0 {
			continue
		}
		loss := *period.Loss
		bars = append(bars, chart.Box{From: chart.Point{X: at[i]}, To: chart.Point{X: at[i+1], Y: loss}})
		if loss > risk.VaR-charge {
			breaches = append(breaches, chart.Point{X: (at[i] + at[i+1]) / 2, Y: loss})
		}
	}
	p.section("losses", "Losses against the figures",
		"Each loss beside the figures of the rebalance before it, both before trading costs. Gains are not drawn.")
	p.plots(chart.Plot{X: axis, Y: chart.Axis{Title: "Loss"}, Layers: []chart.Layer{
		{Label: "Loss", Mark: chart.Fill, Colour: chart.PaleBlue, Boxes: bars},
		{Label: "Beyond VaR", Mark: chart.Dot, Colour: chart.Vermilion, Points: breaches},
		{Label: name + " VaR", Colour: chart.Blue, Points: chart.Steps(vars)},
		{Label: name + " CVaR", Colour: chart.Ink, Points: chart.Steps(cvars)},
	}})
}
