package estimate_test

import (
	"fmt"
	"math"
	"runtime"
	"testing"

	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/opt"
)

// single has one normal return, with the mean 0.1 and the standard deviation 0.2.
const single = "assets: [{name: A, price: 100, mean: 110, sd: 20}]\n"

func liveBytes() float64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

func TestASearchKeepsItsScenariosBetweenEvaluations(t *testing.T) {
	const samples = 1 << 20
	const bytes = samples * 2 * 4 // a float32 for each asset
	e := estimate.New(et.Bind(et.Load(fmt.Sprintf("%ssearch: {samples: %d}", pair, samples))), estimate.Options{})
	before := liveBytes()
	first := answer(t, e, opt.Costly, 0.4, 0.6)
	et.Between(t, "the memory that is kept", liveBytes()-before, bytes/2, 4*bytes)
	et.Near(t, "the second answer", answer(t, e, opt.Costly, 0.4, 0.6).Mean, first.Mean, 0)
}

func TestASearchsReturnsGainFromMoreSamples(t *testing.T) {
	// The outcome is max(r, 0.1), whose mean is 0.1 + 0.2 / sqrt(2 pi).
	want := 0.1 + 0.2/math.Sqrt(2*math.Pi)
	errorWith := func(samples int) float64 {
		const seeds = 8
		squares := 0.0
		for seed := 1; seed <= seeds; seed++ {
			p := et.Load(fmt.Sprintf("%sportfolio: max(total, 0.1)\nsearch: {samples: %d, seed: %d}", single, samples, seed))
			told := answer(t, estimate.New(et.Bind(p), estimate.Options{}), opt.Cheap, 1)
			squares += math.Pow(told.Mean-want, 2)
		}
		return math.Sqrt(squares / seeds)
	}
	et.Between(t, "the error with 64 times the samples", errorWith(1<<22), 0, errorWith(1<<16)/2)
}

func TestAMeasureKeepsManyOutcomesButNotAll(t *testing.T) {
	madWith := func(samples int) float64 {
		p := et.Load(fmt.Sprintf("%smeasures: [mad]\nsearch: {samples: %d}", single, samples))
		return et.Evaluate(p, 1).Measures.Get("mad")
	}
	got := madWith(3_000_000)
	et.Near(t, "the mean absolute deviation", got, 0.2*math.Sqrt(2/math.Pi), 3e-4)
	et.Near(t, "the same with more samples", madWith(4_000_000), got, 0)
}

func TestSharesOfARiskWarnOnlyWhenALimitMovesThem(t *testing.T) {
	const parity = "risk_budget: {of: volatility}\n"
	const moved = "from their targets"
	rows := et.Correlated(1, 200, 3)
	free := et.Optimize(et.OnReturns(rows, parity))
	if et.Mentions(free.Warnings, moved) {
		t.Errorf("with no limit: got %q", free.Warnings)
	}
	largest := 0.0
	for _, w := range free.Weights {
		largest = max(largest, w.Value)
	}
	capped := et.Optimize(et.OnReturns(rows, fmt.Sprintf("%sconstraints: {max_weight: %v}", parity, largest-0.002)))
	et.Warns(t, capped.Warnings, moved)
}
