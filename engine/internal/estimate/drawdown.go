// A portfolio's deepest drawdown on a history, with its dates. It costs a pass over the periods, and at a longer horizon a model of them.

package estimate

import (
	"context"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/mc"
)

// drawdown returns that of weights x, or nil if their outcomes have no order in time.
func (e *Estimator) drawdown(ctx context.Context, x []float64) (*spec.Drawdown, error) {
	p := e.problem
	model, err := p.PeriodsOf(ctx, x)
	if model == nil {
		return nil, err
	}
	depths, err := drawdowns(ctx, model, x)
	if err != nil {
		return nil, p.Explain(err)
	}
	d := &spec.Drawdown{Depth: slices.Max(depths), Current: depths[len(depths)-1]}
	if d.Depth > 0 {
		trough := slices.Index(depths, d.Depth)
		peak := trough
		for peak >= 0 && depths[peak] > 0 {
			peak--
		}
		d.Peak = p.PeriodLabel(peak)
		d.Trough = p.PeriodLabel(trough)
		if later := slices.Index(depths[trough:], 0); later >= 0 {
			d.Recovered = p.PeriodLabel(trough + later)
		}
	}
	if e.options.Detail {
		d.Depths = depths
		for period := range depths {
			d.Labels = append(d.Labels, p.PeriodLabel(period))
		}
	}
	held := p.Space.Held
	if !p.HasHoldings() || slices.Equal(x, held) || !p.HasPeriods(held) {
		return d, nil
	}
	depths, err = drawdowns(ctx, model, held)
	if err != nil {
		return nil, p.Explain(err)
	}
	d.Before = new(slices.Max(depths))
	return d, nil
}

func drawdowns(ctx context.Context, periods *mc.Model, x []float64) ([]float64, error) {
	outcomes, _, err := periods.Scenarios(mc.Options{}).Outcomes(ctx, x)
	return risk.Drawdowns(outcomes), err
}
