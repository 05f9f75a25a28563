package engine

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/opt/convex"
	"github.com/cvarbo/cvarbo/polytope"
)

// Under importance sampling the scenarios must suit the answer, which is not
// known beforehand. So small sets are solved until the answer's CVaR in its own
// set agrees with a fresh estimate, and then a large one.
const (
	maxExactRounds = 10
	// A small set has this many scenarios per asset, and at least the minimum.
	roundSamplesPerAsset, leastRoundSamples = 200, 1 << 14
	// exactShare is the share of the samples in the large set.
	exactShare = 8
	// proposalsKept is how many of the latest answers' tails a set covers, so that the solver cannot swing back to an unsampled one.
	proposalsKept = 2
)

// solved is the exact method's answer.
type solved struct {
	convex.Solution
	scenarios, rounds int
	unsettled         bool
}

func (pl *plan) solveExactly(ctx context.Context, starts [][]float64) (*Result, error) {
	samples := pl.samples
	if pl.sim.importance {
		samples = max(samples/exactShare, pl.sim.searchSamples())
	}
	var start []float64
	if len(starts) > 0 {
		start = starts[0]
	}
	s, cause := pl.exactOptimum(ctx, start, samples)
	if over, ok := errors.AsType[*convex.CapError](cause); ok {
		e := pl.problem.infeasible("max_cvar", fmt.Sprintf("no weights have a CVaR as low as %v; the least reachable is %s", *pl.cap, show(over.Least.CVaR)))
		e.Nearest, _ = pl.conclude(ctx, over.Least.X[:len(pl.assets)], nil, string(Infeasible), nil)
		return nil, e
	}
	if cause != nil && (ctx.Err() == nil || s.X == nil) {
		return nil, cause
	}
	result, err := pl.conclude(ctx, s.X, nil, string(s.Stop), cause)
	if result == nil {
		return nil, err
	}
	result.Evaluations = Evaluations{s.rounds, s.rounds}
	if !math.IsInf(s.Bound, 0) {
		result.Proof = &Proof{s.scenarios, s.Value + 0, s.Bound + 0}
	}
	if s.Stop == convex.Stalled {
		result.Warnings = append(result.Warnings, fmt.Sprintf("rounding stopped the solver %.2g short of its bound", math.Abs(s.Value-s.Bound)))
	}
	if s.unsettled && cause == nil {
		result.Warnings = append(result.Warnings, "the importance-sampled scenarios never settled on one answer, so these weights may not be the best; raise samples")
	}
	if pl.cap == nil && cause == nil && overfitted(result, s) {
		advice := "raise samples"
		if s.scenarios >= exactMatrixCells/len(pl.assets) {
			advice = "memory allows no more scenarios for this many assets"
		}
		result.Warnings = append(result.Warnings, fmt.Sprintf("the weights are fitted to their %d scenarios, with a CVaR of %s there and %s on fresh ones, "+
			"and the true optimum probably lies between; %s", s.scenarios, show(s.Value), show(result.CVaR), advice))
	}
	pl.review(result)
	return result, err
}

// overfitted reports whether weights do worse on fresh scenarios than on their own, by more than chance and by enough to matter.
func overfitted(fresh *Result, s solved) bool {
	const sigmas, share = 3, 0.02 // of the distance from the mean outcome to the tail's
	noise := fresh.CVaRStdErr * math.Sqrt(1+float64(fresh.Samples)/float64(s.scenarios))
	excess := fresh.CVaR - s.Value
	return !fresh.InSample && noise > 0 && excess > sigmas*noise && excess > share*math.Abs(fresh.CVaR+fresh.ExpectedReturn)
}

// exactOptimum solves the problem on at most samples scenarios. start may be nil.
func (pl *plan) exactOptimum(ctx context.Context, start []float64, samples int) (solved, error) {
	sim, assets := pl.sim, len(pl.assets)
	samples = min(samples, exactMatrixCells/assets)
	if !sim.importance {
		return pl.solveOn(ctx, sim.model.Scenarios(sim.options(exactStream, samples)), start)
	}
	small := min(samples, max(leastRoundSamples, roundSamplesPerAsset*assets))
	x, size := start, samples
	if x == nil {
		x, size = slices.Repeat([]float64{1 / float64(assets)}, assets), small
	}
	// Every set, whether solved or used as a check, has a stream of its own.
	sets := uint64(0)
	options := func(samples int) mc.Options {
		o := sim.options(exactStream, samples)
		o.Stream, sets = o.Stream.Split(sets), sets+1
		return o
	}
	fitted, err := sim.fit(ctx, x, options(small))
	var proposals []*mc.Proposal
	var last solved
	for round := 1; err == nil; round++ {
		proposals = append([]*mc.Proposal{fitted.Proposal}, proposals[:min(len(proposals), proposalsKept-1)]...)
		o := options(size)
		o.Proposal = mc.Blend(proposals...)
		set := sim.model.Scenarios(o)
		s, solveErr := pl.solveOn(ctx, set, x)
		if over, ok := errors.AsType[*convex.CapError](solveErr); ok {
			s.X = over.Least.X[:assets]
		} else if solveErr != nil {
			return last, solveErr
		}
		x, s.rounds = s.X, round
		if solveErr == nil {
			last = s
		}
		if fitted, err = sim.fit(ctx, x, options(size)); err != nil {
			break
		}
		var agreed bool
		if agreed, err = sim.agree(ctx, x, set, sim.model.Scenarios(fitted)); err == nil && (agreed && size == samples || round == maxExactRounds) {
			s.unsettled = !agreed
			return s, solveErr
		}
		if agreed || round == maxExactRounds-1 {
			size = samples
		}
	}
	return last, sim.explain(err)
}

// agree reports whether the set that x was chosen on sees x's tail as well as a fresh set fitted to it.
func (s *simulator) agree(ctx context.Context, x []float64, chosenOn, fresh *mc.Set) (bool, error) {
	const sigmas, errorRatio, rounding = 4, 3, 1e-5
	own, err := chosenOn.Risks(ctx, s.tail, x)
	if err != nil {
		return false, err
	}
	check, err := fresh.Risks(ctx, s.tail, x)
	if err != nil {
		return false, err
	}
	a, b := own[0], check[0]
	slack := rounding * math.Abs(b.CVaR)
	return b.CVaR-a.CVaR <= sigmas*math.Hypot(a.StdErr, b.StdErr)+slack && a.StdErr <= errorRatio*b.StdErr+slack, nil
}

// solveOn solves the problem on one set.
func (pl *plan) solveOn(ctx context.Context, set *mc.Set, start []float64) (solved, error) {
	outcomes, mass, err := set.Matrix(ctx)
	if err != nil {
		return solved{}, pl.sim.explain(err)
	}
	// The matrix may have one more column than there are assets, whose weight is fixed at 1.
	assets := len(pl.assets)
	pad := func(v []float64, with float64) []float64 { return append(slices.Clone(v), with)[:outcomes.Cols] }
	problem := convex.Problem{Outcomes: outcomes, Mass: mass, Tail: pl.tail}
	problem.Space = polytope.Polytope{Lower: pad(pl.space.Lower, 1), Upper: pad(pl.space.Upper, 1)}
	rows := slices.Clone(pl.space.Rows)
	if pl.floor != nil {
		rows = append(rows, polytope.Row{Coef: pl.line.slope, Min: pl.floorLimit() - pl.line.offset, Max: math.Inf(1)})
	}
	for _, row := range rows {
		row.Coef = pad(row.Coef, 0)
		problem.Space.Rows = append(problem.Space.Rows, row)
	}
	if start != nil {
		problem.Start = pad(start, 1)
	}
	s := solved{scenarios: set.Len(), rounds: 1}
	if pl.cap != nil {
		s.Solution, err = convex.Maximize(ctx, problem, pad(pl.line.slope, pl.line.offset), pl.capLimit())
	} else {
		s.Solution, err = convex.Minimize(ctx, problem)
	}
	if s.X != nil {
		s.X = s.X[:assets]
	}
	return s, err
}

// addOptimum sets beside a search's result the exact optimum, as a yardstick.
func (pl *plan) addOptimum(ctx context.Context, result *Result) error {
	const mostPlainSamples = 1 << 18 // more would take longer than the search, for a gap no clearer
	samples := min(pl.samples, max(mostPlainSamples, int(enoughPlainTail/pl.tail)))
	if pl.sim.importance {
		samples = pl.sim.searchSamples()
	}
	s, err := pl.exactOptimum(ctx, result.Weights.Values(), samples)
	var figures *Result
	if err == nil {
		s.X = pl.space.tidy(s.X)
		figures, err = pl.sim.figures(ctx, s.X, nil)
	}
	if ctx.Err() != nil {
		return ctx.Err()
	} else if err != nil {
		result.Warnings = append(result.Warnings, "there is no exact optimum to compare with: "+err.Error())
		return nil
	}
	result.Optimum = &Optimum{pl.named(s.X), figures.ExpectedReturn, figures.CVaR, figures.CVaRStdErr, result.CVaR - figures.CVaR}
	if pl.cap != nil {
		result.Optimum.Gap = figures.ExpectedReturn - result.ExpectedReturn
	}
	return nil
}
