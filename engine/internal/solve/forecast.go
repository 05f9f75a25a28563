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
	rescaled, err := pl.Rescaled(ctx, toPresentVolatility(outcomes, h))
	if err != nil {
		return err
	}
	portfolios := slices.Repeat([][]float64{x}, folds)
	if goal != nil {
		portfolios = pl.outOfFold(ctx, *goal, x, mass)
	}
	for fold, weights := range portfolios {
		var all []float64
		if all, mass, err = rescaled.Scenarios(mc.Options{}).Outcomes(ctx, weights); err != nil || ctx.Err() != nil {
			return cmp.Or(ctx.Err(), pl.Explain(err))
		}
		copy(outcomes[fold*n/folds:(fold+1)*n/folds], all[fold*n/folds:])
	}
	costs, err := pl.Costs(x)
	// The next loss passes the k-th worst of n with probability k/(n+1), so the tail is taken one scenario thinner.
	one := dense.Dot(mass, mass) * math.Pow(float64(h), overlapPower)
	risk := estimate.RiskOf(outcomes, mass, max(pl.Tail-one, pl.Tail/2))
	r.Forecast = &spec.Risk{VaR: risk.VaR + bind.Sum(costs), CVaR: risk.CVaR + bind.Sum(costs)}
	return err
}

// outOfFold returns what the weights x would have been without each fold.
//
// Costs and a limit on turnover tie weights to holdings, which may themselves have been fitted to these scenarios. So the folds are solved
// without those ties, and x is taken to move with that free optimum as far as it leans the same way from equal weights.
func (pl *Plan) outOfFold(ctx context.Context, goal bind.Goal, x, probability []float64) (portfolios [][]float64) {
	free, optimum, share := pl.Problem, x, 1.0
	if p := *pl.Source.Problem; p.TradingCost != "" || p.Constraints.MaxTurnover != nil {
		p.TradingCost, p.Constraints.MaxTurnover = "", nil
		b, err := pl.Advance(ctx, &p)
		if best := pl.resolve(ctx, b, err, goal, x); best != nil {
			free, optimum, share = b, best, leaning(x, best)
		}
	}
	n, h := len(probability), pl.Horizon()
	for fold := range folds {
		// Windows that overlap the fold's would give it away.
		b, err := free.Without(ctx, probability, func(s int) bool { return s > fold*n/folds-h && s < (fold+1)*n/folds+h-1 })
		weights := slices.Clone(x)
		for j, v := range pl.resolve(ctx, b, err, goal, optimum) {
			weights[j] = min(max(x[j]+share*(v-optimum[j]), pl.Space.Lower[j]), pl.Space.Upper[j])
		}
		portfolios = append(portfolios, weights)
	}
	return portfolios
}

// leaning returns the slope of x on other weights, from 0 to 1.
func leaning(x, other []float64) float64 {
	n := float64(len(x))
	covariance, variance := dense.Dot(x, other)-bind.Sum(x)*bind.Sum(other)/n, dense.Dot(other, other)-bind.Sum(other)*bind.Sum(other)/n
	return min(max(covariance/max(variance, 1e-12), 0), 1)
}

// resolve solves a variant of the problem roughly, unless making it failed. If it cannot meet a cap on CVaR it returns the least risky weights, and failing those nil.
func (pl *Plan) resolve(ctx context.Context, b *bind.Problem, failure error, goal bind.Goal, start []float64) []float64 {
	const roughGap, roughSamples = 1e-2, 1 << 15
	if failure != nil {
		return nil
	}
	variant := &Plan{Estimator: estimate.New(new(*b))}
	if variant.Options.Progress, variant.Gap = nil, max(pl.Gap, roughGap); pl.timeLimit() > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Duration(pl.timeLimit()*float64(time.Second))/folds)
		defer cancel()
	}
	if variant.findLine(ctx) != nil {
		return nil
	}
	s, _ := variant.exactOptimum(ctx, Task{Goal: goal, Starts: [][]float64{start}}, min(pl.Samples, roughSamples))
	return s.X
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
