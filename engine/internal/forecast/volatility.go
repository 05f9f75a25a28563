// A portfolio's volatility through its history, as an exponential average of its squared outcomes. It costs one pass.

package forecast

import (
	"math"

	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

const (
	// volatilityHalfLife is in rows, at a horizon of 1.
	volatilityHalfLife = 20
	// volatilityShrinkage is the share by which a variance is moved toward the whole window's, since volatility reverts.
	volatilityShrinkage = 0.25
)

// toPresentVolatility returns, for each scenario, the outcomes' volatility after the last scenario over that before it began.
func toPresentVolatility(outcomes []float64, horizon int) []float64 {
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
	// Overlapping windows repeat each other, so the average needs more of them.
	decay := math.Exp2(-1 / (volatilityHalfLife * math.Sqrt(float64(horizon))))
	// variance[s] is known when scenario s begins: a window counts only once it has ended.
	variance := vector.Filled(horizon, usual)
	latest := usual
	for _, square := range squares {
		latest = decay*latest + (1-decay)*square
		variance = append(variance, latest)
	}
	shrunk := func(v float64) float64 { return v + volatilityShrinkage*(usual-v) }
	factors := make([]float64, len(outcomes))
	for s := range factors {
		factors[s] = math.Sqrt(shrunk(latest) / shrunk(variance[s]))
	}
	return factors
}
