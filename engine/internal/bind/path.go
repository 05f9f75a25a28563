package bind

import (
	"context"
	"fmt"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/market"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/mc"
)

// Path is the history that drawdowns read, a period at a time.
type Path struct {
	Model *mc.Model // whose scenarios are single periods, oldest first; nil unless some measure needs it
	// The periods from GapStart to before GapEnd are left out, and those after them follow on from those before.
	GapStart, GapEnd int
}

// whyNoPath says why a measure cannot read the outcomes in time order, or returns "".
func (b *binder) whyNoPath(m risk.Measure) string {
	p := b.p
	needs := fmt.Sprintf("%s needs a history in time order, ", m)
	switch {
	case p.Past == nil:
		return needs + "but the market is a distribution; give market.prices or market.returns"
	case p.Past.Fit != nil:
		return needs + "but market.fit draws scenarios that have none"
	case b.series.Table.Probability != nil:
		return needs + "but rows with probabilities are alternatives, and not periods"
	case b.u.paysGross(p.Book.Payoffs):
		return fmt.Sprintf("%s adds outcomes up, so they must be net returns, such as simple_return", m)
	}
	for asset, name := range p.Names {
		if b.series.Horizon > 1 && p.Book.IsCurved(asset) {
			return fmt.Sprintf("%s adds up the outcomes of single periods, but the payoff of %q is not linear in the price, "+
				"and is written for a horizon of %d; set market.horizon to 1", m, name, b.series.Horizon)
		}
	}
	return ""
}

func readsPath(text risk.Text) bool {
	return slices.ContainsFunc(text.Mentions, func(m risk.Mention) bool { return m.Measure.Traits().Ordered })
}

// bindPath makes the path, if a measure reads it. Views speak of whole horizons, so they weigh its periods only at a horizon of 1.
func (b *binder) bindPath(ctx context.Context) (err error) {
	p := b.p
	if !slices.ContainsFunc(p.Goal.Texts(), readsPath) {
		return nil
	}
	if b.series.Table.Dates == nil && !b.series.Prices {
		b.u.warnings = append(b.u.warnings, undatedWarning)
	}
	p.Path.Model, err = p.modelOfPeriods(ctx)
	return b.u.explain(err)
}

func (p *Problem) modelOfPeriods(ctx context.Context) (*mc.Model, error) {
	periods := p.Past.History
	if periods.Series.Horizon == 1 {
		return p.Model, nil
	}
	periods.Series = market.NewSeries(periods.Series.Table, periods.Series.Prices, 1)
	return p.Model.On(ctx, market.WithHalfLife(periods, p.Source.Market.HalfLife).Market())
}

// HasPeriods reports whether the outcomes of weights x in a history's single periods are known to follow each other, and add up.
func (p *Problem) HasPeriods(x []float64) bool {
	if p.Pricing != Listed || p.PaysGross() {
		return false
	}
	series := p.Past.History.Series
	inOrder := series.Table.Probability == nil && (series.Prices || series.Table.Dates != nil)
	if !inOrder || series.Horizon == 1 {
		return inOrder
	}
	benchmark := p.Book.Formulas.Benchmark
	for asset, weight := range x {
		counts := weight != 0 || benchmark != nil && benchmark[asset] != 0
		if counts && p.Book.IsCurved(asset) { // its payoff is written for the whole horizon
			return false
		}
	}
	return true
}

// PeriodsOf returns the model whose scenarios are single periods, or nil unless weights x have such outcomes.
func (p *Problem) PeriodsOf(ctx context.Context, x []float64) (*mc.Model, error) {
	if !p.HasPeriods(x) {
		return nil, nil
	}
	if p.Path.Model != nil {
		return p.Path.Model, nil
	}
	model, err := p.modelOfPeriods(ctx)
	return model, p.Explain(err)
}

// WithoutPeriods returns the problem with a gap in its path.
func (p *Problem) WithoutPeriods(start, end int) *Problem {
	other := *p
	other.Path.GapStart = start
	other.Path.GapEnd = end
	return &other
}
