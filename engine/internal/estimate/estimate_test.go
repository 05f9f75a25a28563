package estimate_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/cvarbo/cvarbo/engine"
	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/opt"
)

// pair has two independent normal returns, with the means 0.1 and 0.05 and the standard deviations 0.2 and 0.1.
const pair = `assets:
  - {name: A, price: 100, mean: 110, sd: 20}
  - {name: B, price: 30, mean: 31.5, sd: 3}
`

// pairCVaR returns the true CVaR of weights in it.
func pairCVaR(confidence, a, b float64) float64 {
	return et.NormalCVaR(confidence)*math.Hypot(0.2*a, 0.1*b) - 0.1*a - 0.05*b
}

func TestFiguresOnAHistoryAreThoseOfASortAfterCosts(t *testing.T) {
	rows := et.Correlated(1, 210, 3)
	x := []float64{0.5, 0.3, 0.2}
	const cost = 0.001 * (0.5 + 0.3 + 0.2)
	r := et.Evaluate(et.OnReturns(rows, "holdings: {A: 1}\ntrading_cost: 0.001 * abs(trade)"), x...)
	et.Near(t, "the CVaR", r.CVaR, et.CVaR(et.Outcomes(rows, x), 0.05)+cost, 1e-14)
	et.Near(t, "the return", r.ExpectedReturn, et.Mean(et.Outcomes(rows, x))-cost, 1e-14)
	et.Near(t, "the holdings' CVaR", r.Before.CVaR, et.CVaR(et.Outcomes(rows, []float64{1, 0, 0}), 0.05), 1e-14)
	sum := 0.0
	for _, part := range r.Contributions {
		sum += part.CVaR
	}
	et.Near(t, "the sum of the parts", sum, r.CVaR, 1e-14)
}

func TestSimulatedFiguresCoverTheClosedForm(t *testing.T) {
	for confidence, sampling := range map[float64]string{0.95: "plain", 0.975: "plain", 0.99: "importance", 0.9999: "importance"} {
		r := et.Evaluate(et.Load(fmt.Sprint(pair, "search: {samples: 50000}\nconfidence: ", confidence)), 0.4, 0.6)
		et.Near(t, fmt.Sprint("the CVaR at ", confidence), r.CVaR, pairCVaR(confidence, 0.4, 0.6), 4*r.CVaRStdErr)
		if r.Sampling != sampling || len(r.Warnings) > 0 {
			t.Errorf("at %v the sampling is %s, with %q", confidence, r.Sampling, r.Warnings)
		}
	}
}

func TestThinTailsWarn(t *testing.T) {
	const thin = "too few tail scenarios"
	for lines, warns := range map[string]bool{
		"search: {samples: 600}":                      true,
		"search: {samples: 2000}":                     false,
		"search: {samples: 400}\nconfidence: 0.9999":  true,
		"search: {samples: 8000}\nconfidence: 0.9999": false,
	} {
		if r := et.Evaluate(et.Load(pair+lines), 1, 0); et.Mentions(r.Warnings, thin) != warns {
			t.Errorf("%s: got %q", lines, r.Warnings)
		}
	}
	for rows, warns := range map[int]bool{100: true, 200: false} {
		p := et.OnReturns(et.Independent(1, rows, 1), "confidence: 0.95")
		if r := et.Evaluate(p, 1); et.Mentions(r.Warnings, thin) != warns {
			t.Errorf("%d rows: got %q", rows, r.Warnings)
		}
	}
	r := et.Evaluate(et.Load(pair+"search: {samples: 1000}\nconfidence: 0.9"), 1, 0)
	if len(r.Warnings) > 0 {
		t.Errorf("1 - 0.9 is a hair under 0.1, and gave %q", r.Warnings)
	}
}

func TestAViewOfARareEventWarnsOfItsThinFit(t *testing.T) {
	for width, warns := range map[float64]bool{0.2: false, 0.001: true} {
		p := et.Load(pair + "search: {samples: 20000}")
		p.Market.Views = &[]spec.View{{Of: fmt.Sprintf(`abs(return_of("A") - 0.1) < %v`, width), Mean: new(0.9)}}
		if r := et.Evaluate(p, 1, 0); et.Mentions(r.Warnings, "their fit rests on") != warns {
			t.Errorf("a width of %v: got %q", width, r.Warnings)
		}
	}
}

func TestACapIsMissedOnlyBeyondNoise(t *testing.T) {
	misses := func(lines string, limit func(r *spec.Result) float64) bool {
		p := et.Load(pair + lines)
		p.Constraints.CVaR = []spec.CVaRCap{{Max: new(limit(et.Evaluate(p, 1, 0)))}}
		return et.Mentions(et.Evaluate(p, 1, 0).Warnings, "these weights miss")
	}
	under := func(errors float64) func(*spec.Result) float64 {
		return func(r *spec.Result) float64 { return r.CVaR - errors*r.CVaRStdErr }
	}
	if misses("search: {samples: 20000}", under(1)) {
		t.Error("one standard error is a miss")
	}
	if !misses("search: {samples: 20000}", under(3)) {
		t.Error("three standard errors are no miss")
	}
	if !misses("search: {samples: 100}", under(1)) {
		t.Error("a miss by a tenth goes unremarked, as the figure is noisy")
	}
	if misses("search: {samples: 20000}\nportfolio: max(total, -0.1)", func(*spec.Result) float64 { return 0.1 - 1e-8 }) {
		t.Error("float32's rounding of a stop-loss is a miss")
	}
}

const tracking = "benchmark: {A: 0.3, B: 0.7}\nrisk_free: 0.0003\n" + et.Invested

func TestNoRatioOverACVaRThatIsRounding(t *testing.T) {
	for name, c := range map[string]struct {
		problem  *spec.Problem
		rounding float64 // of a weight
	}{
		"a history":          {et.OnReturns(et.Correlated(1, 200, 2), tracking), 1e-15},
		"a simulated market": {et.Load(pair + tracking + "search: {samples: 5000}"), 1e-7},
	} {
		results := et.Must(engine.Frontier(t.Context(), c.problem, 2, spec.Options{}))
		replicas := []*spec.Result{results[0], et.Optimize(c.problem), et.Evaluate(c.problem, 0.3+c.rounding, 0.7)}
		for i, r := range replicas {
			if r.Ratio != nil {
				t.Errorf("%s: replica %d has a ratio of %v over a CVaR of %v", name, i, *r.Ratio, r.CVaR)
			}
			et.Warns(t, r.Warnings, "the CVaR cannot be told from 0")
		}
		r := et.Evaluate(c.problem, 0.301, 0.699)
		if r.Ratio == nil || results[1].Ratio == nil {
			t.Fatalf("%s: a real CVaR has no ratio", name)
		}
		et.Near(t, name+": the ratio of a small tilt", *r.Ratio, (r.ExpectedReturn-0.0003)/r.CVaR, 1e-12)
	}
}

func TestAReplicaThatBeatsRiskFreeLeavesNoBestRatio(t *testing.T) {
	p := et.OnReturns(et.Correlated(1, 200, 2), tracking+"objective: max_ratio")
	p.RiskFree = new(-0.001)
	_, err := engine.Optimize(t.Context(), p, spec.Options{})
	et.Fails(t, err, spec.BadInput, "max_ratio has no maximum")
}

// answer returns the value that a search is told.
func answer(t *testing.T, e *estimate.Estimator, kind opt.Kind, x ...float64) opt.Value {
	t.Helper()
	var value opt.Value
	err := e.Answer(t.Context(), []opt.Request{{Kind: kind, X: x}}, func(replies []estimate.Reply) error {
		value = replies[0].Value
		return replies[0].Err
	})
	if err != nil {
		t.Fatal(err)
	}
	return value
}

func TestNoSearchOrSolveSeesTheReportedScenarios(t *testing.T) {
	p := et.Load(pair + "search: {samples: 20000}")
	reported := et.Evaluate(p, 0.4, 0.6)
	told := answer(t, estimate.New(et.Bind(p), estimate.Options{}), opt.Costly, 0.4, 0.6)
	et.Between(t, "the distance between the two", math.Abs(told.Mean-reported.CVaR), 1e-9, 6*reported.CVaRStdErr)

	p.Constraints.FullyInvested = true
	solved := et.Optimize(p)
	et.Between(t, "the distance from a solver's own CVaR", math.Abs(solved.Proof.Value-solved.CVaR), 1e-6, 6*solved.CVaRStdErr)
}

func TestADeepTailIsSearchedOnFewScenariosButEnough(t *testing.T) {
	for samples, most := range map[int]int{1_000_000: 100_000, 20_000: 20_000} {
		p := et.Bind(et.Load(fmt.Sprintf("%sconfidence: 0.9999\nsearch: {samples: %d}", pair, samples)))
		et.Between(t, "the samples", float64(estimate.SamplerOf(p).SearchSamples()), 20_000, float64(most))
		told := answer(t, estimate.New(p, estimate.Options{}), opt.Costly, 0.4, 0.6)
		et.Near(t, "the CVaR", told.Mean, pairCVaR(0.9999, 0.4, 0.6), 0.002)
	}
}

func TestAReportFromFewerSamplesIsStillSound(t *testing.T) {
	e := estimate.New(et.Bind(et.Load(pair)), estimate.Options{}).WithSamples(1 << 17)
	r := et.Must(e.Figures(t.Context(), []float64{1, 0}, nil)).Result
	et.Between(t, "the samples", float64(r.Samples), 1, 250_000)
	et.Near(t, "the CVaR", r.CVaR, pairCVaR(0.95, 1, 0), 0.005)
}

func TestSentinelsAreNoAnswers(t *testing.T) {
	for value, usable := range map[float64]bool{1e12: true, -1e31: false, math.Inf(1): false, math.NaN(): false} {
		if err := estimate.CheckAnswer(spec.Answer{Value: value}); (err == nil) != usable {
			t.Errorf("%v gave %v", value, err)
		}
	}
}

func TestTheHistogramIsThatOfTheOutcomesWithoutItsFreaks(t *testing.T) {
	rows := et.Independent(1, 5000, 1)
	rows[7][0] = 0.9
	e := estimate.New(et.Bind(et.OnReturns(rows, "")), estimate.Options{Detail: true})
	d := et.Must(e.Report(t.Context(), []float64{1}, nil, nil)).Result.Detail
	et.Between(t, "the bins", float64(len(d.Mass)), 30, 100)
	et.Between(t, "the highest edge", slices.Max(d.Edges), 2.5*et.SD, 4*et.SD)
	for bin, mass := range d.Mass {
		inside := slices.DeleteFunc(et.Outcomes(rows, []float64{1}), func(v float64) bool { return v < d.Edges[bin] || v >= d.Edges[bin+1] })
		et.Near(t, "a bin's probability", mass, float64(len(inside))/5000, 1e-9)
	}
	few := estimate.New(et.Bind(et.OnReturns(rows[:5], "")), estimate.Options{Detail: true})
	et.Between(t, "the bins of five rows", float64(len(et.Must(few.Report(t.Context(), []float64{1}, nil, nil)).Result.Detail.Mass)), 5, 20)
}

func TestASimulatedHistogramIsSmooth(t *testing.T) {
	e := estimate.New(et.Bind(et.Load(pair+"search: {samples: 2000}")), estimate.Options{Detail: true})
	d := et.Must(e.Report(t.Context(), []float64{1, 0}, nil, nil)).Result.Detail
	below := func(outcome float64) float64 { return math.Erfc((0.1-outcome)/0.2/math.Sqrt2) / 2 }
	for bin, mass := range d.Mass {
		et.Near(t, "a bin's probability", mass, below(d.Edges[bin+1])-below(d.Edges[bin]), 0.0015)
	}
}

func TestABookOfCallsIsDrawnByItsLargestHoldings(t *testing.T) {
	const assets = 30
	p := et.Bind(et.OnReturns(et.Independent(1, 50, assets), "payoff: max(z - 1, 0)"))
	x := make([]float64, assets)
	for asset := range x {
		x[asset] = 0.001 * math.Pow(1.1, float64(asset))
	}
	d := et.Must(estimate.New(p, estimate.Options{Detail: true}).Report(t.Context(), x, nil, nil)).Result.Detail
	et.Between(t, "the shapes", float64(len(d.Shapes)), 4, 16)
	et.Between(t, "the profiles", float64(len(d.Profiles)), 3, 9)
	shape, profile := d.Shapes[0], d.Profiles[0]
	if shape.Name != et.Name(assets-1) || min(len(shape.Prices), len(profile.Prices)) < 30 {
		t.Errorf("the first shape is of %s, with %d points; the first profile has %d", shape.Name, len(shape.Prices), len(profile.Prices))
	}
	weight := x[slices.Index(p.Names, profile.Name)]
	for i, price := range profile.Prices {
		et.Near(t, "the profile", profile.After[i], weight*max(price-1, 0), 1e-12)
	}
}
