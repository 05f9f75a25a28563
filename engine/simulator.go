package engine

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/parallel"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/opt"
)

// Each use of randomness has a stream of its own, so reported figures never share a scenario with a search.
const (
	searchStream = iota
	exactStream
	reportStream
	detailStream

	// Within one of those, for importance sampling:
	pilotStream
	weightedStream
)

const (
	// deepTail is where sampling auto turns to importance sampling. In a shallower
	// tail a search gains more from one fixed set, on which CVaR has no noise.
	deepTail = 0.0101
	// Importance sampling cuts variance by hundreds, so a search takes this share of the samples, but not under the minimum.
	searchShare, leastSearchSamples = 16, 1 << 16
	// returnShare is the share of the samples on which a search estimates a return that has no closed form.
	returnShare = 4
	// Under these many tail scenarios the error bar is itself unreliable. Uneven weights need more.
	enoughPlainTail, enoughWeightedTail = 100, 500
	// enoughHistoryTail is lower, as the figures on a history are exact for that history.
	enoughHistoryTail = 10
)

// simulator prices portfolios with the built-in Monte Carlo, or on a history.
type simulator struct {
	*universe
	model      *mc.Model
	tail       float64
	samples    int
	workers    int
	stream     mc.Stream
	importance bool

	search, returns *mc.Set // plain scenarios for a search, made when first needed
}

func (r *run) prepareSimulator(ctx context.Context, past *history) error {
	if err := r.checkMarket(); err != nil {
		return err
	}
	if past != nil {
		if err := past.covers(r.universe); err != nil {
			return err
		}
		r.notes = slices.Concat(r.notes, past.overlap(r.tail), past.priceLike(r.problem))
	}
	binder := r.newPayoffBinder()
	book, bound, err := binder.book()
	if err != nil {
		return err
	}
	var market mc.Market
	if past != nil {
		market, err = past.market(r.universe, binder.underlyings)
	} else {
		market, err = r.distribution(binder.underlyings)
	}
	if err != nil {
		return err
	}
	s := &simulator{
		universe: r.universe, tail: r.tail, samples: r.samples, workers: r.options.Workers, stream: mc.Stream(r.seed),
		importance: past == nil && (r.sampling == importance || r.sampling == auto && r.tail < deepTail),
	}
	s.model, err = mc.NewModel(ctx, market, book)
	r.sim, r.pricer, r.payoffs = s, s, bound
	return s.explain(err)
}

// explain words a value that is not finite as the fault of its expression.
func (s *simulator) explain(err error) error {
	e, ok := errors.AsType[*mc.NonFiniteError](err)
	if !ok {
		return err
	}
	what := "is NaN"
	if math.IsInf(e.Value, 0) {
		what = "is infinite, or beyond 3e38,"
	} else if !math.IsNaN(e.Value) {
		what = "has no mean, as it runs to infinity"
	}
	switch e.Part {
	case "portfolio":
		return s.problem.bad("portfolio", fmt.Sprintf("the outcome %s at total = %s", what, show(e.At)))
	case "position":
		return s.problem.bad("position", fmt.Sprintf("asset %s: the position %s at x = %s", quoted(s.assets[e.Asset].Name), what, show(e.At)))
	}
	message := fmt.Sprintf("the payoff %s at z = %s", what, show(e.At))
	if math.IsInf(e.At, 0) {
		message = "the payoff grows too fast to have a mean under tails this heavy; cap it, or choose lighter tails"
	} else if past, _ := s.problem.Market.history(); e.At <= 0 && past == nil && s.problem.Market.Distribution != string(mc.Lognormal) {
		message += "; this market's prices can be negative, so guard z with max, or use distribution: lognormal"
	}
	if _, from := s.payoffOf(e.Asset); from >= 0 || s.problem.Payoff == "" {
		return s.badAsset(e.Asset, "payoff", message)
	}
	return s.problem.bad("payoff", fmt.Sprintf("asset %s: %s", quoted(s.assets[e.Asset].Name), message))
}

func (s *simulator) options(stream uint64, samples int) mc.Options {
	return mc.Options{Samples: samples, Stream: s.stream.Split(stream), Workers: s.workers}
}

// searchSamples is the size of an importance-sampled set within a search.
func (s *simulator) searchSamples() int {
	return max(s.samples/searchShare, min(s.samples, leastSearchSamples))
}

// fit returns o with a proposal for the tail of x.
func (s *simulator) fit(ctx context.Context, x []float64, o mc.Options) (mc.Options, error) {
	pilot := o
	pilot.Stream, o.Stream = o.Stream.Split(pilotStream), o.Stream.Split(weightedStream)
	var err error
	o.Proposal, err = s.model.Fit(ctx, s.tail, x, pilot)
	return o, err
}

// weightedRisk estimates x by importance sampling fitted to it.
func (s *simulator) weightedRisk(ctx context.Context, x []float64, o mc.Options) (mc.Risk, error) {
	o, err := s.fit(ctx, x, o)
	if err != nil {
		return mc.Risk{}, err
	}
	risks, err := s.model.Scenarios(o).Risks(ctx, s.tail, x)
	if err != nil {
		return mc.Risk{}, err
	}
	return risks[0], nil
}

// beatsPlain reports whether a weighted estimate is better than plain sampling's with as many scenarios.
func (s *simulator) beatsPlain(r mc.Risk, samples int) bool {
	return r.Gain >= 1 && r.TailScenarios >= min(float64(samples)*s.tail, enoughWeightedTail)
}

// plainRisks estimates on the search's one fixed set.
func (s *simulator) plainRisks(ctx context.Context, weights ...[]float64) ([]mc.Risk, error) {
	if s.search == nil {
		set := s.model.Scenarios(s.options(searchStream, s.samples))
		if err := set.Store(ctx, storedScenarioBytes); err != nil {
			return nil, err
		}
		s.search = set
	}
	return s.search.Risks(ctx, s.tail, weights...)
}

// searchValues returns CVaRs for a search. On a fixed set they are an exact
// function of the weights, so they carry no error; a proposal is fitted to each
// portfolio, so those values are noisy.
func (s *simulator) searchValues(ctx context.Context, weights [][]float64) ([]opt.Value, error) {
	values := make([]opt.Value, len(weights))
	if !s.importance {
		risks, err := s.plainRisks(ctx, weights...)
		for i, r := range risks {
			values[i].Mean = r.CVaR
		}
		return values, err
	}
	o, risks := s.options(searchStream, s.searchSamples()), make([]mc.Risk, len(weights))
	o.Workers = max(1, s.workers/len(weights))
	err := parallel.For(len(weights), s.workers, func(_, i int) (err error) {
		risks[i], err = s.weightedRisk(ctx, weights[i], o)
		return err
	})
	for i, r := range risks {
		if err == nil && !s.beatsPlain(r, s.samples) {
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
func (s *simulator) searchReturn(ctx context.Context, x []float64) (float64, error) {
	if s.returns == nil {
		s.returns = s.model.Scenarios(s.options(searchStream, max(s.samples/returnShare, min(s.samples, leastSearchSamples))))
		if s.model.ReturnNeedsScenarios() {
			if err := s.returns.Store(ctx, storedScenarioBytes/returnShare); err != nil {
				return 0, err
			}
		}
	}
	r, err := s.returns.Return(ctx, x)
	return r.Mean, s.explain(err)
}

func (s *simulator) answer(ctx context.Context, requests []opt.Request, done func([]reply) error) error {
	var replies, costly []reply
	var weights [][]float64
	for _, request := range requests {
		if request.Kind == opt.Costly {
			costly, weights = append(costly, reply{Request: request}), append(weights, request.X)
			continue
		}
		mean, err := s.searchReturn(ctx, request.X)
		if err != nil {
			return err
		}
		replies = append(replies, reply{Request: request, value: opt.Value{Mean: mean}})
	}
	if costly != nil {
		values, err := s.searchValues(ctx, weights)
		if err != nil {
			return s.explain(err)
		}
		for i := range costly {
			costly[i].value = values[i]
		}
	}
	return done(append(replies, costly...))
}
