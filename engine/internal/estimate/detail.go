// What it takes to draw a portfolio: a histogram of its outcomes, its payoffs' shapes, and its outcome against single prices.

package estimate

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/mc"
)

func (s *simulator) detail(ctx context.Context, x []float64, cvar float64) (*spec.Detail, error) {
	const samples, mostShapes, shapePoints = 1 << 18, 12, 121
	p := s.problem
	charge, err := p.Costs.Charge(x)
	if err != nil {
		return nil, err
	}
	outcomes, mass, err := p.Model.Scenarios(s.sampler.draws(detailStream, samples)).Outcomes(ctx, x)
	if err != nil {
		return nil, p.Explain(err)
	}
	for i := range outcomes {
		outcomes[i] -= charge
	}
	d := histogram(outcomes, mass, -cvar)
	curved := slices.Clone(x)
	for asset, weight := range x {
		if weight != 0 && !p.Book.IsCurved(asset) {
			curved[asset] = 0
		}
	}
	for _, asset := range largest(curved, mostShapes) {
		prices, values := p.Model.Shape(asset, shapePoints)
		d.Shapes = append(d.Shapes, spec.Shape{Name: p.Names[asset], Prices: prices, Payoffs: values})
	}
	d.Profiles, err = profiles(ctx, p, x, charge)
	return d, err
}

// largest returns the places of up to so many entries that are not 0, the largest in size first.
func largest(v []float64, most int) []int {
	var places []int
	for i := range v {
		if v[i] != 0 {
			places = append(places, i)
		}
	}
	slices.SortStableFunc(places, func(a, b int) int { return cmp.Compare(math.Abs(v[b]), math.Abs(v[a])) })
	return places[:min(len(places), most)]
}

// histogram bins all but the far ends of the outcomes, and reaches down at least to mark.
func histogram(outcomes, mass []float64, mark float64) *spec.Detail {
	const mostBins, fewestBins, leftOut = 80, 10, 0.002
	sorted := slices.Sorted(slices.Values(outcomes))
	skipped := int(leftOut * float64(len(sorted)))
	low := min(sorted[skipped], mark)
	high := max(sorted[len(sorted)-1-skipped], mark)
	margin := cmp.Or(high-low, math.Abs(low), 1) / 50
	bins := min(max(int(1.5*math.Sqrt(float64(len(sorted)))), fewestBins), mostBins)
	width := (high - low + 2*margin) / float64(bins)
	low -= margin
	d := &spec.Detail{Mass: make([]float64, bins)}
	for i := range bins + 1 {
		d.Edges = append(d.Edges, low+float64(i)*width)
	}
	for s, v := range outcomes {
		if bin := (v - low) / width; bin >= 0 && bin < float64(bins) {
			d.Mass[int(bin)] += mass[s]
		}
	}
	return d
}

// profiles returns the outcomes of the holdings and of weights x, which cost charge, against the underlyings that move them most.
// It leaves out those that only linear payoffs read, and so is nil if every payoff is linear.
func profiles(ctx context.Context, p *bind.Problem, x []float64, charge float64) ([]spec.Profile, error) {
	const candidates, shown = 24, 6
	bending := largest(curvedExposures(p, x), candidates)
	if bending == nil {
		return nil, nil
	}
	resting := restingPrices(p)
	var found []spec.Profile
	for _, moving := range bending {
		if low, high := p.Model.Span(moving); low >= high {
			continue
		}
		one, err := profile(ctx, p, resting, moving, x)
		if _, undefined := errors.AsType[*mc.NonFiniteError](err); undefined {
			continue // at a mix of prices that the market never gives
		}
		if err != nil {
			return nil, err
		}
		for i := range one.After {
			one.After[i] -= charge
		}
		found = append(found, one)
	}
	slices.SortStableFunc(found, func(a, b spec.Profile) int { return cmp.Compare(swing(b), swing(a)) })
	return found[:min(len(found), shown)], nil
}

// curvedExposures sums by underlying the weights, now and in x, of the assets that read it and are not linear.
func curvedExposures(p *bind.Problem, x []float64) []float64 {
	exposure := make([]float64, len(p.Book.Inputs.Underlyings))
	for asset, y := range p.Book.Payoffs {
		size := math.Abs(x[asset]) + math.Abs(p.Space.Held[asset])
		if size == 0 || !p.Book.IsCurved(asset) {
			continue
		}
		for _, input := range y.Formula.Compile().Inputs() {
			exposure[p.Book.Inputs.UnderlyingOf(input)] += size
		}
	}
	return exposure
}

// restingPrices returns today's or, if some are not known, the middle of each one's range.
func restingPrices(p *bind.Problem) []float64 {
	underlyings := len(p.Book.Inputs.Underlyings)
	if today, ok := p.TodaysInputs(); ok {
		return today[:underlyings]
	}
	middles := make([]float64, underlyings)
	for i := range middles {
		low, high := p.Model.Span(i)
		middles[i] = (low + high) / 2
	}
	return middles
}

// profile moves one underlying across its likely prices, while the others rest.
func profile(ctx context.Context, p *bind.Problem, resting []float64, moving int, x []float64) (spec.Profile, error) {
	const points = 61
	prices := make([][]float64, len(resting))
	for i, price := range resting {
		prices[i] = vector.Filled(points, price)
	}
	low, high := p.Model.Span(moving)
	for s := range points {
		prices[moving][s] = low + (high-low)*float64(s)/(points-1)
	}
	one := spec.Profile{Name: p.Book.Inputs.Underlyings[moving], Prices: prices[moving]}
	model, err := p.Model.On(ctx, p.Book.Inputs.Straight(prices))
	if err != nil {
		return one, err
	}
	set := model.Scenarios(mc.Options{})
	one.After, _, err = set.Outcomes(ctx, x)
	if err == nil && p.HasHoldings() {
		one.Before, _, err = set.Outcomes(ctx, p.Space.Held)
	}
	return one, err
}

func swing(p spec.Profile) float64 {
	both := slices.Concat(p.Before, p.After)
	return slices.Max(both) - slices.Min(both)
}
