package measure

// Volatility is a norm, so its block is one second-order cone. The scenarios are read once, for their covariance.

import (
	"context"
	"math"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/opt/convex/internal/conic/cone"
)

// leastPivot is the share of a column's variance that the columns before it must leave unexplained, for the
// covariance's root to stand in for the scenarios. Below it, the root has lost too many digits of a small volatility.
const leastPivot = 1e-5

// Volatility returns the standard deviation of the outcome.
func Volatility(s *Scenarios) Measure { return &volatility{scenarios: s} }

type volatility struct {
	scenarios *Scenarios
	root      *lossMap // whose image has the volatility as its norm
}

func (m *volatility) Value(x []float64) float64 { return math.Sqrt(Variance(m.scenarios).Value(x)) }

func (m *volatility) Subgradient(x []float64) []float64 {
	return m.scenarios.weighted.normGradient(m.scenarios.weighted.at(x))
}

func (m *volatility) Scale() []float64 { return m.scenarios.spread }

func (m *volatility) Start(ctx context.Context, x []float64, weight, gap float64) Block {
	if m.scenarios.covary(ctx) != nil {
		return nil
	}
	if m.root == nil {
		m.root = covarianceRoot(m.scenarios)
	}
	b := &volatilityBlock{covariance: m.scenarios.covariance, root: m.root, image: m.root.at(x)}
	b.cone = cone.NewSecondOrder(b.image, weight, gap)
	allocate(len(x), &b.gradient, &b.force, &b.slope)
	return b
}

// covarianceRoot returns the covariance's Cholesky factor, in which a constant column has a row of zeros. If columns
// are all but dependent, it returns the scenarios' own deviations.
func covarianceRoot(s *Scenarios) *lossMap {
	d := len(s.mean)
	upper := linalg.NewMatrix(d, d)
	linalg.Transpose(upper, s.covariance)
	for j := range d {
		clear(upper.Row(j)[:j])
		row := upper.Row(j)[j:]
		if s.spread[j] == 0 {
			clear(row)
			continue
		}
		variance := row[0]
		dense.MulAdd(1, d-j, j, -1, upper.Data[j:], 0, d, upper.Data[j:], d, row, 0)
		if row[0] <= leastPivot*variance {
			return &s.weighted
		}
		inverse := 1 / math.Sqrt(row[0])
		for k := range row {
			row[k] *= inverse
		}
	}
	return &lossMap{y: upper}
}

type volatilityBlock struct {
	covariance *linalg.Matrix
	root       *lossMap
	cone       *cone.SecondOrder
	weight     float64

	image                  []float64
	gradient, force, slope []float64
}

func (b *volatilityBlock) Cones() []cone.Cone { return []cone.Cone{b.cone} }

func (b *volatilityBlock) Linear() bool { return true }

func (b *volatilityBlock) Linearize(weight float64, h *Hessian) (gradient []float64, compliance float64) {
	b.weight = weight
	c := b.cone
	c.Scale()
	b.root.pullBack(b.gradient, c.Axis)
	h.addMatrix(c.Stiffness, b.covariance)
	h.subtract(c.Stiffness*c.Bend, b.gradient)
	for j := range b.gradient {
		b.gradient[j] *= c.Lean
	}
	return b.gradient, c.Compliance
}

func (b *volatilityBlock) Predict() (force []float64, value float64) {
	b.cone.Predict(b.weight)
	b.root.pullBack(b.force, b.cone.Force)
	return b.force, b.cone.Height
}

func (b *volatilityBlock) Direct(dx []float64, dw float64) {
	b.root.apply(b.image, dx)
	b.cone.Direct(b.image, dw)
}

func (b *volatilityBlock) Advance(cone.Steps) {}

func (b *volatilityBlock) Plane() (slope []float64, constant float64) {
	b.cone.Subgradient(b.image)
	b.root.pullBack(b.slope, b.image)
	return b.slope, 0
}
