package convex

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// Tolerances on losses are relative to model.magnitude.
const (
	// firstNoise is the size of the perturbation that breaks ties: small enough
	// that the best vertex seldom changes, and large enough to set a million tied
	// scenarios further apart than rounding error.
	firstNoise = 1e-9
	// If the best vertex did change, the perturbation shrinks by noiseStep, up to
	// retries times.
	noiseStep = 1e-2
	retries   = 3
	// targetGap between value and bound ends the search. acceptableGap is still
	// reported as optimal, unless it is more than valueGap of the value itself.
	targetGap     = 1e-12
	acceptableGap = 1e-9
	valueGap      = 1e-7
	// snapGap is the gap that is worth paying to have weights exactly on bounds.
	snapGap = 1e-10
	// roundingSnap is the distance from a bound, relative to the size of x, that is
	// plain rounding.
	roundingSnap = 1e-14
	// varMargin is how far from its last value the value at risk is sought first.
	varMargin = 1e-7
)

// solver minimises CVaR plus a linear tilt, the first d entries of model.cost.
// After a change of tilt, it continues from its last solution.
type solver struct {
	*model
	top   *level
	start []float64 // a feasible z
}

func newSolver(p Problem) (*solver, error) {
	d := p.Outcomes.Cols
	if len(p.Space.Lower) != d || p.Start != nil && len(p.Start) != d || p.Mass != nil && len(p.Mass) != p.Outcomes.Rows {
		panic("convex: lengths do not match the outcomes")
	}
	if err := p.Space.Validate(); err != nil {
		return nil, err
	}
	weight, err := weights(p)
	if err != nil {
		return nil, err
	}
	m, err := newModel(p, weight)
	if err != nil {
		return nil, err
	}
	start, err := startingPoint(p, m)
	if err != nil {
		return nil, err
	}
	m.noise = firstNoise * m.magnitude(start)
	rng := rand.New(rand.NewPCG(1, 1))
	return &solver{model: m, top: newLevel(m, newSample(p.Outcomes, weight, rng), rng), start: append(start, 0)}, nil
}

// startingPoint returns the hint if it is feasible, or else a vertex that favours
// the variables with the smallest outcomes. It sets m.rowSlack.
func startingPoint(p Problem, m *model) ([]float64, error) {
	calm := make([]float64, m.d)
	dense.Axpy(calm, -1, m.scale[:m.d])
	vertex, err := p.Space.Maximize(calm)
	if err != nil {
		return nil, err
	}
	for _, row := range m.rows {
		m.rowSlack = append(m.rowSlack, miss(row, vertex))
	}
	if p.Start != nil {
		if hint := m.snap(p.Start, 0); m.meetsRows(hint) {
			return hint, nil
		}
	}
	return vertex, nil
}

// minimize returns a Solution whose Value and Bound include the tilt.
func (s *solver) minimize(ctx context.Context) (Solution, error) {
	best := Solution{Value: math.Inf(1), Bound: s.trivialBound()}
	for attempt := 0; ; attempt++ {
		if err := s.top.solve(ctx, s.start); err != nil {
			for l := s.top; l != nil; l = l.coarser {
				if l.warm {
					s.consider(&best, s.snap(l.z, roundingSnap))
				}
			}
			s.consider(&best, s.start[:s.d])
			return s.finish(best, Cancelled), err
		}
		if bound := s.top.bound(); bound > best.Bound {
			best.Bound = bound
		}
		if s.polish(&best) || attempt == retries {
			break
		}
		if x := s.snap(s.top.z, 0); s.meetsRows(x) {
			s.start = append(x, s.top.z[s.d])
		}
		s.noise = firstNoise * math.Pow(noiseStep, float64(attempt)+0.5) * s.magnitude(s.start)
		for l := s.top; l != nil; l = l.coarser {
			l.warm = false
		}
		s.top.restart(s.start)
	}
	if best.X == nil {
		s.consider(&best, s.snap(s.top.z, roundingSnap))
		s.consider(&best, s.start[:s.d])
	}
	if best.Value-best.Bound > tolerance(best.Value, s.magnitude(best.X)) {
		return s.finish(best, Stalled), nil
	}
	return s.finish(best, Optimal), nil
}

// tolerance returns the largest gap that is reported as optimal, for a value whose terms have the given size.
func tolerance(value, size float64) float64 {
	return min(acceptableGap*size, valueGap*math.Abs(value)+10*targetGap*size)
}

// polish offers best the current vertex without its perturbation, and reports
// whether that closes the gap.
func (s *solver) polish(best *Solution) bool {
	z := slices.Clone(s.top.z)
	s.top.settle(z, 0)
	within := func(gap float64) bool {
		return best.X != nil && best.Value-best.Bound <= gap*s.magnitude(best.X)
	}
	if s.consider(best, s.snap(s.top.snapToBounds(z), roundingSnap)); !within(snapGap) {
		s.consider(best, s.snap(z, roundingSnap))
	}
	return within(targetGap)
}

// consider makes x, which is within bounds, the best point if it is feasible and
// better.
func (s *solver) consider(best *Solution, x []float64) {
	if best.X != nil && slices.Equal(x, best.X) || !s.meetsRows(x) {
		return
	}
	cvar := s.cvar(x)
	if value := cvar + dense.Dot(s.cost[:s.d], x); value < best.Value {
		best.X, best.CVaR, best.Value = slices.Clone(x), cvar, value
	}
}

func (s *solver) cvar(x []float64) float64 {
	return s.top.cvar(x, s.top.residual, s.top.z[s.d], varMargin*s.magnitude(x))
}

// trivialBound returns a bound that needs no solving.
func (s *solver) trivialBound() float64 {
	bound := -s.maxLoss
	for j, c := range s.cost[:s.d] {
		bound += min(c*s.low[j], c*s.high[j])
	}
	return bound
}

func (s *solver) finish(best Solution, stop Stop) Solution {
	best.Bound = min(best.Bound, best.Value)
	best.Iterations, best.Stop = s.pivots, stop
	return best
}
