package convex

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/polytope"
)

const (
	// limitTolerance is the excess over a limit, relative to its figure's size, that is rounding.
	limitTolerance = 1e-11
	// Each round is one linear programme. A limit takes about twenty, and a curved outcome a few dozen for each variable.
	baseRounds, roundsPerLimit, roundsPerVariable = 200, 200, 200
	// At closeGap, relative to the objective's size, the next solution is near enough to the last to restart from it alone.
	closeGap = 1e-4
	// mostPoints is how many the master keeps, beside those that it uses.
	mostPoints = 150
	// steepness is the penalty for leaving the chosen pieces, relative to the objective's other slopes.
	steepness = 100
)

// relaxation solves a program with each variable's pieces replaced by their convex envelope, which
// for a program with no discrete part is no change. Limits that are not linear are priced into the objective.
type relaxation struct {
	Program
	*solver
	tails     []float64   // by term
	limits    [][]float64 // forms that must not be positive
	prices    []float64   // their multipliers, in the last solve
	most      int         // the limit on Count
	variables []variable
	chosen    []choice // by variable
	points    []point  // found with these choices

	// The last linear programme, and the form that it minimised.
	last    vertex
	weights []float64
	centre  point // see cutAround
	nearby  bool  // the next solution will be close to the last
}

// point is an x that meets the rows. Between pieces, its figures are those of a mixture.
type point struct {
	x, costs, figures []float64
}

// outcome is what a relaxation gives. Values are minimised.
type outcome struct {
	point        // with a nil x if none is known to meet the limits
	value, bound float64
}

// size returns the size of the terms of a form at p.
func (r *relaxation) size(form []float64, p point) float64 {
	gain, least := 0.0, dense.MaxAbs(r.Gain)
	for j, g := range r.Gain {
		if gain += math.Abs(g * p.x[j]); g != 0 {
			least = min(least, math.Abs(g))
		}
	}
	size := math.Abs(form[fOne]) + math.Abs(form[fGain])*max(gain, least) + form[fCost]*dense.SumAbs(p.costs) + dense.SumAbs(form[fRisk:])*r.magnitude(p.x)
	return cmp.Or(size+dense.SumAbs(form[fTurnover:fRisk])*max(1, dense.SumAbs(p.x)), 1)
}

// meetsLimits reports whether no limit is missed by more than tol, relative to its size.
func (r *relaxation) meetsLimits(p point, tol float64) bool {
	return !slices.ContainsFunc(r.limits, func(f []float64) bool {
		excess := dense.Dot(f, p.figures)
		return excess > 0 && excess > tol*r.size(f, p)
	})
}

// allowance returns the gap that may be reported as optimal.
func (r *relaxation) allowance(value, size float64) float64 {
	return max(tolerance(value, size), r.Gap*math.Abs(value))
}

// solve relaxes the program over r.chosen. It may stop once the bound reaches cutoff.
func (r *relaxation) solve(ctx context.Context, cutoff float64) (outcome, error) {
	r.points, r.centre = r.points[:0], point{}
	if r.Objective != Ratio {
		return r.optimise(ctx, r.form(r.Objective, r.Tail), cutoff)
	}
	// Dinkelbach's method: a ratio is beaten if and only if ratio*CVaR - gain can be negative.
	best, ratio, margin := outcome{value: math.Inf(1), bound: math.Inf(-1)}, max(0, -cutoff), max(acceptableGap, r.Gap/8)
	for margin < 1 {
		form := r.form(Gain, 0)
		form[fOne] = r.Hurdle
		dense.Axpy(form, ratio, r.form(CVaR, r.Tail))
		o, err := r.optimise(ctx, form, 0)
		noise := 0.0
		if o.x != nil {
			noise = targetGap * r.size(form, o.point)
		}
		if o.bound >= -noise {
			if best.bound = -ratio; ratio == 0 || math.IsInf(o.bound, 1) {
				best.bound = math.Inf(1)
			}
			return best, err
		} else if o.value < -noise {
			if best.point, best.value = o.point, r.value(o.point); math.IsInf(best.value, 0) {
				best.value = math.Inf(-1)
				return best, err
			}
		} else {
			margin *= 4
		}
		if ratio = max(ratio, -best.value*(1+margin)); err != nil {
			return best, err
		}
	}
	return best, nil
}

// value returns the objective at p, to be minimised.
func (r *relaxation) value(p point) float64 {
	if r.Objective != Ratio {
		return dense.Dot(r.form(r.Objective, r.Tail), p.figures)
	}
	form := r.form(Gain, 0)
	if shortfall := dense.Dot(form, p.figures) + r.Hurdle; shortfall < -targetGap*r.size(form, p) {
		form = r.form(CVaR, r.Tail)
		if risk := dense.Dot(form, p.figures); risk > targetGap*r.size(form, p) {
			return shortfall / risk
		}
		return math.Inf(-1)
	}
	return math.Inf(1)
}

// optimise minimises a form under the limits, by column generation. Each round minimises the form plus the priced
// limits, which gives a bound and a point, and improves the models of whatever is curved.
func (r *relaxation) optimise(ctx context.Context, form []float64, cutoff float64) (outcome, error) {
	best, m := outcome{value: math.Inf(1), bound: math.Inf(-1)}, master{}
	var blend point
	var units []float64
	rounds, enough, hopeless := baseRounds+roundsPerLimit*len(r.limits), 0.0, false
	if r.Tangents != nil {
		rounds += roundsPerVariable * r.d
	}
	defer func() { m.discardExtremes(r.prices) }()
	for range rounds {
		r.weights = slices.Clone(form)
		for i, limit := range r.limits {
			dense.Axpy(r.weights, r.prices[i], limit)
		}
		err := r.lagrangian(ctx, cutoff, enough)
		if best.bound = max(best.bound, r.last.bound); r.last.x == nil || err == nil && best.bound >= cutoff && r.Objective != Ratio {
			return best, err
		}
		p := r.newPoint(r.last)
		size := r.size(form, p)
		refined := r.refine(p, r.allowance(dense.Dot(form, p.figures), size)/8)
		if r.Tangents != nil && err == nil {
			var cut bool
			if cut, err = r.cutAround(p); err != nil {
				return best, err
			}
			refined = refined || cut
		} else if r.Tangents != nil {
			return best, err
		}
		if r.points = append(r.points, p); m.shares == nil {
			units = r.openBox(&m, form, p)
		}
		for blend = r.blend(&m, form, units); m.widen(best.bound + targetGap*size); {
			blend = r.blend(&m, form, units)
		}
		for i, limit := range r.limits {
			units[i] = r.size(limit, blend)
		}
		if value := dense.Dot(form, blend.figures); r.meetsLimits(blend, limitTolerance) && value <= best.value {
			best.point, best.value = blend, value
		}
		size = r.size(form, blend)
		if enough = r.Gap * math.Abs(m.value) / 8; refined {
			enough = r.allowance(m.value, size) / 2
		}
		if err != nil || best.bound >= cutoff || best.value-best.bound <= max(enough, targetGap*size) {
			return best, err
		}
		enough /= 4
		hopeless = m.penalty() > 0 && m.value-best.bound <= m.penalty()/2
		if hopeless || !refined && slices.EqualFunc(r.prices, m.prices, func(a, b float64) bool { return math.Abs(a-b) <= 10*sumError*a }) {
			break
		}
		r.prices, r.nearby = m.prices, r.nearby || best.x != nil && m.value-best.bound <= closeGap*size
	}
	if best.x == nil && hopeless {
		best.bound = math.Inf(1)
	}
	return best, nil
}

// openBox sets the first box for the multipliers, and returns the size of each limit.
func (r *relaxation) openBox(m *master, form []float64, p point) (units []float64) {
	for i, limit := range r.limits {
		units = append(units, r.size(limit, p))
		m.open(r.prices[i], (r.size(form, p)+math.Abs(form[fGain])*dense.MaxAbs(r.Gain))/units[i])
	}
	return units
}

// blend solves the master, and returns its point. An entry on which its parts agree is exactly theirs.
func (r *relaxation) blend(m *master, form, units []float64) point {
	objective, excess, first := make([]float64, len(r.points)), make([][]float64, len(r.points)), len(r.points)-1
	for c, p := range r.points {
		objective[c] = dense.Dot(form, p.figures)
		for _, limit := range r.limits {
			excess[c] = append(excess[c], dense.Dot(limit, p.figures))
		}
	}
	if m.shares != nil {
		first = slices.Index(m.shares, slices.Max(m.shares))
	}
	m.solve(objective, excess, units, first)
	base := r.points[slices.Index(m.shares, slices.Max(m.shares))]
	blend := point{slices.Clone(base.x), slices.Clone(base.costs), slices.Clone(base.figures)}
	for c, share := range m.shares {
		if share > 0 {
			blend.approach(base, r.points[c], share)
		}
	}
	if c := slices.Index(m.shares, 0); c >= 0 && len(r.points) > mostPoints {
		r.points, m.shares = slices.Delete(r.points, c, c+1), slices.Delete(m.shares, c, c+1)
	}
	return blend
}

// approach moves p by a share of the way from a to b.
func (p point) approach(a, b point, share float64) {
	for _, v := range [][3][]float64{{p.x, a.x, b.x}, {p.costs, a.costs, b.costs}, {p.figures, a.figures, b.figures}} {
		for j := range v[0] {
			v[0][j] += share * (v[2][j] - v[1][j])
		}
	}
}

// lagrangian minimises r.weights over the hulls, and sets r.last. Its x is nil if it is not within them.
//
// The solver cannot start outside its bounds, so they are stretched to its present point, at a steep price.
func (r *relaxation) lagrangian(ctx context.Context, cutoff, enough float64) (err error) {
	w := r.weights
	r.weigh(w[fRisk:][:len(r.multiplier)])
	penalty := steepness * cmp.Or(dense.SumAbs(w[fRisk:])*dense.MaxAbs(r.scale[:r.d])+math.Abs(w[fGain])*dense.MaxAbs(r.Gain)+dense.SumAbs(w[fTurnover:fRisk]), 1)
	within := r.Space
	within.Lower, within.Upper = slices.Clone(within.Lower), slices.Clone(within.Upper)
	for j := range r.d {
		if r.curves[j].setLine(r.slope(w, j)); j >= len(r.variables) {
			continue
		}
		v, at := &r.variables[j], r.start[j]
		if v.envelop(r.chosen[j], w); r.top.warm {
			at = min(max(r.top.z[j], r.Space.Lower[j]), r.Space.Upper[j])
		}
		within.Lower[j], within.Upper[j] = v.hull[0].x, v.hull[len(v.hull)-1].x
		r.low[j], r.high[j] = min(within.Lower[j], at, r.start[j]), max(within.Upper[j], at, r.start[j])
		v.trace(&r.curves[j], r.slope(w, j), r.low[j], r.high[j], penalty)
	}
	r.last, err = r.minimize(ctx, enough, r.nearby)
	r.last.bound += w[fOne]
	if (polytope.Polytope{Lower: within.Lower, Upper: within.Upper}).Contains(r.last.x, 0) {
		return err
	} else if r.last.x = nil; err != nil || r.last.bound >= cutoff {
		return err
	}
	x, err := within.Maximize(make([]float64, r.d))
	if _, empty := errors.AsType[*polytope.InfeasibleError](err); empty {
		r.last.bound = math.Inf(1)
		return nil
	} else if err != nil {
		return err
	}
	r.forgive(x)
	copy(r.start, x)
	r.forget()
	return r.lagrangian(ctx, cutoff, enough)
}

// newPoint gives a vertex its figures, with costs in full rather than as modelled.
func (r *relaxation) newPoint(at vertex) point {
	p := point{at.x, make([]float64, len(r.variables)), r.withFloors(append(make([]float64, fRisk), at.risks...), at.x)}
	p.figures[fOne], p.figures[fGain] = 1, dense.Dot(r.Gain, p.x)
	for j := range r.variables {
		v := &r.variables[j]
		a, b, share := v.mixture(r.chosen[j], r.weights, p.x[j])
		for _, part := range []struct {
			corner
			share float64
		}{{a, 1 - share}, {b, share}} {
			if part.share > 0 {
				f := v.figures(part.piece, part.x, v.pieces[part.piece].cost(part.x))
				dense.Axpy(p.figures[:fRisk], part.share, f[:])
				p.costs[j] += part.share * f[fCost]
			}
		}
	}
	return p
}

// refine adds tangents where the costs' models are short at p by more than tol in all, and reports whether they were.
func (r *relaxation) refine(p point, tol float64) (refined bool) {
	tol /= r.weights[fCost] * float64(len(r.variables))
	for j := range r.variables {
		v := &r.variables[j]
		a, b, _ := v.mixture(r.chosen[j], r.weights, p.x[j])
		first, second := v.pieces[a.piece].refine(a.x, tol), v.pieces[b.piece].refine(b.x, tol)
		refined = refined || first || second
	}
	return refined
}
