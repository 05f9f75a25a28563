package engine

import (
	"context"
	"fmt"
	"math"
)

// line is the expected return of a problem that is linear in the weights, and its range.
type line struct {
	slope           []float64
	offset          float64
	lowest, highest float64
	top             []float64 // weights with the highest return
}

// whyNotLinear is empty if the outcome is linear in the weights.
func (r *run) whyNotLinear() (key, reason string) {
	if r.sim == nil {
		return "search.method", "an outside evaluator gives values only"
	}
	switch part, asset := r.sim.model.Nonlinear(); part {
	case "position":
		return part, fmt.Sprintf("the position of %s is not linear in x", quoted(r.assets[asset].Name))
	case "portfolio":
		return part, "the portfolio expression is not linear in total"
	}
	return "", ""
}

// returnLine returns nil if the problem is not linear. The space must not be empty.
func (r *run) returnLine(ctx context.Context) (*line, error) {
	if _, reason := r.whyNotLinear(); reason != "" {
		return nil, nil
	}
	x := make([]float64, len(r.assets))
	l, negated := &line{slope: make([]float64, len(x))}, make([]float64, len(x))
	var err error
	if l.offset, err = r.sim.searchReturn(ctx, x); err != nil {
		return nil, err
	}
	for i := range x {
		x[i] = 1
		mean, err := r.sim.searchReturn(ctx, x)
		if err != nil {
			return nil, err
		}
		x[i], l.slope[i], negated[i] = 0, mean-l.offset, l.offset-mean
	}
	bottom, err := r.space.Maximize(negated)
	if err != nil {
		return nil, err
	}
	if l.top, err = r.space.Maximize(l.slope); err != nil {
		return nil, err
	}
	l.lowest, l.highest = l.at(bottom), l.at(l.top)
	return l, nil
}

func (l *line) at(x []float64) float64 { return dot(l.slope, x) + l.offset + 0 }

// reachable refuses a floor that no weights reach. A floor within rounding of the highest return is reachable.
func (pl *plan) reachable() error {
	l := pl.line
	if l == nil || pl.floor == nil || *pl.floor <= l.highest+1e-12*max(math.Abs(l.highest), math.Abs(l.lowest)) {
		return nil
	}
	most := show(l.highest)
	if most == show(*pl.floor) {
		most = fmt.Sprint(l.highest)
	}
	held := 0
	for i, v := range l.top {
		if math.Abs(v) > math.Abs(l.top[held]) {
			held = i
		}
	}
	where := ""
	if l.top[held] != 0 {
		where = fmt.Sprintf(", with a weight of %s in %s", show(l.top[held]), quoted(pl.assets[held].Name))
	}
	return pl.problem.infeasible("min_return", fmt.Sprintf("no weights reach %v; the highest reachable return is %s%s", *pl.floor, most, where))
}

// floorLimit returns the floor to search with: none, or one that rounding cannot put out of reach.
func (pl *plan) floorLimit() float64 {
	floor := valueOr(pl.floor, math.Inf(-1))
	if pl.line != nil {
		floor = min(floor, pl.line.highest)
	}
	return floor
}

// capLimit returns the cap to search with: one that a stop-loss at the same level meets, in spite of rounding.
func (r *run) capLimit() float64 {
	rounding := 1e-14
	if r.sim != nil && !r.sim.model.Finite() {
		rounding = 3e-7 // a few steps in float32
	}
	return *r.cap + rounding*math.Abs(*r.cap)
}
