package dense

import (
	"math"
	"slices"
)

// agree reports whether every kernel of a set matches plain Go on a small input.
func (set kernels) agree() bool {
	const tolerance = 1e-12
	return slices.EqualFunc(set.exercise(), plain.exercise(), func(got, want float64) bool {
		return math.Abs(got-want) <= tolerance*(1+math.Abs(want))
	})
}

// exercise runs each kernel in turn on a matrix, and returns the matrix. The sizes reach every height of tile, the unrolled
// loops and their remainders.
func (set kernels) exercise() []float64 {
	const rows, columns, depth = 15, 59, 3
	a := spread(rows*columns, 0.1)
	c := spread(rows*columns, 0.7)
	row := func(m []float64, i int) []float64 { return m[i*columns:][:columns] }
	set.matern52(row(c, 0), row(c, 1), row(a, 0))
	set.axpy(row(c, 2), 0.3, row(a, 1))
	set.addSquaredDiff(row(c, 3), row(a, 2), 0.4)
	c[0] += set.dot(row(a, 3), row(a, 4))
	set.mulVec(row(c, 4)[:rows], 0.5, a, columns, row(a, 5))
	set.mulAdd(rows, columns, depth, -0.6, a, columns, 1, a, columns, c, columns)
	inv := row(a, 6)[:Panel]
	set.solveLower(a, columns, inv, c, columns, columns)
	set.solveUpper(a, columns, inv, c, columns, columns)
	return c
}

// spread returns n numbers between 1/2 and 1, with no pattern that could hide a swap of two.
func spread(n int, start float64) []float64 {
	v := make([]float64, n)
	for i := range v {
		turns := start + float64(i)*math.Phi
		v[i] = (1 + turns - math.Floor(turns)) / 2
	}
	return v
}
