// Several strategies, walked over the dates that they share. It costs one backtest for each.

package backtest

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
)

// mostStrategies keeps the pairs, each of which is tested, to a few hundred.
const mostStrategies = 32

// entrant is a strategy in a comparison.
type entrant struct {
	name     string
	walk     *walk
	warnings []string // that came with it
	periods  spans    // the common ones
}

// blame puts the strategy's name in an error's message.
func (e *entrant) blame(err error) error {
	blamed := *fault.Typed(err)
	if blamed.Kind != spec.Interrupted {
		blamed.Message = fmt.Sprintf("%s (in the strategy %s)", blamed.Message, text.Quoted(e.name))
	}
	return &blamed
}

// Compare walks strategies from the first date on which all can trade to the last that all their histories have.
func Compare(ctx context.Context, strategies []spec.Strategy, o spec.Options, solver Solver) (*spec.Comparison, error) {
	lead := slices.IndexFunc(strategies, func(s spec.Strategy) bool { return s.Problem != nil })
	if len(strategies) < 2 || len(strategies) > mostStrategies || lead < 0 {
		return nil, fault.Bad(fmt.Sprintf("a comparison takes from 2 to %d strategies, of which at least one is a problem", mostStrategies))
	}
	entrants, err := newEntrants(ctx, strategies, lead, o, solver)
	if err != nil {
		return nil, err
	}
	dates, err := commonDates(entrants)
	if err != nil {
		return nil, err
	}
	if err := walkAll(ctx, entrants, dates, o.Progress); err != nil {
		return nil, err
	}
	return conclude(entrants, entrants[lead], dates)
}

func newEntrants(ctx context.Context, strategies []spec.Strategy, lead int, o spec.Options, solver Solver) ([]*entrant, error) {
	var entrants []*entrant
	for i, s := range strategies {
		e := &entrant{name: cmp.Or(s.Name, fmt.Sprint("strategy ", i+1)), warnings: s.Warnings}
		if slices.ContainsFunc(entrants, func(other *entrant) bool { return other.name == e.name }) {
			return nil, fault.Bad("two strategies are named " + text.Quoted(e.name))
		}
		w, err := walkOf(ctx, s, strategies[lead], o, solver)
		if err == nil {
			err = w.skipEmptyWindows(ctx)
		}
		if err != nil {
			return nil, e.blame(err)
		}
		w.valuesRows = true
		e.walk = w
		entrants = append(entrants, e)
	}
	return entrants, nil
}

// walkOf prepares a strategy's walk. Dated weights take the leading strategy's problem.
func walkOf(ctx context.Context, s, lead spec.Strategy, o spec.Options, solver Solver) (*walk, error) {
	switch {
	case (s.Problem == nil) == (s.Weights == nil):
		return nil, fault.Bad("a strategy needs either a problem or dated weights")
	case s.Problem != nil:
		return newWalk(ctx, s.Problem, s.Schedule, o, solver)
	case s.Schedule != spec.Schedule{}:
		return nil, fault.Bad("dated weights take no schedule, as their dates are one")
	}
	problem := *lead.Problem
	problem.Forecast = new(false)
	problem.Market.Fit, problem.Market.DOF = "", 0 // no solve reads a fit, and its figures would be simulated for each row
	problem.Search.Sampling = ""
	w, err := newWalk(ctx, &problem, spec.Schedule{Window: lead.Schedule.Window}, o, solver)
	if err != nil {
		return nil, err
	}
	w.trades, w.history.warnings, err = newTrades(s.Weights, w.history) // the leading strategy gives the history's own warnings
	if err != nil {
		return nil, err
	}
	w.first = max(w.first, w.trades.rows[0])
	return w, nil
}

// skipEmptyWindows moves the first row on to the first turn whose window has data for some asset, and for any benchmark.
func (w *walk) skipEmptyWindows(ctx context.Context) error {
	probe := *w // so that the walk itself starts afresh
	probe.notes = nil
	for _, at := range w.turnsFrom(w.first) {
		window, ok := w.history.window(w.problem, at, w.result.Schedule)
		if !ok {
			continue
		}
		probe.setHoldings(&window, w.history.date(at))
		p, err := probe.bindUnderViews(ctx, &window, w.history.date(at))
		if err != nil {
			return err
		}
		if len(p.Space.Excluded) < len(p.Names) {
			w.first = at
			return nil
		}
	}
	return w.errNoData()
}

// walkAll runs each strategy from the first of the common dates to the last.
func walkAll(ctx context.Context, entrants []*entrant, dates []string, progress func(spec.Progress)) error {
	turns := make([][]int, len(entrants))
	total := 0
	for i, e := range entrants {
		w := e.walk
		first := w.history.rowOf(dates[0])
		w.last = w.history.rowOf(dates[len(dates)-1])
		if w.last-first < w.result.Horizon {
			return e.blame(w.source().Badf("market.horizon", "the common dates, %s to %s, hold no whole horizon", dates[0], dates[len(dates)-1]))
		}
		if w.trades != nil {
			w.warnOfEnds(first)
		}
		turns[i] = w.turnsFrom(first)
		total += len(turns[i])
	}
	done := 0
	count := func(spec.Progress) {
		done++
		if progress != nil {
			progress(spec.Progress{Done: done, Total: total})
		}
	}
	for i, e := range entrants {
		result, err := e.walk.run(ctx, turns[i], count)
		if err != nil {
			return e.blame(err)
		}
		if result.Rebalances[0].Date != dates[0] {
			return e.blame(e.walk.source().Badf("market", "no asset has enough data on %s, where the comparison starts", dates[0]))
		}
	}
	return nil
}

// conclude measures the strategies' walks over their common periods, in the leading strategy's terms.
func conclude(entrants []*entrant, lead *entrant, dates []string) (*spec.Comparison, error) {
	horizon, err := cutCommonPeriods(entrants, dates)
	if err != nil {
		return nil, err
	}
	c := &spec.Comparison{
		Schema: estimate.Schema, From: dates[0], Periods: len(lead.periods), Horizon: horizon, Seed: lead.walk.latest.Settings.Seed,
	}
	for _, period := range lead.periods {
		c.Dates = append(c.Dates, period.date)
	}
	c.To = c.Dates[len(c.Dates)-1]
	b := commonBasis(lead.walk, dates)
	c.Confidence = b.confidence
	c.PeriodsPerYear = b.rowsPerYear
	for _, e := range entrants {
		c.Strategies = append(c.Strategies, e.result(b, c.To))
	}
	c.Differences = differences(entrants, b, c.Seed)
	c.Warnings = append([]string{}, slices.Concat(unlikeTerms(entrants, lead, c, dates), ownWarnings(entrants))...) // never null in JSON
	return c, nil
}

// result leaves out the rebalances from the last date on, which a strategy has if another lost all of its capital.
func (e *entrant) result(b basis, lastDate string) spec.StrategyResult {
	own, h := e.walk.result, e.walk.history
	r := spec.StrategyResult{
		Name: e.name, Rebalances: own.Rebalances, InSampleTest: own.InSampleTest, ForecastTest: own.ForecastTest,
		Realised: b.performance(e.periods), Years: b.years(e.periods), Outcomes: e.periods.outcomes(),
	}
	end := h.rowOf(lastDate)
	for h.rowOf(r.Rebalances[len(r.Rebalances)-1].Date) >= end {
		r.Rebalances = r.Rebalances[:len(r.Rebalances)-1]
	}
	if e.walk.trades == nil {
		r.Schedule = &own.Schedule
	}
	return r
}
