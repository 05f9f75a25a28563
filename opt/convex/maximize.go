package convex

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

const (
	// capTolerance is the excess over the cap, relative to model.magnitude, that is
	// rounding error in a CVaR.
	capTolerance = 1e-14
	// maxChords bounds the search. Each chord about quarters the gap.
	maxChords = 100
)

// CapError reports that every x has a CVaR above the cap.
type CapError struct {
	Least Solution // the point with the least CVaR
}

func (e *CapError) Error() string {
	return fmt.Sprintf("convex: no point is under the cap; the least CVaR is %g", e.Least.CVaR)
}

// Maximize returns the x in p.Space with the most gain·x among those whose CVaR is
// at most maxCVaR, to rounding. If there is none, the error is a *CapError. Other
// errors are as for Minimize; X is nil if ctx ends before a point meets the cap.
func Maximize(ctx context.Context, p Problem, gain []float64, maxCVaR float64) (Solution, error) {
	if len(gain) != p.Outcomes.Cols {
		panic("convex: the gain's length does not match the outcomes")
	}
	if j := slices.IndexFunc(gain, dense.NotFinite); j >= 0 {
		return Solution{}, invalid("the gain of variable %d is %g", j, gain[j])
	}
	if math.IsNaN(maxCVaR) {
		return Solution{}, invalid("the cap on CVaR is NaN")
	}
	s, err := newSolver(p)
	if err != nil {
		return Solution{}, err
	}
	boldest, err := p.Space.Maximize(gain)
	if err != nil {
		return Solution{}, err
	}
	f := &frontier{solver: s, gain: gain, limit: maxCVaR, bound: dense.Dot(gain, boldest)}
	if f.add(boldest, s.cvar(boldest)); f.under.x != nil {
		return f.solution(f.under, Optimal), nil
	}
	least, err := s.minimize(ctx)
	f.add(least.X, least.CVaR)
	switch {
	case f.under.x != nil:
		return f.search(ctx)
	case err != nil:
		return Solution{Bound: f.bound, Iterations: s.pivots, Stop: Cancelled}, err
	}
	return Solution{}, &CapError{Least: least}
}

// frontier searches the convex, piecewise linear curve of least CVaR against gain
// for where it crosses the cap. It keeps a point on each side, and minimises CVaR -
// slope*gain with the slope of the chord between them. That finds the point
// furthest below the chord, or proves that the chord is part of the curve.
type frontier struct {
	*solver
	gain        []float64
	limit       float64 // the cap
	under, over point
	bound       float64 // on the gain of any point under the cap
}

type point struct {
	x          []float64
	gain, cvar float64
}

// add makes x the point on its side of the cap.
func (f *frontier) add(x []float64, cvar float64) {
	p := point{x, dense.Dot(f.gain, x), cvar}
	if cvar <= f.limit+capTolerance*f.magnitude(x) {
		f.under = p
	} else {
		f.over = p
	}
}

func (f *frontier) search(ctx context.Context) (Solution, error) {
	for range maxChords {
		rise, run := f.over.cvar-f.under.cvar, f.over.gain-f.under.gain
		if f.bound-(f.under.gain+f.share()*run) <= targetGap*f.gainSize() || rise <= 0 || run <= 0 {
			break
		}
		slope := rise / run
		for j, g := range f.gain {
			f.cost[j] = -slope * g
		}
		next, err := f.minimize(ctx)
		if err != nil {
			return f.solution(f.crossing(), Cancelled), err
		}
		// Every x has CVaR - slope*gain >= next.Bound.
		f.bound = min(f.bound, (max(f.limit, f.under.cvar)-next.Bound)/slope)
		if chord := f.under.cvar - slope*f.under.gain; next.Value >= chord-capTolerance*f.magnitude(next.X) {
			break
		}
		f.add(next.X, next.CVaR)
	}
	best := f.crossing()
	if f.bound-best.gain > tolerance(best.gain, f.gainSize()) {
		return f.solution(best, Stalled), nil
	}
	return f.solution(best, Optimal), nil
}

// gainSize returns the size of the terms of a gain near the cap.
func (f *frontier) gainSize() float64 {
	size, least, share := 0.0, dense.MaxAbs(f.gain), f.share()
	for j, g := range f.gain {
		size += math.Abs(g) * ((1-share)*math.Abs(f.under.x[j]) + share*math.Abs(f.over.x[j]))
		if g != 0 {
			least = min(least, math.Abs(g))
		}
	}
	return max(size, least)
}

// share returns how far along the chord it crosses the cap, less rounding error.
func (f *frontier) share() float64 {
	room := f.limit - f.under.cvar - capTolerance*f.magnitude(f.under.x)
	if room <= 0 || f.over.gain <= f.under.gain {
		return 0
	}
	return room / (f.over.cvar - f.under.cvar)
}

// crossing returns the blend of the two points where the chord crosses the cap. By
// convexity, it is feasible and its CVaR is no higher than the chord.
func (f *frontier) crossing() point {
	share := f.share()
	if share == 0 {
		return f.under
	}
	x := slices.Clone(f.under.x)
	for j, v := range f.over.x {
		x[j] += share * (v - x[j])
	}
	x = f.snap(x, 0)
	return point{x, dense.Dot(f.gain, x), f.cvar(x)}
}

func (f *frontier) solution(p point, stop Stop) Solution {
	return Solution{X: p.x, CVaR: p.cvar, Value: p.gain, Bound: max(f.bound, p.gain), Iterations: f.pivots, Stop: stop}
}
