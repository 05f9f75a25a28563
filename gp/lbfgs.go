package gp

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// This file is L-BFGS with backtracking (Nocedal and Wright, Numerical Optimization, algorithm 7.5). Beside the
// function itself, a step costs O(memory·d). It runs only to fit hyperparameters, whose logs are its variables.

const (
	memory       = 10   // correction pairs kept: about as many as a refit takes steps
	maxLogStep   = 2.0  // no hyperparameter changes by more than e² in a step
	maxBacktrack = 6    // trials of one step, so that the last is a thousandth of the first
	backtrack    = 4    // divides the length after a trial that fails
	armijo       = 1e-4 // the share of the predicted decrease that a step must deliver
	negligible   = 2e-3 // a gain in log density too small to change a prediction
)

// correction is a step and the change of gradient over it.
type correction struct {
	step, change []float64
	curvature    float64 // step·change
}

// minimize improves x in place by at most so many steps. It stops early when a step gains next to nothing.
func minimize(f func(x, grad []float64) float64, x []float64, steps int) {
	if steps <= 0 {
		return
	}
	n := len(x)
	grad, dir := make([]float64, n), make([]float64, n)
	trial, trialGrad := make([]float64, n), make([]float64, n)
	var history []correction
	value := f(x, grad)
	if math.IsInf(value, 0) {
		return
	}
	for range steps {
		direction(dir, grad, history)
		next, ok := lineSearch(f, x, value, dir, dense.Dot(dir, grad), trial, trialGrad)
		if !ok {
			return
		}
		c := correction{step: slices.Clone(trial), change: slices.Clone(trialGrad)}
		dense.Axpy(c.step, -1, x)
		dense.Axpy(c.change, -1, grad)
		c.curvature = dense.Dot(c.step, c.change)
		if c.curvature > 0 {
			kept := history[max(0, len(history)+1-memory):]
			history = append(kept, c)
		}
		copy(x, trial)
		copy(grad, trialGrad)
		if value-next < negligible {
			return
		}
		value = next
	}
}

// lineSearch backtracks from x along dir, in which f has some slope, until the value falls by enough.
// It leaves that point and its gradient in trial and trialGrad, and returns the value and whether it found one.
func lineSearch(f func(x, grad []float64) float64, x []float64, value float64,

	dir []float64, slope float64, trial, trialGrad []float64) (float64, bool) {
	if !(slope < 0) {
		return 0, false
	}
	length := min(1, maxLogStep/max(slices.Max(dir), -slices.Min(dir)))
	for range maxBacktrack {
		copy(trial, x)
		dense.Axpy(trial, length, dir)
		next := f(trial, trialGrad)
		if next <= value+armijo*length*slope {
			return next, true
		}
		length /= backtrack
	}
	return 0, false
}

// direction sets dir = -H·grad by the two-loop recursion. With no history, H
// makes the step at most of unit length.
func direction(dir, grad []float64, history []correction) {
	copy(dir, grad)
	var coef [memory]float64
	for i, c := range slices.Backward(history) {
		coef[i] = dense.Dot(c.step, dir) / c.curvature
		dense.Axpy(dir, -coef[i], c.change)
	}
	scale := 1 / max(1, math.Sqrt(dense.Dot(grad, grad)))
	if len(history) > 0 {
		last := history[len(history)-1]
		scale = last.curvature / dense.Dot(last.change, last.change)
	}
	for j := range dir {
		dir[j] *= scale
	}
	for i, c := range history {
		dense.Axpy(dir, coef[i]-dense.Dot(c.change, dir)/c.curvature, c.step)
	}
	for j := range dir {
		dir[j] = -dir[j]
	}
}
