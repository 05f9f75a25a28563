package polytope

// This file is the ratio test of the dual simplex method, which chooses the entering column in each pivot.
// It sorts only as many columns as the step passes, so it is usually linear in the columns.

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

const (
	// zeroTolerance is the size, relative to the inverse's row, below which an
	// entry of the tableau is rounding error.
	zeroTolerance = 1e-12
	// stablePivot is the least pivot, relative to the largest on offer, that is
	// worth a longer step.
	stablePivot = 1e-4
	// firstBatch is how many candidates are sorted at first; most steps pass fewer.
	firstBatch = 16
)

// candidate is a column that can move off its bound to reduce the violation.
type candidate struct {
	column int
	step   float64 // the dual step at which its reduced cost changes sign
	size   float64 // |alpha|
}

// ratioTest is the bound-flipping ratio test. Columns are taken in order of step
// and flipped to their other bound while that leaves some violation; the next one
// enters, and s.candidates is left holding those to flip. If flipping all is not
// enough, it returns -1 and the violation left.
func (s *simplex) ratioTest(violation float64) (entering int, left float64) {
	all := s.gather()
	sorted := 0
	for k := range all {
		if k == sorted {
			sorted += sortSmallest(all[k:], firstBatch+2*k)
		}
		j := all[k].column
		violation -= all[k].size * (s.high[j] - s.low[j])
		if violation <= s.primalTol {
			return s.choose(all, k), 0
		}
	}
	return -1, violation
}

func (s *simplex) gather() []candidate {
	all := s.candidates[:0]
	zero := s.alphaNoise()
	for j, a := range s.alpha {
		room := s.high[j] - s.x[j]
		if a < 0 {
			room = s.x[j] - s.low[j]
		}
		size := math.Abs(a)
		if room > 0 && size > zero && s.basis.position[j] < 0 {
			all = append(all, candidate{j, s.reduced[j] / a, size})
		}
	}
	s.candidates = all
	return all
}

// alphaNoise returns the size of the rounding error in s.alpha.
func (s *simplex) alphaNoise() float64 { return zeroTolerance * dense.SumAbs(s.alpha[s.n:]) }

// choose picks the entering column once all[k] has ended the violation, giving
// up a little of the step for a larger pivot.
func (s *simplex) choose(all []candidate, k int) int {
	// Harris's rule: any later candidate will do if it leaves the reduced costs
	// that it passes within tolerance.
	limit := math.Inf(1)
	for _, c := range all[k:] {
		if c.step < limit {
			limit = min(limit, c.step+s.dualTol/(2*c.size))
		}
	}
	best := all[k]
	for _, c := range all[k:] {
		if c.step <= limit && c.size > best.size {
			best = c
		}
	}
	largest := best.size
	for _, c := range all[:k] {
		largest = max(largest, c.size)
	}
	for best.size < stablePivot*largest {
		k--
		best = all[k]
	}
	s.candidates = all[:k]
	return best.column
}

// sortSmallest moves the count candidates of shortest step to the front, in order,
// and returns how many that is.
func sortSmallest(all []candidate, count int) int {
	byStep := func(a, b candidate) int { return cmp.Compare(a.step, b.step) }
	if count >= len(all)/firstBatch {
		slices.SortFunc(all, byStep)
		return len(all)
	}
	front := all[:count]
	slices.SortFunc(front, byStep)
	for i, c := range all[count:] {
		if c.step < front[count-1].step {
			at, _ := slices.BinarySearchFunc(front, c, byStep)
			all[count+i] = front[count-1]
			copy(front[at+1:], front[at:])
			front[at] = c
		}
	}
	return count
}
