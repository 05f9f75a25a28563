package pieces

// This file models a convex cost from below, by the greatest of some tangents. A linear cost is exact from
// the start. A curved one gains three tangents each time that a solution finds the model short of it.

import (
	"cmp"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
)

// Most trades are small, so a curved cost starts with firstTangents that crowd toward the held value,
// each tangentSpacing times nearer than the last.
const (
	firstTangents  = 6
	tangentSpacing = 3.0
)

// costModel is the model of one piece's cost.
type costModel struct {
	piece    Piece
	tangents []tangent // by x, from Low to High
	corners  []corner  // of their maximum, from Low to High
}

type tangent struct{ x, value, slope float64 }

// corner is a point of a piecewise linear function, and the piece that it came from.
type corner struct {
	x, value float64
	piece    int
}

func newCostModel(p Piece, held float64) (costModel, error) {
	m := costModel{piece: p}
	m.addTangents(p.Low, p.High)
	from, to := p.Low, p.High
	if math.Abs(to-held) < math.Abs(from-held) {
		from, to = to, from
	}
	for k := 1; k <= firstTangents && m.curved(); k++ {
		m.addTangents(from + (to-from)*math.Pow(tangentSpacing, -float64(k)))
	}
	for _, c := range m.corners {
		if dense.NotFinite(c.value) {
			return m, lp.Invalid("a cost is not finite between %g and %g", p.Low, p.High)
		}
	}
	return m, nil
}

func (m *costModel) curved() bool { return m.tangents[0].slope < m.tangents[len(m.tangents)-1].slope }

// search returns the index of the first tangent at or after x, and whether it is at x.
func (m *costModel) search(x float64) (int, bool) {
	return slices.BinarySearchFunc(m.tangents, x, func(t tangent, x float64) int { return cmp.Compare(t.x, x) })
}

func (m *costModel) addTangents(at ...float64) {
	for _, x := range at {
		i, found := m.search(x)
		if found {
			continue
		}
		t := tangent{x: x}
		if m.piece.Cost != nil {
			t.value, t.slope = m.piece.Cost(x)
		}
		m.tangents = slices.Insert(m.tangents, i, t)
	}
	m.findCorners()
}

// findCorners works out where each tangent meets the next.
func (m *costModel) findCorners() {
	m.corners = append(m.corners[:0], corner{x: m.piece.Low, value: m.tangents[0].value})
	for i, b := range m.tangents[1:] {
		a := m.tangents[i]
		if a.slope < b.slope {
			step := (b.value - a.value - b.slope*(b.x-a.x)) / (a.slope - b.slope)
			step = min(max(step, 0), b.x-a.x)
			m.corners = append(m.corners, corner{x: min(a.x+step, b.x), value: a.value + a.slope*step})
		}
	}
	m.corners = append(m.corners, corner{x: m.piece.High, value: m.tangents[len(m.tangents)-1].value})
}

// at returns the model's cost at an x in the piece.
func (m *costModel) at(x float64) float64 {
	i, found := m.search(x)
	if found {
		return m.tangents[i].value
	}
	a, b := m.tangents[i-1], m.tangents[i]
	return max(a.value+a.slope*(x-a.x), b.value+b.slope*(x-b.x))
}

// appendCorners appends the corners of the model between low and high, which are in the piece.
func (m *costModel) appendCorners(dst []corner, low, high float64) []corner {
	if low > m.piece.Low {
		dst = append(dst, corner{x: low, value: m.at(low)})
	}
	for _, c := range m.corners {
		if low <= c.x && c.x <= high {
			dst = append(dst, c)
		}
	}
	if high < m.piece.High {
		dst = append(dst, corner{x: high, value: m.at(high)})
	}
	return dst
}

// refine adds tangents around x if the model is short of the cost there by more than tol, and reports whether it was.
func (m *costModel) refine(x, tol float64) bool {
	if !m.curved() {
		return false
	}
	cost := m.piece.CostAt(x)
	if cost-m.at(x) <= max(tol, lp.SumError*math.Abs(cost)) {
		return false
	}
	i, _ := m.search(x)
	m.addTangents((m.tangents[i-1].x+x)/2, x, (x+m.tangents[i].x)/2)
	return true
}
