// The regression of every price on a few, which a stress uses to move the rest. For k named prices among n it costs
// n·k covariances and one k × k Cholesky factor, each time that a problem is bound.

package market

import (
	"errors"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/mc"
)

// Covariance gives that of two variables, by their numbers.
type Covariance func(i, j int) float64

// CollinearError says that a named variable never moves, or that those named before it leave it no move of its own.
type CollinearError struct{ Named int }

func (*CollinearError) Error() string { return "the named variables are collinear" }

// leastOwnVariance is the share of a named variable's variance that those before it must leave unexplained.
// Less would turn rounding in the data into moves of any size.
const leastOwnVariance = 1e-8

// Implied returns the moves of variables 0 to n-1, given those of some named ones: Cov(i, named) Cov(named)⁻¹ moves.
// These are the slopes of a least-squares regression times the moves. The intercept is left out, so no move implies none.
func Implied(covariance Covariance, n int, named []int, moves []float64) ([]float64, error) {
	among := linalg.NewMatrix(len(named), len(named))
	for a, i := range named {
		for b, j := range named {
			among.Row(a)[b] = covariance(i, j)
		}
	}
	var factor linalg.Cholesky
	if err := checkIndependent(&factor, among); err != nil {
		return nil, err
	}
	if err := factor.Factor(among); err != nil {
		return nil, err
	}
	loadings := append([]float64(nil), moves...)
	factor.Solve(loadings)
	implied := make([]float64, n)
	for i := range implied {
		for a, j := range named {
			implied[i] += covariance(i, j) * loadings[a]
		}
	}
	return implied, nil
}

// checkIndependent factors the covariances with each variance a little less, which fails at the first collinear variable.
func checkIndependent(factor *linalg.Cholesky, among *linalg.Matrix) error {
	reduced := linalg.NewMatrix(among.Rows, among.Cols)
	for a := range among.Rows {
		copy(reduced.Row(a), among.Row(a))
		reduced.Row(a)[a] *= 1 - leastOwnVariance
	}
	err := factor.Factor(reduced)
	if e, ok := errors.AsType[*linalg.NotPositiveDefiniteError](err); ok {
		return &CollinearError{Named: e.Index}
	}
	return err
}

// With returns a copy of a dated series with one more column, which has NaN where it has no value.
func (s *Series) With(name string, values []float64) *Series {
	wider := *s.Table
	wider.Names = append(slices.Clip(wider.Names), name)
	wider.Partial = nil
	wider.Rows = make([][]float64, len(values))
	for i, row := range s.Table.Rows {
		wider.Rows[i] = append(slices.Clip(row), values[i])
	}
	return NewSeries(&wider, s.Prices, s.Horizon)
}

// DropUnknown moves the probability of the scenarios in which one of some columns has no return to the others, and counts them.
func (s *Series) DropUnknown(columns []int, probability []float64) (dropped int) {
	for row := range probability {
		if slices.ContainsFunc(columns, func(column int) bool { return math.IsNaN(s.Growth(row, s.Horizon, column)) }) {
			probability[row] = 0
			dropped++
		}
	}
	if left := vector.Sum(probability); dropped > 0 && left > 0 {
		for row := range probability {
			probability[row] /= left
		}
	}
	return dropped
}

// ReturnCovariance returns that of some columns' returns over the horizon, under a probability for each scenario.
// A variable's number is its place in columns. It keeps the returns of each second variable that it is asked about.
func (s *Series) ReturnCovariance(columns []int, probability []float64) Covariance {
	kept := map[int][]float64{}
	return func(i, j int) float64 {
		if kept[j] == nil {
			kept[j] = s.weightedDeviations(columns[j], probability)
		}
		sum := 0.0
		for row, deviation := range kept[j] { // they sum to 0, so the other variable need not be centred
			if deviation != 0 { // a scenario that was dropped may have no return
				sum += deviation * (s.Growth(row, s.Horizon, columns[i]) - 1)
			}
		}
		return sum
	}
}

// weightedDeviations returns each scenario's probability times its return's distance from the mean.
// They are all 0 if the return varies only by rounding.
func (s *Series) weightedDeviations(column int, probability []float64) []float64 {
	returns := make([]float64, len(probability))
	for row := range returns {
		if probability[row] > 0 {
			returns[row] = s.Growth(row, s.Horizon, column) - 1
		}
	}
	mean := vector.Dot(probability, returns)
	variance := 0.0
	deviations := make([]float64, len(returns))
	for row, r := range returns {
		deviations[row] = probability[row] * (r - mean)
		variance += deviations[row] * (r - mean)
	}
	if variance <= stillness {
		clear(deviations)
	}
	return deviations
}

// PriceCovariance returns that of a distribution's prices.
func PriceCovariance(law mc.Market) Covariance {
	return func(i, j int) float64 {
		if i == j {
			return law.SD[i] * law.SD[i]
		}
		if law.Factor == nil {
			return 0
		}
		shared := min(i, j) + 1
		correlation := vector.Dot(law.Factor.Row(i)[:shared], law.Factor.Row(j)[:shared])
		if law.Distribution != mc.Lognormal {
			return correlation * law.SD[i] * law.SD[j]
		}
		logSD := func(k int) float64 { return math.Sqrt(math.Log1p(math.Pow(law.SD[k]/law.Mean[k], 2))) }
		return law.Mean[i] * law.Mean[j] * math.Expm1(correlation*logSD(i)*logSD(j))
	}
}
