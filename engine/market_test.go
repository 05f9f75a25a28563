package engine_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cvarbo/cvarbo/engine"
)

func TestCorrelationFileMatchesTheClosedForm(t *testing.T) {
	p := must(load(strings.Replace(pair, "sd: price * s", "sd: price * s, correlation: c.csv", 1), "c.csv", "x,B,C,A\nA,-0.5,0,1\nB,1,0,-0.5\nC,0,1,0"))
	r := evaluate(t, p, "A=0.6,B=0.4")
	variance := 0.12*0.12 + 0.04*0.04 - 0.12*0.04
	near(t, "return", r.ExpectedReturn, 0.08, 1e-12)
	near(t, "CVaR", r.CVaR, -0.08+normalCVaR(0.95)*math.Sqrt(variance), 4*r.CVaRStdErr)
	near(t, "A's part", r.Contributions[0].CVaR, -0.06+normalCVaR(0.95)*(0.12*0.12-0.12*0.02)/math.Sqrt(variance), 0.002)
	near(t, "the sum of the parts", r.Contributions[0].CVaR+r.Contributions[1].CVaR, r.CVaR, 1e-7)
}

// A share and a put on it lose no more than they cost over the strike.
func TestAPutMovesWithItsUnderlying(t *testing.T) {
	r, err := engine.Optimize(t.Context(), example("hedged"), engine.Options{Capital: 10450})
	if err != nil {
		t.Fatal(err)
	}
	near(t, "CVaR", r.CVaR, 1-95/104.5, 1e-6)
	near(t, "shares", r.Rounded.Units.Get("ACME"), 100, 0)
	near(t, "puts", r.Rounded.Units.Get("ACME_PUT"), 100, 0)
	near(t, "cash", r.Rounded.Cash, 0, 1e-9)
}

func TestHistory(t *testing.T) {
	const prices = "date,A,B,LATE\n2024-01-01,100,10,\n2024-01-02,110,10,\n2024-01-03,88,12,5\n2024-01-04,99,9,6\n"
	for _, c := range []struct {
		source     string
		mean, cvar float64
	}{
		{"assets: [A]\nmarket: {prices: p.csv}", 0.025 / 3, 0.2},
		{"assets: [A]\nmarket: {prices: p.csv, horizon: 2}", -0.11, 0.12},
		{"assets: [A]\nmarket: {prices: p.csv}\npayoff: z", 99 * (1 + 0.025/3), -99 * 0.8},
		{"assets: [{name: A, price: 10}]\nmarket: {prices: p.csv}\npayoff: z - z_of(\"B\")", 10*(1+0.025/3) - 9*2.95/3, 2.8},
		{"assets: [{name: P, underlying: B, strike: 9, bid: 1}]\nmarket: {prices: p.csv}\npayoff: put", -0.25, 1},
		{"market: {returns: r.csv}", 0.04, 0.1},
	} {
		r := evaluate(t, must(load(c.source, "p.csv", prices, "r.csv", "A,probability\n-0.1,0.3\n0.1,0.7")), "equal")
		near(t, c.source+": return", r.ExpectedReturn, c.mean, 1e-12)
		near(t, c.source+": CVaR", r.CVaR, c.cvar, 1e-12)
		if warns(t, r.Warnings, "too few tail"); !r.InSample || strings.Contains(fmt.Sprint(r.Warnings), "LATE") {
			t.Errorf("%s: in sample %v, warnings %q", c.source, r.InSample, r.Warnings)
		}
	}
	warns(t, evaluate(t, must(load("market: {prices: p.csv}", "p.csv", prices)), "equal").Warnings, "LATE")
}

func TestEveryExportGivesTheSameOptimum(t *testing.T) {
	for _, name := range []string{"clean", "european", "newest_first", "yfinance"} {
		prices := must(os.ReadFile("../internal/table/testdata/" + name + ".csv"))
		p := must(load("market: {prices: p.csv}\nconfidence: 0.9\nconstraints: {fully_invested: true}", "p.csv", string(prices)))
		near(t, name, optimize(t, p).CVaR, 0.0133183226, 1e-9)
	}
}

// The prices are from PyPortfolioOpt's test suite, and the answers from its tests and from HiGHS.
func TestRealPrices(t *testing.T) {
	data := must(filepath.Abs("../../shared/data"))
	if _, err := os.Stat(data); err != nil {
		t.Skip("the real prices are not distributed with cvarbo")
	}
	read := func(more, constraints string) *engine.Problem {
		source := fmt.Sprintf("market: {prices: %q}\nconstraints: {fully_invested: true, %s}\n%s", data+"/pypfopt_stock_prices.csv", constraints, more)
		return must(engine.Read(strings.NewReader(source), "p.yaml"))
	}
	annual := fmt.Sprintf("assets: %q\nexpected_return: mu\n", data+"/pypfopt_annual_returns.csv")
	near(t, "equal weights", evaluate(t, read("", ""), "equal").CVaR, 0.0240579566, 1e-9)
	for _, c := range []struct {
		more, constraints string
		cvar              float64
	}{
		{"", "", 0.0170495021},
		{"confidence: 0.99", "", 0.0277700098},
		{"", "max_weight: 0.1", 0.0195076063},
		{"min_return: 0.001", "", 0.0217913958},
		{annual + "min_return: 0.25", "", 0.0210366312},
		{annual + "min_return: 0.26", "min_weight: -3, max_weight: 3", 0.0180462475},
	} {
		near(t, c.more+c.constraints, optimize(t, read(c.more, c.constraints)).CVaR, c.cvar, 1e-8)
	}
	near(t, "the return under a cap", optimize(t, read(annual+"max_cvar: 0.02", "")).ExpectedReturn, 0.2267894, 1e-7)
	_, err := engine.Optimize(t.Context(), read("min_return: 0.002", ""), engine.Options{})
	fails(t, err, engine.Infeasible, "0.00184538", "AMD")
}

// Each book is a standard normal and a rare loss of 100, held equally. An error
// bar must hold even where importance sampling has nothing to lead it to that loss.
func TestRareLossesAreNotOverlooked(t *testing.T) {
	skipIfSlow(t)
	above := func(u float64) float64 { return math.Erfc(u/math.Sqrt2) / 2 }
	for _, c := range []struct {
		event  string
		chance float64
	}{
		{`z - z_of("C") > 4.3 * sqrt(0.2)`, above(4.3)},
		{"0.3 < z < 0.30003", above(0.3) - above(0.30003)},
	} {
		p := must(load(fmt.Sprintf(`assets: [{name: A, payoff: z}, {name: B, payoff: '%s ? -100 : 0'}, {name: C, payoff: z}]
market: {mean: 0, sd: 1, correlation: c.csv}
confidence: 0.9999`, c.event), "c.csv", ",A,B,C\nA,1,0,0\nB,0,1,0.9\nC,0,0.9,1"))
		rest := 1e-4 - c.chance
		want := (100*c.chance + rest*normalCVaR(1-rest)) / 2 / 1e-4
		for seed := range uint64(10) {
			p.Search.Seed = &seed
			r := evaluate(t, p, "A=0.5,B=0.5")
			near(t, c.event, r.CVaR, want, 5*r.CVaRStdErr)
		}
	}
}

func TestHeavyTails(t *testing.T) {
	student := func(payoff string) *engine.Problem {
		return must(load("assets: [A]\nmarket: {distribution: student_t, dof: 3, mean: 0, sd: 1}\nsearch: {samples: 9000}\nconstraints: {min_weight: -1}\npayoff: " + payoff))
	}
	_, err := engine.Check(t.Context(), student("-z^4"), engine.Options{})
	fails(t, err, engine.BadInput, "grows too fast to have a mean")
	warns(t, evaluate(t, student("z^2"), "A=-1").Warnings, "error bar is not valid")
	for _, payoff := range []string{"z^2", "z", "min(z + 20, 0) + z"} {
		if r := evaluate(t, student(payoff), "A=1"); len(r.Warnings) > 0 {
			t.Errorf("%s: %q", payoff, r.Warnings)
		}
	}
}

func TestInputThatWouldBeIgnoredWarns(t *testing.T) {
	for source, warning := range map[string]string{
		"assets: [{name: A, mean: 1, sd: 1, expected_return: 2}]\npayoff: z":                       "the column expected_return is not applied",
		"assets: [{name: A, mean: 1, sd: 1}, {name: B, underlying: A, sd: 2}]\npayoff: z":          `"B" shares the z of "A", so its own sd`,
		"market: {prices: p.csv, horizon: 200}\nconfidence: 0.9":                                   "overlap",
		"assets: [{name: A, mean: 0, sd: 1}]\npayoff: 'z > 4 ? -1 : 0'\nsearch: {samples: 300000}": "too few tail scenarios",
	} {
		warns(t, evaluate(t, must(load(source, "p.csv", "A\n"+strings.Repeat("10\n11\n12\n", 200))), "equal").Warnings, warning)
	}
}

func TestUnitCosts(t *testing.T) {
	const book = `assets:
  - {name: A, price: 100, mean: 100, sd: 10}
  - {name: P, underlying: A, payoff: 'max(95 - z, 0) / premium - 1', premium: 4%s}
search: {samples: 9000}`
	units := func(more string) (*engine.Result, error) {
		return engine.Evaluate(t.Context(), must(load(fmt.Sprintf(book, more))), engine.Weights{{Name: "A", Value: 0.9}, {Name: "P", Value: 0.1}}, engine.Options{Capital: 1000})
	}
	for _, more := range []string{"", ", price: 100"} {
		_, err := engine.Optimize(t.Context(), must(load(fmt.Sprintf(book, more))), engine.Options{Capital: 1000})
		fails(t, err, engine.BadInput, "p.yaml:3:", "unit_cost")
		r := must(units(more))
		warns(t, r.Warnings, "unit_cost")
		near(t, "the CVaR in money", r.Money.CVaR, 1000*r.CVaR, 0.01)
		if r.Rounded != nil {
			t.Errorf("units were guessed: %v", r.Rounded.Units)
		}
	}
	for payoff, ok := range map[string]bool{"min(z, 1.2 * price) / price - 1": true, "max(z - price, 0) / 4 - 1": false} {
		_, err := engine.Check(t.Context(), must(load(pair+"payoff: "+payoff)), engine.Options{Capital: 1000})
		if (err == nil) != ok {
			t.Errorf("%s: got %v", payoff, err)
		}
	}
	_, err := engine.Check(t.Context(), example("delta_gamma"), engine.Options{Capital: 1000})
	fails(t, err, engine.BadInput, "unit_cost")
	near(t, "puts", must(units(", unit_cost: 4")).Rounded.Units.Get("P"), 25, 0)
}

func TestThinTailsWarn(t *testing.T) {
	p := example("stocks")
	p.Search.Samples, p.Search.Sampling = 20_000, "plain"
	warns(t, evaluate(t, p, "equal").Warnings, "at least 1000000 samples")
	p.Search.Samples, p.Search.Sampling = 500, "auto"
	warns(t, evaluate(t, p, "equal").Warnings, "too few tail scenarios")
	p.Search.Samples, p.Search.Sampling = 0, "plain"
	if r := evaluate(t, p, "equal"); len(r.Warnings) > 0 || r.Sampling != "plain" {
		t.Errorf("a tail of 100: %s, %q", r.Sampling, r.Warnings)
	}
}

// No shift or scale of the drivers can find a tail that is scattered finely over all of them.
func TestImportanceSamplingFallsBack(t *testing.T) {
	r := evaluate(t, must(load(`
assets: [{name: A, mean: 0, sd: 1}]
payoff: "let f = 50 * z - floor(50 * z); abs(z) < 3 ? f : 1"
search: {sampling: importance, samples: 200000}`)), "equal")
	if warns(t, r.Warnings, "figures come from plain sampling"); r.Sampling != "plain" {
		t.Errorf("the sampling is %s", r.Sampling)
	}
	near(t, "CVaR", r.CVaR, -0.025/0.9973, 4*r.CVaRStdErr)
}
