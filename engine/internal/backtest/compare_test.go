package backtest_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/engine/internal/backtest"
	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
	"github.com/cvarbo/cvarbo/engine/spec"
)

var nearly = cmpopts.EquateApprox(0, 1e-12)

func solved(p *spec.Problem, window int) spec.Strategy {
	return spec.Strategy{Problem: p, Schedule: spec.Schedule{Window: window, Every: 10}}
}

// dated returns a strategy of weights in A and B, by their dates.
func dated(dates []string, rows ...[]float64) spec.Strategy {
	return spec.Strategy{Weights: &spec.Table{Names: []string{"A", "B"}, Dates: dates, Rows: rows}}
}

func compare(t *testing.T, strategies ...spec.Strategy) *spec.Comparison {
	t.Helper()
	c, err := engine.Compare(t.Context(), strategies, spec.Options{Workers: 1})
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// onWeekdays drops a problem's Saturdays and Sundays.
func onWeekdays(p *spec.Problem) *spec.Problem {
	all, kept := p.Market.Returns, &spec.Table{Names: p.Market.Returns.Names}
	for i, date := range all.Dates {
		day := et.Must(time.Parse(time.DateOnly, date)).Weekday()
		if day != time.Saturday && day != time.Sunday {
			kept.Dates = append(kept.Dates, date)
			kept.Rows = append(kept.Rows, all.Rows[i])
		}
	}
	p.Market.Returns = kept
	return p
}

func TestAnnualFiguresAreTheirFormulas(t *testing.T) {
	rows := et.Correlated(1, 500, 1)
	r := run(t, et.OnReturns(rows, "risk_free: 0.0001"), spec.Schedule{Window: 100}, spread(truth))
	check := func(got spec.Annualised, rows [][]float64) {
		outcomes, n := et.Outcomes(rows, []float64{1}), float64(len(rows))
		mean := et.Mean(outcomes)
		wealth, squares := 1.0, 0.0
		for _, outcome := range outcomes {
			wealth *= 1 + outcome
			squares += (outcome - mean) * (outcome - mean)
		}
		sd := math.Sqrt(squares / (n - 1))
		et.Near(t, "the annual return", *got.AnnualReturn, math.Pow(wealth, 365/n)-1, 1e-12)
		et.Near(t, "the annual volatility", *got.AnnualVolatility, sd*math.Sqrt(365), 1e-12)
		et.Near(t, "the Sharpe ratio", *got.Sharpe, (mean-0.0001)/sd*math.Sqrt(365), 1e-12)
	}
	check(r.Realised.Annualised, rows[100:])
	check(r.Years[0].Annualised, rows[100:366])
	check(r.Years[1].Annualised, rows[366:])
	et.Near(t, "the CVaR of 2001", *r.Years[1].CVaR, et.CVaR(et.Outcomes(rows[366:], []float64{1}), 0.05), 1e-12)
}

func TestPeriodsOfUnequalLengthGiveTheVolatility(t *testing.T) {
	p := et.OnReturns(et.Independent(1, 6000, 1), "")
	p.Market.Horizon = 5
	r := run(t, p, spec.Schedule{Window: 10, Every: 6}, spread(truth))
	et.Near(t, "the volatility over its truth", *r.Realised.AnnualVolatility/et.SD/math.Sqrt(365), 1, 0.05)
}

func TestFiguresThatCannotBeKnownAreLeftOut(t *testing.T) {
	short := spec.Schedule{Window: 10}
	one := run(t, et.OnReturns(et.Independent(1, 11, 1), ""), short, spread(truth)).Realised
	if one.AnnualReturn == nil || one.AnnualVolatility != nil || one.Sharpe != nil {
		t.Errorf("one period gave %+v", one)
	}
	deposit := et.OnReturns(et.Rows(40, 1, func(int, int) float64 { return 0.0003 }), "")
	if sharpe := run(t, deposit, short, spread(truth)).Realised.Sharpe; sharpe != nil {
		t.Errorf("a deposit has a Sharpe ratio of %v", *sharpe)
	}
	deposit.Market.Returns.Dates = nil
	if r := run(t, deposit, short, spread(truth)); r.Realised.AnnualReturn != nil || r.Years != nil {
		t.Errorf("undated rows gave %+v", r)
	}
}

func TestACalendarRebalancesOnTheLastRowOfEachUnit(t *testing.T) {
	p := onWeekdays(et.OnReturns(et.Independent(1, 800, 2), ""))
	for unit, want := range map[string][]string{
		"week":    {"2000-03-03", "2000-03-10"},
		"month":   {"2000-03-31", "2000-04-28"},
		"quarter": {"2000-03-31", "2000-06-30"},
		"year":    {"2000-12-29", "2001-12-31"},
	} {
		r := run(t, p, spec.Schedule{Window: 43, Calendar: unit}, spread(truth))
		if diff := cmp.Diff(want, []string{r.Rebalances[0].Date, r.Rebalances[1].Date}); diff != "" {
			t.Error(unit, diff)
		}
	}
	for words, s := range map[string]spec.Schedule{
		"fortnight": {Calendar: "fortnight"}, "not both": {Calendar: "week", Every: 5}, "no year ends": {Window: 550, Calendar: "year"},
	} {
		_, err := backtest.Run(t.Context(), p, s, spec.Options{}, spread(truth))
		et.Fails(t, err, spec.BadInput, words)
	}
}

func TestAStrategyIsComparedAsItWouldRunAloneFromTheCommonStart(t *testing.T) {
	for _, horizon := range []int{1, 5} {
		p := et.OnReturns(et.Correlated(1, 300+horizon-1, 3), et.Invested+"trading_cost: 0.002 * abs(trade)")
		p.Market.Horizon = horizon
		c := compare(t, solved(p, 40), solved(p, 100))
		late := *p
		late.Market.From = et.Date(60)
		for i, s := range []spec.Strategy{solved(&late, 40), solved(p, 100)} {
			alone := et.Must(engine.Backtest(t.Context(), s.Problem, s.Schedule, spec.Options{}))
			if diff := cmp.Diff(alone.Realised, c.Strategies[i].Realised, nearly); diff != "" {
				t.Error(horizon, diff)
			}
		}
		et.Near(t, "the difference in CVaR", c.Differences[1].Value, c.Strategies[1].Realised.CVaR-c.Strategies[0].Realised.CVaR, 0)
	}
}

func TestAProblemsOwnWeightsAsATableGiveItsFigures(t *testing.T) {
	for _, lines := range []string{"", "holdings: equal\n", "payoff: max(z - 1, 0) - 0.005\n"} {
		s := solved(et.OnReturns(et.Correlated(1, 150, 2), et.Invested+lines+"trading_cost: 0.002 * abs(trade)"), 50)
		copied := dated(nil)
		for _, r := range et.Must(engine.Backtest(t.Context(), s.Problem, s.Schedule, spec.Options{})).Rebalances {
			copied.Weights.Dates = append(copied.Weights.Dates, r.Date)
			copied.Weights.Rows = append(copied.Weights.Rows, r.Weights.Values())
		}
		c := compare(t, s, copied)
		if diff := cmp.Diff(c.Strategies[0].Realised, c.Strategies[1].Realised, nearly); diff != "" {
			t.Error(lines, diff)
		}
		if c.Differences[0].BeyondChance || c.Differences[1].BeyondChance {
			t.Errorf("a copy differs: %+v", c.Differences)
		}
	}
}

func TestWeightsEarnNothingOfTheirOwnDay(t *testing.T) {
	rows := et.Independent(1, 60, 2)
	hindsight := dated(nil)
	var want []float64
	for day := 19; day < len(rows)-1; day++ {
		x := []float64{1, 0}
		if rows[day][1] > rows[day][0] {
			x = []float64{math.NaN(), 1}
		}
		hindsight.Weights.Dates = append(hindsight.Weights.Dates, et.Date(day))
		hindsight.Weights.Rows = append(hindsight.Weights.Rows, x)
		want = append(want, rows[day+1][slices.Index(x, 1)])
	}
	c := compare(t, solved(et.OnReturns(rows, et.Invested), 20), hindsight)
	if diff := cmp.Diff(want, c.Strategies[1].Outcomes, nearly); diff != "" {
		t.Error(diff)
	}
}

func TestWeightsOfAWeekendAreTradedAtMondaysClose(t *testing.T) {
	rows := et.Independent(1, 60, 2)
	const saturday = 35
	table := dated([]string{et.Date(saturday), et.Date(saturday + 1), et.Date(saturday + 3), et.Date(500)},
		[]float64{1, 0}, []float64{0, 1}, []float64{math.NaN(), math.NaN()}, []float64{1, 0})
	c := compare(t, solved(onWeekdays(et.OnReturns(rows, et.Invested)), 10), table)
	if c.From != et.Date(saturday+2) || len(c.Strategies[1].Rebalances) != 1 || c.Strategies[0].Rebalances[0].Date != c.From {
		t.Errorf("got %+v", c)
	}
	et.Near(t, "the first outcome", c.Strategies[1].Outcomes[0], rows[saturday+3][1], 1e-15)
	et.Warns(t, c.Warnings, "traded at the next close")
}

func TestWeightsFromBeforeTheStartHaveDrifted(t *testing.T) {
	rows := et.Correlated(1, 60, 2)
	c := compare(t, solved(et.OnReturns(rows, et.Invested), 30), dated([]string{et.Date(2), et.Date(5)}, []float64{1, 0}, []float64{0.5, 0.3}))
	money, atStart := []float64{0.5, 0.3, 0.2}, 0.0
	for day := 6; day < len(rows); day++ {
		money[0] *= 1 + rows[day][0]
		money[1] *= 1 + rows[day][1]
		if day == 29 {
			atStart = et.Mean(money)
		}
	}
	et.Near(t, "the total return", c.Strategies[1].Realised.TotalReturn, et.Mean(money)/atStart-1, 1e-12)
	for _, words := range []string{"as they have drifted", "the difference is cash", "the weights stop on"} {
		et.Warns(t, c.Warnings, words)
	}
}

func TestWeightsOlderThanTheHistoryAreTradedAtItsFirstClose(t *testing.T) {
	s := solved(et.OnReturns(et.Independent(1, 60, 2), et.Invested), 20)
	old := compare(t, s, dated([]string{"1990-01-02"}, []float64{0.5, 0.5}))
	first := compare(t, s, dated([]string{et.Date(0)}, []float64{0.5, 0.5}))
	et.Near(t, "the total return", old.Strategies[1].Realised.TotalReturn, first.Strategies[1].Realised.TotalReturn, 0)
	et.Warns(t, old.Warnings, "the weights of 1990-01-02 are older than the history")
}

func TestAComparisonWithNoWarningHasAnEmptyList(t *testing.T) {
	p := et.OnReturns(et.Independent(1, 300, 2), et.Invested)
	if got := compare(t, solved(p, 250), solved(p, 260)).Warnings; got == nil || len(got) > 0 {
		t.Errorf("got %#v", got)
	}
}

// soldCall is a call that brings in 0.01, and lasts 21 rows.
func soldCall(rows [][]float64) *spec.Problem {
	p := onWeekdays(et.OnReturns(rows, et.Invested+"forecast: false\npayoff: 0.01 - max(z - 1, 0)"))
	p.Market.Horizon = 21
	return p
}

func TestAnOptionIsBoughtOnceInEachMonth(t *testing.T) {
	p := soldCall(et.Independent(1, 900, 1))
	monthly := spec.Strategy{Problem: p, Schedule: spec.Schedule{Window: 30, Calendar: "month"}}
	c := compare(t, monthly, monthly)
	history := p.Market.Returns
	var want []float64
	growth := 1.0
	for row := slices.Index(history.Dates, c.From) + 1; row < len(history.Rows); row++ {
		growth *= 1 + history.Rows[row][0]
		if row+1 == len(history.Rows) || history.Dates[row+1][:7] != history.Dates[row][:7] {
			want = append(want, 0.01-max(growth-1, 0))
			growth = 1
		}
	}
	if diff := cmp.Diff(want, c.Strategies[0].Outcomes, nearly); diff != "" {
		t.Fatal(diff)
	}
	wholeMonths := want[:len(want)-1]
	et.Near(t, "the mean of short and long months alike", c.Strategies[0].Realised.Mean, et.Mean(wholeMonths), 1e-12)
	alone := et.Must(engine.Backtest(t.Context(), p, monthly.Schedule, spec.Options{}))
	et.Near(t, "the total return alone", alone.Realised.TotalReturn, c.Strategies[0].Realised.TotalReturn, 1e-12)
	if slices.ContainsFunc(alone.Periods[:len(want)-2], func(p spec.Period) bool { return p.Loss == nil }) {
		t.Error("a month does not test its risk figure")
	}
}

func TestAnOptionThatIsSettledEarlyGetsAWarning(t *testing.T) {
	p := soldCall(et.Independent(1, 200, 1))
	for unit, want := range map[string]bool{"week": true, "month": false} {
		r := et.Must(engine.Backtest(t.Context(), p, spec.Schedule{Window: 30, Calendar: unit}, spec.Options{}))
		if strings.Contains(strings.Join(r.Warnings, "\n"), "whole premium") != want {
			t.Errorf("every %s: got %q", unit, r.Warnings)
		}
	}
}

func TestOtherCalendarsAreCompoundedOntoTheCommonDates(t *testing.T) {
	rows := et.Independent(1, 400, 1)
	everyDay := et.OnReturns(rows, et.Invested+"confidence: 0.9")
	c := compare(t, solved(everyDay, 50), solved(onWeekdays(et.OnReturns(et.Independent(2, 300, 2), et.Invested)), 10))
	wealth := 1.0
	for day, row := range rows {
		if et.Date(day) > c.From && et.Date(day) <= c.To {
			wealth *= 1 + row[0]
		}
	}
	got := c.Strategies[0].Realised
	et.Near(t, "the total return", got.TotalReturn, wealth-1, 1e-12)
	et.Near(t, "the annual return", *got.AnnualReturn, math.Pow(wealth, 365.0/(299-51))-1, 1e-12)
	et.Near(t, "the other's CVaR", c.Strategies[1].Realised.CVaR, et.CVaR(c.Strategies[1].Outcomes, 0.1), 1e-12)
	et.Warns(t, c.Warnings, "not in every history")
	et.Warns(t, c.Warnings, "compared at 0.9")
}

func TestOtherHorizonsAreComparedRowByRow(t *testing.T) {
	rows := et.Independent(1, 100, 1)
	weekly := et.OnReturns(rows, et.Invested)
	weekly.Market.Horizon = 5
	c := compare(t, solved(et.OnReturns(rows, et.Invested), 20), solved(weekly, 20))
	if diff := cmp.Diff(et.Outcomes(rows[24:], []float64{1}), c.Strategies[1].Outcomes, nearly); diff != "" {
		t.Error(diff)
	}
}

func TestARuinEndsTheComparison(t *testing.T) {
	rows := et.Independent(1, 100, 2)
	rows[50][0] = -0.6
	c := compare(t, solved(et.OnReturns(rows, et.Invested), 20), dated([]string{et.Date(49)}, []float64{2, 0}))
	if c.To != et.Date(50) || len(c.Strategies[0].Rebalances) != 1 || *c.Strategies[1].Realised.AnnualReturn != -1 {
		t.Errorf("got %+v", c)
	}
	et.Warns(t, c.Warnings, "lost all of its capital")
}

func TestBadComparisonsAreRefused(t *testing.T) {
	s := solved(et.OnReturns(et.Independent(1, 60, 2), ""), 20)
	undated := solved(et.OnReturns(et.Independent(1, 60, 2), ""), 20)
	undated.Problem.Market.Returns.Dates = nil
	lateB := solved(withGaps(func(row int) bool { return row < 50 }, func([][]float64) {}), 20)
	unknown := dated([]string{et.Date(30)}, []float64{0.5, 0.5})
	unknown.Weights.Names[1] = "Z"
	for words, strategies := range map[string][]spec.Strategy{
		"from 2 to":             slices.Repeat([]spec.Strategy{s}, 100),
		"one is a problem":      {unknown, unknown},
		"either a problem":      {s, {}},
		"two strategies":        {s, {Name: "strategy 1"}},
		"need dates":            {s, undated},
		`no asset "Z"`:          {s, unknown},
		"share no period":       {s, dated([]string{et.Date(59)}, []float64{1, 0})},
		"where the history end": {s, dated([]string{et.Date(60)}, []float64{1, 0})},
		"must rise":             {s, dated([]string{et.Date(31), et.Date(30)}, []float64{1, 0}, []float64{1, 0})},
		"one weight for each":   {s, dated([]string{et.Date(30)}, []float64{1})},
		"no price until":        {lateB, dated([]string{et.Date(30)}, []float64{0, 1})},
	} {
		_, err := engine.Compare(t.Context(), strategies, spec.Options{})
		et.Fails(t, err, spec.BadInput, words)
	}
}
