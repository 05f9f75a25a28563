// Package repair turns a continuous point into allowed values, such as whole lots, that meet a set of limits.
//
// It rounds each variable to its nearest allowed value. While a limit is missed, it then makes the move that
// removes the most violation for the least added distance from the continuous point. A move changes one variable
// or, where that cannot help, swaps two. A step costs the variables times the limits, and a dozen times that
// for a swap. It is a heuristic: it may fail though such a point exists.
package repair

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
	"github.com/cvarbo/cvarbo/opt/convex/internal/pieces"
)

const (
	// A repair may take baseSteps, and one more for each variable that is in use.
	baseSteps = 30
	// swapStarts is the number of first halves of a swap that are tried.
	swapStarts = 12
	// probe is the step that measures a limit's slope in a continuous variable.
	probe = 1e-6
)

// Repairer holds the variables and limits, and the state of the present repair.
type Repairer struct {
	variables []pieces.Variable
	fixed     []pieces.Limit
	// Trials counts the moves that have been weighed, as a measure of time.
	Trials int

	limits   []limit
	target   []float64
	x        []float64
	sums     []pieces.Sums // each variable's part
	inUse    []int         // the variables that are tried first
	unlocked []int         // all that may move
	overhead float64       // distance that is charged for any move
}

// limit is a limit with its present value. Its violation is measured in units of x.
type limit struct {
	rule      pieces.Limit
	value     float64
	perUnit   float64 // the inverse of its largest coefficient
	tolerance float64
}

// New returns a repairer for the leading variables. Any others keep their value.
func New(variables []pieces.Variable, limits []pieces.Limit) *Repairer {
	return &Repairer{variables: variables, fixed: limits, sums: make([]pieces.Sums, len(variables))}
}

// Task is one point to repair.
type Task struct {
	Target []float64 // the point to stay near
	From   []float64 // is rounded, to make the first point
	Locked []int     // variables that keep their rounded value
	Cuts   []pieces.Limit
}

// Repair returns allowed values that meet the limits and the task's cuts, or nil if it finds none.
func (r *Repairer) Repair(task Task) []float64 {
	r.begin(task)
	steps := baseSteps + len(r.inUse)
	for step := range steps {
		violation := r.violation()
		if violation == 0 {
			return r.x
		}
		// Moves of one lot stay nearest, but may be too slow. Later ones bear an overhead, which favours long moves.
		r.overhead = 0
		if step > steps/2 {
			r.overhead = violation
		}
		moved := r.step(r.inUse, violation)
		if !moved && len(r.unlocked) > len(r.inUse) {
			moved = r.step(r.unlocked, violation)
		}
		if !moved {
			break
		}
	}
	return nil
}

// InUse reports whether a variable at x is one that the target trades freely, or that has left the target.
// Moving any other, such as one at 0, opens a position or an order that the target does without.
func InUse(v *pieces.Variable, x, target float64) bool {
	return x != target || target != v.NearestEnd(target)
}

// begin rounds the task's point, and measures the limits there.
func (r *Repairer) begin(task Task) {
	r.target = task.Target
	r.x = slices.Clone(task.From)
	r.inUse = r.inUse[:0]
	r.unlocked = r.unlocked[:0]
	point := pieces.Point{X: r.x}
	for j := range r.variables {
		v := &r.variables[j]
		r.x[j] = v.Nearest(r.x[j])
		_, cost := v.Cheapest(r.x[j])
		r.sums[j] = v.SumsAt(r.x[j], cost)
		point.Sums.Add(r.sums[j])
		if slices.Contains(task.Locked, j) {
			continue
		}
		r.unlocked = append(r.unlocked, j)
		if InUse(v, r.x[j], r.target[j]) {
			r.inUse = append(r.inUse, j)
		}
	}
	r.Trials += len(r.variables)

	size := dense.SumAbs(r.target)
	r.limits = r.limits[:0]
	for _, rule := range slices.Concat(r.fixed, task.Cuts) {
		norm := cmp.Or(dense.MaxAbs(rule.Coef), 1)
		tolerance := lp.RowTolerance / 2 * norm * size
		r.limits = append(r.limits, limit{rule: rule, value: rule.At(point), perUnit: 1 / norm, tolerance: tolerance})
	}
}

// excess returns how far a value is over the limit, or under it if negative.
func (l *limit) excess(value float64) float64 {
	switch {
	case value > l.rule.Max+l.tolerance:
		return value - l.rule.Max
	case value < l.rule.Min-l.tolerance:
		return value - l.rule.Min
	}
	return 0
}

func (l *limit) violation(value float64) float64 { return math.Abs(l.excess(value)) * l.perUnit }

// violation returns the sum of the limits' violations.
func (r *Repairer) violation() float64 {
	sum := 0.0
	for i := range r.limits {
		sum += r.limits[i].violation(r.limits[i].value)
	}
	return sum
}

// worstLimit returns the limit with the greatest violation.
func (r *Repairer) worstLimit() *limit {
	worst := &r.limits[0]
	for i := range r.limits {
		l := &r.limits[i]
		if l.violation(l.value) > worst.violation(worst.value) {
			worst = l
		}
	}
	return worst
}

// step makes the best move among some variables or else the best swap, and reports whether either lowers the violation.
func (r *Repairer) step(among []int, violation float64) bool {
	moves := r.movesToward(r.worstLimit(), among)
	single, score := r.bestMove(moves, violation, 0)
	if !math.IsInf(score, 1) {
		r.apply(single)
		return true
	}
	return r.swap(moves, among, violation)
}

// bestMove returns the move that adds the least distance for each unit by which it brings the violation under a
// given one, and that score, which is +Inf if no move does. sunk is distance that has been added already.
func (r *Repairer) bestMove(moves []move, violation, sunk float64) (best move, bestScore float64) {
	bestScore = math.Inf(1)
	for i := range moves {
		m := &moves[i]
		removed := violation - r.violationAfter(m)
		if removed <= lp.TargetGap*violation {
			continue
		}
		score := (r.overhead + sunk + m.distance) / removed
		if score < bestScore {
			best = *m
			bestScore = score
		}
	}
	return best, bestScore
}

// swap follows each of the moves that do most for the worst limit by the best move of another variable.
// It makes the best such pair, and reports whether any lowers the violation.
func (r *Repairer) swap(moves []move, among []int, violation float64) bool {
	var bestFirst, bestSecond move
	bestScore := math.Inf(1)
	for _, first := range mostEffective(moves, r.worstLimit()) {
		undo := r.apply(first)
		seconds := r.movesToward(r.worstLimit(), among)
		seconds = slices.DeleteFunc(seconds, func(m move) bool { return m.variable == first.variable })
		second, score := r.bestMove(seconds, violation, first.distance)
		r.apply(undo)
		if score < bestScore {
			bestFirst, bestSecond = first, second
			bestScore = score
		}
	}
	if math.IsInf(bestScore, 1) {
		return false
	}
	r.apply(bestFirst)
	r.apply(bestSecond)
	return true
}

// mostEffective returns the swapStarts moves that remove most of a limit's violation for their length.
func mostEffective(moves []move, l *limit) []move {
	effect := func(m move) float64 {
		return (l.violation(l.value) - l.violation(l.value+l.change(&m))) / math.Abs(m.step)
	}
	slices.SortStableFunc(moves, func(a, b move) int { return cmp.Compare(effect(b), effect(a)) })
	return moves[:min(len(moves), swapStarts)]
}
