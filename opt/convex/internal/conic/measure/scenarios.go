package measure

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/parallel"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
)

// lossMap is the linear map from x to the losses factor[s] * (centre - y[s])·x.
type lossMap struct {
	y      *linalg.Matrix
	centre []float64 // nil means 0
	factor []float64 // nil means 1
	spare  []float64 // as long as factor

	workers int
}

// partCells is the size of the parts into which a product with the scenarios is cut. A part takes several times as long as
// waking a worker does. The parts are the same for any number of workers, and so is the result.
const partCells = 1 << 18

// partRows returns the number of scenarios in a part.
func (m *lossMap) partRows() int { return max(partCells/max(m.y.Cols, 1), 1) }

// parts returns their number.
func (m *lossMap) parts() int { return (m.y.Rows + m.partRows() - 1) / m.partRows() }

// eachPart shares the parts among the workers.
func (m *lossMap) eachPart(task func(part, from, to int)) {
	rows := m.partRows()
	parallel.Each(m.parts(), m.workers, func(part int) { task(part, part*rows, min((part+1)*rows, m.y.Rows)) })
}

// apply sets losses to the image of x.
func (m *lossMap) apply(losses, x []float64) {
	shift := 0.0
	if m.centre != nil {
		shift = dense.Dot(m.centre, x)
	}
	for s := range losses {
		losses[s] = shift
	}
	m.eachPart(func(_, from, to int) { dense.MulVec(losses[from:to], -1, m.y.Data[from*m.y.Stride:], m.y.Stride, x) })
	for s, factor := range m.factor {
		losses[s] *= factor
	}
}

// at returns the losses of x in a new slice.
func (m *lossMap) at(x []float64) []float64 {
	losses := make([]float64, m.y.Rows)
	m.apply(losses, x)
	return losses
}

// pullBack sets gradient to that of prices·losses.
func (m *lossMap) pullBack(gradient, prices []float64) {
	if m.factor != nil {
		for s, factor := range m.factor {
			m.spare[s] = factor * prices[s]
		}
		prices = m.spare
	}
	sums := linalg.NewMatrix(m.parts(), m.y.Cols)
	m.eachPart(func(part, from, to int) {
		dense.MulAdd(1, m.y.Cols, to-from, -1, prices[from:], 0, 1, m.y.Data[from*m.y.Stride:], m.y.Stride, sums.Row(part), 0)
	})
	clear(gradient)
	for part := range sums.Rows {
		dense.Axpy(gradient, 1, sums.Row(part))
	}
	if m.centre != nil {
		dense.Axpy(gradient, sum(prices), m.centre)
	}
}

// gradient returns that of prices·losses in a new slice.
func (m *lossMap) gradient(prices []float64) []float64 {
	gradient := make([]float64, m.y.Cols)
	m.pullBack(gradient, prices)
	return gradient
}

// normGradient returns a slope of the norm of the losses, where those are the given ones.
func (m *lossMap) normGradient(losses []float64) []float64 {
	norm := math.Sqrt(dense.Dot(losses, losses))
	return m.gradient(scaled(1/cmp.Or(norm, 1), losses))
}

// Scenarios is the outcomes of a unit of each variable, with their probabilities. Measures that are built on the same
// Scenarios share one matrix product in each iteration.
type Scenarios struct {
	probability []float64 // positive, and summing to 1
	total       float64   // of the masses given
	mean        []float64
	spread      []float64 // each column's standard deviation
	size        []float64 // and its root mean square

	losses     lossMap
	deviations lossMap        // the losses less their mean
	weighted   lossMap        // the deviations times the root of their probability
	covariance *linalg.Matrix // once a measure has needed it
}

// NewScenarios reads outcomes, which are gains, and masses that are not negative and not all 0. Nil masses are equal.
// Masses that do not sum to 1 are scaled so that they do, and tails are scaled with them. The outcomes are copied only
// if some have no mass.
func NewScenarios(y *linalg.Matrix, mass []float64) *Scenarios {
	if slices.Contains(mass, 0) {
		y, mass = withMass(y, mass)
	}
	s := &Scenarios{}
	s.probability, s.total = probabilities(y.Rows, mass)
	s.mean, s.spread = moments(y, s.probability)
	s.size = rootMeanSquare(s.mean, s.spread)
	roots := make([]float64, y.Rows)
	for i, p := range s.probability {
		roots[i] = math.Sqrt(p)
	}
	s.losses = lossMap{y: y}
	s.deviations = lossMap{y: y, centre: s.mean}
	s.weighted = lossMap{y: y, centre: s.mean, factor: roots, spare: make([]float64, y.Rows)}
	return s
}

// ShareAmong lets so many goroutines share each large product with the scenarios.
func (s *Scenarios) ShareAmong(workers int) {
	s.losses.workers = workers
	s.deviations.workers = workers
	s.weighted.workers = workers
}

// Finite reports whether every outcome that has mass is finite, and small enough to be squared.
func (s *Scenarios) Finite() bool { return !slices.ContainsFunc(s.size, dense.NotFinite) }

// withMass returns a copy of the scenarios whose mass is positive.
func withMass(y *linalg.Matrix, mass []float64) (*linalg.Matrix, []float64) {
	positive := slices.DeleteFunc(slices.Clone(mass), func(m float64) bool { return m == 0 })
	kept := linalg.NewMatrix(len(positive), y.Cols)
	next := 0
	for s, m := range mass {
		if m != 0 {
			copy(kept.Row(next), y.Row(s))
			next++
		}
	}
	return kept, positive
}

func probabilities(n int, mass []float64) (probability []float64, total float64) {
	if mass == nil {
		return slices.Repeat([]float64{1 / float64(n)}, n), 1
	}
	total = sum(mass)
	return scaled(1/total, mass), total
}

// moments returns each column's mean and standard deviation. Those of a constant column are exact.
func moments(y *linalg.Matrix, probability []float64) (mean, spread []float64) {
	allocate(y.Cols, &mean, &spread)
	origin := y.Row(slices.Index(probability, slices.Max(probability)))
	for s, p := range probability {
		for j, outcome := range y.Row(s) {
			shifted := outcome - origin[j]
			mean[j] += p * shifted
			spread[j] += p * shifted * shifted
		}
	}
	for j := range mean {
		spread[j] = math.Sqrt(max(spread[j]-mean[j]*mean[j], 0))
		mean[j] += origin[j]
	}
	return mean, spread
}

func rootMeanSquare(mean, spread []float64) []float64 {
	size := make([]float64, len(mean))
	for j := range size {
		size[j] = math.Hypot(mean[j], spread[j])
	}
	return size
}

// covary sets s.covariance, unless ctx ends first.
func (s *Scenarios) covary(ctx context.Context) error {
	if s.covariance != nil {
		return nil
	}
	every := make([]int, len(s.mean))
	for j := range every {
		every[j] = j
	}
	h := NewHessian(ctx, every)
	h.addScenarios(s, s.probability)
	lower, _ := h.Finish()
	if err := ctx.Err(); err != nil {
		return err
	}
	s.covariance = lower
	return nil
}
