package backtest

import (
	"math"

	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/engine/spec"
)

func (w *walk) summarise() {
	r := w.result
	r.Realised = performance(r, w.own, func(p spec.Period) float64 { return p.Portfolio })
	r.EqualWeights = performance(r, w.equal, func(p spec.Period) float64 { return p.EqualWeights })
	if w.benchmark != nil {
		r.Absolute = new(r.Realised)
		r.Benchmark = new(performance(r, *w.benchmark, func(p spec.Period) float64 { return p.Benchmark }))
		active := w.own
		active.outcomes = vector.Difference(w.own.outcomes, w.benchmark.outcomes)
		r.Realised = performance(r, active, func(p spec.Period) float64 { return p.Portfolio - p.Benchmark })
	}
	w.addMeasures()
	r.InSampleTest = testRisk(r, w.costShare, func(b spec.Rebalance) *spec.Risk { return &spec.Risk{VaR: b.VaR, CVaR: b.CVaR} })
	r.ForecastTest = testRisk(r, w.costShare, func(b spec.Rebalance) *spec.Risk { return b.Forecast })
}

// performance sums up a book, whose outcome in each of the result's periods is given.
func performance(r *spec.BacktestResult, b book, outcome func(spec.Period) float64) spec.Performance {
	n := len(b.outcomes)
	worst := risk.WorstOf(risk.Sample{Outcomes: b.outcomes, Mass: vector.Filled(n, 1/float64(n))}, 1-r.Confidence)
	p := spec.Performance{Mean: vector.Sum(b.outcomes) / float64(n), VaR: worst.VaR, CVaR: worst.CVaR, Turnover: b.turnover, Cost: b.cost}
	wealth, peak := 1.0, 1.0
	for _, period := range r.Periods {
		wealth = min(max(wealth*(1+outcome(period)), 0), math.MaxFloat32)
		peak = max(peak, wealth)
		p.MaxDrawdown = max(p.MaxDrawdown, 1-wealth/peak)
	}
	p.TotalReturn = wealth - 1
	return p
}
