package report

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/report/chart"
	"github.com/cvarbo/cvarbo/engine"
)

func backtestFacts(b *engine.BacktestResult) []fact {
	seen := "the latest " + count(b.Window, "scenario")
	if b.Expanding {
		seen = "all earlier scenarios, from " + grouped(float64(b.Window), 0)
	}
	rebalances := fmt.Sprintf("%s, every %s, each on %s", grouped(float64(len(b.Rebalances)), 0), count(b.Every, "row"), seen)
	if kept := slices.DeleteFunc(slices.Clone(b.Rebalances), func(r engine.Rebalance) bool { return !r.Kept }); len(kept) > 0 {
		rebalances += fmt.Sprintf("; %d kept their holdings", len(kept))
	}
	facts := []fact{{"Period", b.Rebalances[0].Date + " to " + b.Periods[len(b.Periods)-1].Date}, {"Rebalances", rebalances}}
	if b.Method != "" {
		facts = append(facts, fact{"Method", b.Method})
	}
	return facts
}

func performanceGrid(b *engine.BacktestResult) grid {
	g := grid{Head: []string{"Realised", "Mean", "VaR", "CVaR", "Total return", "Max drawdown", "Turnover", "Costs"}, Labels: 1}
	places := placesFor(max(math.Abs(b.EqualWeights.CVaR), math.Abs(b.EqualWeights.Mean)), 4)
	add := func(name string, p engine.Performance) {
		g.Rows = append(g.Rows, []string{name, fixed(p.Mean, places+1), fixed(p.VaR, places), fixed(p.CVaR, places),
			grouped(100*p.TotalReturn, 1) + "%", fixed(100*p.MaxDrawdown, 1) + "%", grouped(p.Turnover, 2), significant(p.Cost, 3)})
	}
	if b.Benchmark == nil {
		add("Portfolio", b.Realised)
		add("Equal weights", b.EqualWeights)
		return g
	}
	add("Portfolio", *b.Absolute)
	add("Equal weights", b.EqualWeights)
	add("Benchmark", *b.Benchmark)
	add("Portfolio less benchmark", b.Realised)
	return g
}

// testsGrid holds the two figures against what followed, and words the verdicts.
func testsGrid(b *engine.BacktestResult) (g grid, verdicts []fact) {
	g = grid{Head: []string{"Figure", "Periods", "Breaches", "Rate", "Z2", "By chance"}, Labels: 1}
	for i, t := range []*engine.RiskTest{b.ForecastTest, b.InSampleTest} {
		if name := []string{"Forecast", "In-sample"}[i]; t != nil {
			g.Rows = append(g.Rows, []string{name, grouped(float64(t.Periods), 0), grouped(float64(t.Breaches), 0), fixed(100*t.BreachRate, 2) + "%",
				fixed(t.Z2, 2), fixed(t.Z2Low, 2) + " to " + fixed(t.Z2High, 2)})
			verdicts = append(verdicts, fact{name + " CVaR", t.Verdict})
		}
	}
	return g, verdicts
}

func backtestNote(b *engine.BacktestResult) string {
	return fmt.Sprintf("Mean, VaR and CVaR are over %s, at %s, after costs. A breach is a loss beyond VaR, due in %s%% of periods.\n"+
		"Z2 is 0 for a right CVaR and negative for one too low; a right one stays in its range 19 times in 20.", count(b.Horizon, "row"), percent(b.Confidence), significant(100*(1-b.Confidence), 6))
}

// BacktestText shows a backtest.
func BacktestText(b *engine.BacktestResult) string {
	s := performanceGrid(b).String() + "\n"
	tests, verdicts := testsGrid(b)
	if verdicts != nil {
		s += tests.String() + "\n"
	}
	return s + factsText(append(verdicts, backtestFacts(b)...)) + "\n" + backtestNote(b) + "\n"
}

// BacktestCSV writes each period's outcomes, and the figures that were in force.
func BacktestCSV(w io.Writer, b *engine.BacktestResult) error {
	rows := [][]string{{"date", "rebalanced", "outcome", "equal_weights", "benchmark", "loss", "var", "cvar", "forecast_var", "forecast_cvar"}}
	for _, p := range b.Periods {
		r, benchmark, forecast := b.Rebalances[p.Rebalance], "", []string{"", ""}
		if b.Benchmark != nil {
			benchmark = csvOptional(&p.Benchmark)
		}
		if r.Forecast != nil {
			forecast = csvNumbers(r.Forecast.VaR-r.Cost, r.Forecast.CVaR-r.Cost)
		}
		rows = append(rows, slices.Concat([]string{csvText(p.Date), csvText(r.Date)}, csvNumbers(p.Portfolio, p.EqualWeights),
			[]string{benchmark, csvOptional(p.Loss)}, csvNumbers(r.VaR-r.Cost, r.CVaR-r.Cost), forecast))
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// timeAxis returns an axis for a backtest, and where its start and the end of each period lie. Without whole days it counts periods.
func timeAxis(b *engine.BacktestResult) (chart.Axis, []float64) {
	days, counts := []float64{}, []float64{}
	for i, p := range append([]engine.Period{{Date: b.Rebalances[0].Date}}, b.Periods...) {
		if t, err := time.Parse(time.DateOnly, p.Date); err == nil {
			days = append(days, float64(t.Unix()/86_400))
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
	if p.table(performanceGrid(b), false); verdicts != nil {
		p.table(tests, false)
	}
	p.note(strings.ReplaceAll(backtestNote(b), "\n", " "))
	axis, at := timeAxis(b)
	p.growth(b, axis, at)
	p.losses(b, axis, at)

	weights, starts := make([]engine.Weights, len(b.Rebalances)), append(make([]float64, len(b.Rebalances)), at[len(at)-1])
	for i, period := range slices.Backward(b.Periods) {
		weights[period.Rebalance], starts[period.Rebalance] = b.Rebalances[period.Rebalance].Weights, at[i]
	}
	p.section("weights", "Weights over time", "The weights chosen at each rebalance. They drift with prices until the next.")
	p.plots(chart.Plot{X: axis, Y: chart.Axis{Title: "Weight"}, Layers: weightStacks(weights, func(k int) (float64, float64) { return starts[k], starts[k+1] })})
	p.inputs(in)
	return p.finish(w)
}

func (p *page) growth(b *engine.BacktestResult, axis chart.Axis, at []float64) {
	curves := []chart.Layer{{Label: "Portfolio", Colour: chart.Blue}, {Label: "Equal weights", Colour: chart.Grey}, {Label: "Benchmark", Colour: chart.Orange}}
	if b.Benchmark == nil {
		curves = curves[:2]
	}
	for k := range curves {
		curves[k].Points = []chart.Point{{X: at[0]}}
		for i, period := range b.Periods {
			outcome := []float64{period.Portfolio, period.EqualWeights, period.Benchmark}[k]
			curves[k].Points = append(curves[k].Points, chart.Point{X: at[i+1], Y: curves[k].Points[i].Y + math.Log10(max(1+outcome, 0))})
		}
	}
	slices.Reverse(curves)
	p.section("growth", "Growth", "What one unit of capital became, after costs.")
	p.plots(chart.Plot{X: axis, Y: chart.Axis{Title: "Value, on a logarithmic scale", Log: true}, Layers: curves})
}

func (p *page) losses(b *engine.BacktestResult, axis chart.Axis, at []float64) {
	name := "In-sample"
	if b.ForecastTest != nil {
		name = "Forecast"
	}
	within, beyond := chart.Layer{Label: "Loss", Mark: chart.Fill, Colour: chart.PaleBlue}, chart.Layer{Label: "Beyond VaR", Mark: chart.Dot, Colour: chart.Vermilion}
	valueAtRisk, cvar := chart.Layer{Label: name + " VaR", Colour: chart.Blue}, chart.Layer{Label: name + " CVaR", Colour: chart.Ink}
	for i, period := range b.Periods {
		r := b.Rebalances[period.Rebalance]
		risk := cmp.Or(r.Forecast, &engine.Risk{VaR: r.VaR, CVaR: r.CVaR})
		valueAtRisk.Points, cvar.Points = append(valueAtRisk.Points, chart.Point{X: at[i], Y: risk.VaR - r.Cost}), append(cvar.Points, chart.Point{X: at[i], Y: risk.CVaR - r.Cost})
		if period.Loss == nil || *period.Loss <= 0 {
			continue
		} else if within.Boxes = append(within.Boxes, chart.Box{From: chart.Point{X: at[i]}, To: chart.Point{X: at[i+1], Y: *period.Loss}}); *period.Loss > risk.VaR-r.Cost {
			beyond.Points = append(beyond.Points, chart.Point{X: (at[i] + at[i+1]) / 2, Y: *period.Loss})
		}
	}
	valueAtRisk.Points, cvar.Points = chart.Steps(valueAtRisk.Points), chart.Steps(cvar.Points)
	p.section("losses", "Losses against the figures", "Each loss beside the figures of the rebalance before it, both before trading costs. Gains are not drawn.")
	p.plots(chart.Plot{X: axis, Y: chart.Axis{Title: "Loss"}, Layers: []chart.Layer{within, beyond, valueAtRisk, cvar}})
}
