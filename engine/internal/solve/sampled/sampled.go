// Package sampled chooses the scenarios that a solver works on: sample average approximation.
//
// A history is solved as it is, and a simulated market on one set. Under importance sampling the scenarios must suit the
// answer, which is not known beforehand. So small sets are solved until the answer's CVaR in its own set agrees with a
// fresh estimate, and then a large one. That costs from two to maxRounds solves.
package sampled

import (
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/formulate"
	"github.com/cvarbo/cvarbo/engine/internal/solve/task"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/opt/convex"
)

const (
	// MatrixCells is the most values in a set: fewer simulated scenarios are taken rather than more than 256 MB.
	MatrixCells = 1 << 25
	// LeastTail is the fewest plain scenarios in a tail that a solver can work on.
	LeastTail = 300

	maxRounds = 10
	// A small set has roundSamplesPerAsset scenarios for each asset, and at least leastRoundSamples.
	roundSamplesPerAsset = 200
	leastRoundSamples    = 1 << 14
	// The large set has one in largeShare of the samples.
	largeShare = 8
	// proposalsKept is how many of the latest answers' tails a set covers, so that the solver cannot swing back to an unsampled one.
	proposalsKept = 2
)

// Answer is a solver's answer on one set. Its X holds the weights alone.
type Answer struct {
	Solution  convex.Solution
	Scenarios int
	Trace     []spec.Step // where each local search ended

	// Solve fills in the rest.
	Rounds    int
	Unsettled bool // the last set did not agree with a fresh one
	Capped    bool // the plan's Most cut its Samples short
}

// AsSolution returns what any solve on scenarios must say.
func (a Answer) AsSolution() task.Solution {
	s := task.Solution{
		X:        a.Solution.X,
		Stop:     string(a.Solution.Stop),
		Trace:    a.Trace,
		InSample: &task.InSample{CVaR: a.Solution.CVaR, Scenarios: a.Scenarios, Capped: a.Capped},
	}
	if a.Unsettled {
		s.Warnings.Add(warning.Search, "the importance-sampled scenarios never settled on one answer, so these weights may not be the best; raise samples")
	}
	return s
}

// Solver solves on the set that draws choose. If it cannot meet the limits, its error may come with its nearest miss.
type Solver func(ctx context.Context, draws mc.Options, start []float64) (Answer, error)

// Plan says how many scenarios to take.
type Plan struct {
	Sampler estimate.Sampler
	Assets  int
	Task    task.Task
	Samples int // that the caller wants
	Most    int // that the solver can take
}

// DefaultSamples returns the scenarios to solve on for a result.
func DefaultSamples(s estimate.Sampler) int {
	if s.ByImportance(s.Settings.Tail()) {
		return max(s.Settings.Samples/largeShare, s.SearchSamples())
	}
	return s.Settings.Samples
}

// Solve runs a solver on as many sets as it takes.
func Solve(ctx context.Context, plan Plan, solve Solver) (answer Answer, err error) {
	most := plan.Most
	var deep []float64
	for _, confidence := range plan.Task.Goal.Confidences() {
		tail := 1 - confidence
		if plan.Sampler.ByImportance(tail) {
			deep = append(deep, tail)
		}
		if plan.Sampler.Settings.Sampling == bind.PlainSampling {
			most = max(most, min(MatrixCells/plan.Assets, int(LeastTail/tail)))
		}
	}
	samples := min(plan.Samples, most)
	if deep == nil {
		answer, err = solve(ctx, plan.Sampler.ForSolver(samples), plan.Task.Start())
		answer.Rounds = 1
	} else {
		r := rounds{sampler: plan.Sampler, tails: deep, solve: solve, large: samples}
		answer, err = r.run(ctx, plan.Assets, plan.Task.Start())
	}
	answer.Capped = plan.Samples >= most
	return answer, err
}

// rounds is a run of solves on importance-sampled sets.
type rounds struct {
	sampler estimate.Sampler
	tails   []float64
	solve   Solver
	large   int // samples in the last set

	sets      uint64         // drawn so far
	fitted    []mc.Options   // by tail, to the latest weights
	proposals []*mc.Proposal // the latest first
}

// draws returns a stream that no other set shares, whether it is solved or used as a check.
func (r *rounds) draws(samples int) mc.Options {
	o := r.sampler.ForSolver(samples)
	o.Stream = o.Stream.Split(r.sets)
	r.sets++
	return o
}

// fit makes a proposal for each tail of x.
func (r *rounds) fit(ctx context.Context, x []float64, samples int) error {
	r.fitted = r.fitted[:0]
	for _, tail := range r.tails {
		fitted, err := r.sampler.Fit(ctx, tail, x, r.draws(samples))
		if err != nil {
			return err
		}
		r.fitted = append(r.fitted, fitted)
	}
	return nil
}

// nextSet returns draws that cover the tails of the latest answers.
func (r *rounds) nextSet(samples int) mc.Options {
	r.proposals = r.proposals[:min(len(r.proposals), (proposalsKept-1)*len(r.tails))]
	for _, fitted := range r.fitted {
		r.proposals = slices.Insert(r.proposals, 0, fitted.Proposal)
	}
	o := r.draws(samples)
	o.Proposal = mc.Blend(r.proposals...)
	return o
}

func (r *rounds) run(ctx context.Context, assets int, x []float64) (Answer, error) {
	small := min(r.large, max(leastRoundSamples, roundSamplesPerAsset*assets))
	size := r.large
	if x == nil {
		x = vector.Filled(assets, 1/float64(assets))
		size = small
	}
	if err := r.fit(ctx, x, small); err != nil {
		return Answer{}, err
	}
	var feasible Answer // the latest that was
	for round := 1; ; round++ {
		draws := r.nextSet(size)
		answer, solveErr := r.solve(ctx, draws, x)
		answer.Rounds = round
		missed := formulate.IsInfeasible(solveErr)
		switch {
		case missed && answer.Solution.X == nil:
			return answer, solveErr
		case missed: // on other scenarios, the limits may be met
		case ctx.Err() != nil && feasible.Solution.X == nil:
			return answer, solveErr
		case solveErr != nil:
			return feasible, solveErr
		default:
			feasible = answer
		}
		x = answer.Solution.X
		agreed, err := r.check(ctx, x, draws)
		if err != nil {
			return feasible, err
		}
		if agreed && size == r.large || round == maxRounds {
			answer.Unsettled = !agreed
			return answer, solveErr
		}
		if agreed || round == maxRounds-1 {
			size = r.large
		}
	}
}

// check fits proposals to x, and reports whether the set that x was chosen on sees each of its tails as well as a fresh set does.
func (r *rounds) check(ctx context.Context, x []float64, chosenOn mc.Options) (bool, error) {
	if err := r.fit(ctx, x, chosenOn.Samples); err != nil {
		return false, err
	}
	for i, tail := range r.tails {
		own, err := r.sampler.Model.Scenarios(chosenOn).Risks(ctx, tail, x)
		if err != nil {
			return false, err
		}
		fresh, err := r.sampler.Model.Scenarios(r.fitted[i]).Risks(ctx, tail, x)
		if err != nil || !agree(own[0], fresh[0]) {
			return false, err
		}
	}
	return true, nil
}

// agree reports whether an estimate is neither lower than a fresh one by more than chance, nor much noisier.
func agree(own, fresh mc.Risk) bool {
	const sigmas, noisier, rounding = 4, 3, 1e-5
	slack := rounding * math.Abs(fresh.CVaR)
	asHigh := fresh.CVaR-own.CVaR <= sigmas*math.Hypot(own.StdErr, fresh.StdErr)+slack
	return asHigh && own.StdErr <= noisier*fresh.StdErr+slack
}
