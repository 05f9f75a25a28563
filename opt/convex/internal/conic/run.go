package conic

// Mehrotra's predictor-corrector method. Each iteration factors one Newton system, for about scenarios × variables²
// operations, and solves it twice. A run takes ten to fifty iterations.

import (
	"context"
	"math"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/conic/cone"
)

const (
	// toBoundary is the share of the longest step that is taken.
	toBoundary = 0.97
	// spoilt is how many times the sum of the products a gap must be, for rounding in the prices to be its cause.
	spoilt = 10
	// centringSteps bring an iterate to the central path at the end. Each squares its distance.
	centringSteps = 2

	// mostIterations is several times what any run that converges takes.
	mostIterations = 300
	// patience is the number of iterations in a row that may be short steps or, near the end, fail to halve the gap.
	patience = 8
)

// progress tells when a run has stalled.
type progress struct {
	shortSteps int     // in a row
	idle       int     // the iterations near the end since the distance was last halved
	halved     float64 // the distance then
	held       bool    // the last step kept the products
}

func (p *progress) stalled() bool { return p.shortSteps >= patience || p.idle >= patience }

// noteDistance takes the search's distance from optimal, after an iteration near the end.
func (p *progress) noteDistance(distance float64) {
	p.idle++
	if distance < p.halved/2 {
		p.halved = distance
		p.idle = 0
	}
}

// run iterates until the search is over, or stalls.
func (s *search) run(ctx context.Context) error {
	p := progress{halved: math.Inf(1)}
	for i := 0; i < mostIterations && !p.stalled(); i++ {
		ready, err := s.factorise(ctx)
		if err != nil || s.isCutOff() {
			return err
		}
		if !ready {
			break
		}
		moved := s.step(&p)
		if s.distance <= 1 {
			return s.polish(ctx)
		}
		if !moved {
			break
		}
	}
	if s.best.X == nil {
		s.try(s.iterate.clean(cleaning{dust: roundingDust}))
	}
	return ctx.Err()
}

// factorise linearises at the iterate, takes its bound, and reports whether the Newton system is ready to be solved.
func (s *search) factorise(ctx context.Context) (ready bool, err error) {
	it := s.iterate
	it.linearize()
	err = s.prove()
	if err != nil || s.isCutOff() {
		return false, err
	}
	hessian, removed := it.hessian.Finish()
	if ctx.Err() != nil {
		return false, nil
	}
	s.best.Iterations++
	return it.system.factorise(hessian, removed), nil
}

// step takes a predictor-corrector step with the factored system, unless it first finds the optimum. It reports
// whether the iterate moved.
func (s *search) step(p *progress) bool {
	it := s.iterate
	gap, degree := it.gap(cone.Steps{})
	it.aim(0, 0)
	predictor := it.direct(1)
	if dense.NotFinite(gap + dense.SumAbs(it.dx)) {
		return false
	}
	near := s.isNearEnd(gap)
	if near {
		s.tryCleanPoints(gap)
		p.noteDistance(s.distance)
	}
	if s.distance <= 1 {
		return false
	}

	// Where the optimum is not unique, x drifts along it, and the rounding of that drift spoils the prices. A step
	// that keeps the products has no drift, and mends them.
	p.held = near && !p.held && math.Abs(it.predicted-s.boundAt(it.x)) > spoilt*gap
	if p.held {
		it.hold()
	} else {
		predicted, _ := it.gap(predictor)
		centring := math.Pow(min(max(predicted, 0)/gap, 1), 3)
		it.aim(centring*gap/degree, min(predictor.Primal, predictor.Dual))
	}
	length := it.move()
	p.shortSteps++
	if length > it.opening.shortStep {
		p.shortSteps = 0
	}
	return length > 0
}

// move steps toward the targets, and returns the lesser length of the step. That is 0 if the direction is not finite.
func (it *iterate) move() float64 {
	steps := it.direct(1 / toBoundary)
	if dense.NotFinite(steps.Primal + steps.Dual + dense.SumAbs(it.dx)) {
		return 0
	}
	it.advance(cone.Steps{Primal: toBoundary * steps.Primal, Dual: toBoundary * steps.Dual})
	return toBoundary * min(steps.Primal, steps.Dual)
}

// polish sharpens the weights of a smooth optimum. Off the central path they are right only to the root of the gap,
// and on it to the gap itself. The point that was found stays, unless the new one is optimal too.
func (s *search) polish(ctx context.Context) error {
	it := s.iterate
	if !it.isCurved() {
		return nil
	}
	found := *s
	for range centringSteps {
		gap, degree := it.gap(cone.Steps{})
		it.aim(gap/degree, 0)
		if it.move() == 0 {
			return nil
		}
		ready, err := s.factorise(ctx)
		if !ready {
			return err
		}
	}
	gap, _ := it.gap(cone.Steps{})
	it.aim(0, 0)
	it.direct(1)
	s.best.X = nil
	s.distance = math.Inf(1)
	s.tryCleanPoints(gap)
	if s.distance > 1 {
		*s = found
	}
	return nil
}
