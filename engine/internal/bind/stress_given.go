// A stress with given: some prices move as they are told, and the rest by their regression on those. On a history the
// regression is of the returns over the horizon, in the problem's own rows and under any half-life. In a distribution it
// follows from the covariances of the prices. Neither views nor a fit change it.

package bind

import (
	"errors"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/market"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
)

// regression is some variables, the underlyings first, and their covariances.
type regression struct {
	names      []string
	covariance market.Covariance
	scale      []float64 // how far a return of 1 moves each
}

// givenMoves sets a stress's moves from those that are given. today has the underlyings' prices.
func (b *binder) givenMoves(s *Stress, key string, given spec.Weights, today []float64) error {
	if err := b.checkGiven(key, given); err != nil {
		return err
	}
	unlisted := b.p.Source.Origin().Unlisted
	s.Pending = slices.ContainsFunc(given, func(w spec.Weight) bool { return unlisted[b.u.columnOf(w.Name)] })
	if s.Pending {
		return nil
	}
	r := b.regressionOn(given, today)
	var named []int
	var moves []float64
	for _, w := range given {
		variable := slices.Index(r.names, w.Name)
		named = append(named, variable)
		moves = append(moves, w.Value*r.scale[variable])
	}
	implied, err := market.Implied(r.covariance, len(today), named, moves)
	if e, ok := errors.AsType[*market.CollinearError](err); ok {
		return b.p.Source.Badf(key, "%s has no moves of its own, apart from those named before it, so nothing can be regressed on it",
			text.Quoted(given[e.Named].Name))
	}
	if err != nil {
		return err
	}
	s.Moves = make([]float64, len(today))
	for i, move := range implied {
		s.Moves[i] = move / r.scale[i]
	}
	for k, variable := range named {
		if variable < len(today) {
			s.Moves[variable] = given[k].Value // exactly
		}
	}
	b.floorMoves(s)
	return nil
}

// checkGiven refuses a name that has no price of its own in the market, and a move that no price can make.
func (b *binder) checkGiven(key string, given spec.Weights) error {
	p, u := b.p.Source, b.u
	if len(given) == 0 || len(given) > maxGiven {
		return p.Badf(key, "name from 1 to %d prices and their returns, such as {SPY: -0.2}", maxGiven)
	}
	known := b.p.Book.Inputs.Underlyings
	if b.series != nil {
		known = slices.Concat(known, b.series.Table.Names)
	}
	for i, w := range given {
		name := text.Quoted(w.Name)
		switch {
		case slices.ContainsFunc(given[:i], func(earlier spec.Weight) bool { return earlier.Name == w.Name }):
			return p.Bad(key, "duplicate name "+name)
		case u.rootOf(w.Name) != w.Name:
			return p.Badf(key, "%s moves with its underlying, so give the return of %s", name, text.Quoted(u.rootOf(w.Name)))
		case !slices.Contains(known, w.Name):
			return p.Badf(key, "the market has no price %s%s", name, text.Suggest(w.Name, known))
		case !inRange(w.Value):
			return p.Badf(key, "%s: %s", name, outOfRange(w.Value))
		case w.Value < -1:
			return p.Badf(key, losesMoreThanAll, name, w.Value)
		}
	}
	return nil
}

func (b *binder) regressionOn(given spec.Weights, today []float64) regression {
	names := slices.Clone(b.p.Book.Inputs.Underlyings)
	if b.series == nil {
		return regression{names: names, covariance: market.PriceCovariance(b.p.Market.Market()), scale: today}
	}
	columns := slices.Clone(b.p.Past.History.Columns)
	for _, w := range given {
		if !slices.Contains(names, w.Name) {
			column, _ := b.series.Column(w.Name) // checkGiven has seen to it
			columns = append(columns, column)
			names = append(names, w.Name)
		}
	}
	covariance := b.series.ReturnCovariance(columns, market.Probabilities(b.p.Past.Prior))
	return regression{names: names, covariance: covariance, scale: vector.Filled(len(names), 1)}
}

// floorMoves stops at 0 the prices that a straight line would take below it. A factor in a distribution, such as a rate, may pass 0.
func (b *binder) floorMoves(s *Stress) {
	var floored []string
	for i, name := range b.p.Book.Inputs.Underlyings {
		mayPass := b.series == nil && b.u.isFactor(b.u.rowOf[name])
		if s.Moves[i] < -1 && !mayPass {
			s.Moves[i] = -1
			floored = append(floored, text.Quoted(name))
		}
	}
	if floored != nil {
		b.u.warnings.Add(warning.Input, "in the stress %s, the regression takes %s below a price of 0, so the fall stops there", text.Quoted(s.Name), listed(floored))
	}
}
