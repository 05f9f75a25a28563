package enginetest

import (
	"math"
	"math/rand/v2"
)

// GARCH is a law of returns whose variance clusters, as Glosten, Jagannathan and Runkle (1993) wrote it:
//
//	next variance = constant + (Shock + Fall · [return < 0]) · return² + Memory · variance
//
// The constant makes the long-run standard deviation SD. The zero value is normal and independent in time.
type GARCH struct {
	Shock, Fall, Memory float64
	DOF                 int // of Student-t shocks, or 0 for normal ones
}

// Draw returns a shock whose mean is 0 and whose variance is 1.
func (g GARCH) Draw(random *rand.Rand) float64 {
	z := random.NormFloat64()
	if g.DOF == 0 {
		return z
	}
	chiSquare := 0.0
	for range g.DOF {
		v := random.NormFloat64()
		chiSquare += v * v
	}
	return z * math.Sqrt(float64(g.DOF-2)/chiSquare)
}

// Next returns the variance that follows a return.
func (g GARCH) Next(variance, r float64) float64 {
	next := SD*SD*(1-g.Shock-g.Fall/2-g.Memory) + g.Shock*r*r + g.Memory*variance
	if r < 0 {
		next += g.Fall * r * r
	}
	return next
}

// Series returns so many returns, whose mean is 0.
func (g GARCH) Series(random *rand.Rand, n int) []float64 {
	const (
		burnIn   = 500
		mostLost = 0.9 // so that prices stay positive
	)
	variance := SD * SD
	returns := make([]float64, burnIn+n)
	for i := range returns {
		r := math.Sqrt(variance) * g.Draw(random)
		returns[i] = max(r, -mostLost)
		variance = g.Next(variance, r)
	}
	return returns[burnIn:]
}
