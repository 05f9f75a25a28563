// Package pieces describes where each variable may lie and what it costs there. It is the vocabulary that
// branch and bound shares with a relaxation: a [Variable] never changes, a [Domain] is the part of it that a
// node allows, and an [Envelope] is the convex function that stands for its costs on a domain.
package pieces

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
)

// ErrEmpty reports a variable that has no piece within its bounds.
var ErrEmpty = errors.New("pieces: a variable has no allowed value")

// Piece is a closed interval in which a variable may lie.
type Piece struct {
	Low, High float64
	// Cost returns a value that is convex on the interval, and a finite slope. Nil means none.
	Cost func(x float64) (value, slope float64)
}

// CostAt returns the cost at an x in the piece.
func (p *Piece) CostAt(x float64) float64 {
	if p.Cost == nil {
		return 0
	}
	value, _ := p.Cost(x)
	return value
}

// slopeAt returns the cost's slope at the point of the piece that is nearest x.
func (p *Piece) slopeAt(x float64) float64 {
	if p.Cost == nil {
		return 0
	}
	_, slope := p.Cost(min(max(x, p.Low), p.High))
	return slope
}

// IsPoint reports whether the piece is a single value.
func (p *Piece) IsPoint() bool { return p.Low == p.High }

// IsZero reports whether the piece is 0 alone.
func (p *Piece) IsZero() bool { return p.Low == 0 && p.High == 0 }

// Holds reports whether x is in the piece.
func (p *Piece) Holds(x float64) bool { return p.Low <= x && x <= p.High }

// Variable is the pieces of one variable, in rising order. None has 0 or Held inside it, so on a piece
// only the cost can curve.
type Variable struct {
	Pieces []Piece
	Held   float64
	Lot    Lot     // the ends of the pieces are whole lots, unless a piece was given as a single point
	Margin float64 // the cash that is set aside for a unit of |x|
}

// Rules is what is asked of a variable, beside its pieces.
type Rules struct {
	Low, High float64
	Held      float64
	Lot       Lot
	Margin    float64
	// Counted says that the variables that are not 0 are counted, so that 0 needs a piece of its own.
	Counted bool
	// CashFloor says that a cost can help to meet a limit, so that no piece may charge more at its end
	// than a neighbour does there.
	CashFloor bool
}

// leastTrade is how far a continuous piece is drawn back from an end where it charges too much.
// The fee is then due, and the distance changes no figure by more than rounding.
const leastTrade = 1e-11

// NewVariable fits pieces to the bounds and to whole lots.
func NewVariable(given []Piece, rules Rules) (Variable, error) {
	v := Variable{Held: rules.Held, Lot: rules.Lot, Margin: rules.Margin}
	for _, p := range given {
		wasPoint := p.IsPoint()
		p.Low = max(p.Low, rules.Low) + 0 // adding 0 turns a negative zero into 0
		p.High = min(p.High, rules.High) + 0
		switch {
		case p.Low > p.High:
		case wasPoint:
			v.Pieces = append(v.Pieces, p)
		default:
			v.add(p, rules.Counted)
		}
	}
	if v.Lot.Step > 0 { // an odd lot's point may be given before or after the piece that passes over it
		slices.SortStableFunc(v.Pieces, func(a, b Piece) int { return cmp.Or(cmp.Compare(a.Low, b.Low), cmp.Compare(a.High, b.High)) })
	}
	v.mergePoints()
	if v.Lot.Step > 0 || rules.CashFloor {
		v.trimSharedEnds()
	}
	if len(v.Pieces) == 0 {
		return v, ErrEmpty
	}
	if len(v.Pieces) > MaxPieces {
		panic("convex: a variable has too many pieces")
	}
	return v, nil
}

// add appends a piece, cut at 0 and at the held value.
func (v *Variable) add(p Piece, counted bool) {
	zero := Piece{Cost: p.Cost}
	if counted && p.Low == 0 && p.High > 0 {
		v.addLots(zero)
	}
	var ends []float64
	for _, x := range slices.Compact([]float64{min(0, v.Held), max(0, v.Held)}) {
		if p.Low < x && x < p.High {
			ends = append(ends, x)
		}
	}
	from := p.Low
	for _, to := range append(ends, p.High) {
		v.addLots(Piece{from, to, p.Cost})
		if counted && from < 0 && to == 0 {
			v.addLots(zero)
		}
		from = to
	}
}

// addLots appends the whole lots of a piece, if it has any.
func (v *Variable) addLots(p Piece) {
	p, hasLots := v.Lot.fit(p)
	if hasLots {
		v.Pieces = append(v.Pieces, p)
	}
}

// trimSharedEnds draws each piece back from an end at which another is cheaper, or a single point as cheap.
func (v *Variable) trimSharedEnds() {
	var trimmed []Piece
	for _, p := range v.Pieces {
		low, high := p.Low, p.High
		if v.isUndercut(&p, low) {
			low = v.stepInto(&p, low, 1)
		}
		if v.isUndercut(&p, high) {
			high = v.stepInto(&p, high, -1)
		}
		if low <= high {
			trimmed = append(trimmed, Piece{low, high, p.Cost})
		}
	}
	v.Pieces = trimmed
}

// isUndercut reports whether p is not needed at its end x.
func (v *Variable) isUndercut(p *Piece, x float64) bool {
	cheapest, cost := v.Cheapest(x)
	own := p.CostAt(x)
	if own-cost > lp.TargetGap*math.Abs(own)+lp.SumError {
		return true
	}
	return v.Lot.Step > 0 && !p.IsPoint() && v.Pieces[cheapest].IsPoint()
}

// stepInto returns the first value after p's end x, in the given direction. It is outside p if that is a point.
func (v *Variable) stepInto(p *Piece, x, direction float64) float64 {
	if v.Lot.Step == 0 || p.IsPoint() {
		return x + direction*leastTrade*max(1, math.Abs(x))
	}
	return v.Lot.valueIn(p, math.Round(v.Lot.count(x))+direction)
}

// mergePoints keeps the cheaper of two pieces that are the same point.
func (v *Variable) mergePoints() {
	for i := len(v.Pieces) - 1; i > 0; i-- {
		a, b := &v.Pieces[i-1], &v.Pieces[i]
		if a.Low != b.High {
			continue
		}
		if b.CostAt(b.Low) < a.CostAt(a.Low) {
			*a = *b
		}
		v.Pieces = slices.Delete(v.Pieces, i, i+1)
	}
}

// IsConvex reports whether the pieces make one interval on which the cost is convex, so that they need no branching.
// Where two pieces meet, the slope of each is read just inside it, since at a kink a cost may give either.
func (v *Variable) IsConvex() bool {
	for i := 1; i < len(v.Pieces); i++ {
		left, right := &v.Pieces[i-1], &v.Pieces[i]
		if left.High != right.Low {
			return false
		}
		before, after := left.CostAt(left.High), right.CostAt(right.Low)
		if math.Abs(before-after) > lp.TargetGap*math.Abs(before)+lp.SumError {
			return false
		}
		if !left.IsPoint() && !right.IsPoint() && left.slopeAt(left.High-leastTrade) > right.slopeAt(right.Low+leastTrade) {
			return false
		}
	}
	return v.Lot.Step == 0
}

// Whole returns the domain that allows all of the variable.
func (v *Variable) Whole() Domain {
	return Domain{Before(len(v.Pieces)), math.Inf(-1), math.Inf(1)}
}

// Zero returns the piece that is 0 alone, or the empty set.
func (v *Variable) Zero() Set {
	for p := range v.Pieces {
		if v.Pieces[p].IsZero() {
			return Only(p)
		}
	}
	return 0
}

// Points returns the pieces that are a single value.
func (v *Variable) Points() Set {
	var points Set
	for p := range v.Pieces {
		if v.Pieces[p].IsPoint() {
			points |= Only(p)
		}
	}
	return points
}

// Cheapest returns the piece that holds x at the least cost, or -1. Of equals it prefers a single point.
func (v *Variable) Cheapest(x float64) (best int, cost float64) {
	best = -1
	cost = math.Inf(1)
	for p := range v.Pieces {
		piece := &v.Pieces[p]
		if !piece.Holds(x) {
			continue
		}
		c := piece.CostAt(x)
		if c < cost || c == cost && piece.IsPoint() {
			best = p
			cost = c
		}
	}
	return best, cost
}

// Distance returns how far x is from a set of pieces.
func (v *Variable) Distance(set Set, x float64) float64 {
	least := math.Inf(1)
	for p := range set.All() {
		least = min(least, max(v.Pieces[p].Low-x, x-v.Pieces[p].High, 0))
	}
	return least
}

// NearestEnd returns the end of a piece that is nearest x.
func (v *Variable) NearestEnd(x float64) float64 {
	end := math.Inf(1)
	for _, p := range v.Pieces {
		end = lp.Nearer(x, end, lp.Nearer(x, p.Low, p.High))
	}
	return end
}

// Sums holds the figures that are sums over the variables, or one variable's part in them, or a weight for each.
type Sums struct {
	Cost     float64
	Turnover float64 // |x - Held|
	Gross    float64 // |x|
	Count    float64 // 1 unless x is 0
	Margin   float64 // the variable's Margin times |x|
}

// Add adds other to s.
func (s *Sums) Add(other Sums) {
	s.Cost += other.Cost
	s.Turnover += other.Turnover
	s.Gross += other.Gross
	s.Count += other.Count
	s.Margin += other.Margin
}

// Minus returns s less other.
func (s Sums) Minus(other Sums) Sums {
	return Sums{s.Cost - other.Cost, s.Turnover - other.Turnover, s.Gross - other.Gross, s.Count - other.Count, s.Margin - other.Margin}
}

// addShare adds share times other to s.
func (s *Sums) addShare(share float64, other Sums) {
	v := []float64{s.Cost, s.Turnover, s.Gross, s.Count, s.Margin}
	dense.Axpy(v, share, []float64{other.Cost, other.Turnover, other.Gross, other.Count, other.Margin})
	*s = Sums{v[0], v[1], v[2], v[3], v[4]}
}

// Dot returns the sum of the figures under the weights s.
func (s *Sums) Dot(f Sums) float64 {
	return s.Cost*f.Cost + s.Turnover*f.Turnover + s.Gross*f.Gross + s.Count*f.Count + s.Margin*f.Margin
}

// SumsAt returns the variable's part in the sums, at x with the given cost.
func (v *Variable) SumsAt(x, cost float64) Sums {
	sums := Sums{Cost: cost, Turnover: math.Abs(x - v.Held), Gross: math.Abs(x), Margin: v.Margin * math.Abs(x)}
	if x != 0 {
		sums.Count = 1
	}
	return sums
}

// Point is a value for every variable, with its true costs.
type Point struct {
	X     []float64
	Costs []float64 // of the leading variables, which have pieces
	Sums  Sums
}

// NewPoint works out the costs and sums of x. It reports false if a variable is not at an allowed value.
func NewPoint(variables []Variable, x []float64) (Point, bool) {
	p := Point{X: x, Costs: make([]float64, len(variables))}
	for j := range variables {
		piece, cost := variables[j].Cheapest(x[j])
		if piece < 0 || variables[j].Nearest(x[j]) != x[j] {
			return Point{}, false
		}
		p.Costs[j] = cost
		p.Sums.Add(variables[j].SumsAt(x[j], cost))
	}
	return p, true
}
