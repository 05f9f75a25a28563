package measure

// The semideviation is the least norm of a vector that is nowhere below the weighted deviations. Its block is a
// second-order cone over that vector, and a pair for each scenario. The cone's curvature is a diagonal less one outer
// product, so the vector is eliminated in a few passes over the scenarios.

import (
	"context"
	"math"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/conic/cone"
)

// Semideviation returns the root of the mean squared shortfall of the outcome below its mean.
func Semideviation(s *Scenarios) Measure { return &semideviation{scenarios: s} }

type semideviation struct {
	scenarios *Scenarios
}

func (m *semideviation) shortfalls(x []float64) []float64 {
	shortfalls := m.scenarios.weighted.at(x)
	for s, deviation := range shortfalls {
		shortfalls[s] = max(deviation, 0)
	}
	return shortfalls
}

func (m *semideviation) Value(x []float64) float64 {
	shortfalls := m.shortfalls(x)
	return math.Sqrt(dense.Dot(shortfalls, shortfalls))
}

func (m *semideviation) Subgradient(x []float64) []float64 {
	return m.scenarios.weighted.normGradient(m.shortfalls(x))
}

func (m *semideviation) Scale() []float64 { return m.scenarios.spread }

func (m *semideviation) Start(_ context.Context, x []float64, weight, gap float64) Block {
	vector := m.scenarios.weighted.at(x)
	n := len(vector)
	product := gap / float64(2*n)
	b := &semideviationBlock{scenarios: m.scenarios, room: cone.NewOrthant(n, product)}
	// On the central path, room*vector = product*height/weight.
	area := product * (m.Value(x) + gap/weight) / weight
	for s, deviation := range vector {
		lesser := 2 * area / (math.Sqrt(deviation*deviation+4*area) + math.Abs(deviation))
		vector[s] = lesser + max(deviation, 0)
		b.room.Slack[s] = lesser + max(-deviation, 0)
		b.room.Price[s] = product / b.room.Slack[s]
	}
	b.cone = cone.NewSecondOrder(vector, weight, gap/2)
	allocate(n, &b.give, &b.follows, &b.axis, &b.prices, &b.rest, &b.steps)
	allocate(len(x), &b.gradient, &b.force, &b.slope)
	return b
}

// semideviationBlock moves its vector by rest + follows*(the deviation's step) + give*Axis*swing. The swing is the one
// number that couples the scenarios.
type semideviationBlock struct {
	scenarios *Scenarios
	cone      *cone.SecondOrder
	room      *cone.Orthant // vector - deviation
	weight    float64

	give, follows []float64
	axis          []float64 // follows*Axis
	pivot         float64   // of the swing's equation

	prices, rest []float64 // of the prediction, with no swing
	swing        float64

	steps                  []float64
	gradient, force, slope []float64
}

func (b *semideviationBlock) Cones() []cone.Cone { return []cone.Cone{b.cone, b.room} }

func (b *semideviationBlock) Linear() bool { return true }

func (b *semideviationBlock) Linearize(weight float64, h *Hessian) (gradient []float64, compliance float64) {
	b.weight = weight
	c := b.cone
	c.Scale()
	loose := 0.0
	for s, p := range b.scenarios.probability {
		onRoom := b.room.Price[s] / b.room.Slack[s]
		b.give[s] = 1 / (onRoom + c.Stiffness)
		b.follows[s] = onRoom * b.give[s]
		b.axis[s] = b.follows[s] * c.Axis[s]
		b.steps[s] = c.Stiffness * b.follows[s] * p
		loose += b.give[s] * c.Axis[s] * c.Axis[s]
	}
	b.pivot = c.Radial + c.Bend*dense.Dot(b.axis, c.Axis)
	h.addScenarios(b.scenarios, b.steps)
	b.scenarios.weighted.pullBack(b.gradient, b.axis)
	h.subtract(c.Stiffness*c.Bend/b.pivot, b.gradient)
	for j := range b.gradient {
		b.gradient[j] *= c.Lean / b.pivot
	}
	return b.gradient, c.Compliance + c.Lean*c.Lean*loose/b.pivot
}

func (b *semideviationBlock) Predict() (force []float64, value float64) {
	c := b.cone
	c.Predict(b.weight)
	for s := range b.rest {
		fromRoom := b.room.Target[s] / b.room.Slack[s]
		b.rest[s] = b.give[s] * (fromRoom - c.Force[s])
		b.prices[s] = c.Stiffness*b.give[s]*fromRoom + b.follows[s]*c.Force[s]
	}
	along := dense.Dot(c.Axis, b.rest) / b.pivot
	b.swing = c.Stiffness * c.Bend * along
	copy(b.steps, b.prices)
	dense.Axpy(b.steps, -b.swing, b.axis)
	b.scenarios.weighted.pullBack(b.force, b.steps)
	return b.force, c.Height + c.Lean*along
}

func (b *semideviationBlock) Direct(dx []float64, dw float64) {
	c := b.cone
	b.scenarios.weighted.apply(b.steps, dx)
	swing := b.swing + (c.Stiffness*c.Bend*dense.Dot(b.axis, b.steps)-c.Lean*dw)/b.pivot
	for s, step := range b.steps {
		b.room.MovePrice(s, b.prices[s]-b.room.Price[s]+c.Stiffness*b.follows[s]*step-swing*b.axis[s])
		b.steps[s] = b.rest[s] + b.follows[s]*step + b.give[s]*c.Axis[s]*swing
	}
	c.Direct(b.steps, dw)
}

func (b *semideviationBlock) Advance(cone.Steps) {}

// Plane scales the prices, which are positive, to a norm of at most 1.
func (b *semideviationBlock) Plane() (slope []float64, constant float64) {
	prices := b.room.Price
	clear(b.steps)
	dense.Axpy(b.steps, 1/max(b.weight, math.Sqrt(dense.Dot(prices, prices))), prices)
	b.scenarios.weighted.pullBack(b.slope, b.steps)
	return b.slope, 0
}
