// Package rounding moves weights onto a grid without breaking their constraints.
//
// It rounds each weight to the nearest point within its bounds, and then repairs the linear constraints greedily, one step
// of one weight at a time. For n weights and m constraints a move costs n·m, and there are a few n moves at most.
package rounding

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/polytope"
)

const (
	// boundSlack is a share of a step, so that a bound on the grid counts as on it in spite of floating point.
	boundSlack = 1e-9
	// negligibleShare is the share of the smallest step under which a change in the violation is floating point's.
	negligibleShare = 1e-4
	// movesPerWeight ends a repair that would take the weights far from where they were.
	movesPerWeight = 4
)

// Within returns whole numbers of steps, one step size per weight, that stay near x and, if it can be arranged,
// inside region. A weight of 0 is not moved to repair a constraint.
func Within(region polytope.Polytope, x, steps []float64) []float64 {
	p := nearest(region, x, steps)
	for range movesPerWeight * len(x) {
		best, found := p.bestMove()
		if !found {
			break
		}
		p.apply(best)
	}
	return p.counts
}

// Unbounded is the region of n weights with nothing but a budget.
func Unbounded(n int, budget float64) polytope.Polytope {
	all := func(v float64) []float64 { return slices.Repeat([]float64{v}, n) }
	return polytope.Polytope{
		Lower: all(math.Inf(-1)),
		Upper: all(math.Inf(1)),
		Rows:  []polytope.Row{{Coef: all(1), Min: math.Inf(-1), Max: budget}},
	}
}

// point is a point of the grid, on its way into the region.
type point struct {
	target, steps       []float64 // by weight
	counts, least, most []float64 // of steps, by weight

	rows       []polytope.Row
	sums       []float64 // by row, at the counts
	negligible float64   // a violation, or a change in one
}

// nearest returns the point that is nearest to x within the bounds.
func nearest(region polytope.Polytope, x, steps []float64) *point {
	p := &point{
		target:     x,
		steps:      steps,
		rows:       region.Rows,
		sums:       make([]float64, len(region.Rows)),
		negligible: slices.Min(steps) * negligibleShare,
	}
	for i, step := range steps {
		least, most := countsBetween(region.Lower[i], region.Upper[i], step)
		count := min(max(math.Round(x[i]/step), least), most)
		count += 0 // no negative zero
		p.counts = append(p.counts, count)
		p.least = append(p.least, least)
		p.most = append(p.most, most)
		for r, row := range p.rows {
			p.sums[r] += row.Coef[i] * count * step
		}
	}
	return p
}

// countsBetween returns the fewest and the most steps that lie between two bounds. If none does, the count
// stops short of the bounds, on the side of 0: a sale must not pass the holding.
func countsBetween(lower, upper, step float64) (least, most float64) {
	least = math.Ceil(lower/step - boundSlack)
	most = math.Floor(upper/step + boundSlack)
	if least > most && least <= 0 {
		return least, least
	}
	return least, most
}

// move is one step of one weight, and what would come of it.
type move struct {
	weight    int
	direction float64 // 1 or -1
	violation float64 // of all the rows
	distance  float64 // of that weight from its target
}

// violationAfter returns how far the rows would be from their limits, in all, if one weight changed.
func (p *point) violationAfter(weight int, change float64) float64 {
	total := 0.0
	for r, row := range p.rows {
		sum := p.sums[r] + row.Coef[weight]*change
		total += max(0, sum-row.Max, row.Min-sum)
	}
	return total
}

// bestMove returns the move that leaves the least violation, and of those the one that ends nearest its target.
// It reports false if no move helps.
func (p *point) bestMove() (best move, found bool) {
	current := p.violationAfter(0, 0)
	if current <= p.negligible {
		return move{}, false
	}
	for weight := range p.steps {
		for _, direction := range []float64{-1, 1} {
			m, allowed := p.try(weight, direction)
			helps := allowed && m.violation < current-p.negligible
			if helps && (!found || p.prefers(m, best)) {
				best = m
				found = true
			}
		}
	}
	return best, found
}

// try returns what would come of a move, and reports whether the move is allowed.
func (p *point) try(weight int, direction float64) (move, bool) {
	count := p.counts[weight] + direction
	if p.target[weight] == 0 || count < p.least[weight] || count > p.most[weight] {
		return move{}, false
	}
	step := p.steps[weight]
	return move{
		weight:    weight,
		direction: direction,
		violation: p.violationAfter(weight, direction*step),
		distance:  math.Abs(count*step - p.target[weight]),
	}, true
}

func (p *point) prefers(m, other move) bool {
	if m.violation < other.violation-p.negligible {
		return true
	}
	isTied := m.violation < other.violation+p.negligible
	return isTied && m.distance < other.distance
}

func (p *point) apply(m move) {
	p.counts[m.weight] += m.direction
	for r, row := range p.rows {
		p.sums[r] += row.Coef[m.weight] * m.direction * p.steps[m.weight]
	}
}
