package lp

// This file finds a term's CVaR from its losses, in time linear in the scenarios. It runs once for each
// candidate point. The solver nearly always knows the value at risk already, so one pass sums the losses
// that are clearly inside the tail, and only the few near the value at risk go through a selection.

import (
	"math"

	"github.com/cvarbo/cvarbo/internal/quantile"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

const (
	// bracketStride is the spacing of the scenarios that bracket the value at risk when a guess fails.
	// It is prime, so that it does not fall in step with a pattern in the scenarios.
	bracketStride = 61
	// bracketSpare is the share of the tail that the bracket leaves on each side.
	bracketSpare = 0.25
)

// CVaR returns a term's CVaR from the losses. It is faster if the value at risk is within margin of guess.
func (s *Sample) CVaR(term uint8, losses []float64, guess, margin float64) float64 {
	cvar, ok := s.cvarNear(term, losses, guess, margin)
	if ok {
		return cvar
	}
	guess, margin = s.bracket(term, losses)
	cvar, ok = s.cvarNear(term, losses, guess, margin)
	if ok {
		return cvar
	}
	cvar, _ = s.cvarNear(term, losses, 0, math.Inf(1))
	return cvar
}

// bracket returns a range that nearly always holds the value at risk, from one scenario in bracketStride.
func (s *Sample) bracket(term uint8, losses []float64) (guess, margin float64) {
	var items []quantile.Item
	from, to := s.span(term)
	for i := from; i < to; i += bracketStride {
		if s.Term[i] == term {
			items = append(items, quantile.Item{Value: -losses[i], Weight: bracketStride * s.Mass[i]})
		}
	}
	if len(items) <= bracketStride {
		return 0, math.Inf(1)
	}
	k, _ := quantile.Select(items, 1-bracketSpare)
	high := -items[k].Value
	k, _ = quantile.Select(items, 1+bracketSpare)
	low := -items[k].Value
	return (high + low) / 2, high - low
}

// cvarNear reports whether the value at risk is within margin of guess, and if so returns the CVaR.
func (s *Sample) cvarNear(term uint8, losses []float64, guess, margin float64) (cvar float64, ok bool) {
	var near []quantile.Item
	unfilled := 1.0 // the share of the tail that the losses above the margin leave
	excess := 0.0   // their weighted excess over the guess
	from, to := s.span(term)
	masses, terms := s.Mass[from:to], s.Term[from:to]
	for i, loss := range losses[from:to] {
		mass := masses[i]
		switch {
		case loss < guess-margin || terms[i] != term || mass == 0:
		case loss > guess+margin:
			unfilled -= mass
			excess += mass * (loss - guess)
		default:
			near = append(near, quantile.Item{Value: -loss, Weight: mass})
		}
	}
	k, filled := quantile.Select(near, unfilled)
	if (unfilled < 0 || !filled) && !math.IsInf(margin, 1) {
		return 0, false
	}
	threshold := -near[k].Value
	excess += (1 - unfilled) * (guess - threshold)
	for _, item := range near[:k] {
		excess += item.Weight * (-item.Value - threshold)
	}
	return threshold + excess, true
}

// TailPlane returns the mean outcomes over a term's tail at x. Its product with x is the negated CVaR there,
// and no less than the negated CVaR elsewhere.
func (s *Sample) TailPlane(term uint8, x []float64) []float64 {
	losses := make([]float64, len(s.Mass))
	s.Losses(losses, x)
	var outcomes []quantile.Item
	for i, loss := range losses {
		if s.Term[i] == term && s.Mass[i] > 0 {
			outcomes = append(outcomes, quantile.Item{Value: -loss, Weight: s.Mass[i], Index: i})
		}
	}
	plane := make([]float64, len(x))
	for _, item := range quantile.Tail(outcomes, 1).Worst {
		dense.Axpy(plane, item.Weight, s.Row(item.Index))
	}
	return plane
}
