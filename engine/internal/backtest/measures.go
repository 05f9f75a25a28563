// What a problem's objective and measures came to over the periods of a backtest.

package backtest

import (
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// record is a book's outcomes, after costs and less any benchmark's.
type record struct {
	horizons []float64 // over whole horizons, which may overlap
	periods  []float64 // from the start to the end with no gap or overlap, so some may be shorter than a horizon
	// rounding is the least that a measure of them can be told from 0.
	rounding float64
}

// addMeasures adds them to the result, if the problem names any.
func (w *walk) addMeasures() {
	if w.goal.Written == nil {
		return
	}
	own := w.recordOf(w.own.periods)
	equal := w.recordOf(w.equal.periods)
	w.result.Goal = w.goal.Written.Label
	w.result.RealisedMeasures = own.measured(w.goal)
	w.result.EqualWeightsMeasures = equal.measured(w.goal)
}

// recordOf returns that of a book's periods.
func (w *walk) recordOf(periods spans) record {
	const precision = 1e-9 // of weights that a solve makes equal to the benchmark's
	rounding := precision * dense.MaxAbs(periods.wholes())
	if w.benchmark != nil {
		periods = periods.less(w.benchmark.periods)
	}
	return record{horizons: periods.wholes(), periods: periods.outcomes(), rounding: rounding}
}

// measured lists the objective, every measure that a goal names, and each expression that it reports.
func (r record) measured(goal risk.Goal) *spec.Measured {
	m := &spec.Measured{}
	if value, ok := r.quotient(goal.Written.Expression.Value); ok {
		m.ObjectiveValue = &value
	}
	add := func(name string, value float64) {
		if !slices.ContainsFunc(m.Measures, func(w spec.Weight) bool { return w.Name == name }) {
			m.Measures = append(m.Measures, spec.Weight{Name: name, Value: value + 0})
		}
	}
	for _, text := range goal.Texts() {
		for _, mention := range text.Mentions {
			add(mention.Written, r.measure(mention.Measure))
		}
	}
	for _, e := range goal.Reported {
		if value, ok := r.quotient(e.Value); ok {
			add(e.Text.Compact(), value)
		}
	}
	return m
}

func (r record) measure(m risk.Measure) float64 {
	outcomes := r.horizons
	if m.Traits().Ordered {
		outcomes = r.periods
	}
	return m.Of(equallyLikely(outcomes))
}

func (r record) affine(a risk.Affine) float64 {
	total := a.Constant + 0
	for _, term := range a.Terms {
		total += term.Weight * r.measure(term.Measure)
	}
	return total
}

// quotient reports false if the denominator is not positive by more than rounding.
func (r record) quotient(q risk.Quotient) (float64, bool) {
	numerator := r.affine(q.Numerator)
	if q.Denominator == nil {
		return numerator, true
	}
	denominator := r.affine(*q.Denominator)
	ratio := numerator / denominator
	return ratio, denominator > q.Denominator.Terms.Rounding(r.rounding) && !dense.NotFinite(ratio)
}
