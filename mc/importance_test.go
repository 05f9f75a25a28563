package mc

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/cvarbo/cvarbo/internal/simd/isa"
)

// TestImportanceSampling measures, over seeds, how often the error bar covers
// the truth, and how far the variance falls below plain sampling's.
func TestImportanceSampling(t *testing.T) {
	const tail = 1e-4
	type study struct {
		name       string
		model      *Model
		cvar, gain float64
	}
	var studies []study
	for _, c := range equalWeightTruth {
		studies = append(studies, study{c.payoff, paperModel(t, c.payoff), c.cvar, c.gain})
	}
	// The last loses 50 below -4.3 sd on one asset, which nothing nearer the mean hints at.
	hidden := bookOf(2, "z", "", "")
	hidden.Assets[1] = bookOf(2, "z < -4.3 ? -100 : 0", "", "").Assets[1]
	p := normalAbove(4.3)
	studies = append(studies,
		study{"short straddle", must(NewModel(t.Context(), standard(1, 0), bookOf(1, "-abs(z)", "", ""))), normalCVaR(tail / 2), 100},
		study{"short straddle on a basket", must(NewModel(t.Context(), standard(16, 0), bookOf(16, "z", "", "-abs(total)"))), normalCVaR(tail/2) / 4, 100},
		study{"hidden digital", must(NewModel(t.Context(), standard(2, 0), hidden)), (50*p + (tail-p)*normalCVaR((tail-p)/(1-p))/2) / tail, 100})

	// Over 200 seeds a true 95% falls outside 92% to 98% by chance one time in 25; these seeds are fixed.
	seeds, samples, least, most := 200, 16384, 0.92, 0.98
	if *long {
		seeds, samples = 2000, 65536
	} else if testing.Short() || isa.Active() == isa.Go {
		seeds, least, most = 10, 0.7, 1
	}
	for _, s := range studies {
		var covered, squaredError, plainVariance float64
		for seed := range seeds {
			r := estimate(t, s.model, tail, Options{Samples: samples, Stream: Stream(seed)}, true)
			if math.Abs(r.CVaR-s.cvar) <= 1.96*r.StdErr {
				covered++
			}
			squaredError += (r.CVaR - s.cvar) * (r.CVaR - s.cvar)
			plainVariance += r.Gain * r.StdErr * r.StdErr
		}
		coverage, gain := covered/float64(seeds), plainVariance/squaredError
		t.Logf("%s: coverage %.1f%%, variance %.0f times below plain", s.name, 100*coverage, gain)
		if coverage < least || coverage > most || gain < s.gain {
			t.Errorf("%s: want coverage from %v to %v and a gain of %v", s.name, least, most, s.gain)
		}
	}
}

// Gain's idea of plain sampling's variance is itself checked against plain sampling.
func TestGainMatchesPlainSampling(t *testing.T) {
	m, o := paperModel(t, "call"), Options{Samples: 1 << 18, Workers: 2}
	weighted, plain := estimate(t, m, 0.01, o, true), estimate(t, m, 0.01, o, false)
	near(t, "plain standard error", weighted.StdErr*math.Sqrt(weighted.Gain), plain.StdErr, 0.1*plain.StdErr)
}

func TestPlainErrorBarsCover(t *testing.T) {
	m, covered := must(NewModel(t.Context(), standard(1, 0), bookOf(1, "z", "", ""))), 0.0
	for seed := range 400 {
		if r := estimate(t, m, 0.05, Options{Samples: 10_000, Stream: Stream(seed)}, false); math.Abs(r.CVaR-normalCVaR(0.05)) <= 1.96*r.StdErr {
			covered++
		}
	}
	near(t, "coverage", covered/400, 0.95, 0.03)
}

// Short digitals on independent prices put the tail in many pieces. Their sum's law is a convolution.
func TestErrorBarsCoverSeveralJumps(t *testing.T) {
	seeds, least := 200, 0.9
	if testing.Short() || isa.Active() == isa.Go {
		seeds, least = 10, 0.7
	}
	for _, c := range []struct {
		assets       int
		strike, tail float64
		importance   bool
	}{{5, 2, 1e-3, true}, {5, 2, 1e-4, true}, {4, 3, 1e-3, false}} {
		book, law := Book{}, map[int]float64{0: 1}
		for i := range c.assets {
			size, strike, next := 100+37*i, c.strike+0.1*float64(i%3), map[int]float64{}
			book.Assets = append(book.Assets, bookOf(c.assets, fmt.Sprintf("z > %v ? -%d : 0", strike, size), "", "").Assets[i])
			for loss, p := range law {
				next[loss], next[loss+size] = next[loss]+p*(1-normalAbove(strike)), next[loss+size]+p*normalAbove(strike)
			}
			law = next
		}
		truth, left := 0.0, c.tail
		for _, loss := range slices.Backward(slices.Sorted(maps.Keys(law))) {
			share := min(left, law[loss])
			truth, left = truth+share*float64(loss)/c.tail/float64(c.assets), left-share
		}
		m, covered := must(NewModel(t.Context(), standard(c.assets, 0), book)), 0.0
		for seed := range seeds {
			r := estimate(t, m, c.tail, Options{Samples: 1 << 16, Stream: Stream(1000 + seed)}, c.importance)
			if near(t, "the error bar", r.StdErr, 0, 0.2*truth); math.Abs(r.CVaR-truth) <= 1.96*r.StdErr {
				covered++
			}
		}
		if t.Logf("%+v: coverage %.1f%%", c, 100*covered/float64(seeds)); covered < least*float64(seeds) {
			t.Errorf("%+v: %v of %d bars cover", c, covered, seeds)
		}
	}
}
