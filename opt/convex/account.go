package convex

// This file checks and poses the parts of a Program that describe an account: its lots and its cash.

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
	"github.com/cvarbo/cvarbo/opt/convex/internal/pieces"
	"github.com/cvarbo/cvarbo/polytope"
)

// finestLot is the least step, as a share of the variable's size, at which float64 still tells lots apart.
const finestLot = 1e-14

func (p *Program) isAccount() bool { return len(p.Lots) > 0 || p.Cash != nil }

func (p *Program) checkAccount() error {
	if p.CostShare < 0 || dense.NotFinite(p.CostShare) {
		return lp.Invalid("the share of the costs is %g", p.CostShare)
	}
	for j, lot := range p.Lots {
		if lot.Step < 0 || dense.NotFinite(lot.Step) || dense.NotFinite(lot.Origin) {
			return lp.Invalid("variable %d has lots of %g from %g", j, lot.Step, lot.Origin)
		}
		size := max(math.Abs(lot.Origin), -p.Space.Lower[j], p.Space.Upper[j])
		if lot.Step > 0 && lot.Step < finestLot*size {
			return lp.Invalid("variable %d has lots of %g, too small to count in a range of %g", j, lot.Step, size)
		}
	}
	c := p.Cash
	if c == nil {
		return nil
	}
	if j := slices.IndexFunc(c.Use, dense.NotFinite); j >= 0 {
		return lp.Invalid("variable %d uses the cash %g", j, c.Use[j])
	}
	for j, margin := range c.Margin {
		if margin < 0 || dense.NotFinite(margin) {
			return lp.Invalid("variable %d has the margin %g", j, margin)
		}
	}
	if math.IsNaN(c.Min) || math.IsNaN(c.Max) {
		return lp.Invalid("a limit on cash is NaN")
	}
	if c.Min > c.Max || math.IsInf(c.Min, 1) || math.IsInf(c.Max, -1) {
		return ErrInfeasible
	}
	return nil
}

// lot returns variable j's lot.
func (p *Program) lot(j int) Lot {
	if j >= len(p.Lots) {
		return Lot{}
	}
	return p.Lots[j]
}

// margin returns variable j's margin.
func (p *Program) margin(j int) float64 {
	if p.Cash == nil || j >= len(p.Cash.Margin) {
		return 0
	}
	return p.Cash.Margin[j]
}

// withAccountPieces gives one piece to each variable that has none, up to the last with lots or a margin.
func (p Program) withAccountPieces() Program {
	needed := 0
	for j := range p.Space.Lower {
		if p.lot(j).Step > 0 || p.margin(j) > 0 {
			needed = j + 1
		}
	}
	p.Pieces = slices.Clip(p.Pieces)
	p.Held = slices.Clip(p.Held)
	for j := len(p.Pieces); j < needed; j++ {
		p.Pieces = append(p.Pieces, []Piece{{Low: p.Space.Lower[j], High: p.Space.Upper[j]}})
		p.Held = append(p.Held, p.lot(j).Origin)
	}
	return p
}

// cashRow returns the window on cash as a row, and whether that is all of it: there must be no costs, and
// no margin on a variable that can have either sign.
func (p *Program) cashRow() (polytope.Row, bool) {
	row := polytope.Row{Coef: slices.Clone(p.Cash.Use), Min: p.Cash.Min, Max: p.Cash.Max}
	for j, margin := range p.Cash.Margin {
		switch {
		case p.Space.Lower[j] >= 0:
			row.Coef[j] += margin
		case p.Space.Upper[j] <= 0:
			row.Coef[j] -= margin
		case margin > 0:
			return row, false
		}
	}
	return row, !p.hasCosts()
}

// separableLimits returns the limits that need no scenarios, other than the rows.
func (p *Program) separableLimits() []pieces.Limit {
	var limits []pieces.Limit
	atMost := func(weights pieces.Sums, value float64) {
		limits = append(limits, pieces.Limit{Weights: weights, Min: math.Inf(-1), Max: value})
	}
	atLeast := func(plane []float64, value float64) {
		limits = append(limits, pieces.Limit{Coef: plane, Weights: pieces.Sums{Cost: -p.CostShare}, Min: value, Max: math.Inf(1)})
	}
	for _, l := range p.Limits {
		switch {
		case l.Of == Turnover:
			atMost(pieces.Sums{Turnover: 1}, l.Value)
		case l.Of == Gross:
			atMost(pieces.Sums{Gross: 1}, l.Value)
		case l.Of == Count:
			atMost(pieces.Sums{Count: 1}, l.Value)
		case l.Of == Gain && p.Tangents == nil:
			atLeast(p.Gain, l.Value)
		}
	}
	for _, floor := range p.Floors {
		if !floor.isConcave() {
			atLeast(floor.Plane, floor.Value)
		}
	}
	if c := p.Cash; c != nil {
		limits = append(limits, pieces.Limit{Coef: c.Use, Weights: pieces.Sums{Cost: 1, Margin: 1}, Min: c.Min, Max: c.Max})
	}
	return limits
}
