package solve

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/opt"
	"github.com/cvarbo/cvarbo/opt/convex"
)

// line is the expected return of a problem that is linear in the weights, and its range.
type line struct {
	slope           []float64
	offset          float64
	lowest, highest float64
	top             []float64 // weights with the highest return
}

// findLine sets the plan's gain and line, where the problem has them. The space must not be empty.
func (pl *Plan) findLine(ctx context.Context) error {
	if pl.Structure.Linear == nil {
		return nil
	}
	slope, offset, err := pl.Sim.ReturnLine(ctx)
	if pl.gain = append(slope, offset); err != nil || !pl.linear() || pl.Space.Sums() != nil || pl.Discrete() {
		return err
	}
	l := &line{slope: slope, offset: offset}
	bottom, err := pl.Space.Maximize(negated(slope))
	if err != nil {
		return err
	}
	if l.top, err = pl.Space.Maximize(slope); err == nil {
		l.lowest, l.highest, pl.line = l.at(bottom), l.at(l.top), l
	}
	return err
}

// linear reports whether the outcome is linear in the weights.
func (pl *Plan) linear() bool {
	return pl.Structure.Linear != nil && pl.Structure.Costs == nil && pl.Structure.Why == ""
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
	return pl.Source.Infeasible("min_return", fmt.Sprintf("no weights reach %v; the highest reachable return is %s%s", *floor, most, where+pl.perPeriod()))
}

// perPeriod gives the likeliest cause of a floor that is out of reach.
func (pl *Plan) perPeriod() string {
	if pl.Source.Market.Prices != nil || pl.Source.Market.Returns != nil {
		return "; returns on a history are per period (one row, or market.horizon rows), not per year"
	}
	return ""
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
func (pl *Plan) capLimit(limit float64) float64 {
	rounding := 1e-14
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
	} else if pl.Sim != nil && pl.Structure.Why == "" {
		return pl.extremeGain(ctx, sign)
	}
	var fatal, failure error
	id := 0
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	config := opt.Config{Space: pl.Space.Polytope, Balls: pl.balls(), Seed: pl.Seed, Goal: opt.Minimize, Iterations: iterations}
	if len(pl.Source.Holdings) > 0 {
		config.Starts = [][]float64{pl.Held()}
	}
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

// extremeGain is extremeReturn by the exact method, which needs scenarios for it only if the outcome curves. The
// lowest of a concave return is no convex problem, so it is that of the weights that are worst in its linear part.
func (pl *Plan) extremeGain(ctx context.Context, sign float64) ([]float64, float64, error) {
	goal := bind.Goal{Objective: bind.MaxReturn}
	p, err := pl.formulate(goal, nil, nil), error(nil)
	if sign > 0 {
		p = pl.formulate(goal, nil, pl.Structure.Costs)
	}
	if p.Gain == nil && sign > 0 {
		if p, _, err = pl.pose(ctx, goal, pl.Sim.Draws(estimate.ExactStream, min(pl.Samples, curvedSamples))); err != nil {
			return nil, 0, pl.Explain(err)
		}
	} else if p.Gain == nil {
		p.Gain = make([]float64, len(p.Space.Lower))
		for i, a := range pl.Assets() {
			p.Gain[i] = a.Mean
		}
	}
	for j := range p.Gain {
		p.Gain[j] *= sign
	}
	brief, cancel := context.WithTimeout(ctx, briefly)
	defer cancel()
	s, err := convex.Solve(brief, p)
	if isInfeasible(err) {
		return nil, 0, pl.conflict(ctx, bind.Goal{}, "")
	} else if s.X == nil && ctx.Err() == nil && brief.Err() != nil {
		return nil, 0, pl.Source.Infeasible("constraints", fmt.Sprintf("no weights that meet them were found in %v, though optimize may find some", briefly))
	} else if s.X == nil || ctx.Err() != nil {
		return nil, 0, cmp.Or(ctx.Err(), pl.Explain(err))
	}
	x := s.X[:len(pl.Names)]
	err = pl.Answer(ctx, []opt.Request{{Kind: opt.Cheap, X: x}}, func(replies []estimate.Reply) error {
		s.Value = replies[0].Value.Mean
		return nil
	})
	return x, s.Value + 0, err
}

// Summarise says what is known of the problem without solving it.
func (pl *Plan) Summarise(ctx context.Context) (*spec.Summary, error) {
	s := pl.Summary()
	if s.Method, s.MethodReason, s.Linear, s.Forecast = pl.Method, pl.Reason, pl.linear(), pl.forecasts(); pl.Sim == nil {
		return s, nil
	}
	_, lowest, err := pl.extremeReturn(ctx, -1)
	if err != nil {
		return nil, err
	}
	_, highest, err := pl.extremeReturn(ctx, 1)
	if err != nil {
		return nil, err
	} else if s.LowestReturn, s.HighestReturn = &lowest, &highest; pl.line == nil && s.MinReturn != nil && *s.MinReturn > highest {
		if pl.Method == exactName && pl.conflicts(ctx, pl.Source.Problem) {
			return s, pl.conflict(ctx, pl.Goal, fmt.Sprintf("; under all the other rules the highest reachable return is %s%s", text.Figure(highest), pl.perPeriod()))
		}
		s.Warnings = append(s.Warnings, "min_return is above the highest return found, "+text.Figure(highest))
	}
	return s, pl.Reachable()
}
