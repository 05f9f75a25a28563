// Shrinkage of sample correlations toward their average, by the share of their scatter that is sampling error (Ledoit and
// Wolf, 2004; Schäfer and Strimmer, 2005). It costs three products of the scenarios with themselves, and runs in each fit.

package market

import (
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
)

// shrunkCorrelation returns the correlation matrix, given how many independent scenarios the sample is worth.
func (s *standardised) shrunkCorrelation(separate float64) *linalg.Matrix {
	correlation := s.meanProducts(s.scores, s.scores)
	sum, squares := 0.0, 0.0 // over the ordered pairs of different prices
	for _, i := range s.moving {
		row := correlation.Row(i)
		row[i] = 0
		sum += vector.Sum(row)
		squares += dense.Dot(row, row)
	}
	pairs := float64(max(len(s.moving)*(len(s.moving)-1), 1))
	average := sum / pairs
	scatter := max(squares-average*sum, 1e-300)
	noise := s.samplingVariance(correlation, pairs) / separate
	intensity := min(max(noise/scatter, 0), 1)
	for _, i := range s.moving {
		row := correlation.Row(i)
		for _, j := range s.moving {
			row[j] += intensity * (average - row[j])
		}
	}
	for i := range correlation.Rows {
		correlation.Row(i)[i] = 1
	}
	return correlation
}

// samplingVariance returns the variance that one scenario gives the correlations about their average, summed over the pairs.
// correlation has 0 on its diagonal.
//
// A scenario with scores z moves the correlation r of prices i and j by zᵢzⱼ - r(zᵢ² + zⱼ²)/2. The second part is there
// because the variances are estimated too, and it nearly cancels the first where r is high. What moves all the
// correlations alike moves their average too, so the average's variance comes off.
func (s *standardised) samplingVariance(correlation *linalg.Matrix, pairs float64) float64 {
	squares, cubes := s.power(2), s.power(3)
	squareBySquare := s.meanProducts(squares, squares)
	cubeByScore := s.meanProducts(cubes, s.scores)
	total := 0.0
	for _, i := range s.moving {
		for _, j := range s.moving {
			if i == j {
				continue
			}
			r := correlation.Row(i)[j]
			cross := squareBySquare.Row(i)[j]
			total += cross - 2*r*cubeByScore.Row(i)[j] + r*r*(squareBySquare.Row(i)[i]+cross)/2
		}
	}

	rowSums := make([]float64, correlation.Rows)
	for i := range rowSums {
		rowSums[i] = vector.Sum(correlation.Row(i))
	}
	for row, p := range s.probability {
		sum := vector.Sum(s.scores.Row(row))
		moved := sum*sum - vector.Sum(squares.Row(row)) - dense.Dot(rowSums, squares.Row(row)) // all the pairs together
		total -= p * moved * moved / pairs
	}
	return total
}

// power returns the scores to a whole power.
func (s *standardised) power(n int) *linalg.Matrix {
	powers := linalg.NewMatrix(s.scores.Rows, s.scores.Cols)
	for row := range powers.Rows {
		for i, score := range s.scores.Row(row) {
			product := score
			for range n - 1 {
				product *= score
			}
			powers.Row(row)[i] = product
		}
	}
	return powers
}

// meanProducts returns the mean over the scenarios of each column of a times each column of b.
func (s *standardised) meanProducts(a, b *linalg.Matrix) *linalg.Matrix {
	weighted := linalg.NewMatrix(a.Cols, a.Rows)
	for row, p := range s.probability {
		for i, v := range a.Row(row) {
			weighted.Row(i)[row] = p * v
		}
	}
	products := linalg.NewMatrix(a.Cols, b.Cols)
	linalg.MulAdd(products, 1, weighted, b)
	return products
}
