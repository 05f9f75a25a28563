// Package vector is arithmetic on weights. All but Product gives the same bits on every CPU.
package vector

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
)

// Sum adds v in order.
func Sum(v []float64) float64 {
	total := 0.0
	for _, x := range v {
		total += x
	}
	return total
}

// Dot returns a·b.
func Dot(a, b []float64) float64 {
	total := 0.0
	for i, x := range a {
		total += float64(x * b[i]) // the conversion forbids a fused multiply-add
	}
	return total
}

// Filled returns n copies of a value.
func Filled(n int, value float64) []float64 { return slices.Repeat([]float64{value}, n) }

// Negated returns -v, with no negative zero.
func Negated(v []float64) []float64 {
	minus := make([]float64, len(v))
	for i, x := range v {
		minus[i] = 0 - x
	}
	return minus
}

// Difference returns a - b.
func Difference(a, b []float64) []float64 {
	difference := make([]float64, len(a))
	for i := range a {
		difference[i] = a[i] - b[i]
	}
	return difference
}

// Distance returns the largest difference between an entry of a and the same entry of b, which may be longer.
func Distance(a, b []float64) float64 {
	largest := 0.0
	for i := range a {
		largest = max(largest, math.Abs(a[i]-b[i]))
	}
	return largest
}

// Normalise scales v to sum to 1, and returns it.
func Normalise(v []float64) []float64 {
	sum := Sum(v)
	for i := range v {
		v[i] /= sum
	}
	return v
}

// Product returns a·x.
func Product(a *linalg.Matrix, x []float64) []float64 {
	y := make([]float64, a.Rows)
	dense.MulVec(y, 1, a.Data, a.Stride, x)
	return y
}
