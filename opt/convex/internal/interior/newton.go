package interior

// This file solves the Newton system. Of each form with gradient a it asks that
//
//	a·step - compliance*priceStep = -offset
//
// and that the sum of (price + priceStep)*a be zero. The system is reduced to normal equations in the
// variables or, if they are fewer, in the other forms. Forming them is most of the cost of a step.

import (
	"math"

	"github.com/cvarbo/cvarbo/internal/parallel"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
)

const (
	// A form whose compliance is beyond the marginal one's by this factor is left out of the normal matrix.
	negligible = 300
	// packedRows is the number of vectors in one update of that matrix.
	packedRows = 256
	// band is the number of rows of its lower triangle that are updated together.
	band = 48
	// The forms are dealt into at most mostShares, each of at least shareWork multiplications.
	mostShares, shareWork = 4, 1 << 24
	// A share has at least formsPerRow forms for each row of its sum, so that the sums take little memory beside the scenarios.
	formsPerRow = 4
)

// share is what some of the forms add to the normal matrix. The shares are the same for any number of workers.
type share struct {
	sum    *linalg.Matrix
	packed *linalg.Matrix // vectors that wait to be added to sum
}

// newShares returns those of a normal matrix with so many rows.
func newShares(side, forms int) []share {
	shares := make([]share, max(min(forms/(formsPerRow*side), forms*side*side/shareWork, mostShares), 1))
	for i := range shares {
		shares[i] = share{sum: linalg.NewMatrix(side, side), packed: linalg.NewMatrix(packedRows, side)}
	}
	return shares
}

// byVariables reports whether the normal matrix has a row for each variable.
func (m *method) byVariables() bool { return m.normal.Rows == len(m.z) }

// factorise forms and factors the normal matrix, given the compliance of the last active form and of
// the first inactive one.
func (m *method) factorise(lastActive, firstInactive float64) error {
	parallel.Each(len(m.shares), m.sample.Workers, func(i int) { m.sumShare(i, lastActive, firstInactive) })
	for _, s := range m.shares[1:] {
		dense.Axpy(m.normal.Data, 1, s.sum.Data)
	}
	return m.factor.Factor(m.normal)
}

// sumShare adds up the forms of one share.
func (m *method) sumShare(i int, lastActive, firstInactive float64) {
	s := m.shares[i]
	clear(s.sum.Data)
	count := 0
	for k := i; k < len(m.forms); k += len(m.shares) {
		var packed bool
		if m.byVariables() {
			packed = m.enterByVariables(k, s.sum, s.packed.Row(count), negligible*firstInactive)
		} else {
			packed = m.enterByForms(k, s.sum, s.packed.Row(count), lastActive/negligible/negligible)
		}
		if packed {
			count++
		}
		if count == packedRows {
			s.addPacked(count)
			count = 0
		}
	}
	s.addPacked(count)
}

// enterByVariables adds form k to the diagonal of sum, or else reports whether it has put a vector in row whose
// outer product is to be added. A scenario whose compliance reaches ceiling is left out.
func (m *method) enterByVariables(k int, sum *linalg.Matrix, row []float64, ceiling float64) bool {
	f := &m.forms[k]
	if f.constraint.Kind == lp.HeldVariable {
		sum.Row(k)[k] += 1 / f.compliance
		return false
	}
	matters := f.constraint.Kind == lp.TightRow || f.compliance < ceiling
	if matters {
		clear(row)
		m.addGradient(row, 1/math.Sqrt(f.compliance), f.constraint)
	}
	return matters
}

// enterByForms is the same for a matrix with a row for each row and scenario. A variable whose compliance
// is not above floor is left out.
func (m *method) enterByForms(k int, sum *linalg.Matrix, row []float64, floor float64) bool {
	f := &m.forms[k]
	n := len(m.z)
	if f.constraint.Kind != lp.HeldVariable {
		sum.Row(k - n)[k-n] += f.compliance
		return false
	}
	matters := f.compliance*m.model.Scale[k]*m.model.Scale[k] > floor
	if matters {
		root := math.Sqrt(f.compliance)
		for i, other := range m.forms[n:] {
			row[i] = root * m.coefficient(other.constraint, k)
		}
	}
	return matters
}

// addPacked adds the outer products of the first count packed vectors to the lower triangle of the sum.
func (s share) addPacked(count int) {
	h, p := s.sum, s.packed
	for top := 0; top < h.Rows; top += band {
		end := min(top+band, h.Rows)
		dense.MulAdd(end-top, end, count, 1, p.Data[top:], 1, p.Stride, p.Data, p.Stride, h.Data[top*h.Stride:], h.Stride)
	}
}

// addGradient adds a multiple of a form's gradient to g.
func (m *method) addGradient(g []float64, factor float64, c lp.Constraint) {
	switch c.Kind {
	case lp.HeldVariable:
		g[c.Index] += factor
	case lp.TightRow:
		dense.Axpy(g[:m.model.D], factor, m.model.Rows[c.Index].Coef)
	case lp.TightScenario:
		m.sample.AddGradient(g, factor, c.Index)
	}
}

// coefficient returns one entry of the gradient of a row or a scenario.
func (m *method) coefficient(c lp.Constraint, v int) float64 {
	d := m.model.D
	switch {
	case c.Kind == lp.TightRow && v < d:
		return m.model.Rows[c.Index].Coef[v]
	case v < d:
		return -m.sample.Row(c.Index)[v]
	case c.Kind == lp.TightScenario && v == d+int(m.sample.Term[c.Index]):
		return -1
	}
	return 0
}

// solve sets each form's priceStep, and returns the step of z.
func (m *method) solve(offsets []float64) []float64 {
	n := len(m.z)
	step := make([]float64, n)
	if m.byVariables() {
		sums := linalg.NewMatrix(m.sample.Parts(len(m.forms)), n)
		m.sample.EachPart(len(m.forms), func(part, from, to int) {
			sum := make([]float64, n) // apart from the other parts' cache lines
			for k := from; k < to; k++ {
				f := &m.forms[k]
				m.addGradient(sum, -f.price-offsets[k]/f.compliance, f.constraint)
			}
			copy(sums.Row(part), sum)
		})
		for part := range sums.Rows {
			dense.Axpy(step, 1, sums.Row(part))
		}
		m.factor.Solve(step)
		for k, rate := range m.values(step) {
			m.forms[k].priceStep = (rate + offsets[k]) / m.forms[k].compliance
		}
		return step
	}
	m.substitute(step, make([]float64, len(m.forms)-n), offsets)
	priceSteps := m.values(step)[n:]
	dense.Axpy(priceSteps, 1, offsets[n:])
	m.factor.Solve(priceSteps)
	m.substitute(step, priceSteps, offsets)
	return step
}

// substitute takes the price steps of the rows and scenarios. It gives the variables the price steps that
// balance those, and sets step to the change in z that follows.
func (m *method) substitute(step, priceSteps, offsets []float64) {
	clear(step)
	for i, priceStep := range priceSteps {
		f := &m.forms[len(step)+i]
		f.priceStep = priceStep
		m.addGradient(step, -f.price-priceStep, f.constraint)
	}
	for v := range step {
		f := &m.forms[v]
		f.priceStep = step[v] - f.price
		step[v] = f.compliance*f.priceStep - offsets[v]
	}
}
