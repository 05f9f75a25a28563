package branch

// This file chooses where to branch, once for each node, in one pass over the variables. It serves programmes
// with no lots and no cash.

import (
	"math"

	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
	"github.com/cvarbo/cvarbo/opt/convex/internal/pieces"
)

// violation is a way in which a variable's relaxed value is better than is allowed. The later ones are
// branched on first.
type violation int

const (
	none         violation = iota
	overcharged            // the relaxation met a floor on cash with a cost that is not due
	bothSigns              // it may have met one with the margin of being long and short at once
	undercharged           // it charged less than the true cost
	inGap                  // the value is between pieces, or between lots
	overCount              // the value is not 0, and too many are not
	violations             // the number of kinds
)

// split divides one variable's domain in two.
type split struct {
	variable      int
	first, second side // first is the more promising
}

// chooseSplit takes a relaxed x and the costs that it was charged. It returns a split of the variable with the
// worst violation, or false if x is as good as the relaxation made it.
func chooseSplit(p *Problem, domains []pieces.Domain, x, charged []float64) (split, bool) {
	tooMany := countNonzero(x[:len(domains)]) > p.MaxCount
	var worst violation
	var worstSize float64
	var variable int
	for j, d := range domains {
		kind, size := violationOf(&p.Variables[j], d, x[j], charged[j], tooMany)
		if kind > worst || kind == worst && size > worstSize {
			worst = kind
			worstSize = size
			variable = j
		}
	}
	if worst == none {
		return split{}, false
	}
	v, d := &p.Variables[variable], domains[variable]
	first := d.Pieces &^ v.Zero()
	if worst != overCount {
		first = nearerPieces(v, d.Pieces, x[variable])
	}
	return split{variable, side{domain: d.With(first)}, side{domain: d.Without(first)}}, true
}

func countNonzero(x []float64) int {
	count := 0
	for _, v := range x {
		if v != 0 {
			count++
		}
	}
	return count
}

// violationOf returns the worst violation of one variable that a split of its pieces can mend, and its size.
func violationOf(v *pieces.Variable, d pieces.Domain, x, charged float64, tooMany bool) (violation, float64) {
	if d.Pieces.Len() == 1 {
		return none, 0
	}
	if tooMany && x != 0 && d.Pieces&v.Zero() != 0 {
		return overCount, math.Abs(x)
	}
	piece, cost := v.Cheapest(x)
	if piece < 0 {
		return inGap, v.Distance(d.Pieces, x)
	}
	if cost-charged > lp.TargetGap*math.Abs(cost) {
		return undercharged, cost - charged
	}
	return none, 0
}

// nearerPieces divides two or more pieces, and returns the part that is nearer x. The parts are the nearest
// single point and the rest or, if there is no point, the two sides of the nearest joint.
func nearerPieces(v *pieces.Variable, set pieces.Set, x float64) pieces.Set {
	part := nearestPoint(v, set, x)
	if part == 0 {
		part = beforeNearestJoint(v, set, x)
	}
	rest := set &^ part
	if v.Distance(part, x) > v.Distance(rest, x) {
		return rest
	}
	return part
}

// nearestPoint returns the piece of a set that is a single point and nearest x, or the empty set.
func nearestPoint(v *pieces.Variable, set pieces.Set, x float64) pieces.Set {
	var nearest pieces.Set
	least := math.Inf(1)
	for p := range (set & v.Points()).All() {
		distance := math.Abs(x - v.Pieces[p].Low)
		if distance < least {
			nearest = pieces.Only(p)
			least = distance
		}
	}
	return nearest
}

// beforeNearestJoint returns the pieces of a set that lie before the joint or gap that is nearest x.
func beforeNearestJoint(v *pieces.Variable, set pieces.Set, x float64) pieces.Set {
	var before pieces.Set
	least := math.Inf(1)
	previous := -1
	for p := range set.All() {
		if previous >= 0 {
			distance := max(v.Pieces[previous].High-x, x-v.Pieces[p].Low)
			if distance < least {
				before = set & pieces.Before(p)
				least = distance
			}
		}
		previous = p
	}
	return before
}
