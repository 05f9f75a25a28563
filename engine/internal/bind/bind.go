// Package bind checks a problem and compiles its expressions, once.
package bind

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"runtime"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/hidden"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/isa"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/payoffs"
)

// Problem is a problem ready to solve. Nothing changes it after New.
type Problem struct {
	*universe
	Settings
	Source  fault.Source
	Options spec.Options
	Names   []string
	Goal    Goal
	Space   *Space

	Model           *mc.Model // nil with an Evaluator
	Importance      bool      // its tails are importance-sampled
	Structure       Structure
	Stresses        []Stress
	Guide           *Problem  // with search.guide, the same problem without its Evaluator
	UnitCosts, Lots []float64 // with Options.Capital
	Warnings        []string
	Brief           bool // results need no contributions, and nothing of the holdings

	book        mc.Book
	payoffs     []payoff
	market      mc.Market
	history     *history  // nil for a distribution
	past        mc.Market // its scenarios: the market, unless that is fitted to them
	underlyings []string
	paths       []mc.Path
	today       []float64          // their prices, on a history
	costs       []*payoffs.Formula // of trading, by asset; nil if there are none
}

// New binds a problem to run with the given options.
func New(ctx context.Context, problem *spec.Problem, o spec.Options) (b *Problem, err error) {
	if problem == nil {
		return nil, errNoProblem()
	} else if err := isa.Err(); err != nil {
		return nil, fault.Bad(err.Error())
	} else if o.Workers = cmp.Or(o.Workers, runtime.GOMAXPROCS(0)); o.Workers < 1 || o.Workers > maxWorkers {
		return nil, fault.Bad(fmt.Sprintf("workers: %d is outside the limits of 1 to %d", o.Workers, maxWorkers))
	} else if o.Capital < 0 || !inRange(o.Capital) {
		return nil, fault.Bad(fmt.Sprintf("capital: %v is not a positive amount up to %g", o.Capital, float64(maxMagnitude)))
	}
	p := fault.Source{Problem: problem}
	b = &Problem{Source: p, Options: o}
	if b.Settings, err = newSettings(p); err != nil {
		return nil, err
	}
	if b.Goal, err = newGoal(p, b.Settings); err != nil {
		return nil, err
	}
	if b.universe, err = newUniverse(p); err != nil {
		return nil, err
	}
	if t, key := historyOf(&p.Market); t != nil {
		if _, err := checkTable(p, key, t, nil); err != nil {
			return nil, err
		}
	}
	return b.bindMarket(ctx)
}

// Advance binds a problem that differs from b's only in its history's rows, which must be sound, and in its holdings, benchmark, views, costs or turnover.
func (b *Problem) Advance(ctx context.Context, problem *spec.Problem) (*Problem, error) {
	u, n := new(*b.universe), len(b.rowOf)
	u.problem, u.notes, u.boundText, u.rows, u.parent, u.root = fault.Source{Problem: problem}, nil, 0, u.rows[:n:n], u.parent[:n:n], u.root[:n:n]
	u.parsed, u.read = maps.Clone(u.parsed), maps.Clone(u.read) // so that calls may overlap
	next := &Problem{universe: u, Settings: b.Settings, Source: u.problem, Options: b.Options, Goal: b.Goal, Brief: b.Brief}
	// Simple returns are the same at any price, so their book serves again at the old prices.
	steady := func(p *spec.Problem) bool {
		return p.Position+p.ExpectedReturn+p.Payoffs[defaultPayoff] == "" && p.Stress == nil && p.Market.Views == nil && b.book.Index == nil
	}
	if steady(problem) && steady(b.Source.Problem) && slices.Equal(problem.Benchmark, b.Source.Benchmark) &&
		!slices.ContainsFunc(b.payoffs, func(y payoff) bool { return y.source != defaultPayoff }) {
		next.book, next.payoffs, next.underlyings, next.today = b.book, b.payoffs, b.underlyings, b.today
	}
	return next.bindMarket(ctx)
}

// bindMarket binds all that may depend on the history or the holdings.
func (b *Problem) bindMarket(ctx context.Context) (_ *Problem, err error) {
	p, o := b.Source, b.Options
	if b.history, err = newHistory(p); err != nil {
		return nil, err
	} else if b.Names = namesOf(b.assets); b.history != nil {
		b.lastPrice, b.notes = b.history.lastPrice, b.history.notes(p, b.notes)
	}
	if err := b.bindHoldings(); err != nil {
		return nil, err
	}
	if b.Space, err = newSpace(b.universe); err == nil {
		err = b.bindCosts()
	}
	if err == nil && o.Evaluator == nil {
		err = b.bindModel(ctx)
	} else if err == nil && len(p.Stress) > 0 {
		err = p.Bad("stress", "an outside evaluator gives no outcomes to stress")
	} else if err == nil && len(p.Benchmark) > 0 {
		err = p.Bad("benchmark", "an outside evaluator gives no outcomes to take the benchmark's from; let it subtract them itself")
	} else if err == nil {
		err = b.Space.findEmpty()
		b.Structure, err = b.analyse(0), cmp.Or(err, b.bindGuide(ctx))
	}
	if err == nil && p.Forecast != nil && *p.Forecast && (b.Model == nil || b.history == nil || b.history.Probability != nil) {
		err = p.Bad("forecast", "this needs a history of prices, or of returns without probabilities, and no outside evaluator")
	}
	if err == nil && o.Capital > 0 {
		err = b.bindUnits()
	}
	if err != nil {
		return nil, err
	}
	b.Warnings = slices.Concat(b.notes, b.Space.idle(), b.unapplied("constraints.min_weight", "constraints.max_weight", "constraints.min_position", "trading_cost"), b.shadowed())
	if b.Model != nil {
		b.Warnings = slices.Concat(b.Warnings, b.unapplied("expected_return"), b.nearMisses())
	}
	if b.Guide != nil {
		b.Warnings = b.Guide.Warnings
	} else if p.Search.Guide {
		b.Warnings = append(b.Warnings, "search.guide is not applied, as there is no outside evaluator to guide")
	}
	return b, nil
}

func (b *Problem) bindGuide(ctx context.Context) (err error) {
	if own := *b.Source.Problem; own.Search.Guide {
		own.Search.Guide, own.Search.Method = false, ""
		b.Guide, err = New(ctx, &own, spec.Options{Workers: b.Options.Workers})
	}
	if e := fault.Of(err, spec.BadInput); e != nil {
		e.Message += "; search.guide needs a market and payoffs in the file"
	}
	return err
}

func errNoProblem() error { return fault.Bad("the problem is nil") }

// At returns the problem at another confidence.
func (b *Problem) At(confidence float64) *Problem {
	other := *b
	other.Confidence, other.Tail = confidence, 1-confidence
	other.Importance = b.Model != nil && !b.Model.Finite() && (b.Sampling == "importance" || b.Sampling == Auto && other.Tail < deepTail)
	return &other
}

// Assets describes each asset.
func (b *Problem) Assets() []spec.AssetSummary {
	assets, today := make([]spec.AssetSummary, len(b.Names)), b.todays()
	for i, name := range b.Names {
		a := spec.AssetSummary{Name: name, MinWeight: b.Space.Lower[i], MaxWeight: b.Space.Upper[i]}
		if b.Model != nil {
			a.Payoff, a.Mean, a.SD = b.payoffs[i].source, valueOr(b.book.Assets[i].ExpectedPayoff, b.Model.Moments(i).Mean+0), b.Model.Moments(i).SD
			b.describeOption(&a, i, today)
		}
		assets[i] = a
	}
	return assets
}

// Region returns what a result remembers of the constraints.
func (b *Problem) Region() hidden.Region {
	return hidden.Region{Polytope: b.Space.Polytope, Index: b.index}
}

// Gearing returns the slope of a portfolio expression that is linear in the total.
func (b *Problem) Gearing() float64 {
	if b.book.Portfolio == nil {
		return 1
	}
	return valueAt(b.book.Portfolio, 1) - valueAt(b.book.Portfolio, 0)
}

// valueAt evaluates a formula with every input at v.
func valueAt(f *payoffs.Formula, v float64) float64 {
	v, _ = f.Substitute(func(int) *payoffs.Formula { return payoffs.Number(v) }).Constant()
	return v
}
