package decompose

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/branch"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
	"github.com/cvarbo/cvarbo/opt/convex/internal/pieces"
)

const (
	// limitTolerance is the excess over a limit, relative to its figure's size, that is rounding.
	limitTolerance = 1e-11
	// A gap of acceptableGap of the size of a value's terms is still reported as optimal, unless it is more than
	// valueGap of the value itself.
	acceptableGap = 1e-9
	valueGap      = 1e-7
)

// outcome is what a solve gives. Values are minimised.
type outcome struct {
	point        point // with a nil x if none is known to meet the limits
	value, bound float64
}

func noOutcome() outcome { return outcome{value: math.Inf(1), bound: math.Inf(-1)} }

// Solve minimises the objective with each variable's domain replaced by its convex envelope.
func (r *Relaxation) Solve(ctx context.Context, request branch.Request) (branch.Relaxed, error) {
	p := &r.program
	if !request.Final {
		r.nodes++
	}
	r.sample.KeepColumns = r.nodes > 1 && p.Tangents == nil
	if r.nodes > 1 && p.InLots {
		r.solver.ExpectManySolves()
	}
	r.domains = request.Domains
	r.gap = request.Gap
	r.columns = r.columns[:0]
	r.centre = point{}
	effort := r.solver.Work().Effort

	var o outcome
	var err error
	if p.Objective == Ratio {
		o, err = r.maximiseRatio(ctx, request.Cutoff)
	} else {
		o, err = r.minimise(ctx, r.objectiveForm(), request.Cutoff)
	}
	r.nearby = true
	relaxed := branch.Relaxed{X: o.point.x, Costs: o.point.costs, Bound: o.bound, Effort: r.solver.Work().Effort - effort}
	if p.Objective != Ratio && r.vertex.Reduced != nil {
		relaxed.Tighten = r.tighten
	}
	return relaxed, err
}

// riskForm returns what the objectives CVaR and Ratio take as the risk.
func (r *Relaxation) riskForm() form {
	if r.program.Risk == nil {
		return r.layout.cvarForm(0)
	}
	return r.layout.mixtureForm(r.program.Risk)
}

// objectiveForm returns an objective other than the ratio.
func (r *Relaxation) objectiveForm() form {
	if r.program.Objective == CVaR {
		return r.riskForm()
	}
	return r.layout.formOf(r.program.Objective, r.program.Tail)
}

// tighten narrows a variable's domain by the proof of the last linear programme's bound.
func (r *Relaxation) tighten(j int, cutoff float64) (pieces.Domain, float64) {
	tilt := r.vertex.Reduced[j] + r.layout.slope(r.weights, j)
	return r.envelopes[j].Tighten(tilt, r.vertex.Bound, cutoff)
}

// Evaluate gives the true figures of a point.
func (r *Relaxation) Evaluate(at pieces.Point) (branch.Candidate, error) {
	risks, err := r.trueRisks(at.X)
	if err != nil {
		return branch.Candidate{}, err
	}
	p := r.layout.newPoint(at, risks)
	c := branch.Candidate{
		X:        at.X,
		Feasible: r.meetsLimits(p, 2*limitTolerance),
		Risk:     r.layout.cvarForm(0).at(p),
		Gain:     0 - r.layout.lossForm().at(p),
	}
	if !c.Feasible {
		c.Cuts = func() []pieces.Limit { return r.limitCuts(p) }
	}
	if r.program.Objective == Ratio {
		c.Value = r.negatedRatio(p)
		c.Tolerance = valueGap * math.Abs(c.Value)
		return c, nil
	}
	objective := r.objectiveForm()
	c.Value = objective.at(p)
	c.Tolerance = tolerance(c.Value, r.size(objective, p))
	return c, nil
}

// limitCuts returns the tangent of each limit that needs scenarios and that p, the last point evaluated, misses.
func (r *Relaxation) limitCuts(p point) []pieces.Limit {
	var cuts []pieces.Limit
	for _, limit := range r.limits {
		weights := r.layout.risks(limit)
		if dense.MaxAbs(weights) == 0 && limit[fGain] == 0 || limit.at(p) <= 0 {
			continue
		}
		cut := pieces.Limit{Coef: make([]float64, len(p.x)), Weights: r.layout.sums(limit), Min: math.Inf(-1), Max: -limit[fOne]}
		dense.Axpy(cut.Coef, limit[fGain], r.program.Gain)
		for term, weight := range weights {
			if weight != 0 {
				dense.Axpy(cut.Coef, -weight, r.plane(term, p.x))
			}
		}
		cuts = append(cuts, cut)
	}
	return cuts
}

// plane returns a term's tangent at x, the last point evaluated. Its product with x is the negated term.
func (r *Relaxation) plane(term int, x []float64) []float64 {
	if r.program.Tangents != nil {
		return r.planes[term]
	}
	return r.sample.TailPlane(uint8(term), x)
}

// trueRisks returns each term's CVaR at x.
func (r *Relaxation) trueRisks(x []float64) ([]float64, error) {
	risks := r.vertex.Risks
	if risks == nil || !slices.Equal(x, r.vertex.X) {
		risks = r.solver.Risks(x)
	}
	if r.program.Tangents == nil {
		return risks, nil
	}
	return r.cut(x, risks)
}

// size returns the size of the terms of a form at p, which its rounding error is relative to.
func (r *Relaxation) size(f form, p point) float64 {
	gain := 0.0
	leastGain := dense.MaxAbs(r.program.Gain)
	for j, g := range r.program.Gain {
		if g != 0 {
			gain += math.Abs(g * p.x[j])
			leastGain = min(leastGain, math.Abs(g))
		}
	}
	size := math.Abs(f[fOne])
	size += math.Abs(f[fGain]) * max(gain, leastGain)
	size += math.Abs(f[fCost]) * dense.SumAbs(p.costs)
	size += dense.SumAbs(f[fRisk:]) * r.model.Magnitude(p.x)
	size += dense.SumAbs(f[fTurnover:fRisk]) * max(1, dense.SumAbs(p.x))
	return cmp.Or(size, 1)
}

// meetsLimits reports whether no limit is missed by more than tol, relative to its size.
func (r *Relaxation) meetsLimits(p point, tol float64) bool {
	for _, limit := range r.limits {
		excess := limit.at(p)
		if excess > 0 && excess > tol*r.size(limit, p) {
			return false
		}
	}
	return true
}

// tolerance returns the largest gap that is only rounding, for a value whose terms have the given size.
func tolerance(value, size float64) float64 {
	return min(acceptableGap*size, valueGap*math.Abs(value)+10*lp.TargetGap*size)
}

// allowedGap returns the gap that may be reported as optimal.
func (r *Relaxation) allowedGap(value, size float64) float64 {
	return max(tolerance(value, size), r.gap*math.Abs(value))
}
