// Sequential convex programming with a trust region. A step linearises each scenario's outcome, solves that programme exactly
// within a box, and shrinks the box when the true figures do not follow. Where the outcome is convex in the weights, as under
// a stop-loss, they always follow, and this is the convex-concave procedure (Yuille and Rangarajan, 2003).
// A step costs one to four programmes, and a descent runs from each start of the search.

package local

import (
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/formulate"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/solve/task"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/opt/convex"
	"github.com/cvarbo/cvarbo/payoffs"
)

const (
	mostSteps = 200
	// After a step that does not help, the box is smaller than that step by the factor shrink. A descent ends under leastRadius.
	shrink      = 4
	leastRadius = 1e-9
	// A descent is abandoned if stepsAhead more steps as good as its last would not bring it down to the incumbent.
	stepsAhead = 8
	// A step that misses a limit is solved again, up to corrections times, with the limit moved in by overshoot times the miss.
	corrections = 3
	overshoot   = 1.5
)

// descent holds one set of scenarios.
type descent struct {
	formulation *formulate.Formulation
	goal        risk.Goal
	mass        []float64
	scenarios   int
	solves      int

	matrix *linalg.Matrix // the outcomes, where only costs are not linear
	// Otherwise:
	curved *mc.Linearised
	gain   formulate.Tangent
}

func newDescent(ctx context.Context, f *formulate.Formulation, goal risk.Goal, draws mc.Options) (*descent, error) {
	set := f.Scenarios(draws)
	d := &descent{formulation: f, goal: goal, scenarios: set.Len()}
	var err error
	if f.Structure.HasMatrix() {
		d.matrix, d.mass, err = set.Matrix(ctx)
		return d, err
	}
	d.curved, err = set.Linearised(ctx)
	if err != nil {
		return nil, err
	}
	d.mass = d.curved.Mass
	d.gain, err = f.ReturnTangent(ctx, goal, set.Len())
	return d, err
}

// positionsCurve reports whether the scenarios bend some position, and not only the total.
func (d *descent) positionsCurve() bool {
	_, asset := d.formulation.Sampler.Model.Nonlinear()
	return d.formulation.Structure.Form == bind.Curved && asset >= 0
}

func (d *descent) cvarOf(outcomes []float64) float64 {
	return d.goal.Risk[0].Measure.Of(risk.Sample{Outcomes: outcomes, Mass: d.mass})
}

// linearise returns the outcomes and the return as planes that are exact at x.
func (d *descent) linearise(x []float64) (outcomes *linalg.Matrix, gain []float64, err error) {
	f := d.formulation
	if f.Structure.HasMatrix() {
		return d.matrix, f.Gain[:d.matrix.Cols], nil
	}
	x = f.OffKinks(x)
	outcomes, err = d.curved.Matrix(x)
	if err != nil {
		return nil, nil, err
	}
	gain, err = d.gain(x)
	return outcomes, gain, err
}

// checkCosts blames the expression of a cost that is not finite at x.
func (d *descent) checkCosts(costs [][]payoffs.Piece, x []float64) error {
	for asset, pieces := range costs {
		cost, _ := pieces[0].At(x[asset])
		if len(pieces) > 1 || !dense.NotFinite(cost) {
			continue
		}
		if _, err := d.formulation.Costs.Each(x); err != nil {
			return err
		}
		// The trading cost is finite, so the fault is in the part of the position that stands among the costs.
		return &mc.NonFiniteError{Part: "position", Asset: asset, At: x[asset], Value: -cost}
	}
	return nil
}

// at returns the iterate at x.
func (d *descent) at(x []float64) (*iterate, error) {
	outcomes, gain, err := d.linearise(x)
	if err != nil {
		return nil, err
	}
	costs, _ := d.formulation.ConvexCosts(x)
	if err := d.checkCosts(costs, x); err != nil {
		return nil, err
	}
	p := d.formulation.Program(d.goal, outcomes, costs)
	p.Mass = d.mass
	p.Gain = gain
	p.Start = formulate.Point(p, x)
	cost := costOf(p, x)
	cvar := cost + d.cvarOf(vector.Product(outcomes, p.Start))
	return iterate{x: x, program: p}.with(cvar, dense.Dot(gain, p.Start)-cost), nil
}

// within returns a copy of an iterate's programme, confined to a box about it.
func (it *iterate) within(radius float64) convex.Program {
	p := it.program
	p.Limits = slices.Clone(p.Limits)
	p.Space.Lower = slices.Clone(p.Space.Lower)
	p.Space.Upper = slices.Clone(p.Space.Upper)
	for asset, v := range it.x {
		p.Space.Lower[asset] = max(p.Space.Lower[asset], v-radius)
		p.Space.Upper[asset] = min(p.Space.Upper[asset], v+radius)
	}
	return p
}

// trial is where a programme leads: the true figures there, and the value that the programme promised.
type trial struct {
	next     *iterate // nil if the box holds no allowed weights
	promised float64
}

// try solves a programme, and works out the true figures at its optimum.
func (d *descent) try(ctx context.Context, p convex.Program, objective convex.Figure) (trial, error) {
	found, err := convex.Solve(ctx, p)
	if formulate.IsInfeasible(err) {
		return trial{}, nil
	}
	if err != nil {
		return trial{}, err
	}
	next, err := d.at(d.formulation.Space.Snap(d.formulation.Weights(found.X), task.Roundoff))
	return trial{next: next, promised: valueOf(objective, found.CVaR, found.Gain)}, err
}

// step solves an iterate's programme within radius of it. If the true figures miss a limit that the programme met, it aims further inside.
func (d *descent) step(ctx context.Context, it *iterate, radius float64) (trial, error) {
	p := it.within(radius)
	var latest trial
	for range 1 + corrections {
		d.solves++
		t, err := d.try(ctx, p, p.Objective)
		if latest.next != nil { // a moved limit promises less than there is to gain, which would end the descent early
			t.promised = latest.promised
		}
		switch {
		case err != nil:
			return trial{}, err
		case t.next == nil && latest.next == nil && !it.isFeasible():
			return d.try(ctx, it.restoring(p), p.Objective)
		case t.next == nil:
			return latest, nil
		case t.next.isFeasible():
			return t, nil
		}
		latest = t
		for i, limit := range it.program.Limits {
			move := overshoot * t.next.past(limit)
			if limit.Of == convex.CVaR {
				move = -move
			}
			p.Limits[i].Value += move
		}
	}
	return latest, nil
}

// restoring turns a programme that has no feasible point into one that comes as near as can be to the first limit that the iterate misses.
func (it *iterate) restoring(p convex.Program) convex.Program {
	missed := slices.IndexFunc(p.Limits, func(limit convex.Limit) bool { return it.past(limit) > 0 })
	p.Objective = p.Limits[missed].Of
	p.Limits = slices.DeleteFunc(p.Limits, isApproximated)
	return p
}

// enter returns the first iterate of a descent from a start that need not meet the constraints, or nil if nothing does.
func (d *descent) enter(ctx context.Context, start []float64) (*iterate, error) {
	space := d.formulation.Space
	x := make([]float64, len(start))
	for asset, v := range start {
		x[asset] = space.Clamp(asset, v)
	}
	origin, err := d.at(x)
	if err != nil {
		return nil, err
	}
	first, err := d.step(ctx, origin, math.Inf(1))
	if err != nil {
		return nil, err
	}
	allowed := len(space.Breaches(x, bind.RowTolerance)) == 0
	if allowed && (first.next == nil || origin.beats(first.next)) {
		return origin, nil
	}
	return first.next, nil
}

// from descends from a start until a step promises less than a share of the objective. It gives up once it is back at
// the incumbent, which may be nil, or too slow to pass it. With an error comes the best so far, which may be nil.
func (d *descent) from(ctx context.Context, start []float64, incumbent *iterate, share float64) (*iterate, error) {
	it, err := d.enter(ctx, start)
	if it == nil {
		return nil, err
	}
	radius := math.Inf(1)
	for range mostSteps {
		if radius <= leastRadius || incumbent != nil && vector.Distance(it.x, incumbent.x) < leastRadius {
			break
		}
		t, err := d.step(ctx, it, radius)
		if t.next == nil {
			return it, err
		}
		before := it
		moved := vector.Distance(it.x, t.next.x)
		if t.next.beats(it) {
			it = t.next
			radius = max(radius, 2*moved)
		} else {
			radius = moved / shrink
		}
		if hasStalled(before, it, t.promised, incumbent, share) {
			break
		}
	}
	return it, nil
}

// hasStalled reports whether a step, from one iterate to another or the same, shows that more are not worth their cost.
func hasStalled(before, after *iterate, promised float64, incumbent *iterate, share float64) bool {
	if !before.isFeasible() {
		return after != before && after.violation > (1-share)*before.violation
	}
	progress := before.value - min(promised, after.value)
	if progress <= share*math.Abs(after.value) {
		return true
	}
	return incumbent != nil && incumbent.isFeasible() && after.value-stepsAhead*progress > incumbent.value
}
