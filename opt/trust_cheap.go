package opt

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/gp"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/internal/region"
)

// This file is the trust region's model of Cheap: a plane for as long as one fits every value, and after that
// a Gaussian process. It is updated before each batch, at O(nd) while the plane holds and O(n³) otherwise.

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

// cheapModel is that model.
type cheapModel struct {
	region *region.Region
	data   *dataset

	seen   int     // how many values it has learnt from
	spread float64 // of the first values

	linear    bool
	slope     []float64
	intercept float64

	process *learner
	noisy   bool
	gradSD  []float64
}

func newCheapModel(d *dataset) *cheapModel {
	prior := maternPrior(d.region)
	prior.Linear, prior.Squares = 1, 1
	return &cheapModel{
		region:  d.region,
		data:    d,
		linear:  true,
		process: newLearner(prior),
		slope:   make([]float64, d.region.Dim()),
		gradSD:  make([]float64, d.region.Dim()),
	}
}

// update learns from any new values.
func (m *cheapModel) update() error {
	if m.seen == m.data.counts[Cheap] {
		return nil
	}
	points := m.data.where(func(e *entry) bool { return e.HasCheap && !e.superseded })
	if m.seen == 0 {
		m.spread = spread(points, Cheap)
	}
	if m.linear {
		m.linear = m.updatePlane(points)
	}
	m.seen = m.data.counts[Cheap]
	if m.linear {
		return nil
	}
	return m.updateProcess(points)
}

// updatePlane keeps the plane, or else fits it again. It reports whether the points lie on it.
func (m *cheapModel) updatePlane(points []*entry) bool {
	if m.seen > 0 && m.onPlane(points) {
		return true
	}
	if err := m.fitPlane(points); err != nil {
		return false // the process takes over
	}
	return m.onPlane(points)
}

// updateProcess conditions the process, and puts its means in place of values that are noisy.
func (m *cheapModel) updateProcess(points []*entry) error {
	center := m.region.Center
	if best, _ := m.data.best(); best != nil {
		center = best.X
	}
	points = window(m.region, points, center)
	if err := m.process.update(dataOf(points, Cheap), m.seen); err != nil {
		return err
	}
	statesNoise := slices.ContainsFunc(points, func(e *entry) bool { return e.Cheap.StdErr > 0 })
	m.noisy = statesNoise && m.process.kernel.Stated > noisyShare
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
func (m *cheapModel) fitPlane(points []*entry) error {
	const nugget = 1e-10 // as little as the factorisation bears
	center := m.region.Center
	kernel := gp.Kernel{Scales: m.process.prior.Scales, Linear: 1, Nugget: nugget}
	residuals := dataOf(window(m.region, points, center), Cheap)
	residuals.Noise = nil
	var plane gp.Model
	slope := make([]float64, len(center))
	clear(m.slope)
	m.intercept = 0
	for range 2 { // the second pass fits what the nugget made the first one miss
		if err := plane.Condition(kernel, residuals); err != nil {
			return err
		}
		intercept := plane.Mean(center, slope)
		intercept -= dense.Dot(slope, center)
		m.intercept += intercept
		dense.Axpy(m.slope, 1, slope)
		for i, x := range residuals.X {
			residuals.Y[i] -= intercept + dense.Dot(slope, x)
		}
	}
	return nil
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

// negated returns minus the estimate raised by optimism standard deviations, so that minimising it maximises Cheap.
func (m *cheapModel) negated(optimism float64) region.Func {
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
