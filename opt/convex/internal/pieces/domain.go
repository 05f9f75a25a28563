package pieces

import (
	"iter"
	"math/bits"
)

// MaxPieces is the most pieces that a variable can have: one for each bit of a Set.
const MaxPieces = 64

// Set is a set of a variable's pieces.
type Set uint64

// Only returns the set of piece p alone.
func Only(p int) Set { return 1 << p }

// Before returns the set of the pieces before p.
func Before(p int) Set { return 1<<p - 1 }

// Has reports whether piece p is in the set.
func (s Set) Has(p int) bool { return s>>p&1 != 0 }

// Len returns the number of pieces in the set.
func (s Set) Len() int { return bits.OnesCount64(uint64(s)) }

// All yields the pieces in rising order.
func (s Set) All() iter.Seq[int] {
	return func(yield func(int) bool) {
		for rest := uint64(s); rest != 0; rest &= rest - 1 {
			if !yield(bits.TrailingZeros64(rest)) {
				return
			}
		}
	}
}

// Domain is where a variable may lie at a node of branch and bound: the parts of some pieces that are
// between Low and High.
type Domain struct {
	Pieces    Set
	Low, High float64
}

// With returns the domain with only those of its pieces that are in s.
func (d Domain) With(s Set) Domain {
	d.Pieces &= s
	return d
}

// Without returns the domain with none of the pieces in s.
func (d Domain) Without(s Set) Domain { return d.With(^s) }

// Intersect returns what is in both domains.
func (d Domain) Intersect(other Domain) Domain {
	return Domain{d.Pieces & other.Pieces, max(d.Low, other.Low), min(d.High, other.High)}
}

// Clip returns the ends of the part of a piece that is in the domain's interval. They cross if there is none.
func (d Domain) Clip(p *Piece) (low, high float64) { return max(p.Low, d.Low), min(p.High, d.High) }

// UpTo returns the part of the domain that is at most x.
func (d Domain) UpTo(x float64) Domain {
	d.High = min(d.High, x)
	return d
}

// From returns the part of the domain that is at least x.
func (d Domain) From(x float64) Domain {
	d.Low = max(d.Low, x)
	return d
}

// Narrow returns a domain without the pieces that are outside its interval.
func (v *Variable) Narrow(d Domain) Domain {
	for p := range d.Pieces.All() {
		low, high := d.Clip(&v.Pieces[p])
		if low > high {
			d = d.Without(Only(p))
		}
	}
	return d
}

// Range returns the least and greatest values of a narrowed domain that is not empty.
func (v *Variable) Range(d Domain) (low, high float64) {
	first := bits.TrailingZeros64(uint64(d.Pieces))
	last := bits.Len64(uint64(d.Pieces)) - 1
	return max(v.Pieces[first].Low, d.Low), min(v.Pieces[last].High, d.High)
}
