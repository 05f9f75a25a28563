package measure

// Variance is smooth, so its block has no variables and no cone: it is Newton's method on a quadratic.

import (
	"context"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/conic/cone"
)

// Variance returns the mean squared distance of the outcome from its mean.
func Variance(s *Scenarios) Measure { return &variance{scenarios: s} }

type variance struct {
	scenarios *Scenarios
}

func (m *variance) Value(x []float64) float64 {
	deviations := m.scenarios.weighted.at(x)
	return dense.Dot(deviations, deviations)
}

func (m *variance) Subgradient(x []float64) []float64 {
	return m.scenarios.weighted.gradient(scaled(2, m.scenarios.weighted.at(x)))
}

func (m *variance) Scale() []float64 {
	spread := m.scenarios.spread
	return scaled(slices.Sorted(slices.Values(spread))[len(spread)/2], spread)
}

func (m *variance) Start(ctx context.Context, x []float64, _, _ float64) Block {
	if m.scenarios.covary(ctx) != nil {
		return nil
	}
	b := &varianceBlock{scenarios: m.scenarios, image: m.scenarios.weighted.at(x)}
	allocate(len(x), &b.gradient, &b.force)
	allocate(len(b.image), &b.step)
	return b
}

type varianceBlock struct {
	scenarios       *Scenarios
	image, step     []float64 // the weighted deviations
	weight          float64
	gradient, force []float64
}

func (b *varianceBlock) Cones() []cone.Cone { return nil }

func (b *varianceBlock) Linear() bool { return false }

func (b *varianceBlock) Linearize(weight float64, h *Hessian) (gradient []float64, compliance float64) {
	b.weight = weight
	h.addMatrix(2*weight, b.scenarios.covariance)
	b.scenarios.weighted.pullBack(b.gradient, b.image)
	for j := range b.gradient {
		b.gradient[j] *= 2
		b.force[j] = weight * b.gradient[j]
	}
	return b.gradient, 0
}

func (b *varianceBlock) Predict() (force []float64, value float64) {
	return b.force, dense.Dot(b.image, b.image)
}

func (b *varianceBlock) Direct(dx []float64, _ float64) { b.scenarios.weighted.apply(b.step, dx) }

func (b *varianceBlock) Advance(s cone.Steps) { dense.Axpy(b.image, s.Primal, b.step) }

// Plane is the tangent: |v|² >= 2*image·v - |image|² for any v.
func (b *varianceBlock) Plane() (slope []float64, constant float64) {
	return b.gradient, -dense.Dot(b.image, b.image)
}
