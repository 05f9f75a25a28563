package pieces

import "github.com/cvarbo/cvarbo/internal/simd/dense"

// Limit requires Min <= Coef·x + Weights·sums <= Max, where the sums are those of x with its true costs.
// Each variable adds its own part to it, so the effect of a move is known without scenarios.
type Limit struct {
	Coef     []float64 // one for each entry of x; nil means none
	Weights  Sums
	Min, Max float64
}

// At returns the figure that is limited.
func (l *Limit) At(p Point) float64 {
	if l.Coef == nil {
		return l.Weights.Dot(p.Sums)
	}
	return l.Weights.Dot(p.Sums) + dense.Dot(l.Coef, p.X)
}
