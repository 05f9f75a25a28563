package polytope

import (
	"math"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// basis is a choice of m columns of [A, -I], with their explicit inverse. Columns
// from n on stand for the rows' activities s in A*x - s = 0.
type basis struct {
	m, n     int
	a        []float64 // A, m by n
	columns  []int     // the column at each position
	position []int     // the position of each column, or -1
	inverse  []float64 // m by m
	column   []float64 // the result of solveColumn
	scratch  []float64
}

// newBasis returns the basis of all activities.
func newBasis(a []float64, m, n int) basis {
	b := basis{
		m:        m,
		n:        n,
		a:        a,
		columns:  make([]int, m),
		position: make([]int, n+m),
		inverse:  make([]float64, m*m),
		column:   make([]float64, m),
		scratch:  make([]float64, m),
	}
	b.reset()
	return b
}

func (b *basis) reset() {
	clear(b.inverse)
	for j := range b.n {
		b.position[j] = -1
	}
	for i := range b.m {
		b.columns[i] = b.n + i
		b.position[b.n+i] = i
		b.inverseRow(i)[i] = -1
	}
}

func (b *basis) row(i int) []float64        { return b.a[i*b.n:][:b.n] }
func (b *basis) inverseRow(r int) []float64 { return b.inverse[r*b.m:][:b.m] }

// addColumn sets v += scale * column j.
func (b *basis) addColumn(v []float64, scale float64, j int) {
	if j >= b.n {
		v[j-b.n] -= scale
		return
	}
	for i := range v {
		v[i] += scale * b.a[i*b.n+j]
	}
}

// combineRows sets dst to yᵀ*[A, -I].
func (b *basis) combineRows(dst, y []float64) {
	clear(dst)
	for i, v := range y {
		if v != 0 {
			dense.Axpy(dst[:b.n], v, b.row(i))
			dst[b.n+i] = -v
		}
	}
}

// solve sets b.column to the inverse times v.
func (b *basis) solve(v []float64) {
	clear(b.column)
	dense.MulVec(b.column, 1, b.inverse, b.m, v)
}

// solveColumn sets b.column to the inverse times column j.
func (b *basis) solveColumn(j int) {
	clear(b.scratch)
	b.addColumn(b.scratch, 1, j)
	b.solve(b.scratch)
}

// replace puts column j, just passed to solveColumn, at position r.
func (b *basis) replace(r, j int) {
	pivotRow := b.inverseRow(r)
	for i := range pivotRow {
		pivotRow[i] /= b.column[r]
	}
	for i, v := range b.column {
		if i != r && v != 0 {
			dense.Axpy(b.inverseRow(i), -v, pivotRow)
		}
	}
	b.position[b.columns[r]] = -1
	b.columns[r] = j
	b.position[j] = r
}

// reinvert rebuilds the inverse by Gauss-Jordan elimination with partial
// pivoting. A column that proves dependent gives way to an activity.
func (b *basis) reinvert() {
	wanted := make([]bool, b.n+b.m)
	for _, j := range b.columns {
		wanted[j] = true
	}
	b.reset()
	for j := range b.n {
		if !wanted[j] {
			continue
		}
		b.solveColumn(j)
		best, size := -1, 0.0
		for r, v := range b.column {
			if !wanted[b.columns[r]] && math.Abs(v) > size {
				best = r
				size = math.Abs(v)
			}
		}
		if best >= 0 {
			b.replace(best, j)
		}
	}
}
