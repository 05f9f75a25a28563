package report

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strings"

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

// scheduleText words a problem's rebalances.
func scheduleText(s engine.Schedule, rebalances []engine.Rebalance) string {
	seen := "the latest " + count(s.Window, "scenario")
	if s.Expanding {
		seen = "all earlier scenarios, from " + grouped(float64(s.Window), 0)
	}
	every := cmp.Or(s.Calendar, count(s.Every, "row"))
	words := fmt.Sprintf("%s, every %s, each on %s", grouped(float64(len(rebalances)), 0), every, seen)
	kept := 0
	for _, r := range rebalances {
		if r.Kept {
			kept++
		}
	}
	if kept > 0 {
		words += fmt.Sprintf("; %d kept their holdings", kept)
	}
	return words
}

func backtestFacts(b *engine.BacktestResult) []fact {
	facts := []fact{
		{"Period", b.Rebalances[0].Date + " to " + b.Periods[len(b.Periods)-1].Date},
		{"Rebalances", scheduleText(b.Schedule, b.Rebalances)},
	}
	if b.Goal != "" {
		facts = append(facts, fact{"Goal", b.Goal})
	}
	if b.Method != "" {
		facts = append(facts, fact{"Method", b.Method})
	}
	return facts
}

func performanceGrid(b *engine.BacktestResult) grid {
	if b.Benchmark == nil {
		return performancesGrid("Realised", []performer{{"Portfolio", b.Realised}, {"Equal weights", b.EqualWeights}})
	}
	return performancesGrid("Realised", []performer{
		{"Portfolio", *b.Absolute}, {"Equal weights", b.EqualWeights}, {"Benchmark", *b.Benchmark}, {"Portfolio less benchmark", b.Realised},
	})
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
	return fmt.Sprintf("VaR and CVaR are over %s, at %s, after costs. A breach is a loss beyond VaR, due in %s%% of periods.\n"+
		"Z2 is 0 for a right CVaR and negative for one too low; a right one stays in its range 19 times in 20.",
		count(b.Horizon, "row"), percent(b.Confidence), significant(100*(1-b.Confidence), 6))
}

// BacktestText shows a backtest.
func BacktestText(b *engine.BacktestResult) string {
	parts := []string{performanceGrid(b).String()}
	if b.RealisedMeasures != nil {
		parts = append(parts, realisedGrid(b).String())
	}
	tests, verdicts := testsGrid(b)
	if verdicts != nil {
		parts = append(parts, tests.String())
	}
	parts = append(parts, factsText(append(verdicts, backtestFacts(b)...)))
	if len(b.Years) > 1 {
		parts = append(parts, yearsGrid([]string{""}, [][]engine.Year{b.Years}).String())
	}
	return strings.Join(append(parts, backtestNote(b)+"\n"), "\n")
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
