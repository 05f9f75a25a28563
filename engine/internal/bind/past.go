package bind

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/mc"
)

// Horizon returns how many of a history's rows a scenario spans.
func (b *Problem) Horizon() int { return cmp.Or(b.Source.Market.Horizon, 1) }

// Dated reports whether the scenarios are the windows of a history with dates.
func (b *Problem) Dated() bool {
	return b.Model != nil && b.Model.Finite() && b.history.Dates != nil && b.history.Probability == nil
}

// prior returns the probabilities of a history's scenarios before any views.
func (b *Problem) prior() []float64 {
	if b.past.Probability != nil {
		return slices.Clone(b.past.Probability)
	}
	return normalise(slices.Repeat([]float64{1}, b.history.scenarios))
}

// Past returns the model of a history's own scenarios, even if the market is fitted to them.
func (b *Problem) Past(ctx context.Context) (*mc.Model, error) {
	if b.Model.Finite() {
		return b.Model, nil
	}
	past, err := b.Model.On(ctx, b.past)
	return past, b.Explain(err)
}

// Rescaled returns a model of a history in which each scenario's moves from the mean prices are multiplied, and the views then met again.
// If they cannot be, it is the history as it was.
func (b *Problem) Rescaled(ctx context.Context, by []float64) (*mc.Model, error) {
	const least = 0.1 // of a positive price, which must stay so
	h, columns, probability, means := b.history, b.historyColumns(), b.prior(), make([]float64, len(b.underlyings))
	for i := range means {
		means[i] = dense.Dot(b.past.Prices(i), probability)
	}
	model, err := b.Model.On(ctx, mc.Market{Probability: probability, Views: b.past.Views, Prices: b.inputsOf(h.scenarios, func(int) int { return h.horizon }, func(i, s, step int) float64 {
		z, mean := b.today[i]*h.growth(s, step, columns[i]), means[i]+(b.today[i]-means[i])*float64(h.horizon-step)/float64(h.horizon)
		if scaled := mean + by[s]*(z-mean); z <= 0 || scaled > least*z {
			return scaled
		}
		return least * z
	})})
	if _, unmet := errors.AsType[*mc.ViewError](err); unmet {
		return b.Past(ctx)
	}
	return model, b.Explain(err)
}

// Without returns the problem as it would be had some of its history's scenarios not been seen. probability is that of each, under any views.
func (b *Problem) Without(ctx context.Context, probability []float64, unseen func(scenario int) bool) (_ *Problem, err error) {
	other, kept := *b, slices.Clone(probability)
	if !b.Model.Finite() {
		kept = b.prior()
	}
	for s := range kept {
		if unseen(s) {
			kept[s] = 0
		}
	}
	if Sum(kept) == 0 {
		return b, nil
	} else if normalise(kept); !b.Model.Finite() {
		if other.market, err = b.fit(kept); err == nil {
			err = other.buildModel(ctx)
		}
		return &other, err
	}
	if other.Model = b.Model.Reweighted(kept); b.Structure.Linear == b.Model {
		other.Structure.Linear = other.Model
	} else if b.Structure.Linear != nil {
		other.Structure.Linear = b.Structure.Linear.Reweighted(kept)
	}
	return &other, nil
}

// DescribeMarket says what the market's further keys have made of it, or returns "".
func (b *Problem) DescribeMarket() string {
	m := b.Source.Market
	var parts []string
	if b.Model == nil {
		return ""
	} else if h := b.history; (m.From+m.To != "" || m.Last > 0) && h.Dates != nil {
		parts = append(parts, h.Dates[0]+" to "+h.Dates[len(h.Dates)-1])
	} else if m.Last > 0 {
		parts = append(parts, fmt.Sprintf("the last %d rows", len(h.Rows)))
	}
	if m.HalfLife > 0 {
		parts = append(parts, fmt.Sprintf("a half-life of %v periods", m.HalfLife))
	}
	if m.Fit == string(mc.StudentT) {
		parts = append(parts, fmt.Sprintf("a fitted Student-t with %v degrees of freedom", b.market.DOF))
	} else if m.Fit != "" {
		parts = append(parts, "a fitted normal")
	}
	if len(viewsOf(m)) == 1 {
		parts = append(parts, "1 view")
	} else if len(viewsOf(m)) > 1 {
		parts = append(parts, fmt.Sprintf("%d views", len(viewsOf(m))))
	}
	return strings.Join(parts, ", ")
}
