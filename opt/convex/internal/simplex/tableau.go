package simplex

import (
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
)

// probes is the number of random combinations of scenarios that measure an edge's
// length. The relative error is about 1/sqrt(2*probes).
const probes = 32

func heldVariable(v int) lp.Constraint  { return lp.Constraint{Kind: lp.HeldVariable, Index: v} }
func tightRow(i int) lp.Constraint      { return lp.Constraint{Kind: lp.TightRow, Index: i} }
func tightScenario(i int) lp.Constraint { return lp.Constraint{Kind: lp.TightScenario, Index: i} }

// tableau is the inverse of the matrix of the n active constraints. Its column j
// is an edge: the change in z that raises constraint j by one and keeps the rest.
// Only free variables have a stored row, since a held one's is a unit vector, so a
// sparse portfolio costs little however many assets there are.
type tableau struct {
	n      int
	active []lp.Constraint // by column
	free   []int           // the variable of each stored row
	column []int           // the column that holds each variable, or -1 if it is free
	data   []float64       // the probes' rows, then the free variables'
	packed []float64       // scratch
}

// reset holds every variable. The caller then writes each probe, a linear function
// of z, into its row; exchanges turn those into rates along the edges.
func (t *tableau) reset(n int) {
	t.n = n
	t.free = t.free[:0]
	t.active = dense.Resize(t.active, n)
	t.column = dense.Resize(t.column, n)
	t.data = dense.Resize(t.data, probes*n)
	clear(t.data)
	for v := range n {
		t.active[v] = heldVariable(v)
		t.column[v] = v
	}
}

func (t *tableau) clone() *tableau {
	return &tableau{
		n:      t.n,
		active: slices.Clone(t.active),
		free:   slices.Clone(t.free),
		column: slices.Clone(t.column),
		data:   slices.Clone(t.data),
	}
}

func (t *tableau) probe(i int) []float64 { return t.data[i*t.n:][:t.n] }

// row returns the row of the variable t.free[f].
func (t *tableau) row(f int) []float64 { return t.probe(probes + f) }

// rates sets dst[j] to the rate at which a·z changes along edge j.
func (t *tableau) rates(dst, a []float64) {
	clear(dst)
	for v, coef := range a {
		j := t.column[v]
		if j >= 0 {
			dst[j] = coef
		}
	}
	t.packed = dense.Resize(t.packed, len(t.free))
	for f, v := range t.free {
		t.packed[f] = a[v]
	}
	dense.MulAdd(1, t.n, len(t.free), 1, t.packed, 0, 1, t.data[probes*t.n:], t.n, dst, 0)
}

// lengths sets dst to the squared length of each edge, as the probes see it.
func (t *tableau) lengths(dst []float64) {
	clear(dst)
	for i := range probes {
		dense.AddSquaredDiff(dst, t.probe(i), 0)
	}
}

// edge sets dst to sign times edge j.
func (t *tableau) edge(dst []float64, j int, sign float64) {
	clear(dst)
	c := t.active[j]
	if c.Kind == lp.HeldVariable {
		dst[c.Index] = sign
	}
	for f, v := range t.free {
		dst[v] = sign * t.row(f)[j]
	}
}

// shift moves z so that each constraint j, other than a held variable, changes by change[j].
func (t *tableau) shift(z, change []float64) {
	for f, v := range t.free {
		z[v] += dense.Dot(t.row(f), change)
	}
}

// exchange replaces the constraint in column j by one with the given rates.
func (t *tableau) exchange(j int, entering lp.Constraint, rates []float64) {
	leaving := t.active[j]
	if leaving.Kind == lp.HeldVariable {
		t.addRow(leaving.Index, j)
	}
	if entering.Kind == lp.HeldVariable {
		t.dropRow(entering.Index, j)
	}
	t.active[j] = entering
	for i := range probes + len(t.free) {
		row := t.probe(i)
		if row[j] != 0 {
			factor := row[j] / rates[j]
			dense.Axpy(row, -factor, rates)
			row[j] = factor
		}
	}
}

// addRow frees variable v, which column j held.
func (t *tableau) addRow(v, j int) {
	t.column[v] = -1
	t.free = append(t.free, v)
	t.data = slices.Grow(t.data, t.n)[:len(t.data)+t.n]
	row := t.row(len(t.free) - 1)
	clear(row)
	row[j] = 1
}

// dropRow holds the free variable v in column j.
func (t *tableau) dropRow(v, j int) {
	f := slices.Index(t.free, v)
	last := len(t.free) - 1
	copy(t.row(f), t.row(last))
	t.free[f] = t.free[last]
	t.free = t.free[:last]
	t.data = t.data[:len(t.data)-t.n]
	t.column[v] = j
}
