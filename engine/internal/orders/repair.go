// Whole lots near given weights, where no solver has worked in lots: after a search, or for a capital.
//
// Package convex rounds the weights, and repairs all that needs no scenarios. The true figures are then held against the goal.
// A limit that they miss becomes a plane, by finite differences of one lot, and is tightened until they meet it. That costs a
// figure for each asset and each limit that is missed, and up to mostRepairs roundings.

package orders

import (
	"context"
	"errors"
	"maps"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/formulate"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/opt/convex"
	"github.com/cvarbo/cvarbo/payoffs"
	"github.com/cvarbo/cvarbo/polytope"
)

const (
	mostRepairs = 8
	// A limit that is missed again moves in by overshoot times the miss, so that rounding does not land on the same lots.
	overshoot = 1.5
)

// ErrNoLots says that no whole lots were found that meet the limits.
var ErrNoLots = errors.New("no whole lots were found that meet the limits")

// Excesses returns how far weights are past each limit of a goal, always in one order. It is negative for one with room to
// spare. Missed marks the excesses that are beyond the figure's own error.
type Excesses func(ctx context.Context, x []float64) (excess []float64, missed []bool, err error)

// Repair finds whole lots near target weights.
type Repair struct {
	Formulation *formulate.Formulation // with an account
	Goal        risk.Goal
	Excesses    Excesses // not called if the goal has no limits
}

// Near returns lots that meet the account's rules, the constraints and the goal's limits, or else ErrNoLots.
func (r Repair) Near(ctx context.Context, target []float64) (*Ledger, error) {
	f := r.Formulation
	planes := map[int]*polytope.Row{} // by limit
	spending := *f.Account            // narrowed where the stand-ins for costs prove wrong
	at := target
	for range mostRepairs {
		ledger, err := r.round(ctx, f.In(&spending, f.Space), target, at, planes)
		if err != nil {
			return nil, err
		}
		at = ledger.Weights
		if ledger.Overspends() {
			spending.MostSpent -= overshoot * (ledger.spent() - f.Account.MostSpent)
			continue
		}
		if ledger.Idles() {
			spending.LeastSpent += overshoot * (f.Account.LeastSpent - ledger.spent())
			continue
		}
		met, err := r.tighten(ctx, ledger.Weights, planes)
		if met || err != nil {
			return ledger, err
		}
	}
	return nil, ErrNoLots
}

// round returns the lots near target that meet f's rules and some planes. Costs that are not convex are exact at the weights at.
func (r Repair) round(ctx context.Context, f *formulate.Formulation, target, at []float64, planes map[int]*polytope.Row) (*Ledger, error) {
	goal := r.Goal.Unlimited().Seeking(risk.MinRisk)
	if f.Structure.HasMatrix() { // so its return is a plane already
		goal.Floor = r.Goal.Floor
	}
	p := f.Program(goal, nil, tradingCosts(f, at))
	for _, limit := range slices.Sorted(maps.Keys(planes)) {
		p.Space.Rows = append(p.Space.Rows, *planes[limit])
	}
	found, err := convex.Nearest(ctx, p, formulate.Point(p, target))
	if formulate.IsInfeasible(err) || errors.Is(err, convex.ErrNodeLimit) {
		return nil, ErrNoLots
	}
	if err != nil {
		return nil, err
	}
	return NewLedger(r.Formulation.Account, f.Space, f.Costs, f.Weights(found.X))
}

// tradingCosts returns each asset's as convex pieces: its own where it has them, and otherwise a stand-in that is exact at x.
func tradingCosts(f *formulate.Formulation, x []float64) [][]payoffs.Piece {
	if !f.Costs.Any() {
		return nil
	}
	costs := make([][]payoffs.Piece, len(x))
	for asset := range costs {
		costs[asset] = f.TradingPieces(asset, x[asset])
	}
	return costs
}

// tighten reports whether weights meet the goal's limits. For each that they miss, it makes a plane or moves it in.
func (r Repair) tighten(ctx context.Context, x []float64, planes map[int]*polytope.Row) (met bool, err error) {
	if r.Goal.Rules() == nil {
		return true, nil
	}
	excess, missed, err := r.Excesses(ctx, x)
	if err != nil || !slices.Contains(missed, true) {
		return err == nil, err
	}
	var slopes [][]float64
	for limit := range excess {
		switch {
		case !missed[limit]:
		case planes[limit] != nil:
			row := planes[limit]
			row.Max = min(row.Max, vector.Dot(row.Coef[:len(x)], x)) - overshoot*excess[limit]
		default:
			if slopes == nil {
				if slopes, err = r.slopes(ctx, x, excess); err != nil {
					return false, err
				}
			}
			planes[limit] = planeOf(slopes[limit], x, excess[limit])
		}
	}
	return false, nil
}

// planeOf returns the row that keeps a limit's linear model, through weights x that have an excess, at no excess.
func planeOf(slope, x []float64, excess float64) *polytope.Row {
	return &polytope.Row{Coef: append(slope, 0), Min: math.Inf(-1), Max: vector.Dot(slope, x) - excess}
}

// slopes returns that of each limit's excess by each weight, over one lot. A weight that cannot move a lot has none.
func (r Repair) slopes(ctx context.Context, x, excess []float64) ([][]float64, error) {
	f := r.Formulation
	slopes := make([][]float64, len(excess))
	for limit := range slopes {
		slopes[limit] = make([]float64, len(x))
	}
	for asset, instrument := range f.Account.Instruments {
		step, within := f.Account.Weight(asset, instrument.Lot), f.Space.Range(asset)
		if x[asset]+step > within.High {
			step = -step
		}
		if x[asset]+step < within.Low {
			continue
		}
		moved := slices.Clone(x)
		moved[asset] += step
		after, _, err := r.Excesses(ctx, moved)
		if err != nil {
			return nil, err
		}
		for limit := range slopes {
			slopes[limit][asset] = (after[limit] - excess[limit]) / step
		}
	}
	return slopes, nil
}
