package convex

import (
	"math"

	"github.com/cvarbo/cvarbo/internal/quantile"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

const (
	// zeroRate is the rate, relative to an edge's largest, that counts as none.
	zeroRate = 1e-12
	// overshoot is how far, relative to the size of x, a step may pass a blocker to
	// reach one that makes a better pivot.
	overshoot = 1e-14
)

// blocker is a bound or a row's side that lies ahead on the current edge.
type blocker struct {
	constraint constraint
	value      float64 // of the variable or row there
	step       float64 // the distance to it
	size       float64 // the rate of approach, relative to the edge's largest
}

// ratioTest is Harris's ratio test: of the blockers that are nearest but for
// rounding, it returns the one approached most steeply. There always is one, as
// every variable is bounded. It also sets s.rowRate.
func (s *simplex) ratioTest(leaving constraint) blocker {
	for i, row := range s.rows {
		s.rowRate[i] = 0
		if !s.tight[i] || leaving == (constraint{tightRow, i}) {
			s.rowRate[i] = dense.Dot(row.Coef, s.direction[:s.d])
		}
	}
	size, largest := dense.SumAbs(s.z[:s.d]), dense.MaxAbs(s.direction[:s.d])
	limit, magnitude := math.Inf(1), s.magnitude(s.z)
	s.ahead = s.ahead[:0]
	meet := func(c constraint, value, step, steepness float64) {
		if steepness > zeroRate && step <= limit {
			if s.ahead = append(s.ahead, blocker{c, value, step, steepness}); largest > 0 {
				step += overshoot * size / (largest * steepness)
			}
			limit = min(limit, max(step, 0))
		}
	}
	for v, rate := range s.direction {
		if rate == 0 {
			continue
		}
		bound, steepness := s.low[v], 1.0 // t is in other units than x, and its bounds are far away
		if rate > 0 {
			bound = s.high[v]
		}
		if v < s.d {
			steepness = math.Abs(rate) / (largest * s.unit(v, size, magnitude))
		}
		meet(constraint{heldVariable, v}, bound, (bound-s.z[v])/rate, steepness)
	}
	// A row that rounding has already passed is met where it stands, because pulling it back could push a variable out of bounds.
	for i, rate := range s.rowRate {
		if row, at := s.rows[i], s.activity[i]; rate > 0 {
			meet(constraint{tightRow, i}, max(row.Max, at), (row.Max-at)/rate, rate/(s.rowNorm[i]*largest))
		} else if rate < 0 {
			meet(constraint{tightRow, i}, min(row.Min, at), (row.Min-at)/rate, -rate/(s.rowNorm[i]*largest))
		}
	}
	var best blocker
	for _, b := range s.ahead {
		if b.step <= limit && b.size > best.size {
			best = b
		}
	}
	best.step = max(best.step, 0)
	return best
}

// lineSearch finds the lowest point before a blocker, where scenarios and knots have raised the slope by need. It returns
// what stops the step and, if that is a scenario, its place in the working set, or else -1. s.work.crossed
// lists what is passed on the way; a knot of variable v has the Index ^v.
func (s *simplex) lineSearch(need float64, b blocker) (stop blocker, scenario int) {
	limit, reached := s.work.search(need, b.step)
	crossed, largest := s.work.crossed, dense.MaxAbs(s.direction[:s.d])
	for v, rate := range s.direction[:s.d] {
		c, risen := &s.curves[v], 0.0
		if len(c.knots) == 0 || math.Abs(rate) <= zeroRate*largest {
			continue
		}
		k, way := s.segment[v], 1
		if rate < 0 {
			k, way = k-1, -1
		}
		for ; k >= 0 && k < len(c.knots) && risen <= need && (c.knots[k]-s.z[v])/rate <= limit; k += way {
			rise := (c.slopes[k+1] - c.slopes[k]) * math.Abs(rate)
			crossed, risen = append(crossed, quantile.Item{Value: max((c.knots[k]-s.z[v])/rate, 0), Weight: rise, Squared: c.knots[k], Index: ^v}), risen+rise
		}
	}
	k := len(crossed) - 1
	if len(crossed) > len(s.work.crossed) {
		var enough bool
		k, enough = quantile.Select(crossed, need)
		reached = reached || enough
	}
	if s.work.crossed = crossed; !reached {
		return b, -1
	}
	last := crossed[k]
	if s.work.crossed = crossed[:k]; last.Index >= 0 {
		return blocker{constraint: constraint{tightScenario, s.work.index[last.Index]}, step: last.Value}, last.Index
	}
	return blocker{constraint{heldVariable, ^last.Index}, last.Squared, last.Value, math.Abs(s.direction[^last.Index]) / largest}, -1
}
