package opt

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/gp"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/internal/region"
)

// Shares of the spread of Cheap.
const (
	// planeTolerance is the largest miss of a plane that still counts as exact.
	planeTolerance = 1e-6
	// planeMargin lifts proposals clear of rounding in the plane, and curveMargin
	// clear of the tolerance of a step along a curved floor.
	planeMargin = 1e-8
	curveMargin = 1e-5
)

// noisyShare is how much of the stated variance of Cheap must show as scatter
// for it to count as noise. An average over a fixed sample has a standard error
// but is smooth, and is best taken as exact.
const noisyShare = 0.02

// cheapModel is the trust region's model of Cheap: a plane for as long as one
// fits every value, and after that a Gaussian process.
type cheapModel struct {
	*dataset
	seen   int     // how many values it has learnt from
	spread float64 // of the first values

	linear    bool
	slope     []float64
	intercept float64

	process *learner
	noisy   bool
	gradSD  []float64
}

func newCheapModel(l *dataset) *cheapModel {
	prior := l.maternPrior()
	prior.Linear, prior.Squares = 1, 1
	dim := len(l.region.Lower)
	return &cheapModel{dataset: l, linear: true, process: newLearner(prior), slope: make([]float64, dim), gradSD: make([]float64, dim)}
}

func (m *cheapModel) update() error {
	if m.seen == m.counts[Cheap] {
		return nil
	}
	points := m.where(func(e *entry) bool { return e.HasCheap && !e.superseded })
	if m.seen == 0 {
		m.spread = spread(points, Cheap)
	}
	m.linear = m.linear && (m.seen > 0 && m.onPlane(points) || m.fitPlane(points) && m.onPlane(points))
	m.seen = m.counts[Cheap]
	if m.linear {
		return nil
	}
	center := m.region.Center
	if best, _ := m.best(); best != nil {
		center = best.X
	}
	points = m.window(points, center)
	if err := m.process.update(dataOf(points, Cheap), m.seen); err != nil {
		return err
	}
	m.noisy = m.process.kernel.Stated > noisyShare && slices.ContainsFunc(points, func(e *entry) bool { return e.Cheap.StdErr > 0 })
	for _, e := range points {
		e.estimate[Cheap] = e.Cheap.Mean
		if m.noisy && e.Cheap.StdErr > 0 {
			e.estimate[Cheap] = m.process.Mean(e.X, nil)
		}
	}
	return nil
}

// fitPlane finds the plane through the points as the mean of a process that has
// a linear trend and nothing else, which copes with inputs that are dependent.
func (m *cheapModel) fitPlane(points []*entry) bool {
	const nugget = 1e-10 // as little as the factorisation bears
	center := m.region.Center
	kernel := gp.Kernel{Scales: m.process.prior.Scales, Linear: 1, Nugget: nugget}
	data := dataOf(m.window(points, center), Cheap)
	data.Noise = nil
	var plane gp.Model
	slope := make([]float64, len(center))
	clear(m.slope)
	m.intercept = 0
	for range 2 { // the second pass fits what the nugget made the first one miss
		if plane.Condition(kernel, data) != nil {
			return false
		}
		level := plane.Mean(center, slope)
		level -= dense.Dot(slope, center)
		m.intercept += level
		dense.Axpy(m.slope, 1, slope)
		for i, x := range data.X {
			data.Y[i] -= level + dense.Dot(slope, x)
		}
	}
	return true
}

func (m *cheapModel) onPlane(points []*entry) bool {
	return !slices.ContainsFunc(points, func(e *entry) bool {
		return math.Abs(m.intercept+dense.Dot(m.slope, e.X)-e.Cheap.Mean) > planeTolerance*m.spread
	})
}

// mean is the estimate of Cheap, as a region.Func.
func (m *cheapModel) mean(x, grad []float64) float64 {
	if !m.linear {
		return m.process.Mean(x, grad)
	}
	copy(grad, m.slope)
	return m.intercept + dense.Dot(m.slope, x)
}

// deficit returns minus the estimate raised by optimism standard deviations.
func (m *cheapModel) deficit(optimism float64) region.Func {
	return func(x, grad []float64) float64 {
		var value float64
		if m.linear {
			value = m.mean(x, grad)
		} else {
			value = m.process.lowerBound(x, grad, m.gradSD, -optimism)
		}
		for j := range grad {
			grad[j] = -grad[j]
		}
		return -value
	}
}

// margin returns how far above the floor to aim near x.
func (m *cheapModel) margin(x []float64) float64 {
	if m.linear {
		return planeMargin * m.spread
	}
	margin := curveMargin * m.spread
	if m.noisy {
		_, sd := m.process.Predict(x, nil, nil)
		margin += sd
	}
	return margin
}
