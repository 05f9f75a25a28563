package conic

// This file is the search: it runs the method (run.go) from one opening or more, and keeps the best point and bound.
// It ends once a cleaned point meets the limits and its true value meets the bound.

import (
	"context"
	"math"
)

const (
	// The method aims for a gap of targetGap of the value, or of roundingGap of its size if that is more. If rounding
	// stops it short of that, a gap of up to shortfall times as much is still optimal.
	targetGap, roundingGap, shortfall = 1e-9, 1e-12, 100

	// limitTolerance is the excess over a limit, relative to its size, that a point may have. The clean-up stops at
	// roundingExcess.
	limitTolerance, roundingExcess = 1e-11, 1e-15
	// shareTolerance is how far a budget's pair may be from its share.
	shareTolerance = 1e-10

	// nearEnd is the sum of the products, relative to the gap that is aimed for, from which points are cleaned and tried.
	nearEnd = 100
	// leastDust is the distance from an end, relative to the portfolio, that is taken to be none. If the point is then
	// not optimal, roundingDust is.
	leastDust, roundingDust = 1e-9, 1e-12
)

// Solve returns the optimum of a problem. Its errors are ErrInfeasible and ErrRiskless. If ctx ends first, its error
// comes with the best that is known. If rounding stops the method before any point is feasible, X is nil.
func Solve(ctx context.Context, p Problem) (Solution, error) {
	first := newSearch(p)
	err := first.open(ctx, openings[:1])
	if err != nil || first.finished() {
		return first.best, err
	}
	eased, witness, err := makeRoom(ctx, p)
	if err != nil {
		return first.best, err
	}
	second := newSearch(eased)
	for k, limit := range p.Limits {
		second.easing = append(second.easing, limit.Constant-eased.Limits[k].Constant)
	}
	second.best.Iterations = first.best.Iterations
	err = second.open(ctx, []opening{openings[1], openings[2], openings[0]})
	if first.distance < second.distance && !second.finished() {
		return first.best, ctx.Err()
	}
	if second.best.X == nil && err == nil && !second.finished() && witness.X != nil {
		second.adoptWitness(witness)
	}
	second.best.Bound = min(second.best.Bound, second.best.Value) // X may gain from the easing
	return second.best, err
}

// onlyPoint solves a model whose variables are all fixed.
func (m *model) onlyPoint() (Solution, error) {
	p := m.firstPoint(m.reaches)
	if m.excess(p) > limitTolerance {
		return Solution{}, ErrInfeasible
	}
	return Solution{X: p.x, Value: p.values[0], Bound: p.values[0], Optimal: true, Size: p.sizes[0], Sums: p.parts}, nil
}

// search is what the method has found, from one opening or more.
type search struct {
	problem  Problem
	easing   []float64 // how much each of its Limits is wider than the caller's; nil means none
	best     Solution
	distance float64 // of the best point from optimal, in units of the gap that is aimed for

	iterate     *iterate
	certificate certificate // the iterate's
}

func newSearch(p Problem) *search {
	return &search{problem: p, distance: math.Inf(1), best: Solution{Value: math.Inf(1), Bound: math.Inf(-1)}}
}

func (s *search) isCutOff() bool { return s.problem.Cutoff != nil && s.best.Bound >= *s.problem.Cutoff }

func (s *search) finished() bool { return s.best.Optimal || s.isCutOff() }

// open runs the method from each opening in turn, until the search is finished.
func (s *search) open(ctx context.Context, from []opening) error {
	for _, o := range from {
		m, err := newModel(s.problem)
		if err != nil {
			return err
		}
		if len(m.free) == 0 {
			s.best, err = m.onlyPoint()
			return err
		}
		s.iterate, err = newIterate(ctx, m, o, s.problem.Budget)
		if err != nil {
			return err
		}
		err = s.run(ctx)
		if err != nil || s.finished() {
			return err
		}
	}
	return nil
}

// prove raises the bound to what the iterate proves, or returns the error that it proves.
func (s *search) prove() error {
	it := s.iterate
	s.certificate = it.certify()
	if s.certificate.infeasible && s.best.X == nil {
		return ErrInfeasible
	}
	if it.budget != nil && it.budget.scale < shortfall*roundingGap*it.model.sizes[0] {
		return ErrRiskless
	}
	bound := s.certificate.bound
	for k, easing := range s.easing {
		bound += it.prices[k+1] * easing
	}
	if it.budget == nil && bound > s.best.Bound {
		s.adopt(bound)
	}
	return nil
}

// boundAt returns the iterate's bound, which with a budget is for the points whose geometric mean is that of x or more.
func (s *search) boundAt(x []float64) float64 {
	if s.iterate.budget == nil {
		return s.certificate.bound
	}
	return s.certificate.bound + s.iterate.budget.leastReward(x)
}

// adopt takes the last certificate, with its bound.
func (s *search) adopt(bound float64) {
	s.best.Bound = bound
	s.best.Marginal = s.certificate.marginal
	l := s.certificate.lagrangian
	s.best.Proof = &Proof{Slopes: l.slopes, Weights: l.weights}
	for j, v := range s.iterate.model.variables {
		s.best.Proof.Least = append(s.best.Proof.Least, v.least(l.slopes[j], l.weights))
	}
}

// isNearEnd reports whether the products, whose sum is gap, are small enough for a cleaned point to be optimal.
func (s *search) isNearEnd(gap float64) bool {
	it := s.iterate
	value := s.certificate.bound
	if it.budget != nil {
		value = it.budget.scale
	}
	return gap <= nearEnd*aimedGap(value, it.model.sizes[0])
}

// tryCleanPoints follows the predictor. It tries the end of that direction, where the traces of weight have mostly
// vanished, and then the iterate itself.
func (s *search) tryCleanPoints(gap float64) {
	it := s.iterate
	// A weight that belongs on an end is about the gap from it, or the gap's root if its price is 0 too.
	reach := math.Sqrt(gap / it.model.sizes[0] / float64(len(it.model.free)))
	s.try(it.clean(cleaning{step: 1, dust: leastDust, vanishing: reach}))
	if s.distance > 1 {
		s.try(it.clean(cleaning{dust: roundingDust, vanishing: reach}))
	}
}

// try makes p the best point if it is feasible and better.
func (s *search) try(p point) {
	it := s.iterate
	if s.best.X != nil && it.budget == nil {
		s.settle((s.best.Value - s.best.Bound) / aimedGap(s.best.Value, s.best.Size))
	}
	if !(it.model.excess(p) <= limitTolerance) {
		return
	}
	value, bound, miss := p.values[0], s.best.Bound, 0.0
	if it.budget != nil {
		bound = s.boundAt(p.x)
		miss = it.budget.miss(p.x, value) / shareTolerance
	}
	distance := max((value-bound)/aimedGap(value, p.sizes[0]), miss)
	if math.IsNaN(distance) || s.best.X != nil && distance >= s.distance {
		return
	}
	if it.budget != nil {
		s.adopt(bound)
	}
	s.best.X = p.x
	s.best.Value = value
	s.best.Size = p.sizes[0]
	s.best.Sums = p.parts
	s.settle(distance)
}

// settle records how far the best point is from optimal.
func (s *search) settle(distance float64) {
	s.distance = distance
	s.best.Optimal = distance <= shortfall
}
