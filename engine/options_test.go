package engine_test

import (
	"fmt"
	"math"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/engine"
)

func normalBelow(u float64) float64 { return math.Erfc(-u/math.Sqrt2) / 2 }

// black is the mean of a call's payoff on a lognormal with a given mean and log sd.
func black(mean, strike, width float64) float64 {
	d := math.Log(mean/strike)/width + width/2
	return mean*normalBelow(d) - strike*normalBelow(d-width)
}

// meanOf returns the mean of a payoff on A, in the given market, with its standard error.
func meanOf(t *testing.T, payoff, market string) (mean, stdErr float64) {
	t.Helper()
	r := evaluate(t, must(load("assets: [{name: A, price: 100, payoff: '"+payoff+"'}, {name: B, price: 100}]\nsearch: {samples: 2000}\nmarket: "+market)), "A=1")
	return r.ExpectedReturn, r.ReturnStdErr
}

func TestOptionsAndPathsAgainstClosedForms(t *testing.T) {
	const n = 50.0
	// A driftless price with a log sd of 0.2, and a normal one whose sum over the steps has the variance of a geometric Asian's logarithm.
	lognormal := fmt.Sprintf("{distribution: lognormal, mean: 100, sd: %v, steps: %v, correlation: 0.6}", 100*math.Sqrt(math.Expm1(0.04)), n)
	normal := fmt.Sprintf("{mean: 110, sd: 20, steps: %v}", n)
	averageMean, averageVariance := 100+10*(n+1)/(2*n), 400*(n+1)*(2*n+1)/(6*n*n)
	barrier := 85 * math.Exp(-0.5826*0.2/math.Sqrt(n)) // moved for discrete steps, after Broadie, Glasserman and Kou (1997)
	for _, c := range []struct {
		payoff, market string
		want, slack    float64
	}{
		{"bs_call(z, 105, 0.5, 0, 0.3)", lognormal, black(100, 105, math.Sqrt(0.04+0.045)), 1e-6},
		{"bs_put(z, 105, 0.5, 0, 0.3) - bs_call(z, 105, 0.5, 0, z_of(\"B\") > 0 ? 0.3 : 0.1)", lognormal, 5, 1e-4},
		{"max(100 * exp(z_mean / 100 - 1) - 105, 0)", normal, black(100*math.Exp(averageMean/100-1+averageVariance/2e4), 105, math.Sqrt(averageVariance)/100), 0},
		{"(z_min > 85) * max(z - 100, 0)", lognormal, black(100, 100, 0.2) - 100/barrier*black(barrier*barrier/100, 100, 0.2), 0.01},
		{"z_mean", lognormal, 100, 0},
		{"(z_mean - z_of(\"B\"))^2", "{mean: 100, sd: 20, steps: 2, correlation: 0.5}", 400 * (5.0/8 + 1 - 0.75), 0},
		{"(z_mean - 100)^2", "{mean: 100, sd: 20, steps: 2, distribution: student_t, dof: 9}", 400 * 5.0 / 8, 0},
		{"z_max", "{mean: 100, sd: 20, steps: 2}", 100 + 20/math.Sqrt(4*math.Pi), 0},
		{"z_max + z_min - 2 * z", "{mean: 120, sd: 20, steps: 1}", 0, 1e-4},
		{"z_min", "{mean: 120, sd: 0, steps: 4}", 105, 1e-4},
	} {
		got, stdErr := meanOf(t, c.payoff, c.market)
		near(t, c.payoff, got, c.want, 4*stdErr+c.slack)
		near(t, "its error", stdErr, 0, 0.005*c.want+1e-4)
	}
}

func TestPathsAreCorrelatedAndTheSameOnAnyWorkers(t *testing.T) {
	p := must(load("assets: [{name: A, price: 1}, B, {name: C, price: 1}]\npayoff: 'name == \"B\" ? 0 : z_mean - 1'\n" +
		"market: {mean: 1, sd: 1, steps: 2, correlation: 0.8}\nconfidence: 0.999\nsearch: {samples: 100000}"))
	w := must(engine.ParseWeights(p, "A=1,C=-1"))
	r := must(engine.Evaluate(t.Context(), p, w, engine.Options{Workers: 1}))
	near(t, "CVaR", r.CVaR, normalCVaR(0.999)*math.Sqrt(2*0.2*5/8), 4*r.CVaRStdErr)
	if diff := cmp.Diff(r.Contributions, must(engine.Evaluate(t.Context(), p, w, engine.Options{Workers: 3})).Contributions); diff != "" || r.Sampling != "importance" {
		t.Error(r.Sampling, diff)
	}
}

func TestPathsAndFactorsOnAHistory(t *testing.T) {
	p := must(load("factors: [V]\npayoff: z_max - z_min + z_mean * z_of(\"V\")\nmarket: {prices: p.csv, horizon: 2}\nstress: [{name: fall, return: -0.5}]",
		"p.csv", "A,V\n10,1\n20,1\n5,2\n10,4\n"))
	r := evaluate(t, p, "equal") // A goes to 20 and 5, or to 2.5 and 5, and V to 8 or 16
	near(t, "the mean", r.ExpectedReturn, (15+12.5*8+2.5+3.75*16)/2, 1e-12)
	near(t, "the stress", r.Stress.Get("fall"), 2.5+6.25*2, 1e-12)
}

func TestCheckValuesEachOption(t *testing.T) {
	s := must(engine.Check(t.Context(), must(load("assets: [{name: A, price: 100, mean: 100, sd: 5, strike: 95, days: 126, bid: 7}]\n"+
		"factors: [{name: VOL, price: 0.2, mean: 0.25, sd: 0.03}]\nfunctions:\n  reval(k, t): bs_call(z, k, t, 0, z_of(\"VOL\"))\npayoff: reval(strike, (days - 21) / 252) / bid - 1")), engine.Options{}))
	near(t, "the model value", *s.Assets[0].ModelValue, black(100, 95, 0.2*math.Sqrt(0.5)), 1e-9)
	near(t, "the premium", *s.Assets[0].Premium, 7, 0)
}

func TestBadOptionBooks(t *testing.T) {
	doubling := "functions:\n  f0(a): a + z\n"
	for i := 1; i < 40; i++ {
		doubling += fmt.Sprintf("  f%d(a): f%d(a) * f%[2]d(a + 1)\n", i, i-1)
	}
	for source, want := range map[string][]string{
		"functions:\n  f(a): g(a)\n  g(a): 1 + f(a)":                   {"p.yaml:6:", "f calls g calls f"},
		"functions:\n  f(a, b): a\npayoff: 2 * f(z)":                   {"p.yaml:7:", "takes 2 arguments (a, b), not 1", "^"},
		"functions:\n  f(a): a + strik\npayoff: f(z)":                  {"p.yaml:6:", `unknown name "strik"`},
		"functions:\n  f: 1":                                           {"p.yaml:6:", "name(a, b)"},
		"functions:\n  max(a): 1":                                      {"already a function"},
		doubling + "payoff: f39(z)":                                    {"past the limit of 100000"},
		"payoff: bs_call(z, 1, 1, 0)":                                  {"p.yaml:5:", "5 or 6 arguments, not 4"},
		"payoff: bs_call(z, 1, 1, 0, 20)":                              {"looks like a percentage"},
		"payoff: call_vol(z, 90, 1, 0, 12)":                            {"columns only"},
		"payoff: z * call_vol(price, 90, 1, 0, 9)":                     {"p.yaml:2:", `asset "A"`, "9 is outside its no-arbitrage range of 10 to 100"},
		"payoff: z_max":                                                {"p.yaml:5:", "needs market.steps"},
		"factors: [{name: F, payoff: z}]":                              {"never held"},
		"factors: [{name: F, price: 1, m: 0, s: 1}]\nholdings: {F: 1}": {`no asset "F"`},
		"factors: [{name: F, price: 0.2, m: 0, s: 0.2}]\npayoff: bs_put(z, 90, 1, 0, z_of(\"F\"))": {`asset "A"`, "volatility can go negative"},
	} {
		p, err := load(pair + source)
		if err == nil {
			_, err = engine.Check(t.Context(), p, engine.Options{})
		}
		fails(t, err, engine.BadInput, want...)
	}
}

// Each recipe is run where the stock goes straight from 100 to the price in its row, and the factor from 1 to 1.01.
func TestTheRecipes(t *testing.T) {
	page := string(must(os.ReadFile("../docs/guides/recipes.md")))
	rows := regexp.MustCompile("(?m)^\\| .* \\| `(.*)` \\| (.*) \\| (.*) \\| (.*) \\|$").FindAllStringSubmatch(page, -1)
	for _, row := range rows {
		p := must(load(fmt.Sprintf("assets: [{name: A, price: 100, mean: %s, sd: 0, %s}]\nfactors: [{name: FX, price: 1, mean: 1.01, sd: 0}, {name: YIELD, price: 0.04, mean: 0.05, sd: 0}]\n"+
			"market: {steps: 4}\nsearch: {samples: 2000}\npayoff: '%s'", row[3], strings.ReplaceAll(row[2], "`", ""), row[1])))
		var want float64
		fmt.Sscan(row[4], &want)
		near(t, row[1], evaluate(t, p, "A=1").ExpectedReturn, want, 1e-5)
	}
	if len(rows) < 10 {
		t.Errorf("only %d recipes were found", len(rows))
	}
}

// The loss needs a detour: with two steps, a first of over 4 sd and a second back down.
func TestALossInMidPathIsFound(t *testing.T) {
	p := must(load("assets: [{name: A, price: 1}]\npayoff: -(z_max > 4 and z < 2)\nconfidence: 0.9999\nmarket: {mean: 1, sd: 1, steps: 2}\nsearch: {samples: 100000}"))
	truth := 0.0
	for u := 3*math.Sqrt2 + 5e-5; u < 9; u += 1e-4 {
		truth += math.Exp(-u*u/2) / math.Sqrt(2*math.Pi) * normalBelow(math.Sqrt2-u)
	}
	for seed := range uint64(5) {
		p.Search.Seed = &seed
		r := evaluate(t, p, "A=1")
		near(t, "CVaR", r.CVaR, truth, 3*r.CVaRStdErr)
	}
}

func TestAForecastKeepsAPathsOrder(t *testing.T) {
	table, _ := series(1, 600, 1, 0)
	for _, row := range table.Rows[560:] {
		row[0] *= 4
	}
	p := onSeries(table)
	p.Market.Horizon, p.Payoff = 5, "min(z - z_min, z_max - z)"
	if r := optimize(t, p); r.Forecast.CVaR > 1e-12 {
		t.Errorf("a payoff that is never negative has the forecast %+v", r.Forecast)
	}
}

func TestSoundOptionBooksAreNotRefused(t *testing.T) {
	const book = "assets: [{name: A, price: 100, mean: 100, sd: 5, fee: }]\nfactors: [{name: V, price: 0.2, mean: 0.2, sd: 0.1}, {name: R, price: 0, mean: 0, sd: 0.01}]\n" +
		"market: {steps: 3}\nfunctions:\n  net(a): a ?? 0\nstress: [{name: fall, return: -0.1}]\npayoff: "
	for _, payoff := range []string{"bs_call(z, 100, 1, 0, (z_max - z) / 100 + 0.01)", `'z_of("V") > 0 ? bs_call(z, 100, 1, 0, z_of("V")) : 0'`, "z - net(fee)"} {
		if _, err := engine.Check(t.Context(), must(load(book+payoff)), engine.Options{}); err != nil {
			t.Error(err)
		}
	}
}
