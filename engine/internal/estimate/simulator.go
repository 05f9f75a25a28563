// A search's values from the problem's own scenarios. A CVaR costs one pass over a stored set or, in a deep tail, the fit of
// a proposal and a smaller set.

package estimate

import (
	"context"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/internal/parallel"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/opt"
)

const (
	// Beyond storedScenarioBytes, plain scenarios are made again for each evaluation.
	storedScenarioBytes = 256 << 20
	// A search estimates a return that has no closed form on one in returnShare of the samples.
	returnShare = 4
)

// simulator prices portfolios with the built-in Monte Carlo, or on a history.
type simulator struct {
	problem *bind.Problem
	sampler Sampler
	brief   bool

	riskSet, returnSet *mc.Set // plain scenarios for a search, made when first needed
}

func (s *simulator) tail() float64 { return s.problem.Settings.Tail() }

// beatsPlain reports whether a weighted estimate is better than plain sampling's with all the samples.
func (s *simulator) beatsPlain(r mc.Risk) bool {
	plainTail := float64(s.problem.Settings.Samples) * s.tail()
	return r.Gain >= 1 && r.TailScenarios >= min(plainTail, enoughWeightedTail)
}

// plainRisks estimates on the search's one fixed set.
func (s *simulator) plainRisks(ctx context.Context, portfolios ...[]float64) ([]mc.Risk, error) {
	if s.riskSet == nil {
		set := s.problem.Model.Scenarios(s.sampler.draws(searchStream, s.problem.Settings.Samples))
		if err := set.Store(ctx, storedScenarioBytes); err != nil {
			return nil, err
		}
		s.riskSet = set
	}
	return s.riskSet.Risks(ctx, s.tail(), portfolios...)
}

// weightedRisks estimates each portfolio under a proposal of its own.
func (s *simulator) weightedRisks(ctx context.Context, portfolios [][]float64) ([]mc.Risk, error) {
	workers := s.problem.Settings.Workers
	draws := s.sampler.draws(searchStream, s.sampler.SearchSamples())
	draws.Workers = max(1, workers/len(portfolios))
	risks := make([]mc.Risk, len(portfolios))
	err := parallel.For(len(portfolios), workers, func(_, i int) error {
		fitted, err := s.sampler.Fit(ctx, s.tail(), portfolios[i], draws)
		if err != nil {
			return err
		}
		one, err := s.problem.Model.Scenarios(fitted).Risks(ctx, s.tail(), portfolios[i])
		copy(risks[i:], one)
		return err
	})
	return risks, err
}

// searchCVaRs returns CVaRs for a search. On a fixed set they are an exact function of the weights, so they carry
// no error. A proposal is fitted to each portfolio, so those values are noisy.
func (s *simulator) searchCVaRs(ctx context.Context, portfolios [][]float64) ([]opt.Value, error) {
	values := make([]opt.Value, len(portfolios))
	if !s.sampler.ByImportance(s.tail()) {
		risks, err := s.plainRisks(ctx, portfolios...)
		for i, r := range risks {
			values[i].Mean = r.CVaR
		}
		return values, err
	}
	risks, err := s.weightedRisks(ctx, portfolios)
	if err != nil {
		return nil, err
	}
	for i, r := range risks {
		if !s.beatsPlain(r) {
			fallback, err := s.plainRisks(ctx, portfolios[i])
			if err != nil {
				return nil, err
			}
			r = fallback[0]
		}
		values[i] = opt.Value{Mean: r.CVaR, StdErr: r.StdErr}
	}
	return values, nil
}

// returnScenarios returns the set on which a search estimates a model's expected returns.
func (s Sampler) returnScenarios(ctx context.Context, model *mc.Model) (*mc.Set, error) {
	set := model.Scenarios(s.draws(searchStream, s.share(returnShare)))
	if !model.ReturnNeedsScenarios() {
		return set, nil
	}
	return set, set.Store(ctx, storedScenarioBytes/returnShare)
}

func (s *simulator) searchReturn(ctx context.Context, x []float64) (opt.Value, error) {
	if s.returnSet == nil {
		set, err := s.sampler.returnScenarios(ctx, s.problem.Model)
		if err != nil {
			return opt.Value{}, err
		}
		s.returnSet = set
	}
	r, err := s.returnSet.Return(ctx, x)
	return opt.Value{Mean: r.Mean}, err
}

func (s *simulator) answer(ctx context.Context, requests []opt.Request, done func([]Reply) error) error {
	var returns, cvars []Reply
	var portfolios [][]float64
	for _, request := range requests {
		if request.Kind == opt.Costly {
			cvars = append(cvars, Reply{Request: request})
			portfolios = append(portfolios, request.X)
			continue
		}
		value, err := s.searchReturn(ctx, request.X)
		if err != nil {
			return s.problem.Explain(err)
		}
		returns = append(returns, Reply{Request: request, Value: value})
	}
	if cvars != nil {
		values, err := s.searchCVaRs(ctx, portfolios)
		if err != nil {
			return s.problem.Explain(err)
		}
		for i := range cvars {
			cvars[i].Value = values[i]
		}
	}
	return done(append(returns, cvars...))
}

// ReturnPlane returns the expected return of a problem's linear part: a slope for each asset, and then a constant.
func ReturnPlane(ctx context.Context, p *bind.Problem) ([]float64, error) {
	set, err := SamplerOf(p).returnScenarios(ctx, p.Structure.Linear)
	if err != nil {
		return nil, p.Explain(err)
	}
	none, err := set.Return(ctx, vector.Filled(len(p.Names), 0))
	if err != nil {
		return nil, p.Explain(err)
	}
	all, err := set.Return(ctx, vector.Filled(len(p.Names), 1))
	if err != nil {
		return nil, p.Explain(err)
	}
	gearing := p.Book.Gearing()
	var plane []float64
	for i, part := range all.Parts {
		plane = append(plane, gearing*(part-none.Parts[i]))
	}
	return append(plane, none.Mean), nil
}
