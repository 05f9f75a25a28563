package bind

import (
	"cmp"
	"fmt"
	"math"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/mc"
)

// fit returns the distribution that market.fit names, with the means and variances of a history's scenarios. The correlations
// are shrunk toward their average by the share of their scatter that is sampling error (Ledoit and Wolf 2004; Schäfer and Strimmer 2005).
func (b *Problem) fit(probability []float64) (market mc.Market, err error) {
	const fewestToFit = 100 // at which a volatility is still 7% off
	k, n, squares := len(b.underlyings), len(probability), dense.Dot(probability, probability)
	if squares > 0.5 {
		return market, b.Source.Bad("market.fit", "a distribution cannot be fitted to fewer than two scenarios")
	}
	if separate := 1 / squares / float64(b.Horizon()); separate < fewestToFit && b.Model == nil {
		b.notes = append(b.notes, fmt.Sprintf("the market is fitted to only %.0f separate periods, and the standard errors leave out the error in that fit", separate))
	}
	market = mc.Market{Distribution: mc.Distribution(b.Source.Market.Fit), DOF: b.Source.Market.DOF, Views: b.past.Views, Paths: b.paths, Steps: b.steps()}
	scores, weighted, moving := linalg.NewMatrix(n, k), linalg.NewMatrix(k, n), []int{}
	for i := range k {
		z := b.past.Prices(i)
		mean, variance := dense.Dot(probability, z), 0.0
		for s, v := range z {
			variance += probability[s] * (v - mean) * (v - mean)
		}
		if market.Mean, market.SD = append(market.Mean, mean), append(market.SD, math.Sqrt(variance/(1-squares))); variance < 1e-24*mean*mean {
			continue
		}
		for s, v := range z {
			scores.Row(s)[i] = (v - mean) / math.Sqrt(variance)
			weighted.Row(i)[s] = probability[s] * scores.Row(s)[i]
		}
		moving = append(moving, i)
	}
	c := linalg.NewMatrix(k, k)
	linalg.MulAdd(c, 1, weighted, scores)
	var sum, sumSquares, products float64 // over pairs: of the correlations, and the mean square of what they average
	for _, i := range moving {
		c.Row(i)[i] = 0
		sum, sumSquares = sum+Sum(c.Row(i)), sumSquares+dense.Dot(c.Row(i), c.Row(i))
	}
	for s, p := range probability {
		products += p * math.Pow(dense.Dot(scores.Row(s), scores.Row(s)), 2)
		for _, v := range scores.Row(s) {
			products -= p * v * v * v * v
		}
	}
	average := sum / float64(max(len(moving)*(len(moving)-1), 1))
	noise := (products - sumSquares) * squares * float64(b.Horizon()) // overlapping windows say less
	shrinkage := min(max(noise/max(sumSquares-average*sum, 1e-300), 0), 1)
	for _, i := range moving {
		for _, j := range moving {
			c.Row(i)[j] += shrinkage * (average - c.Row(i)[j])
		}
	}
	for i := range k {
		c.Row(i)[i] = 1
	}
	if market.Distribution == mc.StudentT && market.DOF == 0 {
		market.DOF = likeliestDOF(scores, c, probability, float64(len(moving)))
	}
	market.Factor, err = linalg.Semidefinite(c)
	return market, err
}

// likeliestDOF returns the degrees of freedom of the Student-t, of any scale, that best explains the scores' Mahalanobis distances.
func likeliestDOF(scores, correlation *linalg.Matrix, probability []float64, dim float64) (best float64) {
	// Nearer to 2, a given variance would leave almost nothing to the body and the tail alike.
	const least, most, step, scaleSteps = 3, 200, 1.05, 8
	var factor linalg.Cholesky
	if _, err := factor.FactorJitter(correlation); err != nil || dim == 0 {
		return most
	}
	distances := make([]float64, scores.Rows)
	for s := range distances {
		factor.SolveLower(scores.Row(s))
		distances[s] = dense.Dot(scores.Row(s), scores.Row(s))
	}
	highest, scale := math.Inf(-1), 1.0
	for dof := float64(least); dof <= most; dof *= step {
		for range scaleSteps { // EM, with the weights scaled to sum to 1, which converges faster (Kent, Tyler and Vardi 1994)
			var sum, weights float64
			for s, d := range distances {
				w := probability[s] / (dof + d/scale)
				sum, weights = sum+w*d, weights+w
			}
			scale = cmp.Or(sum/weights/dim, scale)
		}
		above, _ := math.Lgamma((dof + dim) / 2)
		below, _ := math.Lgamma(dof / 2)
		likelihood := above - below - dim/2*math.Log(dof*scale)
		for s, d := range distances {
			likelihood -= probability[s] * (dof + dim) / 2 * math.Log1p(d/scale/dof)
		}
		if likelihood > highest {
			highest, best = likelihood, math.Round(10*dof)/10
		}
	}
	return best
}
