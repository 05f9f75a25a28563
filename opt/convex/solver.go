package convex

import (
	"context"
	"math"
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

// solver minimises a weighted sum of CVaR terms and the model's curves. After a
// change of those, or of the bounds, it continues from its last solution.
type solver struct {
	*model
	top   *level
	start []float64 // a z that meets the rows: the last solution, once there is one
}

// vertex is a solution of the solver's programme.
type vertex struct {
	x, risks     []float64 // risks has each term's CVaR
	value, bound float64
	reduced      []float64 // see simplex.bound; nil if the bound is trivial
}

// startingPoint returns the hint if it is feasible, or else a vertex that favours
// the variables with the smallest outcomes. It sets m.rowSlack.
func startingPoint(m *model, hint []float64) ([]float64, error) {
	calm := make([]float64, m.d)
	dense.Axpy(calm, -1, m.scale[:m.d])
	vertex, err := m.space.Maximize(calm)
	if err != nil {
		return nil, err
	}
	m.rowSlack = make([]float64, len(m.rows))
	if m.forgive(vertex); hint != nil {
		if hint := m.snap(hint, 0); m.meetsRows(hint) {
			m.forgive(hint)
			return hint, nil
		}
	}
	return vertex, nil
}

// weigh sets the terms' multipliers.
func (s *solver) weigh(multiplier []float64) {
	for k, w := range multiplier {
		if s.curves[s.d+k].setLine(w); w > 0 && s.multiplier[k] == 0 {
			s.forget() // the term's threshold has been adrift
		}
	}
	for l := s.top; l != nil && !slices.Equal(multiplier, s.multiplier); l = l.coarser {
		for i, mass := range l.mass {
			l.weight[i] = mass * multiplier[l.term[i]]
		}
		l.age++ // its probes are out of date
	}
	copy(s.multiplier, multiplier)
}

// forget makes the next solve begin again, from s.start.
func (s *solver) forget() {
	for l := s.top; l != nil; l = l.coarser {
		l.warm = false
	}
}

// minimize stops at a gap of enough, or at rounding. Even with an error it returns a feasible point.
func (s *solver) minimize(ctx context.Context, enough float64, nearby bool) (vertex, error) {
	best := vertex{value: math.Inf(1), bound: math.Inf(-1)}
	for attempt := 0; ; attempt++ {
		if err := s.top.solve(ctx, s.start, nearby); err != nil {
			for l := s.top; l != nil; l = l.coarser {
				if l.warm {
					s.consider(&best, s.snap(l.z, roundingSnap))
				}
			}
			s.consider(&best, s.start[:s.d])
			best.bound = max(best.bound, s.trivialBound())
			return best, err
		}
		if bound, reduced := s.top.bound(); bound > best.bound {
			best.bound, best.reduced = bound, reduced
		}
		if s.polish(&best, enough) || attempt == retries {
			break
		}
		if x := s.snap(s.top.z, 0); s.meetsRows(x) {
			s.start = append(x, s.top.z[s.d:]...)
		}
		s.noise = firstNoise * math.Pow(noiseStep, float64(attempt)+0.5) * s.magnitude(s.start)
		s.forget()
		s.top.restart(s.start)
	}
	if best.x == nil {
		s.consider(&best, s.snap(s.top.z, roundingSnap))
		s.consider(&best, s.start[:s.d])
	}
	s.start = slices.Concat(best.x, s.top.z[s.d:])
	return best, nil
}

// tolerance returns the largest gap that is reported as optimal, for a value whose terms have the given size.
func tolerance(value, size float64) float64 {
	return min(acceptableGap*size, valueGap*math.Abs(value)+10*targetGap*size)
}

// polish offers best the current vertex without its perturbation, and reports
// whether that closes the gap.
func (s *solver) polish(best *vertex, enough float64) bool {
	z := slices.Clone(s.top.z)
	s.top.settle(z, 0)
	within := func(gap float64) bool {
		if best.x == nil {
			return false
		}
		size := s.magnitude(best.x) * dense.SumAbs(s.multiplier)
		for j, x := range best.x {
			size += math.Abs(s.top.cost[j] * x)
		}
		return best.value-best.bound <= max(gap*size, enough)
	}
	if s.consider(best, s.snap(s.top.snapToBounds(z), roundingSnap)); !within(snapGap) {
		s.consider(best, s.snap(z, roundingSnap))
	}
	if !within(targetGap) && enough > 0 {
		s.consider(best, s.snap(s.top.z, roundingSnap))
	}
	return within(targetGap)
}

// consider makes x, which is within bounds, the best point if it is feasible and
// better.
func (s *solver) consider(best *vertex, x []float64) {
	if best.x != nil && slices.Equal(x, best.x) || !s.meetsRows(x) {
		return
	}
	risks := s.risks(x)
	if value := dense.Dot(risks, s.multiplier) + s.separable(x); value < best.value {
		best.x, best.risks, best.value = slices.Clone(x), risks, value
	}
}

// risks returns each term's CVaR at x.
func (s *solver) risks(x []float64) []float64 {
	risks, margin := make([]float64, len(s.multiplier)), varMargin*s.magnitude(x)
	s.top.losses(s.top.residual, x)
	for k := range risks {
		risks[k] = s.top.cvar(uint8(k), s.top.residual, s.top.z[s.d+k], margin)
	}
	return risks
}

// trivialBound returns a bound that needs no solving.
func (s *solver) trivialBound() float64 {
	bound := -s.maxLoss * dense.SumAbs(s.multiplier)
	for j, c := range s.curves[:s.d] {
		least := min(c.at(s.low[j]), c.at(s.high[j]))
		for _, x := range c.knots {
			least = min(least, c.at(x))
		}
		bound += least
	}
	return bound
}
