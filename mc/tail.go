package mc

import (
	"math"
	"math/bits"
	"slices"

	"github.com/cvarbo/cvarbo/internal/quantile"
	"github.com/cvarbo/cvarbo/internal/simd"
)

// This file gathers the lower tail of more scenarios than memory holds. It is the reduction of quantile.Tail, taken
// in one pass: only the outcomes near the VaR are kept and selected among, and the rest are summed or dropped.
// It costs a vector comparison for each scenario, and runs for every risk on a simulated market.

// tally gathers a lower tail in one pass and little memory. It keeps a
// bracket that is sure, bar very bad luck, to hold the VaR. Outcomes
// below the bracket are only summed, those above it are dropped, and those
// inside are kept. The bracket narrows as scenarios arrive.
type tally struct {
	low, high float32
	origin    float64 // near the threshold; the sums measure from it so that they do not cancel
	below     [slots]sums
	ends      [2][slots]point // outcomes equal to low and to high, which may be very many
	inside    []point
}

// point is a scenario's outcome with its weight w, its w² and its slot,
// or the sums for several equal outcomes from one slot.
type point = quantile.Item

// valueAt returns the least value at which the points' cumulative weight exceeds weight, or the greatest value and false.
func valueAt(points []point, weight float64) (float64, bool) {
	if k, found := quantile.Select(points, weight); k >= 0 {
		return points[k].Value, found
	}
	return 0, false
}

// tailSlack makes a tail of exactly one scenario in ten come out as one, although 10*(1-0.9) rounds below it.
const tailSlack = 1e-10

// tieShare is how near two outcomes must be, as a share of their size, to count as tied: a few float32 roundings.
const tieShare = 1e-6

// sums holds the moments of weights w and gaps g = origin - outcome.
type sums struct{ w, wg, wgg, ww, wwg, wwgg float64 }

func (s *sums) add(w, ww, g float64) {
	wg, wwg := float64(w*g), float64(ww*g) // the conversions forbid fusing, so that every CPU rounds alike
	s.w += w
	s.wg += wg
	s.wgg += float64(wg * g)
	s.ww += ww
	s.wwg += wwg
	s.wwgg += float64(wwg * g)
}

func (s *sums) merge(o sums) {
	s.w += o.w
	s.wg += o.wg
	s.wgg += o.wgg
	s.ww += o.ww
	s.wwg += o.wwg
	s.wwgg += o.wwgg
}

// moved returns the sums with d added to every gap.
func (s sums) moved(d float64) sums {
	s.wgg += float64(d * (s.wg + s.wg + float64(d*s.w)))
	s.wwgg += float64(d * (s.wwg + s.wwg + float64(d*s.ww)))
	s.wg += float64(d * s.w)
	s.wwg += float64(d * s.ww)
	return s
}

func newTally() *tally { return &tally{low: float32(math.Inf(-1)), high: float32(math.Inf(1))} }

// reset empties t and gives it the bracket of parent.
func (t *tally) reset(parent *tally) {
	*t = tally{low: parent.low, high: parent.high, origin: parent.origin, inside: t.inside[:0]}
}

// observe takes a block's outcomes, and reports whether all were finite.
func (t *tally) observe(w *worker, b block, outcomes []float32) bool {
	simd.Mask(w.marks[:], outcomes, t.high)
	// Masks tell the outcomes below the bracket from those in it, since a branch on each would often be mispredicted.
	below := &w.lowerMarks
	simd.Mask(below[:], outcomes, math.Nextafter32(t.low, float32(math.Inf(-1))))
	for slot := range (len(outcomes) + slotSize - 1) / slotSize {
		if w.marks[slot] == 0 {
			continue
		}
		sums := &t.below[slot]
		for marks := below[slot]; marks != 0; marks &= marks - 1 {
			s := slot*slotSize + bits.TrailingZeros64(marks)
			weight := b.weight(s)
			sums.add(weight, weight*weight, t.origin-float64(outcomes[s]))
		}
		if !finite(sums.wg) { // a mask marks any outcome that is not
			return false
		}
		for marks := w.marks[slot] &^ below[slot]; marks != 0; marks &= marks - 1 {
			s := slot*slotSize + bits.TrailingZeros64(marks)
			weight := b.weight(s)
			t.place(point{Value: float64(outcomes[s]), Weight: weight, Squared: weight * weight, Index: slot})
		}
	}
	return true
}

// place sums, keeps or drops a point, by where it lies against the bracket.
func (t *tally) place(p point) {
	value := float32(p.Value)
	switch {
	case p.Weight == 0, value > t.high:
	case value < t.low:
		t.below[p.Index].add(p.Weight, p.Squared, t.origin-p.Value)
	case value == t.low, value == t.high:
		end := &t.ends[0][p.Index]
		if value != t.low {
			end = &t.ends[1][p.Index]
		}
		*end = point{Value: p.Value, Weight: end.Weight + p.Weight, Squared: end.Squared + p.Squared, Index: p.Index}
	default:
		t.inside = append(t.inside, p)
	}
}

// merge adds every stride-th of parts, which have t's bracket. Their ends join t's other points.
func (t *tally) merge(parts []tally, stride int) {
	added := 0
	for i := 0; i < len(parts); i += stride {
		added += len(parts[i].inside)
	}
	t.inside = slices.Grow(t.inside, added+2*slots)
	for i := 0; i < len(parts); i += stride {
		part := &parts[i]
		for slot := range slots {
			t.below[slot].merge(part.below[slot])
		}
		t.inside = append(t.inside, part.inside...)
		t.openEnds(part)
	}
}

// openEnds moves the points at o's ends among t's points inside.
func (t *tally) openEnds(o *tally) {
	for end := range o.ends {
		for _, p := range o.ends[end] {
			if p.Weight > 0 {
				t.inside = append(t.inside, p)
			}
		}
	}
	o.ends = [2][slots]point{}
}

// quantile returns the outcome at which the cumulative weight passes weight, and whether the bracket holds it.
func (t *tally) quantile(weight float64) (float64, bool) {
	for _, s := range t.below {
		weight -= s.w
	}
	if weight < 0 {
		return float64(t.low), false
	}
	return valueAt(t.inside, weight)
}

// upTo returns, per slot, the sums over outcomes up to threshold, with gaps measured from threshold.
func (t *tally) upTo(threshold float64) (bySlot [slots]sums, all sums) {
	for slot, s := range t.below {
		bySlot[slot] = s.moved(threshold - t.origin)
	}
	for _, p := range t.inside {
		if p.Value <= threshold {
			bySlot[p.Index].add(p.Weight, p.Squared, threshold-p.Value)
		}
	}
	for _, s := range bySlot {
		all.merge(s)
	}
	return bySlot, all
}

// narrow shrinks the bracket to sigmas standard deviations either side of
// the threshold, given the weight that the tail has among the scenarios so far.
func (t *tally) narrow(weight, sigmas float64) {
	threshold, ok := t.quantile(weight)
	if !ok {
		return
	}
	_, tail := t.upTo(threshold)
	// The second term is for tails of a few scenarios, whose count is Poisson rather than normal.
	margin := float64(sigmas*math.Sqrt(tail.ww)) + sigmas*sigmas*tail.ww/tail.w
	if low, ok := t.quantile(weight - margin); ok {
		t.low = float32(low)
	}
	if high, ok := t.quantile(weight + margin); ok {
		t.high = float32(high)
	}
	for slot, s := range t.below {
		t.below[slot] = s.moved(threshold - t.origin)
	}
	points := t.inside
	t.origin = threshold
	t.inside = points[:0] // place writes no further than it has read
	for _, p := range points {
		t.place(p)
	}
	t.openEnds(t)
}
