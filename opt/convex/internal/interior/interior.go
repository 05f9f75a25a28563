// Package interior proposes the optimal vertex of a linear programme of package lp, by Mehrotra's
// predictor-corrector method.
//
// It runs when the simplex method, from a cold start, finds that many variables are free. That method
// would need thousands of pivots that each read the whole matrix. This one takes some twenty steps, each of
// which costs the scenarios times the variables times the lesser of the two. It proves nothing: the simplex
// method checks the vertex, and goes on from it if it must.
package interior

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/quantile"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
)

const (
	// maxSteps is about three times what a solve takes.
	maxSteps = 60
	// toBoundary is the share of the longest step that is taken, so that the point stays interior.
	toBoundary = 0.995
	// thinRow is the width that an equality is given, relative to a typical term, so that it has an interior.
	thinRow = 1e-4
	// shortestSegment gives a fixed variable an interior.
	shortestSegment = 1e-12
	// The active set is taken as known once the starting infeasibility has shrunk to nearlyFeasible, and the
	// compliance of the first inactive form is decisive times that of the last active one.
	nearlyFeasible = 1e-3
	decisive       = 1e3
)

// method minimises a sum of piecewise linear functions of linear forms in z: each variable, each row
// and each scenario's residual.
type method struct {
	model  *lp.Model
	sample *lp.Sample

	z        []float64
	forms    []form // the variables' come first
	residual []float64

	normal *linalg.Matrix
	shares []share // the first one's sum is normal
	factor linalg.Cholesky
}

// form is a linear function of z. Its value is its base plus how far each of its segments is filled.
type form struct {
	constraint lp.Constraint // that holds if the form is active
	base       float64
	price      float64 // its multiplier
	priceStep  float64
	compliance float64 // how far its value moves for a unit of price; near 0 if it is active
	segments   []segment
}

// segment has a slack and a multiplier at each end.
type segment struct {
	slope        float64
	filled, room float64 // the slacks
	below, above float64 // their multipliers

	compliance                 float64
	dualResidual               float64
	step, belowStep, aboveStep float64
}

// Propose returns a point near the optimum, and the constraints that seem active there, one for each
// variable. It starts from z, which it does not change. The only error is the context's.
func Propose(ctx context.Context, model *lp.Model, sample *lp.Sample, z []float64) ([]float64, []lp.Constraint, error) {
	m := newMethod(model, sample, z)
	n := len(z)
	order := make([]quantile.Item, len(m.forms))
	infeasibility := 1.0
	for range maxSteps {
		if ctx.Err() != nil {
			break
		}
		m.rank(order)
		lastActive, firstInactive := order[n-1].Value, order[n].Value
		if infeasibility < nearlyFeasible && firstInactive > decisive*lastActive {
			break
		}
		err := m.factorise(lastActive, firstInactive)
		if err != nil {
			break // the matrix turns singular near the optimum, and the ranking so far is the proposal
		}
		infeasibility *= 1 - m.step()
	}
	active := make([]lp.Constraint, n)
	for i, item := range order[:n] {
		active[i] = m.forms[item.Index].constraint
	}
	return m.z, active, ctx.Err()
}

func newMethod(model *lp.Model, sample *lp.Sample, z []float64) *method {
	m := &method{model: model, sample: sample, z: slices.Clone(z), residual: make([]float64, len(sample.Weight))}
	sample.Residuals(m.residual, z, model.Noise)
	d := model.D
	typicalResidual := dense.SumAbs(m.residual) / float64(len(m.residual))
	typicalX := max(dense.SumAbs(z[:d]), 1) / float64(d)
	mu := typicalResidual * dense.SumAbs(sample.Weight) / float64(len(sample.Weight))

	for v, x := range z {
		ends := slices.Concat(model.Low[v:v+1], model.Curves[v].Knots, model.High[v:v+1])
		if v >= d { // a threshold's own range is so wide that it would swamp the normal matrix
			reach := 4 * dense.MaxAbs(m.residual)
			ends = []float64{x - reach, x + reach}
		}
		m.addForm(lp.Constraint{Kind: lp.HeldVariable, Index: v}, x, typicalX, mu, ends, model.Curves[v].Slopes)
	}
	for i, row := range model.Rows {
		norm := model.RowNorm[i]
		reach := norm * (dense.SumAbs(model.Low[:d]) + dense.SumAbs(model.High[:d]))
		ends := []float64{max(row.Min, -reach), min(row.Max, reach)}
		widening := thinRow*typicalX*norm - (ends[1] - ends[0])
		if widening > 0 {
			ends[0] -= widening / 2
			ends[1] += widening / 2
		}
		m.addForm(lp.Constraint{Kind: lp.TightRow, Index: i}, dense.Dot(row.Coef, z[:d]), typicalX*norm, mu, ends, []float64{0})
	}
	ends := []float64{-4 * model.MaxLoss, 0, 4 * model.MaxLoss}
	for i, weight := range sample.Weight {
		if weight > 0 {
			m.addForm(lp.Constraint{Kind: lp.TightScenario, Index: i}, m.residual[i], typicalResidual, mu, ends, []float64{0, weight})
		}
	}
	side := min(len(z), len(m.forms)-len(z))
	m.shares = newShares(side, len(m.forms))
	m.normal = m.shares[0].sum
	return m
}

// addForm adds a form whose segments run between ends. It starts near value, about margin inside each
// segment, with mu as the product of each slack and its multiplier.
func (m *method) addForm(c lp.Constraint, value, margin, mu float64, ends, slopes []float64) {
	f := form{constraint: c, base: ends[0], price: slopes[0]}
	for p, slope := range slopes {
		length := max(ends[p+1]-ends[p], shortestSegment)
		inset := min(margin, length/2)
		filled := min(max(value-ends[p], inset), length-inset)
		room := length - filled
		f.segments = append(f.segments, segment{slope: slope, filled: filled, room: room, below: mu / filled, above: mu / room})
		if value > ends[p] {
			f.price = slope
		}
	}
	m.forms = append(m.forms, f)
}

// rank works out each form's compliance, and sorts the start of order by it: one form for each variable, and the next.
func (m *method) rank(order []quantile.Item) {
	for k := range m.forms {
		f := &m.forms[k]
		f.compliance = 0
		for i := range f.segments {
			s := &f.segments[i]
			s.compliance = 1 / (s.below/s.filled + s.above/s.room)
			f.compliance += s.compliance
		}
		order[k] = quantile.Item{Value: f.compliance, Weight: 1, Index: k}
		if f.constraint.Kind == lp.HeldVariable {
			scale := m.model.Scale[f.constraint.Index]
			order[k].Value *= scale * scale
		}
	}
	quantile.Select(order, float64(len(m.z)))
	slices.SortFunc(order[:len(m.z)], func(a, b quantile.Item) int { return cmp.Compare(a.Value, b.Value) })
}

// step takes one step of the predictor and the corrector, and returns the lesser of its primal and dual lengths.
func (m *method) step() float64 {
	values := m.values(m.z)
	mu := m.complementarity(0, 0)
	_, primal, dual := m.direction(values, 0, 0)
	centring := math.Pow(m.complementarity(primal, dual)/mu, 3)
	step, primal, dual := m.direction(values, mu*centring, 1)

	dense.Axpy(m.z, primal, step)
	for k := range m.forms {
		f := &m.forms[k]
		f.price += dual * f.priceStep
		for i := range f.segments {
			s := &f.segments[i]
			s.filled += primal * s.step
			s.room -= primal * s.step
			s.below += dual * s.belowStep
			s.above += dual * s.aboveStep
		}
	}
	return min(primal, dual)
}

// direction finds the Newton step toward products of mu. correction is 1 to take off the products of the
// last step, or else 0. It returns the step of z, and the step lengths for the slacks and for the multipliers.
func (m *method) direction(values []float64, mu, correction float64) (step []float64, primal, dual float64) {
	offsets := make([]float64, len(m.forms))
	m.sample.EachPart(len(m.forms), func(_, from, to int) { m.aim(offsets, values, mu, correction, from, to) })
	step = m.solve(offsets)
	primals := make([]float64, m.sample.Parts(len(m.forms)))
	duals := make([]float64, len(primals))
	m.sample.EachPart(len(m.forms), func(part, from, to int) { primals[part], duals[part] = follow(m.forms[from:to]) })
	return step, toBoundary * slices.Min(primals), toBoundary * slices.Min(duals)
}

// aim sets the offsets of some forms, and the steps that their multipliers take if their slacks stay.
func (m *method) aim(offsets, values []float64, mu, correction float64, from, to int) {
	for k := from; k < to; k++ {
		f := &m.forms[k]
		offsets[k] = values[k] - f.base
		for i := range f.segments {
			s := &f.segments[i]
			s.belowStep = (mu-correction*s.step*s.belowStep)/s.filled - s.below
			s.aboveStep = (mu+correction*s.step*s.aboveStep)/s.room - s.above
			s.dualResidual = f.price - s.slope + s.below - s.above + s.belowStep - s.aboveStep
			offsets[k] -= s.filled + s.compliance*s.dualResidual
		}
	}
}

// follow sets the steps of some forms' segments from those of their prices, and returns the longest lengths that they allow.
func follow(forms []form) (primal, dual float64) {
	primal, dual = 1/toBoundary, 1/toBoundary
	for k := range forms {
		f := &forms[k]
		for i := range f.segments {
			s := &f.segments[i]
			s.step = s.compliance * (f.priceStep + s.dualResidual)
			s.belowStep -= s.below * s.step / s.filled
			s.aboveStep += s.above * s.step / s.room
			primal = shorten(primal, s.filled, s.step)
			primal = shorten(primal, s.room, -s.step)
			dual = shorten(dual, s.below, s.belowStep)
			dual = shorten(dual, s.above, s.aboveStep)
		}
	}
	return primal, dual
}

// shorten returns the longest step, up to length, that leaves value + step*change not negative.
func shorten(length, value, change float64) float64 {
	if value+length*change < 0 {
		return -value / change
	}
	return length
}

// complementarity returns the mean product of a slack and its multiplier, after steps of the given lengths.
func (m *method) complementarity(primal, dual float64) float64 {
	sum := 0.0
	count := 0
	for _, f := range m.forms {
		for _, s := range f.segments {
			sum += (s.filled + primal*s.step) * (s.below + dual*s.belowStep)
			sum += (s.room - primal*s.step) * (s.above + dual*s.aboveStep)
			count += 2
		}
	}
	return sum / float64(count)
}

// values returns each form's value at z, without its perturbation.
func (m *method) values(z []float64) []float64 {
	m.sample.Residuals(m.residual, z, 0)
	values := make([]float64, len(m.forms))
	for k, f := range m.forms {
		i := f.constraint.Index
		switch f.constraint.Kind {
		case lp.HeldVariable:
			values[k] = z[i]
		case lp.TightRow:
			values[k] = dense.Dot(m.model.Rows[i].Coef, z[:m.model.D])
		case lp.TightScenario:
			values[k] = m.residual[i]
		}
	}
	return values
}
