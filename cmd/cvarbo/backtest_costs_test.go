package main

import (
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

// Costs do not move the least volatility, so the figures before costs are those of free trading, whatever the holding period.
func TestABacktestsTraceAndLossChartAreBeforeCosts(t *testing.T) {
	const free = `market: {prices: ../../fixtures/invented_prices.csv, last: 300}
minimize: volatility
holdings: equal
forecast: true
constraints: {fully_invested: true}
`
	const lossColumn = 5 // the figures of risk follow it
	lossChart := regexp.MustCompile(`(?s)<svg.*?</svg>`)
	run := func(problem string) (figures []float64, chart string) {
		trace, page := filepath.Join(t.TempDir(), "t.csv"), filepath.Join(t.TempDir(), "r.html")
		cvarbo(t, problem, "backtest - --window 200 --every 50 --trace", trace, "--report", page)
		for _, row := range readCSV(trace)[1:] {
			for _, cell := range row[lossColumn:] {
				figures = append(figures, must(strconv.ParseFloat(cell, 64)))
			}
		}
		_, section, _ := strings.Cut(contentOf(page), "Each loss beside the figures")
		return figures, lossChart.FindString(section)
	}
	wantFigures, wantChart := run(free)
	if wantChart == "" {
		t.Fatal("there is no chart of the losses")
	}
	for _, keys := range []string{"", "holding_period: 10"} {
		figures, chart := run(free + "trading_cost: 0.01 * abs(trade)\n" + keys)
		if diff := cmp.Diff(wantFigures, figures, cmpopts.EquateApprox(0, 1e-6)); diff != "" {
			t.Errorf("%q: the trace differs:\n%.1000s", keys, diff)
		}
		if chart != wantChart {
			t.Errorf("%q: the chart differs from that of free trading", keys)
		}
	}
}
