// The degrees of freedom of a Student-t, by maximum likelihood on a grid. It costs one triangular solve for each scenario,
// and runs where a fitted Student-t has no dof.

package market

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
)

const (
	// leastDOF keeps clear of 2, where a given variance would leave almost nothing to the body and the tail alike.
	leastDOF = 3
	// mostDOF is as good as normal.
	mostDOF = 200
	// dofStep is the factor between neighbours on the grid.
	dofStep = 1.05
	// scaleSteps of EM settle the scale at each, from that of the one before.
	scaleSteps = 8
)

// likeliestDOF returns the degrees of freedom of the Student-t, of any scale, that best explains the scenarios' Mahalanobis distances.
func (s *standardised) likeliestDOF(correlation *linalg.Matrix) float64 {
	var factor linalg.Cholesky
	if _, err := factor.FactorJitter(correlation); err != nil || len(s.moving) == 0 {
		return mostDOF // there are no distances to judge by
	}
	distances := make([]float64, s.scores.Rows) // squared
	for row := range distances {
		whitened := slices.Clone(s.scores.Row(row))
		factor.SolveLower(whitened)
		distances[row] = dense.Dot(whitened, whitened)
	}
	best, highest, scale := 0.0, math.Inf(-1), 1.0
	for dof := float64(leastDOF); dof <= mostDOF; dof *= dofStep {
		for range scaleSteps {
			scale = s.nextScale(distances, dof, scale)
		}
		if likelihood := s.logLikelihood(distances, dof, scale); likelihood > highest {
			highest = likelihood
			best = math.Round(10*dof) / 10
		}
	}
	return best
}

// nextScale is a step of EM, with the weights scaled to sum to 1, which converges faster (Kent, Tyler and Vardi, 1994).
func (s *standardised) nextScale(distances []float64, dof, scale float64) float64 {
	sum, weights := 0.0, 0.0
	for row, d := range distances {
		w := s.probability[row] / (dof + d/scale)
		sum += w * d
		weights += w
	}
	if sum == 0 {
		return scale
	}
	return sum / weights / float64(len(s.moving))
}

// logLikelihood returns the mean log density, less a constant.
func (s *standardised) logLikelihood(distances []float64, dof, scale float64) float64 {
	dimensions := float64(len(s.moving))
	above, _ := math.Lgamma((dof + dimensions) / 2)
	below, _ := math.Lgamma(dof / 2)
	likelihood := above - below - dimensions/2*math.Log(dof*scale)
	for row, d := range distances {
		likelihood -= s.probability[row] * (dof + dimensions) / 2 * math.Log1p(d/scale/dof)
	}
	return likelihood
}
