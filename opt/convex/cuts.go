package convex

import (
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// Where outcomes are concave, each term's scenarios are tangent planes and its CVaR is the worst
// of them: Kelley's cutting planes, on the same solver. The last term is the negated gain.

// towardVertex is how far from the centre toward the solver's vertex a second cut is made. Vertices
// swing widely, and cuts near the best point do more (Ben-Ameur and Neto's in-out method).
const towardVertex = 0.2

// cut returns each term's true value at x, and adds its plane if that is above the model's value. A nil model takes all.
func (r *relaxation) cut(x, model []float64) (risks []float64, err error) {
	planes, err := r.Tangents(x, r.tails)
	if err != nil {
		return nil, err
	}
	l := r.top
	from, noise := l.y.Rows, targetGap*r.magnitude(x)
	for k, plane := range planes {
		if risks = append(risks, -dense.Dot(plane, x)); model == nil || r.multiplier[k] > 0 && risks[k] > model[k]+noise {
			l.y.Data, l.y.Rows = append(l.y.Data, plane...), l.y.Rows+1
			l.add(k, []float64{maxWeight}, l.random)
			l.weight[len(l.weight)-1] *= r.multiplier[k]
		}
	}
	l.grow()
	return risks, r.admit(l.sample, from)
}

// cutAround gives p its true risks, and cuts there and nearer the centre. It reports whether the model changed.
func (r *relaxation) cutAround(p point) (bool, error) {
	before := r.top.y.Rows
	risks, err := r.cut(p.x, p.figures[fRisk:])
	if copy(p.figures[fRisk:], risks); err != nil || r.top.y.Rows == before {
		return false, err
	}
	if c := r.centre; c.x != nil {
		between := point{slices.Clone(c.x), slices.Clone(c.costs), slices.Clone(c.figures)}
		between.approach(c, p, towardVertex)
		risks, err = r.cut(between.x, r.risks(between.x))
		if copy(between.figures[fRisk:], risks); dense.Dot(r.weights, between.figures) < dense.Dot(r.weights, c.figures) {
			r.centre = between
		}
	}
	if r.centre.x == nil || dense.Dot(r.weights, p.figures) < dense.Dot(r.weights, r.centre.figures) {
		r.centre = p
	}
	return true, err
}
