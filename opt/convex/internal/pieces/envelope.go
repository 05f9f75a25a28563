package pieces

// This file finds the convex envelope of a variable's weighted sums over a domain: the lower hull of its
// pieces' corners, by Andrew's monotone chain. That is linear in the corners, and runs for each variable
// before each solve of a relaxation.

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
)

// Envelope is a convex, piecewise linear function that is nowhere above a variable's weighted sums.
type Envelope struct {
	variable *Variable
	models   []costModel // by piece

	// As of the last Build:
	domain  Domain
	weights Sums
	hull    []corner

	scratch []corner
}

// NewEnvelope models the costs of v. Its error is an *lp.DataError.
func NewEnvelope(v *Variable) (Envelope, error) {
	e := Envelope{variable: v}
	for _, p := range v.Pieces {
		model, err := newCostModel(p, v.Held)
		if err != nil {
			return e, err
		}
		e.models = append(e.models, model)
	}
	return e, nil
}

// Curved reports whether the cost curves on some piece, so that its model may need more tangents.
func (e *Envelope) Curved() bool {
	return slices.ContainsFunc(e.models, func(m costModel) bool { return m.curved() })
}

// sumsOn returns the variable's sums at x in piece p. A piece that is more than 0 is counted even at 0, which
// keeps the count linear on it.
func (e *Envelope) sumsOn(p int, x, cost float64) Sums {
	sums := e.variable.SumsAt(x, cost)
	low, high := e.domain.Clip(&e.variable.Pieces[p])
	if low != high {
		sums.Count = 1
	}
	return sums
}

// isChord reports whether the weighted cost is concave on piece p, so that its envelope there is its chord.
func (e *Envelope) isChord(p int) bool { return e.weights.Cost < 0 && e.models[p].curved() }

// cornersOf returns the corners of the weighted sums on the domain's part of piece p. They are valid until the next call.
func (e *Envelope) cornersOf(p int) []corner {
	low, high := e.domain.Clip(&e.variable.Pieces[p])
	if e.isChord(p) {
		piece := &e.variable.Pieces[p]
		e.scratch = append(e.scratch[:0], corner{x: low, value: piece.CostAt(low)}, corner{x: high, value: piece.CostAt(high)})
	} else {
		e.scratch = e.models[p].appendCorners(e.scratch[:0], low, high)
	}
	for i, c := range e.scratch {
		e.scratch[i] = corner{c.x, e.weights.Dot(e.sumsOn(p, c.x, c.value)), p}
	}
	return e.scratch
}

// Build makes e the envelope of the sums, under the given weights, on a domain that is not empty.
func (e *Envelope) Build(domain Domain, weights Sums) {
	e.domain = domain
	e.weights = weights
	e.hull = e.hull[:0]
	for p := range domain.Pieces.All() {
		for _, c := range e.cornersOf(p) {
			e.extend(c)
		}
	}
}

// extend adds a corner at the right of the hull. Of two at one x the lower stays, and of equals a single point.
func (e *Envelope) extend(c corner) {
	hull := e.hull
	n := len(hull)
	if n > 0 && hull[n-1].x >= c.x {
		last := hull[n-1].value
		if last < c.value || last == c.value && !e.variable.Pieces[c.piece].IsPoint() {
			return
		}
		n--
	}
	for n > 1 && slope(hull[n-2], hull[n-1]) >= slope(hull[n-1], c) {
		n--
	}
	e.hull = append(hull[:n], c)
}

func slope(a, b corner) float64 { return (b.value - a.value) / (b.x - a.x) }

// Range returns the ends of the envelope.
func (e *Envelope) Range() (low, high float64) { return e.hull[0].x, e.hull[len(e.hull)-1].x }

// ChordSlope returns the slope of the line between the ends of the envelope, or 0 if they are one point.
func (e *Envelope) ChordSlope() float64 {
	if len(e.hull) == 1 {
		return 0
	}
	return slope(e.hull[0], e.hull[len(e.hull)-1])
}

// Least returns the least value of the envelope plus tilt*x.
func (e *Envelope) Least(tilt float64) float64 {
	least := math.Inf(1)
	for _, c := range e.hull {
		least = min(least, c.value+tilt*c.x)
	}
	return least
}

// Trace sets c to the envelope plus tilt*x. Where the range from low to high passes the envelope's,
// the curve is steeper by penalty.
func (e *Envelope) Trace(c *lp.Curve, tilt, low, high, penalty float64) {
	add := func(start, slope float64, through corner) {
		c.Append(start, slope+tilt, through.value-slope*through.x)
	}
	hull, n := e.hull, len(e.hull)
	first, last := hull[0], hull[n-1]
	var left, right float64
	if n > 1 {
		left = slope(first, hull[1])
		right = slope(hull[n-2], last)
	}
	c.Reset()
	if low < first.x {
		add(low, left-penalty, first)
	}
	for i, to := range hull[1:] {
		add(hull[i].x, slope(hull[i], to), hull[i])
	}
	if high > last.x {
		add(last.x, right+penalty, last)
	}
	if len(c.Slopes) == 0 {
		add(last.x, 0, last)
	}
}

// mixture returns the points of the domain whose mean is x and that give the envelope its value
// there: x itself twice, or two corners. share is the second's part.
func (e *Envelope) mixture(x float64) (a, b corner, share float64) {
	i, found := slices.BinarySearchFunc(e.hull, x, func(c corner, x float64) int { return cmp.Compare(c.x, x) })
	if found {
		return e.hull[i], e.hull[i], 0
	}
	a, b = e.hull[i-1], e.hull[i]
	share = (x - a.x) / (b.x - a.x)
	onHull := a.value + share*(b.value-a.value) + lp.TargetGap*(math.Abs(a.value)+math.Abs(b.value))
	for p := a.piece; p <= b.piece; p++ {
		if !e.domain.Pieces.Has(p) || !e.variable.Pieces[p].Holds(x) || e.isChord(p) {
			continue
		}
		if a.piece == b.piece || e.weights.Dot(e.sumsOn(p, x, e.models[p].at(x))) <= onHull {
			itself := corner{x: x, piece: p}
			return itself, itself, 0
		}
	}
	return a, b, share
}

// AddSums adds to total the sums of the mixture that stands for x, with costs in full rather than as
// modelled. It returns the mixture's cost.
func (e *Envelope) AddSums(total *Sums, x float64) (cost float64) {
	a, b, share := e.mixture(x)
	first := e.trueSums(a)
	if share == 0 {
		total.Add(first)
		return first.Cost
	}
	second := e.trueSums(b)
	total.addShare(1-share, first)
	total.addShare(share, second)
	return (1-share)*first.Cost + share*second.Cost
}

func (e *Envelope) trueSums(c corner) Sums {
	return e.sumsOn(c.piece, c.x, e.variable.Pieces[c.piece].CostAt(c.x))
}

// Refine adds tangents where the costs' models are short by more than tol in the mixture that stands
// for x, and reports whether they were.
func (e *Envelope) Refine(x, tol float64) bool {
	a, b, _ := e.mixture(x)
	first := e.models[a.piece].refine(a.x, tol)
	second := e.models[b.piece].refine(b.x, tol)
	return first || second
}

// Tighten is reduced-cost fixing. bound must have been proved with the least of the envelope plus tilt*x as one
// of its terms. Tighten returns the domain without the parts where that proof gives at least cutoff, and
// the least that it gives on them.
func (e *Envelope) Tighten(tilt, bound, cutoff float64) (kept Domain, dropped float64) {
	kept = e.domain
	dropped = math.Inf(1)
	hasLots := e.variable.Lot.Step > 0
	if kept.Pieces.Len() == 1 && !hasLots {
		return kept, dropped
	}
	least := e.Least(tilt)
	for p := range e.domain.Pieces.All() {
		onPiece := math.Inf(1)
		for _, c := range e.cornersOf(p) {
			onPiece = min(onPiece, bound+c.value+tilt*c.x-least)
		}
		if onPiece >= cutoff {
			kept = kept.Without(Only(p))
			dropped = min(dropped, onPiece)
		}
	}
	if !hasLots || math.IsInf(cutoff, 1) {
		return kept, dropped
	}
	// An interval is narrowed only by half or more, since each change lengthens the path to every later node.
	low, high := e.Range()
	from, to := e.sublevel(tilt, least+cutoff-bound)
	if to-from >= (high-low)/2 {
		return kept, dropped
	}
	_, from = e.variable.Around(from)
	to, _ = e.variable.Around(to)
	return kept.From(from).UpTo(to), min(dropped, cutoff)
}

// sublevel returns the interval on which the envelope plus tilt*x is at most ceiling, or the whole range if there is none.
func (e *Envelope) sublevel(tilt, ceiling float64) (from, to float64) {
	from, to = e.Range()
	for i, b := range e.hull[1:] {
		a := e.hull[i]
		overA, overB := a.value+tilt*a.x-ceiling, b.value+tilt*b.x-ceiling
		crossing := a.x + (b.x-a.x)*overA/(overA-overB)
		switch {
		case overA > 0 && overB <= 0:
			from = min(crossing, b.x)
		case overA <= 0 && overB > 0:
			to = max(crossing, a.x)
		}
	}
	return from, to
}
