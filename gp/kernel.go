// Package gp is Gaussian process regression with a Matérn-5/2 kernel, a length
// scale per input and an optional polynomial trend.
//
// The formulas are those of Rasmussen and Williams, Gaussian Processes for
// Machine Learning (2006): chapter 2 for the posterior and section 5.4 for the
// marginal likelihood.
package gp

import "slices"

// Kernel is a prior covariance. With u = (x - Origin) / Scales, and v likewise
// for a second point,
//
//	k(u, v) = Signal·matern(|u - v|) + Linear·Σ uᵢvᵢ + Squares·Σ uᵢ²vᵢ² + a constant,
//	matern(r) = (1 + √5 r + 5r²/3)·exp(-√5 r).
//
// The terms after the first are a trend whose coefficients are integrated out.
// Outputs are standardised, so every variance is relative to the variance of
// the data. A variance of zero turns its term off, and [Model.Fit] leaves it off.
type Kernel struct {
	Scales []float64 // one length scale per input, all positive
	Origin []float64 // where the trend is expanded; nil means the mean of the inputs

	Signal  float64 // the Matérn term
	Linear  float64 // a linear trend
	Squares float64 // a trend in the square of each input

	// Observation i has noise variance Nugget + Stated·Noise[i] + Slack·Slack[i],
	// with the slices from [Data].
	Nugget, Stated, Slack float64
}

// constantVariance is the prior variance of the mean of standardised
// outputs: wide, since a trend's intercept can lie well outside the data.
const constantVariance = 10

// paperNoise is the noise variance that Millar and Li (2025) state.
const paperNoise = 1e-7

// PaperKernel returns the fixed kernel of Millar and Li (2025) for dim inputs:
// Matérn-5/2 with length scale 1 and noise variance 1e-7.
func PaperKernel(dim int) Kernel {
	return Kernel{Scales: slices.Repeat([]float64{1}, dim), Signal: 1, Nugget: paperNoise}
}

// Indices into the result of Kernel.variances.
const (
	signalTerm = iota
	linearTerm
	squaresTerm
	nuggetTerm
	statedTerm
	slackTerm
	termCount
)

func (k *Kernel) variances() [termCount]*float64 {
	return [...]*float64{&k.Signal, &k.Linear, &k.Squares, &k.Nugget, &k.Stated, &k.Slack}
}

// variance returns k(u, u).
func (k *Kernel) variance(u []float64) float64 {
	sum := constantVariance + k.Signal
	for _, v := range u {
		sum += (k.Linear + k.Squares*v*v) * v * v
	}
	return sum
}

// copyFrom makes k equal to src without sharing storage with it.
func (k *Kernel) copyFrom(src Kernel) {
	scales, origin := k.Scales, k.Origin
	*k = src
	k.Scales = append(scales[:0], src.Scales...)
	k.Origin = append(origin[:0], src.Origin...)
}
