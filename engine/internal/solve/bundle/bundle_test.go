package bundle_test

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"testing"

	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/engine/spec"
)

// priced returns a problem on a history, a pricer of that history, and the exact method's optimum.
func priced(assets int, lines string) (*spec.Problem, et.Pricer, *spec.Result) {
	rows := et.Correlated(1, 200, assets)
	p := et.OnReturns(rows, et.Invested+"forecast: false\n"+lines)
	return p, et.Pricer{Rows: rows}, et.Optimize(p)
}

func TestGradientsGiveTheOptimumAndABoundInFewCalls(t *testing.T) {
	for _, lines := range []string{
		"",
		"min_return: 0.005",
		"max_cvar: 0.02",
		"holdings: equal\ntrading_cost: 0.001 * abs(trade) + 0.01 * abs(trade)^1.5",
	} {
		p, pricer, best := priced(12, lines)
		r := et.Must(pricer.Search(p, 80))
		if r.Stop != "optimal" || r.Evaluations.CVaR > 45 {
			t.Fatalf("%q: got %s after %+v", lines, r.Stop, r.Evaluations)
		}
		optimum := best.Proof.Value
		et.Between(t, lines+": the optimum", optimum, min(r.Proof.Bound, r.Proof.Value)-1e-9, max(r.Proof.Bound, r.Proof.Value)+1e-9)
		et.Between(t, lines+": the gap", *r.Proof.Gap, 0, 1e-4)
	}
}

// Steps to the model's own optimum zigzag, and short ones crawl.
func TestLevelStepsComeNearInAboutAsManyCallsAsAssets(t *testing.T) {
	p, pricer, best := priced(40, "")
	r := et.Must(pricer.Search(p, 30))
	et.Near(t, "the CVaR", r.CVaR, best.CVaR, 0.003*best.CVaR)
}

// eachNumber returns an alteration of the value and the slopes.
func eachNumber(f func(float64) float64) func(spec.Query, *et.Quote) error {
	return func(_ spec.Query, quote *et.Quote) error {
		quote.Value = f(quote.Value)
		for i, slope := range quote.Slopes {
			quote.Slopes[i] = f(slope)
		}
		return nil
	}
}

func TestRoundingIsNoContradiction(t *testing.T) {
	for name, round := range map[string]func(float64) float64{
		"float32":    func(v float64) float64 { return float64(float32(v)) },
		"six places": func(v float64) float64 { return et.Must(strconv.ParseFloat(fmt.Sprintf("%.6f", v), 64)) },
	} {
		p, pricer, best := priced(6, "")
		pricer.Alter = eachNumber(round)
		r := et.Must(pricer.Search(p, 40))
		if r.Proof == nil {
			t.Fatalf("%s: there is no bound: %q", name, r.Warnings)
		}
		et.Between(t, name+": the bound", r.Proof.Bound, 0.999*best.CVaR, best.CVaR)
	}
}

func TestBadGradientsProveNothingAndAreGivenUp(t *testing.T) {
	const contradiction = "contradict convexity"
	for name, c := range map[string]struct {
		first, others float64 // factors of the slopes
		warning       string
	}{
		"zero":         {0, 0, contradiction},
		"negated":      {-1, -1, contradiction},
		"halved":       {0.5, 0.5, contradiction},
		"one is wrong": {1.5, 1, contradiction},
		"NaN":          {math.NaN(), 1, `no number for "A"`},
	} {
		p, pricer, best := priced(6, "")
		pricer.Alter = func(_ spec.Query, quote *et.Quote) error {
			quote.Slopes[0] *= c.first
			for i := 1; i < len(quote.Slopes); i++ {
				quote.Slopes[i] *= c.others
			}
			return nil
		}
		r := et.Must(pricer.Search(p, 40))
		et.Warns(t, r.Warnings, c.warning)
		if r.Proof != nil || r.Stop == "optimal" {
			t.Errorf("%s: got %s with %+v", name, r.Stop, r.Proof)
		}
		et.Near(t, name, r.CVaR, best.CVaR, 0.02*best.CVaR)
	}
}

// Slopes that are all a tenth too shallow still lead to the optimum, and only a short move shows that they are wrong.
func TestShallowSlopesAreFoundOutAtOnceAndStillFollowed(t *testing.T) {
	p, pricer, best := priced(40, "")
	pricer.Alter = func(_ spec.Query, quote *et.Quote) error {
		for i := range quote.Slopes {
			quote.Slopes[i] *= 0.9
		}
		return nil
	}
	et.Warns(t, et.Must(pricer.Search(p, 2)).Warnings, "contradict convexity")
	et.Near(t, "the CVaR", et.Must(pricer.Search(p, 20)).CVaR, best.CVaR, 0.02*best.CVaR)
}

func TestAConcavePartFarFromTheOptimumProvesNothing(t *testing.T) {
	for name, c := range map[string]struct {
		assets  int
		isLower func(x, optimum []float64) bool
	}{
		"in a corner": {12, func(x, optimum []float64) bool { return x[slices.Index(optimum, slices.Max(optimum))] > 0.99 }},
		"elsewhere":   {6, func(x, optimum []float64) bool { return vector.Distance(x, optimum) > 0.2 && slices.Max(x) < 0.99 }},
	} {
		p, pricer, best := priced(c.assets, "")
		arrived := false // until then the steps see nothing wrong
		pricer.Alter = func(q spec.Query, quote *et.Quote) error {
			if q.Want != spec.CVaR {
				return nil
			}
			arrived = arrived || quote.Value < 1.0001*best.CVaR
			if arrived && c.isLower(q.Weights.Values(), best.Weights.Values()) {
				quote.Value = best.CVaR / 2
			}
			return nil
		}
		r := et.Must(pricer.Search(p, 45))
		if r.Proof != nil {
			t.Errorf("%s: got %s with %+v", name, r.Stop, r.Proof)
		}
		et.Warns(t, r.Warnings, "contradict convexity")
	}
}

// The least of many noisy values is about two standard errors too good, and is seldom at the best of their points.
func TestNoisyGradientsGiveHonestFiguresAndASoundBound(t *testing.T) {
	const seeds = 8
	p, pricer, best := priced(6, "")
	pricer.Noise = 0.02
	var scores, gaps []float64
	for seed := range uint64(seeds) {
		p.Search.Seed = &seed
		r := et.Must(pricer.Search(p, 24))
		if r.Proof == nil {
			t.Fatalf("seed %d: there is no bound: %q", seed, r.Warnings)
		}
		et.Between(t, "the bound", r.Proof.Bound, 0.6*best.CVaR, best.CVaR)
		scores = append(scores, (r.CVaR-pricer.TrueCVaR(r))/r.CVaRStdErr)
		gaps = append(gaps, pricer.TrueCVaR(r)/best.CVaR-1)
	}
	et.Near(t, "the mean score", et.Mean(scores), 0, 3/math.Sqrt(seeds))
	et.Near(t, "the scores' spread", math.Sqrt(et.Dot(scores, scores)/seeds), 1, 0.6)
	et.Between(t, "the mean gap", et.Mean(gaps), 0, pricer.Noise/5)
}
