package solve

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/opt/convex"
)

// local is iterated local search, for an outcome that is not concave but whose expressions are ours to differentiate.
type local struct{}

const localName = "local"

const (
	// A scenario costs a programme a cell for each asset, and as much as fixedCells besides.
	fixedCells = 60
	// The starts are tried on at most exploreCells of simulated scenarios, though on at least leastExplored.
	exploreCells, leastExplored = 1 << 19, 1 << 12
	// They take programmes with effortCells in all, and from leastEffort to mostEffort of them.
	effortCells, leastEffort, mostEffort = 6e8, 30, 3000
	// They end sooner after patience starts, and one more for each asset, without a better answer.
	patience  = 30
	mostSwaps = 6 // at random, before an exchange
	// A descent ends when a step promises less than this share of the objective: rough from most starts, and fine from the best.
	rough, fine = 2e-4, 1e-7
)

func (local) refusal(b *bind.Problem) (key, why string) {
	if b.Model == nil {
		return "search.method", "the method local needs the file's own scenarios, and " + b.Structure.Why
	}
	return beyond("a local search", b)
}

func (local) solve(ctx context.Context, pl *Plan, t Task) (Solution, error) {
	s, cause := pl.exactOptimum(ctx, t, pl.solveSamples())
	if isInfeasible(cause) && len(t.Limits) > 0 {
		l := t.Limits[0]
		if len(t.Limits) > 1 && s.Gain >= l.Value {
			l = t.Limits[1]
		}
		cause = pl.Source.Infeasible(l.Key, fmt.Sprintf("the search found no weights that meet %v", l.Value))
	} else if cause != nil && ctx.Err() == nil || s.X == nil {
		return Solution{}, cause
	}
	a := spec.Result{Stop: string(s.Stop), Trace: s.trace, Evaluations: spec.Evaluations{CVaR: s.Iterations, Return: s.Iterations}}
	if pl.Source.Search.Gap != nil {
		a.Warnings = append(a.Warnings, "search.gap is not applied, as a local search has no bound")
	}
	return s.solution(pl, t, a, cause), cause
}

// searchOn descends from many starts on the scenarios that o chooses. If no descent meets the limits, the error comes with the nearest.
func (pl *Plan) searchOn(ctx context.Context, goal bind.Goal, o mc.Options, start []float64) (s solved, err error) {
	few, cells := o, len(pl.Names)+fixedCells
	few.Samples = min(o.Samples, max(exploreCells/cells, leastExplored, int(leastTail/pl.Tail)))
	d, err := pl.newDescent(ctx, goal, few)
	if err != nil {
		return s, pl.Explain(err)
	}
	effort := int(min(max(effortCells/float64(d.scenarios*cells), leastEffort), mostEffort))
	starts, rng := pl.localStarts(start), rand.New(rand.NewPCG(pl.Seed, 0))
	var best *iterate
	curved, _ := pl.Model.Nonlinear()
	s.Stop = "converged"
	record := func(end *iterate) {
		if end != nil && (best == nil || end.beats(best)) {
			best = end
		}
		if end != nil {
			s.trace = append(s.trace, pl.localStep(goal, end, best, d.solves, effort))
		}
	}
	for barren := 0; err == nil && barren < patience+len(pl.Names); barren++ {
		var from []float64
		if d.solves >= effort {
			s.Stop = "budget"
			break
		} else if len(starts) > 0 {
			from, starts = starts[0], starts[1:]
		} else if best == nil {
			break
		} else if d.curved != nil && curved == "position" && barren%2 == 0 {
			from = d.exchange(rng, best, rng.IntN(min(barren, mostSwaps)+1))
		} else {
			from = pl.perturb(rng, best.x)
		}
		var end *iterate
		if end, err = d.from(ctx, from, best, rough); end != nil && best != nil && end.beats(best) && end.value < best.value-rough*math.Abs(best.value) {
			barren = 0
		}
		record(end)
	}
	if s.Iterations = d.solves; err == nil && best != nil {
		x := best.x
		if few.Samples < o.Samples && !pl.Model.Finite() {
			d, err = pl.newDescent(ctx, goal, o)
		}
		var end *iterate
		if err == nil {
			d.solves = s.Iterations
			end, err = d.from(ctx, x, nil, fine)
			s.Iterations = d.solves
		}
		if end != nil && (err == nil || end.excess == 0) {
			best = nil
			record(end)
		}
	}
	if s.rounds = 1; d != nil {
		s.scenarios = d.scenarios
	}
	if best != nil && (best.excess == 0 || err == nil) {
		s.X, s.CVaR, s.Gain = best.x, best.cvar, best.gain
	}
	if err == nil && (best == nil || best.excess > 0) {
		err = convex.ErrInfeasible
	}
	return s, pl.Explain(err)
}

// localStep describes where a descent ended, and reports progress.
func (pl *Plan) localStep(goal bind.Goal, end, best *iterate, done, total int) spec.Step {
	step := spec.Step{Weights: end.x, Return: new(end.gain), CVaR: new(end.cvar), Feasible: end.excess == 0}
	p := spec.Progress{Done: min(done, total), Total: total, Feasible: best.excess == 0}
	if p.Feasible {
		if p.Weights, p.ExpectedReturn, p.CVaR, step.Best = pl.Named(best.x), best.gain, best.cvar, new(best.cvar); goal.Objective == bind.MaxReturn {
			step.Best = new(best.gain)
		}
	}
	if pl.Options.Progress != nil {
		pl.Options.Progress(p)
	}
	return step
}

// localStarts returns where to linearise first: at any hint, at the holdings, and with every trade small, middling and as large as it can be.
func (pl *Plan) localStarts(hint []float64) (starts [][]float64) {
	if hint != nil {
		starts = append(starts, hint)
	}
	for _, size := range []float64{0, 0.1, 1, 4, math.Inf(1)} {
		x := slices.Clone(pl.Held())
		for j := range x {
			x[j] += size / float64(len(x))
		}
		starts = append(starts, x)
	}
	return starts
}

// perturb returns x with a few weights changed: to the holding, to 0, or by as much as another asset's. It need not meet the constraints.
func (pl *Plan) perturb(rng *rand.Rand, x []float64) []float64 {
	held, changed := pl.Held(), slices.Clone(x)
	var traded []int
	for j, v := range x {
		if v != held[j] {
			traded = append(traded, j)
		}
	}
	for range rng.IntN(3) * min(len(traded), 1) {
		j := traded[rng.IntN(len(traded))]
		changed[j] = []float64{held[j], held[j], 0}[rng.IntN(3)]
	}
	for range int(math.Pow(float64(len(x)), rng.Float64())) { // from one to all, and as often few as many
		j, size := rng.IntN(len(x)), rng.NormFloat64()/math.Sqrt(float64(len(x)))
		if len(traded) > 0 && rng.IntN(4) > 0 {
			k := traded[rng.IntN(len(traded))]
			size = x[k] - held[k]
		}
		if changed[j] == x[j] {
			changed[j] = held[j] + size
		}
	}
	return changed
}

// exchange swaps a few pairs of an iterate's weights at random, and then any pair whose swap helps, by the true outcomes. It
// finds which assets should carry the large weights, which slopes cannot: a stop-loss does nothing for a position that is small.
func (d *descent) exchange(rng *rand.Rand, it *iterate, swaps int) []float64 {
	const triesPerSolve = 150 // take about as long as a programme
	x, n := slices.Clone(it.x), len(it.x)
	var offset float64 // of the true return from the scenarios' mean
	judge := func() *iterate {
		outcomes, err := d.curved.Outcomes(x)
		if err != nil {
			return &iterate{excess: math.Inf(1)}
		}
		cost := costOf(it.program, x)
		return it.with(cost-tailMean(outcomes, d.mass, d.Tail, nil), dense.Dot(outcomes, d.mass)-cost+offset)
	}
	offset = it.gain - judge().gain
	best, tries := it, 0
	for barren := 0; barren < n*n/2 && tries < n*n; barren++ {
		i, j := rng.IntN(n), rng.IntN(n)
		if x[i] == x[j] || min(math.Abs(x[i]), math.Abs(x[j])) > max(math.Abs(x[i]), math.Abs(x[j]))/2 {
			continue // slopes can tell that much
		}
		x[i], x[j] = x[j], x[i]
		if tries++; d.Space.Contains(x, bind.RowTolerance) {
			if next := judge(); swaps > 0 || next.beats(best) {
				best, barren, swaps = next, 0, swaps-1
				continue
			}
		}
		x[i], x[j] = x[j], x[i]
	}
	d.solves += tries / triesPerSolve
	return x
}
