package convex

import (
	"iter"
	"math"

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
	largest := maxAbs(s.direction[:s.d])
	var slack float64
	if largest > 0 {
		slack = overshoot * sumAbs(s.z[:s.d]) / largest
	}
	limit := math.Inf(1)
	for w := range s.blockers(largest) {
		limit = min(limit, w.step+slack/w.size)
	}
	var best blocker
	for w := range s.blockers(largest) {
		if w.step <= max(limit, 0) && w.size > best.size {
			best = w
		}
	}
	best.step = max(best.step, 0)
	return best
}

// blockers yields every blocker ahead. One that rounding has already passed has a
// negative step; if it is a row, it is met where it stands, because pulling a row
// back could push a variable out of bounds.
func (s *simplex) blockers(largest float64) iter.Seq[blocker] {
	return func(yield func(blocker) bool) {
		for v, rate := range s.direction {
			size := 1.0 // t is in other units than x, and its bounds are far away
			if v < s.d {
				size = math.Abs(rate) / largest
			}
			if rate == 0 || size <= zeroRate {
				continue
			}
			bound := s.low[v]
			if rate > 0 {
				bound = s.high[v]
			}
			if !yield(blocker{constraint{heldVariable, v}, bound, (bound - s.z[v]) / rate, size}) {
				return
			}
		}
		for i, rate := range s.rowRate {
			size := math.Abs(rate) / (s.rowNorm[i] * largest)
			if rate == 0 || size <= zeroRate {
				continue
			}
			side, value := s.rows[i].Min, min(s.rows[i].Min, s.activity[i])
			if rate > 0 {
				side, value = s.rows[i].Max, max(s.rows[i].Max, s.activity[i])
			}
			if !yield(blocker{constraint{tightRow, i}, value, (side - s.activity[i]) / rate, size}) {
				return
			}
		}
	}
}
