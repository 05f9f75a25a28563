package conic

// The Newton system, in the steps of the free variables and of the limits' prices:
//
//	H*dx + Aᵀ*dp = -force
//	A*dx - C*dp  = -values
//
// A holds the limits' gradients and C their compliances. Near the optimum H is all but singular along the directions
// that only a limit holds. So E times the second equation, for a diagonal E, is first added to the first one. That
// changes no solution, and leaves H + AᵀEA to be factored by Cholesky's method, in variables³/3 operations. What is
// left is a small system with a row for each limit.

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
)

const (
	// firstShift is added to the diagonal, relative to its terms, to outweigh their rounding. It grows by shiftGrowth
	// until the matrix can be factored, or passes lastShift.
	firstShift, shiftGrowth, lastShift = 1e-15, 30, 1e-4
	// slackness is the compliance that every limit is given, relative to that of its variables, so that limits which
	// repeat each other leave the small system regular.
	slackness = 1e-13
)

type system struct {
	// By form. The objective's row and column are not part of the system.
	gradients, compliance *linalg.Matrix
	diagonal              []float64 // added to the Hessian
	units                 []float64 // a typical size of each variable

	stiffness []float64 // E
	factor    linalg.Cholesky
	responses *linalg.Matrix // the factored matrix's inverse times each gradient
	small     lu
}

// step is a solution of the system. Its prices are by form, and the objective's is 0.
type step struct {
	x, prices []float64
}

func newSystem(units []float64, forms int) *system {
	variables := len(units)
	return &system{
		units:      units,
		gradients:  linalg.NewMatrix(forms, variables),
		compliance: linalg.NewMatrix(forms, forms),
		diagonal:   make([]float64, variables),
		stiffness:  make([]float64, forms),
		responses:  linalg.NewMatrix(forms, variables),
	}
}

// factorise takes the Hessian's lower triangle, which it changes, and what was taken off its diagonal. It reports
// whether the matrix could be factored.
func (s *system) factorise(h *linalg.Matrix, removed []float64) bool {
	stiffest := 0.0
	for i, extra := range s.diagonal {
		stiffest = max(stiffest, h.Row(i)[i]*s.units[i]*s.units[i])
		h.Row(i)[i] = max(h.Row(i)[i], 0) + extra
	}
	gives := s.augment(h, stiffest)
	if !s.factorShifted(h, removed) {
		return false
	}
	limits := s.gradients.Rows - 1
	for k := 1; k <= limits; k++ {
		copy(s.responses.Row(k), s.gradients.Row(k))
		s.factor.Solve(s.responses.Row(k))
	}
	// The small matrix is G*(I - E*C) + C, where G = A*(H + AᵀEA)⁻¹*Aᵀ.
	small := linalg.NewMatrix(limits, limits)
	scales := make([]float64, limits)
	for k := 1; k <= limits; k++ {
		row := small.Row(k - 1)
		copy(row, s.compliance.Row(k)[1:])
		for l := 1; l <= limits; l++ {
			g := dense.Dot(s.gradients.Row(k), s.responses.Row(l))
			row[l-1] += g
			dense.Axpy(row, -g*s.stiffness[l], s.compliance.Row(l)[1:])
		}
		row[k-1] += slackness * gives[k]
		scales[k-1] = 1 / math.Sqrt(gives[k])
	}
	s.small.factor(small, scales)
	return true
}

// augment adds AᵀEA to h. Each limit becomes about as stiff as the variables that it moves, or as the stiffest that
// the measures make any variable. It returns the inverse of E.
func (s *system) augment(h *linalg.Matrix, stiffest float64) (gives []float64) {
	gives = make([]float64, s.gradients.Rows)
	for k := 1; k < len(gives); k++ {
		gives[k] = s.compliance.Row(k)[k]
		for i, a := range s.gradients.Row(k) {
			gives[k] += a * a / max(h.Row(i)[i], stiffest/(s.units[i]*s.units[i]))
		}
		if gives[k] == 0 { // an equality over fixed variables
			gives[k] = 1
		}
		s.stiffness[k] = 1 / gives[k]
	}
	for k := 1; k < len(gives); k++ {
		gradient := s.gradients.Row(k)
		for i, a := range gradient {
			if a != 0 {
				dense.Axpy(h.Row(i)[:i+1], a*s.stiffness[k], gradient[:i+1])
			}
		}
	}
	return gives
}

func (s *system) factorShifted(h *linalg.Matrix, removed []float64) bool {
	for shift := firstShift; shift < lastShift; shift *= shiftGrowth {
		for i := range removed {
			h.Row(i)[i] += shift * (h.Row(i)[i] + 2*removed[i])
		}
		if s.factor.Factor(h) == nil {
			return true
		}
	}
	return false
}

// solve returns the step for a force and the forms' values. A second round removes what the first left of the limits'
// equations, as those decide whether a point is feasible.
func (s *system) solve(force, values []float64) step {
	first := s.solveOnce(force, values)
	left := make([]float64, len(values))
	for k := range left {
		left[k] = values[k] + s.change(k, first)
	}
	second := s.solveOnce(make([]float64, len(force)), left)
	dense.Axpy(first.x, 1, second.x)
	dense.Axpy(first.prices, 1, second.prices)
	return first
}

// change returns how much a step moves a form's value.
func (s *system) change(form int, by step) float64 {
	return dense.Dot(s.gradients.Row(form), by.x) - dense.Dot(s.compliance.Row(form), by.prices)
}

func (s *system) solveOnce(force, values []float64) step {
	x := make([]float64, len(force))
	dense.Axpy(x, -1, force)
	for k := 1; k < len(values); k++ {
		dense.Axpy(x, -s.stiffness[k]*values[k], s.gradients.Row(k))
	}
	s.factor.Solve(x)
	prices := make([]float64, len(values))
	for k := 1; k < len(values); k++ {
		prices[k] = values[k] + dense.Dot(s.gradients.Row(k), x)
	}
	s.small.solve(prices[1:])
	for k := 1; k < len(values); k++ {
		push := prices[k] - s.stiffness[k]*dense.Dot(s.compliance.Row(k), prices)
		dense.Axpy(x, -push, s.responses.Row(k))
	}
	return step{x: x, prices: prices}
}

// lu is Gaussian elimination with partial pivoting, on a matrix whose rows and columns are first scaled.
type lu struct {
	matrix *linalg.Matrix
	scales []float64
	swaps  []int
}

// factor takes over the matrix. An unknown whose pivot is 0 is left at 0.
func (f *lu) factor(m *linalg.Matrix, scales []float64) {
	*f = lu{matrix: m, scales: scales, swaps: make([]int, m.Rows)}
	for i := range m.Rows {
		for j := range m.Cols {
			m.Row(i)[j] *= scales[i] * scales[j]
		}
	}
	for k := range m.Rows {
		best := k
		for i := k + 1; i < m.Rows; i++ {
			if math.Abs(m.Row(i)[k]) > math.Abs(m.Row(best)[k]) {
				best = i
			}
		}
		f.swaps[k] = best
		pivot := slices.Clone(m.Row(best))
		if pivot[k] == 0 {
			pivot[k] = math.Inf(1)
		}
		copy(m.Row(best), m.Row(k))
		copy(m.Row(k), pivot)
		for i := k + 1; i < m.Rows; i++ {
			row := m.Row(i)
			row[k] /= pivot[k]
			dense.Axpy(row[k+1:], -row[k], pivot[k+1:])
		}
	}
}

// solve overwrites v with the solution.
func (f *lu) solve(v []float64) {
	for k := range v {
		v[k] *= f.scales[k]
	}
	for k, other := range f.swaps {
		v[k], v[other] = v[other], v[k]
	}
	for k := range v {
		v[k] -= dense.Dot(f.matrix.Row(k)[:k], v[:k])
	}
	for k := range slices.Backward(v) {
		row := f.matrix.Row(k)
		v[k] = (v[k] - dense.Dot(row[k+1:], v[k+1:])) / row[k]
	}
	for k := range v {
		v[k] *= f.scales[k]
	}
}
