package estimate

import (
	"context"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/mc"
)

// Each use of randomness has a stream of its own, so reported figures never share a scenario with a search.
const (
	searchStream = iota
	solverStream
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
	// Importance sampling cuts variance by hundreds, so a search takes one in searchShare of the samples.
	searchShare = 16
	// leastSearchSamples is the fewest that any such share comes to.
	leastSearchSamples = 1 << 16
)

// Sampler chooses sets of a model's scenarios.
type Sampler struct {
	Model    *mc.Model
	Settings bind.Settings
	Pricing  bind.Pricing
}

// SamplerOf returns a problem's.
func SamplerOf(p *bind.Problem) Sampler {
	return Sampler{Model: p.Model, Settings: p.Settings, Pricing: p.Pricing}
}

// ByImportance reports whether a tail is importance-sampled.
func (s Sampler) ByImportance(tail float64) bool {
	if s.Pricing != bind.Simulated {
		return false
	}
	return s.Settings.Sampling == bind.ImportanceSampling || s.Settings.Sampling == bind.AutoSampling && tail < deepTail
}

func (s Sampler) draws(stream uint64, samples int) mc.Options {
	return mc.Options{Samples: samples, Stream: mc.Stream(s.Settings.Seed).Split(stream), Workers: s.Settings.Workers}
}

// ForSolver chooses plain scenarios to solve on.
func (s Sampler) ForSolver(samples int) mc.Options { return s.draws(solverStream, samples) }

// share returns one in so many of the samples, but not too few.
func (s Sampler) share(oneIn int) int {
	return max(s.Settings.Samples/oneIn, min(s.Settings.Samples, leastSearchSamples))
}

// SearchSamples is the size of an importance-sampled set within a search.
func (s Sampler) SearchSamples() int { return s.share(searchShare) }

// Fit returns o with a proposal for a tail of x.
func (s Sampler) Fit(ctx context.Context, tail float64, x []float64, o mc.Options) (mc.Options, error) {
	pilot := o
	pilot.Stream = o.Stream.Split(pilotStream)
	proposal, err := s.Model.Fit(ctx, tail, x, pilot)
	o.Stream = o.Stream.Split(weightedStream)
	o.Proposal = proposal
	return o, err
}
