package opt

import (
	"math"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// This file holds the parametric families that a deviation may lie near. Each gives the log of the deviation and its
// gradients, in O(d) or in one call of the guide. shape_model.go fits them.

// A shape is a family of functions that the log of a deviation, Costly + Cheap, may lie near.
type shape struct {
	groups []group // of its parameters, in order
	// bind fixes the parameters.
	bind func(theta []float64) boundShape
}

// A boundShape returns the log of a deviation at x, and fills in whichever of its gradients is not nil.
type boundShape func(x, byX, byTheta []float64) float64

// The priors of factorShape are those of single stocks.
const (
	// typicalLoading makes the correlation of two variables about a third.
	typicalLoading = 0.7
	// volatilitySpread is the sd of u and of w: volatilities differ by about half.
	volatilitySpread = 0.35
	// loadingSpread is the sd of v: few variables are hedges.
	loadingSpread = 0.13
	// marketSpread is the sd of b: the common correlation may be anything from none to most.
	marketSpread = 0.4
)

// A group is parameters with independent normal priors about 0. sd is a first guess at their spread.
type group struct {
	size int
	sd   float64
}

// leastDeviation keeps a logarithm finite at the origin.
const leastDeviation = 1e-100

// factorShape is the deviation of a one-factor model, as in Sharpe's diagonal model (1963):
//
//	sqrt((Σ βⱼxⱼ)² + Σ (σⱼxⱼ)²),  βⱼ = exp(uⱼ)·(b + vⱼ),  σⱼ = exp(uⱼ + wⱼ).
//
// So a risky variable (u) tends to be risky in both parts, and v can make one a hedge.
// The parameters are u, v, w, and b less its typical value.
func factorShape(dim int) shape {
	return shape{
		groups: []group{{dim, volatilitySpread}, {dim, loadingSpread}, {dim, volatilitySpread}, {1, marketSpread}},
		bind:   func(theta []float64) boundShape { return newFactorModel(theta, dim).logDeviation },
	}
}

// factorModel is factorShape at some parameters.
type factorModel struct {
	size, beta, ownVariance []float64 // exp(u), β and σ²
}

// factorGroups splits the parameters of factorShape, or a gradient by them.
func factorGroups(theta []float64, dim int) (u, v, w, b []float64) {
	return theta[:dim], theta[dim : 2*dim], theta[2*dim : 3*dim], theta[3*dim:]
}

func newFactorModel(theta []float64, dim int) *factorModel {
	u, v, w, b := factorGroups(theta, dim)
	m := &factorModel{size: make([]float64, dim), beta: make([]float64, dim), ownVariance: make([]float64, dim)}
	for j := range dim {
		m.size[j] = math.Exp(u[j])
		m.beta[j] = m.size[j] * (typicalLoading + b[0] + v[j])
		m.ownVariance[j] = math.Exp(2 * (u[j] + w[j]))
	}
	return m
}

func (m *factorModel) logDeviation(x, byX, byTheta []float64) float64 {
	market := dense.Dot(m.beta, x)
	variance := leastDeviation + market*market
	for j, own := range m.ownVariance {
		variance += own * x[j] * x[j]
	}
	for j := range byX {
		byX[j] = (market*m.beta[j] + m.ownVariance[j]*x[j]) / variance
	}
	if byTheta != nil {
		byU, byV, byW, byB := factorGroups(byTheta, len(x))
		for j := range x {
			byV[j] = market * m.size[j] * x[j] / variance
			byW[j] = m.ownVariance[j] * x[j] * x[j] / variance
			byU[j] = market*m.beta[j]*x[j]/variance + byW[j]
		}
		byB[0] = market * dense.Dot(m.size, x) / variance
	}
	return math.Log(variance) / 2
}

// guidedShape is the guide with each variable rescaled, by exp(uⱼ): the error of a model whose volatilities are off.
func guidedShape(dim int, guide func(x, grad []float64) float64) shape {
	const typicalError = 0.1 // of a volatility that was estimated from a year or so of days
	bind := func(theta []float64) boundShape {
		scale := make([]float64, dim)
		for j, u := range theta {
			scale[j] = math.Exp(u)
		}
		scaled := make([]float64, dim)
		slope := make([]float64, dim)
		return func(x, byX, byTheta []float64) float64 {
			for j, v := range x {
				scaled[j] = scale[j] * v
			}
			deviation := max(guide(scaled, slope), leastDeviation)
			for j := range byX {
				byX[j] = scale[j] * slope[j] / deviation
			}
			for j := range byTheta {
				byTheta[j] = scaled[j] * slope[j] / deviation
			}
			return math.Log(deviation)
		}
	}
	return shape{groups: []group{{dim, typicalError}}, bind: bind}
}
