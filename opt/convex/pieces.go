package convex

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// choice is a set of a variable's pieces, one bit for each.
type choice uint64

const mostPieces = 64

func (c choice) has(p int) bool { return c>>p&1 != 0 }

// variable is the pieces of one variable. None has 0 or the held value inside it, so only its cost can curve.
type variable struct {
	pieces []piece
	held   float64
	hull   []corner // of the last curve made
}

// piece has a model of its cost from below: the greatest of some tangents.
type piece struct {
	Piece
	tangents []tangent // by x, from Low to High
	corners  []corner  // of the model
}

type tangent struct{ x, value, slope float64 }

// corner is a point of a piecewise linear function, and the piece that it came from.
type corner struct {
	x, value float64
	piece    int
}

// newVariable fits pieces to the bounds. If they are counted, 0 gets a piece of its own.
func newVariable(pieces []Piece, low, high, held float64, counted bool) (variable, error) {
	v := variable{held: held}
	add := func(from, to float64, cost func(float64) (float64, float64)) {
		v.pieces = append(v.pieces, piece{Piece: Piece{from, to, cost}})
	}
	for _, p := range pieces {
		from, to := max(p.Low, low), min(p.High, high)
		if from > to {
			continue
		} else if counted && from == 0 && to > 0 {
			add(0, 0, p.Cost)
		}
		for _, x := range []float64{min(0, held), max(0, held), to} {
			if x > from && x < to || x == to {
				if add(from, x, p.Cost); counted && x == 0 && from < 0 {
					add(0, 0, p.Cost)
				}
				if from = x; x == to {
					break
				}
			}
		}
	}
	// Of two pieces at one point, the cheaper serves.
	for i := len(v.pieces) - 1; i > 0; i-- {
		if a, b := &v.pieces[i-1], &v.pieces[i]; a.Low == b.High {
			if b.cost(b.Low) < a.cost(a.Low) {
				*a = *b
			}
			v.pieces = slices.Delete(v.pieces, i, i+1)
		}
	}
	if len(v.pieces) == 0 {
		return v, ErrInfeasible
	} else if len(v.pieces) > mostPieces {
		panic("convex: a variable has too many pieces")
	}
	for i := range v.pieces {
		p := &v.pieces[i]
		p.touch(p.Low, p.High)
		// Most trades are small, so the first tangents crowd toward the end where they start.
		const first, ratio = 6, 3.0
		from, to := p.Low, p.High
		if math.Abs(to-held) < math.Abs(from-held) {
			from, to = to, from
		}
		for k := 1; k <= first && p.curved(); k++ {
			p.touch(from + (to-from)*math.Pow(ratio, -float64(k)))
		}
		if slices.ContainsFunc(p.corners, func(c corner) bool { return dense.NotFinite(c.value) }) {
			return v, invalid("a cost is not finite between %g and %g", p.Low, p.High)
		}
	}
	return v, nil
}

func (p *piece) cost(x float64) (value float64) {
	if p.Cost != nil {
		value, _ = p.Cost(x)
	}
	return value
}

func (p *piece) curved() bool { return p.tangents[0].slope < p.tangents[len(p.tangents)-1].slope }

func (p *piece) isPoint() bool { return p.Low == p.High }

func (p *piece) isZero() bool { return p.Low == 0 && p.High == 0 }

func (p *piece) holds(x float64) bool { return p.Low <= x && x <= p.High }

// after returns the index of the first tangent at or after x.
func (p *piece) after(x float64) (int, bool) {
	return slices.BinarySearchFunc(p.tangents, x, func(t tangent, x float64) int { return cmp.Compare(t.x, x) })
}

// touch adds tangents to the model.
func (p *piece) touch(at ...float64) {
	for _, x := range at {
		if i, found := p.after(x); !found {
			t := tangent{x: x}
			if p.Cost != nil {
				t.value, t.slope = p.Cost(x)
			}
			p.tangents = slices.Insert(p.tangents, i, t)
		}
	}
	p.corners = append(p.corners[:0], corner{x: p.Low, value: p.tangents[0].value})
	for i, b := range p.tangents[1:] {
		if a := p.tangents[i]; a.slope < b.slope {
			step := min(max((b.value-a.value-b.slope*(b.x-a.x))/(a.slope-b.slope), 0), b.x-a.x)
			p.corners = append(p.corners, corner{x: min(a.x+step, b.x), value: a.value + a.slope*step})
		}
	}
	p.corners = append(p.corners, corner{x: p.High, value: p.tangents[len(p.tangents)-1].value})
}

// model returns the model's cost at an x in the piece.
func (p *piece) model(x float64) float64 {
	i, found := p.after(x)
	if found {
		return p.tangents[i].value
	}
	a, b := p.tangents[i-1], p.tangents[i]
	return max(a.value+a.slope*(x-a.x), b.value+b.slope*(x-b.x))
}

// refine adds tangents around x if the model is short of the cost there by more than tol, and reports whether it was.
func (p *piece) refine(x, tol float64) bool {
	if cost := p.cost(x); !p.curved() || cost-p.model(x) <= max(tol, sumError*math.Abs(cost)) {
		return false
	}
	i, _ := p.after(x)
	p.touch((p.tangents[i-1].x+x)/2, x, (x+p.tangents[i].x)/2)
	return true
}

// figures returns the variable's part in the figures, at x in a piece with the given cost.
func (v *variable) figures(p int, x, cost float64) [fRisk]float64 {
	f := [fRisk]float64{fCost: cost, fTurnover: math.Abs(x - v.held), fGross: math.Abs(x), fCount: 1}
	if v.pieces[p].isZero() {
		f[fCount] = 0
	}
	return f
}

// weighed returns the sum of those figures under the weights w.
func (v *variable) weighed(w []float64, p int, x, cost float64) float64 {
	f := v.figures(p, x, cost)
	return w[fCost]*f[fCost] + w[fTurnover]*f[fTurnover] + w[fGross]*f[fGross] + w[fCount]*f[fCount]
}

// envelop sets v.hull to the convex envelope of the weighed figures over the chosen pieces, by Andrew's monotone chain.
func (v *variable) envelop(chosen choice, w []float64) {
	hull := v.hull[:0]
	for p := range v.pieces {
		for i := 0; i < len(v.pieces[p].corners) && chosen.has(p); i++ {
			c := v.pieces[p].corners[i]
			c.value, c.piece = v.weighed(w, p, c.x, c.value), p
			if n := len(hull); n > 0 && hull[n-1].x >= c.x {
				if hull[n-1].value < c.value || hull[n-1].value == c.value && !v.pieces[p].isPoint() {
					continue
				}
				hull = hull[:n-1]
			}
			for n := len(hull); n > 1 && slope(hull[n-2], hull[n-1]) >= slope(hull[n-1], c); n-- {
				hull = hull[:n-1]
			}
			hull = append(hull, c)
		}
	}
	v.hull = hull
}

func slope(a, b corner) float64 { return (b.value - a.value) / (b.x - a.x) }

// trace sets c to the hull plus tilt*x. Where the range from low to high passes the hull's, the curve is steeper by penalty.
func (v *variable) trace(c *curve, tilt, low, high, penalty float64) {
	c.knots, c.slopes, c.intercepts = c.knots[:0], c.slopes[:0], c.intercepts[:0]
	add := func(s float64, through corner, start float64) {
		if len(c.slopes) > 0 {
			c.knots = append(c.knots, start)
		}
		c.slopes, c.intercepts = append(c.slopes, s+tilt), append(c.intercepts, through.value-s*through.x)
	}
	first, last, left, right := v.hull[0], v.hull[len(v.hull)-1], 0.0, 0.0
	if n := len(v.hull); n > 1 {
		left, right = slope(first, v.hull[1]), slope(v.hull[n-2], last)
	}
	if low < first.x {
		add(left-penalty, first, low)
	}
	for i, to := range v.hull[1:] {
		add(slope(v.hull[i], to), v.hull[i], v.hull[i].x)
	}
	if high > last.x {
		add(right+penalty, last, last.x)
	} else if len(c.slopes) == 0 {
		add(0, last, last.x)
	}
}

// mixture returns the points of chosen pieces whose mean is x and that give the hull its value
// there: x itself twice, or two corners. share is the second's part.
func (v *variable) mixture(chosen choice, w []float64, x float64) (a, b corner, share float64) {
	i, found := slices.BinarySearchFunc(v.hull, x, func(c corner, x float64) int { return cmp.Compare(c.x, x) })
	if found {
		return v.hull[i], v.hull[i], 0
	}
	a, b = v.hull[i-1], v.hull[i]
	share = (x - a.x) / (b.x - a.x)
	onHull := a.value + share*(b.value-a.value) + targetGap*(math.Abs(a.value)+math.Abs(b.value))
	for p := a.piece; p <= b.piece; p++ {
		if chosen.has(p) && v.pieces[p].holds(x) && (a.piece == b.piece || v.weighed(w, p, x, v.pieces[p].model(x)) <= onHull) {
			return corner{x: x, piece: p}, corner{x: x, piece: p}, 0
		}
	}
	return a, b, share
}

// cheapest returns the piece that holds x at the least cost, or -1. Of equals it prefers a single point.
func (v *variable) cheapest(x float64) (best int, cost float64) {
	best, cost = -1, math.Inf(1)
	for p := range v.pieces {
		if !v.pieces[p].holds(x) {
			continue
		} else if c := v.pieces[p].cost(x); c < cost || c == cost && v.pieces[p].isPoint() {
			best, cost = p, c
		}
	}
	return best, cost
}
