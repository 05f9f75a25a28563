// An account's rules in a programme: whole lots, the least order, and the window on cash.

package formulate

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/opt/convex"
	"github.com/cvarbo/cvarbo/payoffs"
	"github.com/cvarbo/cvarbo/polytope"
)

// Unless the problem sets a gap or a time limit, a search in lots stops sooner than other branching does. The last tenth of a
// percent is far under the error of any CVaR, and proving it can take hours.
const (
	lotsGap = 1e-3
	// Among more than manyAssets, fixed commissions keep the bound further off, however good the orders.
	manyAssets     = 100
	manyAssetsGap  = 3e-3
	lotsNodeBudget = 5_000
	// Whole lots seldom meet an equality, and a search that finds none runs for many times its budget.
	equalityNodeBudget = 500
)

// In returns the formulation of the same problem, held to an account's rules within a space.
func (f *Formulation) In(account *bind.Account, space *bind.Space) *Formulation {
	other := *f
	other.Account = account
	other.Space = space
	other.Line = nil
	return &other
}

func (f *Formulation) addAccount(p *convex.Program) {
	a := f.Account
	use, margin := a.Spending()
	p.Cash = &convex.Cash{Use: padded(use, 0, len(p.Space.Lower)), Margin: margin, Min: a.LeastSpent, Max: a.MostSpent}
	p.Space.Rows = slices.Delete(p.Space.Rows, bind.BudgetRow, bind.BudgetRow+1) // the rule on cash stands for it
	if a.Divisible {
		return
	}
	for asset, instrument := range a.Instruments {
		p.Lots = append(p.Lots, convex.Lot{Origin: f.Space.Held[asset], Step: a.Weight(asset, instrument.Lot)})
	}
	p.Gap = f.Sampler.Settings.Gap
	if f.Search.Gap != nil {
		return
	}
	p.Gap = lotsGap
	if f.Assets() > manyAssets {
		p.Gap = manyAssetsGap
	}
	if f.Search.TimeLimit != 0 {
		return
	}
	p.MaxNodes = lotsNodeBudget
	if slices.ContainsFunc(f.Space.Polytope.Rows[bind.BudgetRow+1:], isEquality) {
		p.MaxNodes = equalityNodeBudget
	}
}

func isEquality(row polytope.Row) bool { return row.Min == row.Max }

// orderable narrows some ranges of an asset's weight to those that one order reaches, in rising order.
func (f *Formulation) orderable(asset int, ranges []payoffs.Range) []payoffs.Range {
	const inclusive = 1 - 1e-12 // an order of just the least is allowed, whatever rounding makes of it
	a, held := f.Account, f.Space.Held[asset]
	instrument := a.Instruments[asset]
	if a.MinOrder > 0 && (a.Divisible || a.MinOrder > a.Weight(asset, instrument.Lot)) {
		ranges = intersect(ranges, atOrAwayFrom(held, inclusive*a.MinOrder))
	}
	reachesZero := slices.ContainsFunc(ranges, func(r payoffs.Range) bool { return r.Low <= 0 && 0 <= r.High })
	if !instrument.Closable || reachesZero && f.isOnLots(asset, 0) {
		return ranges
	}
	// Closing a position is always allowed, so 0 is a range of its own.
	short := intersect(ranges, []payoffs.Range{{Low: math.Inf(-1)}})
	long := intersect(ranges, []payoffs.Range{{High: math.Inf(1)}})
	return slices.Concat(short, []payoffs.Range{{}}, long)
}

func intersect(a, b []payoffs.Range) []payoffs.Range {
	var both []payoffs.Range
	for _, first := range a {
		for _, second := range b {
			r := payoffs.Range{Low: max(first.Low, second.Low), High: min(first.High, second.High)}
			if r.Low <= r.High {
				both = append(both, r)
			}
		}
	}
	return both
}

// isOnLots reports whether whole lots lead from an asset's holding to a weight.
func (f *Formulation) isOnLots(asset int, weight float64) bool {
	const rounding = 1e-9 // of a lot
	a := f.Account
	lots := (weight - f.Space.Held[asset]) / a.Weight(asset, a.Instruments[asset].Lot)
	return a.Divisible || math.Abs(lots-math.Round(lots)) < rounding
}

// withoutStrayPoints drops the pieces that cutting has left as one point off the lots. Package convex would allow such a point,
// as it does the closing of a position.
func (f *Formulation) withoutStrayPoints(asset int, pieces []convex.Piece) []convex.Piece {
	return slices.DeleteFunc(pieces, func(piece convex.Piece) bool {
		closes := piece.Low == 0 && f.Account.Instruments[asset].Closable
		return piece.Low == piece.High && !closes && !f.isOnLots(asset, piece.Low)
	})
}
