package mc

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// Risk is an estimate of a portfolio's tail. VaR and CVaR are losses: positive is bad.
type Risk struct {
	VaR, CVaR float64
	StdErr    float64 // of CVaR, from sampling; 0 on a finite market
	// TailScenarios is how many scenarios the tail rests on; under a proposal, their effective number (Σw)²/Σw².
	TailScenarios float64
	// Gain is plain sampling's variance of CVaR over that of this set.
	Gain float64
}

const (
	// A bracket of five standard deviations misses about once in a million; the scan is then repeated with a wider one.
	bracketSigmas = 5
	// stageGrowth is how many times more scenarios each stage of a scan has seen than the last.
	stageGrowth = 8
	// fewestForError is the tail size below which the tail says nothing about its own error.
	fewestForError = 10
)

// Risks estimates several portfolios in one pass over the scenarios. tail is 1 - confidence.
func (s *Set) Risks(ctx context.Context, tail float64, weights ...[]float64) ([]Risk, error) {
	holdings := make([]*holding, len(weights))
	for i, x := range weights {
		h, err := s.model.hold(x, false)
		if err != nil {
			return nil, err
		}

		holdings[i] = h
	}
	if !s.model.Finite() {
		return s.readBy(holdings...).scan(ctx, holdings, tail, nil)
	}
	risks := make([]Risk, len(weights))
	for i, h := range holdings {
		outcomes, err := s.model.history.outcomes(h)
		if err != nil {
			return nil, err
		}
		risks[i] = s.model.history.risk(outcomes, tail)
	}
	return risks, ctx.Err()
}

// scan estimates simulated risks. If parts is not nil, there is one holding, and parts gathers its positions over its tail.
func (s *Set) scan(ctx context.Context, holdings []*holding, tail float64, parts *attribution) ([]Risk, error) {
	// A column that is not finite spoils any sum of it. So columns that are only summed are checked only once that has happened.
	quick := *s
	quick.unchecked = s.model.onlySumsColumns()
	risks, err := quick.scanUntilBracketed(ctx, holdings, tail, parts)
	if _, spoiled := errors.AsType[*NonFiniteError](err); spoiled && quick.unchecked {
		risks, err = s.scanUntilBracketed(ctx, holdings, tail, parts)
	}
	if err != nil {
		return nil, err
	}
	// A tail of a few scenarios takes its error from a wider tail, scaled by the square root of their sizes.
	n := float64(s.Len())
	wider := min(fewestForError/n, 0.5)
	if s.options.Proposal != nil || tail >= wider {
		return risks, nil
	}
	widerRisks, err := s.scanUntilBracketed(ctx, holdings, wider, nil)
	if err != nil {
		return nil, err
	}
	for i, r := range widerRisks {
		risks[i].StdErr = max(risks[i].StdErr, r.StdErr*math.Sqrt(wider/max(tail, 1/n)))
	}
	return risks, nil
}

// scanUntilBracketed repeats a pass with ever wider brackets until none misses. An infinite one cannot.
func (s *Set) scanUntilBracketed(ctx context.Context, holdings []*holding, tail float64, parts *attribution) ([]Risk, error) {
	from := sample{size: s.Len(), stratified: s.options.Proposal != nil, tilted: s.model.tilt != nil}
	for sigmas := float64(bracketSigmas); ; sigmas *= sigmas {
		if parts != nil {
			parts.restart()
		}
		tallies, err := s.tally(ctx, holdings, tail, sigmas, parts)
		if err != nil {
			return nil, err
		}
		risks := make([]Risk, 0, len(holdings))
		for i, t := range tallies {
			from.jump = holdings[i].jump()
			if r, ok := t.risk(from, tail); ok {
				risks = append(risks, r)
			}
		}
		if len(risks) == len(holdings) {
			return risks, nil
		}
	}
}

// stageEnds returns the block at which each stage of a pass ends. The first has one block, since it keeps every outcome.
func stageEnds(blocks int) []int {
	ends := []int{blocks}
	for blocks > 1 {
		blocks = max(blocks/stageGrowth, 1)
		ends = append(ends, blocks)
	}
	slices.Reverse(ends)
	return ends
}

// tally passes once over the set, in stages, narrowing each holding's bracket between them.
func (s *Set) tally(ctx context.Context, holdings []*holding, tail, sigmas float64, parts *attribution) ([]*tally, error) {
	tallies := make([]*tally, len(holdings))
	for i := range tallies {
		tallies[i] = newTally()
	}
	pooled := take[[]tally](&s.model.pools.partTallies)
	defer s.model.pools.partTallies.Put(pooled)
	*pooled = dense.Resize(*pooled, min(s.blocks(), mostChunks)*len(holdings))
	from := 0
	for _, end := range stageEnds(s.blocks()) {
		chunks := split(from, end)
		byChunk := (*pooled)[:len(chunks)*len(holdings)] // and then by holding
		for i := range byChunk {
			byChunk[i].reset(tallies[i%len(holdings)])
		}
		var stage []*tailChunk
		if parts != nil {
			stage = parts.beginStage(len(chunks), tallies[0].low, tallies[0].high)
		}
		err := s.eachBlock(ctx, chunks, func(chunk int, w *worker, b block) error {
			outcomes, err := observeBlock(byChunk[chunk*len(holdings):], holdings, w, b)
			if err != nil || parts == nil {
				return err
			}
			return parts.observe(stage[chunk], w, b, outcomes)
		})
		if err != nil {
			return nil, err
		}
		for i, t := range tallies {
			t.merge(byChunk[i:], len(holdings))
			if end < s.blocks() {
				t.narrow(tail*float64(end*blockSize), sigmas)
			}
		}
		from = end
	}
	return tallies, nil
}

// observeBlock gives each holding's outcomes on a block to its tally, and returns those of the last.
func observeBlock(tallies []tally, holdings []*holding, w *worker, b block) (outcomes []float32, err error) {
	for i, h := range holdings {
		outcomes, err = h.uncheckedOutcomes(w, b)
		if err != nil {
			return nil, err
		}
		if !tallies[i].observe(w, b, outcomes) {
			return nil, errOverflow()
		}
	}
	return outcomes, nil
}
