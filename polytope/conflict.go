package polytope

// This file names the constraints that make a polytope empty, by a deletion filter. It runs only then, and costs
// one warm solve for each row in the proof of emptiness.

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// InfeasibleError reports an empty polytope by naming constraints that conflict.
// Without any one of the rows, the rest can be met within the bounds.
type InfeasibleError struct {
	Rows         []int // indices into Polytope.Rows, ascending
	Lower, Upper bool  // whether lower or upper bounds take part
}

func (e *InfeasibleError) Error() string {
	var parts []string
	for _, i := range e.Rows {
		parts = append(parts, fmt.Sprintf("row %d", i))
	}
	if e.Lower {
		parts = append(parts, "the lower bounds")
	}
	if e.Upper {
		parts = append(parts, "the upper bounds")
	}
	return "polytope: no point meets " + strings.Join(parts, " and ")
}

// farBound is how many times the size of the box a bound is moved to stand for
// its absence.
const farBound = 1e3

// explain finds a conflict in p, which s has just proved empty.
func explain(p Polytope, s *simplex) *InfeasibleError {
	e := &InfeasibleError{}
	e.Lower, e.Upper = s.boundsInProof()
	e.Rows = s.irreducibleRows()

	core := Polytope{Lower: p.Lower, Upper: p.Upper}
	for _, i := range e.Rows {
		core.Rows = append(core.Rows, p.Rows[i])
	}
	lower, upper, empty := proveEmpty(core)
	if empty {
		e.Lower, e.Upper = lower, upper
	}
	e.dropNeedlessBounds(core)
	return e
}

// dropNeedlessBounds clears e.Lower or e.Upper if the rows of core conflict without those bounds too.
// A proof may lean on bounds that another proof does without.
func (e *InfeasibleError) dropNeedlessBounds(core Polytope) {
	size := 1.0
	for j := range core.Lower {
		size = max(size, -core.Lower[j], core.Upper[j])
	}
	if e.Lower {
		loose := core
		loose.Lower = slices.Repeat([]float64{-farBound * size}, len(core.Lower))
		lower, upper, empty := proveEmpty(loose)
		if empty && !lower {
			e.Lower, e.Upper = false, upper
		}
	}
	if e.Upper {
		loose := core
		loose.Upper = slices.Repeat([]float64{farBound * size}, len(core.Lower))
		lower, upper, empty := proveEmpty(loose)
		if empty && !upper && (e.Lower || !lower) {
			e.Lower, e.Upper = lower, false
		}
	}
}

// proveEmpty reports whether p is empty, and which bounds the proof uses.
func proveEmpty(p Polytope) (lower, upper, ok bool) {
	s := newSimplex(p)
	if !s.empty() {
		return false, false, false
	}
	lower, upper = s.boundsInProof()
	return lower, upper, true
}

// empty reports whether no point meets the current bounds.
func (s *simplex) empty() bool {
	// These costs make the current vertex the best, which keeps the search near it.
	for j := range s.cost {
		switch {
		case s.basis.position[j] >= 0:
			s.cost[j] = 0
		case s.x[j] <= s.low[j]:
			s.cost[j] = 1 + s.random.Float64()
		default:
			s.cost[j] = -1 - s.random.Float64()
		}
	}
	return s.run() == infeasible
}

// boundsInProof reads the Farkas certificate s.alpha: the rows combine into one
// that the variables cannot meet even at the bounds that suit it best.
func (s *simplex) boundsInProof() (lower, upper bool) {
	zero := s.alphaNoise()
	for _, a := range s.alpha[:s.n] {
		lower = lower || a < -zero
		upper = upper || a > zero
	}
	return lower, upper
}

// irreducibleRows is a deletion filter: it drops the rows outside the certificate
// together, then each other row in turn, as long as the rest still conflict.
func (s *simplex) irreducibleRows() []int {
	var used, unused []int
	zero := s.alphaNoise()
	for i, a := range s.alpha[s.n:] {
		if math.Abs(a) > zero {
			used = append(used, i)
		} else {
			unused = append(unused, i)
		}
	}
	dropped := s.drop(unused...)
	if !dropped {
		used = append(used, unused...)
		slices.Sort(used)
	}
	return slices.DeleteFunc(used, func(i int) bool { return s.drop(i) })
}

// drop removes the rows if the polytope is empty without them, and reports that.
func (s *simplex) drop(rows ...int) bool {
	low, high := slices.Clone(s.low), slices.Clone(s.high)
	for _, i := range rows {
		s.low[s.n+i], s.high[s.n+i] = -s.reach[i], s.reach[i]
	}
	if s.empty() {
		return true
	}
	s.low, s.high = low, high
	return false
}
