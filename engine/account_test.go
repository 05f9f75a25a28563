package engine_test

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/engine"
)

// quoted is four days of prices: two stocks, an index and a rate of exchange.
const quoted = `date,A,B,IDX,EURUSD
2024-11-25,100,50,5000,1.00
2024-11-26,90,55,4900,1.10
2024-11-27,99,44,4998,1.10
2024-11-28,110,40,5000,1.21
`

var quotedReturns = map[string][]float64{
	"A":      {-0.1, 0.1, 1.0 / 9},
	"B":      {0.1, -0.2, -1.0 / 11},
	"IDX":    {-0.02, 0.02, 2.0 / 4998},
	"EURUSD": {0.1, 0, 0.1},
}

// onQuotes loads a problem over those prices. Its CVaR is the worst of the three days.
func onQuotes(more string, tables ...string) (*engine.Problem, error) {
	return load("market: {prices: q.csv}\nconfidence: 0.9\n"+more, append(tables, "q.csv", quoted)...)
}

func asItStands(t *testing.T, p *engine.Problem) *engine.Result {
	t.Helper()
	r, err := engine.Evaluate(t.Context(), p, nil, engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// worstLoss returns the greatest loss over the three days, given each day's gain in money.
func worstLoss(gain func(day int) float64) float64 { return -min(gain(0), gain(1), gain(2)) }

func TestAnAccountsRiskIsInMoney(t *testing.T) {
	a, b, index, euro := quotedReturns["A"], quotedReturns["B"], quotedReturns["IDX"], quotedReturns["EURUSD"]
	for name, c := range map[string]struct {
		problem, file string
		value         float64
		gain          func(day int) float64
	}{
		"market-neutral": {
			"account: {positions: {A: 100, B: -275}, cash: 5000}", "", 5000,
			func(d int) float64 { return 11000*a[d] - 11000*b[d] },
		},
		"a future costs no cash, and moves with its underlying": {
			"assets: [A, {name: F, underlying: IDX, price: 5050, multiplier: 5, margin: 900}]\naccount: {positions: {A: 100, F: -2}, cash: 2000}", "", 13000,
			func(d int) float64 { return 11000*a[d] - 2*5*5050*index[d] },
		},
		"a fixed rate": {
			"assets: [{name: A, currency: EUR}]\naccount: {positions: {A: 10}, currency: USD, fx: {EUR: 2}}", "", 2200,
			func(d int) float64 { return 2200 * a[d] },
		},
		"a moving rate, on a stock and on cash": {
			"account: {positions: b.csv, currency: USD, fx: {EUR: EURUSD}}", "Symbol,Quantity,Price,Currency\nB,10,40,EUR\nCash,-1000,1,EUR\nCash,5000,1,USD", 484 - 1210 + 5000,
			func(d int) float64 { return 484*((1+b[d])*(1+euro[d])-1) - 1210*euro[d] },
		},
		"only the gain of a foreign future moves with the rate": {
			"assets: [{name: F, underlying: IDX, currency: EUR, margin: 100}]\naccount: {positions: {F: 1}, cash: 900, currency: USD, fx: {EUR: EURUSD}}", "", 900,
			func(d int) float64 { return 5000 * 1.21 * index[d] * (1 + euro[d]) },
		},
		"a derivative has the currency that the file gives its underlying": {
			"assets: [A, {name: F, underlying: A, margin: 5, multiplier: 2}]\naccount: {positions: b.csv, currency: USD, fx: {EUR: 2}}",
			"Symbol,Quantity,Price,Currency\nA,10,110,EUR\nF,-1,110,", 2200,
			func(d int) float64 { return (2200 - 440) * a[d] },
		},
		"a value in our currency is no price of a foreign stock": {
			"join: [{name: A, currency: EUR}]\naccount: {positions: b.csv, currency: USD, fx: {USD: 1, EUR: 2}}",
			"Symbol,Quantity,Market Value (USD)\nA,10,2200", 2200,
			func(d int) float64 { return 2200 * a[d] },
		},
		"nor is a value in pounds a price in pence": {
			"join: [{name: A, currency: GBp}]\naccount: {positions: b.csv, currency: GBP}", "Symbol,Quantity,Market Value\nA,1000,1100", 1100,
			func(d int) float64 { return 1100 * a[d] },
		},
		"a price in pence beside a value in pounds": {
			"join: [{name: A, currency: GBp}]\naccount: {positions: b.csv, currency: GBP}", "Symbol,Quantity,Price,Value,Currency\nA,1000,120,1200,GBP", 1200,
			func(d int) float64 { return 1200 * a[d] },
		},
		"pence": {
			"assets: [{name: A, currency: GBp}]\naccount: {positions: {A: 1000}, currency: USD, fx: {GBP: 1.25}}", "", 1375,
			func(d int) float64 { return 1375 * a[d] },
		},
		"a proxy, at the file's price": {
			"join: [{name: NEW, proxy: B}]\naccount: {positions: b.csv}", "Symbol,Quantity,Price\nNEW,10,700\nA,1,111", 7111,
			func(d int) float64 { return 7000*b[d] + 111*a[d] },
		},
		"the assets' price wins over the file's": {
			"assets: [{name: A, price: 120}]\naccount: {positions: b.csv, deposit: 80}", "Symbol,Quantity,Price\nA,1,111", 200,
			func(d int) float64 { return 120 * a[d] },
		},
		"cash earns risk_free": {
			"risk_free: 0.01\naccount: {positions: {A: 10}, cash: 900}", "", 2000,
			func(d int) float64 { return 1100*a[d] + 9 },
		},
	} {
		t.Run(name, func(t *testing.T) {
			p := must(onQuotes(c.problem, "b.csv", c.file))
			r := asItStands(t, p)
			near(t, "the value", r.Account.Value, c.value, 1e-6)
			near(t, "the CVaR", r.Account.CVaR, worstLoss(c.gain), 1e-6)
			near(t, "the return", r.ExpectedReturn*c.value, (c.gain(0)+c.gain(1)+c.gain(2))/3, 1e-6)
			parts := 0.0
			for _, part := range r.Contributions {
				parts += part.CVaR
			}
			near(t, "the contributions", parts, r.CVaR, 1e-12)
			if len(r.Account.Orders) > 0 {
				t.Errorf("an account as it stands has the orders %v", r.Account.Orders)
			}

			var copied engine.Problem
			if err := json.Unmarshal(must(json.Marshal(p)), &copied); err != nil {
				t.Fatal(err)
			}
			if diff := cmp.Diff(r.Account, asItStands(t, &copied).Account); diff != "" {
				t.Errorf("after a trip through JSON: %s", diff)
			}
		})
	}
}

func TestCashEarnsItsInterestInASimulatedMarket(t *testing.T) {
	p := must(load("assets: [{name: A, price: 100, mean: 105, sd: 10}]\nrisk_free: 0.02\naccount: {positions: {A: 3}, cash: 700}"))
	r := asItStands(t, p)
	near(t, "the return", r.ExpectedReturn, (15+14)/1000.0, 1e-7)
	near(t, "the CVaR", r.CVaR, (30*normalCVaR(0.95)-29)/1000, 4*r.CVaRStdErr)
	near(t, "the cash's return", r.Contributions[1].Return, 0.014, 1e-7)
}

func TestTodaysPriceIsThatOfAsOf(t *testing.T) {
	for more, want := range map[string]float64{
		"":                  110,
		"as_of: 2024-11-27": 99,
		"as_of: 2024-11-30": 110,
	} {
		p := must(onQuotes("account: {positions: {A: 1}}\n" + more))
		p.Market.To = "2024-11-26"
		near(t, more, asItStands(t, p).Account.Value, want, 0)
	}

	p := must(onQuotes("assets: [A]\nholdings: {A: 1}"))
	p.Market.To = "2024-11-26"
	r := must(engine.Evaluate(t.Context(), p, nil, engine.Options{Capital: 900}))
	warns(t, r.Warnings, "today's prices are taken from 2024-11-26")

	p.AsOf = "2024-11-27"
	p.Market.To = ""
	r = must(engine.Evaluate(t.Context(), p, nil, engine.Options{Capital: 990}))
	near(t, "the units", r.Rounded.Units[0].Value, 10, 0)
	near(t, "the scenarios", float64(r.Samples), 2, 0)
}

func blackScholesPut(spot, strike, years, vol float64) float64 {
	d := math.Log(spot/strike)/(vol*math.Sqrt(years)) + vol*math.Sqrt(years)/2
	return strike*normalBelow(vol*math.Sqrt(years)-d) - spot*normalBelow(-d)
}

func TestAnOptionIsRevaluedFromItsChain(t *testing.T) {
	const years = 73.0 / 365
	premium := blackScholesPut(5000, 4900, years, 0.2)
	want := worstLoss(func(d int) float64 {
		return 3 * 100 * (blackScholesPut(5000*(1+quotedReturns["IDX"][d]), 4900, years-1.0/252, 0.2) - premium)
	})
	for _, columns := range []string{
		"expiry,vol\nP,IDX,option,put,4900,100,2025-02-09,0.2",
		fmt.Sprintf("expiry,premium\nP,IDX,option,P,4900,100,9-Feb-25,%v", premium),
		fmt.Sprintf("expiry,bid,ask\nP,IDX,option,Put,4900,100,20250209,%v,%v", premium-1, premium+1),
		fmt.Sprintf("expiry,premium\nP,IDX,\"bs_put(z, strike, years(expiry) - horizon_years, 0, 0.2) / premium - 1\",,4900,100,2025-02-09,%v", premium),
	} {
		p := must(onQuotes("assets: c.csv\naccount: {positions: {P: 3}}", "c.csv", "name,underlying,payoff,type,strike,multiplier,"+columns))
		r := asItStands(t, p)
		near(t, "the value", r.Account.Value, 300*premium, 1e-5)
		near(t, columns, r.Account.CVaR, want, 1e-4)
	}
}

func TestOrdersPayTheSpreadAndTheCommissionFromCash(t *testing.T) {
	p := must(onQuotes(`assets: [{name: A, bid: 109, ask: 112}, {name: B, bid: 39, ask: 40.5, lot: 10}]
account: {positions: {A: 25.5}, cash: 195, commission: "max(2, 0.01 * abs(units))"}
holding_period: 4`))
	r := must(engine.Evaluate(t.Context(), p, engine.Weights{{Name: "B", Value: 0.95}}, engine.Options{}))
	want := []engine.Ticket{
		{Name: "A", Side: "sell", Quantity: 25.5, Price: 109, Amount: -2805, Cost: 25.5 + 2},
		{Name: "B", Side: "buy", Quantity: 70, Price: 40.5, Amount: 2800, Cost: 35 + 2},
	}
	if diff := cmp.Diff(want, r.Account.Tickets); diff != "" {
		t.Error(diff)
	}
	near(t, "the cash", r.Account.Cash, 195+25.5*109-70*40.5-4, 1e-9)
	near(t, "the CVaR", r.Account.CVaR, 2800*0.2+64.5/4, 1e-9)
}

func TestACostIsSpreadOverTheHoldingPeriod(t *testing.T) {
	const costs = "trading_cost: 0.004 * abs(trade)\nposition: x * y - 0.001 * x^2\nconstraints: {fully_invested: true}\n"
	spread := optimize(t, must(loadDesk(costs+"holding_period: 8")))
	cheaper := optimize(t, must(loadDesk(strings.Replace(costs, "0.004", "0.0005", 1))))
	near(t, "the CVaR", spread.CVaR, cheaper.CVaR, 1e-8)
	near(t, "the proof", spread.Proof.Value, spread.CVaR, 1e-10)
	near(t, "the cost", *spread.Cost, 0.004**spread.Turnover, 1e-12)
}

func TestTheCalendarTurnsAnAnnualFloorIntoOneHorizons(t *testing.T) {
	p := example("history")
	p.MinReturn = nil
	p.MinAnnualReturn = new(0.126)
	r := optimize(t, p)
	near(t, "the floor", *r.MinReturn, 0.126*5/252, 1e-15)
	near(t, "the annual return", r.Annual.Return, r.ExpectedReturn*252/5, 1e-12)

	a := quotedReturns["A"]
	mean := (a[0] + a[1] + a[2]) / 3
	variance := (math.Pow(a[0]-mean, 2) + math.Pow(a[1]-mean, 2) + math.Pow(a[2]-mean, 2)) / 2
	monthly := evaluate(t, must(onQuotes("periods_per_year: 12")), "A=1")
	near(t, "the annual volatility", *monthly.Annual.Volatility, math.Sqrt(12*variance), 1e-12)
}

func TestGroupsComeFromAJoinedTable(t *testing.T) {
	const sectors = "Ticker,Sector\nA,Tech\nB,tech\nC,Oil\nUNRELATED,Oil\n"
	grouped := must(load(desk+"join: s.csv\nconstraints: {fully_invested: true, groups: [{by: sector, max: 0.6}]}", "r.csv", invented(120, 3), "s.csv", sectors))
	linear := must(loadDesk(`constraints: {fully_invested: true, linear: [{of: 'name != "C"', max: 0.6}, {of: 'name == "C"', max: 0.6}]}`))
	near(t, "the CVaR", optimize(t, grouped).CVaR, optimize(t, linear).CVaR, 1e-12)
}

func TestAnAccountsFaultsAreNamed(t *testing.T) {
	for problem, want := range map[string][]string{
		"account: {positions: {NEW: 5}}":                                                   {`"NEW"`, "proxy"},
		"assets: [A]\naccount: {positions: {NEW: 5}}":                                      {"NEW", "proxy"},
		"assets: [{name: A, currency: JPY}]\naccount: {cash: 1, currency: USD}":            {"JPY", "account.fx"},
		"assets: [{name: A, currency: JPY}, {name: B, currency: EUR}]\naccount: {cash: 1}": {"account.currency", "EUR, JPY"},
		"account: {cash: 1, fx: {EUR: EURUSX}}":                                            {"account.fx.EUR", "EURUSX"},
		"account: {positions: {A: 1}, deposit: -200}":                                      {"its value is -90"},
		"account: {cash: 100}\nholdings: {A: 1}":                                           {"holdings", "account.positions"},
		"account: {cash: 100}\npayoff: stock":                                              {"net returns"},
		"account: {cash: 100}\nconstraints: {budget: 2}":                                   {"min_cash below 0"},
		"account: {cash: 100, comission: 1}":                                               {`did you mean "commission"`},
		"account: {cash: 1000, commission: 0.01 * amount}":                                 {"account.commission", "abs(amount)"},
		"min_cash: 5": {`belongs under "account"`},
		"assets: [{name: A, bid: 111, ask: 109}]\naccount: {cash: 1}": {"no quote"},
		"as_of: 2024-11":                                           {"as_of", "not a date"},
		"as_of: 2020-01-01":                                        {"as_of", "too few"},
		"min_return: 0\nmin_annual_return: 0.1":                    {"min_annual_return", "keep one"},
		"constraints: {groups: [{by: sector, max: 1}]}":            {"no asset has the column"},
		"assets: [{name: A, beta: 1}]\njoin: [{name: A, beta: 2}]": {"two values in the column beta"},
		"assets: [{name: P, underlying: A, payoff: option, type: put, expiry: 2025-01-17}]":                    {"as_of"},
		"as_of: 2025-02-01\nassets: [{name: P, underlying: A, payoff: option, type: put, expiry: 2025-01-17}]": {"not after today"},
	} {
		p, err := onQuotes(problem)
		if err == nil {
			_, err = engine.Check(t.Context(), p, engine.Options{})
		}
		fails(t, err, engine.BadInput, want...)
	}
}

func TestRulesInConflictAreNamed(t *testing.T) {
	const two = "assets: [A, B]\n"
	for problem, want := range map[string][]string{
		two + "account: {cash: 100}\nconstraints: {min_weight: 0.1}":                                        {"min_weight", "whole lots"},
		two + "account: {cash: 1000, min_order: 700}\nconstraints: {fully_invested: true, max_weight: 0.6}": {"min_order", "max_weight", "fully_invested"},
		two + "account: {cash: 1000, min_cash: 2000}":                                                       {"min_cash (2000)"},
		"assets: [{name: A, frozen: true}]\naccount: {positions: {A: 9}}\nconstraints: {max_weight: 0.5}":   {"frozen", "max_weight"},
		"assets: [{name: A, frozen: yes}]\naccount: {positions: {A: 9}, deposit: -100}":                     {"frozen", "min_cash"},
	} {
		_, err := engine.Optimize(t.Context(), must(onQuotes(problem)), engine.Options{})
		fails(t, err, engine.Infeasible, want...)
	}
}

func TestAFarQuoteGetsAWarning(t *testing.T) {
	r := asItStands(t, must(onQuotes("account: {positions: b.csv}", "b.csv", "Symbol,Quantity,Price\nA,1,11\nB,1,41")))
	far := slices.DeleteFunc(r.Warnings, func(w string) bool { return !strings.Contains(w, "its history ends at") })
	if len(far) != 1 || !strings.Contains(far[0], `"A" is 11`) {
		t.Errorf("got %q", far)
	}
}

func TestASearchIsRepairedToLotsThatMeetItsLimits(t *testing.T) {
	const assets = "assets: [{name: A, price: 310}, {name: B, price: 170}, {name: C, price: 95}]\nmarket: {returns: r.csv}\nconstraints: {fully_invested: true}\n"
	table := invented(200, 3)
	for _, goal := range []string{"min_return: 0.0045", "max_cvar: 0.024"} {
		p := must(load(assets+"account: {cash: 8000, commission: 1}\nholding_period: 20\n"+goal, "r.csv", table))
		best := optimize(t, p)
		for method, evaluator := range map[string]engine.Evaluator{"local": nil, "trust-region": pricer{rows: numbers(table)}} {
			p.Search = engine.Search{Method: method, Iterations: new(20)}
			r := must(engine.Optimize(t.Context(), p, engine.Options{Evaluator: evaluator}))
			if r.Account.Cash < 0 || r.Account.Cash > 95 || r.MinReturn != nil && r.ExpectedReturn < 0.0045 || r.MaxCVaR != nil && r.CVaR > 0.024*(1+1e-6) {
				t.Errorf("%s, %s: got a return of %v and a CVaR of %v with %+v", goal, method, r.ExpectedReturn, r.CVaR, r.Account)
			}
			near(t, "the CVaR", r.CVaR, best.CVaR, 0.05*best.CVaR)
			near(t, "the return", r.ExpectedReturn, best.ExpectedReturn, 0.05*best.ExpectedReturn)
		}
	}
}

func TestABacktestStartsFromAnAccountsWeights(t *testing.T) {
	p := example("account")
	held := asItStands(t, p).Weights
	b := must(engine.Backtest(t.Context(), p, engine.Schedule{Window: 400, Every: 60}, engine.Options{}))
	turnover := 0.0
	for _, w := range b.Rebalances[0].Weights {
		turnover += math.Abs(w.Value - held.Get(w.Name))
	}
	near(t, "the first turnover", b.Rebalances[0].Turnover, turnover, 1e-12)
}

func TestACapitalUsesAFilesQuantitiesAndPrices(t *testing.T) {
	// At the file's price the 100 units are worth more than at the history's, and the capital has a deposit in it.
	p := must(onQuotes("assets: [A, B]\nholdings: b.csv\nconstraints: {fully_invested: true, max_weight: 'name == \"B\"'}\ntrading_cost: 0.01 * abs(trade)",
		"b.csv", "Symbol,Quantity,Price\nA,100,113\n"))
	r := must(engine.Optimize(t.Context(), p, engine.Options{Capital: 15000}))
	if diff := cmp.Diff(engine.Weights{{Name: "A", Value: -100}, {Name: "B", Value: 368}}, r.Rounded.Orders); diff != "" {
		t.Error(diff)
	}
	near(t, "the costs", r.Rounded.Costs, 0.01*(11300+368*40), 1e-9)
	near(t, "the cash", r.Rounded.Cash, 15000-368*40, 1e-9)
}

func TestACapitalKeepsTheLimitsWheneverUnitsCan(t *testing.T) {
	p := example("history")
	for capital := 5000.0; capital < 15000; capital += 1000 {
		p.MinReturn = new(0.005)
		p.Constraints.FullyInvested = true
		p.Forecast = new(false)
		r := must(engine.Optimize(t.Context(), p, engine.Options{Capital: capital}))
		if r.Rounded.ExpectedReturn < 0.005-1e-9 || r.Rounded.Cash < 0 || r.Rounded.Cash > 55.83 {
			t.Errorf("a capital of %v has a return of %v and leaves %v; %q", capital, r.Rounded.ExpectedReturn, r.Rounded.Cash, r.Warnings)
		}
	}

	idle := must(onQuotes("assets: [A, B]\nconstraints: {fully_invested: true, max_weight: 0.5}"))
	warns(t, must(engine.Optimize(t.Context(), idle, engine.Options{Capital: 200})).Warnings, "in whole units the portfolio misses")

	gross := must(onQuotes("assets: [A, B]\nconstraints: {min_weight: -1, max_gross: 1}"))
	r := must(engine.Evaluate(t.Context(), gross, engine.Weights{{Name: "A", Value: 0.62}, {Name: "B", Value: -0.38}}, engine.Options{Capital: 1000}))
	if held := r.Rounded.Weights.Values(); held[0]-held[1] > 1+1e-9 {
		t.Errorf("the units pass max_gross, with %v", held)
	}
}

func TestACapitalRefusesToGuessAUnitsCost(t *testing.T) {
	for _, assets := range []string{
		"[{name: A, payoff: (z - forward) / margin, price: 110, forward: 111, margin: 10}]",
		`[{name: A, payoff: 'z / price * (1 + return_of("EURUSD")) - 1'}]`,
		"[{name: P, underlying: A, payoff: put, strike: 100, bid: 2, multiplier: 100}]",
		"[{name: A, currency: USD}, {name: B, currency: EUR}]",
		"[A, {name: B, margin: 5}]",
	} {
		_, err := engine.Optimize(t.Context(), must(onQuotes("assets: "+assets)), engine.Options{Capital: 1e4})
		fails(t, err, engine.BadInput, "unit_cost", "account")
	}
}

func TestAccountsOnRealPricesAreNearTheTrueAnswers(t *testing.T) {
	const path = "../../shared/data/pypfopt_stock_prices.csv"
	prices, err := os.ReadFile(path)
	if err != nil {
		t.Skip("the real prices are not at " + path)
	}
	for _, c := range []struct {
		units float64
		rules string
		cvar  float64
	}{
		{0, "account: {cash: 10000}\nconstraints: {fully_invested: true}", 170.59126},
		{0, "account: {cash: 10000}\nconstraints: {fully_invested: true}\nmin_return: 0.001", 219.53542},
		{10, "account: {cash: 5000, commission: 5, min_cash: 500, min_order: 300}\nconstraints: {fully_invested: true}", 716.55134},
		{100, "account: {cash: -50000, commission: 0.001 * abs(amount)}\nconstraints: {fully_invested: true, max_weight: 0.15}", 5898.8687},
	} {
		p := must(load("market: {prices: p.csv}\nholding_period: 21\n"+c.rules, "p.csv", string(prices)))
		for _, name := range p.Market.Prices.Names {
			p.Account.Positions = append(p.Account.Positions, engine.Weight{Name: name, Value: c.units})
		}
		r := must(engine.Optimize(t.Context(), p, engine.Options{}))
		if got := r.Account.CVaR; got < c.cvar*(1-2e-6) || got > c.cvar*1.002 || r.Proof.Bound*r.Account.Value > c.cvar*(1+1e-6) {
			t.Errorf("%s: got %v with %+v, want %v", c.rules, got, r.Proof, c.cvar)
		}
	}
}

func TestAnOrderOnTheEdgeOfATierPaysThatTiersFee(t *testing.T) {
	for commission, fee := range map[string]func(units float64) float64{
		"abs(units) >= 100 ? 10 : 5":    func(units float64) float64 { return 5 + 5*math.Floor(units/100) },
		"abs(amount) > 3960 ? 10 : 5":   func(units float64) float64 { return 5 + 5*math.Floor(units/100) },
		"abs(units) >= 100 ? 5 : 10":    func(units float64) float64 { return 10 - 5*math.Floor(units/100) },
		"min(7, 0.002 * abs(amount))":   func(float64) float64 { return 7 },
		"min(9, max(8, abs(units)/20))": func(float64) float64 { return 8 },
	} {
		for cash := 4005.0; cash < 4016; cash++ {
			account := fmt.Sprintf("account: {cash: %v, commission: %q}\n", cash, commission)
			r := optimize(t, must(onQuotes(account+"assets: [{name: B, payoff: 1 - z / price}]\nmaximize: mean\nholding_period: 1000")))
			most := 100.0
			if 40*most+fee(most) > cash {
				most--
			}
			near(t, account+"the units", r.Account.Orders.Get("B"), most, 0)
			near(t, account+"the cash", r.Account.Cash, cash-40*most-fee(most), 1e-6)
		}
	}
}

func TestACappedCommissionIsSolvedExactly(t *testing.T) {
	const problem = `assets: [A, B]
account: {cash: 3000, commission: "min(max(4, 0.3 * abs(units)), 0.01 * abs(amount))"}
constraints: {fully_invested: true, min_position: 0.05}`
	fee := func(units, price float64) float64 { return min(max(4, 0.3*units), 0.01*units*price) }
	least := math.Inf(1)
	for a := range 28 {
		for b := range 76 {
			inA, inB := 110*float64(a), 40*float64(b)
			costs := fee(float64(a), 110) + fee(float64(b), 40)
			left := 3000 - inA - inB - costs
			if left < 0 || left > 40 || min(inA, inB) < 150 {
				continue
			}
			least = min(least, worstLoss(func(d int) float64 { return inA*quotedReturns["A"][d] + inB*quotedReturns["B"][d] - costs }))
		}
	}
	r := optimize(t, must(onQuotes(problem)))
	near(t, "the CVaR", r.Account.CVaR, least, 1e-3*least)
	if r.Proof == nil || r.Proof.Bound*3000 > least+1e-6 {
		t.Errorf("the proof is %+v, and the least CVaR %v", r.Proof, least)
	}
}

func TestAnOptionOnAFutureIsStruckAgainstTheFuturesPrice(t *testing.T) {
	const years = 73.0 / 365
	premium := blackScholesPut(5200, 5100, years, 0.2)
	r := asItStands(t, must(onQuotes(`assets:
  - {name: F, underlying: IDX, price: 5200, multiplier: 50, margin: 9000}
  - {name: P, underlying: F, payoff: option, type: put, strike: 5100, expiry: 2025-02-09, vol: 0.2}
account: {positions: {P: 1}}`)))
	near(t, "the value", r.Account.Value, 50*premium, 1e-5)
	near(t, "the CVaR", r.Account.CVaR, 50*(premium-blackScholesPut(5200*1.02, 5100, years-1.0/252, 0.2)), 1e-4)
}

func TestAFileThatLeavesAUnitsWorthInDoubtIsRefused(t *testing.T) {
	for _, c := range []struct{ columns, file, want string }{
		{"currency: GBp", "Symbol,Quantity,Price,Currency\nA,1000,1.10,GBP", `its price in "GBP"`},
		{"currency: GBP", "Symbol,Quantity,Price\nA,10,$133.10", `its price in "$"`},
		{"margin: 900", "Symbol,Asset Class,Quantity,Price\nA,Futures,-1,110", "how many times its price this future"},
	} {
		p := must(onQuotes("join: [{name: A, "+c.columns+"}]\naccount: {positions: b.csv, cash: 5000, currency: GBP}", "b.csv", c.file))
		_, err := engine.Check(t.Context(), p, engine.Options{})
		fails(t, err, engine.BadInput, c.want)
	}
}

func TestWhatAnAccountDoesNotApplyGetsAWarning(t *testing.T) {
	const account = "\naccount: {positions: {A: 1}}"
	for problem, want := range map[string]string{
		"assets: [{name: A, frozn: true}]" + account:          `did you mean "frozen"`,
		"assets: [{name: A, multiplyer: 5}]" + account:        `did you mean "multiplier"`,
		"assets: [{name: A, lot_size: 100}]" + account:        `did you mean "lot"`,
		"assets: [{name: A, bid: 111, ask: 112}]" + account:   `not between the bid and the ask for "A"`,
		"join: [{name: a, frozen: true}]" + account:           "letter case",
		"join: [{name: A.US, frozen: true}]" + account:        "no row is applied",
		"assets: [{name: A, frozen: true}]\nholdings: {A: 1}": "only under the key account",
	} {
		warns(t, asItStands(t, must(onQuotes(problem))).Warnings, want)
	}
}

func TestACapitalThatDoesNotFitItsFileIsRemarkedOn(t *testing.T) {
	inCapital := func(file string) (*engine.Result, error) {
		return engine.Optimize(t.Context(), must(onQuotes("assets: [A, B]\nholdings: b.csv", "b.csv", file)), engine.Options{Capital: 5000})
	}
	for file, want := range map[string]string{
		"Symbol,Quantity,Price\nA,100,110": "6000.00 more than the capital",
		"Symbol,Quantity,Price\nA,100,11":  "its history ends at 110",
		"Symbol,Market Value\nA,3300":      `"A" counts as 5000.00, where its file has 3300.00`,
	} {
		warns(t, must(inCapital(file)).Warnings, want)
	}
	_, err := inCapital("Symbol,Owned quantity,Price,Currency,Market Value (USD)\nA,10,110,EUR,1331")
	fails(t, err, engine.BadInput, `quoted in "EUR"`, "account")
}

func TestCurrenciesAreGroupsWhereverTheyAreNamed(t *testing.T) {
	p := must(onQuotes("assets: [A, B]\naccount: {positions: b.csv, cash: 8900, currency: USD, fx: {EUR: 1}}\nmaximize: mean\n"+
		"constraints: {groups: [{by: currency, min: 0.2, max: 0.55}]}", "b.csv", "Symbol,Quantity,Price,Currency\nA,10,110,EUR"))
	if diff := cmp.Diff(engine.Weights{{Name: "A", Value: 50}, {Name: "B", Value: 50}}, optimize(t, p).Account.Positions); diff != "" {
		t.Error(diff)
	}
}

func TestLastWarnsOnlyOfTheRowsThatItAsksFor(t *testing.T) {
	const late = "date,A,B,C\n2024-11-18,1,,\n2024-11-19,1,,\n2024-11-20,1,2,\n2024-11-21,1,2,\n2024-11-22,1,2,3\n2024-11-25,1.1,2.1,3.1\n2024-11-26,1,2,3\n"
	r := evaluate(t, must(load("market: {prices: p.csv, last: 3}", "p.csv", late)), "A=1")
	starts := slices.DeleteFunc(r.Warnings, func(w string) bool { return !strings.Contains(w, "starts late") })
	if len(starts) != 1 || !strings.Contains(starts[0], `"C" starts late, on 2024-11-22, which loses 1 period of 4`) {
		t.Errorf("got %q", starts)
	}
}

func TestAnEqualityThatLotsMissIsGivenUpSoon(t *testing.T) {
	p := must(load("assets: [{name: A, price: 31.4159}, {name: B, price: 27.1828}, {name: C, price: 14.1421}]\nmarket: {returns: r.csv}\n"+
		"account: {cash: 1000000}\nconstraints: {linear: [{of: 1, min: 0.7654321, max: 0.7654321}]}", "r.csv", invented(40, 3)))
	nodes := 0
	_, err := engine.Optimize(t.Context(), p, engine.Options{Progress: func(p engine.Progress) { nodes = p.Nodes }})
	fails(t, err, engine.Infeasible, "give it a range")
	if nodes > 5000 {
		t.Errorf("it took %d nodes", nodes)
	}
}

func TestAnOutsidePricersFiguresGetNoInterest(t *testing.T) {
	p := must(load("assets: [{name: A, price: 10}, {name: B, price: 10}, {name: C, price: 10}]\nrisk_free: 0.01\naccount: {positions: {A: 5}, cash: 50}"))
	r := must(engine.Evaluate(t.Context(), p, nil, engine.Options{Evaluator: pricer{rows: numbers(invented(40, 3))}}))
	warns(t, r.Warnings, "no interest on cash")
}

func TestEveryFigureBeforeTheOrdersIsThatOfTheAccountAsItStands(t *testing.T) {
	p := must(onQuotes("assets: [{name: A}, {name: B}]\naccount: {positions: {A: 10}, cash: 900}\nmeasures: [mad, worst]"))
	held := asItStands(t, p)
	near(t, "the worst loss", held.Measures.Get("worst"), 1100*0.1/2000, 1e-12)
	want := &engine.Figures{
		ExpectedReturn: held.ExpectedReturn, CVaR: held.CVaR, VaR: &held.VaR,
		AnnualVolatility: held.Annual.Volatility, Measures: &held.Measures,
	}
	if diff := cmp.Diff(want, optimize(t, p).Before); diff != "" {
		t.Error(diff)
	}
}

func TestOnlyLimitsOnSharesOfAnAccountHaveThatUnit(t *testing.T) {
	p := must(onQuotes(`assets: [{name: A, beta: 1.2}, {name: B, beta: 0.5}]
account: {positions: {A: 10}, cash: 900}
min_return: 0
constraints: {max_assets: 2, max_gross: 1, linear: [{of: beta, max: 0.8}, {of: 'name == "A"', max: 0.7}]}`))
	var units []string
	for _, limit := range optimize(t, p).Limits {
		units = append(units, limit.Unit)
	}
	if diff := cmp.Diff([]string{"share", "share", "", "", "share", "spent"}, units); diff != "" {
		t.Error(diff)
	}
}
