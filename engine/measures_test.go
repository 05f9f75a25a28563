package engine_test

import (
	"context"
	"fmt"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/fixtures"
)

const investedKeys = "constraints: {fully_invested: true}\n"

// onInventedPrices reads a problem on the examples' history. The market takes its first line.
func onInventedPrices(market, keys string) *engine.Problem {
	prices := must(fs.ReadFile(fixtures.FS(), "invented_prices.csv"))
	return must(load("market: {prices: prices.csv, "+market+"}\n"+keys, "prices.csv", string(prices)))
}

func measured(r *engine.Result, name string) float64 {
	for _, w := range r.Measures {
		if w.Name == name {
			return w.Value
		}
	}
	return math.NaN()
}

func checkRiskIsShared(t *testing.T, r *engine.Result, tolerance float64) {
	t.Helper()
	sum := 0.0
	for _, c := range r.Contributions {
		sum += *c.Risk
	}
	near(t, r.Goal+": the sum of the contributions", sum, *r.RiskValue, tolerance)
}

// The answers are from cvxpy, with HiGHS and Clarabel.
func TestMeasuresOfRealPrices(t *testing.T) {
	prices, err := os.ReadFile("../../shared/data/pypfopt_stock_prices.csv")
	if err != nil {
		t.Skip("the real prices are not distributed with cvarbo")
	}
	p := must(load("market: {prices: prices.csv}\nforecast: false\n"+investedKeys, "prices.csv", string(prices)))
	for goal, want := range map[string]float64{
		"volatility": 0.007704591019, "semideviation": 0.005538773194, "mad": 0.005627573036, "worst": 0.03217605105,
		"evar(0.95)": 0.02450804954, "cdar(0.95)": 0.05643312227, "max_drawdown": 0.08375062455, "average_drawdown": 0.01415777438,
		"0.5 * cvar(0.9) + 0.3 * cvar(0.95) + 0.2 * cvar(0.99)": 0.01764241763,
	} {
		p.Minimize = goal
		r := optimize(t, p)
		near(t, goal, *r.ObjectiveValue, want, 1e-6*want)
		near(t, goal+": the bound", r.Proof.Bound, want, 1e-6*want)
		checkRiskIsShared(t, r, 1e-12)
	}
	p.Minimize = ""
	for of, want := range map[string]float64{"volatility": 0.0091428726, "cvar(0.95)": 0.0216838753} {
		p.RiskBudget = &engine.RiskBudget{Of: of}
		r := optimize(t, p)
		near(t, "the budget of "+of, *r.RiskValue, want, 1e-6*want)
		checkRiskIsShared(t, r, 1e-10)
		for _, c := range r.Contributions { // five scenarios tie at VaR
			near(t, of+": the share of "+c.Name, *c.Share, 0.05, 1e-8)
		}
	}
}

// twoAssets is a small random history, whose best mix a search along one line can find.
type twoAssets struct {
	rows            [][]float64
	mass            []float64
	spread, against float64 // the cost of a trade from equal weights, and the benchmark's weight in the first asset
}

func meanOfLargest(values, mass []float64, tail float64) float64 {
	order := make([]int, len(values))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return int(math.Copysign(1, values[b]-values[a])) })
	sum, left := 0.0, tail
	for _, i := range order {
		sum += min(left, mass[i]) * values[i]
		left -= min(left, mass[i])
	}
	return sum / tail
}

// leastOn returns the least value of a convex function on an interval.
func leastOn(low, high float64, f func(float64) float64) float64 {
	for range 60 {
		if third := (high - low) / 3; f(low+third) < f(high-third) {
			high -= third
		} else {
			low += third
		}
	}
	return f(low)
}

func (b twoAssets) measure(name string, first float64) float64 {
	var losses, drawdowns []float64
	var mean, wealth, peak, squares float64
	for i, row := range b.rows {
		outcome := (first-b.against)*row[0] + (1-first)*row[1]
		wealth += outcome
		peak = max(peak, wealth)
		losses, drawdowns = append(losses, -outcome), append(drawdowns, peak-wealth)
		mean += b.mass[i] * outcome
		squares += b.mass[i] * b.mass[i]
	}
	average := func(f func(loss float64) float64) (sum float64) {
		for i, loss := range losses {
			sum += b.mass[i] * f(loss)
		}
		return sum
	}
	cost, worst := 2*b.spread*math.Abs(first-0.5), slices.Max(losses)
	switch name {
	case "mean":
		return mean - cost
	case "variance":
		return average(func(l float64) float64 { return (l + mean) * (l + mean) }) / (1 - squares)
	case "volatility":
		return math.Sqrt(b.measure("variance", first))
	case "semideviation":
		return math.Sqrt(average(func(l float64) float64 { return max(l+mean, 0) * (l + mean) }) / (1 - squares))
	case "mad":
		return average(func(l float64) float64 { return math.Abs(l + mean) })
	case "worst":
		return worst + cost
	case "cvar(0.8)":
		return meanOfLargest(losses, b.mass, 0.2) + cost
	case "evar(0.7)":
		return worst + cost + leastOn(1e-12, 1, func(z float64) float64 {
			return z * math.Log(average(func(l float64) float64 { return math.Exp((l - worst) / z) })/0.3)
		})
	case "cdar(0.8)":
		return meanOfLargest(drawdowns, b.mass, 0.2)
	case "average_drawdown":
		return meanOfLargest(drawdowns, b.mass, 1)
	case "max_drawdown":
		return slices.Max(drawdowns)
	}
	panic(name)
}

// mix returns a random sum of measures, as a text and as a function of the first weight.
func (b twoAssets) mix(rng *rand.Rand) (string, func(float64) float64) {
	names := strings.Fields("variance volatility semideviation mad worst cvar(0.8) evar(0.7) cdar(0.8) average_drawdown max_drawdown")
	one, other := names[rng.IntN(len(names))], names[rng.IntN(len(names))]
	weight, reward := float64(rng.IntN(3)), float64(rng.IntN(3))
	return fmt.Sprintf("%s + %v * %s - %v * mean", one, weight, other, reward), func(first float64) float64 {
		return b.measure(one, first) + weight*b.measure(other, first) - reward*b.measure("mean", first)
	}
}

func randomTwoAssets(rng *rand.Rand) (twoAssets, *engine.Problem) {
	const periods = 16
	b := twoAssets{spread: 0.01 * float64(rng.IntN(2)), against: 0.5 * float64(rng.IntN(2))}
	halfLife, total := []float64{8, 1e12}[rng.IntN(2)], 0.0
	for i := range periods {
		b.rows = append(b.rows, []float64{0.01 + 0.05*rng.NormFloat64(), 0.03 * rng.NormFloat64()})
		b.mass = append(b.mass, math.Exp2(float64(i)/halfLife))
		total += b.mass[i]
	}
	for i := range b.mass {
		b.mass[i] /= total
	}
	p := &engine.Problem{Holdings: engine.Weights{{Name: "A", Value: 0.5}, {Name: "B", Value: 0.5}}}
	p.Market = engine.Market{Returns: &engine.Table{Names: []string{"A", "B"}, Rows: b.rows}, HalfLife: halfLife}
	p.Constraints.FullyInvested = true
	p.Assets = []engine.Asset{{Name: "A"}, {Name: "B"}}
	p.Search.Gap = new(0.0)
	if b.spread > 0 {
		p.TradingCost = fmt.Sprintf("%v * abs(trade)", b.spread)
	}
	if b.against > 0 {
		p.Benchmark = engine.Weights{{Name: "A", Value: b.against}}
	}
	return b, p
}

func TestRandomMixesAgainstALineSearch(t *testing.T) {
	const penalty = 1e4
	for seed := range uint64(120) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 19))
			b, p := randomTwoAssets(rng)
			objectiveText, objective := b.mix(rng)
			limitText, limited := b.mix(rng)
			most := limited(0.3+0.4*rng.Float64()) + 1e-4
			p.Maximize = "1 - 2 * (" + objectiveText + ")"
			p.SubjectTo = []string{fmt.Sprintf("%s <= %v", limitText, most)}
			allowed := [][2]float64{{0, 1}}
			switch rng.IntN(3) {
			case 1:
				p.Constraints.MaxTurnover = new(0.4)
				allowed = [][2]float64{{0.3, 0.7}}
			case 2:
				p.Constraints.MinPosition = "0.3"
				allowed = [][2]float64{{0, 0}, {0.3, 0.7}, {1, 1}}
			}
			least := math.Inf(1)
			for _, span := range allowed {
				least = min(least, leastOn(span[0], span[1], func(first float64) float64 {
					return objective(first) + penalty*max(limited(first)-most, 0)
				}))
			}
			r := optimize(t, p)
			first := r.Weights[0].Value
			near(t, p.Maximize, *r.ObjectiveValue, 1-2*least, 1e-6)
			near(t, "the objective at the weights", *r.ObjectiveValue, 1-2*objective(first), 1e-9)
			near(t, "the proof's value", r.Proof.Value, *r.ObjectiveValue, 1e-9)
			near(t, "the bound", r.Proof.Bound, 1-2*least, 1e-6)
			near(t, "the limit's value", r.Limits[0].Value, limited(first), 1e-9)
			near(t, "the excess over the limit", max(limited(first)-most, 0), 0, 1e-9)
			checkRiskIsShared(t, r, 1e-12)
		})
	}
}

func TestRatiosAgainstALineSearch(t *testing.T) {
	for seed, risk := range []string{"volatility", "mad", "cvar(0.8)", "evar(0.7)", "max_drawdown"} {
		b, p := randomTwoAssets(rand.New(rand.NewPCG(uint64(seed), 20)))
		p.RiskFree = new(-0.05)
		p.Maximize = "3 * (mean - risk_free) / " + risk
		want := -leastOn(0, 1, func(first float64) float64 { return -3 * (b.measure("mean", first) + 0.05) / b.measure(risk, first) })
		r := optimize(t, p)
		near(t, p.Maximize, *r.ObjectiveValue, want, 1e-6*want)
		near(t, "its bound", r.Proof.Bound, want, 1e-6*want)
	}
	r := optimize(t, onInventedPrices("", "maximize: mean / volatility\nrisk_free: 0.0002\n"+investedKeys))
	near(t, "a ratio beside risk_free", *r.ObjectiveValue, r.ExpectedReturn/measured(r, "volatility"), 1e-15)
	warns(t, r.Warnings, "risk_free does not come off the return")
}

func TestWrittenGoalsAreTheShortForms(t *testing.T) {
	for _, method := range []string{"exact", "local", "trust-region"} {
		search := "search: {samples: 4096, iterations: 5, method: " + method + "}\n"
		for _, forms := range [][2]string{
			{"min_return: 0.06", "minimize: cvar(0.95)\nsubject_to: [mean >= 0.06]"},
			{"max_cvar: 0.2", "maximize: mean\nsubject_to: [cvar <= 0.2]"},
			{"confidence: 0.9\nmin_return: 0.06", "minimize: 2 * cvar(0.9)\nmin_return: 0.06"},
			{"confidence: 0.9\nmax_cvar: 0.2", "maximize: mean\nsubject_to: [0.4 >= 2 * cvar(0.9)]"},
		} {
			short := optimize(t, must(load(pair+search+forms[0])))
			p := must(load(pair + search + forms[1]))
			written := optimize(t, p)
			if diff := cmp.Diff(short.Weights, written.Weights); diff != "" {
				t.Errorf("%s, %q: %s", method, forms[1], diff)
			}
			own := must(engine.Evaluate(t.Context(), must(load(pair+search)), written.Weights, engine.Options{}))
			near(t, "the result's own CVaR", written.CVaR, own.CVaR, 0)
			if short.Confidence != written.Confidence {
				near(t, "the CVaR at the other confidence", measured(written, "cvar(0.9)"), short.CVaR, 0)
			} else if !cmp.Equal(short.MinReturn, written.MinReturn) || !cmp.Equal(short.MaxCVaR, written.MaxCVaR) || !cmp.Equal(short.Proof, written.Proof) {
				t.Errorf("%s, %q: got %+v, want %+v", method, forms[1], written, short)
			}
		}
	}
}

func TestAnOutsidePricerKeepsToCVaR(t *testing.T) {
	price := func(_ context.Context, q engine.Query) (engine.Answer, error) {
		if q.Want == engine.Return {
			return engine.Answer{Value: 0.1}, nil
		}
		return engine.Answer{Value: q.Confidence + math.Abs(q.Weights[0].Value-q.Confidence)}, nil
	}
	o := engine.Options{Evaluator: engine.EvaluatorFunc(price)}
	const base = "assets: [{name: A}, {name: B}]\nsearch: {iterations: 25}\n" + investedKeys
	p := must(load(base + "minimize: cvar(0.6)"))
	r := must(engine.Optimize(t.Context(), p, o))
	near(t, "the objective", *r.ObjectiveValue, 0.6, 0.02)
	near(t, "the result's own CVaR", r.CVaR, 1.9-r.Weights[0].Value, 1e-12)
	_, err := engine.NewSession(p)
	fails(t, err, engine.BadInput, "set confidence to 0.6")
	for keys, want := range map[string]string{
		"measures: [mad]":               "gives only mean and cvar, and not mad",
		"minimize: cvar - mean":         "cannot honour minimize: cvar - mean",
		"subject_to: [cvar(0.9) <= 1]":  "cannot honour cvar(0.9) <= 1",
		"risk_budget: {of: cvar(0.95)}": "no outcomes to share",
	} {
		_, err := engine.Optimize(t.Context(), must(load(base+keys)), o)
		fails(t, err, engine.BadInput, want)
	}
}

func TestMeasuresThatAProblemCannotHave(t *testing.T) {
	const history, listed = "market: {returns: r.csv}\n", "market: {returns: listed.csv}\n"
	tables := []string{"r.csv", "A,B\n0.01,0.02\n-0.03,0.01\n0.02,-0.02\n", "listed.csv", "A,B,probability\n0.01,0.02,0.3\n-0.03,0.01,0.7\n"}
	for source, want := range map[string]string{
		pair + "subject_to:\n- mean >= 0\n- 2 * cdar <= 1":                       "p.yaml:7: subject_to.2: cdar(0.95) needs a history in time order, but the market is a distribution",
		listed + "measures: [max_drawdown]":                                      "are alternatives",
		"market: {returns: r.csv, fit: normal}\nminimize: cdar":                  "market.fit draws",
		history + "payoff: stock\nminimize: cdar":                                "must be net returns",
		"market: {returns: r.csv, horizon: 2}\npayoff: z^2 - 1\nminimize: cdar":  "set market.horizon to 1",
		pair + "minimize: mad\nobjective: min_cvar":                              "objective sets the objective too",
		pair + "maximize: mean\nrisk_budget: {of: cvar}":                         "maximize sets the objective too",
		pair + "minimize: cvar + mean\ntrading_cost: 0.01 * abs(trade)":          "to seek less of mean is not convex here",
		pair + "subject_to: [mad <= 1]\nportfolio: min(total, 0.1)":              "linear in the weights, and the position or portfolio expression is not; it can be reported under `measures`\n    mad <= 1\n    ^",
		history + "minimize: cdar\nposition: x * y - x^2":                        "linear in the weights",
		pair + "minimize: mad\nsearch: {method: local}":                          "a local search keeps to one cvar",
		pair + "maximize: mean\nsubject_to: [mad <= 1]\nsearch: {method: cw-ei}": "cannot honour mad <= 1",
		pair + "risk_budget: {shares: 1}":                                        "needs `of`",
		pair + "risk_budget: {of: cvar, shares: -m}":                             "negative",
		pair + "risk_budget: {of: cvar, shares: 0}":                              "every share is 0",
		pair + "risk_budget: {of: cvar}\nconstraints: {max_weight: m > 0.07}":    "give it a share of 0",
		pair + "risk_budget: {of: cvar}\nconstraints: {max_assets: 1}":           "max_assets: risk_budget holds every asset",
		pair + "risk_budget: {of: cvar}\nconstraints: {min_position: 0.1}":       "use min_weight",
		pair + "risk_budget: {of: cvar}\nbenchmark: A":                           "a benchmark would bear some",
		history + "risk_budget: {of: cvar}\npayoff: stock":                       "no risk to share",
		pair + "measures: [" + strings.Repeat("mad, ", 70) + "]":                 "the limit is 60",
	} {
		p, err := load(source, tables...)
		if err == nil {
			_, err = engine.Optimize(t.Context(), p, engine.Options{})
		}
		fails(t, err, engine.BadInput, want)
	}
}

// The outcome of these weights is normal, with a mean of 0.075 and a variance of 0.0125.
func TestSimulatedMeasuresAreWithinTheirErrors(t *testing.T) {
	const seeds, mean = 20, 0.075
	sd := math.Sqrt(0.0125)
	truth := map[string]float64{
		"volatility": sd, "variance": sd * sd, "semideviation": sd / math.Sqrt2, "mad": sd * math.Sqrt(2/math.Pi),
		"var(0.9)": sd*math.Sqrt2*math.Erfinv(0.8) - mean, "var(0.9999)": sd*math.Sqrt2*math.Erfinv(0.9998) - mean,
		"evar(0.9)": sd*math.Sqrt(-2*math.Log(0.1)) - mean, "evar(0.999)": sd*math.Sqrt(-2*math.Log(0.001)) - mean,
		"cvar(0.999)": sd*normalCVaR(0.999) - mean, "mean/volatility": mean / sd,
	}
	p := must(load(pair + "minimize: volatility + evar(0.999)\nsearch: {samples: 20000}"))
	for name := range truth {
		p.Measures = append(p.Measures, name)
	}
	squares := map[string]float64{}
	for seed := range uint64(seeds) {
		p.Search.Seed = &seed
		r := evaluate(t, p, "equal")
		checkRiskIsShared(t, r, 1e-7)
		for i, w := range r.Measures {
			if want, ok := truth[w.Name]; ok {
				squares[w.Name] += math.Pow((w.Value-want)/r.MeasureStdErrs[i].Value, 2) / seeds
			}
		}
	}
	for name := range truth {
		near(t, name+": the root mean square of error over standard error", math.Sqrt(squares[name]), 1, 0.6)
	}
}

func TestSimulatedOptimaAndDoubts(t *testing.T) {
	const few = "search: {samples: 30000}\n"
	r := optimize(t, must(load(pair+few+investedKeys+"minimize: variance\nmeasures: [worst]")))
	near(t, "the weight of least variance", r.Weights[0].Value, 0.2, 0.01)
	warns(t, r.Warnings, "worst rests on in effect 1 of 30000")
	r = optimize(t, must(load(pair+few+"risk_budget: {of: volatility}")))
	near(t, "the weight at parity", r.Weights[0].Value, 1.0/3, 0.01)
	near(t, "its share", *r.Contributions[0].Share, 0.5, 0.02)

	heavy := strings.Replace(pair, "market: {", "market: {distribution: student_t, dof: 3, ", 1)
	r = evaluate(t, must(load(heavy+few+"measures: [volatility, evar]")), "equal")
	warns(t, r.Warnings, "too heavy for the error bar of volatility")
	warns(t, r.Warnings, "the true evar(0.95) is infinite")

	// A cap far above any outcome makes the solver take tangents, and changes nothing.
	const mixture = "search: {samples: 4096}\nminimize: cvar(0.8) + cvar(0.9) - mean\nsubject_to: [worst <= 0.5]\n" +
		"stress: [{name: fall, return: -2 * s, max_loss: 0.22}]\n"
	linear := optimize(t, must(load(pair+investedKeys+mixture)))
	curved := optimize(t, must(load(pair+investedKeys+mixture+"portfolio: min(total, 100)")))
	near(t, "the objective by tangents", *curved.ObjectiveValue, *linear.ObjectiveValue, 1e-4)
}

func TestDrawdownsAreOfSinglePeriodsAtAnyHorizon(t *testing.T) {
	const keys = "minimize: cdar(0.9) + max_drawdown\ntrading_cost: 0.01 * abs(trade)\n" + investedKeys
	daily := optimize(t, onInventedPrices("half_life: 200", keys))
	weekly := optimize(t, onInventedPrices("half_life: 200, horizon: 5", keys))
	near(t, "the least drawdown", *weekly.ObjectiveValue, *daily.ObjectiveValue, 1e-9)
	near(t, "its proof", weekly.Proof.Value, *daily.ObjectiveValue, 1e-9)
	checkRiskIsShared(t, weekly, 1e-12)
	if daily.Forecast == nil || weekly.Forecast == nil {
		t.Errorf("there is no forecast: %q, %q", daily.Warnings, weekly.Warnings)
	}
}

func TestRiskBudgets(t *testing.T) {
	for _, of := range []string{"volatility", "cvar(0.9)"} {
		budget := fmt.Sprintf("risk_budget: {of: %s, shares: 'name == \"DUNE\" ? 0 : name == \"ARBOR\" ? 5 : 1'}\n", of)
		targets := []float64{0.625, 0.125, 0.125, 0, 0.125}
		for _, keys := range []string{"", "holdings: equal\ntrading_cost: '0.01 * abs(trade) + (trade != 0 ? 0.001 : 0)'\n"} {
			r := optimize(t, onInventedPrices("", budget+keys+"constraints: {budget: 2}"))
			sum := 0.0
			for i, c := range r.Contributions {
				near(t, of+": the target of "+c.Name, *c.Target, targets[i], 0)
				near(t, of+": the share of "+c.Name, *c.Share, targets[i], 1e-7)
				sum += r.Weights[i].Value
			}
			near(t, "the sum of the weights", sum, 2, 1e-9)
			near(t, "the weight with no share", r.Weights[3].Value, 0, 0)
			near(t, "the proof's value", r.Proof.Value, *r.ObjectiveValue, 1e-10)
			checkRiskIsShared(t, r, 1e-9)
			if len(r.Warnings) > 0 {
				t.Error(r.Warnings)
			}
		}
		p := onInventedPrices("", budget+"constraints: {max_weight: 0.3}")
		warns(t, optimize(t, p).Warnings, "keep the shares of the risk from their targets")
		_, err := engine.Frontier(t.Context(), p, 3, engine.Options{})
		fails(t, err, engine.BadInput, "no frontier")
	}
}

func TestEveryVerbTakesMeasures(t *testing.T) {
	least := *optimize(t, onInventedPrices("", "minimize: mad\n"+investedKeys)).ObjectiveValue
	p := onInventedPrices("", "minimize: 2 * mad - mean\nsubject_to: [252 * mean >= 0.3, max_drawdown <= 0.5]\n"+investedKeys)

	summary := must(engine.Check(t.Context(), p, engine.Options{}))
	if summary.Goal != "minimize: 2 * mad - mean" || !slices.Equal(summary.Rules, p.SubjectTo) {
		t.Errorf("check says %q and %q", summary.Goal, summary.Rules)
	}
	given := evaluate(t, p, "equal")
	near(t, "the objective of given weights", *given.ObjectiveValue, 2*measured(given, "mad")-given.ExpectedReturn, 1e-15)
	near(t, "the floor as it is written", given.Limits[0].Value, 252*given.ExpectedReturn, 1e-15)
	warns(t, given.Warnings, "these weights miss 252 * mean >= 0.3 by")

	points := must(engine.Frontier(t.Context(), p, 3, engine.Options{}))
	near(t, "the frontier's least risk", *points[0].RiskValue, least, 1e-10)
	if !(*points[0].RiskValue < *points[1].RiskValue && *points[1].RiskValue < *points[2].RiskValue) {
		t.Errorf("the frontier's risk does not rise")
	}

	p = onInventedPrices("", "maximize: mean\nsubject_to: [worst <= 1, 2 * mad <= 0.001]\n"+investedKeys)
	_, err := engine.Optimize(t.Context(), p, engine.Options{})
	fails(t, err, engine.Infeasible, "no weights meet 2 * mad <= 0.001 together with fully_invested", fmt.Sprintf("the least reachable mad is %.6g", least))

	const window = 250
	for _, name := range []string{"risk_parity", "drawdown"} {
		walk := must(engine.Backtest(t.Context(), example(name), engine.Schedule{Window: window, Every: 100}, engine.Options{}))
		p := example(name)
		p.Market.To = walk.Rebalances[1].Date
		p.Market.Last = window
		for i, w := range optimize(t, p).Weights {
			near(t, name+": a backtest's weight", walk.Rebalances[1].Weights[i].Value, w.Value, 1e-6)
		}
	}
}

const threeAssetAccount = `account: {cash: 3000, commission: 1, positions: {ARBOR: 10}}
risk_free: 0.0002
holding_period: 10
assets: [{name: ARBOR}, {name: BEACON}, {name: EMBER}]
`

func TestMeasuresInAnAccountAgainstEveryLot(t *testing.T) {
	const keys = "minimize: worst + max_drawdown + mad - 100 * mean\nsubject_to: [volatility <= 0.003]\nsearch: {gap: 0}\n"
	p := onInventedPrices("last: 60", threeAssetAccount+keys)
	r := optimize(t, p)
	near(t, "the proof's value", r.Proof.Value, *r.ObjectiveValue, 1e-9)
	checkRiskIsShared(t, r, 1e-12)
	cash := r.Contributions[len(r.Contributions)-1]
	if cash.Name != "(cash)" || *cash.Risk > 0 {
		t.Errorf("interest must lessen the risk, but the last contribution is %+v", cash)
	}

	rows := p.Market.Prices.Rows
	rows = rows[len(rows)-61:]
	columns, held, today := []int{0, 1, 2}, []float64{10, 0, 0}, rows[60]
	value := 3000 + 10*today[0]
	least := math.Inf(1)
	var try func(units []float64, spent, fees float64)
	try = func(units []float64, spent, fees float64) {
		if asset := len(units); asset < len(columns) {
			for n := 0.0; spent+fees+n*today[columns[asset]] <= value; n++ {
				try(append(units, n), spent+n*today[columns[asset]], fees+min(math.Abs(n-held[asset]), 1))
			}
			return
		}
		b := twoAssets{mass: slices.Repeat([]float64{1.0 / 60}, 60)}
		for day := range 60 {
			gain := 0.0002 * (value - spent)
			for asset, j := range columns {
				gain += units[asset] * today[j] * (rows[day+1][j]/rows[day][j] - 1)
			}
			b.rows = append(b.rows, []float64{gain / value, 0})
		}
		if spent+fees <= value && b.measure("volatility", 1) <= 0.003 {
			charge := fees / value / 10
			least = min(least, b.measure("worst", 1)+b.measure("max_drawdown", 1)+b.measure("mad", 1)-100*b.measure("mean", 1)+101*charge)
		}
	}
	try(nil, 0, 0)
	near(t, "the objective", *r.ObjectiveValue, least, 1e-8)
}

func TestARiskBudgetInAnAccountGivesTheSharesOfItsLots(t *testing.T) {
	for _, of := range []string{"volatility", "cvar"} {
		p := onInventedPrices("", threeAssetAccount+"risk_budget: {of: "+of+"}")
		p.Account.Deposit = 50_000
		r := optimize(t, p)
		checkRiskIsShared(t, r, 1e-12)
		warns(t, r.Warnings, "keep the shares of the risk from their targets")
		given := must(engine.Evaluate(t.Context(), p, r.Weights, engine.Options{}))
		for i := range r.Weights {
			near(t, of+": a share", *r.Contributions[i].Share, 1.0/3, 0.06)
			near(t, of+": the share of the same lots", *r.Contributions[i].Share, *given.Contributions[i].Share, 1e-12)
		}
	}
}

func TestAMeasureThatIsFittedToItsScenariosWarns(t *testing.T) {
	var assets []string
	for i := range 200 {
		assets = append(assets, fmt.Sprintf("{name: A%d, price: 1, mean: 1, sd: 0.1}", i))
	}
	p := must(load("assets: [" + strings.Join(assets, ", ") + "]\nmaximize: -volatility\nsearch: {samples: 400}\n" + investedKeys))
	warns(t, optimize(t, p).Warnings, "fitted to their 400 scenarios, with an objective of")
	p.Assets = p.Assets[:2]
	if warnings := strings.Join(optimize(t, p).Warnings, "\n"); strings.Contains(warnings, "fitted to") {
		t.Error(warnings)
	}
}
