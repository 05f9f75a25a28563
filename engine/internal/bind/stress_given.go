// A stress with given: some prices move as they are told, and the rest by their regression on those. On a history the
// regression is of the returns over the horizon, in the problem's own rows and under any half-life. In a distribution it
// follows from the covariances of the prices. Neither views nor a fit change it.

package bind

import (
	"errors"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/market"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/table"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
)

// regression is some variables, the underlyings first, and their covariances.
type regression struct {
	names      []string
	covariance market.Covariance
	scale      []float64 // how far a return of 1 moves each
	lacking    int       // how many of a history's scenarios are left out, as a given price has no return in them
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
	if r.lacking > 0 {
		if err := b.checkOverlap(s, key, len(given), r.lacking); err != nil || s.Pending {
			return err
		}
	}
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
		whole, _ := stressHistory(p.Problem)
		known = slices.Concat(known, whole.Names)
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
	series := b.series
	columns := slices.Clone(b.p.Past.History.Columns)
	for _, w := range given {
		if slices.Contains(names, w.Name) {
			continue
		}
		if _, ok := series.Column(w.Name); !ok {
			whole, _ := stressHistory(b.p.Source.Problem)
			series = series.With(w.Name, valuesOn(series.Table.Dates, whole, w.Name))
		}
		column, _ := series.Column(w.Name)
		columns = append(columns, column)
		names = append(names, w.Name)
	}
	probability := market.Probabilities(b.p.Past.Prior)
	lacking := series.DropUnknown(columns[len(today):], probability)
	covariance := series.ReturnCovariance(columns, probability)
	return regression{names: names, covariance: covariance, scale: vector.Filled(len(names), 1), lacking: lacking}
}

// valuesOn returns a column of a dated history on some dates, with NaN where it has no value.
func valuesOn(dates []string, history *table.Series, name string) []float64 {
	column := slices.Index(history.Names, name)
	values := vector.Filled(len(dates), math.NaN())
	for i, date := range dates {
		if row, ok := history.Partial[date]; ok {
			values[i] = row[column]
		} else if at, ok := slices.BinarySearchFunc(history.Dates, date, compareDates); ok {
			values[i] = history.Values[at][column]
		}
	}
	return values
}

// checkOverlap tells of the scenarios that a regression on some prices must do without, and refuses one that has too few left.
// A backtest's window then does without the stress.
func (b *binder) checkOverlap(s *Stress, key string, prices, lacking int) error {
	const spare = 20 // scenarios beyond one for each price; with fewer, a slope is mostly chance
	all := b.series.Scenarios()
	left := all - lacking
	switch {
	case left >= prices+spare:
		b.u.warnings.Add(warning.Data, "in the stress %s, the regression has %d of the %d scenarios, as a given price has no return in the rest",
			text.Quoted(s.Name), left, all)
	case b.p.options.walks:
		s.Pending = true
	default:
		return b.p.Source.Badf(key, "these prices have returns in %d of the %d scenarios, too few to regress the rest on; name others", left, all)
	}
	return nil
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
