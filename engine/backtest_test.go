package engine_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/engine"
)

// series returns dated returns of independent assets that share a GARCH(1,1) variance, which is constant if reaction is 0. sd is that of the next period.
func series(seed uint64, rows, assets int, reaction float64) (t *engine.Table, sd float64) {
	const usual, persistence = 0.01, 0.98
	rng, variance := rand.New(rand.NewPCG(seed, 0)), 1.0
	t = &engine.Table{Names: strings.Split("ABCDEFGHIJKLMNOPQRST"[:assets], "")}
	for i := range rows {
		row, sum := make([]float64, assets), 0.0
		for j := range row {
			row[j] = usual * math.Sqrt(variance) * rng.NormFloat64()
			sum += row[j] / usual
		}
		variance = 1 - persistence + reaction*sum*sum/float64(assets) + (persistence-reaction)*variance
		t.Rows, t.Dates = append(t.Rows, row), append(t.Dates, time.Date(2000, 1, 1+i, 0, 0, 0, 0, time.UTC).Format(time.DateOnly))
	}
	return t, usual * math.Sqrt(variance)
}

func onSeries(t *engine.Table) *engine.Problem {
	return &engine.Problem{Market: engine.Market{Returns: t}, Constraints: engine.Constraints{FullyInvested: true}}
}

func backtest(t *testing.T, p *engine.Problem, s engine.Schedule) *engine.BacktestResult {
	t.Helper()
	b, err := engine.Backtest(t.Context(), p, s, engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func TestTheForecastIsNearTheTruth(t *testing.T) {
	const seeds = 60
	for _, c := range []struct {
		horizon, rows  int
		reaction, bias float64
	}{{1, 252, 0, 0.08}, {1, 252, 0.09, 0.1}, {5, 756, 0, 0.08}} {
		var forecast, inSample, forecastMiss, inSampleMiss float64
		for seed := range uint64(seeds) {
			table, sd := series(seed, c.rows, 15, c.reaction)
			p := onSeries(table)
			p.Market.Horizon = c.horizon
			r := optimize(t, p)
			truth := normalCVaR(0.95) * sd * math.Sqrt(float64(c.horizon)*dot(r.Weights.Values(), r.Weights.Values()))
			forecast, forecastMiss = forecast+r.Forecast.CVaR/truth/seeds, forecastMiss+math.Abs(math.Log(r.Forecast.CVaR/truth))
			inSample, inSampleMiss = inSample+r.CVaR/truth/seeds, inSampleMiss+math.Abs(math.Log(r.CVaR/truth))
		}
		if near(t, fmt.Sprint(c, " over the truth"), forecast, 1, c.bias); forecastMiss > 0.7*inSampleMiss || inSample > 0.92 {
			t.Errorf("%v: the forecast misses by %v, and the in-sample figure, which is %v of the truth, by %v", c, forecastMiss, inSample, inSampleMiss)
		}
	}
}

func TestWhenThereIsAForecast(t *testing.T) {
	for name, c := range map[string]struct {
		change  func(p *engine.Problem)
		want    bool
		warning string
	}{
		"off":             {func(p *engine.Problem) { p.Forecast = new(false) }, false, ""},
		"undated":         {func(p *engine.Problem) { p.Market.Returns.Dates = nil }, false, ""},
		"undated, asked":  {func(p *engine.Problem) { p.Market.Returns.Dates, p.Forecast = nil, new(true) }, true, "oldest first"},
		"discrete":        {func(p *engine.Problem) { p.Constraints.MaxAssets = 2 }, false, ""},
		"discrete, asked": {func(p *engine.Problem) { p.Constraints.MaxAssets, p.Forecast = 2, new(true) }, true, ""},
		"fitted, asked":   {func(p *engine.Problem) { p.Market.Fit, p.Search.Samples, p.Forecast = "normal", 4000, new(true) }, true, ""},
		"short":           {func(p *engine.Problem) { p.Market.Last = 60 }, true, "too short for a sound forecast"},
		"overlapping":     {func(p *engine.Problem) { p.Market.Horizon = 21 }, false, "too short for a forecast: it has 12 separate periods"},
	} {
		table, _ := series(1, 252, 4, 0)
		p := onSeries(table)
		c.change(p)
		r := optimize(t, p)
		if warns(t, r.Warnings, c.warning); (r.Forecast != nil) != c.want {
			t.Errorf("%s: got %+v", name, r.Forecast)
		}
	}
}

func TestABacktestFindsTheForecastRightAndTheInSampleFigureLow(t *testing.T) {
	table, _ := series(7, 4000, 15, 0.09)
	b := backtest(t, onSeries(table), engine.Schedule{})
	near(t, "Z2", b.ForecastTest.Z2, 0, 0.25)
	if b.ForecastTest.BreachRate > 0.06 || !strings.HasPrefix(b.InSampleTest.Verdict, "too low") {
		t.Errorf("got %+v and %+v", b.ForecastTest, b.InSampleTest)
	}
}

// The walk is repeated here in shares and money, with a fresh Optimize at each date.
func TestABacktestAgreesWithAPlainLoop(t *testing.T) {
	const window, every, spread = 60, 7, 0.002
	table, _ := series(2, 130, 4, 0.09)
	p := onSeries(table)
	p.TradingCost, p.Constraints.MaxTurnover, p.Confidence = fmt.Sprint(spread, " * abs(trade)"), new(0.2), 0.9
	p.Holdings = must(engine.ParseWeights(p, "A=0.7,B=0.3"))
	b := backtest(t, p, engine.Schedule{Window: window, Every: every})

	held, wealth, peak, drawdown, tailSum, losses := slices.Clone(p.Holdings), 1.0, 1.0, 0.0, 0.0, []float64{}
	for k, rebalance := range b.Rebalances {
		at, now := window-1+k*every, *p
		now.Market.To, now.Market.Last, now.Holdings = table.Dates[at], window, held
		r := optimize(t, &now)
		near(t, rebalance.Date, rebalance.CVaR, r.CVaR, 1e-9)
		near(t, "its forecast", rebalance.Forecast.CVaR, r.Forecast.CVaR, 1e-7)
		if near(t, "its cost", rebalance.Cost, *r.Cost, 1e-9); rebalance.Date != table.Dates[at] {
			t.Errorf("rebalance %d is on %s", k, rebalance.Date)
		}
		money, cost := r.Weights.Values(), *r.Cost
		for _, row := range table.Rows[at+1 : min(at+1+every, len(table.Rows))] {
			before := dot(money, []float64{1, 1, 1, 1})
			gain := dot(money, row) / before
			for j := range money {
				money[j] *= 1 + row[j]
				held[j].Value = money[j] / before / (1 + gain)
			}
			if -gain > r.VaR-*r.Cost {
				tailSum -= gain / (r.CVaR - *r.Cost)
			}
			wealth, losses, cost = wealth*(1+gain-cost), append(losses, cost-gain), 0
			peak = max(peak, wealth)
			drawdown = max(drawdown, 1-wealth/peak)
		}
	}
	slices.Sort(losses)
	near(t, "the periods", float64(len(losses)), 70, 0)
	near(t, "the total return", b.Realised.TotalReturn, wealth-1, 1e-8)
	near(t, "the drawdown", b.Realised.MaxDrawdown, drawdown, 1e-8)
	near(t, "the realised CVaR", b.Realised.CVaR, dot(losses[63:], slices.Repeat([]float64{1.0 / 7}, 7)), 1e-8)
	near(t, "Z2", b.InSampleTest.Z2, 1-tailSum/7, 1e-6)
}

func TestABacktestDoesNotLookAhead(t *testing.T) {
	for _, s := range []engine.Schedule{{Window: 50, Every: 10}, {Window: 50, Every: 3, Expanding: true}} {
		run := func(future float64) []engine.Rebalance {
			table, _ := series(3, 150, 4, 0.09)
			prices := &engine.Table{Names: table.Names, Dates: table.Dates, Rows: [][]float64{{10, 20, 30, 40}}}
			for i, row := range table.Rows[1:] {
				prices.Rows = append(prices.Rows, slices.Clone(prices.Rows[i]))
				for j := range row {
					if prices.Rows[i+1][j] *= 1 + row[j]; i+1 > 100 {
						prices.Rows[i+1][j] *= 1 + future*row[(j+1)%4]
					}
				}
			}
			p := &engine.Problem{Market: engine.Market{Prices: prices, Horizon: 2, HalfLife: 40}, TradingCost: "0.02 / price * abs(trade)", Constraints: engine.Constraints{FullyInvested: true}}
			return slices.DeleteFunc(backtest(t, p, s).Rebalances, func(r engine.Rebalance) bool { return r.Date > table.Dates[100] })
		}
		if diff := cmp.Diff(run(0), run(3)); diff != "" || len(run(0)) < 5 {
			t.Error(diff)
		}
	}
}

func TestAssetsJoinAndLeaveABacktest(t *testing.T) {
	table, _ := series(4, 200, 3, 0)
	csv := "date,A,B,C\n"
	for i, row := range table.Rows {
		csv += fmt.Sprintf("%s,%v,%s,%s\n", table.Dates[i], row[0], map[bool]string{true: fmt.Sprint(row[1])}[i >= 60], map[bool]string{true: fmt.Sprint(row[2])}[i < 150 && i != 20])
	}
	p := must(load("market: {returns: r.csv}\nconfidence: 0.8\nconstraints: {fully_invested: true, min_weight: 0.1}\nbenchmark: equal", "r.csv", csv))
	b := backtest(t, p, engine.Schedule{Window: 50, Every: 10})
	for k, r := range b.Rebalances {
		if at := 49 + 10*k; (r.Weights.Get("B") > 0) != (at >= 109) || (r.Weights.Get("C") > 0) != (at < 155) {
			t.Errorf("row %d: got %v", at, r.Weights)
		}
	}
	if warns(t, b.Warnings, "of which there are 1"); len(b.Rebalances) != 15 || strings.Contains(strings.Join(b.Warnings, ""), "starts late") {
		t.Errorf("got %d rebalances and %q", len(b.Rebalances), b.Warnings)
	}
	near(t, "the mean over the benchmark", b.Realised.Mean, b.Absolute.Mean-b.Benchmark.Mean, 1e-12)
}

func TestAnInfeasibleWindowKeepsItsHoldings(t *testing.T) {
	table, _ := series(5, 400, 2, 0)
	p := onSeries(table)
	p.MinReturn, p.Holdings = new(0.0005), must(engine.ParseWeights(p, "equal"))
	b, kept := backtest(t, p, engine.Schedule{Window: 100}), 0
	for _, r := range b.Rebalances {
		if r.Kept {
			kept++
			near(t, "its turnover", r.Turnover, 0, 0)
			near(t, "its weights", r.Weights.Get("A")+r.Weights.Get("B"), 1, 1e-12)
		}
	}
	if warns(t, b.Warnings, "the holdings were kept: min_return"); kept == 0 || kept == len(b.Rebalances) {
		t.Errorf("%d of %d were kept", kept, len(b.Rebalances))
	}
}

func TestOverlappingTestsHaveAWiderRange(t *testing.T) {
	table, _ := series(6, 1500, 2, 0)
	p := onSeries(table)
	p.Market.Horizon, p.Forecast = 10, new(false)
	apart, overlapping := backtest(t, p, engine.Schedule{Every: 10}), backtest(t, p, engine.Schedule{Every: 2})
	near(t, "the periods", float64(overlapping.InSampleTest.Periods), 5*float64(apart.InSampleTest.Periods), 5)
	near(t, "the range", overlapping.InSampleTest.Z2Low, apart.InSampleTest.Z2Low, 0.05)
}

func TestBadBacktests(t *testing.T) {
	table, _ := series(1, 300, 2, 0)
	for want, change := range map[string]func(p *engine.Problem){
		"needs a history":  func(p *engine.Problem) { *p = *must(load(pair)) },
		"need 253 rows":    func(p *engine.Problem) { p.Market.Last = 100 },
		"be net returns":   func(p *engine.Problem) { p.Payoff = "stock" },
		`unknown name "w"`: func(p *engine.Problem) { p.TradingCost = "w" },
	} {
		p := onSeries(table)
		change(p)
		_, err := engine.Backtest(t.Context(), p, engine.Schedule{}, engine.Options{})
		fails(t, err, engine.BadInput, want)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	b, err := engine.Backtest(ctx, onSeries(table), engine.Schedule{}, engine.Options{Progress: func(engine.Progress) { cancel() }})
	if fails(t, err, engine.Interrupted); len(b.Rebalances) != 1 {
		t.Errorf("got %d rebalances", len(b.Rebalances))
	}
}

func TestTurnoverIsLimitedAfterTheFirstPurchaseAndBeyondAForcedSale(t *testing.T) {
	table, _ := series(8, 200, 3, 0)
	for i, row := range table.Rows {
		if i == 0 {
			row[0] = math.NaN()
		} else if i >= 120 {
			row[2] = math.NaN()
		}
	}
	p := onSeries(table)
	p.Constraints.MaxTurnover, p.Confidence = new(0.1), 0.8
	b := backtest(t, p, engine.Schedule{Window: 50, Every: 10, Expanding: true})
	for k, r := range b.Rebalances {
		if r.Kept || (r.Turnover > 0.1+1e-9) != (k == 0 || k == 8) {
			t.Errorf("rebalance %d: got %+v", k, r)
		}
	}
	if last := b.Rebalances[len(b.Rebalances)-1].Weights; last.Get("A") == 0 || last.Get("C") != 0 {
		t.Errorf("it ends with %v", last)
	}
}

func TestAForecastKeepsTheViews(t *testing.T) {
	table, _ := series(9, 500, 1, 0)
	for _, row := range table.Rows[400:] {
		row[0] /= 3
	}
	p := onSeries(table)
	p.Market.Views = &[]engine.View{{Of: `return_of("A") < -0.015`, Min: new(0.1)}}
	if r := optimize(t, p); r.Forecast.VaR < 0.015 {
		t.Errorf("got %+v", r.Forecast)
	}
}

func TestABacktestIsTheSameOnAnyWorkers(t *testing.T) {
	table, _ := series(10, 400, 5, 0.09)
	p, s := onSeries(table), engine.Schedule{Window: 100, Every: 3}
	p.MinReturn, p.Stress = new(0.001), []engine.Stress{{Name: "fall", Return: "-0.1"}}
	one, three := must(engine.Backtest(t.Context(), p, s, engine.Options{Workers: 1})), must(engine.Backtest(t.Context(), p, s, engine.Options{Workers: 3}))
	if diff := cmp.Diff(one, three); diff != "" || len(one.Rebalances) != 100 {
		t.Error(len(one.Rebalances), diff)
	}
}

func TestAssetsThatNeverMeetCanStillBeBacktested(t *testing.T) {
	table, _ := series(11, 120, 2, 0)
	csv := "date,A,OLD,NEW\n"
	for i, row := range table.Rows {
		csv += fmt.Sprintf(map[bool]string{true: "%s,%v,%v,\n", false: "%s,%v,,%v\n"}[i < 60], table.Dates[i], row[0], row[1])
	}
	p := must(load("market: {returns: r.csv}\nconfidence: 0.8\nconstraints: {fully_invested: true}", "r.csv", csv))
	b := backtest(t, p, engine.Schedule{Window: 30, Every: 10})
	if first, last := b.Rebalances[0].Weights, b.Rebalances[len(b.Rebalances)-1].Weights; first.Get("OLD") == 0 || last.Get("NEW") == 0 {
		t.Errorf("got %v and %v", first, last)
	}
	_, err := engine.Optimize(t.Context(), p, engine.Options{})
	fails(t, err, engine.BadInput, "r.csv:1:", "every asset has a return in 0 rows")
}
