// Package bind checks a problem and compiles its expressions. Its product, a Problem, is plain data.
//
// bind.go has the steps in order. A universe evaluates expressions over the assets' columns, and each
// further file binds the keys of one subject.
//
// Names follow the problem file's expressions: z is an underlying's price at the horizon, y an asset's payoff, and x its
// weight. A position is the part of the outcome that x and y give, and the book is all of these formulas, compiled.
package bind

import (
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/market"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/mc"
)

// Problem is a problem ready to solve. Nothing changes it after New: the methods that vary it return copies.
type Problem struct {
	Source   fault.Source // as it was written
	Names    Names
	Settings Settings
	Calendar Calendar
	Goal     risk.Goal
	Space    Space
	Costs    Costs
	Pricing  Pricing

	// These are zero under an outside pricer.
	Book     Book
	Market   market.Source
	Model    *mc.Model
	Stresses []Stress
	Past     *Past // nil unless the market is a history, or is fitted to one
	Path     Path

	// ClosedForm is nil unless the solve and the tail's figures take it in place of scenarios.
	ClosedForm *market.Elliptical

	Structure Structure
	Guide     *Problem // with search.guide, the same problem without its outside pricer
	// Account is nil unless the problem has one, and is not bound InWeights. The answer itself is then in its lots.
	Account *Account
	// Capital is the account of Options.Capital, or nil. The answer is rounded to its lots afterwards.
	Capital  *Account
	Warnings warning.List

	options  Options
	account  *Account  // even InWeights
	universe *universe // never used but through a clone
}

// Pricing says where a problem's figures come from.
type Pricing int

// The kinds of pricing.
const (
	Simulated Pricing = iota // scenarios drawn from a distribution
	Listed                   // every scenario of a history or a list, exactly
	Outside                  // an evaluator, which shows no scenarios
)

// Names is the assets' names, in order.
type Names []string

// Label gives each number its asset's name. Here and in other figures, adding 0 turns a negative zero into the one
// that people expect to read.
func (n Names) Label(x []float64) spec.Weights {
	w := make(spec.Weights, len(x))
	for i, v := range x {
		w[i] = spec.Weight{Name: n[i], Value: v + 0}
	}
	return w
}

// At returns the problem at another confidence.
func (p *Problem) At(confidence float64) *Problem {
	other := *p
	other.Settings.Confidence = confidence
	return &other
}

// WithSettings returns the problem under other settings.
func (p *Problem) WithSettings(s Settings) *Problem {
	other := *p
	other.Settings = s
	return &other
}

// HasHoldings reports whether the problem says what is held now.
func (p *Problem) HasHoldings() bool { return len(p.Source.Holdings) > 0 || p.account != nil }

// Trades reports whether the problem speaks of trades at all.
func (p *Problem) Trades() bool {
	return p.HasHoldings() || p.Costs.Any() || p.Source.Constraints.MaxTurnover != nil
}

// ReadsHoldings reports whether there are costs, or any other expression that depends on the holdings.
func (p *Problem) ReadsHoldings() bool { return p.universe.readsHeld || p.Costs.Any() }

// Dated reports whether the scenarios are the windows of a history with dates.
func (p *Problem) Dated() bool {
	if p.Pricing != Listed {
		return false
	}
	table := p.Past.History.Series.Table
	return table.Dates != nil && table.Probability == nil
}
