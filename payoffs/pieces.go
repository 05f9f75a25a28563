package payoffs

import (
	"cmp"
	"math"
	"slices"
)

const (
	// rounding is the relative difference at which two points, values or coefficients are the same.
	rounding = 1e-13
	// mostSpans bounds the pieces of a formula; a fee schedule has a dozen.
	mostSpans = 26
)

func near(a, b float64) bool { return math.Abs(a-b) <= rounding*max(math.Abs(a), math.Abs(b), 1) }

func (r Range) inside(x float64) bool {
	return r.Low < x && x < r.High && !near(x, r.Low) && !near(x, r.High)
}

// span is a range of input 0 inside which a formula takes one branch at each of its switches on that input.
type span struct {
	Range
	formula *Formula // without those switches
}

// cut divides a range into spans, or returns nil if they are too many. An end that is all but on an anchor is put on it.
func (f *Formula) cut(r Range, anchors []float64) (spans []span) {
	for todo := []Range{r}; len(todo) > 0; {
		on := todo[len(todo)-1]
		todo = todo[:len(todo)-1]
		branch, at := f.restrict(on)
		if i := slices.IndexFunc(anchors, func(a float64) bool { return near(a, at) }); i >= 0 {
			at = anchors[i]
		}
		if math.IsNaN(at) {
			spans = append(spans, span{on, branch})
		} else if todo = append(todo, Range{at, on.High}, Range{on.Low, at}); len(todo)+len(spans) > mostSpans {
			return nil
		}
	}
	return spans
}

// restrict resolves the switches that are affine in input 0. If one of them, or a factor, changes sign inside the range, it returns where; otherwise NaN.
func (f *Formula) restrict(on Range) (branch *Formula, root float64) {
	type line struct {
		*Formula
		slope, intercept float64 // NaN if it is not affine in input 0 alone
	}
	root, middle, unknown := math.NaN(), on.Low/2+on.High/2, math.NaN()
	// value returns a - b in the middle, and notes where that changes sign.
	value := func(a, b line) float64 {
		slope, intercept := a.slope-b.slope, a.intercept-b.intercept
		if at := 0 - intercept/slope; on.inside(at) && math.IsNaN(root) {
			root = at
		}
		return slope*middle + intercept
	}
	return fold(f, func(f *Formula, args []line) line {
		if f.op == opNumber {
			return line{f, 0, f.number}
		} else if f.op == opInput && f.input == 0 {
			return line{f, 1, 0}
		} else if len(args) == 0 {
			return line{f, unknown, unknown}
		}
		a, b, formulas := args[0], args[len(args)-1], make([]*Formula, len(args))
		switch f.op {
		case opAbs, opSelect, opPow:
			switch v := value(a, line{}); {
			case math.IsNaN(v) || f.op == opPow:
			case f.op == opSelect:
				return args[2-int(truth(v != 0))]
			case v < 0:
				return line{combine(opMul, Number(-1), a.Formula), -a.slope, -a.intercept}
			default:
				return a
			}
		case opMax, opMin, opLess, opLessEqual, opEqual:
			switch v := value(a, b); {
			case math.IsNaN(v):
			case f.op == opMax && v > 0, f.op == opMin && v < 0:
				return a
			case f.op == opMax, f.op == opMin:
				return b
			default:
				return line{Number(f.op.apply(v, 0, 0)), 0, f.op.apply(v, 0, 0)}
			}
		}
		for i, arg := range args {
			formulas[i] = arg.Formula
		}
		switch g := combine(f.op, formulas...); {
		case g.op == opNumber:
			return line{g, 0, g.number}
		case f.op == opAdd, f.op == opSub:
			return line{g, f.op.apply(a.slope, b.slope, 0), f.op.apply(a.intercept, b.intercept, 0)}
		case f.op == opMul && a.slope == 0:
			return line{g, a.intercept * b.slope, a.intercept * b.intercept}
		case (f.op == opMul || f.op == opDiv) && b.slope == 0:
			return line{g, f.op.apply(a.slope, b.intercept, 0), f.op.apply(a.intercept, b.intercept, 0)}
		default:
			return line{g, unknown, unknown}
		}
	}).Formula, root
}

// scalar returns a formula of input 0 alone as a function, which is not safe for concurrent use. It is far quicker to make than a Program.
func (f *Formula) scalar() func(x float64) float64 {
	var steps []instruction[op]
	values := []float64{0} // the input, then each constant and result
	last := fold(f, func(f *Formula, args []place) place {
		if f.op == opInput {
			return 0
		} else if values = append(values, f.number); f.op != opNumber {
			steps = append(steps, instruction[op]{op: f.op, dst: place(len(values) - 1)})
			copy(steps[len(steps)-1].args[:], args)
		}
		return place(len(values) - 1)
	})
	return func(x float64) float64 {
		values[0] = x
		for _, s := range steps {
			values[s.dst] = s.op.apply(values[s.args[0]], values[s.args[1]], values[s.args[2]])
		}
		return values[last]
	}
}

// tangent returns a span's value and slope. At an end it takes the slope a hair further in, where that is finite and of this side.
func (s span) tangent() func(x float64) (value, slope float64) {
	valueAt, slopeAt := s.formula.scalar(), s.formula.Derivative(0).scalar()
	return func(x float64) (value, slope float64) {
		if value, slope = valueAt(x), slopeAt(x); x == s.Low || x == s.High || math.IsNaN(value+slope) {
			if x += s.side(x) * rounding * max(math.Abs(x), 1); math.IsNaN(value) {
				value = valueAt(x)
			}
			slope = slopeAt(x)
		}
		return value, slope
	}
}

// Piece is a range of input 0 on which a formula is convex.
type Piece struct {
	Low, High float64
	// At returns the value and the slope. It is not safe for concurrent use.
	At func(x float64) (value, slope float64)
}

// mend turns spans of sign*f into pieces. It reports false if one is not convex, they meet in a concave kink, or a jump
// that is not at an anchor falls away from the first anchor. A point below both its sides becomes a piece of its own.
func (f *Formula) mend(spans []span, sign float64, anchors []float64) (pieces []Piece, jumps, ok bool) {
	truly := Number(0).Plus(sign, f).scalar()
	for _, s := range spans {
		s.formula = Number(0).Plus(sign, s.formula)
		if !s.formula.convexOn(s.Range) {
			return nil, false, false
		}
		pieces = append(pieces, Piece{s.Low, s.High, s.tangent()})
	}
	var points []Piece
	for i := range len(pieces) + 1 {
		left, right := &pieces[max(i-1, 0)], &pieces[min(i, len(pieces)-1)]
		x := left.High
		if i == 0 {
			x = left.Low
		}
		before, slopeBefore := left.At(x)
		after, slopeAfter := right.At(x)
		at, slopes := truly(x), math.Abs(slopeBefore)+math.Abs(slopeAfter)
		noise := 10 * rounding * (math.Abs(before) + math.Abs(after) + slopes*max(math.Abs(x), 1))
		switch lesser, inward := min(before, after), 2*rounding*max(math.Abs(x), 1); {
		case at < lesser-noise:
			points = append(points, Piece{x, x, func(float64) (float64, float64) { return at, 0 }})
		case !(max(at, before, after) > lesser+noise):
			if slopeBefore > slopeAfter+1e4*rounding*slopes {
				return nil, false, false
			}
			continue
		case len(anchors) > 0 && !slices.Contains(anchors, x) && (after-before)*(x-anchors[0]) < -noise*math.Abs(x-anchors[0]):
			return nil, false, false
		default: // a side that is cheaper than the point stops short of it
			if i > 0 && before < at-noise {
				left.High -= inward
			}
			if i < len(pieces) && after < at-noise {
				right.Low += inward
			}
			if at > lesser+noise {
				points = append(points, Piece{x, x, func(float64) (float64, float64) { return at, 0 }})
			}
		}
		jumps = true
	}
	pieces = append(pieces, points...)
	slices.SortFunc(pieces, func(a, b Piece) int { return cmp.Or(cmp.Compare(a.Low, b.Low), cmp.Compare(a.High, b.High)) })
	return pieces, jumps, true
}

// joins reports whether sign*f is convex across all its spans.
func (f *Formula) joins(spans []span, sign float64) bool {
	_, jumps, ok := f.mend(spans, sign, nil)
	return ok && !jumps
}

// Pieces cuts a cost, a formula of input 0 alone, into convex pieces on a finite range. Unless it jumps, it is convex across them too. It
// may jump at 0 or at start, and upward on the way from start, as fees do. For any other cost, Pieces returns the text of a term at fault.
func (f *Formula) Pieces(r Range, start float64) (pieces []Piece, jumps bool, fault string) {
	anchors := []float64{start, 0}
	if r.Low == r.High {
		value := f.scalar()(r.Low)
		return []Piece{{r.Low, r.High, func(float64) (float64, float64) { return value, 0 }}}, false, ""
	}
	fault = f.culprit(func(f *Formula) (ok bool) {
		if spans := f.cut(r, anchors); spans != nil {
			pieces, jumps, ok = f.mend(spans, 1, anchors)
		}
		return ok
	})
	return pieces, jumps, fault
}
