package solve

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/opt"
)

// line is the expected return of a problem that is linear in the weights, and its range.
type line struct {
	slope           []float64
	offset          float64
	lowest, highest float64
	top             []float64 // weights with the highest return
}

// returnLine returns nil if the problem is not linear. The space must not be empty.
func (pl *Plan) returnLine(ctx context.Context) (*line, error) {
	if _, reason := (exact{}).refusal(pl.Problem); reason != "" {
		return nil, nil
	}
	l, negated := &line{}, make([]float64, len(pl.Names))
	var err error
	if l.slope, l.offset, err = pl.Sim.ReturnLine(ctx); err != nil {
		return nil, err
	}
	dense.Axpy(negated, -1, l.slope)
	bottom, err := pl.Space.Maximize(negated)
	if err != nil {
		return nil, err
	}
	if l.top, err = pl.Space.Maximize(l.slope); err != nil {
		return nil, err
	}
	l.lowest, l.highest = l.at(bottom), l.at(l.top)
	return l, nil
}

func (l *line) at(x []float64) float64 { return bind.Dot(l.slope, x) + l.offset + 0 }

// Reachable refuses a floor that no weights reach. A floor within rounding of the highest return is reachable.
func (pl *Plan) Reachable() error {
	l, floor := pl.line, pl.Goal.Limit(bind.Floor)
	if l == nil || floor == nil || *floor <= l.highest+1e-12*max(math.Abs(l.highest), math.Abs(l.lowest)) {
		return nil
	}
	most := text.Figure(l.highest)
	if most == text.Figure(*floor) {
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
		where = fmt.Sprintf(", with a weight of %s in %s", text.Figure(l.top[held]), text.Quoted(pl.Names[held]))
	}
	if pl.Model.Finite() {
		where += "; returns on a history are per period (one row, or market.horizon rows), not per year"
	}
	return pl.Source.Infeasible("min_return", fmt.Sprintf("no weights reach %v; the highest reachable return is %s%s", *floor, most, where))
}

// floorLimit returns the floor to search with: none, or one that rounding cannot put out of reach.
func (pl *Plan) floorLimit(goal bind.Goal) float64 {
	floor := *cmp.Or(goal.Limit(bind.Floor), new(math.Inf(-1)))
	if pl.line != nil {
		floor = min(floor, pl.line.highest)
	}
	return floor
}

// capLimit returns the cap to search with: one that a stop-loss at the same level meets, in spite of rounding.
func (pl *Plan) capLimit(goal bind.Goal) float64 {
	limit, rounding := *goal.Limit(bind.Cap), 1e-14
	if pl.Sim != nil && !pl.Model.Finite() {
		rounding = 3e-7 // a few steps in float32
	}
	return limit + rounding*math.Abs(limit)
}

// extremeReturn returns the weights with the highest return, or for a sign of
// -1 the lowest, and that return. Unless the problem is linear it is the best that a search finds.
func (pl *Plan) extremeReturn(ctx context.Context, sign float64) ([]float64, float64, error) {
	const iterations = 90
	const luck = 4 // standard errors by which the best of that many noisy values may flatter, with a margin to search in
	if pl.line != nil && sign > 0 {
		return pl.line.top, pl.line.highest, nil
	} else if pl.line != nil {
		return nil, pl.line.lowest, nil
	}
	var fatal, failure error
	id := 0
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	config := opt.Config{Space: pl.Space.Polytope, Seed: pl.Seed, Goal: opt.Minimize, Iterations: iterations}
	found, err := opt.Run(ctx, config, nil, func(x []float64) (opt.Value, error) {
		var got estimate.Reply
		fatal = pl.Answer(ctx, []opt.Request{{ID: id, Kind: opt.Cheap, X: x}}, func(replies []estimate.Reply) error {
			got = replies[0]
			return nil
		})
		if fatal != nil {
			cancel()
			return opt.Value{}, fatal
		}
		id, failure = id+1, cmp.Or(got.Err, failure)
		return opt.Value{Mean: -sign * got.Value.Mean, StdErr: got.Value.StdErr}, got.Err
	})
	if fatal != nil {
		return nil, 0, fatal
	}
	if found.Stop == opt.StopFailures {
		return nil, 0, keptFailing(failure)
	}
	return found.Best.X, 0 - sign*(found.Best.Costly.Mean+luck*found.Best.Costly.StdErr), err
}

// Summarise says what is known of the problem without solving it.
func (pl *Plan) Summarise(ctx context.Context) (*spec.Summary, error) {
	s := pl.Summary()
	if s.Method, s.MethodReason, s.Linear = pl.Method, pl.Reason, pl.line != nil; pl.Sim == nil {
		return s, nil
	}
	_, lowest, err := pl.extremeReturn(ctx, -1)
	if err != nil {
		return nil, err
	}
	_, highest, err := pl.extremeReturn(ctx, 1)
	if err != nil {
		return nil, err
	} else if s.LowestReturn, s.HighestReturn = &lowest, &highest; !s.Linear && s.MinReturn != nil && *s.MinReturn > highest {
		s.Warnings = append(s.Warnings, "min_return is above the highest return found, "+text.Figure(highest))
	}
	return s, pl.Reachable()
}
