package solve

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/opt/convex"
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
	proposalsKept    = 2
	exactMatrixCells = 1 << 25 // fewer simulated scenarios are taken rather than more than 256 MB
	// Costs and rules need dozens of programmes, and branching and cutting planes hundreds, so they take
	// fewer simulated scenarios. Where plain sampling is forced, the deepest tail gets at least leastTail.
	pricedSamples, branchingSamples, curvedSamples, leastTail = 1 << 17, 1 << 15, 1 << 14, 300
)

// solved is the exact method's answer.
type solved struct {
	convex.Solution
	scenarios, rounds int
	unsettled, capped bool
	trace             []spec.Step // where each local search ended
}

// exact solves a convex programme over a set of scenarios, and branches on discrete rules.
type exact struct{}

const exactName = "exact"

func (exact) refusal(b *bind.Problem) (key, why string) { return b.Structure.Key, b.Structure.Why }

// whyExact says what lets the method apply.
func (pl *Plan) whyExact() string {
	why := "the outcome is concave in the weights"
	if pl.linear() {
		why = "the outcome is linear in the weights"
	}
	if pl.Discrete() {
		why += "; branch and bound for " + strings.Join(pl.DiscreteRules(), ", ")
	}
	return why
}

func (exact) solve(ctx context.Context, pl *Plan, t Task) (Solution, error) {
	s, cause := pl.exactOptimum(ctx, t, pl.solveSamples())
	if isInfeasible(cause) {
		return pl.explain(t.untimed, t.Goal, s)
	} else if errors.Is(cause, convex.ErrUnbounded) {
		return Solution{}, pl.Source.Bad("objective", "max_ratio has no maximum, as some weights earn more than risk_free with a CVaR of 0 or less; "+
			"use min_cvar or max_return, or payoffs that are net returns")
	} else if cause != nil && ctx.Err() == nil || s.X == nil {
		return Solution{}, cause
	}
	a := spec.Result{Stop: string(s.Stop), Evaluations: spec.Evaluations{CVaR: s.rounds, Return: s.rounds}}
	if !math.IsInf(s.Bound, 0) {
		a.Proof = &spec.Proof{Scenarios: s.scenarios, Value: s.Value + 0, Bound: s.Bound + 0}
		if gap := relativeGap(s.Solution); pl.Discrete() && !math.IsInf(gap, 0) {
			a.Proof.Gap, a.Proof.Nodes = &gap, s.Nodes
		}
	}
	if s.Stop == convex.Stalled {
		a.Warnings = append(a.Warnings, fmt.Sprintf("rounding stopped the solver %.2g short of its bound", math.Abs(s.Value-s.Bound)))
	}
	return s.solution(pl, t, a, cause), cause
}

// solution adds to an account what any solve on scenarios must say.
func (s solved) solution(pl *Plan, t Task, a spec.Result, cause error) Solution {
	if t.Log != nil {
		a.Warnings = append(a.Warnings, "the method "+pl.Method+" makes no evaluations to checkpoint, so it starts again when resumed")
	}
	if s.unsettled && cause == nil {
		a.Warnings = append(a.Warnings, "the importance-sampled scenarios never settled on one answer, so these weights may not be the best; raise samples")
	}
	return Solution{X: s.X, Account: a, Review: s.overfitted}
}

// solveSamples returns the most scenarios to solve on.
func (pl *Plan) solveSamples() int {
	if pl.Importance {
		return max(pl.Samples/exactShare, pl.Sim.SearchSamples())
	}
	return pl.Samples
}

// relativeGap returns the distance from the value to the bound as a share of the value, or +Inf.
func relativeGap(s convex.Solution) float64 {
	if s.X == nil {
		return math.Inf(1)
	} else if s.Value == s.Bound {
		return 0
	}
	return math.Abs((s.Value - s.Bound) / s.Value)
}

// overfitted warns if weights do worse on fresh scenarios than on their own, by more than chance and by enough to matter.
func (s solved) overfitted(fresh *spec.Result) []string {
	const sigmas, share = 3, 0.02 // of the distance from the mean outcome to the tail's
	noise := fresh.CVaRStdErr * math.Sqrt(1+float64(fresh.Samples)/float64(s.scenarios))
	excess, advice := fresh.CVaR-s.CVaR, "raise samples"
	if fresh.MaxCVaR != nil || noise == 0 || excess <= sigmas*noise || excess <= share*math.Abs(fresh.CVaR+fresh.ExpectedReturn) {
		return nil
	} else if s.capped {
		advice = "time and memory allow no more scenarios for this problem"
	}
	return []string{fmt.Sprintf("the weights are fitted to their %d scenarios, with a CVaR of %s there and %s on fresh ones, "+
		"and the true optimum probably lies between; %s", s.scenarios, text.Figure(s.CVaR), text.Figure(fresh.CVaR), advice)}
}

// exactOptimum solves the problem on at most samples scenarios.
// If the constraints cannot be met, the error may come with the weights that have the least CVaR.
func (pl *Plan) exactOptimum(ctx context.Context, t Task, samples int) (s solved, err error) {
	assets, start := len(pl.Names), append(t.Starts, nil)[0]
	deep, most := pl.deepTails(t.Goal), exactMatrixCells/assets
	switch {
	case pl.Structure.Why != "":
		most = min(most/8, pricedSamples)
	case pl.Structure.Linear == nil:
		most = min(most/4, curvedSamples)
	case pl.Discrete():
		most = min(most, branchingSamples)
	case pl.Rules() != nil || t.Objective == bind.MaxRatio || pl.Structure.Costs != nil:
		most = min(most, pricedSamples)
	}
	if deep == nil && pl.Sampling == "plain" {
		for _, l := range append(t.FurtherCaps(), bind.Limit{Confidence: pl.Confidence}) {
			most = max(most, min(exactMatrixCells/assets, int(leastTail/(1-l.Confidence))))
		}
	}
	defer func(capped bool) { s.capped = capped }(samples >= most)
	if samples = min(samples, most); deep == nil {
		return pl.solveOn(ctx, t.Goal, pl.Sim.Draws(estimate.ExactStream, samples), start)
	}
	small := min(samples, max(leastRoundSamples, roundSamplesPerAsset*assets))
	x, size := start, samples
	if x == nil {
		x, size = slices.Repeat([]float64{1 / float64(assets)}, assets), small
	}
	// Every set, whether solved or used as a check, has a stream of its own.
	sets := uint64(0)
	options := func(samples int) mc.Options {
		o := pl.Sim.Draws(estimate.ExactStream, samples)
		o.Stream, sets = o.Stream.Split(sets), sets+1
		return o
	}
	fitted := make([]mc.Options, len(deep))
	fit := func(samples int) (err error) {
		for k := 0; k < len(deep) && err == nil; k++ {
			fitted[k], err = deep[k].Fit(ctx, x, options(samples))
		}
		return err
	}
	err = fit(small)
	var proposals []*mc.Proposal
	var last solved
	for round := 1; err == nil; round++ {
		proposals = proposals[:min(len(proposals), (proposalsKept-1)*len(deep))]
		for _, f := range fitted {
			proposals = slices.Insert(proposals, 0, f.Proposal)
		}
		o := options(size)
		o.Proposal = mc.Blend(proposals...)
		set := pl.Model.Scenarios(o)
		s, solveErr := pl.solveOn(ctx, t.Goal, o, x)
		if s.rounds = round; isInfeasible(solveErr) && s.X == nil || ctx.Err() != nil && last.X == nil && !isInfeasible(solveErr) {
			return s, solveErr
		} else if solveErr != nil && !isInfeasible(solveErr) {
			return last, solveErr
		}
		x = s.X
		if solveErr == nil {
			last = s
		}
		agreed, failure := true, fit(size)
		for k := 0; k < len(deep) && agreed && failure == nil; k++ {
			agreed, failure = agree(ctx, deep[k].Tail, x, set, pl.Model.Scenarios(fitted[k]))
		}
		if err = failure; err == nil && (agreed && size == samples || round == maxExactRounds) {
			s.unsettled = !agreed
			return s, solveErr
		}
		if agreed || round == maxExactRounds-1 {
			size = samples
		}
	}
	return last, pl.Explain(err)
}

// deepTails returns a simulator for each of a goal's tails that is importance-sampled.
func (pl *Plan) deepTails(goal bind.Goal) (deep []*estimate.Simulator) {
	for _, l := range append([]bind.Limit{{Confidence: pl.Confidence}}, goal.FurtherCaps()...) {
		if b := pl.At(l.Confidence); b.Importance && !slices.ContainsFunc(deep, func(s *estimate.Simulator) bool { return s.Tail == b.Tail }) {
			deep = append(deep, estimate.New(b).Sim)
		}
	}
	return deep
}

// agree reports whether the set that x was chosen on sees x's tail as well as a fresh set fitted to it.
func agree(ctx context.Context, tail float64, x []float64, chosenOn, fresh *mc.Set) (bool, error) {
	const sigmas, errorRatio, rounding = 4, 3, 1e-5
	own, err := chosenOn.Risks(ctx, tail, x)
	if err != nil {
		return false, err
	}
	check, err := fresh.Risks(ctx, tail, x)
	if err != nil {
		return false, err
	}
	a, b := own[0], check[0]
	slack := rounding * math.Abs(b.CVaR)
	return b.CVaR-a.CVaR <= sigmas*math.Hypot(a.StdErr, b.StdErr)+slack && a.StdErr <= errorRatio*b.StdErr+slack, nil
}

// AddOptimum sets beside a search's result the exact optimum, if there is one, as a yardstick.
func (pl *Plan) AddOptimum(ctx context.Context, result *spec.Result) error {
	if pl.Method == exactName || pl.Structure.Linear == nil || pl.Structure.Why != "" || pl.Discrete() || pl.Options.SkipOptimum || result.Stop == "time_limit" {
		return nil
	}
	const mostPlainSamples = 1 << 18 // more would take longer than the search, for a gap no clearer
	samples := min(pl.Samples, max(mostPlainSamples, int(estimate.EnoughPlainTail/pl.Tail)))
	if pl.Importance {
		samples = pl.Sim.SearchSamples()
	}
	s, err := pl.exactOptimum(ctx, Task{Goal: pl.Goal, Starts: [][]float64{result.Weights.Values()}}, samples)
	var figures *spec.Result
	if err == nil {
		s.X = pl.Snap(s.X, 0)
		figures, err = pl.Figures(ctx, s.X, nil)
	}
	if ctx.Err() != nil {
		return ctx.Err()
	} else if err != nil {
		result.Warnings = append(result.Warnings, "there is no exact optimum to compare with: "+err.Error())
		return nil
	}
	result.Optimum = &spec.Optimum{Weights: pl.Named(s.X), ExpectedReturn: figures.ExpectedReturn, CVaR: figures.CVaR, CVaRStdErr: figures.CVaRStdErr, Gap: result.CVaR - figures.CVaR}
	if pl.Goal.Objective == bind.MaxReturn {
		result.Optimum.Gap = figures.ExpectedReturn - result.ExpectedReturn
	}
	return nil
}
