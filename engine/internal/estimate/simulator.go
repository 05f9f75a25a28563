package estimate

import (
	"context"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/internal/parallel"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/opt"
)

// Each use of randomness has a stream of its own, so reported figures never share a scenario with a search.
const (
	searchStream = iota
	ExactStream
	reportStream
	detailStream

	// Within one of those, for importance sampling:
	pilotStream
	weightedStream
)

const (
	storedScenarioBytes = 256 << 20 // beyond this, plain scenarios are made again for each evaluation
	// Importance sampling cuts variance by hundreds, so a search takes this share of the samples, but not under the minimum.
	searchShare, leastSearchSamples = 16, 1 << 16
	// returnShare is the share of the samples on which a search estimates a return that has no closed form.
	returnShare = 4
	// Under these many tail scenarios the error bar is itself unreliable. Uneven weights need more.
	EnoughPlainTail, enoughWeightedTail = 100, 500
	// enoughHistoryTail is lower, as the figures on a history are exact for that history.
	enoughHistoryTail = 10
	enoughViewSupport = 10_000
)

// Simulator prices portfolios with the built-in Monte Carlo, or on a history.
type Simulator struct {
	*bind.Problem
	search, returns *mc.Set // plain scenarios for a search, made when first needed
}

// Draws chooses plain scenarios from one of the streams.
func (s *Simulator) Draws(stream uint64, samples int) mc.Options {
	return mc.Options{Samples: samples, Stream: mc.Stream(s.Seed).Split(stream), Workers: s.Options.Workers}
}

// SearchSamples is the size of an importance-sampled set within a search.
func (s *Simulator) SearchSamples() int {
	return max(s.Samples/searchShare, min(s.Samples, leastSearchSamples))
}

// Fit returns o with a proposal for the tail of x.
func (s *Simulator) Fit(ctx context.Context, x []float64, o mc.Options) (mc.Options, error) {
	pilot := o
	pilot.Stream, o.Stream = o.Stream.Split(pilotStream), o.Stream.Split(weightedStream)
	var err error
	o.Proposal, err = s.Model.Fit(ctx, s.Tail, x, pilot)
	return o, err
}

// beatsPlain reports whether a weighted estimate is better than plain sampling's with as many scenarios.
func (s *Simulator) beatsPlain(r mc.Risk, samples int) bool {
	return r.Gain >= 1 && r.TailScenarios >= min(float64(samples)*s.Tail, enoughWeightedTail)
}

// plainRisks estimates on the search's one fixed set.
func (s *Simulator) plainRisks(ctx context.Context, weights ...[]float64) ([]mc.Risk, error) {
	if s.search == nil {
		set := s.Model.Scenarios(s.Draws(searchStream, s.Samples))
		if err := set.Store(ctx, storedScenarioBytes); err != nil {
			return nil, err
		}
		s.search = set
	}
	return s.search.Risks(ctx, s.Tail, weights...)
}

// searchValues returns CVaRs for a search. On a fixed set they are an exact
// function of the weights, so they carry no error; a proposal is fitted to each
// portfolio, so those values are noisy.
func (s *Simulator) searchValues(ctx context.Context, weights [][]float64) ([]opt.Value, error) {
	values := make([]opt.Value, len(weights))
	if !s.Importance {
		risks, err := s.plainRisks(ctx, weights...)
		for i, r := range risks {
			values[i].Mean = r.CVaR
		}
		return values, err
	}
	o, risks := s.Draws(searchStream, s.SearchSamples()), make([]mc.Risk, len(weights))
	o.Workers = max(1, s.Options.Workers/len(weights))
	err := parallel.For(len(weights), s.Options.Workers, func(_, i int) error {
		fitted, err := s.Fit(ctx, weights[i], o)
		if err != nil {
			return err
		}
		one, err := s.Model.Scenarios(fitted).Risks(ctx, s.Tail, weights[i])
		copy(risks[i:], one)
		return err
	})
	for i, r := range risks {
		if err == nil && !s.beatsPlain(r, s.Samples) {
			var fallback []mc.Risk
			if fallback, err = s.plainRisks(ctx, weights[i]); err == nil {
				r = fallback[0]
			}
		}
		values[i] = opt.Value{Mean: r.CVaR, StdErr: r.StdErr}
	}
	return values, err
}

// searchReturn returns an expected return for a search.
func (s *Simulator) searchReturn(ctx context.Context, x []float64) (mc.Return, error) {
	if s.returns == nil {
		s.returns = s.Model.Scenarios(s.Draws(searchStream, max(s.Samples/returnShare, min(s.Samples, leastSearchSamples))))
		if s.Model.ReturnNeedsScenarios() {
			if err := s.returns.Store(ctx, storedScenarioBytes/returnShare); err != nil {
				return mc.Return{}, err
			}
		}
	}
	r, err := s.returns.Return(ctx, x)
	return r, s.Explain(err)
}

// ReturnLine returns the expected return of the problem's linear part, as slope·x + offset.
func (s *Simulator) ReturnLine(ctx context.Context) (slope []float64, offset float64, err error) {
	if s.Model != s.Structure.Linear {
		linear := *s.Problem
		linear.Model, s = s.Structure.Linear, &Simulator{Problem: &linear}
	}
	none, err := s.searchReturn(ctx, make([]float64, len(s.Names)))
	if err != nil {
		return nil, 0, err
	}
	all, err := s.searchReturn(ctx, slices.Repeat([]float64{1}, len(s.Names)))
	for i, part := range all.Parts {
		slope = append(slope, s.Gearing()*(part-none.Parts[i]))
	}
	return slope, none.Mean, err
}

// Answer implements Pricer.
func (s *Simulator) Answer(ctx context.Context, requests []opt.Request, done func([]Reply) error) error {
	var replies, costly []Reply
	var weights [][]float64
	for _, request := range requests {
		if request.Kind == opt.Costly {
			costly, weights = append(costly, Reply{Request: request}), append(weights, request.X)
			continue
		}
		r, err := s.searchReturn(ctx, request.X)
		if err != nil {
			return err
		}
		replies = append(replies, Reply{Request: request, Value: opt.Value{Mean: r.Mean}})
	}
	if costly != nil {
		values, err := s.searchValues(ctx, weights)
		if err != nil {
			return s.Explain(err)
		}
		for i := range costly {
			costly[i].Value = values[i]
		}
	}
	return done(append(replies, costly...))
}
