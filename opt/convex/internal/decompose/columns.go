package decompose

// This file minimises a form under the limits, by column generation. Each round is one linear programme: it
// minimises the form plus the priced limits, which gives a bound and a point (a column), and improves the models
// of whatever is curved. The master then blends the columns, and sets the next prices. With no limit and nothing
// curved there is one round. A limit takes about twenty, and a curved outcome a few dozen for each variable.

import (
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
)

const (
	// These bound the rounds, at several times what any solve has needed.
	baseRounds        = 200
	roundsPerLimit    = 200
	roundsPerVariable = 200 // under Tangents
	// gapParts divides the requested gap. A solve takes one part, and leaves the rest to branch and bound.
	gapParts = 8
	// At closeGap, relative to the objective's size, the next solution is near enough to the last to restart from it alone.
	closeGap = 1e-4
	// maxColumns is how many the master keeps, beside those that it uses.
	maxColumns = 150
)

func (r *Relaxation) maxRounds() int {
	rounds := baseRounds + roundsPerLimit*len(r.limits)
	if r.program.Tangents != nil {
		rounds += roundsPerVariable * r.model.D
	}
	return rounds
}

// minimise minimises a form under the limits. It may stop once the bound reaches cutoff.
func (r *Relaxation) minimise(ctx context.Context, objective form, cutoff float64) (outcome, error) {
	best := noOutcome()
	var m master
	defer func() { m.discardExtremes(r.prices) }()
	enough := 0.0 // the gap at which a linear programme may stop
	for range r.maxRounds() {
		err := r.solveLagrangian(ctx, r.priced(objective), cutoff, enough)
		best.bound = max(best.bound, r.vertex.Bound)
		// Dinkelbach's method needs a point even then, to size its tolerance.
		cutOff := err == nil && best.bound >= cutoff && r.program.Objective != Ratio
		if r.vertex.X == nil || cutOff || err != nil && r.program.Tangents != nil {
			return best, err
		}
		refined, cutErr := r.addColumn(&m, objective, best.bound)
		if cutErr != nil {
			return best, cutErr
		}
		blend := r.blend(&m, objective, &best)

		size := r.size(objective, blend)
		enough = r.gap * math.Abs(m.value) / gapParts
		if refined {
			enough = r.allowedGap(m.value, size) / 2
		}
		if err != nil || best.bound >= cutoff || best.value-best.bound <= max(enough, lp.TargetGap*size) {
			return best, err
		}
		enough /= 4

		if m.provesInfeasible(best.bound) {
			if best.point.x == nil {
				best.bound = math.Inf(1)
			}
			break
		}
		if !refined && samePrices(r.prices, m.prices) {
			// The box may bind by less than the linear programmes' own gap, so that no bound can show it.
			widened := m.widen(math.Inf(1))
			if !widened {
				break
			}
			r.solveMaster(&m, objective)
		}
		r.prices = m.prices
		r.nearby = r.nearby || best.point.x != nil && m.value-best.bound <= closeGap*size
	}
	return best, nil
}

// priced returns the objective plus each limit times its price.
func (r *Relaxation) priced(objective form) form {
	sum := slices.Clone(objective)
	for i, limit := range r.limits {
		dense.Axpy(sum, r.prices[i], limit)
	}
	return sum
}

func samePrices(old, next []float64) bool {
	return slices.EqualFunc(old, next, func(a, b float64) bool { return math.Abs(a-b) <= 10*lp.SumError*a })
}

// addColumn makes a column of the last vertex, and solves the master with it. It reports whether the model of a
// cost or an outcome was refined there.
func (r *Relaxation) addColumn(m *master, objective form, bound float64) (refined bool, err error) {
	p := r.vertexPoint()
	size := r.size(objective, p)
	refined = r.refineCosts(p, r.allowedGap(objective.at(p), size)/gapParts)
	if r.program.Tangents != nil {
		cut, err := r.cutAround(p)
		if err != nil {
			return false, err
		}
		refined = refined || cut
	}
	r.columns = append(r.columns, p)
	if m.shares == nil {
		r.openBox(m, objective, p)
	}
	r.solveMaster(m, objective)
	for m.widen(bound + lp.TargetGap*size) {
		r.solveMaster(m, objective)
	}
	return refined, nil
}

// openBox gives the master its limits, with a first box for their prices.
func (r *Relaxation) openBox(m *master, objective form, p point) {
	size := r.size(objective, p) + math.Abs(objective[fGain])*dense.MaxAbs(r.program.Gain)
	for i, limit := range r.limits {
		m.addLimit(r.prices[i], size, r.size(limit, p))
	}
}

// solveMaster finds the best blend of the columns. If there are too many, it drops one that is not used.
func (r *Relaxation) solveMaster(m *master, objective form) {
	values := make([]float64, len(r.columns))
	excess := make([][]float64, len(r.columns))
	for c, p := range r.columns {
		values[c] = objective.at(p)
		for _, limit := range r.limits {
			excess[c] = append(excess[c], limit.at(p))
		}
	}
	m.solve(values, excess)
	unused := slices.Index(m.shares, 0)
	if unused >= 0 && len(r.columns) > maxColumns {
		r.columns = slices.Delete(r.columns, unused, unused+1)
		m.shares = slices.Delete(m.shares, unused, unused+1)
	}
}

// blend returns the master's point, and makes it the best if it meets the limits and is no worse.
// An entry on which its columns agree is exactly theirs.
func (r *Relaxation) blend(m *master, objective form, best *outcome) point {
	base := r.columns[m.largestShare()]
	blend := base.clone()
	for c, share := range m.shares {
		if share > 0 {
			blend.shift(base, r.columns[c], share)
		}
	}
	for i, limit := range r.limits {
		m.units[i] = r.size(limit, blend)
	}
	value := objective.at(blend)
	if r.meetsLimits(blend, limitTolerance) && value <= best.value {
		best.point = blend
		best.value = value
	}
	return blend
}
