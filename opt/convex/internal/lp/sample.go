package lp

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/internal/parallel"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
)

const (
	// MaxWeight caps mass/tail. A scenario that outweighs the whole tail never lies
	// inside it, so any cap above 1 leaves the CVaR unchanged.
	MaxWeight = 2
	// SparseShare is how many times fewer than the variables those not at 0 must be, for it
	// to pay to pick them out of each row.
	SparseShare = 12
	// partCells is the size of the parts into which a pass over the outcomes is cut. A part takes longer than waking a worker does.
	partCells = 1 << 17
)

// Sample is a set of scenarios, each of one CVaR term k. Scenario s adds Weight[s]*max(0, r) to the
// objective, where its residual r is -Row(s)·x - t[k] + noise*Jitter[s]. Terms may share the rows of Outcomes.
type Sample struct {
	Outcomes *linalg.Matrix

	// One entry for each scenario:
	Term   []uint8
	Mass   []float64 // probability/tail; a term's sum to at least 1
	Weight []float64 // Mass times the term's multiplier
	Jitter []float64 // uniform in (-1, 1); breaks ties between scenarios

	// KeepColumns says that the sample is solved often enough to repay keeping copies of some columns.
	KeepColumns bool
	columns     map[int][]float64

	// Workers is how many goroutines may share a pass over the outcomes. It changes no result.
	Workers int
}

// partRows returns the number of rows in a part. The kernels take rows in groups, which it does not split.
func (s *Sample) partRows() int {
	return max(partCells/max(s.Outcomes.Cols, 1)/dense.Panel, 1) * dense.Panel
}

// Parts returns the number of parts in a pass over so many rows, which is the same for any number of workers.
func (s *Sample) Parts(rows int) int { return (rows + s.partRows() - 1) / s.partRows() }

// EachPart shares those parts among the workers.
func (s *Sample) EachPart(rows int, task func(part, from, to int)) {
	size := s.partRows()
	if 0 < rows && rows <= size {
		task(0, 0, rows)
		return
	}
	parallel.Each(s.Parts(rows), s.Workers, func(part int) { task(part, part*size, min((part+1)*size, rows)) })
}

// Row returns the outcomes in scenario i.
func (s *Sample) Row(i int) []float64 {
	if i >= s.Outcomes.Rows {
		i %= s.Outcomes.Rows
	}
	return s.Outcomes.Row(i)
}

// span returns a range that holds all of a term's scenarios. Terms that share the rows follow one another.
func (s *Sample) span(term uint8) (from, to int) {
	rows := s.Outcomes.Rows
	if len(s.Mass) == rows {
		return 0, rows
	}
	return int(term) * rows, int(term+1) * rows
}

// Add appends scenarios to a term. It may keep mass.
func (s *Sample) Add(term int, mass []float64, rng *rand.Rand) {
	if s.Mass == nil {
		s.Mass = mass
	} else {
		s.Mass = append(s.Mass, mass...)
	}
	s.Weight = append(s.Weight, mass...)
	s.Term = append(s.Term, slices.Repeat([]uint8{uint8(term)}, len(mass))...)
	s.Jitter = slices.Grow(s.Jitter, len(mass))
	for range mass {
		s.Jitter = append(s.Jitter, 2*rng.Float64()-1)
	}
}

// TailMasses checks the probabilities of n scenarios and a tail, and returns probability/tail.
// Nil probabilities mean 1/n each.
func TailMasses(probabilities []float64, n int, tail float64) ([]float64, error) {
	if !(tail > 0 && tail <= 1) {
		return nil, Invalid("the tail is %g; it must be above 0 and at most 1", tail)
	}
	masses := make([]float64, n)
	total := 0.0
	for s := range masses {
		mass := 1 / float64(n)
		if probabilities != nil {
			mass = probabilities[s]
		}
		if mass < 0 || dense.NotFinite(mass) {
			return nil, Invalid("scenario %d has the mass %g", s, mass)
		}
		masses[s] = mass
		total += mass
	}
	if total == 0 {
		return nil, Invalid("no scenario has any mass")
	}
	tail = min(tail, total)
	for s, mass := range masses {
		masses[s] = min(mass/tail, MaxWeight)
	}
	return masses, nil
}

// Thin returns one random row from each run of the given length, weighted to
// stand for the run, or nil if those have no mass.
func (s *Sample) Thin(run int, rng *rand.Rand) *Sample {
	rows := s.Outcomes.Rows
	thin := &Sample{Outcomes: linalg.NewMatrix(rows/run, s.Outcomes.Cols), Workers: s.Workers}
	from := make([]int, thin.Outcomes.Rows)
	for i := range from {
		from[i] = i*run + rng.IntN(run)
	}
	thin.EachPart(len(from), func(_, first, end int) {
		for i := first; i < end; i++ {
			copy(thin.Outcomes.Row(i), s.Outcomes.Row(from[i]))
		}
	})
	for term := range len(s.Mass) / rows {
		mass := make([]float64, len(from))
		for i := range mass {
			mass[i] = min(float64(run)*s.Mass[term*rows+from[i]], MaxWeight)
		}
		total := dense.SumAbs(mass)
		if total == 0 {
			return nil
		}
		for i := range mass {
			mass[i] /= min(total, 1)
		}
		thin.Add(term, mass, rng)
	}
	return thin
}

// Sparse reports whether few entries of x are other than 0.
func Sparse(x []float64) bool {
	count := 0
	for _, v := range x {
		if v != 0 {
			count++
		}
	}
	return count*SparseShare <= len(x)
}

// column returns a copy of a column of the outcomes. Some are kept, as branching comes back to the same few.
func (s *Sample) column(j int) []float64 {
	y := s.Outcomes
	if len(s.columns[j]) == y.Rows {
		return s.columns[j]
	}
	if s.columns == nil || len(s.columns) > 3*y.Cols/SparseShare {
		s.columns = map[int][]float64{}
	}
	column := make([]float64, y.Rows)
	for i := range column {
		column[i] = y.Data[i*y.Stride+j]
	}
	s.columns[j] = column
	return column
}

// Losses sets dst to every scenario's loss.
func (s *Sample) Losses(dst, x []float64) {
	first := dst[:s.Outcomes.Rows]
	clear(first)
	y := s.Outcomes
	switch {
	case s.KeepColumns && Sparse(x):
		for j, v := range x {
			if v != 0 {
				dense.Axpy(first, -v, s.column(j))
			}
		}
	case s.Workers > 1 && y.Rows*y.Cols > partCells:
		s.EachPart(y.Rows, func(_, from, to int) { dense.MulVec(first[from:to], -1, y.Data[from*y.Stride:], y.Stride, x) })
	default:
		dense.MulVec(first, -1, y.Data, y.Stride, x)
	}
	for at := len(first); at < len(dst); at += len(first) {
		copy(dst[at:], first)
	}
}

// Residuals sets dst to every scenario's residual at z.
func (s *Sample) Residuals(dst, z []float64, noise float64) {
	s.Losses(dst, z[:s.Outcomes.Cols])
	thresholds := z[s.Outcomes.Cols:]
	term := s.Term[:len(dst)]
	jitter := s.Jitter[:len(dst)]
	for i := range dst {
		dst[i] += noise*jitter[i] - thresholds[term[i]]
	}
}

// Surplus returns how far scenario i's outcome is above its threshold at z: its residual, negated and unperturbed.
func (s *Sample) Surplus(i int, z []float64) float64 {
	d := s.Outcomes.Cols
	return dense.Dot(s.Row(i), z[:d]) + z[d+int(s.Term[i])]
}

// AddGradient adds factor times the gradient in z of scenario i's residual to g.
func (s *Sample) AddGradient(g []float64, factor float64, i int) {
	d := s.Outcomes.Cols
	dense.Axpy(g[:d], -factor, s.Row(i))
	g[d+int(s.Term[i])] -= factor
}

// largest checks some rows, and returns the size of each variable's largest outcome in those that have mass.
func (s *Sample) largest(from, to int) ([]float64, error) {
	sizes := make([]float64, s.Outcomes.Cols)
	for i := from; i < to; i++ {
		for j, v := range s.Outcomes.Row(i)[:len(sizes)] {
			if math.Abs(v) <= sizes[j] {
				continue
			}
			if dense.NotFinite(v) {
				return nil, Invalid("the outcome of variable %d in scenario %d is %g", j, i, v)
			}
			if s.Mass[i] > 0 {
				sizes[j] = math.Abs(v)
			}
		}
	}
	return sizes, nil
}
