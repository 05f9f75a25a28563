package decompose

// This file is Kelley's cutting-plane method, for outcomes that are concave in x. Each term's scenarios are
// tangent planes, and its CVaR is the worst of them. The last term is the negated gain. A round costs up to two
// calls of Tangents, and the rounds grow with the variables and with the digits that are asked for.

import (
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
)

// towardVertex is how far from the centre toward the solver's vertex a second cut is made. Vertices
// swing widely, and cuts near the best point do more (Ben-Ameur and Neto's in-out method).
const towardVertex = 0.2

// tangents returns each term's plane at x: the tails', the concave floors', and the gain's.
func (r *Relaxation) tangents(x []float64) ([][]float64, error) {
	planes, err := r.program.Tangents(x, r.layout.tails)
	if err != nil {
		return nil, err
	}
	var floors [][]float64
	for _, floor := range r.program.Concave {
		plane, err := floor.Tangent(x)
		if err != nil {
			return nil, err
		}
		floors = append(floors, plane)
	}
	tails := len(r.layout.tails)
	return slices.Concat(planes[:tails], floors, planes[tails:]), nil
}

// firstCuts gives every term its plane at the start.
func (r *Relaxation) firstCuts() error {
	planes, err := r.tangents(r.solver.Start())
	if err != nil {
		return err
	}
	for term, plane := range planes {
		if err := r.solver.AddCut(term, plane); err != nil {
			return err
		}
	}
	r.solver.Perturb()
	return nil
}

// cut returns each term's true value at x. It adds the plane of each term in use that is above its modelled value.
func (r *Relaxation) cut(x, modelled []float64) ([]float64, error) {
	planes, err := r.tangents(x)
	if err != nil {
		return nil, err
	}
	r.planes = planes
	noise := lp.TargetGap * r.model.Magnitude(x)
	risks := make([]float64, len(planes))
	for term, plane := range planes {
		risks[term] = -dense.Dot(plane, x)
		useful := r.model.Multiplier[term] > 0 && risks[term] > modelled[term]+noise
		if !useful {
			continue
		}
		if err := r.solver.AddCut(term, plane); err != nil {
			return nil, err
		}
	}
	return risks, nil
}

// cutAt gives p its true risks in place of the modelled ones, and cuts there.
func (r *Relaxation) cutAt(p point, modelled []float64) error {
	risks, err := r.cut(p.x, modelled)
	copy(r.layout.risks(p.figures), risks)
	return err
}

// cutAround gives p its true risks, and cuts there and nearer the centre, which is the best point so far.
// It reports whether the model changed.
func (r *Relaxation) cutAround(p point) (bool, error) {
	before := r.sample.Outcomes.Rows
	err := r.cutAt(p, r.layout.risks(p.figures))
	if err != nil || r.sample.Outcomes.Rows == before {
		return false, err
	}
	if r.centre.x == nil {
		r.centre = p
		return true, nil
	}
	between := r.centre.clone()
	between.shift(r.centre, p, towardVertex)
	if err := r.cutAt(between, r.solver.Risks(between.x)); err != nil {
		return true, err
	}
	for _, candidate := range []point{between, p} {
		if r.weights.at(candidate) < r.weights.at(r.centre) {
			r.centre = candidate
		}
	}
	return true, nil
}
