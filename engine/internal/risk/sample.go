package risk

import (
	"math"

	"github.com/cvarbo/cvarbo/engine/internal/vector"
)

// Sample is a portfolio's outcome in each of some scenarios, and each scenario's probability.
//
// Under importance sampling the probabilities sum to 1 only roughly. A tail takes them as they are, and a mean scales them.
type Sample struct {
	Outcomes, Mass []float64
}

// mean returns that of a value for each scenario.
func (s Sample) mean(values []float64) float64 {
	return vector.Dot(s.Mass, values) / vector.Sum(s.Mass)
}

// deviations returns each outcome less the mean outcome.
func (s Sample) deviations() []float64 {
	mean := s.mean(s.Outcomes)
	return mapped(s.Outcomes, func(outcome float64) float64 { return outcome - mean })
}

// centredSlopes returns the coefficients of the outcomes in factor times the mean of value times deviation.
func (s Sample) centredSlopes(values []float64, factor float64) []float64 {
	mean := s.mean(values)
	factor /= vector.Sum(s.Mass)
	slopes := make([]float64, len(values))
	for i, v := range values {
		slopes[i] = factor * s.Mass[i] * (v - mean)
	}
	return slopes
}

// errorOfSum returns the standard error of the sum of probability times value. With a measure's influence function for
// the values, that is the measure's own standard error (the delta method).
func (s Sample) errorOfSum(values []float64) float64 {
	mean := vector.Dot(s.Mass, values) / float64(len(values))
	scatter := 0.0
	for i, v := range values {
		distance := s.Mass[i]*v - mean
		scatter += distance * distance
	}
	return math.Sqrt(scatter)
}

// errorOfMean is errorOfSum where the probabilities are scaled to sum to 1.
func (s Sample) errorOfMean(values []float64) float64 {
	mean := s.mean(values)
	return s.errorOfSum(mapped(values, func(v float64) float64 { return v - mean })) / vector.Sum(s.Mass)
}

// bessel returns the factor that makes a variance unbiased: 1 / (1 - Σp²), which is n / (n - 1) for equal probabilities.
// It is 1 if one scenario has all the probability.
func bessel(mass []float64) float64 {
	total := vector.Sum(mass)
	rest := 1 - vector.Dot(mass, mass)/(total*total)
	if !(rest > 0) {
		return 1
	}
	return 1 / rest
}

func mapped(values []float64, f func(float64) float64) []float64 {
	images := make([]float64, len(values))
	for i, v := range values {
		images[i] = f(v)
	}
	return images
}

func square(v float64) float64 { return v * v }

// over returns a / b, or 0 where a measure b is 0 and so has no slope.
func over(a, b float64) float64 {
	if b == 0 {
		return 0
	}
	return a / b
}
