package backtest

import (
	"fmt"
	"math"
	"regexp"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

func (r *run) summarise() {
	performance := func(b book, outcome func(spec.Period) float64) *spec.Performance {
		n := len(b.outcomes)
		risk := estimate.RiskOf(b.outcomes, slices.Repeat([]float64{1 / float64(n)}, n), 1-r.Confidence)
		p := &spec.Performance{Mean: bind.Sum(b.outcomes) / float64(n), VaR: risk.VaR, CVaR: risk.CVaR, Turnover: b.turnover, Cost: b.cost}
		wealth, peak := 1.0, 1.0
		for _, period := range r.Periods {
			wealth = min(max(wealth*(1+outcome(period)), 0), math.MaxFloat32)
			peak = max(peak, wealth)
			p.TotalReturn, p.MaxDrawdown = wealth-1, max(p.MaxDrawdown, 1-wealth/peak)
		}
		return p
	}
	r.Realised = *performance(r.own, func(p spec.Period) float64 { return p.Portfolio })
	if r.EqualWeights = *performance(r.equal, func(p spec.Period) float64 { return p.EqualWeights }); r.hasBenchmark {
		r.Absolute, r.Benchmark = new(r.Realised), performance(book{outcomes: r.benchmarks}, func(p spec.Period) float64 { return p.Benchmark })
		dense.Axpy(r.own.outcomes, -1, r.benchmarks)
		r.Realised = *performance(r.own, func(p spec.Period) float64 { return p.Portfolio - p.Benchmark })
	}
	r.InSampleTest = r.test(func(b spec.Rebalance) *spec.Risk { return &spec.Risk{VaR: b.VaR, CVaR: b.CVaR} })
	r.ForecastTest = r.test(func(b spec.Rebalance) *spec.Risk { return b.Forecast })
}

// test holds a figure, less its trading cost, against the losses that followed it. It passes over periods with no figure or no
// positive CVaR, and returns nil if that is all. Z2 is 1 - Σ (loss/CVaR where loss > VaR) / (periods*tail), from Acerbi and Szekely (2014).
func (r *run) test(figure func(spec.Rebalance) *spec.Risk) *spec.RiskTest {
	const z, fewestBreaches = 1.96, 3
	t, tail := &spec.RiskTest{}, 1-r.Confidence
	var sum, excess float64
	for _, period := range r.Periods {
		rebalance := r.Rebalances[period.Rebalance]
		risk := figure(rebalance)
		if period.Loss == nil || risk == nil || risk.CVaR-rebalance.Cost <= bind.RowTolerance {
			continue
		}
		valueAtRisk, cvar := risk.VaR-rebalance.Cost, risk.CVaR-rebalance.Cost
		if t.Periods, excess = t.Periods+1, excess+min(1-valueAtRisk/cvar, 1); *period.Loss > valueAtRisk+1e-12 {
			t.Breaches, sum = t.Breaches+1, sum+*period.Loss/cvar
		}
	}
	if t.Periods == 0 {
		return nil
	}
	// For a right figure, a loss beyond VaR is taken to pass it by an exponential amount. The range is
	// Cornish and Fisher's, from the first three moments of a term, over the periods that do not overlap.
	n := float64(t.Periods)
	e, separate := excess/n, n*min(1, float64(r.Every)/float64(r.Horizon))
	second, third := (1+e*e)/tail, (1+3*e*e+2*e*e*e)/tail/tail
	sd, skew := math.Sqrt((second-1)/separate), (third-3*second+2)/math.Pow(second-1, 1.5)/math.Sqrt(separate)
	t.BreachRate, t.Z2 = float64(t.Breaches)/n, 1-sum/n/tail
	t.Z2Low, t.Z2High = -sd*(z+skew*(z*z-1)/6), min(1, sd*max(0, z-skew*(z*z-1)/6))
	switch {
	case t.Z2 < t.Z2Low:
		t.Verdict = fmt.Sprintf("too low: losses beyond VaR came to %.0f%% more than it foretold", -100*t.Z2)
	case separate*tail < fewestBreaches:
		t.Verdict = "too few periods to tell"
	case t.Z2 > t.Z2High:
		t.Verdict = fmt.Sprintf("too high: losses beyond VaR came to %.0f%% less than it foretold", 100*t.Z2)
	default:
		t.Verdict = "holds: losses beyond VaR were as it foretold, within chance"
	}
	return t
}

// notes gathers the warnings of many windows. Those that differ only in their numbers count as one.
type notes struct {
	index  map[string]int
	first  []string
	dates  []string
	counts []int
}

var number = regexp.MustCompile(`-?\d[\d.e+-]*|"[^"]*"`)

func (n *notes) add(date, warning string) {
	kind := number.ReplaceAllString(warning, "")
	if n.index == nil {
		n.index = map[string]int{}
	}
	if _, seen := n.index[kind]; !seen {
		n.index[kind], n.first, n.dates, n.counts = len(n.first), append(n.first, warning), append(n.dates, date), append(n.counts, 0)
	}
	n.counts[n.index[kind]]++
}

func (n *notes) list(windows int) (warnings []string) {
	for i, warning := range n.first {
		if n.counts[i] == 1 && windows > 1 {
			warning = fmt.Sprintf("on %s, %s", n.dates[i], warning)
		} else if n.counts[i] < windows {
			warning = fmt.Sprintf("in %d of %d windows, first on %s, %s", n.counts[i], windows, n.dates[i], warning)
		}
		warnings = append(warnings, warning)
	}
	return warnings
}
