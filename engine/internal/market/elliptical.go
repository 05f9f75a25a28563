// A book of linear payoffs in a normal or Student-t market. The outcome of any weights is then its mean plus its standard
// deviation times one shock of a known law, so VaR and CVaR have closed forms (McNeil, Frey and Embrechts, Quantitative Risk
// Management, chapters 2 and 8). Making it, and each figure, costs the assets times the prices.

package market

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/payoffs"
)

// Elliptical is the law of such a book. It never changes.
type Elliptical struct {
	dof float64 // +Inf for a normal

	// These have an entry or a row for each asset, and then one for the outcome of holding nothing: the benchmark's, negated.
	mean     []float64
	loadings *linalg.Matrix // on uncorrelated shocks of variance 1
}

// NewElliptical returns nil unless the market is normal or Student-t, with no views or paths, and each outcome is a
// weight times a payoff that is linear in the prices and has its own mean.
func NewElliptical(law mc.Market, book mc.Book) *Elliptical {
	dof, known := map[mc.Distribution]float64{mc.Normal: math.Inf(1), mc.StudentT: law.DOF}[law.Distribution]
	if !known || len(law.Views) > 0 || len(law.Paths) > 0 || book.Portfolio != nil {
		return nil
	}
	assets := len(book.Assets)
	e := &Elliptical{dof: dof, mean: make([]float64, assets+1), loadings: linalg.NewMatrix(assets+1, len(law.Mean))}
	for i, a := range book.Assets {
		if a.Position != nil || a.ExpectedPayoff != nil || !e.add(i, 1, a.Payoff, law) {
			return nil
		}
	}
	for i, weight := range book.Benchmark {
		e.mean[assets] -= weight * e.mean[i]
		dense.Axpy(e.loadings.Row(assets), -weight, e.loadings.Row(i))
	}
	if book.Index != nil && !e.add(assets, -1, book.Index, law) {
		return nil
	}
	return e
}

// add adds a multiple of a formula of the prices to a row, and reports whether the formula is linear.
func (e *Elliptical) add(row int, factor float64, f *payoffs.Formula, law mc.Market) bool {
	atMeans, _ := f.Substitute(func(price int) *payoffs.Formula { return payoffs.Number(law.Mean[price]) }).Constant()
	e.mean[row] += factor * atMeans
	for _, price := range f.Compile().Inputs() {
		slope, isConstant := f.Derivative(price).Constant()
		if !isConstant || f.Degree(price) == payoffs.Nonlinear { // a step's slope is constant too
			return false
		}
		size := factor * slope * law.SD[price]
		if law.Factor == nil {
			e.loadings.Row(row)[price] += size
		} else {
			dense.Axpy(e.loadings.Row(row)[:price+1], size, law.Factor.Row(price)[:price+1])
		}
	}
	return true
}

// exposure returns the loading of weights x on each shock.
func (e *Elliptical) exposure(x []float64) []float64 {
	exposure := slices.Clone(e.loadings.Row(len(x)))
	for asset, weight := range x {
		dense.Axpy(exposure, weight, e.loadings.Row(asset))
	}
	return exposure
}

// SD returns the standard deviation of the outcome of weights x.
func (e *Elliptical) SD(x []float64) float64 {
	exposure := e.exposure(x)
	return math.Sqrt(dense.Dot(exposure, exposure))
}

// Attribute returns the risk of weights x, and the mean loss of each asset's position over the tail.
func (e *Elliptical) Attribute(tail float64, x []float64) (mc.Risk, []float64) {
	exposure, sd := e.exposure(x), e.SD(x)
	mean := dense.Dot(e.mean[:len(x)], x) + e.mean[len(x)]
	quantile, tailMean := standardTail(e.dof, tail)
	parts := make([]float64, len(x))
	for asset, weight := range x {
		parts[asset] = 0 - weight*e.mean[asset]
		if sd > 0 {
			parts[asset] += tailMean * weight * dense.Dot(e.loadings.Row(asset), exposure) / sd
		}
	}
	return mc.Risk{VaR: quantile*sd - mean, CVaR: tailMean*sd - mean}, parts
}

// Marginals returns the slope of the CVaR by each weight. Where the outcome is certain, that is the slope of a purchase.
func (e *Elliptical) Marginals(tail float64, x []float64) []float64 {
	exposure, sd := e.exposure(x), e.SD(x)
	multiple := e.Multiple(tail)
	marginals := make([]float64, len(x))
	for asset := range x {
		loadings := e.loadings.Row(asset)
		slopeOfSD := math.Sqrt(dense.Dot(loadings, loadings))
		if sd > 0 {
			slopeOfSD = dense.Dot(loadings, exposure) / sd
		}
		marginals[asset] = multiple*slopeOfSD - e.mean[asset]
	}
	return marginals
}

// Multiple returns how many standard deviations the mean of a tail is below the mean.
func (e *Elliptical) Multiple(tail float64) float64 {
	_, tailMean := standardTail(e.dof, tail)
	return tailMean
}

// Deviations returns equally likely outcomes whose means are 0, and whose covariances are the book's. They are a pair
// of opposite scenarios for each shock. The last column is that of holding nothing.
func (e *Elliptical) Deviations() *linalg.Matrix {
	shocks := e.loadings.Cols
	reach := math.Sqrt(float64(shocks))
	y := linalg.NewMatrix(2*shocks, e.loadings.Rows)
	for column := range y.Cols {
		for shock, loading := range e.loadings.Row(column) {
			y.Row(2 * shock)[column] = reach * loading
			y.Row(2*shock + 1)[column] = -reach * loading
		}
	}
	return y
}
