package conic

// Limits that can barely be met, or barely not, leave the method no interior to work in, and their prices grow without
// end. When a run stalls, each limit is therefore minimised in turn, under the limits before it. That problem has an
// interior. Its bound either proves that the limit cannot be met, or its value shows how much room the limit has.

import (
	"context"
	"errors"
	"slices"

	"github.com/cvarbo/cvarbo/polytope"
)

// The room that a limit is given if it has less, relative to its size. A solution may miss the limit by up to twice
// that. The bound is still for the limit as it was given. A limit on a measure may be curved, and needs more.
const measureRoom, linearRoom = 2e-10, 1e-11

func leastRoom(limit Form) float64 {
	if limit.Terms == nil {
		return linearRoom
	}
	return measureRoom
}

// makeRoom returns p with its limits eased until they have an interior, or ErrInfeasible. The witness is the solution
// for the last limit, if that meets it.
func makeRoom(ctx context.Context, p Problem) (eased Problem, witness Solution, err error) {
	if err := checkSpace(p); err != nil {
		return p, witness, err
	}
	p.Limits = slices.Clone(p.Limits)
	for k, limit := range p.Limits {
		s := newSearch(Problem{Space: p.Space, Variables: p.Variables, Objective: limit, Limits: p.Limits[:k]})
		if err := s.open(ctx, openings); err != nil {
			return p, Solution{}, err
		}
		witness = s.best
		room := leastRoom(limit) * witness.Size
		switch {
		case witness.X == nil:
		case witness.Bound > room/2:
			return p, Solution{}, ErrInfeasible
		case witness.Value > room:
			witness = Solution{}
		case witness.Value > -room:
			p.Limits[k].Constant -= witness.Value + room
		}
	}
	return p, witness, nil
}

// adoptWitness takes a point that meets the limits, when the method has found no other.
func (s *search) adoptWitness(witness Solution) {
	s.try(s.iterate.model.evaluate(witness.X, witness.Sums))
}

// checkSpace returns ErrInfeasible if the rows cannot be met within the variables' pieces.
func checkSpace(p Problem) error {
	m, err := newModel(p)
	if err != nil {
		return err
	}
	space := polytope.Polytope{Rows: p.Space.Rows}
	for _, v := range m.variables {
		space.Lower = append(space.Lower, v.low)
		space.Upper = append(space.Upper, v.high)
	}
	_, err = space.Maximize(make([]float64, len(m.variables)))
	if _, empty := errors.AsType[*polytope.InfeasibleError](err); empty {
		return ErrInfeasible
	}
	return err
}
