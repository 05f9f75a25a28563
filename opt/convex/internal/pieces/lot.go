package pieces

// This file confines a variable to whole lots. Every allowed value has one representation in float64: the end of a
// piece, or else Origin + k*Step. So values are compared exactly, and selling all of a holding leaves exactly 0.

import (
	"math"

	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
)

// lotSlack is the share of a lot by which the end of a piece may miss a whole lot, and still be taken for it.
const lotSlack = 1e-9

// Lot confines a variable to Origin + k*Step for whole k. A Step of 0 leaves it continuous.
type Lot struct {
	Origin, Step float64
}

// count returns how many lots x is from the origin.
func (l Lot) count(x float64) float64 { return (x - l.Origin) / l.Step }

func (l Lot) at(k float64) float64 { return l.Origin + float64(k*l.Step) }

// same reports whether a and b are the same lot but for rounding.
func (l Lot) same(a, b float64) bool {
	return math.Abs(a-b) <= lotSlack*l.Step+4*lp.SumError*(math.Abs(a)+math.Abs(l.Origin))
}

// inward returns x if it is a whole lot, and else the next whole lot in the given direction, 1 or -1.
func (l Lot) inward(x, direction float64) float64 {
	if l.Step == 0 || l.same(x, l.at(math.Round(l.count(x)))) {
		return x
	}
	return l.at(direction * math.Ceil(direction*l.count(x)))
}

// fit returns the part of a piece from its first whole lot to its last, and whether it has any.
func (l Lot) fit(p Piece) (Piece, bool) {
	low, high := l.inward(p.Low, 1), l.inward(p.High, -1)
	if l.Step > 0 && l.same(low, high) {
		high = low
	}
	return Piece{low, high, p.Cost}, low <= high
}

// valueIn returns the k-th lot as a value in a piece, or the nearer end if it is outside.
func (l Lot) valueIn(p *Piece, k float64) float64 {
	x := l.at(k)
	switch {
	case x <= p.Low || l.same(x, p.Low):
		return p.Low
	case x >= p.High || l.same(x, p.High):
		return p.High
	}
	return x
}

// around returns the allowed values on each side of an x that is in a piece. Both are x if it is allowed.
func (l Lot) around(p *Piece, x float64) (below, above float64) {
	if l.Step == 0 || x == p.Low || x == p.High {
		return x, x
	}
	k := math.Round(l.count(x))
	nearest := l.valueIn(p, k)
	switch {
	case nearest < x:
		return nearest, l.valueIn(p, k+1)
	case nearest > x:
		return l.valueIn(p, k-1), nearest
	}
	return x, x
}

// Around returns the greatest allowed value that is at most x, and the least that is at least x.
// One that does not exist is infinite.
func (v *Variable) Around(x float64) (below, above float64) { return v.AroundIn(v.Whole(), x) }

// AroundIn is the same among a domain's pieces.
func (v *Variable) AroundIn(d Domain, x float64) (below, above float64) {
	below = math.Inf(-1)
	for i := range v.Pieces {
		p := &v.Pieces[i]
		switch {
		case !d.Pieces.Has(i):
		case x < p.Low:
			return below, p.Low
		case x <= p.High:
			return v.Lot.around(p, x)
		default:
			below = p.High
		}
	}
	return below, math.Inf(1)
}

// Nearest returns the allowed value that is nearest x.
func (v *Variable) Nearest(x float64) float64 {
	below, above := v.Around(x)
	return lp.Nearer(x, below, above)
}

// Next returns the first allowed value after x in the given direction, 1 or -1, or an infinity if there is none.
// Where the variable is continuous, that is the next float64.
func (v *Variable) Next(x, direction float64) float64 {
	below, above := v.Around(math.Nextafter(x, math.Inf(int(direction))))
	if direction > 0 {
		return above
	}
	return below
}
