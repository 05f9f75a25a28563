package linalg

import (
	"math"
	"sort"
)

// This file factors a correlation matrix that may be singular. It is plain Go in a fixed order, in O(n³), so that
// the scenarios which come of it are the same on every machine. It runs once for each correlated market.

// Tolerances for a matrix with a diagonal near 1. Every product in this file is
// wrapped in float64(), which forbids fusing it with a sum.
const (
	// clearPivot is the least pivot that is surely not amplified rounding error.
	clearPivot = 1e-6
	// negligible is the variance, or the entry of a factor, that counts as none.
	negligible = 1e-10
	// maxMisfit is the most by which L*Lᵀ may miss an entry. It allows a
	// singular matrix that was written with ten decimals.
	maxMisfit = 1e-8
)

// Semidefinite returns a lower-triangular L with L*Lᵀ = a, for a correlation
// matrix that may be singular. It reads the lower triangle. Where a row depends
// on those before it, L has a zero column. The result has the same bits on every
// machine.
//
// If a is not positive semidefinite to within 1e-8, the error's Index is the
// last row of the smallest leading block that is not.
func Semidefinite(a *Matrix) (*Matrix, error) {
	if a.Rows != a.Cols {
		panic("linalg: Semidefinite of a matrix that is not square")
	}
	if l, ok := factorInOrder(a); ok {
		return l, nil
	}
	// Without pivoting, one small pivot ruins the rest. So factor with pivoting,
	// which is stable, and rotate that factor back into the given order.
	if f, _, ok := factorPivoted(a, a.Rows); ok {
		return triangulate(f), nil
	}
	index := sort.Search(a.Rows-1, func(i int) bool {
		_, _, ok := factorPivoted(a, i+1)
		return !ok
	})
	_, misfit, _ := factorPivoted(a, index+1)
	return nil, &NotPositiveDefiniteError{Index: index, Pivot: -misfit}
}

// factorInOrder is the plain Cholesky algorithm. It gives up at a small pivot.
func factorInOrder(a *Matrix) (l *Matrix, ok bool) {
	l = NewMatrix(a.Rows, a.Rows)
	for i := range a.Rows {
		from, row := a.Row(i), l.Row(i)
		for j := range i {
			above := l.Row(j)
			row[j] = (from[j] - unfusedDot(row[:j], above)) / above[j]
		}
		pivot := from[i] - unfusedDot(row[:i], row)
		if !validPivot(pivot - clearPivot) {
			return nil, false
		}
		row[i] = math.Sqrt(pivot)
	}
	return l, true
}

// factorPivoted returns an n by rank matrix F whose F*Fᵀ should be a's leading n
// by n block, always eliminating the row with the most variance left. If it is
// not, misfit is the size of the largest entry left over.
func factorPivoted(a *Matrix, n int) (f *Matrix, misfit float64, ok bool) {
	f = NewMatrix(n, n)
	f.Cols = 0
	leftover := func(i, j int) float64 {
		return a.Row(max(i, j))[min(i, j)] - unfusedDot(f.Row(i), f.Row(j))
	}
	rest, variance := make([]int, n), make([]float64, n)
	for i := range n {
		rest[i] = i
		variance[i] = a.Row(i)[i]
	}
	for len(rest) > 0 {
		for k, i := range rest {
			if variance[i] > variance[rest[0]] {
				rest[0], rest[k] = i, rest[0]
			}
		}
		p := rest[0]
		if !validPivot(variance[p] - negligible) {
			break
		}
		rest = rest[1:]
		root := math.Sqrt(variance[p])
		for _, i := range rest {
			v := leftover(i, p) / root
			f.Data[i*n+f.Cols] = v
			variance[i] -= float64(v * v)
		}
		f.Data[p*n+f.Cols] = root
		f.Cols++
	}
	for k, i := range rest {
		for _, j := range rest[:k+1] {
			misfit = max(misfit, math.Abs(leftover(i, j)))
		}
	}
	return f, misfit, misfit <= maxMisfit
}

// triangulate returns the square lower-triangular L with L*Lᵀ = F*Fᵀ, by
// Householder reflections of F's columns. It overwrites f.
func triangulate(f *Matrix) *Matrix {
	l := NewMatrix(f.Rows, f.Rows)
	used := 0
	for i := range f.Rows {
		v := f.Row(i)[used:]
		norm := math.Sqrt(unfusedDot(v, v))
		if norm <= negligible {
			continue
		}
		// I - v*vᵀ/half maps the row onto its first axis, with the opposite sign.
		sign := math.Copysign(1, v[0])
		v[0] += float64(sign * norm)
		half := float64(norm * math.Abs(v[0]))
		l.Row(i)[i] = norm
		for k := i + 1; k < f.Rows; k++ {
			row := f.Row(k)[used:]
			scale := unfusedDot(v, row) / half
			for j := range row {
				row[j] -= float64(scale * v[j])
			}
			l.Row(k)[i] = -sign * row[0]
		}
		used++
	}
	return l
}

// unfusedDot returns a·b[:len(a)], summed in a fixed order.
func unfusedDot(a, b []float64) float64 {
	var s0, s1, s2, s3 float64
	b = b[:len(a)]
	i := 0
	for ; i+4 <= len(a); i += 4 {
		x, y := (*[4]float64)(a[i:]), (*[4]float64)(b[i:])
		s0 += float64(x[0] * y[0])
		s1 += float64(x[1] * y[1])
		s2 += float64(x[2] * y[2])
		s3 += float64(x[3] * y[3])
	}
	for ; i < len(a); i++ {
		s0 += float64(a[i] * b[i])
	}
	return (s0 + s1) + (s2 + s3)
}
