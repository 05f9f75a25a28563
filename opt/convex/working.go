package convex

import (
	"math"

	"github.com/cvarbo/cvarbo/internal/quantile"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// A scenario's side of the threshold: the sign of its residual.
const (
	outside     = -1
	atThreshold = 0
	inside      = 1
)

// workingSet is a packed copy of the scenarios that the simplex method may move
// across the threshold. The others keep their side, so those inside the tail
// are one linear term of the objective and those outside cost nothing.
type workingSet struct {
	index    []int // into the sample, ascending
	weight   []float64
	side     []float64
	residual []float64
	rate     []float64       // of each residual along the current direction
	columns  []float64       // the outcomes, one run of len(index) for each variable
	crossed  []quantile.Item // the result of search
}

// load packs the scenarios in w.index.
func (w *workingSet) load(s *sample, side []int8) {
	size := len(w.index)
	w.weight, w.side = dense.Resize(w.weight, size), dense.Resize(w.side, size)
	w.residual, w.rate = dense.Resize(w.residual, size), dense.Resize(w.rate, size)
	w.columns = dense.Resize(w.columns, size*s.y.Cols)
	for i, from := range w.index {
		w.weight[i], w.side[i] = s.weight[from], float64(side[from])
		for j, v := range s.y.Row(from) {
			w.columns[j*size+i] = v
		}
	}
}

// apply sets dst to -y·x - t for each scenario, where z is x and then t.
func (w *workingSet) apply(dst, z []float64) {
	d, size := len(z)-1, len(dst)
	for i := range dst {
		dst[i] = -z[d]
	}
	for j, v := range z[:d] {
		if v != 0 {
			dense.Axpy(dst, -v, w.columns[j*size:][:size])
		}
	}
}

// firstPruning is the number of crossings that search collects before it first
// discards those beyond the minimum.
const firstPruning = 32

// search is the exact line search along w.rate. Each scenario that crosses the threshold
// raises the objective's slope, and the minimum is where they have raised it by
// need. If that is before limit, it returns the step and the scenario that is then
// at the threshold; if not, limit and -1. w.crossed lists the scenarios passed.
func (w *workingSet) search(need, limit float64) (step float64, last int) {
	crossed, pruneAt, pruned := w.crossed[:0], firstPruning, false
	residual, side := w.residual[:len(w.rate)], w.side[:len(w.rate)]
	for i, rate := range w.rate {
		if side[i]*(residual[i]+limit*rate) >= 0 || side[i]*rate >= 0 {
			continue
		}
		crossed = append(crossed, quantile.Item{Value: max(-residual[i]/rate, 0), Weight: w.weight[i] * math.Abs(rate), Index: i})
		if len(crossed) == pruneAt {
			if k, reached := quantile.Select(crossed, need); reached {
				crossed, limit, pruned = crossed[:k+1], crossed[k].Value, true
			}
			pruneAt = 2*len(crossed) + firstPruning
		}
	}
	w.crossed = crossed
	if len(crossed) == 0 {
		return limit, -1
	}
	k, reached := quantile.Select(crossed, need)
	if !reached && !pruned {
		return limit, -1
	}
	w.crossed = crossed[:k]
	return crossed[k].Value, crossed[k].Index
}
