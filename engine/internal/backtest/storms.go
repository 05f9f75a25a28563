// The range of a difference in a figure that a few stormy spells make, as they do a CVaR.
//
// Write the difference as share · level, where the level is the sum of the two figures' sizes. A storm raises the level and
// leaves the share alone. The level's error is lopsided, since periods may lack a storm that would double it, and a margin that is
// the same on both sides does not allow for that. So both ends are moved away from 0. It costs two more bootstraps.

package backtest

import (
	"math"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// shareCaution multiplies the margin of the share. A storm that hits only one strategy passes for a steady share, and with a
// plain margin up to one pair of equal strategies in eight would seem to differ.
const shareCaution = 2

// stormyRange returns the range of one figure less another, given its plain margin. The figures must differ.
func stormyRange(of, from statistic, margin float64, seed uint64) (low, high float64) {
	// marginOf returns that of a · of + b · from.
	marginOf := func(a, b float64) float64 {
		influence := make([]float64, len(of.influence))
		dense.Axpy(influence, a, of.influence)
		dense.Axpy(influence, b, from.influence)
		return marginOfMean(influence, seed)
	}
	value := of.value - from.value
	size := math.Abs(value)
	level := math.Abs(of.value) + math.Abs(from.value)
	share := value / level
	ofSign, fromSign := math.Copysign(1, of.value), math.Copysign(1, from.value)
	levelError := marginOf(ofSign, fromSign) / level

	// Periods with no storm understate the difference and its margin at once, and no resample of them can show that.
	far := size + margin + size*min(levelError, 1)
	// Periods with one great storm have a margin as large as the difference, even between stocks and cash. The share is then the surer guide.
	near := size - margin
	sure := size - shareCaution*marginOf(1-share*ofSign, -1-share*fromSign)
	if sure > 0 {
		near = max(near, sure/(1+levelError))
	}
	if value < 0 {
		return -far, -near
	}
	return near, far
}
