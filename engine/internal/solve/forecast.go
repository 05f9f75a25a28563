package solve

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/mc"
)

const (
	folds = 5
	// Volatility is an exponential average with this half-life in rows, shrunk by a share toward the window's mean variance.
	volatilityHalfLife, volatilityShrinkage = 20, 0.25
	// A forecast needs leastWindows that do not overlap, and is rough unless enoughTail of them are in the tail.
	leastWindows, enoughTail = 20, 5
	// In a tail, horizon^overlapPower overlapping windows say about as much as one that stands alone, on simulated series.
	overlapPower = 0.6
)

// forecasts reports whether a solve comes with a forecast.
func (pl *Plan) forecasts() bool {
	if pl.Source.Forecast != nil {
		return *pl.Source.Forecast
	}
	return pl.Method == exactName && pl.Dated() && !pl.Discrete()
}

// Given reports on weights that no solve chose. They get a forecast if the problem asks for one, or else by default.
func Given(ctx context.Context, b *bind.Problem, x []float64, byDefault bool) (*spec.Result, error) {
	pl := &Plan{Estimator: estimate.New(b)}
	r, err := pl.Report(ctx, x, nil, nil)
	if err == nil && *cmp.Or(b.Source.Forecast, &byDefault) {
		err = pl.addForecast(ctx, r, nil)
	}
	return r, err
}

// addForecast estimates the risk of a result's weights in the periods just ahead of its history. goal is what they were chosen for, or nil.
//
// The in-sample figure is low because the weights were fitted to its scenarios, and stale because volatility moves. So each fold of the scenarios
// is valued at weights fitted to the others, after its moves are rescaled from the portfolio's volatility then to that now (Hull and White 1998).
func (pl *Plan) addForecast(ctx context.Context, r *spec.Result, goal *bind.Goal) error {
	x, h := r.Weights.Values(), pl.Horizon()
	past, err := pl.Past(ctx)
	if err != nil {
		return err
	}
	outcomes, mass, err := past.Scenarios(mc.Options{}).Outcomes(ctx, x)
	n := len(outcomes)
	if separate := (n + h - 1) / h; err != nil {
		return pl.Explain(err)
	} else if separate < leastWindows {
		r.Warnings = append(r.Warnings, fmt.Sprintf("the history is too short for a forecast: it has %d separate periods, and needs %d", separate, leastWindows))
		return nil
	} else if inTail := float64(separate) * pl.Tail; inTail < enoughTail-1e-6 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("the history is too short for a sound forecast: its tail holds %.2g separate periods, and needs %d; the risk is probably higher", inTail, enoughTail))
	}
	rescaled, err := pl.Rescaled(ctx, toPresentVolatility(outcomes, h), mass)
	for fold := 0; fold < folds && err == nil; fold++ {
		from, to, weights := fold*n/folds, (fold+1)*n/folds, x
		if goal != nil { // windows that overlap the fold's would give it away
			weights, err = pl.refit(ctx, *goal, x, mass, func(s int) bool { return s > from-h && s < to+h-1 })
		}
		var all []float64
		if err == nil {
			all, _, err = rescaled.Scenarios(mc.Options{}).Outcomes(ctx, weights)
		}
		if err == nil {
			copy(outcomes[from:to], all[from:to])
		}
	}
	if err != nil {
		return pl.Explain(err)
	}
	costs, err := pl.Costs(x)
	// The next loss passes the k-th worst of n with probability k/(n+1), so the tail is taken one scenario thinner.
	one := dense.Dot(mass, mass) * math.Pow(float64(h), overlapPower)
	risk := estimate.RiskOf(outcomes, mass, max(pl.Tail-one, pl.Tail/2))
	r.Forecast = &spec.Risk{VaR: risk.VaR + bind.Sum(costs), CVaR: risk.CVaR + bind.Sum(costs)}
	return err
}

// refit solves again from x, without some scenarios. If it cannot meet a cap on CVaR it returns the least risky weights, and failing those x.
func (pl *Plan) refit(ctx context.Context, goal bind.Goal, x, probability []float64, unseen func(scenario int) bool) ([]float64, error) {
	const roughGap, roughSamples = 1e-2, 1 << 15
	b, err := pl.Without(ctx, probability, unseen)
	if err != nil {
		return x, ctx.Err()
	}
	fold := *pl
	fold.Estimator = estimate.New(new(*b))
	fold.Options.Progress, fold.Gap = nil, max(pl.Gap, roughGap)
	brief := ctx
	if pl.timeLimit() > 0 {
		var cancel context.CancelFunc
		brief, cancel = context.WithTimeout(ctx, time.Duration(pl.timeLimit()*float64(time.Second))/folds)
		defer cancel()
	}
	if s, _ := fold.exactOptimum(brief, Task{Goal: goal, Starts: [][]float64{x}}, min(pl.Samples, roughSamples)); s.X != nil {
		x = s.X
	}
	return x, ctx.Err()
}

// toPresentVolatility returns, for each scenario, the outcomes' volatility after the last over that before it began.
func toPresentVolatility(outcomes []float64, horizon int) []float64 {
	n := float64(len(outcomes))
	squares, mean := slices.Clone(outcomes), bind.Sum(outcomes)/n
	for s, v := range outcomes {
		squares[s] = (v - mean) * (v - mean)
	}
	usual := dense.SumAbs(squares) / n
	if usual <= 1e-20*mean*mean {
		return slices.Repeat([]float64{1}, len(outcomes))
	}
	// Overlapping windows repeat each other, so the average needs more of them.
	decay := math.Exp2(-1 / (volatilityHalfLife * math.Sqrt(float64(horizon))))
	variance := slices.Repeat([]float64{usual}, horizon)
	for _, square := range squares {
		variance = append(variance, decay*variance[len(variance)-1]+(1-decay)*square)
	}
	shrunk := func(v float64) float64 { return v + volatilityShrinkage*(usual-v) }
	ratios := make([]float64, len(outcomes))
	for s := range ratios {
		ratios[s] = math.Sqrt(shrunk(variance[len(variance)-1]) / shrunk(variance[s]))
	}
	return ratios
}
