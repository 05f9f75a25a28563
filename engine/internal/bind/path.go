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
	if b.series.Horizon == 1 {
		p.Path.Model = p.Model
		return nil
	}
	periods := p.Past.History
	periods.Series = market.NewSeries(b.series.Table, b.series.Prices, 1)
	p.Path.Model, err = p.Model.On(ctx, market.WithHalfLife(periods, p.Source.Market.HalfLife).Market())
	return b.u.explain(err)
}

// WithoutPeriods returns the problem with a gap in its path.
func (p *Problem) WithoutPeriods(start, end int) *Problem {
	other := *p
	other.Path.GapStart = start
	other.Path.GapEnd = end
	return &other
}
