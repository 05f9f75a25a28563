package solve

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/opt"
	"github.com/cvarbo/cvarbo/opt/convex"
)

// level steers a search by an Evaluator's gradients, after the level method of Lemaréchal, Nemirovskii and Nesterov (1995). The highest
// of the cuts is a model under the CVaR. Its optimum is a bound, and a step goes to the nearest point that closes a share of the gap in it.
type level struct {
	*Plan
	goal     bind.Goal
	slopes   [2]map[string][]float64 // by kind, and then by point
	unusable string                  // why some gradient was

	cuts         []cut // every CVaR
	seen         map[string]bool
	contradicted bool
	plane        []float64 // the slope of minus the return, while that is exact

	random  *rand.Rand
	probes  []float64   // the sizes of those that are due
	corners [][]float64 // likewise
	probed  int         // how many CVaRs there were when the first was advised
	closing bool        // the last ones have been set
	pull    float64     // toward the best point, in the latest step
	misses  int         // steps since the best point moved
	centre  []float64
}

const (
	levelShare = 0.35 // of the gap, which a step closes in the model
	mostCuts   = 200  // in the model: the latest
	// A probe is a random move from the best point, in typical weights. Across a short one a convex function's change lies in a narrow
	// range that the two gradients give, which tests them all at once. A long one looks for a value under the cuts.
	shortProbe, longProbe = 0.01, 3
	// Once convexity is contradicted, the gradients may be wrong. They are given up after this many steps in a row that fail.
	mostMisses = 4
)

func newLevel(pl *Plan, goal bind.Goal) *level {
	return &level{
		Plan: pl, goal: goal, slopes: [2]map[string][]float64{{}, {}}, seen: map[string]bool{},
		random: rand.New(rand.NewPCG(pl.Seed, 1)), probes: []float64{shortProbe},
	}
}

func keyOf(x []float64) string {
	key := make([]byte, 0, 8*len(x))
	for _, v := range x {
		key = binary.LittleEndian.AppendUint64(key, math.Float64bits(v+0))
	}
	return string(key)
}

// note keeps a reply's gradient.
func (l *level) note(r estimate.Reply) {
	if l.unusable = max(l.unusable, r.Unusable); r.Gradient != nil {
		l.slopes[r.Kind][keyOf(r.X)] = r.Gradient
	}
}

func (l *level) cost(x []float64) float64 {
	costs, _ := l.Costs(x) // it has worked once, for the reply
	return bind.Sum(costs)
}

// learn takes in the new CVaRs, and holds each against all the others. It reports whether there are gradients to go by.
func (l *level) learn(points []opt.Point) bool {
	for i := 0; i < len(points) && len(l.slopes[opt.Costly]) > 0; i++ {
		if p, key := points[i], keyOf(points[i].X); p.HasCostly && p.HasCheap && !l.seen[key] {
			c := newCut(p, p.Costly.Mean-l.cost(p.X), p.Costly.StdErr, l.slopes[opt.Costly][key])
			l.contradicted = l.contradicted || slices.ContainsFunc(l.cuts, func(o cut) bool { return c.contradicts(o) || o.contradicts(c) })
			l.cuts, l.seen[key] = append(l.cuts, c), true
		}
	}
	return slices.ContainsFunc(l.cuts, func(c cut) bool { return c.slope != nil }) && !(l.contradicted && (l.noisy() || l.misses >= mostMisses))
}

func (l *level) noisy() bool {
	return slices.ContainsFunc(l.cuts, func(c cut) bool { return c.stderr > 0 })
}

// model returns the cuts to go by, the best of them, and the goal: under a cap that nothing meets yet, the least CVaR. best is nil if nothing meets the floor.
func (l *level) model() (cuts []cut, best *cut, goal bind.Goal) {
	cuts = l.cuts
	if l.noisy() {
		cuts = reconcile(cuts[max(0, len(cuts)-mostCuts):])
	}
	for _, goal = range []bind.Goal{l.goal, {Objective: bind.MinCVaR, Limits: slices.DeleteFunc(slices.Clone(l.goal.Limits), func(l bind.Limit) bool { return l.Key == bind.Cap })}} {
		floor, most := l.floorLimit(goal), l.capLimit(*cmp.Or(goal.Limit(bind.Cap), new(math.MaxFloat32)))
		for i, c := range cuts {
			if c.point.Cheap.Mean >= floor-1e-12*math.Abs(floor) && c.value+l.cost(c.point.X) <= most && (best == nil || l.objective(goal, c) < l.objective(goal, *best)) {
				best = &cuts[i]
			}
		}
		if best != nil {
			return append(slices.Clone(cuts[max(0, len(cuts)-mostCuts):]), *best), best, goal
		}
	}
	return nil, nil, goal
}

// objective returns the figure to minimise.
func (l *level) objective(goal bind.Goal, c cut) float64 {
	if goal.Objective == bind.MaxReturn {
		return -c.point.Cheap.Mean
	}
	return c.value + l.cost(c.point.X)
}

// upTo returns a copy that has learnt from the points, so that a look at a search in progress cannot change its course.
func (l *level) upTo(points []opt.Point) (_ *level, usable bool) {
	other := *l
	other.cuts, other.seen = slices.Clip(l.cuts), maps.Clone(l.seen)
	return &other, other.learn(points)
}

// favourite returns the best point by the reconciled values, or nil if there are none.
func (l *level) favourite(points []opt.Point) *opt.Point {
	if l, usable := l.upTo(points); usable && l.noisy() {
		if _, best, goal := l.model(); best != nil && goal.Objective == l.goal.Objective {
			return &best.point
		}
	}
	return nil
}

// gain returns the return before costs as a plane through the best point, and reports whether no return can lie above it.
func (l *level) gain(points []opt.Point, best opt.Point) (plane []float64, sound bool) {
	returnAt := func(p opt.Point) cut { return newCut(p, -p.Cheap.Mean-l.cost(p.X), p.Cheap.StdErr, nil) }
	var others []cut
	for _, p := range points {
		if p.HasCheap {
			others = append(others, returnAt(p))
		}
	}
	anchor := returnAt(best)
	if anchor.slope = l.plane; l.plane == nil || !anchor.fits(others) {
		if anchor.slope, sound = fitSlope(anchor, others); sound {
			l.plane = anchor.slope
		} else if l.plane = nil; l.slopes[opt.Cheap][keyOf(best.X)] != nil {
			told := newCut(best, anchor.value, anchor.stderr, negated(l.slopes[opt.Cheap][keyOf(best.X)]))
			if !slices.ContainsFunc(others, told.contradicts) {
				anchor, sound = told, told.stderr == 0
			}
		}
	}
	return negated(append(slices.Clone(anchor.slope), anchor.at(make([]float64, len(best.X))))), sound || l.plane != nil
}

func negated(v []float64) []float64 {
	minus := make([]float64, len(v))
	dense.Axpy(minus, -1, v)
	return minus
}

// pose formulates a goal with the worst of the cuts as its CVaR, each lowered as lower says. It is exact if its costs are, and its return is sound or has no part.
func (l *level) pose(points []opt.Point, lower func(c, best cut) float64) (p convex.Program, best *cut, value float64, exact bool) {
	cuts, best, goal := l.model()
	if best == nil {
		return p, nil, 0, false
	}
	cuts = slices.DeleteFunc(cuts, func(c cut) bool { return c.slope == nil })
	outcomes, origin := linalg.NewMatrix(len(cuts), len(l.Names)+1), make([]float64, len(l.Names))
	for i, c := range cuts {
		copy(outcomes.Row(i), negated(append(slices.Clone(c.slope), c.at(origin)-lower(c, *best))))
	}
	costs, exact := l.ConvexCosts(best.point.X)
	p = l.formulate(goal, outcomes, costs)
	p.Tail, p.Start = 0.5/float64(len(cuts)), append(slices.Clone(best.point.X), 1)
	for i := range p.Limits {
		p.Limits[i].Tail = p.Tail
	}
	if goal.Objective == bind.MaxReturn || goal.Limit(bind.Floor) != nil {
		var sound bool
		p.Gain, sound = l.gain(points, best.point)
		exact = exact && sound
	}
	if len(cuts) == 0 {
		return p, nil, 0, false
	}
	return p, best, l.objective(goal, *best), exact && goal.Objective == l.goal.Objective
}

// bound returns the best that the objective can be if the CVaR is convex, or NaN if there is no telling.
func (l *level) bound(ctx context.Context, points []opt.Point) float64 {
	if l.contradicted || l.probed == 0 || len(l.cuts) <= l.probed {
		return math.NaN()
	}
	// The reconciled values are the better ones, and so have at most the error of those told.
	p, best, _, exact := l.pose(points, func(c, best cut) float64 { return c.doubt(best.point.X) })
	if best == nil || !exact {
		return math.NaN()
	}
	s, err := convex.Solve(ctx, p)
	if err != nil || math.IsInf(s.Bound, 0) {
		return math.NaN()
	}
	return s.Bound
}

// proof returns the certificate of a search's best point, if it has one, and warns of what became of the gradients.
func (l *level) proof(ctx context.Context, state opt.Result) (proof *spec.Proof, warnings []string) {
	l, usable := l.upTo(state.Points)
	if l.unusable != "" {
		warnings = append(warnings, "a gradient was left out, as "+l.unusable)
	}
	if l.contradicted {
		return nil, append(warnings, "the pricer's answers contradict convexity, so there is no bound: its CVaR is not convex, its gradients are not the slopes of its values, or it has noise that it does not state")
	} else if !usable {
		return nil, warnings
	}
	proof = &spec.Proof{Value: state.Best.Costly.Mean, Bound: l.bound(ctx, state.Points), Gradients: len(l.slopes[opt.Costly])}
	if l.goal.Objective == bind.MaxReturn {
		proof.Value, proof.Bound = state.Best.Cheap.Mean, max(proof.Bound, state.Best.Cheap.Mean)
	} else {
		proof.Bound = min(proof.Bound, proof.Value-sigmas*state.Best.Costly.StdErr)
	}
	if math.IsNaN(proof.Bound) {
		return nil, append(warnings, fmt.Sprintf("the %d gradients give no bound, which needs a few CVaRs, a convex trading_cost, and returns that are "+
			"free of noise and either linear or concave with gradients of their own", proof.Gradients))
	} else if gap := relativeGap(convex.Solution{X: state.Best.X, Value: proof.Value, Bound: proof.Bound}); !math.IsInf(gap, 0) {
		proof.Gap = &gap
	}
	return proof, warnings
}

// advise names the next points: probes when they are due, and otherwise steps. It ends the search once the bound is within the gap, and the last probes agree.
func (l *level) advise(ctx context.Context, points []opt.Point, size int) (a opt.Advice, err error) {
	if !l.learn(points) {
		return a, nil
	}
	// A cut that is noisy or not convex may pass over the best point. It is lowered to pass under.
	p, best, value, _ := l.pose(points, func(c, best cut) float64 {
		return max(0, c.at(best.point.X)-best.value) + c.drift(best.point.X)
	})
	if best == nil {
		return a, nil
	}
	if l.misses++; !l.contradicted || !slices.Equal(l.centre, best.point.X) {
		l.centre, l.misses = best.point.X, 0
	}
	bound := l.bound(ctx, points)
	if p.Objective == convex.Gain {
		bound = -bound
	}
	if closed := value-bound <= l.Gap*math.Abs(value); closed && !l.closing {
		l.closing, l.probes, l.corners = true, []float64{shortProbe, longProbe, longProbe}, l.cornersOf(best.point.X)
	} else if closed && len(l.probes)+len(l.corners) == 0 {
		return opt.Advice{Stop: opt.Stop(convex.Optimal)}, nil
	}
	for ; len(l.probes) > 0 && len(a.Points) < size; l.probes = l.probes[1:] {
		l.probed, a.Points = cmp.Or(l.probed, len(l.cuts)), append(a.Points, l.probe(*best, l.probes[0]))
	}
	for ; len(l.corners) > 0 && len(a.Points) < size; l.corners = l.corners[1:] {
		a.Points = append(a.Points, l.corners[0])
	}
	if len(a.Points) < size {
		a.Points = append(a.Points, l.steps(ctx, p, value, size-len(a.Points))...)
	}
	return a, ctx.Err()
}

// cornersOf returns the portfolios that hold all they can of one of the largest weights. A concave part shows most there.
func (l *level) cornersOf(x []float64) (corners [][]float64) {
	const most = 8
	for _, size := range slices.Backward(slices.SortedFunc(slices.Values(x), func(a, b float64) int { return cmp.Compare(math.Abs(a), math.Abs(b)) })[max(0, len(x)-most):]) {
		along := make([]float64, len(x))
		along[slices.Index(x, size)] = math.Copysign(1, size)
		if corner, err := l.Space.Maximize(along); err == nil && size != 0 {
			corners = append(corners, corner)
		}
	}
	return corners
}

func (l *level) probe(from cut, size float64) []float64 {
	x := slices.Clone(from.point.X)
	if from.stderr > 0 { // noise would drown a short one
		size = longProbe
	}
	size *= cmp.Or(dense.SumAbs(x), 1) / float64(len(x))
	for j := range x {
		x[j] += size * l.random.NormFloat64()
	}
	return x
}

// steps returns up to count points, or none if the model has nothing more to offer. value is the objective at the programme's start.
// A step minimises the model plus a pull toward that start, of a strength that is searched for to meet the level.
func (l *level) steps(ctx context.Context, p convex.Program, value float64, count int) (points [][]float64) {
	const tries, near, negligible = 8, 1.3, 1e-7
	solve := func(pull float64) (x []float64, gained float64) {
		q := p
		if pull > 0 {
			q.Held, q.Pieces = l.Held(), pulled(p, l.Plan, pull)
		}
		s, _ := convex.Solve(ctx, q)
		if s.X == nil {
			return nil, 0
		} else if x, gained = s.X[:len(l.Names)], value-s.Value; p.Objective == convex.Gain {
			gained = value + s.Value
		}
		for j, v := range x {
			gained += pull * math.Pow(v-p.Start[j], 2)
		}
		return l.Snap(x, roundoff), gained
	}
	x, gap := solve(0)
	if !(gap > negligible*math.Abs(value)) {
		return nil
	}
	l.pull = cmp.Or(l.pull, gap/math.Pow(distance(x, p.Start), 2))
	for try, factor, last := 0, 4.0, 0.0; try < tries; try++ {
		var gained float64
		if x, gained = solve(l.pull); gained < near*levelShare*gap && near*gained > levelShare*gap {
			break
		}
		direction := math.Copysign(1, gained-levelShare*gap)
		if direction == -last {
			factor = math.Sqrt(factor)
		}
		l.pull, last = l.pull*math.Pow(factor, direction), direction
	}
	for k := 1; x != nil && k <= count; k++ { // the rest of a batch pulls harder and softer in turn
		if points = append(points, x); k < count {
			x, _ = solve(l.pull * math.Pow(2, float64((k+1)/2*(1-2*(k%2)))))
		}
	}
	return points
}

// pulled returns a programme's pieces, with a cost added for the square of the distance from its start.
func pulled(p convex.Program, pl *Plan, pull float64) (all [][]convex.Piece) {
	for j := range pl.Names {
		pieces := pl.pieces(j, nil)
		if p.Pieces != nil {
			pieces = slices.Clone(p.Pieces[j])
		}
		for i, piece := range pieces {
			pieces[i].Cost = func(x float64) (value, slope float64) {
				if piece.Cost != nil {
					value, slope = piece.Cost(x)
				}
				return value + pull*(x-p.Start[j])*(x-p.Start[j]), slope + 2*pull*(x-p.Start[j])
			}
		}
		all = append(all, pieces)
	}
	return all
}
