package solve

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/opt/convex"
	"github.com/cvarbo/cvarbo/payoffs"
	"github.com/cvarbo/cvarbo/polytope"
)

// curvedGap is the gap at which cutting planes stop. Each further digit costs as much as all before it.
const curvedGap = 3e-7

// formulate poses a goal to package convex. Its variables are the assets' weights and, unless the outcomes have no column for
// it, a last one that is always 1. With no outcomes, every CVaR is 0.
func (pl *Plan) formulate(goal bind.Goal, outcomes *linalg.Matrix, costs [][]payoffs.Piece) convex.Program {
	assets, s := len(pl.Names), pl.Space
	if outcomes == nil {
		outcomes = linalg.NewMatrix(1, assets+1)
	}
	pad := func(v []float64, with float64) []float64 { return append(slices.Clone(v), with)[:outcomes.Cols] }
	p := convex.Program{Problem: convex.Problem{Outcomes: outcomes, Tail: pl.Tail}, Hurdle: goal.RiskFree}
	p.Objective = map[bind.Objective]convex.Figure{bind.MaxReturn: convex.Gain, bind.MaxRatio: convex.Ratio}[goal.Objective]
	p.Space = polytope.Polytope{Lower: pad(s.Lower, 1), Upper: pad(s.Upper, 1)}
	for _, row := range s.Rows {
		row.Coef = pad(row.Coef, 0)
		p.Space.Rows = append(p.Space.Rows, row)
	}
	if pl.gain != nil {
		p.Gain = pad(pl.gain[:assets], pl.gain[assets])
	}
	for _, l := range goal.Limits {
		if l.Key == bind.Floor {
			p.Limits = append(p.Limits, convex.Limit{Of: convex.Gain, Value: pl.floorLimit(goal)})
		} else if l.Stress == "" {
			p.Limits = append(p.Limits, convex.Limit{Of: convex.CVaR, Tail: 1 - l.Confidence, Value: pl.capLimit(l.Value)})
		}
	}
	figures := map[string]convex.Figure{bind.MaxTurnover: convex.Turnover, bind.MaxGross: convex.Gross, bind.MaxAssets: convex.Count}
	for _, rule := range s.Sums() {
		if rule.Name != bind.MaxAssets || rule.Max < float64(assets) {
			p.Limits = append(p.Limits, convex.Limit{Of: figures[rule.Name], Value: rule.Max})
		}
	}
	if pl.Discrete() {
		p.Gap = pl.Gap
	}
	if pl.Trades() || pl.Rules() != nil || costs != nil {
		for i := range assets {
			p.Pieces = append(p.Pieces, pl.pieces(i, costs))
		}
		p.Held = pl.Held()
	}
	return p
}

// pieces returns where an asset's weight may lie, and what it costs there.
func (pl *Plan) pieces(asset int, all [][]payoffs.Piece) (pieces []convex.Piece) {
	costs := []payoffs.Piece{{Low: pl.Space.Lower[asset], High: pl.Space.Upper[asset]}}
	if all != nil {
		costs = all[asset]
	}
	allowed := []payoffs.Range{{Low: math.Inf(-1), High: math.Inf(1)}}
	if least := pl.Space.MinPosition; least != nil && least[asset] > 0 {
		allowed = []payoffs.Range{{Low: math.Inf(-1), High: -least[asset]}, {}, {Low: least[asset], High: math.Inf(1)}}
	}
	for _, r := range allowed {
		for _, c := range costs {
			if low, high := max(c.Low, r.Low), min(c.High, r.High); low <= high {
				pieces = append(pieces, convex.Piece{Low: low, High: high, Cost: c.At})
			}
		}
	}
	return pieces
}

// pose formulates a goal on the scenarios that o chooses.
func (pl *Plan) pose(ctx context.Context, goal bind.Goal, o mc.Options) (p convex.Program, scenarios int, err error) {
	set := cmp.Or(pl.Structure.Linear, pl.Model).Scenarios(o)
	if pl.Structure.Linear != nil {
		outcomes, mass, err := set.Matrix(ctx)
		if err == nil {
			p = pl.formulate(goal, outcomes, pl.Structure.Costs)
			p.Mass = mass
			p.Floors, err = pl.stressFloors(ctx, goal, outcomes.Cols)
		}
		return p, set.Len(), err
	}
	risks, err := set.Tangents(ctx, false)
	if err != nil {
		return p, 0, err
	}
	mean, err := pl.meanPlanes(ctx, goal, set.Len())
	p = pl.formulate(goal, nil, pl.Structure.Costs)
	// The loss in a stress scenario is its CVaR over a market of one. Package convex knows it by a tail of minus its number.
	var stresses []func(x, tails []float64) ([][]float64, error)
	for _, l := range goal.Limits {
		if l.Stress != "" && err == nil {
			stresses = append(stresses, nil)
			stresses[len(stresses)-1], err = pl.StressOf(l).Model.Scenarios(o).Tangents(ctx, false)
			p.Limits = append(p.Limits, convex.Limit{Of: convex.CVaR, Tail: -float64(len(stresses)), Value: l.Value})
		}
	}
	p.Gap, p.Tangents = max(p.Gap, curvedGap), func(x, tails []float64) ([][]float64, error) {
		x, tails = pl.offKinks(x), slices.DeleteFunc(slices.Clone(tails), func(tail float64) bool { return tail < 0 })
		planes, err := risks(x, tails)
		for _, further := range append(slices.Clip(stresses), mean) {
			plane, failure := further(x, []float64{1})
			planes, err = append(planes, plane...), cmp.Or(err, failure)
		}
		return planes, err
	}
	return p, set.Len(), err
}

// stressFloors returns a goal's limits on the loss in stress scenarios, where the outcome is linear but for costs.
func (pl *Plan) stressFloors(ctx context.Context, goal bind.Goal, variables int) (floors []convex.Floor, err error) {
	for _, l := range goal.Limits {
		if l.Stress == "" {
			continue
		}
		model, err := pl.Structure.Linear.On(ctx, pl.StressOf(l).Market)
		if err != nil {
			return nil, err
		}
		outcome, _, err := model.Scenarios(mc.Options{}).Matrix(ctx)
		if err != nil {
			return nil, err
		}
		floors = append(floors, convex.Floor{Plane: append(outcome.Row(0), 0)[:variables], Value: -l.Value})
	}
	return floors, nil
}

// offKinks returns the weights a hair further inside their bounds, since on a kink a formula's slope may be of neither side.
func (pl *Plan) offKinks(x []float64) []float64 {
	const inward = 1e-13
	x = slices.Clone(x[:len(pl.Names)])
	for j, v := range x {
		if low, high := pl.Space.Lower[j], pl.Space.Upper[j]; low < high {
			x[j] += math.Copysign(inward*max(1, math.Abs(v)), low+high-2*v)
		}
	}
	return x
}

// meanPlanes returns the tangents of the expected return. A floor is met only as well as the mean is sampled; where nothing depends on it, a rough one serves.
func (pl *Plan) meanPlanes(ctx context.Context, goal bind.Goal, scenarios int) (func(x, tails []float64) ([][]float64, error), error) {
	samples := min(4*scenarios, pl.Samples)
	if goal.Objective == bind.MinCVaR && goal.Limit(bind.Floor) == nil {
		samples = scenarios/16 + 1
	}
	return pl.Model.Scenarios(pl.Sim.Draws(estimate.ExactStream, samples)).Tangents(ctx, true)
}

// solveOn solves the problem on one set. If it cannot meet its caps on CVaR, the error comes with the weights that have the least.
func (pl *Plan) solveOn(ctx context.Context, goal bind.Goal, o mc.Options, start []float64) (s solved, err error) {
	if pl.Structure.Why != "" {
		return pl.searchOn(ctx, goal, o, start)
	}
	p, scenarios, err := pl.pose(ctx, goal, o)
	if err != nil {
		return s, pl.Explain(err)
	}
	if start == nil && pl.Trades() {
		start = pl.Held()
	}
	if start != nil {
		p.Start = append(slices.Clone(start), 1)[:len(p.Space.Lower)]
	}
	if pl.Options.Progress != nil {
		p.Progress = pl.branchProgress()
	}
	s = solved{scenarios: scenarios, rounds: 1}
	s.Solution, err = convex.Solve(ctx, p)
	if uncapped := slices.DeleteFunc(slices.Clone(p.Limits), func(l convex.Limit) bool { return l.Of == convex.CVaR && l.Tail > 0 }); isInfeasible(err) && len(uncapped) < len(p.Limits) {
		p.Objective, p.Limits = convex.CVaR, uncapped
		if pl.Discrete() {
			brief, cancel := context.WithTimeout(ctx, briefly)
			defer cancel()
			ctx = brief
		}
		s.Solution, _ = convex.Solve(ctx, p)
	}
	if s.X != nil {
		s.X = s.X[:len(pl.Names)]
	}
	return s, pl.Explain(err)
}

// branchProgress passes on each better portfolio, and otherwise the state a few times a second.
func (pl *Plan) branchProgress() func(convex.Solution) {
	const interval = 100 * time.Millisecond
	var last time.Time
	var value float64
	return func(s convex.Solution) {
		if s.Value == value && time.Since(last) < interval {
			return
		}
		p := spec.Progress{Nodes: s.Nodes, Gap: relativeGap(s), Feasible: s.X != nil, ExpectedReturn: s.Gain, CVaR: s.CVaR}
		if last, value = time.Now(), s.Value; p.Feasible {
			p.Weights = pl.Named(s.X[:len(pl.Names)])
		}
		pl.Options.Progress(p)
	}
}
