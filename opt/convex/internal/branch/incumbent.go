package branch

// This file holds the ways in which a point becomes the incumbent.

import (
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
	"github.com/cvarbo/cvarbo/opt/convex/internal/pieces"
	"github.com/cvarbo/cvarbo/polytope"
)

const (
	// typingError is how far the held point may miss a row, by the rounding of whoever wrote it down.
	typingError = 5e-10
	// dust is the distance from the end of a piece, relative to the size of x, that is a trade too small
	// to mean anything.
	dust = 1e-7
	// dustPrice is the share of the value that is worth giving up to be rid of dust.
	dustPrice = 1e-7
)

// evaluate returns the figures of x, which meets the rows. It is not feasible unless it is allowed.
func (t *tree) evaluate(x []float64) (Candidate, error) {
	point, allowed := pieces.NewPoint(t.problem.Variables, x)
	if !allowed || point.Sums.Count > float64(t.problem.MaxCount) {
		return Candidate{}, nil
	}
	return t.relaxation.Evaluate(point)
}

// offer makes x, which meets the rows, the incumbent if it is feasible and better.
func (t *tree) offer(x []float64) error {
	c, err := t.evaluate(x)
	if err != nil {
		return err
	}
	if c.Feasible && c.Value < t.incumbent.Value {
		t.incumbent = c
	}
	return nil
}

// offerHeld tries the point that trades nothing.
func (t *tree) offerHeld() error {
	p := &t.problem
	x := slices.Clone(p.Space.Lower)
	for j, v := range p.Variables {
		x[j] = v.Held
	}
	if len(p.Variables) == 0 || !p.Space.Contains(x, typingError) {
		return nil
	}
	return t.offer(x)
}

// offerStart tries the caller's point.
func (t *tree) offerStart() error {
	if t.problem.Start == nil {
		return nil
	}
	x := t.snap(t.problem.Start)
	if !meetsRows(t.problem.Space.Rows, x) {
		return nil
	}
	return t.offer(x)
}

// meetsRows reports whether x is finite and meets every row but for rounding.
func meetsRows(rows []polytope.Row, x []float64) bool {
	size := dense.SumAbs(x)
	for _, row := range rows {
		if lp.Violation(row, x) > lp.RowTolerance*dense.MaxAbs(row.Coef)*size {
			return false
		}
	}
	return !dense.NotFinite(size)
}

// snap returns x within its bounds, with the entries that rounding has put beside the end of a piece, or a lot, on it.
func (t *tree) snap(x []float64) []float64 {
	p := &t.problem
	size := max(dense.SumAbs(x), 1)
	units := t.units(x)
	x = slices.Clone(x)
	for j := range x {
		x[j] = min(max(x[j], p.Space.Lower[j]), p.Space.Upper[j])
	}
	for j := range p.Variables {
		end := p.Variables[j].NearestEnd(x[j])
		if p.Variables[j].Lot.Step > 0 {
			end = p.Variables[j].Nearest(x[j])
		}
		if math.Abs(x[j]-end) <= lp.RoundingSnap*size*units[j] {
			x[j] = end
		}
	}
	return x
}

// polish solves the incumbent's own pieces again, to the full accuracy, since nodes are solved only to a part
// of the gap. It also removes dust, if that costs next to nothing and leaves the gap closed.
func (t *tree) polish(ctx context.Context) error {
	p := &t.problem
	hasDust := t.confineToIncumbent()
	if !hasDust && (t.nodes == 1 || p.Inexact) || t.allFixed() {
		return nil
	}
	value := t.incumbent.Value
	bound := t.lowestBound()
	acceptable := max(min(bound+t.allowedGap(), value+dustPrice*math.Abs(value)), value)
	t.dive.closed = bound

	request := Request{Domains: t.domains, Cutoff: math.Inf(1), Final: true}
	if p.Inexact {
		request.Gap = p.Gap
	}
	relaxed, stopped := t.relaxation.Solve(ctx, request)
	if relaxed.X == nil {
		return stopped
	}
	c, err := t.evaluate(t.snap(relaxed.X))
	if err != nil {
		return err
	}
	if c.Feasible && c.Value <= acceptable {
		t.incumbent = c
	}
	return stopped
}

// allFixed reports whether lots and bounds leave no variable continuous.
func (t *tree) allFixed() bool {
	p := &t.problem
	for j, low := range p.Space.Lower {
		hasLots := j < len(p.Variables) && p.Variables[j].Lot.Step > 0
		if !hasLots && low < p.Space.Upper[j] {
			return false
		}
	}
	return p.Account
}

// confineToIncumbent sets each domain to the incumbent's piece, or to that piece's end if only dust is between
// them. A variable in lots is fixed. It reports whether there is any dust.
func (t *tree) confineToIncumbent() (hasDust bool) {
	x := t.incumbent.X
	size := max(dense.SumAbs(x), 1)
	units := t.units(x)
	for j := range t.domains {
		v := &t.problem.Variables[j]
		at, _ := v.Cheapest(x[j])
		domain := v.Whole().With(pieces.Only(at))
		end := lp.Nearer(x[j], v.Pieces[at].Low, v.Pieces[at].High)
		if v.Lot.Step > 0 {
			end = x[j]
		}
		if math.Abs(x[j]-end) <= dust*size*units[j] {
			domain.Low, domain.High = end, end
			hasDust = hasDust || x[j] != end
		}
		t.domains[j] = domain
	}
	return hasDust
}
