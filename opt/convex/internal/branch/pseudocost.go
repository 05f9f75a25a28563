package branch

// This file chooses where to branch in an account, once for each node. A fraction of a lot and a fraction of a fee
// are in different units, and either may matter more. So it learns how far each has raised the bound so far,
// for each unit of violation (Bénichou's pseudocosts), and takes the split that promises most on both sides.

import (
	"math"

	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
	"github.com/cvarbo/cvarbo/opt/convex/internal/pieces"
)

const (
	// priorWeight is how many observations the mean over all variables counts for, in one variable's pseudocost.
	priorWeight = 1
	// weakerSide is the least that the weaker side of a split counts for, as a share of the stronger.
	weakerSide = 0.01
	// innerShare keeps a split of a continuous range this far from its ends, so that both parts shrink.
	innerShare = 0.1
)

// side is one child of a split.
type side struct {
	domain pieces.Domain
	kind   violation
	size   float64 // of the violation that it removes
}

// mean is a running mean of the rise in the bound for each unit of violation.
type mean struct {
	rise, size float64 // totals
	count      float64
}

func (m *mean) add(rise, size float64) {
	m.rise += rise
	m.size += size
	m.count++
}

type pseudocosts struct {
	overall    [violations]mean
	byVariable [][violations]mean
}

// learn notes that removing a violation of variable j raised the bound.
func (c *pseudocosts) learn(j int, s side, rise float64) {
	if s.size > 0 && !math.IsInf(rise, 0) && !math.IsNaN(rise) {
		c.overall[s.kind].add(rise, s.size)
		c.byVariable[j][s.kind].add(rise, s.size)
	}
}

// estimate returns the expected rise in the bound. A kind that has not been tried is given a rate of 1, which
// is far above a usual one, so that it is tried soon.
func (c *pseudocosts) estimate(j int, s side) float64 {
	overall, own := c.overall[s.kind], c.byVariable[j][s.kind]
	if overall.count == 0 {
		return s.size
	}
	priorSize := priorWeight * overall.size / overall.count
	priorRise := priorWeight * overall.rise / overall.count
	return s.size * (own.rise + priorRise) / (own.size + priorSize)
}

// choose returns the split that promises most, or false if x is as good as the relaxation made it.
func (c *pseudocosts) choose(p *Problem, domains []pieces.Domain, x, charged []float64) (best split, found bool) {
	tooMany := countNonzero(x[:len(domains)]) > p.MaxCount
	bestScore, bestSize := -1.0, 0.0
	consider := func(j int, first, second side) {
		a, b := c.estimate(j, first), c.estimate(j, second)
		score := max(a, b) * max(min(a, b), weakerSide*max(a, b))
		if score > bestScore || score == bestScore && first.size > bestSize {
			best = split{j, first, second}
			bestScore = score
			bestSize = first.size
		}
	}
	for j, d := range domains {
		v := &p.Variables[j]
		if tooMany && x[j] != 0 && d.Pieces&v.Zero() != 0 {
			size := math.Abs(x[j])
			consider(j, side{d.Without(v.Zero()), overCount, size}, side{d.With(v.Zero()), overCount, size})
		}
		if first, second, ok := splitAround(v, d, x[j]); ok {
			consider(j, first, second)
		}
		if first, second, ok := splitCost(v, d, x[j], charged[j], p.CashFloor); ok {
			consider(j, first, second)
		}
		if first, second, ok := splitSign(v, d, x[j]); ok && p.CashFloor {
			consider(j, first, second)
		}
	}
	return best, bestScore >= 0
}

// splitAround divides a domain at an x that is not in it: between two lots, or between two pieces.
func splitAround(v *pieces.Variable, d pieces.Domain, x float64) (first, second side, ok bool) {
	below, above := v.AroundIn(d, x)
	if below == above || math.IsInf(above-below, 0) {
		return side{}, side{}, false
	}
	down := side{d.UpTo(below), inGap, x - below}
	up := side{d.From(above), inGap, above - x}
	if up.size < down.size {
		return up, down, true
	}
	return down, up, true
}

// splitCost divides a domain on which the relaxation charged less than the true cost of x or, under a floor on
// the cash that is spent, more.
func splitCost(v *pieces.Variable, d pieces.Domain, x, charged float64, cashFloor bool) (first, second side, ok bool) {
	piece, cost := v.Cheapest(x)
	size := math.Abs(cost - charged)
	if piece < 0 || size <= lp.TargetGap*math.Abs(cost) || charged > cost && !cashFloor {
		return side{}, side{}, false
	}
	kind := undercharged
	if charged > cost {
		kind = overcharged
	}
	if d.Pieces.Len() > 1 {
		nearer := nearerPieces(v, d.Pieces, x)
		return side{d.With(nearer), kind, size}, side{d.Without(nearer), kind, size}, true
	}
	// On one piece, only the chord of a curved cost can charge too much.
	low, high := v.Range(d)
	if kind == undercharged || size <= lp.SumError || low == high {
		return side{}, side{}, false
	}
	margin := innerShare * (high - low)
	below, above := v.Around(min(max(x, low+margin), high-margin))
	if v.Lot.Step > 0 {
		above = v.Next(below, 1)
	}
	return side{d.UpTo(below), kind, size}, side{d.From(above), kind, size}, below < high && above > low
}

// splitSign divides the domain of a variable with a margin at 0. Until then the relaxation can set cash aside for
// being long and short at once, up to the chord of |x|.
func splitSign(v *pieces.Variable, d pieces.Domain, x float64) (first, second side, ok bool) {
	if v.Margin == 0 {
		return side{}, side{}, false
	}
	low, high := v.Range(d)
	if low >= 0 || high <= 0 {
		return side{}, side{}, false
	}
	chord := -low + (x-low)*(high+low)/(high-low)
	size := v.Margin * (chord - math.Abs(x))
	var negative pieces.Set
	for p := range d.Pieces.All() {
		if v.Pieces[p].Low < 0 {
			negative |= pieces.Only(p)
		}
	}
	short, long := side{d.With(negative), bothSigns, size}, side{d.Without(negative), bothSigns, size}
	if x < 0 {
		return short, long, size > 0
	}
	return long, short, size > 0
}
