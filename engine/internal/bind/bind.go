// Package bind checks a problem and compiles its expressions, once.
package bind

import (
	"cmp"
	"context"
	"fmt"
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
	Guide           *Problem  // with search.guide, the same problem without its Evaluator
	UnitCosts, Lots []float64 // with Options.Capital
	Warnings        []string

	book    mc.Book
	payoffs []payoff
	market  mc.Market
	costs   []*payoffs.Formula // of trading, by asset; nil if there are none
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
	past, err := newHistory(p)
	if err != nil {
		return nil, err
	} else if b.Names = b.names(); past != nil {
		b.lastPrice = past.lastPrice
	}
	if err := b.bindHoldings(); err != nil {
		return nil, err
	}
	if b.Space, err = newSpace(b.universe); err == nil {
		err = b.bindCosts()
	}
	if err == nil && o.Evaluator == nil {
		err = b.bindModel(ctx, past)
	} else if err == nil && len(p.Benchmark) > 0 {
		err = p.Bad("benchmark", "an outside evaluator gives no outcomes to take the benchmark's from; let it subtract them itself")
	} else if err == nil {
		b.Structure, err = b.analyse(0), b.bindGuide(ctx)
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

func (b *Problem) bindModel(ctx context.Context, past *history) (err error) {
	if err = b.checkMarket(); err == nil && past != nil {
		err = past.covers(b.universe)
		b.notes = slices.Concat(b.notes, past.overlap(b.Tail), past.priceLike(b.Source))
	}
	if err != nil {
		return err
	}
	binder := b.newPayoffBinder()
	if b.book, b.payoffs, err = binder.book(); err != nil {
		return err
	}
	if b.book.Benchmark, b.book.Index, err = binder.benchmark(past, b.payoffs); err != nil {
		return err
	}
	if past != nil {
		b.market, err = past.market(b.universe, binder.underlyings)
	} else {
		b.market, err = b.distribution(binder.underlyings)
	}
	if err == nil {
		b.Model, err = mc.NewModel(ctx, b.market, b.book)
	}
	if err == nil {
		b.Importance, b.Structure = b.At(b.Confidence).Importance, b.analyse(len(binder.underlyings))
	}
	return b.Explain(err)
}

// At returns the problem at another confidence.
func (b *Problem) At(confidence float64) *Problem {
	other := *b
	other.Confidence, other.Tail = confidence, 1-confidence
	other.Importance = b.Model != nil && !b.Model.Finite() && (b.Sampling == "importance" || b.Sampling == Auto && other.Tail < deepTail)
	return &other
}

// Assets describes each asset.
func (b *Problem) Assets() []spec.AssetSummary {
	assets := make([]spec.AssetSummary, len(b.Names))
	for i, name := range b.Names {
		a := spec.AssetSummary{Name: name, MinWeight: b.Space.Lower[i], MaxWeight: b.Space.Upper[i]}
		if b.Model != nil {
			a.Payoff, a.Mean, a.SD = b.payoffs[i].source, valueOr(b.book.Assets[i].ExpectedPayoff, b.Model.Moments(i).Mean+0), b.Model.Moments(i).SD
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
