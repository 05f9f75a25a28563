package decompose

// This file poses one round's linear programme to the simplex method, and reads its solution.

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/pieces"
	"github.com/cvarbo/cvarbo/polytope"
)

// steepness is the penalty for leaving a domain, relative to the objective's other slopes.
const steepness = 100

// solveLagrangian minimises weights over the envelopes, and sets r.vertex. Its X is nil if it is not within them.
//
// The solver cannot start outside its bounds, so they are stretched to its present point, at a steep price.
// If it stays outside even so, it starts again from a point within.
func (r *Relaxation) solveLagrangian(ctx context.Context, weights form, cutoff, enough float64) error {
	r.weights = weights
	lower, upper := r.pose()
	var err error
	r.vertex, err = r.solver.Minimize(ctx, enough, r.nearby)
	r.vertex.Bound += weights[fOne]
	within := polytope.Polytope{Lower: lower, Upper: upper}
	if within.Contains(r.vertex.X, 0) {
		return err
	}
	r.vertex.X = nil
	if err != nil || r.vertex.Bound >= cutoff {
		return err
	}

	within.Rows = r.model.Space.Rows
	x, err := within.Maximize(make([]float64, r.model.D))
	if _, empty := errors.AsType[*polytope.InfeasibleError](err); empty {
		r.vertex.Bound = math.Inf(1)
		return nil
	}
	if err != nil {
		return err
	}
	r.solver.Restart(x)
	return r.solveLagrangian(ctx, weights, cutoff, enough)
}

// pose gives the model the multipliers, curves and stretched bounds of r.weights. It returns the true bounds.
func (r *Relaxation) pose() (lower, upper []float64) {
	m, w := r.model, r.weights
	r.solver.Weigh(r.layout.risks(w))
	slopes := dense.SumAbs(w[fRisk:]) * dense.MaxAbs(m.Scale[:m.D])
	slopes += math.Abs(w[fGain]) * dense.MaxAbs(r.program.Gain)
	slopes += dense.SumAbs(w[fTurnover:fRisk])
	penalty := steepness * cmp.Or(slopes, 1)

	lower = slices.Clone(m.Space.Lower)
	upper = slices.Clone(m.Space.Upper)
	for j := range r.envelopes {
		envelope := &r.envelopes[j]
		envelope.Build(r.domains[j], r.layout.sums(w))
		lower[j], upper[j] = envelope.Range()
		low, high := r.solver.Span(j)
		m.Low[j] = min(lower[j], low)
		m.High[j] = max(upper[j], high)
		envelope.Trace(&m.Curves[j], r.layout.slope(w, j), m.Low[j], m.High[j], penalty)
	}
	for j := len(r.envelopes); j < m.D; j++ {
		m.Curves[j].SetLine(r.layout.slope(w, j))
	}
	return lower, upper
}

// vertexPoint gives the last vertex its figures, with costs in full rather than as modelled.
func (r *Relaxation) vertexPoint() point {
	p := pieces.Point{X: r.vertex.X, Costs: make([]float64, len(r.envelopes))}
	for j := range r.envelopes {
		p.Costs[j] = r.envelopes[j].AddSums(&p.Sums, p.X[j])
	}
	return r.layout.newPoint(p, r.vertex.Risks)
}

// refineCosts adds tangents where the costs' models are short at p by more than tol in all, and reports whether they were.
func (r *Relaxation) refineCosts(p point, tol float64) (refined bool) {
	if r.weights[fCost] <= 0 {
		return false // the envelopes use chords, which are exact at their ends
	}
	tol /= r.weights[fCost] * float64(len(r.envelopes))
	for j := range r.envelopes {
		short := r.envelopes[j].Refine(p.x[j], tol)
		refined = refined || short
	}
	return refined
}
