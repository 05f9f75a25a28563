package estimate

import (
	"context"
	"math"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// volatilitySamples give a simulated volatility to about 0.2%.
const volatilitySamples = 1 << 17

// annual returns x's figures for a year, given its expected return over one horizon. It is nil unless the calendar is known,
// and the payoffs are net returns.
func (e *Estimator) annual(ctx context.Context, x []float64, expected float64) (*spec.Annual, error) {
	p := e.problem
	horizons := p.Calendar.HorizonsPerYear()
	if horizons == 0 || e.options.Brief || p.Pricing != bind.Outside && p.PaysGross() {
		return nil, nil
	}
	annual := &spec.Annual{Return: expected * horizons}
	if p.Pricing == bind.Outside {
		return annual, nil
	}
	if p.ClosedForm != nil {
		annual.Volatility = new(p.ClosedForm.SD(x) * math.Sqrt(horizons))
		return annual, nil
	}
	draws := SamplerOf(p).draws(detailStream, min(p.Settings.Samples, volatilitySamples))
	outcomes, mass, err := p.Model.Scenarios(draws).Outcomes(ctx, x)
	if err != nil {
		return nil, p.Explain(err)
	}
	if dense.Dot(mass, mass) >= 1 { // one scenario has all the probability
		return annual, nil
	}
	variance := risk.Variance{}.Of(risk.Sample{Outcomes: outcomes, Mass: mass})
	annual.Volatility = new(math.Sqrt(variance * horizons))
	return annual, nil
}
