package engine_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/cvarbo/cvarbo/engine"
)

func TestFilesMeanWhatTheySay(t *testing.T) {
	const certain = "\nmarket: {mean: price, sd: 0}\n"
	const prices = "A,B,C\n100,50,\n110,40,7\n"
	for source, want := range map[string][]float64{
		"assets: [{name: A, price: 9}, {name: P, Underlying: A, PAYOFF: 12 - z}]" + certain:                     {0, 3},
		"assets: [{name: A, Price: 9}, {name: B, price: 4}]\npayoff: PRICE" + certain:                           {9, 4},
		"assets: [{name: A, price: 9, K: 2}, {name: B, price: 9, k: 3}]\npayoff: (K ?? 0) - (k ?? 0)" + certain: {2, -3},
		"assets: [{name: A, price: 9, fee_pct: 25%}]\npayoff: fee_pct + z / price // stock" + certain:           {26},
		"assets: [{name: A, price: 9, K: 2, k: 3, Z: 5}]\npayoff: K * k + Z + z" + certain:                      {20},
		"assets: [{name: A, price: '9', fee: , esg: }, {name: B, price: 4, fee: 5%, esg: yes}]\n" +
			"payoff: price + ((fee ?? 0) == 0.05) + ((esg ?? false) == true)" + certain: {9, 6},
		"assets: [{name: A, price: 1, code: '1.10'}, {name: B, price: 1, code: '1.1'}]\npayoff: code == \"1.10\"" + certain:                         {1, 0},
		"assets: [{name: '1.10', price: 7, peer: '1.1'}, {name: '1.1', price: 8, peer: '1.10'}]\npayoff: z_of(peer)" + certain:                      {8, 7},
		"assets: [{name: A, price: 1, grade: 3}, {name: B, price: 1, grade: NR}]\npayoff: (grade == 3) + 2 * (grade == \"NR\")" + certain:           {1, 2},
		"```yaml\nassets:\n\u00a0\u00a0-\u00a0name:\u00a0A\n\u00a0 \u00a0 price: 6\u00a0# pasted\npayoff: z" + certain + "```\n":                    {6},
		`{"assets": [{"name": "\ud83d\ude00", "price": 6}],` + "\n\t" + `"payoff"` + "\n" + `: "z_of(\"😀\") \/ 2", "market": {"mean": 6, "sd": 0}}`: {3},
		"assets: [A]\nmarket: {prices: a.csv}\npayoff: 'price > 50 ? z / z_of(\"B\") - 1 : z / price - 1'":                                          {121.0/32 - 1},
		"assets: [A]\nmarket: {prices: a.csv}\npayoff: 'price < 50 ? z_of(\"C\") : z / price - 1'":                                                  {0.1},
	} {
		p, err := load(source, "a.csv", prices)
		var s *engine.Summary
		if err == nil {
			s, err = engine.Check(t.Context(), p, engine.Options{})
		}
		if err != nil {
			t.Errorf("%s: %v", source, err)
			continue
		}
		var means []float64
		for _, a := range s.Assets {
			means = append(means, a.Mean)
		}
		if diff := cmp.Diff(want, means, cmpopts.EquateApprox(0, 1e-12)); diff != "" {
			t.Errorf("%s:\n%s", source, diff)
		}
	}
}

func TestANearMissOfASpecialColumnIsPointedOut(t *testing.T) {
	check := func(column, payoff string) []string {
		p := must(load("assets: a.csv\npayoff: "+payoff, "a.csv", "name,mean,sd,"+column+"\nA,1,1,yes"))
		return must(engine.Check(t.Context(), p, engine.Options{})).Warnings
	}
	for column, meant := range map[string]string{"payof": "payoff", "Pay Off": "payoff", "underlier": "underlying", "unitcost": "unit_cost", "prcie": "price",
		"max_wieght": "max_weight", "Underlying Symbol": "underlying"} {
		warns(t, check(column, "z"), `did you mean "`+meant+`"?`)
	}
	if got := append(check("payout", "z * payout"), check("strike", "z")...); len(got) > 0 {
		t.Errorf("got %q", got)
	}
}

func TestAUnitCostsWhatThePayoffPaid(t *testing.T) {
	p := must(load("assets: a.csv\nmarket: {mean: price, sd: 1}\npayoff: z / (bid ?? price) - 1", "a.csv", "name,price,bid\nA,100,\nB,50,40"))
	r, err := engine.Evaluate(t.Context(), p, must(engine.ParseWeights(p, "equal")), engine.Options{Capital: 1000})
	if err != nil || !cmp.Equal(r.Rounded.UnitCosts.Values(), []float64{100, 40}) {
		t.Errorf("got %+v, %v", r, err)
	}
}

func TestANilProblemIsAnError(t *testing.T) {
	_, optimize := engine.Optimize(t.Context(), nil, engine.Options{})
	_, evaluate := engine.Evaluate(t.Context(), nil, nil, engine.Options{})
	_, frontier := engine.Frontier(t.Context(), nil, 2, engine.Options{})
	_, check := engine.Check(t.Context(), nil, engine.Options{})
	_, session := engine.NewSession(nil)
	_, weights := engine.ParseWeights(nil, "equal")
	for _, err := range []error{optimize, evaluate, frontier, check, session, weights} {
		fails(t, err, engine.BadInput, "nil")
	}
}

func TestAFloorOnAHistoryIsPerPeriod(t *testing.T) {
	_, err := engine.Optimize(t.Context(), must(load("market: {returns: a.csv}\nmin_return: 0.08", "a.csv", "A\n0.01\n-0.002\n")), engine.Options{})
	fails(t, err, engine.Infeasible, "0.004", "per period")
	_, err = engine.Optimize(t.Context(), must(load(pair+"min_return: 1")), engine.Options{})
	if e := fails(t, err, engine.Infeasible); strings.Contains(e.Message, "period") {
		t.Errorf("got %q", e.Message)
	}
}

func TestTheReturnOfAPositionThatReadsThePrice(t *testing.T) {
	s := must(engine.Check(t.Context(), must(load(pair+"position: x * (z / price - 1) + 0.01\nportfolio: 2 * total - 1")), engine.Options{}))
	near(t, "the lowest return", *s.LowestReturn, -0.96, 1e-6)
	near(t, "the highest return", *s.HighestReturn, -0.76, 1e-6)
}
