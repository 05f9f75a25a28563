package conic

// The bound is weak duality. Each measure gives a plane that is nowhere above it. With those planes in the measures'
// place, and the limits priced in, the Lagrangian is a sum of one function of each variable, whose least value is at
// hand. The iterate only suggests the planes and prices: an error in it weakens the bound, but cannot make it false.

import (
	"math"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// proofMargin is how far above 0, relative to their size, the priced limits must stay to prove that they cannot be
// met. It is well above rounding.
const proofMargin = 1e-12

// lagrangian is constant + the sum over the variables of slopes[j]*x[j] + weights·(their part in the sums).
type lagrangian struct {
	constant float64
	slopes   []float64
	weights  Sums
}

// certificate is what an iterate proves.
type certificate struct {
	lagrangian lagrangian
	bound      float64 // with a budget, on the risk less the pairs' prices times x
	infeasible bool
	marginal   []float64 // the slope of the planes of the objective's terms
}

// certify follows linearize.
func (it *iterate) certify() certificate {
	m := it.model
	slopes := make([][]float64, len(it.blocks))
	constants := make([]float64, len(it.blocks))
	c := certificate{marginal: make([]float64, len(it.x))}
	for b, block := range it.blocks {
		slopes[b], constants[b] = block.Plane()
		dense.Axpy(c.marginal, m.forms[0].weights[b], slopes[b])
	}
	c.lagrangian = m.price(it.prices, slopes, constants)
	if it.budget != nil {
		for i, j := range it.budget.variables {
			c.lagrangian.slopes[j] -= it.budget.pairs.Price[i]
		}
	}
	c.bound = m.least(c.lagrangian)

	// Without the objective, a positive bound is Farkas's proof that no point meets the limits.
	limitsOnly := append([]float64{0}, it.prices[1:]...)
	size := absoluteDot(limitsOnly, it.model.sizes)
	c.infeasible = m.least(m.price(limitsOnly, slopes, constants)) > proofMargin*size
	return c
}

// price returns the sum of the forms at the given prices, with a plane in each measure's place.
func (m *model) price(prices []float64, slopes [][]float64, constants []float64) lagrangian {
	weights, sums := m.combine(prices)
	l := lagrangian{constant: dense.Dot(weights, constants), slopes: make([]float64, len(m.variables)), weights: sums}
	for b, weight := range weights {
		dense.Axpy(l.slopes, weight, slopes[b])
	}
	for k, f := range m.forms {
		l.constant += prices[k] * f.constant
		dense.Axpy(l.slopes, prices[k], f.linear)
	}
	return l
}

// least returns a bound on a Lagrangian within the variables' pieces.
func (m *model) least(l lagrangian) float64 {
	least := l.constant
	for j, v := range m.variables {
		least += v.least(l.slopes[j], l.weights)
	}
	if dense.NotFinite(least) {
		return math.Inf(-1)
	}
	return least
}
