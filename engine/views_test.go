package engine_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/cvarbo/cvarbo/engine"
)

const fiveDays = "date,A,B\n2020-12-30,100,\n2020-12-31,110,50\n2021-01-04,99,50\n2021-01-05,79.2,55\n2021-02-01,83.16,44\n"

func TestThePeriodOfAHistory(t *testing.T) {
	for keys, want := range map[string][2]float64{ // the scenarios, and the mean return of A
		"from: 2021-01-04":        {2, -0.075},
		"to: 2021-01":             {2, -0.15},
		"from: 2021, to: 2021-01": {1, -0.2},
		"last: 1":                 {1, 0.05},
		"to: 2021-01-05, last: 1": {1, -0.2},
		"half_life: 1":            {3, (-0.1 - 2*0.2 + 4*0.05) / 7},
	} {
		r := evaluate(t, must(load("market: {prices: p.csv, "+keys+"}", "p.csv", fiveDays)), "A=1")
		near(t, keys, float64(r.Samples), want[0], 0)
		near(t, keys, r.ExpectedReturn, want[1], 1e-12)
	}
	r := must(engine.Evaluate(t.Context(), must(load("market: {prices: p.csv, to: 2021-01-04}", "p.csv", fiveDays)), engine.Weights{{Name: "A", Value: 1}}, engine.Options{Capital: 1000}))
	near(t, "the last price", r.Rounded.UnitCosts.Get("A"), 99, 0)
}

func TestViewsOnAHistory(t *testing.T) {
	const returns = "A,B\n-0.1,0.02\n-0.06,0\n0.02,0.01\n0.1,-0.03\n"
	for views, want := range map[string][2]float64{ // the mean of A, and the effective scenarios
		`{of: 'return_of("A") < -0.05', min: 0.8}`:                                 {0.8*-0.08 + 0.2*0.06, math.Exp(-0.8*math.Log(0.4) - 0.2*math.Log(0.1))},
		`{of: 'return_of("A") < -0.05', min: 0.1, max: 0.6}`:                       {-0.01, 4},
		`{of: 'return_of("A") < -0.05', max: 0}`:                                   {0.06, 2},
		`{of: 'return_of("A") > 0', mean: 1}, {of: 'return_of("A")', mean: 0.04}`:  {0.04, math.Exp(-0.75*math.Log(0.75) - 0.25*math.Log(0.25))},
		`{of: 'return_of("A")', mean: -0.01}, {of: '2 * z_of("A") - 2', max: 0.3}`: {-0.01, 4},
	} {
		r := evaluate(t, must(load("market: {returns: r.csv, views: ["+views+"]}", "r.csv", returns)), "A=1")
		near(t, views, r.ExpectedReturn, want[0], 1e-9)
		near(t, views, r.EffectiveScenarios, want[1], 1e-5)
	}
	p := must(load("market:\n  returns: r.csv\n  views: [{of: 'return_of(\"A\")', mean: -0.02}]", "r.csv", invented(400, 3)))
	warns(t, evaluate(t, p, "A=1").Warnings, "few scenarios carry the tail")
}

// A view on the mean of a normal price moves every mean by its regression on that price, and leaves the covariances alone.
func TestViewsOnASimulatedMarket(t *testing.T) {
	const market = "assets: [{name: A, price: 100, sd: 20}, {name: B, price: 50, sd: 5}]\n" +
		"market: {mean: price, correlation: 0.5, views: [{of: 'return_of(\"A\")', mean: -0.1}]}\nconstraints: {fully_invested: true}\nsearch: {samples: 200000}\n"
	for _, confidence := range []float64{0.95, 0.9999} {
		p := must(load(market + fmt.Sprint("confidence: ", confidence)))
		r := evaluate(t, p, "A=0.5,B=0.5")
		near(t, "the viewed return", r.Contributions[0].Return, -0.05, 1e-7)
		near(t, "the return", r.ExpectedReturn, -0.0625, 3e-4)
		near(t, "CVaR", r.CVaR, 0.0625+normalCVaR(confidence)*math.Sqrt(0.0175), 4*r.CVaRStdErr+3e-4)
		near(t, "the effective share", r.EffectiveScenarios/200000, math.Exp(-0.125), 0.005)
		near(t, "the best CVaR", optimize(t, p).CVaR, 0.025+normalCVaR(confidence)*0.1, 0.003)
	}
}

func TestViewsFarIntoASimulatedTail(t *testing.T) {
	for view, want := range map[string]float64{
		`{of: z_of("A"), mean: -2}`:           2 + normalCVaR(0.999),
		`{of: 'z_of("A")^2', mean: 4}`:        2 * normalCVaR(0.999),
		`{of: 'z_of("A") < 99', mean: 1}`:     normalCVaR(0.999),
		`{of: 'z_of("A") < -2.5', min: 0.05}`: normalCVaR(1 - 0.001/0.05*normalBelow(-2.5)),
	} {
		r := evaluate(t, must(load("assets: [A]\npayoff: z\nconfidence: 0.999\nmarket: {mean: 0, sd: 1, views: ["+view+"]}")), "A=1")
		near(t, view, r.CVaR, want, 0.01*want)
	}
}

func TestAFittedMarket(t *testing.T) {
	const dof, rows = 5, 6000
	rng, table := rand.New(rand.NewPCG(1, 1)), &engine.Table{Names: []string{"A", "B", "CASH", "INDEX"}}
	for range rows {
		chi, common := 0.0, rng.NormFloat64()
		for range dof {
			chi += math.Pow(rng.NormFloat64(), 2) / (dof - 2)
		}
		scale := 0.01 / math.Sqrt(chi)
		table.Rows = append(table.Rows, []float64{scale * (common + rng.NormFloat64()), scale * (common + 2*rng.NormFloat64()), 0.001, scale * common})
	}
	p := &engine.Problem{Market: engine.Market{Returns: table, Fit: "normal"}, Benchmark: engine.Weights{{Name: "INDEX", Value: 1}}, Confidence: 0.99}
	r := evaluate(t, p, "A=0.5,B=0.5")
	near(t, "the normal's CVaR", r.CVaR, normalCVaR(0.99)*0.01*math.Sqrt(1.25), 0.0012)
	p.Constraints = engine.Constraints{FullyInvested: true, MaxWeight: `name != "CASH"`}
	near(t, "the best weight", optimize(t, p).Weights.Get("A"), 0.8, 0.03)

	const cvarOfT = 3.4488 // at 0.99 and 5 degrees of freedom, for an sd of 1
	p.Market.Fit = "student_t"
	near(t, "the Student-t's CVaR", evaluate(t, p, "A=0.5,B=0.5").CVaR, cvarOfT*0.01*math.Sqrt(1.25), 0.002)
}

func TestACovarianceFile(t *testing.T) {
	const covariance = ",B,A\nB,0.01,0.006\nA,0.006,4e-02\n"
	for _, source := range []string{"market: {covariance: c.csv}", "assets: [{name: A, price: 7}, {name: B, price: 900}]\nmarket: {covariance: c.csv, mean: price}"} {
		r := evaluate(t, must(load(source, "c.csv", covariance)), "equal")
		near(t, source, r.CVaR, normalCVaR(0.95)*math.Sqrt(0.0155), 4*r.CVaRStdErr)
	}
	p := must(load("assets: [{name: A, payoff: '(z - 1.5) * (z_of(\"B\") - 1.5)'}, B]\nmarket: {covariance: c.csv, mean: 1.5, distribution: lognormal}", "c.csv", covariance))
	near(t, "the lognormal covariance", evaluate(t, p, "A=1").ExpectedReturn, 0.006, 5e-5)
}

func TestAStressLimitsTheLoss(t *testing.T) {
	const book = "assets: [{name: A, price: 10, mean: 11, sd: 1, beta: 2}, {name: B, price: 10, mean: 10.1, sd: 1, beta: 0.5}]\nobjective: max_return\nsearch: {samples: 4000}\n" +
		"constraints: {fully_invested: true}\nstress: [{name: rally, return: 0.1}, {name: crash, return: -0.2 * beta, max_loss: 0.25}]\n"
	for more, want := range map[string]float64{ // the weight of A, at which the crash loses 0.1 + 0.3 A and any cost
		"": 0.5,
		"holdings: {B: 1}\ntrading_cost: 0.01 * abs(trade)":        0.15 / 0.32,
		"holdings: {B: 1}\ntrading_cost: 'trade != 0 ? 0.003 : 0'": 0.48,
		"portfolio: min(total, 2 * total + 0.2)":                   0.125 / 0.3,
		"benchmark: {B: 1}":                                        0.25 / 0.3,
	} {
		r := optimize(t, must(load(book+more)))
		near(t, more, r.Weights.Get("A"), want, 1e-6)
		if near(t, more, r.Stress.Get("crash"), -0.25, 1e-6); !r.Limits[0].Binding || r.Stop != "optimal" {
			t.Errorf("%s: got %s with %+v", more, r.Stop, r.Limits)
		}
	}
	_, err := engine.Optimize(t.Context(), must(load(book+"min_return: 0.09")), engine.Options{})
	fails(t, err, engine.Infeasible, "min_return (0.09)", `max_loss in "crash" (0.25)`)
}

func TestBadMarketKeys(t *testing.T) {
	const views = "market:\n  prices: p.csv\n  views:\n    - {of: 'z_of(\"B\")', min: 1}\n"
	for source, want := range map[string][]string{
		"market: {returns: r.csv, from: 2020-01-01}":                                                              {"p.yaml:1:", "needs dates"},
		"market: {prices: p.csv, to: 31/12/2020}":                                                                 {"not a date such as"},
		"market: {prices: p.csv, from: 2022}":                                                                     {"holds 0 rows", "2020-12-31 to 2021-02-01"},
		"market: {prices: p.csv, half_life: -3}":                                                                  {"not a positive number"},
		"market: {prices: p.csv, fit: normal, dof: 4}":                                                            {"only to distribution: student_t"},
		"assets: [A]\nmarket: {mean: 1, sd: 1, last: 5}":                                                          {"applies to a history"},
		"market: {covariance: c.csv, sd: 1}":                                                                      {"in place of sd"},
		"market: {covariance: bad.csv}":                                                                           {"bad.csv:3:", "not positive semidefinite"},
		pair + "forecast: true":                                                                                   {"p.yaml:5:", "needs a history"},
		views + "    - {of: 'return_of(\"A\")', mean: 0.5}":                                                       {"p.yaml:5:", `meets view 2 (return_of("A")); over them it runs from -0.2 to 0.05`},
		views + "    - {of: 'return_of(\"A\")', min: 0.04}\n    - {of: 'return_of(\"B\")', min: 0}":               {`view 2 (return_of("A")) together with view 3`},
		views + "    - {of: 'return_of(\"A\")'}":                                                                  {"either `mean`"},
		views + "    - {of: 'log(return_of(\"A\"))', mean: 1}":                                                    {"p.yaml:5:", "NaN"},
		views + "    - {of: A, mean: 1}":                                                                          {"return_of"},
		pair + "stress: [{name: s, return: -20}]":                                                                 {"as -0.2"},
		pair + "stress: [{name: s, return: 0}, {name: s, return: 0}]":                                             {"duplicate name"},
		pair + "portfolio: max(total, 0)\nstress: [{name: s, return: 0, max_loss: 1}]":                            {"max_loss", "cannot honour"},
		"assets: [{name: A, beta: 1}]\nmarket: {prices: p.csv}\nbenchmark: B\nstress: [{name: s, return: -beta}]": {`"B" moves too`},
	} {
		p, err := load(source, "p.csv", fiveDays, "r.csv", invented(20, 2), "c.csv", ",A\nA,1\n", "bad.csv", ",A,B\nA,1,3\nB,3,4\n")
		if err == nil {
			_, err = engine.Check(t.Context(), p, engine.Options{})
		}
		fails(t, err, engine.BadInput, want...)
	}
}
