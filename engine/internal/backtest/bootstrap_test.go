package backtest_test

import (
	"flag"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/cvarbo/cvarbo/engine/internal/backtest"
	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
)

var long = flag.Bool("long", false, "run the long studies")

// pair is a law of two strategies. The second takes a share of the first's outcomes, and adds its own.
type pair struct {
	name   string
	law    et.GARCH
	share  float64
	serial float64 // the correlation of its own outcomes from one day to the next
	least  float64 // share of the ranges of CVaR that hold the truth
}

var pairs = []pair{
	{name: "normal", share: 0.9, least: 0.92},
	{name: "Student-t, 3", law: et.GARCH{DOF: 3}, share: 0.9, least: 0.92},
	{name: "autocorrelated", law: et.GARCH{DOF: 5}, share: 0.5, serial: 0.5, least: 0.92},
	{name: "GARCH", law: et.GARCH{Shock: 0.08, Memory: 0.9, DOF: 5}, share: 0.9, least: 0.9},
	{name: "GJR, half the risk", law: et.GARCH{Shock: 0.03, Fall: 0.1, Memory: 0.9, DOF: 5}, share: 0.5, least: 0.86},
}

func (p pair) draw(random *rand.Rand, n int) (a, b []float64) {
	a, b = p.law.Series(random, n), p.law.Series(random, n)
	own := 0.0
	for i := range a {
		own = p.serial*own + b[i]
		b[i] = 0.0002 + p.share*a[i] + 0.4*own
	}
	return a, b
}

func annualReturn(outcomes []float64) float64 {
	logs := 0.0
	for _, outcome := range outcomes {
		logs += math.Log1p(outcome)
	}
	return math.Expm1(252 * logs / float64(len(outcomes)))
}

func TestRangesHoldTheTruth(t *testing.T) {
	lengths, trials, forTruth := []int{500}, 200, 300_000
	if *long {
		lengths, trials, forTruth = []int{100, 500, 2500}, 1000, 4_000_000
	}
	for _, p := range pairs {
		random := rand.New(rand.NewPCG(1, 0))
		a, b := p.draw(random, forTruth)
		truth := map[string]float64{"annual_return": annualReturn(b) - annualReturn(a), "cvar": et.CVaR(b, 0.05) - et.CVaR(a, 0.05)}
		for _, n := range lengths {
			held := map[string]float64{}
			for range trials {
				a, b := p.draw(random, n)
				for _, d := range backtest.Differences(a, b, 1) {
					if *d.Low <= truth[d.Figure] && truth[d.Figure] <= *d.High {
						held[d.Figure] += 1 / float64(trials)
					}
				}
			}
			t.Logf("%s, %d periods: return %.3f, CVaR %.3f", p.name, n, held["annual_return"], held["cvar"])
			et.Between(t, p.name+": the coverage of the return", held["annual_return"], 0.92, 0.995)
			et.Between(t, p.name+": the coverage of CVaR", held["cvar"], p.least, 0.995)
		}
	}
}

func TestPairingFindsASmallSteadyGain(t *testing.T) {
	a := et.GARCH{}.Series(rand.New(rand.NewPCG(1, 0)), 500)
	var b []float64
	for _, outcome := range a {
		b = append(b, outcome+0.00001)
	}
	for i, d := range backtest.Differences(a, b, 1) {
		if want := []string{"higher annual return", "lower CVaR"}[i]; !d.BeyondChance || !strings.Contains(d.Verdict, want) {
			t.Errorf("got %+v", d)
		}
	}
}

func TestOneGreatStormDoesNotHideThatCashIsSafer(t *testing.T) {
	stocks := et.GARCH{}.Series(rand.New(rand.NewPCG(1, 0)), 1250)
	for day := 200; day < 260; day++ {
		stocks[day] *= 8
	}
	for _, invested := range []float64{0, 0.6, 0.9} {
		var diluted []float64
		for _, outcome := range stocks {
			diluted = append(diluted, invested*outcome)
		}
		if d := backtest.Differences(stocks, diluted, 1)[1]; !d.BeyondChance || *d.High < d.Value || *d.Low > d.Value {
			t.Errorf("%v in stocks: got %v, from %v to %v", invested, d.Value, *d.Low, *d.High)
		}
	}
}

func TestEqualStrategiesWithTheirOwnStormsSeldomDiffer(t *testing.T) {
	const trials = 300
	law, random := et.GARCH{Shock: 0.03, Fall: 0.1, Memory: 0.9, DOF: 5}, rand.New(rand.NewPCG(1, 0))
	differing := 0.0
	for range trials {
		if backtest.Differences(law.Series(random, 200), law.Series(random, 200), 1)[1].BeyondChance {
			differing++
		}
	}
	et.Between(t, "the share that differ", differing/trials, 0.01, 0.11)
}

func TestARangeIsSeededAndHardlyMovesWithItsSeed(t *testing.T) {
	a, b := pairs[0].draw(rand.New(rand.NewPCG(1, 0)), 1000)
	margin := func(seed uint64) float64 {
		d := backtest.Differences(a, b, seed)[0]
		return *d.High - d.Value
	}
	et.Near(t, "the margin again", margin(1), margin(1), 0)
	for seed := range uint64(5) {
		et.Between(t, "the change with the seed", math.Abs(margin(seed+2)/margin(1)-1), 1e-9, 0.1)
	}
}

func TestFewPeriodsHaveNoRangeOrAFiniteOne(t *testing.T) {
	for n, want := range map[int][]bool{19: {false, false}, 20: {true, false}, 59: {true, false}, 60: {true, true}} {
		a, b := pairs[0].draw(rand.New(rand.NewPCG(1, 0)), n)
		for i, d := range backtest.Differences(a, b, 1) {
			if (d.Low != nil) != want[i] || d.Low == nil && (d.BeyondChance || d.Verdict != "too few periods to tell") {
				t.Errorf("%d periods: got %+v", n, d)
			}
		}
	}
	calm, crashed := make([]float64, 100), make([]float64, 100)
	crashed[50] = -0.1
	d := backtest.Differences(calm, crashed, 1)[1]
	et.Between(t, "the top of the range after one crash", *d.High, 2*d.Value, 20*d.Value)
}
