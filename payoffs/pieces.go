package payoffs

import (
	"cmp"
	"math"
	"slices"
)

// This file reads a cost of trading as convex pieces, which is the form that branch and bound takes. It cuts the
// cost into spans, proves each convex, and then looks at each point where two meet: for a concave kink
// or for a jump. That is a few passes over the formula for each span, once for each asset.

const (
	// valueNoise is the relative difference below which the values at a boundary are the same. The slopes
	// count towards their size, since the boundary's own place is only known to within rounding.
	valueNoise = 10 * rounding
	// slopeNoise is the relative fall in slope below which a boundary is no concave kink. It is
	// the wider, since each slope is taken a little inside its span.
	slopeNoise = 1e4 * rounding
	// openEnd is how far, in relative terms, a piece stops short of an end that does not belong to it.
	openEnd = 2 * rounding
)

// Piece is a range of input 0 on which a formula is convex.
type Piece struct {
	Low, High float64
	// At returns the value and the slope. It is not safe for concurrent use.
	At func(x float64) (value, slope float64)
}

// pointPiece is a piece of one point.
func pointPiece(x, value float64) Piece {
	return Piece{x, x, func(float64) (float64, float64) { return value, 0 }}
}

// Pieces cuts a cost, a formula of input 0 alone, into convex pieces on a finite range. Unless it jumps,
// it is convex across them too. It may jump at 0 or at start, and upward on the way from start, as fees do.
// For any other cost, Pieces returns the text of a term at fault.
func (f *Formula) Pieces(r Range, start float64) (pieces []Piece, jumps bool, fault string) {
	return f.pieces(r, start, gentleJoints)
}

// TieredPieces is Pieces for a cost that may also have a cap, or a rate or a fee that falls from one tier to the next.
// It counts a concave kink as a jump.
func (f *Formula) TieredPieces(r Range, start float64) (pieces []Piece, jumps bool, fault string) {
	return f.pieces(r, start, anyJoints)
}

// joints says how two pieces may meet.
type joints int

const (
	gentleJoints joints = iota // in no concave kink, and in no fall on the way from the first anchor
	anyJoints
)

func (f *Formula) pieces(r Range, start float64, allowed joints) (pieces []Piece, jumps bool, fault string) {
	if r.isPoint() {
		return []Piece{pointPiece(r.Low, f.scalar()(r.Low))}, false, ""
	}
	anchors := []float64{start, 0}
	fault = f.culprit(func(f *Formula) (ok bool) {
		if spans := f.cut(r, anchors); spans != nil {
			pieces, jumps, ok = f.convexPieces(spans, 1, anchors, allowed)
		}
		return ok
	})
	return pieces, jumps, fault
}

// convexAcross reports whether sign*f is convex across all its spans.
func (f *Formula) convexAcross(spans []span, sign float64) bool {
	_, jumps, ok := f.convexPieces(spans, sign, nil, gentleJoints)
	return ok && !jumps
}

// convexPieces turns the spans of f into pieces of sign*f. It reports false if one is not convex,
// or if two meet in a way that is not allowed.
func (f *Formula) convexPieces(spans []span, sign float64, anchors []float64, allowed joints) (pieces []Piece, jumps, ok bool) {
	for _, s := range spans {
		s.formula = s.formula.scaled(sign)
		if !s.formula.convexOn(s.on) {
			return nil, false, false
		}
		pieces = append(pieces, Piece{s.on.Low, s.on.High, s.tangent()})
	}
	valueAt := f.scaled(sign).scalar()
	var points []Piece // whose value is that of neither side
	for i := range len(pieces) + 1 {
		b := boundaryBefore(pieces, i, valueAt)
		if b.isDip() {
			points = append(points, pointPiece(b.x, b.at))
			jumps = true
			continue
		}
		if !b.isJump() {
			if b.isConcaveKink() && allowed == gentleJoints {
				return nil, false, false
			}
			jumps = jumps || b.isConcaveKink()
			continue
		}
		if b.fallsAwayFrom(anchors) && allowed == gentleJoints {
			return nil, false, false
		}
		jumps = true
		b.openCheaperSides(pieces, i)
		if b.at > min(b.left, b.right)+b.noise {
			points = append(points, pointPiece(b.x, b.at))
		}
	}
	pieces = append(pieces, points...)
	slices.SortFunc(pieces, func(a, b Piece) int { return cmp.Or(cmp.Compare(a.Low, b.Low), cmp.Compare(a.High, b.High)) })
	return pieces, jumps, true
}

// boundary is a point where two pieces meet. At an end of the whole range, one piece is both its sides.
type boundary struct {
	x                     float64
	left, at, right       float64 // the limit from below, the value, and the limit from above
	leftSlope, rightSlope float64
	noise                 float64 // values that differ by less are the same
}

// boundaryBefore returns the lower end of piece i, or for i = len(pieces) the upper end of the last.
func boundaryBefore(pieces []Piece, i int, valueAt func(float64) float64) boundary {
	left := pieces[max(i-1, 0)]
	right := pieces[min(i, len(pieces)-1)]
	b := boundary{x: left.High}
	if i == 0 {
		b.x = left.Low
	}
	b.left, b.leftSlope = left.At(b.x)
	b.right, b.rightSlope = right.At(b.x)
	b.at = valueAt(b.x)
	b.noise = valueNoise * (math.Abs(b.left) + math.Abs(b.right) + b.steepness()*max(math.Abs(b.x), 1))
	return b
}

func (b boundary) steepness() float64 { return math.Abs(b.leftSlope) + math.Abs(b.rightSlope) }

// isDip reports whether the point is below both its sides, as no trade is under a fixed fee.
func (b boundary) isDip() bool { return b.at < min(b.left, b.right)-b.noise }

func (b boundary) isJump() bool { return max(b.at, b.left, b.right) > min(b.left, b.right)+b.noise }

func (b boundary) isConcaveKink() bool { return b.leftSlope > b.rightSlope+slopeNoise*b.steepness() }

// fallsAwayFrom reports whether the value drops here for someone who comes from the first anchor. At an anchor it may.
func (b boundary) fallsAwayFrom(anchors []float64) bool {
	if len(anchors) == 0 || slices.Contains(anchors, b.x) {
		return false
	}
	distance := b.x - anchors[0]
	return (b.right-b.left)*distance < -b.noise*math.Abs(distance)
}

// openCheaperSides makes a side that is cheaper than the point stop short of it. b is the boundary before piece i.
func (b boundary) openCheaperSides(pieces []Piece, i int) {
	inward := openEnd * max(math.Abs(b.x), 1)
	if i > 0 && b.left < b.at-b.noise {
		pieces[i-1].High -= inward
	}
	if i < len(pieces) && b.right < b.at-b.noise {
		pieces[i].Low += inward
	}
}
