package simplex

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/quantile"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
)

// A scenario's side of the threshold: the sign of its residual.
const (
	outside     = -1
	atThreshold = 0
	inside      = 1
)

// firstPruning is the number of crossings that search collects before it first
// discards those beyond the minimum.
const firstPruning = 32

// workingSet is a packed copy of the scenarios that the simplex method may move
// across the threshold. The others keep their side, so those inside the tail
// are one linear term of the objective and those outside cost nothing.
type workingSet struct {
	index    []int // into the sample, ascending
	weight   []float64
	side     []float64
	residual []float64
	rate     []float64       // of each residual along the current direction
	columns  [][]float64     // the negated gradients of the residuals by variable, each packed when it first moves
	packed   []int           // the index that they were packed for
	crossed  []quantile.Item // the result of search
}

// load prepares the scenarios in w.index.
func (w *workingSet) load(s *lp.Sample, side []int8, variables int) {
	size := len(w.index)
	w.weight = dense.Resize(w.weight, size)
	w.side = dense.Resize(w.side, size)
	w.residual = dense.Resize(w.residual, size)
	w.rate = dense.Resize(w.rate, size)
	for i, from := range w.index {
		w.weight[i] = s.Weight[from]
		w.side[i] = float64(side[from])
	}
	w.columns = dense.Resize(w.columns, variables)
	if slices.Equal(w.packed, w.index) {
		return
	}
	w.packed = append(w.packed[:0], w.index...)
	for j := range w.columns {
		w.columns[j] = w.columns[j][:0]
	}
}

// pack fills in the columns of the variables that z needs.
func (w *workingSet) pack(s *lp.Sample, z []float64) {
	var missing []int
	for j, v := range z {
		if v != 0 && len(w.columns[j]) != len(w.index) {
			missing = append(missing, j)
			w.columns[j] = dense.Resize(w.columns[j], len(w.index))
		}
	}
	if missing == nil {
		return
	}
	for i, from := range w.index {
		row := s.Row(from)
		threshold := len(row) + int(s.Term[from])
		for _, j := range missing {
			switch {
			case j < len(row):
				w.columns[j][i] = row[j]
			case j == threshold:
				w.columns[j][i] = 1
			default:
				w.columns[j][i] = 0
			}
		}
	}
}

// apply sets dst to -y·x - t for each scenario, where z is x and then the thresholds.
func (w *workingSet) apply(s *lp.Sample, dst, z []float64) {
	w.pack(s, z)
	clear(dst)
	for j, v := range z {
		if v != 0 {
			dense.Axpy(dst, -v, w.columns[j])
		}
	}
}

// search lists in w.crossed the scenarios that a step along w.rate may take across the threshold. Each raises
// the objective's slope, and the minimum is where that has risen by need. It returns a step no shorter than the
// minimum's, and whether the minimum is known to lie before limit.
func (w *workingSet) search(need, limit float64) (step float64, reached bool) {
	crossed := w.crossed[:0]
	pruneAt := firstPruning
	residual := w.residual[:len(w.rate)]
	side := w.side[:len(w.rate)]
	prune := func() {
		k, enough := quantile.Select(crossed, need)
		if enough {
			limit = crossed[k].Value
			crossed = crossed[:k+1]
			reached = true
		}
	}
	for i, rate := range w.rate {
		if side[i]*(residual[i]+limit*rate) >= 0 || side[i]*rate >= 0 || w.weight[i] == 0 {
			continue
		}
		crossed = append(crossed, quantile.Item{Value: max(-residual[i]/rate, 0), Weight: w.weight[i] * math.Abs(rate), Index: i})
		if len(crossed) == pruneAt {
			prune()
			pruneAt = 2*len(crossed) + firstPruning
		}
	}
	prune()
	w.crossed = crossed
	return limit, reached
}
