package mc

import (
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/payoffs"
)

// Return is an expected outcome.
type Return struct {
	Mean, StdErr float64
	Parts        []float64 // each position's mean; without a portfolio formula or a benchmark they sum to Mean
}

// ReturnNeedsScenarios reports whether the outcome is not linear in the payoffs, so that Set.Return reads scenarios.
func (m *Model) ReturnNeedsScenarios() bool {
	return m.curvedPortfolio() || slices.ContainsFunc(m.positions, func(p position) bool { return p.curved })
}

// Return estimates a portfolio's expected outcome. Where the outcome is linear
// in the payoffs, that follows from their means and no scenario is read.
// Otherwise the set must be a plain one.
func (s *Set) Return(ctx context.Context, x []float64) (Return, error) {
	m := s.model
	h, err := m.hold(x, true)
	if err != nil {
		return Return{}, err
	}
	r := Return{Parts: make([]float64, len(x))}
	for i, moments := range m.moments {
		r.Parts[i] = float64(h.slope[i]*moments.Mean) + h.intercept[i]
		r.StdErr += math.Abs(h.slope[i]) * moments.StdErr // these errors share scenarios, so they may add in full
	}
	if err := s.addCurvedMeans(ctx, h, &r); err != nil {
		return Return{}, err
	}
	for _, part := range r.Parts {
		r.Mean += part
	}
	if m.portfolio != nil {
		r.Mean, r.StdErr, err = s.portfolioMean(ctx, h, r.Mean, r.StdErr)
		if err != nil {
			return Return{}, err
		}
	}
	r.Mean -= m.benchmarkReturn()
	return r, nil
}

// portfolioMean returns the mean of the portfolio formula, given the mean of the positions' total and its error.
func (s *Set) portfolioMean(ctx context.Context, h *holding, total, totalErr float64) (mean, stdErr float64, err error) {
	m := s.model
	if !m.curvedPortfolio() {
		at := make([]float64, 2)
		m.portfolio.Run64(at, [][]float64{{total, total + totalErr}}, &payoffs.Workspace{})
		if !finite(at[0] + at[1]) {
			return 0, 0, &NonFiniteError{"portfolio", -1, total, at[0] + at[1]}
		}
		return at[0], math.Abs(at[1] - at[0]), nil
	}
	if m.Finite() {
		outcomes, err := m.history.outcomes(h)
		if err != nil {
			return 0, 0, err
		}
		return m.history.mean(outcomes), totalErr, nil
	}
	fits, err := s.regress(ctx, []float64{total}, func(w *worker, b block, fits []regression) error {
		outcomes, err := h.outcomes(w, b)
		if err != nil {
			return err
		}
		fits[0].observe(b, w.total, outcomes)
		return nil
	})
	if err != nil {
		return 0, 0, err
	}
	mean, stdErr = fits[0].mean()
	return mean, math.Hypot(stdErr, totalErr), nil
}

// addCurvedMeans fills in the parts of the positions that are not linear in their payoffs.
func (s *Set) addCurvedMeans(ctx context.Context, h *holding, r *Return) error {
	if h.curved == nil {
		return nil
	}
	var assets []int
	var known []float64
	for i, program := range h.curved {
		if program != nil {
			assets = append(assets, i)
			known = append(known, s.model.moments[i].Mean)
		}
	}
	if s.model.Finite() {
		for _, i := range assets {
			position := make([]float64, s.Len())
			if err := s.model.history.addPosition(position, h, i); err != nil {
				return err
			}
			r.Parts[i] = s.model.history.mean(position)
		}
		return nil
	}
	fits, err := s.regress(ctx, known, func(w *worker, b block, fits []regression) error {
		for j, i := range assets {
			position, err := h.position(w, b, i)
			if err != nil {
				return err
			}
			fits[j].observe(b, b.column(i), position[:b.size])
		}
		return nil
	})
	if err != nil {
		return err
	}

	for j, fit := range fits {
		mean, stdErr := fit.mean()
		r.Parts[assets[j]] = mean
		r.StdErr += stdErr
	}

	return nil
}
