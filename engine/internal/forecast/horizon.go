// The scenarios of a horizon of several rows. The history's own windows overlap, so a few years of them hold one or two separate tails.
// Paths that are joined from single rows hold as many as are drawn.

package forecast

import (
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/market"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
)

// joinedRows is the outlook over a horizon of several rows.
type joinedRows struct {
	problem *bind.Problem
	prior   []float64 // the probabilities of the history's own windows, before any views
	sampler *sampler
	given   risk.Sample // the outcomes that asGiven found
}

func newJoinedRows(ctx context.Context, p *bind.Problem, x []float64) (*joinedRows, error) {
	h := p.Past.History
	horizon := h.Series.Horizon
	prior := market.Probabilities(p.Past.Prior)
	s := &sampler{history: h, run: runLength(horizon), count: pathCount(p.Settings.Tail(), horizon), seed: p.Settings.Seed}
	for underlying := range h.Today {
		s.returns = append(s.returns, returnsOf(h, underlying))
		growth := 0.0
		for window, probability := range prior {
			growth += probability * h.Series.Growth(window, horizon, h.Columns[underlying])
		}
		s.growth = append(s.growth, growth)
	}
	moves, err := bookMoves(ctx, p, x, s.returns)
	if err != nil {
		return nil, err
	}
	s.volatility = newVolatility(moves)
	runs := h
	runs.Series = market.NewSeries(h.Series.Table, h.Series.Prices, s.run)
	s.starts = market.Probabilities(market.WithHalfLife(runs, p.Source.Market.HalfLife))
	return &joinedRows{problem: p, prior: prior, sampler: s}, nil
}

// worst thins the tail by what one run of the history weighs in a path.
func (j *joinedRows) worst(sample risk.Sample) risk.Tail {
	share := float64(j.sampler.run) / j.problem.Calendar.Horizon
	return risk.WorstOf(sample, thinnedTail(j.problem.Settings.Tail(), share/effectiveCount(j.sampler.starts)))
}

func (j *joinedRows) asGiven(ctx context.Context, x []float64) (risk.Tail, error) {
	drawn := j.sampler.draw(0, len(j.prior), j.sampler.count)
	model, err := underViews(ctx, j.problem, j.sampler.source(drawn), rescaledScenarios)
	if err != nil {
		return risk.Tail{}, err
	}
	j.given, err = sampleOf(ctx, model, x)
	if err != nil {
		return risk.Tail{}, err
	}
	return j.worst(j.given), nil
}

// asFitted adds how much more the folds' portfolios lose on paths from their own folds than on paths from all (Burman, 1989).
// Their own risk would be too high: with so few separate windows, a portfolio that has seen four fifths of them is a far worse one.
func (j *joinedRows) asFitted(ctx context.Context, given risk.Tail, portfolios [][]float64) (risk.Tail, error) {
	drawn, counts := j.drawByFold()
	model, err := underViews(ctx, j.problem, j.sampler.source(drawn), rescaledScenarios)
	if err != nil {
		return risk.Tail{}, err
	}
	samples, err := samplesOf(ctx, model, portfolios)
	if err != nil {
		return risk.Tail{}, err
	}
	mixed := mixture(samples, counts)
	unseen, overall := j.worst(joinFolds(samples, counts)), j.worst(mixed)
	share := 1.0 // of that difference, which grows with a portfolio's spread
	own, theirs := risk.Volatility{}.Of(j.given), risk.Volatility{}.Of(mixed)
	if own < theirs {
		share = own / theirs
	}
	share /= shownByFolds(j.prior)
	worstLoss := -slices.Min(j.given.Outcomes) // bought options can lose no more than they cost
	cvar := min(given.CVaR+share*(unseen.CVaR-overall.CVaR), worstLoss)
	return risk.Tail{VaR: min(given.VaR+share*(unseen.VaR-overall.VaR), cvar), CVaR: cvar}, nil
}

// shownByFolds returns the share of the effect of fitting that the folds show, given each window's probability. It is 1 if those are equal.
//
// A fold of probability p shows 1 - p of its own portfolio's effect, which goes with the sum of the squared probabilities that the portfolio
// was fitted to. Under a half-life the latest fold has most of the probability, and the older rows are about as many in effect as all.
func shownByFolds(probability []float64) float64 {
	const least = 0.5 // below this one fold has nearly all the probability, and the correction is mostly noise
	squares := vector.Dot(probability, probability)
	shown := 0.0
	for fold := range folds {
		first, end := foldSpan(fold, len(probability))
		others := slices.Concat(probability[:first], probability[end:])
		rest := vector.Sum(others)
		if rest > 0 {
			shown += (1 - rest) * vector.Dot(others, others) / squares / rest
		}
	}
	return max(shown, least)
}

// drawByFold returns paths from each fold's own rows in turn, and their numbers, which follow the folds' probabilities.
func (j *joinedRows) drawByFold() (drawn paths, counts []int) {
	drawn = make(paths, j.sampler.history.Series.Horizon)
	counts = make([]int, folds)
	for fold := range counts {
		first, end := foldSpan(fold, len(j.prior))
		counts[fold] = int(math.Round(float64(j.sampler.count) * vector.Sum(j.prior[first:end])))
		if counts[fold] == 0 {
			continue
		}
		for at, steps := range j.sampler.draw(first, end, counts[fold]) {
			drawn[at] = append(drawn[at], steps...)
		}
	}
	return drawn, counts
}

// mixture returns all the outcomes of all the folds' portfolios, each of which weighs as much as its fold.
func mixture(samples []risk.Sample, counts []int) risk.Sample {
	var mixed risk.Sample
	for fold, sample := range samples {
		share := float64(counts[fold]) / float64(len(sample.Mass))
		mixed.Outcomes = append(mixed.Outcomes, sample.Outcomes...)
		for _, mass := range sample.Mass {
			mixed.Mass = append(mixed.Mass, share*mass)
		}
	}
	return mixed
}
