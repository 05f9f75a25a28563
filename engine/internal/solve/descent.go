package solve

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/internal/quantile"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/opt/convex"
)

// descent is sequential convex programming: it linearises each scenario's outcome, solves that programme exactly within
// a box, and shrinks the box when the true figures do not follow. Where the outcome is convex in the weights, as under
// a stop-loss, they always follow, and this is the convex-concave procedure (Yuille and Rangarajan 2003).
type descent struct {
	*Plan
	goal      bind.Goal
	fixed     *linalg.Matrix                                // the outcomes, if only costs are not linear
	curved    *mc.Linearised                                // or else
	mean      func(x, tails []float64) ([][]float64, error) // nil if the plan has a gain
	mass      []float64
	scenarios int
	solves    int
}

// iterate is weights, their true figures, and the programme that is exact there.
type iterate struct {
	x             []float64
	cvar, gain    float64
	value, excess float64 // to minimise, and over the limits
	program       convex.Program
}

func (a *iterate) beats(b *iterate) bool {
	return a.excess < b.excess || a.excess == b.excess && a.value < b.value
}

func (pl *Plan) newDescent(ctx context.Context, goal bind.Goal, o mc.Options) (d *descent, err error) {
	set := cmp.Or(pl.Structure.Linear, pl.Model).Scenarios(o)
	if d = (&descent{Plan: pl, goal: goal, scenarios: set.Len()}); pl.Structure.Linear != nil {
		d.fixed, d.mass, err = set.Matrix(ctx)
	} else if d.curved, err = set.Linearised(ctx); err == nil {
		d.mass = d.curved.Mass
		d.mean, err = pl.meanPlanes(ctx, goal, set.Len())
	}
	return d, err
}

// at linearises at x.
func (d *descent) at(x []float64) (_ *iterate, err error) {
	outcomes := d.fixed
	if outcomes == nil {
		if outcomes, err = d.curved.Matrix(d.offKinks(x)); err != nil {
			return nil, err
		}
	}
	costs, _ := d.ConvexCosts(x)
	for j, pieces := range costs {
		if cost, _ := pieces[0].At(x[j]); len(pieces) == 1 && dense.NotFinite(cost) {
			_, err = d.Costs(x)
			return nil, cmp.Or(err, error(&mc.NonFiniteError{Part: "position", Asset: j, At: x[j], Value: -cost}))
		}
	}
	p := d.formulate(d.goal, outcomes, costs)
	if p.Mass, p.Start = d.mass, append(slices.Clone(x), 1)[:outcomes.Cols]; d.mean != nil {
		planes, err := d.mean(d.offKinks(x), []float64{1})
		if err != nil {
			return nil, err
		}
		p.Gain = planes[0]
	}
	cost := costOf(p, x)
	return iterate{x: x, program: p}.with(cost-tailMean(product(outcomes, p.Start), d.mass, d.Tail, nil), dense.Dot(p.Gain, p.Start)-cost), nil
}

// with returns a copy that has other figures.
func (it iterate) with(cvar, gain float64) *iterate {
	if it.cvar, it.gain, it.value, it.excess = cvar, gain, cvar, 0; it.program.Objective == convex.Gain {
		it.value = -gain
	}
	for _, l := range it.program.Limits {
		it.excess += it.over(l)
	}
	return &it
}

// over returns how far the true figures are past a floor or cap, beyond rounding.
func (it *iterate) over(l convex.Limit) float64 {
	over := map[convex.Figure]float64{convex.CVaR: it.cvar - l.Value, convex.Gain: l.Value - it.gain}[l.Of]
	if over <= bind.RowTolerance/2 {
		return 0
	}
	return over
}

// costOf returns what a programme charges at x.
func costOf(p convex.Program, x []float64) (sum float64) {
	for j, pieces := range p.Pieces {
		i := max(0, slices.IndexFunc(pieces, func(piece convex.Piece) bool { return x[j] <= piece.High }))
		if pieces[i].Cost != nil {
			cost, _ := pieces[i].Cost(x[j])
			sum += cost
		}
	}
	return sum
}

func product(a *linalg.Matrix, x []float64) []float64 {
	y := make([]float64, a.Rows)
	dense.MulVec(y, 1, a.Data, a.Stride, x)
	return y
}

// tailMean returns the mean of the worst outcomes. visit, unless nil, hears of each one's share in it.
func tailMean(outcomes, mass []float64, tail float64, visit func(scenario int, share float64)) (mean float64) {
	// A sample gives a level that is nearly sure to be above the tail, and spares the selection most of the scenarios.
	const stride, margin = 16, 3
	items := make([]quantile.Item, 0, len(outcomes)/stride+int(min(margin*tail, 1)*float64(len(outcomes)))+1)
	for s := 0; s < len(outcomes); s += stride {
		items = append(items, quantile.Item{Value: outcomes[s], Weight: stride * mass[s] / tail})
	}
	guess, _ := quantile.Select(items, margin)
	last, enough := 0, false
	for _, level := range []float64{items[guess].Value, math.Inf(1)} {
		if enough {
			break
		}
		items = items[:0]
		for s, v := range outcomes {
			if v <= level {
				items = append(items, quantile.Item{Value: v, Weight: mass[s] / tail, Index: s})
			}
		}
		last, enough = quantile.Select(items, 1)
	}
	left := 1.0
	for _, item := range items[:last+1] {
		share := min(item.Weight, left)
		if left, mean = left-share, mean+share*item.Value; visit != nil {
			visit(item.Index, share)
		}
	}
	return mean
}

// step solves an iterate's programme within radius of it. It returns the true figures there, and the value that the programme
// promised. If those miss a limit that the programme met, it aims further inside. It returns nil if the box holds no allowed weights.
func (d *descent) step(ctx context.Context, it *iterate, radius float64) (next *iterate, promised float64, err error) {
	const corrections, overshoot = 3, 1.5
	p := it.program
	p.Space.Lower, p.Space.Upper, p.Limits = slices.Clone(p.Space.Lower), slices.Clone(p.Space.Upper), slices.Clone(p.Limits)
	for j, v := range it.x {
		p.Space.Lower[j], p.Space.Upper[j] = max(p.Space.Lower[j], v-radius), min(p.Space.Upper[j], v+radius)
	}
	for try := 0; try <= corrections && (next == nil || next.excess > 0); try++ {
		s, err := convex.Solve(ctx, p)
		if d.solves++; isInfeasible(err) && next == nil && it.excess > 0 { // so come as near to the limit as can be
			p.Objective = p.Limits[slices.IndexFunc(p.Limits, func(l convex.Limit) bool { return it.over(l) > 0 })].Of
			p.Limits = slices.DeleteFunc(p.Limits, func(l convex.Limit) bool { return l.Of == convex.CVaR || l.Of == convex.Gain })
			s, err = convex.Solve(ctx, p)
			try = corrections
		}
		if isInfeasible(err) {
			break
		} else if err != nil {
			return nil, 0, err
		}
		if next, err = d.at(d.Snap(s.X[:len(it.x)], roundoff)); err != nil {
			return nil, 0, err
		} else if promised = s.CVaR; it.program.Objective == convex.Gain {
			promised = -s.Gain
		}
		for i := 0; i < len(p.Limits) && try < corrections; i++ {
			p.Limits[i].Value += overshoot * next.over(it.program.Limits[i]) * map[convex.Figure]float64{convex.CVaR: -1, convex.Gain: 1}[p.Limits[i].Of]
		}
	}
	return next, promised, nil
}

// from descends from a start that need not meet the constraints, until a step promises less than a share of the objective.
// It gives up once it is back at rival, or too slow to pass it. With an error comes the best so far, which may be nil.
func (d *descent) from(ctx context.Context, start []float64, rival *iterate, share float64) (*iterate, error) {
	const mostSteps, shrink, leastRadius, hope = 200, 4, 1e-9, 8 // hope is how many more steps like the last are expected
	x := slices.Clone(start)
	for j, v := range x {
		x[j] = min(max(v, d.Space.Lower[j]), d.Space.Upper[j])
	}
	origin, err := d.at(x)
	if err != nil {
		return nil, err
	}
	radius := math.Inf(1)
	it, _, err := d.step(ctx, origin, radius)
	if err == nil && len(d.Space.Breaches(x, bind.RowTolerance)) == 0 && (it == nil || origin.beats(it)) {
		it = origin
	}
	for steps := 0; it != nil && err == nil && steps < mostSteps && radius > leastRadius; steps++ {
		if rival != nil && distance(it.x, rival.x) < leastRadius {
			break
		}
		next, promised, failure := d.step(ctx, it, radius)
		if err = failure; next == nil {
			break
		}
		last, moved := it, distance(it.x, next.x)
		if next.beats(it) {
			it, radius = next, max(radius, 2*moved)
		} else {
			radius = moved / shrink
		}
		gained := max(last.value-promised, last.value-it.value)
		if last.excess == 0 && (gained <= share*math.Abs(it.value) || rival != nil && rival.excess == 0 && it.value-hope*gained > rival.value) ||
			it != last && it.excess > (1-share)*last.excess {
			break
		}
	}
	return it, err
}

// distance is the largest difference in any weight.
func distance(a, b []float64) (largest float64) {
	for j := range a {
		largest = max(largest, math.Abs(a[j]-b[j]))
	}
	return largest
}
