package repair

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/opt/convex/internal/pieces"
)

// move takes one variable to another allowed value.
type move struct {
	variable int
	to       float64
	step     float64     // the change in the variable
	sums     pieces.Sums // the change in the sums
	distance float64     // the change in the distance from the target
}

func (r *Repairer) newMove(j int, to float64) move {
	r.Trials++
	v := &r.variables[j]
	_, cost := v.Cheapest(to)
	return move{
		variable: j,
		to:       to,
		step:     to - r.x[j],
		sums:     v.SumsAt(to, cost).Minus(r.sums[j]),
		distance: math.Abs(to-r.target[j]) - math.Abs(r.x[j]-r.target[j]),
	}
}

// change returns what a move adds to a limit's value.
func (l *limit) change(m *move) float64 {
	change := l.rule.Weights.Dot(m.sums)
	if l.rule.Coef != nil {
		change += l.rule.Coef[m.variable] * m.step
	}
	return change
}

func (r *Repairer) violationAfter(m *move) float64 {
	sum := 0.0
	for i := range r.limits {
		l := &r.limits[i]
		sum += l.violation(l.value + l.change(m))
	}
	return sum
}

// apply makes a move, and returns the one that undoes it.
func (r *Repairer) apply(m move) (undo move) {
	j := m.variable
	from := r.x[j]
	for i := range r.limits {
		r.limits[i].value += r.limits[i].change(&m)
	}
	r.x[j] = m.to
	r.sums[j].Add(m.sums)
	return r.newMove(j, from)
}

// movesToward lists moves of some variables that take a missed limit the right way.
func (r *Repairer) movesToward(l *limit, among []int) []move {
	var moves []move
	for _, j := range among {
		moves = r.appendMoves(moves, l, j)
	}
	return moves
}

// appendMoves adds the moves of variable j that take a missed limit the right way: to its next value, by as much
// as would meet the limit, to 0 and to the held value.
func (r *Repairer) appendMoves(moves []move, l *limit, j int) []move {
	v, x := &r.variables[j], r.x[j]
	excess := l.excess(l.value)
	first := len(moves)
	// add returns the limit's change, or 0 if the move is of no use.
	add := func(to float64) float64 {
		listed := slices.ContainsFunc(moves[first:], func(m move) bool { return m.to == to })
		if listed || to == x || math.IsInf(to, 0) {
			return 0
		}
		m := r.newMove(j, to)
		change := l.change(&m)
		if change*excess >= 0 {
			return 0
		}
		moves = append(moves, m)
		return change
	}
	for _, direction := range [2]float64{-1, 1} {
		next := v.Next(x, direction)
		isProbe := v.Lot.Step == 0 && math.Abs(next-x) < probe
		if isProbe {
			next = v.Nearest(x + direction*probe)
		}
		change := add(next)
		if change == 0 {
			continue
		}
		if isProbe {
			moves = moves[:len(moves)-1]
		}
		below, above := v.Around(x - excess*(next-x)/change)
		add(below)
		add(above)
	}
	add(v.Nearest(0))
	add(v.Nearest(v.Held))
	return moves
}
