package mc

import (
	"context"
	"math"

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
		var err error
		if holdings[i], err = s.model.hold(x, false); err != nil {
			return nil, err
		}
	}
	if !s.model.Finite() {
		return s.scan(ctx, holdings, tail, nil)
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

// scan estimates simulated risks. If least is not nil it receives, for each
// block, the first holding's least outcome, where that may be in the tail.
func (s *Set) scan(ctx context.Context, holdings []*holding, tail float64, least []float32) ([]Risk, error) {
	risks := make([]Risk, len(holdings))
	for sigmas, done := float64(bracketSigmas), false; !done; sigmas *= sigmas { // ends at the latest when sigmas is infinite
		tallies, err := s.tally(ctx, holdings, tail, sigmas, least)
		if err != nil {
			return nil, err
		}
		done = true
		for i, t := range tallies {
			var ok bool
			risks[i], ok = t.risk(s.Len(), tail, s.options.Proposal != nil, s.model.tilt != nil, holdings[i].jump())
			done = done && ok
		}
	}
	// A tail of a few scenarios takes its error from a wider tail, scaled by the square root of their sizes.
	n := float64(s.Len())
	if wider := min(fewestForError/n, 0.5); s.options.Proposal == nil && tail < wider {
		widerRisks, err := s.scan(ctx, holdings, wider, nil)
		if err != nil {
			return nil, err
		}
		for i, r := range widerRisks {
			risks[i].StdErr = max(risks[i].StdErr, r.StdErr*math.Sqrt(wider/max(tail, 1/n)))
		}
	}
	return risks, nil
}

// tally passes once over the set, in stages, narrowing each holding's bracket between them.
func (s *Set) tally(ctx context.Context, holdings []*holding, tail, sigmas float64, least []float32) ([]*tally, error) {
	tallies := make([]*tally, len(holdings))
	for i := range tallies {
		tallies[i] = newTally()
	}
	ends := []int{s.blocks()}
	for end := s.blocks(); end > 1; { // down to one block, as the first stage keeps every outcome
		end = max(end/stageGrowth, 1)
		ends = append(ends, end)
	}
	pooled := take[[]tally](&s.model.partTallies)
	defer s.model.partTallies.Put(pooled)
	*pooled = dense.Resize(*pooled, min(s.blocks(), mostChunks)*len(holdings))
	for from, stage := 0, len(ends)-1; stage >= 0; from, stage = ends[stage], stage-1 {
		chunks := split(from, ends[stage])
		parts := (*pooled)[:len(chunks)*len(holdings)]
		for i := range parts {
			parts[i].reset(tallies[i%len(holdings)])
		}
		err := s.eachBlock(ctx, chunks, func(chunk int, w *worker, b block) error {
			for i, h := range holdings {
				outcomes, err := h.uncheckedOutcomes(w, b)
				if err != nil {
					return err
				}
				low, ok := parts[chunk*len(holdings)+i].observe(w, b, outcomes)
				if !ok {
					return errOverflow()
				} else if least != nil && i == 0 {
					least[b.index] = low
				}
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
		for i, t := range tallies {
			if t.merge(parts[i:], len(holdings)); stage > 0 {
				t.narrow(tail*float64(ends[stage]*blockSize), sigmas)
			}
		}
	}
	return tallies, nil
}
