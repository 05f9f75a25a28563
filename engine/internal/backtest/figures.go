// What a run of periods came to, in all and by year. A backtest and a comparison share this arithmetic.

package backtest

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// roundingError is the size under which an outcome, or a difference of two, is only rounding.
const roundingError = 1e-12

// span is what a book did over some consecutive rows.
type span struct {
	date    string // of its last row
	rows    int
	outcome float64 // after the cost
	// whole is the outcome over a whole horizon from the span's start, after the cost. It is nil if there is none.
	whole          *float64
	turnover, cost float64 // of a trade at its start
}

// spans follow each other with no gap or overlap.
type spans []span

func (s spans) outcomes() []float64 {
	outcomes := make([]float64, len(s))
	for i, period := range s {
		outcomes[i] = period.outcome
	}
	return outcomes
}

// wholes returns the outcomes over whole horizons.
func (s spans) wholes() []float64 {
	var outcomes []float64
	for _, period := range s {
		if period.whole != nil {
			outcomes = append(outcomes, *period.whole)
		}
	}
	return outcomes
}

func (s spans) rows() float64 {
	rows := 0
	for _, period := range s {
		rows += period.rows
	}
	return float64(rows)
}

// less takes the outcomes of another book over the same periods off these.
func (s spans) less(other spans) spans {
	relative := slices.Clone(s)
	for i, period := range s {
		relative[i].outcome -= other[i].outcome
		if period.whole != nil {
			relative[i].whole = new(*period.whole - *other[i].whole)
		}
	}
	return relative
}

// basis is the terms in which figures are stated.
type basis struct {
	confidence  float64
	rowsPerYear float64 // 0 if that is not known
	riskFree    float64 // over one row
}

func basisOf(p *bind.Problem) basis {
	return basis{
		confidence:  p.Settings.Confidence,
		rowsPerYear: p.Calendar.PeriodsPerYear,
		riskFree:    p.Goal.RiskFree / p.Calendar.Horizon,
	}
}

func (w *walk) summarise() {
	r, b := w.result, basisOf(w.latest)
	r.Realised = b.performance(w.own.periods)
	r.Years = b.years(w.own.periods)
	r.EqualWeights = b.performance(w.equal.periods)
	if w.benchmark != nil {
		r.Absolute = new(r.Realised)
		r.Benchmark = new(b.performance(w.benchmark.periods))
		b.riskFree = 0 // the benchmark is what is taken off
		r.Realised = b.performance(w.own.periods.less(w.benchmark.periods))
	}
	w.addMeasures()
	r.InSampleTest = testRisk(r, w.costShare, func(b spec.Rebalance) *spec.Risk { return &spec.Risk{VaR: b.VaR, CVaR: b.CVaR} })
	r.ForecastTest = testRisk(r, w.costShare, func(b spec.Rebalance) *spec.Risk { return b.Forecast })
}

func equallyLikely(outcomes []float64) risk.Sample {
	n := len(outcomes)
	return risk.Sample{Outcomes: outcomes, Mass: vector.Filled(n, 1/float64(n))}
}

// performance sums up some periods. Mean, VaR and CVaR are left at 0 if none of them has a whole horizon.
func (b basis) performance(periods spans) spec.Performance {
	var p spec.Performance
	if wholes := periods.wholes(); wholes != nil {
		worst := risk.WorstOf(equallyLikely(wholes), 1-b.confidence)
		p = spec.Performance{Mean: vector.Sum(wholes) / float64(len(wholes)), VaR: worst.VaR, CVaR: worst.CVaR}
	}
	wealth, peak := 1.0, 1.0
	for _, period := range periods {
		wealth = min(max(wealth*(1+period.outcome), 0), math.MaxFloat32)
		peak = max(peak, wealth)
		p.MaxDrawdown = max(p.MaxDrawdown, 1-wealth/peak)
		p.Turnover += period.turnover
		p.Cost += period.cost
	}
	p.TotalReturn = wealth - 1
	p.Annualised = b.annualised(periods, wealth)
	return p
}

// annualised returns the rates for a year of some periods, over which one unit became wealth.
func (b basis) annualised(periods spans, wealth float64) spec.Annualised {
	var a spec.Annualised
	if b.rowsPerYear == 0 {
		return a
	}
	compounded := math.Pow(wealth, b.rowsPerYear/periods.rows()) - 1
	if !dense.NotFinite(compounded) {
		a.AnnualReturn = &compounded
	}
	if len(periods) < 2 {
		return a
	}
	mean, variance := momentsPerRow(periods)
	volatility := math.Sqrt(variance * b.rowsPerYear)
	a.AnnualVolatility = &volatility
	if math.Sqrt(variance) > roundingError {
		a.Sharpe = new((mean - b.riskFree) * b.rowsPerYear / volatility)
	}
	return a
}

// momentsPerRow returns the mean and the variance of one row's outcome, from two or more periods whose means and variances are in
// proportion to their rows k. The variance is Σ(outcome - k·mean)² / (Σk - Σk²/Σk), which divides by n - 1 where every k is 1.
func momentsPerRow(periods spans) (mean, variance float64) {
	rows := periods.rows()
	mean = vector.Sum(periods.outcomes()) / rows
	var squares, squaredRows float64
	for _, period := range periods {
		k := float64(period.rows)
		deviation := period.outcome - k*mean
		squares += deviation * deviation
		squaredRows += k * k
	}
	return mean, squares / (rows - squaredRows/rows)
}

// years sums up the periods that end in each calendar year. It returns nil if they have no dates.
func (b basis) years(periods spans) []spec.Year {
	var years []spec.Year
	for len(periods) > 0 {
		day, ok := parseDay(periods[0].date)
		if !ok {
			return nil
		}
		end := slices.IndexFunc(periods, func(s span) bool {
			other, _ := parseDay(s.date)
			return other.Year() != day.Year()
		})
		if end < 0 {
			end = len(periods)
		}
		years = append(years, b.year(day.Year(), periods[:end]))
		periods = periods[end:]
	}
	return years
}

func (b basis) year(number int, periods spans) spec.Year {
	p := b.performance(periods)
	y := spec.Year{
		Year: number, Periods: len(periods), TotalReturn: p.TotalReturn, MaxDrawdown: p.MaxDrawdown,
		Turnover: p.Turnover, Cost: p.Cost, Annualised: p.Annualised,
	}
	if periods.wholes() != nil {
		y.CVaR = &p.CVaR
	}
	return y
}
