package opt

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// A shape is a family of functions that the log of a deviation, Costly + Cheap, may lie near.
type shape struct {
	groups []group // of its parameters, in order
	// bind fixes the parameters. The function fills in whichever of its gradients is not nil.
	bind func(theta []float64) func(x, byX, byTheta []float64) float64
}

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
func factorShape(dim int) shape {
	// The priors are those of single stocks: a correlation of about a third, and volatilities that differ by half.
	const typicalLoading = 0.7
	groups := []group{{dim, 0.35}, {dim, 0.13}, {dim, 0.35}, {1, 0.4}} // u, v, w, and b less its typical value
	return shape{groups, func(theta []float64) func(x, byX, byTheta []float64) float64 {
		size, beta, own := make([]float64, dim), make([]float64, dim), make([]float64, dim)
		for j := range dim {
			size[j], own[j] = math.Exp(theta[j]), math.Exp(2*(theta[j]+theta[2*dim+j]))
			beta[j] = size[j] * (typicalLoading + theta[3*dim] + theta[dim+j])
		}
		return func(x, byX, byTheta []float64) float64 {
			market := dense.Dot(beta, x)
			variance := leastDeviation + market*market
			for j, v := range x {
				variance += own[j] * v * v
			}
			for j := range byX {
				byX[j] = (market*beta[j] + own[j]*x[j]) / variance
			}
			if byTheta != nil {
				for j, v := range x {
					byTheta[dim+j], byTheta[2*dim+j] = market*size[j]*v/variance, own[j]*v*v/variance
					byTheta[j] = market*beta[j]*v/variance + byTheta[2*dim+j]
				}
				byTheta[3*dim] = market * dense.Dot(size, x) / variance
			}
			return math.Log(variance) / 2
		}
	}}
}

// guidedShape is the guide with each variable rescaled, by exp(uⱼ): the error of a model whose volatilities are off.
func guidedShape(dim int, guide func(x, grad []float64) float64) shape {
	const typicalError = 0.1
	return shape{[]group{{dim, typicalError}}, func(theta []float64) func(x, byX, byTheta []float64) float64 {
		scale, scaled, slope := slices.Clone(theta), make([]float64, dim), make([]float64, dim)
		for j, u := range theta {
			scale[j] = math.Exp(u)
		}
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
	}}
}
