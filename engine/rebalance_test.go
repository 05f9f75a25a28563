package engine_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/engine"
)

// invented returns a table of returns with a common factor, for assets named A, B, ... and then N26, N27, ...
func invented(rows, assets int) string {
	rng := rand.New(rand.NewPCG(uint64(rows), uint64(assets)))
	var b strings.Builder
	for row := -1; row < rows; row++ {
		market, cells := rng.NormFloat64(), make([]string, assets)
		for j := range cells {
			if cells[j] = fmt.Sprintf("%.5f", 0.002*float64(1+j%3)+0.01*market+0.006*float64(1+j%4)*rng.NormFloat64()); row < 0 && j < 26 {
				cells[j] = string(rune('A' + j))
			} else if row < 0 {
				cells[j] = fmt.Sprint("N", j)
			}
		}
		b.WriteString(strings.Join(cells, ",") + "\n")
	}
	return b.String()
}

// desk is a history of three assets with holdings. It takes three lines.
const desk = "market: {returns: r.csv}\nconfidence: 0.9\nholdings: {A: 20%, B: 0.3, C: 0.5}\n"

func loadDesk(more string) (*engine.Problem, error) {
	return load(desk+more, "r.csv", invented(120, 3))
}

// The answers are from HiGHS and, for impact, Clarabel.
func TestRebalancingRealPrices(t *testing.T) {
	prices, err := os.ReadFile("../../shared/data/pypfopt_stock_prices.csv")
	if err != nil {
		t.Skip("the real prices are not distributed with cvarbo")
	}
	for _, c := range []struct {
		keys, constraints string
		want              float64
		trades            int
	}{
		{"trading_cost: 0.002 * abs(trade)", "", 0.0194730069, 16},
		{"position: x * y - 0.002 * abs(x - held)", "", 0.0194730069, 16},
		{"trading_cost: 0.001 * abs(trade)\nmin_return: 0.0003", "", 0.0216496101, 7},
		{"trading_cost: 0.001 * abs(trade) + 0.01 * abs(trade)^1.5", "", 0.0210651087, 18},
		{"", "max_turnover: 0.3", 0.0206242357, 8},
		{"", "min_weight: -0.3, max_gross: 1.2", 0.0166306623, 20},
		{"", "cvar: [{confidence: 0.99, max: 0.028}]", 0.0174778330, 20},
		{"trading_cost: 'trade != 0 ? 0.0003 : 0'", "", 0.0211712342, 11},
		{"", "max_assets: 4", 0.0173891534, 20},
		{"", "min_position: 0.1", 0.0171807796, 20},
		{"", "max_assets: 6, min_position: 0.05, min_weight: -0.3", 0.0170969262, 20},
		{"objective: max_ratio", "", 0.0505577478, 20},
		{"objective: max_ratio", "max_weight: 0.15", 0.0420539829, 20},
	} {
		source := fmt.Sprintf("market: {prices: p.csv}\nholdings: equal\nsearch: {gap: 0}\nconstraints: {fully_invested: true, %s}\n%s", c.constraints, c.keys)
		r := optimize(t, must(load(source, "p.csv", string(prices))))
		got := r.CVaR
		if r.Ratio != nil {
			got = *r.Ratio
		}
		near(t, source, got, c.want, 1e-7*c.want)
		near(t, "the bound", r.Proof.Bound, c.want, 1e-7*c.want)
		if traded := slices.DeleteFunc(r.Trades.Values(), func(v float64) bool { return v == 0 }); len(traded) != c.trades || r.Stop != "optimal" {
			t.Errorf("%s: %s with %d trades", source, r.Stop, len(traded))
		}
	}
}

// Evaluate works from the expressions as written, and knows nothing of their shape.
func TestNoPointOfAGridBeatsTheOptimum(t *testing.T) {
	const steps = 20
	for _, c := range []struct{ keys, constraints string }{
		{"trading_cost: 'trade > 0 ? 0.002 * trade : -0.005 * trade'", ""},
		{"trading_cost: 0.002 * abs(trade) + 0.02 * max(abs(trade) - 0.1, 0)\nmin_return: 0.003", ""},
		{"trading_cost: abs(trade) * (0.001 + 0.02 * sqrt(abs(trade)))\nobjective: max_ratio\nrisk_free: 0.001", ""},
		{"trading_cost: '(trade != 0) * max(0.001, 0.004 * abs(trade))'\nobjective: max_return\nmax_cvar: 0.022\nmin_return: -1", ""},
		{"trading_cost: 'abs(trade) > 0.101 ? 0.002 : 0'", "min_position: 0.25"},
		{"position: 'x < 0 ? x * (y + 0.002) : x * y'\nportfolio: 2 * total - 0.001", "min_weight: -0.5, max_gross: 1.3"},
		{"position: min(x * y, 0.004) - 0.01 * z * x^2", "max_turnover: 0.5"},
		{"portfolio: 'total < 0 ? 2 * total : total'\nmin_return: -0.0005", ""},
		{"portfolio: log(1 + total)\ntrading_cost: 0.003 * abs(trade)\nbenchmark: {B: 0.6, C: 0.2}", "max_assets: 2"},
		{"benchmark: equal\nobjective: max_return", "cvar: [{max: 0.004}, {confidence: 0.5, max: 0.002}]"},
	} {
		source := fmt.Sprintf("constraints: {fully_invested: true, %s}\n%s", c.constraints, c.keys)
		p := must(loadDesk(source))
		best, err := engine.Optimize(t.Context(), p, engine.Options{})
		if err != nil || best.Method != "exact" || best.Stop != "optimal" || len(best.Warnings) > 0 {
			t.Errorf("%s: got %+v, %v", source, best, err)
			continue
		}
		// score is the objective, to be minimised, and is infinite for weights that miss a limit.
		score := func(r *engine.Result) float64 {
			switch {
			case len(r.Warnings) > 0, p.MinReturn != nil && r.ExpectedReturn < *p.MinReturn-1e-9, p.MaxCVaR != nil && r.CVaR > *p.MaxCVaR+1e-9:
				return math.Inf(1)
			case p.Objective == "max_ratio":
				return -*r.Ratio
			case p.Objective == "max_return":
				return -r.ExpectedReturn
			}
			return r.CVaR
		}
		want, least := score(must(engine.Evaluate(t.Context(), p, best.Weights, engine.Options{}))), math.Inf(1)
		near(t, source+": the proof's value", math.Abs(best.Proof.Value), math.Abs(want), 1e-9)
		for i := range (steps + 1) * (steps + 1) {
			a, b := i/(steps+1), i%(steps+1)
			if strings.Contains(source, "min_weight") {
				a, b = 2*a-steps/2, 2*b-steps/2
			}
			w := engine.Weights{{Name: "A", Value: float64(a) / steps}, {Name: "B", Value: float64(b) / steps}, {Name: "C", Value: float64(steps-a-b) / steps}}
			least = min(least, score(must(engine.Evaluate(t.Context(), p, w, engine.Options{}))))
		}
		if !(want <= least+1e-6*math.Abs(least)) || math.IsInf(least, 0) {
			t.Errorf("%s: the optimum scores %v, and a point of the grid %v", source, want, least)
		}
	}
}

// B is the benchmark, so the outcome is x times A's return less B's, which is normal.
func TestCostsAndABenchmarkOnASimulatedMarket(t *testing.T) {
	for _, confidence := range []float64{0.95, 0.999} {
		r := optimize(t, must(load(fmt.Sprint(pair, "holdings: {A: 0.5, B: 0.5}\nbenchmark: B\ntrading_cost: trade^2\nconstraints: {fully_invested: true}\nconfidence: ", confidence))))
		slope := normalCVaR(confidence)*math.Hypot(0.2, 0.1) - 0.05
		x := 0.5 - slope/4
		cost := 2 * (0.5 - x) * (0.5 - x)
		near(t, "the weight", r.Weights.Get("A"), x, 2e-3)
		near(t, "CVaR", r.CVaR, slope*x+cost, 4*r.CVaRStdErr+1e-5)
		near(t, "the CVaR before", r.Before.CVaR, slope/2, 4*r.Before.CVaRStdErr)
		near(t, "the return", r.ExpectedReturn, 0.05*r.Weights.Get("A")-*r.Cost, 1e-12)
		near(t, "the cost", *r.Cost, *r.Turnover**r.Turnover/2, 1e-12)
		near(t, "the parts", r.Contributions[0].CVaR+r.Contributions[1].CVaR+r.Contributions[2].CVaR, r.CVaR, 1e-9)
	}
}

func TestABenchmarkThatIsNoAsset(t *testing.T) {
	const table = "A,B,IDX\n0.03,0.01,0.02\n-0.04,0.00,-0.01\n"
	for _, source := range []string{"benchmark: IDX", "assets: [A, B]\nbenchmark: IDX", "assets: [A, B]\nbenchmark: IDX\npayoff: z / price"} {
		r := evaluate(t, must(load("market: {returns: r.csv}\nconfidence: 0.5\n"+source, "r.csv", table)), "A=0.5,B=0.5")
		if near(t, source, r.CVaR, 0.01, 1e-15); len(r.Weights) != 2 || math.Abs(r.ExpectedReturn+0.005) > 1e-15 {
			t.Errorf("%s: got %+v", source, r)
		}
	}
}

func TestHoldingsInEveryForm(t *testing.T) {
	result := string(must(json.Marshal(evaluate(t, must(load(pair)), "A=0.5,B=0.5"))))
	for _, form := range []string{"equal", "{B: 50%, A: 0.5, SOLD: 0}", "A=0.5,B=0.5", "h.csv", "h.json"} {
		p := must(load(pair+"holdings: "+form+"\nconstraints: {max_weight: held + 0.1}", "h.csv", "ticker;weight\nA;0,5\nB;0,5\n", "h.json", result))
		s := must(engine.Check(t.Context(), p, engine.Options{}))
		if !cmp.Equal(s.Holdings.Values(), []float64{0.5, 0.5}) || s.Assets[1].MaxWeight != 0.6 {
			t.Errorf("%s: got %+v", form, s)
		}
	}
	r := evaluate(t, must(load("assets: [{name: A, mean: 1, sd: 0, held: 7, trade: 3}]\npayoff: z\nposition: x * held + trade")), "A=2")
	near(t, "the return, from columns named held and trade", r.ExpectedReturn, 17, 0)
}

func TestCheckNamesTheTermThatPreventsAProof(t *testing.T) {
	for source, want := range map[string][2]string{
		"trading_cost: 0.01 * trade^2":                         {"exact", "concave"},
		"trading_cost: 'trade != 0 ? 0.01 : 0'":                {"exact", "branch and bound for fixed fees"},
		"trading_cost: trade^2 + 0.1 * sqrt(abs(trade))":       {"local", "trading_cost of \"A\" is not convex in the trade, through the term `0.1 * sqrt(abs(trade))`"},
		"position: x * y - abs(x) + 0.1 * x^2":                 {"local", "`0.1 * x ^ 2`"},
		"position: max(x * y, -0.001)":                         {"local", "`max(x * y, -0.001)`"},
		"position: x * y - x^2\nportfolio: total - 50*total^2": {"local", "can fall as total rises"},
	} {
		if s := must(engine.Check(t.Context(), must(loadDesk(source)), engine.Options{})); s.Method != want[0] || !strings.Contains(s.MethodReason, want[1]) {
			t.Errorf("%s: got %s, as %s", source, s.Method, s.MethodReason)
		}
	}
}

func TestBadRebalancingInput(t *testing.T) {
	const stopLoss = "portfolio: max(total, -0.01)\n"
	for source, want := range map[string][]string{
		"benchmark: {A: 0.5,\n  Z: 0.5}":                       {"p.yaml:5:", `"Z"`},
		"benchmark: absent.csv":                                {"p.yaml:4:", "a file that can be read"},
		"trading_cost: log(abs(trade) - 0.4)":                  {"p.yaml:4:", `asset "A": the cost is NaN`},
		"trading_cost: 0.1 * abs(trades)":                      {"p.yaml:4:", `did you mean "trade"?`},
		"objective: sharpe":                                    {"p.yaml:4:", "max_ratio"},
		"objective: max_ratio\npayoff: stock":                  {"p.yaml:4:", "no maximum"},
		"constraints: {max_turnover: -1}":                      {"p.yaml:4:", "max_turnover"},
		"constraints: {max_assets: 1.5}":                       {"p.yaml:4:", "whole"},
		"constraints: {min_position: -0.1}":                    {"p.yaml:4:", "negative"},
		"constraints:\n  cvar: [{confidence: 99, max: 1}]":     {"p.yaml:5:", "did you mean 0.99?"},
		"constraints:\n  cvar: [{confidence: 0.99}]":           {"p.yaml:5:", "`max`"},
		"search: {gap: 5}":                                     {"p.yaml:4:", "share"},
		"search: {time_limit: -1}":                             {"p.yaml:4:", "seconds"},
		stopLoss + "constraints: {max_assets: 2}":              {"p.yaml:5:", "max_assets: a Bayesian search cannot", "max(total, -0.01)"},
		stopLoss + "constraints: {min_position: 0.1}":          {"min_position: a Bayesian search cannot"},
		stopLoss + "constraints: {cvar: [{max: 1}]}":           {"cvar: a Bayesian search cannot"},
		"objective: max_ratio\nsearch: {method: trust-region}": {"cannot honour max_ratio"},
		"benchmark: B":                                         {"p.yaml:3:", "left out of the default assets"},
		"assets: [A, B]":                                       {"p.yaml:3:", `holdings: there is no asset "C"`},
	} {
		p, err := loadDesk(source)
		if err == nil {
			_, err = engine.Optimize(t.Context(), p, engine.Options{})
		}
		fails(t, err, engine.BadInput, want...)
	}
}

func TestAConflictNamesItsRulesAndNoOthers(t *testing.T) {
	const idle = "max_gross: 5, linear: [{of: 1, min: -3}], "
	for source, want := range map[string]string{
		"constraints: {" + idle + "max_turnover: 0.1, max_weight: 0.35}":                                "max_turnover (0.1) together with max_weight (0.35)",
		"constraints: {" + idle + "max_assets: 2, max_weight: 0.4, fully_invested: true}":               "max_assets (2) together with max_weight (0.4) together with fully_invested (a sum of 1)",
		"constraints: {" + idle + "min_position: 0.4, max_weight: 0.45, fully_invested: true}":          "min_position (0.4) together with max_weight (0.45) together with fully_invested (a sum of 1)",
		"constraints: {" + idle + "max_turnover: 0.1, cvar: [{confidence: 0.8, max: 0.001}]}":           "the cap on cvar at 0.8 (0.001) together with max_turnover (0.1)",
		"portfolio: min(total, 0.01)\nmin_return: -1\nconstraints: {max_turnover: 0.1, max_gross: 0.5}": "max_turnover (0.1) together with max_gross (0.5)",
		"portfolio: max(total, -0.01)\nconstraints: {max_turnover: 0.1, max_gross: 0.5}":                "max_turnover (0.1) together with max_gross (0.5)",
	} {
		_, err := engine.Optimize(t.Context(), must(loadDesk(source)), engine.Options{})
		if e := fails(t, err, engine.Infeasible); !strings.HasSuffix(e.Message, ": no weights meet "+want) {
			t.Errorf("%s: got %s", source, e.Message)
		}
	}
	p := must(loadDesk("trading_cost: 0.01 * abs(trade)\nmin_return: 0.02"))
	_, err := engine.Check(t.Context(), p, engine.Options{})
	fails(t, err, engine.Infeasible, "min_return (0.02)", "the highest reachable return is")
	p.MinReturn, p.Objective, p.RiskFree = nil, "max_ratio", new(0.5)
	_, err = engine.Optimize(t.Context(), p, engine.Options{})
	fails(t, err, engine.Infeasible, "more than risk_free")
}

func TestBranchingStopsWithItsBestAndABound(t *testing.T) {
	p := must(load("market: {returns: r.csv}\nconstraints: {fully_invested: true, max_assets: 12}\nsearch: {gap: 0, time_limit: 1}", "r.csv", invented(400, 150)))
	relaxed := *p
	relaxed.Constraints.MaxAssets, relaxed.Search.TimeLimit = 0, 0
	least := optimize(t, &relaxed).CVaR
	check := func(r *engine.Result, stop string) {
		held := slices.DeleteFunc(r.Weights.Values(), func(v float64) bool { return v == 0 })
		if r.Stop != stop || len(held) > 12 || r.Proof.Bound < least-1e-12 || r.Proof.Bound >= r.CVaR || math.Abs(*r.Proof.Gap-(1-r.Proof.Bound/r.CVaR)) > 1e-9 {
			t.Errorf("got %s with %d assets and %+v; the relaxation gives %v", r.Stop, len(held), r.Proof, least)
		}
	}
	if !testing.Short() {
		check(optimize(t, p), "time_limit")
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	p.Search.TimeLimit = 0
	r, err := engine.Optimize(ctx, p, engine.Options{Progress: func(p engine.Progress) {
		if p.Feasible && p.Gap > 0 && p.Nodes > 0 {
			cancel()
		}
	}})
	fails(t, err, engine.Interrupted)
	check(r, "interrupted")
}

func TestABayesianSearchHonoursHoldingsAndTheirLimits(t *testing.T) {
	p := must(load("market: {returns: r.csv}\nholdings: equal\ntrading_cost: 0.001 * abs(trade)\nconstraints: {fully_invested: true, min_weight: -0.2, max_turnover: 0.7, max_gross: 1.1}",
		"r.csv", invented(300, 8)))
	for _, method := range []string{"trust-region", "2s-acw-ei"} {
		p.Search.Method, p.Search.Iterations = method, new(50)
		r := optimize(t, p)
		for i, step := range r.Trace {
			turnover, gross := 0.0, 0.0
			for _, x := range step.Weights {
				turnover, gross = turnover+math.Abs(x-0.125), gross+math.Abs(x)
			}
			if turnover > 0.7+1e-9 || gross > 1.1+1e-9 {
				t.Fatalf("%s: point %d has a turnover of %v and a gross weight of %v", method, i, turnover, gross)
			}
		}
		first := r.Trace[slices.IndexFunc(r.Trace, func(s engine.Step) bool { return s.CVaR != nil })]
		near(t, "the first CVaR", *first.CVaR, r.Before.CVaR, 1e-12)
		if r.Optimum.Gap < -1e-12 || r.Optimum.Gap > 0.03*r.CVaR {
			t.Errorf("%s: got %v, against %+v", method, r.CVaR, r.Optimum)
		}
	}
}

func TestCostsComeOffAnEvaluatorsFigures(t *testing.T) {
	p := threeNames()
	p.Holdings, p.TradingCost, p.Constraints.MaxTurnover = engine.Weights{{Name: "C", Value: 1}}, "0.001 * abs(trade)", new(0.5)
	o := engine.Options{Evaluator: engine.EvaluatorFunc(closedForm)}
	r := must(engine.Optimize(t.Context(), p, o))
	gross := must(closedForm(t.Context(), engine.Query{Want: engine.CVaR, Confidence: 0.95, Weights: r.Weights}))
	near(t, "CVaR", r.CVaR, gross.Value+0.0005, 1e-9)
	near(t, "the CVaR before", r.Before.CVaR, 0.3*normalCVaR(0.95), 1e-12)
	p.Benchmark = p.Holdings
	_, err := engine.Optimize(t.Context(), p, o)
	fails(t, err, engine.BadInput, "benchmark")
}

func TestOrdersAreWholeLotsThatKeepTheRules(t *testing.T) {
	p := example("rebalance")
	p.MinReturn, p.Search.Samples = nil, 20_000
	for _, capital := range []float64{1e6, 2e6, 5e6} {
		r := must(engine.Optimize(t.Context(), p, engine.Options{Capital: capital}))
		turnover, spent := 0.0, 0.0
		for i, a := range p.Assets {
			order, price := r.Rounded.Orders[i].Value, a.Values["price"]
			turnover, spent = turnover+math.Abs(order)*price/capital, spent+order*price
			if math.Mod(order, a.Values["lot"]) != 0 || r.Trades[i].Value == 0 && order != 0 || math.Abs(order*price/capital-r.Trades[i].Value) > 3*a.Values["lot"]*price/capital {
				t.Errorf("%s: an order of %v for a trade of %v", a.Name, order, r.Trades[i].Value)
			}
			near(t, "the units", r.Rounded.Units[i].Value, p.Holdings.Get(a.Name)*capital/price+order, 1e-6)
		}
		if near(t, "the cash", r.Rounded.Cash, -spent, 1e-6); turnover > 0.6+1e-9 || spent > 0 || len(r.Warnings) > 0 {
			t.Errorf("a turnover of %v, spending %v; %q", turnover, spent, r.Warnings)
		}
	}
	r := must(engine.Optimize(t.Context(), p, engine.Options{Capital: 1.003e6}))
	warns(t, r.Warnings, "in whole units the portfolio misses max_assets 6 by")
}

func TestAFrontierKeepsTheRules(t *testing.T) {
	p := must(loadDesk("trading_cost: 0.002 * abs(trade)^1.5\nconstraints: {fully_invested: true, max_turnover: 0.8, cvar: [{confidence: 0.5, max: 0.008}]}"))
	points := must(engine.Frontier(t.Context(), p, 4, engine.Options{}))
	p.Objective = "max_return"
	near(t, "the last return", points[3].ExpectedReturn, optimize(t, p).ExpectedReturn, 1e-9)
	for i, r := range points {
		if i > 0 && (r.CVaR < points[i-1].CVaR || r.ExpectedReturn <= points[i-1].ExpectedReturn) || slices.ContainsFunc(r.Limits, func(l engine.Limit) bool {
			return l.Name != "min_return" && l.Value > l.Limit+1e-9
		}) {
			t.Errorf("point %d: %+v", i, r)
		}
	}
}

func TestAProblemAndItsResultSurviveJSON(t *testing.T) {
	p, path := example("rebalance"), filepath.Join(t.TempDir(), "r.json")
	p.Search.Samples = 5000
	var again engine.Problem
	if err := json.Unmarshal(must(json.Marshal(p)), &again); err != nil {
		t.Fatal(err)
	}
	r := optimize(t, &again)
	if err := os.WriteFile(path, must(json.Marshal(r)), 0o644); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(optimize(t, p).Weights, must(engine.ParseWeights(p, path))); diff != "" {
		t.Error(diff)
	}
}

func TestTheManualsCostsGoWhereItSays(t *testing.T) {
	rows := regexp.MustCompile("(?m)^\\| .* \\| `(.*)` \\| `?([a-z -]+)`? \\|$").FindAllStringSubmatch(string(must(os.ReadFile("../docs/guides/rebalancing.md"))), -1)
	for _, row := range rows {
		s := must(engine.Check(t.Context(), must(loadDesk("constraints: {min_weight: -1}\ntrading_cost: '"+row[1]+"'")), engine.Options{}))
		if strings.Contains(s.MethodReason, "branch and bound") {
			s.Method = "branch and bound"
		}
		if s.Method != row[2] {
			t.Errorf("%s goes to %s", row[1], s.Method)
		}
	}
	if len(rows) < 8 {
		t.Errorf("only %d costs were found", len(rows))
	}
}

func TestRoundingInTheHoldingsIsNoReasonToTrade(t *testing.T) {
	r := optimize(t, must(load(pair+"holdings: {A: 0.3333333333, B: 0.6666666666}\ntrading_cost: 'trade != 0 ? 1 : 0'\nconstraints: {fully_invested: true}")))
	if *r.Turnover != 0 || *r.Cost != 0 {
		t.Errorf("got %v", r.Trades)
	}
	r = optimize(t, must(load(pair+"holdings: {A: 1, B: 3e-15}\ntrading_cost: 'trade != 0 ? 1 : 0'\nconstraints: {fully_invested: true, max_assets: 1}")))
	if *r.Cost != 0 || r.Stop != "optimal" {
		t.Errorf("got %s with %v", r.Stop, r.Trades)
	}
}

func TestASearchCanAlwaysStayPut(t *testing.T) {
	p := must(load(pair + "holdings: {A: 0.5, B: 0.5}\ntrading_cost: sqrt(abs(trade))\nmin_return: 0.0749\nsearch: {samples: 4000, iterations: 5}"))
	for _, p.Search.Method = range []string{"local", "trust-region"} {
		if r := optimize(t, p); *r.Turnover > 1e-8 {
			t.Errorf("got %+v", r)
		}
	}
}

func TestADeepCapIsImportanceSampled(t *testing.T) {
	r := optimize(t, must(load(pair+"objective: max_return\nconstraints: {cvar: [{confidence: 0.999999, max: 0.2}]}")))
	a, b := r.Weights.Get("A"), r.Weights.Get("B")
	near(t, "the true CVaR", normalCVaR(0.999999)*math.Hypot(0.2*a, 0.1*b)-r.ExpectedReturn, 0.2, 0.001)
}

func TestASaleStopsAtTheHolding(t *testing.T) {
	p := must(load("assets: [{name: A, price: 13, mean: 13, sd: 1, lot: 100}, {name: B, price: 1, mean: 1, sd: 0}]\nholdings: {A: 1}\n" +
		"constraints: {max_weight: 'name == \"B\"'}\nsearch: {samples: 4000}"))
	r := must(engine.Optimize(t.Context(), p, engine.Options{Capital: 10_000}))
	near(t, "the order for 769 held", r.Rounded.Orders.Get("A"), -700, 0)
}

// One short of the least size takes the gross weight exactly to its limit.
func TestALimitThatLeavesNoRoomIsStillMet(t *testing.T) {
	for _, gross := range []string{"1.3", "1.299999999999"} {
		r := optimize(t, must(load("market: {returns: r.csv}\nobjective: max_return\nconstraints: {fully_invested: true, min_weight: -1, min_position: 0.15, max_gross: "+gross+"}",
			"r.csv", "A,B,C\n0.02,0.01,-0.01\n")))
		near(t, "the short", r.Weights.Get("C"), -0.15, 1e-9)
	}
}
