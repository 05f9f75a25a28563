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
	switch {
	case m.portfolio == nil:
	case !m.curvedPortfolio():
		at := []float64{r.Mean, r.Mean + r.StdErr}
		m.portfolio.Run64(at, [][]float64{{at[0], at[1]}}, &payoffs.Workspace{})
		if !finite(at[0] + at[1]) {
			return Return{}, &NonFiniteError{"portfolio", -1, r.Mean, at[0] + at[1]}
		}
		r.Mean, r.StdErr = at[0], math.Abs(at[1]-at[0])
	case m.Finite():
		outcomes, err := m.history.outcomes(h)
		if err != nil {
			return Return{}, err
		}
		r.Mean = m.history.mean(outcomes)
	default:
		fits, err := s.regress(ctx, []float64{r.Mean}, func(w *worker, b block, fits []regression) error {
			outcomes, err := h.outcomes(w, b)
			fits[0].observe(b, w.total, outcomes)
			return err
		})
		if err != nil {
			return Return{}, err
		}
		mean, stdErr := fits[0].mean()
		r.Mean, r.StdErr = mean, math.Hypot(stdErr, r.StdErr)
	}
	r.Mean -= m.benchmarkReturn()
	return r, nil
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
			assets, known = append(assets, i), append(known, s.model.moments[i].Mean)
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
	for j, fit := range fits {
		mean, stdErr := fit.mean()
		r.Parts[assets[j]], r.StdErr = mean, r.StdErr+stdErr
	}
	return err
}

// regression estimates the mean of y with a control variate: an x whose mean is known.
type regression struct {
	known                   float64
	origin                  float64 // subtracted from y, to keep the squares from cancelling
	n, nn, x, y, xx, xy, yy float64 // weighted sums, with known subtracted from x; nn is of the squared weights
}

// regress gathers one regression for each known mean.
func (s *Set) regress(ctx context.Context, known []float64, observe func(*worker, block, []regression) error) ([]regression, error) {
	if s.options.Proposal != nil {
		panic("mc: a return that needs scenarios needs plain ones")
	}
	chunks := split(0, s.blocks())
	fits := make([]regression, (len(chunks)+1)*len(known))
	for i := range fits {
		fits[i].known = known[i%len(known)]
	}
	all, parts := fits[:len(known)], fits[len(known):]
	err := s.eachBlock(ctx, chunks, func(chunk int, w *worker, b block) error {
		return observe(w, b, parts[chunk*len(known):])
	})
	for i, p := range parts {
		a := &all[i%len(known)]
		*a = regression{a.known, a.origin, a.n + p.n, a.nn + p.nn, a.x + p.x, a.y + p.y, a.xx + p.xx, a.xy + p.xy, a.yy + p.yy}
	}
	return all, err
}

func (r *regression) observe(b block, xs, ys []float32) {
	n, nn, sx, sy, xx, xy, yy := r.n, r.nn, r.x, r.y, r.xx, r.xy, r.yy
	for s := range ys {
		x, y, w := float64(xs[s])-r.known, float64(ys[s])-r.origin, b.weight(s)
		n, nn, sx, sy, xx, xy, yy = n+w, nn+w*w, sx+w*x, sy+w*y, xx+w*x*x, xy+w*x*y, yy+w*y*y
	}
	*r = regression{r.known, r.origin, n, nn, sx, sy, xx, xy, yy}
}

func (r regression) mean() (mean, stdErr float64) {
	x, y := r.x/r.n, r.y/r.n
	variance, covariance, slope := r.xx/r.n-x*x, r.xy/r.n-x*y, 0.0
	if variance > 1e-10*r.xx/r.n { // otherwise x is constant, and what is left of its variance is rounding
		slope = covariance / variance
	}
	return r.origin + y - slope*x, math.Sqrt(max(0, r.yy/r.n-y*y-slope*covariance) / (r.n * r.n / r.nn))
}
