// The scenarios of a horizon of one row: the history's own, each rescaled from the portfolio's volatility then to that now
// (Hull and White, 1998). The variance is an exponential average of the squared outcomes, which costs one pass.

package forecast

import (
	"context"
	"math"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/market"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/mc"
)

const (
	// volatilityHalfLife is in rows.
	volatilityHalfLife = 20
	// volatilityShrinkage is the share by which a variance is moved toward the whole window's, since volatility reverts.
	volatilityShrinkage = 0.25
)

// singleRows is the outlook over one row.
type singleRows struct {
	model *mc.Model
	rows  int
	tail  float64
}

// newSingleRows takes the portfolio's outcomes in the history.
func newSingleRows(ctx context.Context, p *bind.Problem, outcomes []float64) (*singleRows, error) {
	source := p.Past.History.Rescaled(market.Probabilities(p.Past.Prior), toPresentVolatility(outcomes))
	model, err := underViews(ctx, p, source, rescaledScenarios)
	return &singleRows{model: model, rows: len(outcomes), tail: p.Settings.Tail()}, err
}

func (s *singleRows) worst(sample risk.Sample) risk.Tail {
	return risk.WorstOf(sample, thinnedTail(s.tail, dense.Dot(sample.Mass, sample.Mass)))
}

func (s *singleRows) asGiven(ctx context.Context, x []float64) (risk.Tail, error) {
	sample, err := sampleOf(ctx, s.model, x)
	if err != nil {
		return risk.Tail{}, err
	}
	return s.worst(sample), nil
}

// asFitted values each fold's scenarios at that fold's weights.
func (s *singleRows) asFitted(ctx context.Context, _ risk.Tail, portfolios [][]float64) (risk.Tail, error) {
	counts := make([]int, folds)
	for fold := range counts {
		first, end := foldSpan(fold, s.rows)
		counts[fold] = end - first
	}
	samples, err := samplesOf(ctx, s.model, portfolios)
	if err != nil {
		return risk.Tail{}, err
	}
	return s.worst(joinFolds(samples, counts)), nil
}

// toPresentVolatility returns, for each scenario, the outcomes' volatility after the last scenario over that before it began.
func toPresentVolatility(outcomes []float64) []float64 {
	const stillness = 1e-20 // a variance under this share of the squared mean is rounding
	n := float64(len(outcomes))
	mean := vector.Sum(outcomes) / n
	squares := make([]float64, len(outcomes))
	for s, v := range outcomes {
		squares[s] = (v - mean) * (v - mean)
	}
	usual := dense.SumAbs(squares) / n
	if usual <= stillness*mean*mean {
		return vector.Filled(len(outcomes), 1)
	}
	decay := math.Exp2(-1.0 / volatilityHalfLife)
	variance := make([]float64, len(outcomes)) // as it is known when each scenario begins
	latest := usual
	for s, square := range squares {
		variance[s] = latest
		latest = decay*latest + (1-decay)*square
	}
	shrunk := func(v float64) float64 { return v + volatilityShrinkage*(usual-v) }
	factors := make([]float64, len(outcomes))
	for s := range factors {
		factors[s] = math.Sqrt(shrunk(latest) / shrunk(variance[s]))
	}
	return factors
}
