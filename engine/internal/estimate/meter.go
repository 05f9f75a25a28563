// The value of any measure at given weights. The mean, VaR and CVaR are the result's own figures, at whatever confidence.
// Any other measure costs one pass over the report's scenarios, whose outcomes are then kept.

package estimate

import (
	"context"
	"math"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/mc"
)

// mostKeptSamples bounds the outcomes that are kept, as each takes some tens of bytes while it is measured.
const mostKeptSamples = 1 << 21

// reading is a value and its standard error.
type reading struct{ value, stdErr float64 }

// meter measures one portfolio, and remembers what it has found.
type meter struct {
	estimator *Estimator
	x         []float64
	own       *spec.Result // x's figures at the problem's own confidence

	figures  map[float64]Report // at other confidences
	samples  map[sampleKey]sampled
	readings map[risk.Measure]reading
	warnings warning.List // about the measures that are no figures
}

// sampleKey says which scenarios a measure is read from.
type sampleKey struct {
	path bool    // the history's single periods
	tail float64 // if not 0, those that are importance-sampled for this tail
}

// sampled is a portfolio's outcomes before costs, and the set that they come from.
type sampled struct {
	set    *mc.Set
	sample risk.Sample
}

// meterOf returns the meter of weights x, whose figures are own. An outside evaluation may take minutes, so the last is kept.
func (e *Estimator) meterOf(x []float64, own *spec.Result) *meter {
	if e.meter == nil || e.meter.own != own {
		e.meter = &meter{estimator: e, x: x, own: own}
		e.meter.figures = map[float64]Report{}
		e.meter.samples = map[sampleKey]sampled{}
		e.meter.readings = map[risk.Measure]reading{}
	}
	return e.meter
}

// figuresAt returns the portfolio's figures at a confidence. Their warnings are those that the result's own lack.
// At another confidence than the problem's, they have no contributions.
func (m *meter) figuresAt(ctx context.Context, confidence float64) (Report, error) {
	e := m.estimator
	if confidence == e.problem.Settings.Confidence {
		return Report{Result: m.own}, nil
	}
	if report, ok := m.figures[confidence]; ok {
		return report, nil
	}
	report, err := New(e.problem.At(confidence), e.options).Briefly().Figures(ctx, m.x, nil)
	if err == nil {
		m.figures[confidence] = report
	}
	return report, err
}

// keyFor chooses a measure's scenarios. A tail is importance-sampled where that served the CVaR at the same confidence.
func (m *meter) keyFor(ctx context.Context, traits risk.Traits) (sampleKey, error) {
	tail := 1 - traits.Confidence
	if traits.Confidence == 0 || !SamplerOf(m.estimator.problem).ByImportance(tail) {
		return sampleKey{path: traits.Ordered}, nil
	}
	figures, err := m.figuresAt(ctx, traits.Confidence)
	if err != nil || figures.Result.Sampling != importance {
		return sampleKey{}, err
	}
	return sampleKey{tail: tail}, nil
}

func (m *meter) sampleFor(ctx context.Context, measure risk.Measure) (sampled, error) {
	key, err := m.keyFor(ctx, measure.Traits())
	if kept, ok := m.samples[key]; ok || err != nil {
		return kept, err
	}
	p := m.estimator.problem
	sampler, model := SamplerOf(p), p.Model
	draws := sampler.draws(reportStream, min(p.Settings.Samples, mostKeptSamples))
	if key.path {
		model = p.Path.Model
	}
	if key.tail > 0 {
		if draws, err = sampler.Fit(ctx, key.tail, m.x, draws); err != nil {
			return sampled{}, p.Explain(err)
		}
	}
	s := sampled{set: model.Scenarios(draws)}
	s.sample.Outcomes, s.sample.Mass, err = s.set.Outcomes(ctx, m.x)
	if err != nil {
		return sampled{}, p.Explain(err)
	}
	m.samples[key] = s
	return s, nil
}

// read returns a measure's value, after costs.
func (m *meter) read(ctx context.Context, measure risk.Measure) (reading, error) {
	if known, ok := m.readings[measure]; ok {
		return known, nil
	}
	r, err := m.readAfresh(ctx, measure)
	if err == nil {
		m.readings[measure] = r
	}
	return r, err
}

func (m *meter) readAfresh(ctx context.Context, measure risk.Measure) (reading, error) {
	switch measure := measure.(type) {
	case risk.Mean:
		return reading{m.own.ExpectedReturn, m.own.ReturnStdErr}, nil
	case risk.CVaR:
		figures, err := m.tailFigures(ctx, measure)
		if err != nil {
			return reading{}, err
		}
		return reading{figures.CVaR, figures.CVaRStdErr}, nil
	case risk.VaR:
		figures, err := m.tailFigures(ctx, measure)
		if err != nil {
			return reading{}, err
		}
		s, err := m.sampleFor(ctx, measure)
		if err != nil {
			return reading{}, err
		}
		return reading{figures.VaR, m.stdErr(measure, s.sample)}, nil
	}
	s, err := m.sampleFor(ctx, measure)
	if err != nil {
		return reading{}, err
	}
	charge, err := m.estimator.problem.Costs.Charge(m.x)
	r := reading{measure.Of(s.sample) + measure.Traits().PerCost*charge, m.stdErr(measure, s.sample)}
	if r.stdErr > 0 {
		m.warnings = append(m.warnings, m.doubts(measure, s.sample)...)
	}
	return r, err
}

// tailFigures returns the figures at a measure's confidence, and keeps their warnings.
func (m *meter) tailFigures(ctx context.Context, measure risk.Measure) (*spec.Result, error) {
	figures, err := m.figuresAt(ctx, measure.Traits().Confidence)
	for _, w := range figures.Warnings {
		m.warnings = append(m.warnings, w.After("for "+measure.String()+", "))
	}
	return figures.Result, err
}

func (m *meter) stdErr(measure risk.Measure, sample risk.Sample) float64 {
	p := m.estimator.problem
	if p.Pricing != bind.Simulated {
		return 0
	}
	if p.Model.ViewSupport() > 0 { // the fit of the views moves a measure about as much as the mean
		return math.Hypot(measure.StdErr(sample), m.own.ReturnStdErr*math.Abs(measure.Traits().PerCost))
	}
	return measure.StdErr(sample)
}

// doubts warns of a simulated measure that is less sure than its error bar says.
func (m *meter) doubts(measure risk.Measure, sample risk.Sample) warning.List {
	var warnings warning.List
	slopes := measure.Slopes(sample)
	if support := math.Pow(dense.SumAbs(slopes), 2) / dense.Dot(slopes, slopes); support < EnoughPlainTail {
		warnings.Add(warning.Sampling, "%s rests on in effect %.3g of %d simulated scenarios; "+
			"unless the loss is bounded, it rises with samples by more than its error bar", measure, support, len(slopes))
	}
	law, moment := m.estimator.problem.Market.Market(), measure.Traits().Moment
	switch {
	case law.Distribution != mc.StudentT:
	case math.IsInf(moment, 1):
		warnings.Add(warning.Sampling, "under student_t the true %s is infinite, unless the loss is bounded; this figure is only the sample's", measure)
	case law.DOF <= moment:
		warnings.Add(warning.Sampling, "student_t with %.3g degrees of freedom has tails too heavy for the error bar of %s, "+
			"which is probably too narrow", law.DOF, measure)
	}
	return warnings
}

// readAffine returns the value of a sum. Its terms share scenarios, so their errors may add in full.
func (m *meter) readAffine(ctx context.Context, a risk.Affine) (reading, error) {
	total := reading{value: a.Constant + 0}
	for _, term := range a.Terms {
		r, err := m.read(ctx, term.Measure)
		if err != nil {
			return reading{}, err
		}
		total.value += term.Weight * r.value
		total.stdErr += math.Abs(term.Weight) * r.stdErr
	}
	return total, nil
}

// readQuotient returns nil if the denominator is not positive by more than rounding and its error bar.
func (m *meter) readQuotient(ctx context.Context, q risk.Quotient) (*reading, error) {
	numerator, err := m.readAffine(ctx, q.Numerator)
	if err != nil || q.Denominator == nil {
		return &numerator, err
	}
	denominator, err := m.readAffine(ctx, *q.Denominator)
	if err != nil {
		return nil, err
	}
	rounding := q.Denominator.Terms.Rounding(m.estimator.resolution(m.x, m.own))
	ratio := numerator.value / denominator.value
	if denominator.value <= max(rounding, noiseSigmas*denominator.stdErr) || math.IsInf(ratio, 0) {
		return nil, nil
	}
	return &reading{ratio, (numerator.stdErr + math.Abs(ratio)*denominator.stdErr) / denominator.value}, nil
}
