package engine_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/cvarbo/cvarbo/engine"
)

const costlyKeys = "holdings: equal\ntrading_cost: 0.01 * abs(trade)\nforecast: false\n" + investedKeys

func TestALimitThatDoesNotBindLeavesARiskBudgetItsShares(t *testing.T) {
	const budget = "risk_budget: {of: cvar}\n" + costlyKeys
	free := optimize(t, onInventedPrices("", budget))
	for _, limit := range []string{"min_return: -1", "max_cvar: 1", "subject_to: [volatility <= 1]", "subject_to: [worst <= 1]"} {
		r := optimize(t, onInventedPrices("", budget+limit))
		for i, c := range r.Contributions {
			near(t, limit+": the share of "+c.Name, *c.Share, 0.2, 1e-6)
			near(t, limit+": the weight of "+c.Name, r.Weights[i].Value, free.Weights[i].Value, 1e-6)
		}
		near(t, limit+": the proof's value", r.Proof.Value, r.CVaR, 1e-10)
	}

	p := onInventedPrices("", budget)
	p.MinReturn = new(free.ExpectedReturn + 0.0005)
	near(t, "a floor that binds, after costs", optimize(t, p).ExpectedReturn, *p.MinReturn, 1e-9)
}

func TestTheHigherOfAnAnnualFloorAndAWrittenOneHolds(t *testing.T) {
	const keys = "minimize: volatility\nforecast: false\n" + investedKeys
	points := must(engine.Frontier(t.Context(), onInventedPrices("", keys), 4, engine.Options{}))
	low, high := points[1].ExpectedReturn, points[2].ExpectedReturn
	for _, floors := range [][2]float64{{low, high}, {high, low}} {
		p := onInventedPrices("", keys)
		p.MinAnnualReturn = new(252 * floors[0])
		p.SubjectTo = []string{fmt.Sprint("mean >= ", floors[1])}
		r := optimize(t, p)
		near(t, "the return", r.ExpectedReturn, high, 1e-9)
		near(t, "the volatility", *r.ObjectiveValue, *points[2].RiskValue, 1e-8)
	}
}

func TestAFrontierSetsAsideEveryFloorAndEveryCapOnItsRisk(t *testing.T) {
	frontier := func(keys string) []*engine.Result {
		return must(engine.Frontier(t.Context(), onInventedPrices("", "forecast: false\n"+investedKeys+keys), 3, engine.Options{}))
	}
	for objective, limits := range map[string]string{
		"minimize: mad\n":               "min_return: 1\nsubject_to: [mean >= 2, mad <= 1e-5, 2 * mad <= 1e-5]",
		"minimize: volatility - mean\n": "min_annual_return: 9\nsubject_to: [mean >= 2, volatility <= 1e-5]",
		"minimize: cvar - mean\n":       "max_cvar: 1e-5\nsubject_to: [cvar - mean <= 1e-5]",
		"minimize: mad + 3 * worst\n":   "subject_to: [0.3 * worst + 0.1 * mad <= 1e-5]",
	} {
		want := frontier(objective)
		for i, point := range frontier(objective + limits) {
			near(t, objective+"the return", point.ExpectedReturn, want[i].ExpectedReturn, 1e-12)
			near(t, objective+"the risk", *point.RiskValue, *want[i].RiskValue, 1e-12)
		}
	}
	for _, kept := range []string{"subject_to: [mad + worst <= 1e-5]", "subject_to: [mad <= 1e-5]"} {
		_, err := engine.Frontier(t.Context(), onInventedPrices("", investedKeys+"minimize: mad + 3 * worst\n"+kept), 3, engine.Options{})
		fails(t, err, engine.Infeasible, "1e-5")
	}
}

func TestABacktestsMeasuresCoverOneHorizon(t *testing.T) {
	const keys = "minimize: volatility\nmeasures: [mean, cvar, max_drawdown, mean / volatility]\n" + costlyKeys
	for _, c := range []struct {
		every int
		keys  string
	}{{every: 52}, {every: 3}, {every: 52, keys: "benchmark: ARBOR\nholding_period: 52"}} {
		p := onInventedPrices("horizon: 5, last: 250", keys+c.keys)
		b := must(engine.Backtest(t.Context(), p, engine.Schedule{Window: 150, Every: c.every}, engine.Options{}))
		var outcomes []float64
		depth, deepest := 0.0, 0.0
		for i, period := range b.Periods {
			depth = max(depth-period.Portfolio+period.Benchmark, 0)
			deepest = max(deepest, depth)
			if period.Loss == nil {
				continue
			}
			outcome := -*period.Loss
			if i == 0 || b.Periods[i-1].Rebalance != period.Rebalance {
				outcome -= b.Rebalances[period.Rebalance].Cost
			}
			outcomes = append(outcomes, outcome)
		}
		squares := 0.0
		for _, outcome := range outcomes {
			squares += math.Pow(outcome-b.Realised.Mean, 2)
		}
		volatility := math.Sqrt(squares / float64(len(outcomes)-1))

		got := b.RealisedMeasures
		near(t, "the objective", *got.ObjectiveValue, volatility, 1e-12)
		near(t, "the mean", got.Measures.Get("mean"), b.Realised.Mean, 1e-12)
		near(t, "the cvar", got.Measures.Get("cvar"), b.Realised.CVaR, 1e-12)
		near(t, "the drawdown", got.Measures.Get("max_drawdown"), deepest, 1e-12)
		near(t, "the ratio", got.Measures.Get("mean/volatility"), b.Realised.Mean/volatility, 1e-10)
		equalMean := b.EqualWeights.Mean
		if b.Benchmark != nil {
			equalMean -= b.Benchmark.Mean
		}
		near(t, "the mean of equal weights", b.EqualWeightsMeasures.Measures.Get("mean"), equalMean, 1e-12)
	}
}

func TestABacktestThatTracksItsBenchmarkHasNoRatio(t *testing.T) {
	const keys = "minimize: volatility\nbenchmark: {ARBOR: 0.3, EMBER: 0.7}\nmeasures: [mean / volatility]\nforecast: false\n" + investedKeys
	b := must(engine.Backtest(t.Context(), onInventedPrices("last: 60", keys), engine.Schedule{Window: 55, Every: 1}, engine.Options{}))
	if slices.ContainsFunc(b.RealisedMeasures.Measures, func(w engine.Weight) bool { return w.Name == "mean/volatility" }) {
		t.Errorf("got %v", b.RealisedMeasures.Measures)
	}
}

// The standard error of a normal outcome's volatility is that volatility over the root of twice the draws.
func TestAMeasureReadsABoundedNumberOfScenarios(t *testing.T) {
	const kept = 1 << 21
	r := evaluate(t, must(load(pair+"minimize: volatility\nsearch: {samples: 3000000}")), "equal")
	sd := math.Sqrt(0.0125)
	stdErr := sd / math.Sqrt(2*kept)
	near(t, "the standard error", r.ObjectiveStdErr, stdErr, 0.02*stdErr)
	near(t, "the volatility", *r.ObjectiveValue, sd, 4*stdErr)
	checkRiskIsShared(t, r, 1e-7)
}
