package convex

import (
	"math"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// The interior method's Newton system asks, of each form with gradient a, that a·step - give*change = -offset, and
// that the sum of (price + change)*a be zero. It is reduced to the variables or, if they are fewer, to the other forms.
const (
	// A form whose give is beyond the marginal one's by this factor is left out of the normal matrix.
	negligible = 300
	// packedRows is the number of vectors in one update of that matrix.
	packedRows = 256
)

// byVariables reports whether the normal matrix has a row for each variable.
func (in *interior) byVariables() bool { return in.normal.Rows == len(in.z) }

// factorise forms and factors the normal matrix, given the give of the last active form and of the first inactive one.
func (in *interior) factorise(active, inactive float64) error {
	const band = 48 // rows of the lower triangle that are updated together
	h, p, n, count := in.normal, in.packed, len(in.z), 0
	clear(h.Data)
	for k, f := range in.forms {
		switch row, isVariable := p.Row(count), k < n; {
		case in.byVariables() && isVariable:
			h.Row(k)[k] += 1 / f.give
		case in.byVariables() && (f.kind == tightRow || f.give < negligible*inactive):
			clear(row)
			in.addNormal(row, 1/math.Sqrt(f.give), f.constraint)
			count++
		case !in.byVariables() && !isVariable:
			h.Row(k - n)[k-n] += f.give
		case !in.byVariables() && f.give*in.scale[k]*in.scale[k] > active/negligible/negligible:
			for i, other := range in.forms[n:] {
				row[i] = math.Sqrt(f.give) * in.coefficient(other.constraint, k)
			}
			count++
		}
		if count < packedRows && k+1 < len(in.forms) {
			continue
		}
		for top := 0; top < h.Rows; top += band {
			end := min(top+band, h.Rows)
			dense.MulAdd(end-top, end, count, 1, p.Data[top:], 1, p.Stride, p.Data, p.Stride, h.Data[top*h.Stride:], h.Stride)
		}
		count = 0
	}
	return in.factor.Factor(h)
}

// coefficient returns one entry of the gradient of a row or a scenario.
func (in *interior) coefficient(c constraint, v int) float64 {
	switch {
	case c.kind == tightRow && v < in.d:
		return in.rows[c.index].Coef[v]
	case v < in.d:
		return -in.row(c.index)[v]
	case c.kind == tightScenario && v == in.d+int(in.term[c.index]):
		return -1
	}
	return 0
}

// solve sets each form's change, and returns the step of z.
func (in *interior) solve(offsets []float64) []float64 {
	n := len(in.z)
	step := make([]float64, n)
	if in.byVariables() {
		for k, f := range in.forms {
			in.addNormal(step, -f.price-offsets[k]/f.give, f.constraint)
		}
		in.factor.Solve(step)
		for k, rate := range in.values(step) {
			in.forms[k].change = (rate + offsets[k]) / in.forms[k].give
		}
		return step
	}
	// balance gives the variables the changes that the other forms' leave to them, and the step that follows.
	balance := func(changes []float64) {
		clear(step)
		for i, f := range in.forms[n:] {
			in.forms[n+i].change = changes[i]
			in.addNormal(step, -f.price-changes[i], f.constraint)
		}
		for v := range step {
			f := &in.forms[v]
			f.change = step[v] - f.price
			step[v] = f.give*f.change - offsets[v]
		}
	}
	balance(make([]float64, len(in.forms)-n))
	changes := in.values(step)[n:]
	dense.Axpy(changes, 1, offsets[n:])
	in.factor.Solve(changes)
	balance(changes)
	return step
}
