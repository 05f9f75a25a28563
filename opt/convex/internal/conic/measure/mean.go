package measure

import (
	"context"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/conic/cone"
)

// meanLoss returns what CVaR and EVaR come to when the tail is the whole. Their own blocks have no interior there.
func meanLoss(s *Scenarios) Measure { return &linear{slope: scaled(-1, s.mean), scale: s.size} }

type linear struct {
	slope, scale []float64
}

func (m *linear) Value(x []float64) float64 { return dense.Dot(m.slope, x) }

func (m *linear) Subgradient([]float64) []float64 { return slices.Clone(m.slope) }

func (m *linear) Scale() []float64 { return m.scale }

func (m *linear) Start(_ context.Context, x []float64, _, _ float64) Block {
	return &linearBlock{slope: m.slope, x: slices.Clone(x)}
}

type linearBlock struct {
	slope, x, dx []float64
	weight       float64
}

func (b *linearBlock) Cones() []cone.Cone { return nil }

func (b *linearBlock) Linear() bool { return true }

func (b *linearBlock) Linearize(weight float64, _ *Hessian) (gradient []float64, compliance float64) {
	b.weight = weight
	return b.slope, 0
}

func (b *linearBlock) Predict() (force []float64, value float64) {
	return scaled(b.weight, b.slope), dense.Dot(b.slope, b.x)
}

func (b *linearBlock) Direct(dx []float64, _ float64) { b.dx = append(b.dx[:0], dx...) }

func (b *linearBlock) Advance(s cone.Steps) { dense.Axpy(b.x, s.Primal, b.dx) }

func (b *linearBlock) Plane() (slope []float64, constant float64) { return b.slope, 0 }
