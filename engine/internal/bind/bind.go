package bind

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/market"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/isa"
	"github.com/cvarbo/cvarbo/internal/warning"
)

// Options are those of a run that bear on binding.
type Options struct {
	Workers int
	Capital float64 // if positive, the problem gets a Capital
	Outside bool    // an evaluator prices the portfolios
	// UnitsOptional lets the capital be only an amount of money, with no Capital, where nothing says what a unit costs.
	UnitsOptional bool

	Account  AccountMode
	Unfrozen bool // the column frozen is set aside, to see whether it is what conflicts

	untied bool // trading is free
	walks  bool // the problem is a backtest's
}

// AccountMode says how much of an account's rules apply.
type AccountMode int

// The modes.
const (
	WholeLots AccountMode = iota
	Divisible             // all but the lots
	// InWeights keeps what an account's columns mean, and its costs, but no lots, least order or margin. Its cash is
	// just a budget. Its holdings are the problem's, if that has any.
	InWeights
)

// OptionsOf picks them from a run's.
func OptionsOf(o spec.Options) Options {
	return Options{Workers: o.Workers, Capital: o.Capital, Outside: o.Evaluator != nil}
}

// Options returns those that the problem was bound with.
func (p *Problem) Options() Options { return p.options }

// New binds a problem.
func New(ctx context.Context, problem *spec.Problem, o Options) (*Problem, error) {
	if problem == nil {
		return nil, errNoProblem()
	}
	o.Workers = cmp.Or(o.Workers, runtime.GOMAXPROCS(0))
	if err := o.check(); err != nil {
		return nil, err
	}
	source := fault.Source{Problem: problem}
	settings, err := newSettings(source, o.Workers)
	if err != nil {
		return nil, err
	}
	if table, key := historyOf(&problem.Market); table != nil {
		if _, err := checkTable(source, key, table, nil); err != nil {
			return nil, err
		}
	}
	u, err := newUniverse(source)
	if err != nil {
		return nil, err
	}
	goal, err := newGoal(source, settings, u.calendar)
	if err != nil {
		return nil, err
	}
	b := binder{u: u, p: &Problem{Source: source, Settings: settings, Goal: goal, options: o}}
	return b.finish(ctx)
}

// Rebind binds a problem that differs from p's only in its history's rows, which must be sound, and in its holdings,
// benchmark, views, costs or turnover. It is quicker than New, and calls may overlap.
func (p *Problem) Rebind(ctx context.Context, problem *spec.Problem) (*Problem, error) {
	return p.rebind(ctx, problem, p.options)
}

func (p *Problem) rebind(ctx context.Context, problem *spec.Problem, o Options) (*Problem, error) {
	source := fault.Source{Problem: problem}
	b := binder{u: p.universe.clone(), p: &Problem{Source: source, Settings: p.Settings, Goal: p.Goal, options: o}}
	b.u.problem = source
	if p.bookServes(problem) {
		b.p.Book = p.Book
	}
	return b.finish(ctx)
}

// bookServes reports whether p's book is that of another problem too. Simple returns are the same at any price,
// so their book serves again at the old prices.
func (p *Problem) bookServes(other *spec.Problem) bool {
	plain := func(s *spec.Problem) bool {
		return s.Position == "" && s.ExpectedReturn == "" && s.Payoffs[defaultPayoff] == "" && s.Stress == nil && s.Market.Views == nil
	}
	if !plain(other) || !plain(p.Source.Problem) {
		return false
	}
	if p.Book.Formulas.Index != nil || !slices.Equal(other.Benchmark, p.Source.Benchmark) {
		return false
	}
	return !slices.ContainsFunc(p.Book.Payoffs, func(y Payoff) bool { return y.Source != defaultPayoff })
}

func (o Options) check() error {
	if err := isa.Err(); err != nil {
		return fault.Bad(err.Error())
	}
	if o.Workers < 1 || o.Workers > maxWorkers {
		return fault.Bad(fmt.Sprintf("workers: %d is outside the limits of 1 to %d", o.Workers, maxWorkers))
	}
	if o.Capital < 0 || !inRange(o.Capital) {
		return fault.Bad(fmt.Sprintf("capital: %v is not a positive amount up to %g", o.Capital, float64(maxMagnitude)))
	}
	return nil
}

func errNoProblem() error { return fault.Bad("the problem is nil") }

// binder fills in a Problem, a step at a time.
type binder struct {
	u       *universe
	p       *Problem
	series  *market.Series // nil unless the market has a history
	account *Account       // nil unless the problem has one
	probe   *priceBinder   // binds payoffs before the book, to learn what their units cost; nil until it is needed
}

type step func(context.Context) error

// finish binds all that may depend on the history or the holdings.
func (b *binder) finish(ctx context.Context) (*Problem, error) {
	b.p.Names = namesOf(b.u.assets)
	b.p.Calendar = b.u.calendar
	steps := []step{b.bindSeries, b.bindHoldings, b.bindAccount, b.bindCapital, b.bindSpace, b.bindCosts}
	if b.p.options.Outside {
		steps = append(steps, b.bindOutside, b.findEmpty, b.bindGuide)
	} else {
		steps = append(steps, b.checkMarket, b.bindBook, b.bindShares, b.bindSource, b.findEmpty, b.bindModel, b.bindStresses)
	}
	steps = append(steps, b.bindStructure, b.checkMeasures, b.checkBudget, b.bindPath, b.bindClosedForm, b.checkForecast)
	for _, step := range steps {
		if err := step(ctx); err != nil {
			return nil, err
		}
	}
	b.warnOfOldPrices()
	b.p.Warnings = b.warnings()
	b.p.account = b.account
	b.p.universe = b.u
	return b.p, nil
}

// bindOutside refuses the keys that need outcomes, which an evaluator does not show.
func (b *binder) bindOutside(context.Context) error {
	source := b.p.Source
	b.p.Pricing = Outside
	if len(source.Stress) > 0 {
		return source.Bad("stress", "an outside evaluator gives no outcomes to stress")
	}
	if len(source.Benchmark) > 0 {
		return source.Bad("benchmark", "an outside evaluator gives no outcomes to take the benchmark's from; let it subtract them itself")
	}
	if b.account != nil && (valueOr(source.RiskFree, 0) != 0 || movingRates(source.Problem) != nil) {
		b.u.warnings.Add(warning.Input, "the outside evaluator's figures are taken as they are, so no interest on cash and no move in a rate of exchange is added")
	}
	return nil
}

func (b *binder) bindGuide(ctx context.Context) (err error) {
	if !b.p.Source.Search.Guide {
		return nil
	}
	own := *b.p.Source.Problem
	own.Search.Guide = false
	own.Search.Method = ""
	b.p.Guide, err = New(ctx, &own, Options{Workers: b.p.options.Workers, Account: InWeights})
	if e := fault.Of(err, spec.BadInput); e != nil {
		e.Message += "; search.guide needs a market and payoffs in the file"
	}
	return err
}

func (b *binder) checkForecast(context.Context) error {
	asked := b.p.Source.Forecast != nil && *b.p.Source.Forecast
	possible := b.p.Past != nil && b.series.Table.Probability == nil
	if asked && !possible {
		return b.p.Source.Bad("forecast", "this needs a history of prices, or of returns without probabilities, and no outside evaluator")
	}
	return nil
}

// kernelWarnings tells of each kernel set that failed its check at start-up.
func kernelWarnings(failed []isa.Set) warning.List {
	var warnings warning.List
	for _, set := range failed {
		warnings.Add(warning.Machine, "the %s kernels give wrong answers on this processor, so the slower %s kernels are used", set, isa.Active())
	}
	return warnings
}

// warnings gathers those of the steps, and adds those about what no step has used.
func (b *binder) warnings() warning.List {
	if b.p.Guide != nil {
		return b.p.Guide.Warnings
	}
	all := slices.Concat(
		kernelWarnings(isa.Failed()),
		b.p.Source.Origin().Warnings,
		b.u.warnings,
		b.p.Space.idleRows(),
		b.u.withoutAccount(),
		b.u.unjoined(),
		b.u.unapplied("constraints.min_weight", "constraints.max_weight", "constraints.min_position", "trading_cost"),
	)
	if b.p.Trades() {
		all = append(all, b.u.shadowed()...)
	}
	if b.p.Pricing != Outside {
		all = slices.Concat(all, b.u.unapplied("expected_return"), b.u.nearMisses())
	}
	if b.p.Source.Search.Guide {
		all.Add(warning.Input, "search.guide is not applied, as there is no outside evaluator to guide")
	}
	return all
}

// InWeights returns the problem with its account, if it has one, bound in that mode.
func (p *Problem) InWeights(ctx context.Context) (*Problem, error) {
	if p.Account == nil {
		return p, nil
	}
	o := p.options
	o.Account = InWeights
	return p.rebind(ctx, p.Source.Problem, o)
}

// Untied returns the problem without the costs, the lots and the limit on turnover that tie its weights to the holdings.
// If it has none, that is p.
func (p *Problem) Untied(ctx context.Context) (*Problem, error) {
	free := *p.Source.Problem
	if !p.Costs.Any() && p.Account == nil && free.Constraints.MaxTurnover == nil {
		return p, nil
	}
	free.Constraints.MaxTurnover = nil
	o := p.options
	o.Account = InWeights
	o.untied = true
	return p.rebind(ctx, &free, o)
}
