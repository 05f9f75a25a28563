// A normal or Student-t distribution with the means and variances of a history's scenarios, and their correlations after
// shrinkage. For n scenarios of k prices it costs n·k² and one Cholesky factor. It runs under market.fit, and again for
// each fold of a forecast.

package market

import (
	"errors"
	"fmt"
	"math"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/mc"
)

// Family says what to fit.
type Family struct {
	Distribution mc.Distribution
	DOF          float64 // of a Student-t; 0 to fit that too
	Inputs       Inputs
	Horizon      int // the periods by which the scenarios overlap
}

// ErrTooFewToFit is the error of a history with fewer than two scenarios, in effect.
var ErrTooFewToFit = errors.New("a distribution cannot be fitted to fewer than two scenarios")

// SeparatePeriods returns how many independent scenarios those of a history are worth.
func SeparatePeriods(probability []float64, horizon int) float64 {
	return 1 / dense.Dot(probability, probability) / float64(horizon)
}

// Fit returns the distribution of a family that fits a source's listed scenarios.
func Fit(listed Source, family Family) (Source, error) {
	probability := Probabilities(listed)
	if SeparatePeriods(probability, 1) < 2 {
		return nil, ErrTooFewToFit
	}
	s := standardise(listed.Market(), len(family.Inputs.Underlyings), probability)
	correlation := s.shrunkCorrelation(SeparatePeriods(probability, family.Horizon))
	law := mc.Market{
		Distribution: family.Distribution,
		DOF:          family.DOF,
		Mean:         s.mean,
		SD:           s.sd,
		Paths:        family.Inputs.Paths,
		Steps:        family.Inputs.Steps,
	}
	phrase := "a fitted normal"
	if law.Distribution == mc.StudentT {
		if law.DOF == 0 {
			law.DOF = s.likeliestDOF(correlation)
		}
		phrase = fmt.Sprintf("a fitted Student-t with %v degrees of freedom", law.DOF)
	}
	var err error
	law.Factor, err = linalg.Semidefinite(correlation)
	return wrapped{inner: listed, market: law, phrase: phrase}, err
}

// stillness is the share of a squared price under which a variance is rounding.
const stillness = 1e-24

// standardised is scenarios as standard scores.
type standardised struct {
	mean, sd    []float64      // by price
	scores      *linalg.Matrix // scenarios by prices; 0 for a price that never moves
	moving      []int          // the prices that do
	probability []float64
}

func standardise(m mc.Market, prices int, probability []float64) *standardised {
	s := &standardised{scores: linalg.NewMatrix(len(probability), prices), probability: probability}
	bessel := 1 - dense.Dot(probability, probability)
	for i := range prices {
		z := m.Prices(i)
		mean := dense.Dot(probability, z)
		variance := 0.0
		for row, v := range z {
			variance += probability[row] * (v - mean) * (v - mean)
		}
		s.mean = append(s.mean, mean)
		s.sd = append(s.sd, math.Sqrt(variance/bessel))
		if variance <= stillness*mean*mean {
			continue
		}
		s.moving = append(s.moving, i)
		for row, v := range z {
			s.scores.Row(row)[i] = (v - mean) / math.Sqrt(variance)
		}
	}
	return s
}
