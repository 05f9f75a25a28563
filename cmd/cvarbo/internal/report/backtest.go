package report

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine"
)

// realisedGrid sets the portfolio's measures beside those of equal weights.
func realisedGrid(b *engine.BacktestResult) grid {
	wholePeriods := 0
	for _, period := range b.Periods {
		if period.Loss != nil {
			wholePeriods++
		}
	}
	head := "Over " + count(wholePeriods, "period")
	if b.Horizon > 1 {
		head += " of " + count(b.Horizon, "row")
	}
	if b.Benchmark != nil {
		head += ", less the benchmark"
	}
	print := func(v float64) string { return significant(v, 4) }
	g := grid{Head: []string{head, "Portfolio", "Equal weights"}, Labels: 1}
	own, equal := b.RealisedMeasures, b.EqualWeightsMeasures
	g.Rows = append(g.Rows, []string{"Objective value", optional(own.ObjectiveValue, print), optional(equal.ObjectiveValue, print)})
	for _, m := range own.Measures {
		g.Rows = append(g.Rows, []string{m.Name, print(m.Value), optional(measureOf(equal.Measures, m.Name), print)})
	}
	return g
}

func backtestFacts(b *engine.BacktestResult) []fact {
	seen := "the latest " + count(b.Window, "scenario")
	if b.Expanding {
		seen = "all earlier scenarios, from " + grouped(float64(b.Window), 0)
	}
	rebalances := fmt.Sprintf("%s, every %s, each on %s", grouped(float64(len(b.Rebalances)), 0), count(b.Every, "row"), seen)
	kept := 0
	for _, r := range b.Rebalances {
		if r.Kept {
			kept++
		}
	}
	if kept > 0 {
		rebalances += fmt.Sprintf("; %d kept their holdings", kept)
	}
	facts := []fact{{"Period", b.Rebalances[0].Date + " to " + b.Periods[len(b.Periods)-1].Date}, {"Rebalances", rebalances}}
	if b.Goal != "" {
		facts = append(facts, fact{"Goal", b.Goal})
	}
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
	add := func(name string, t *engine.RiskTest) {
		if t == nil {
			return
		}
		g.Rows = append(g.Rows, []string{
			name, grouped(float64(t.Periods), 0), grouped(float64(t.Breaches), 0), fixed(100*t.BreachRate, 2) + "%",
			fixed(t.Z2, 2), fixed(t.Z2Low, 2) + " to " + fixed(t.Z2High, 2),
		})
		verdicts = append(verdicts, fact{name + " CVaR", t.Verdict})
	}
	add("Forecast", b.ForecastTest)
	add("In-sample", b.InSampleTest)
	return g, verdicts
}

func backtestNote(b *engine.BacktestResult) string {
	return fmt.Sprintf("Mean, VaR and CVaR are over %s, at %s, after costs. A breach is a loss beyond VaR, due in %s%% of periods.\n"+
		"Z2 is 0 for a right CVaR and negative for one too low; a right one stays in its range 19 times in 20.",
		count(b.Horizon, "row"), percent(b.Confidence), significant(100*(1-b.Confidence), 6))
}

// BacktestText shows a backtest.
func BacktestText(b *engine.BacktestResult) string {
	s := performanceGrid(b).String() + "\n"
	if b.RealisedMeasures != nil {
		s += realisedGrid(b).String() + "\n"
	}
	tests, verdicts := testsGrid(b)
	if verdicts != nil {
		s += tests.String() + "\n"
	}
	return s + factsText(append(verdicts, backtestFacts(b)...)) + "\n" + backtestNote(b) + "\n"
}

// BacktestCSV writes each period's outcomes, and the figures that were in force.
func BacktestCSV(w io.Writer, b *engine.BacktestResult, problem *engine.Problem) error {
	costShare := timingOf(problem).costShare()
	rows := [][]string{{"date", "rebalanced", "outcome", "equal_weights", "benchmark", "loss", "var", "cvar", "forecast_var", "forecast_cvar"}}
	for _, p := range b.Periods {
		r := b.Rebalances[p.Rebalance]
		charge := costShare * r.Cost
		benchmark := ""
		if b.Benchmark != nil {
			benchmark = csvOptional(&p.Benchmark)
		}
		forecast := []string{"", ""}
		if r.Forecast != nil {
			forecast = csvNumbers(r.Forecast.VaR-charge, r.Forecast.CVaR-charge)
		}
		rows = append(rows, slices.Concat([]string{csvText(p.Date), csvText(r.Date)}, csvNumbers(p.Portfolio, p.EqualWeights),
			[]string{benchmark, csvOptional(p.Loss)}, csvNumbers(r.VaR-charge, r.CVaR-charge), forecast))
	}
	return csv.NewWriter(w).WriteAll(rows)
}
