package simplex

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/parallel"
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

const (
	// A pass over more than shareCells entries of the working set is shared among the workers.
	shareCells = 1 << 17
	// applyRun is the number of scenarios that one of them sums at a time, which stay in the first-level cache.
	applyRun = 2048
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
	if len(w.index)*len(missing) <= shareCells {
		w.packRows(s, missing, 0, len(w.index))
		return
	}
	s.EachPart(len(w.index), func(_, from, to int) { w.packRows(s, missing, from, to) })
}

// packRows fills in some entries of the missing columns.
func (w *workingSet) packRows(s *lp.Sample, missing []int, first, end int) {
	for i := first; i < end; i++ {
		from := w.index[i]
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
	moving := 0
	for _, v := range z {
		if v != 0 {
			moving++
		}
	}
	if len(dst)*moving <= shareCells {
		w.applyRows(dst, z, 0, len(dst))
		return
	}
	parallel.Each((len(dst)+applyRun-1)/applyRun, s.Workers, func(run int) {
		w.applyRows(dst, z, run*applyRun, min((run+1)*applyRun, len(dst)))
	})
}

// applyRows is apply for some of the scenarios, once their columns are packed.
func (w *workingSet) applyRows(dst, z []float64, from, to int) {
	dst = dst[from:to]
	clear(dst)
	for j, v := range z {
		if v != 0 {
			dense.Axpy(dst, -v, w.columns[j][from:to])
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
