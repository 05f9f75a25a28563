// Package dense holds the float64 kernels of linear algebra and Gaussian
// processes.
//
// Matrices are row-major slices with a stride between rows. An operand that is
// too short panics, and outputs must not overlap inputs unless a comment allows
// it. The plain Go kernels are the specification; the others fuse products and
// reorder sums, so they agree with it to rounding, not to the bit.
package dense

import (
	"math"
	"slices"
)

// Panel is the most rows that SolveLower and SolveUpper take at once.
const Panel = 8

// Dot returns a·b. The lengths must be equal.
func Dot(a, b []float64) float64 {
	sameLength(a, b)
	return active.dot(a, b)
}

// Axpy sets y += alpha*x. The lengths must be equal.
func Axpy(y []float64, alpha float64, x []float64) {
	sameLength(y, x)
	active.axpy(y, alpha, x)
}

// AddSquaredDiff sets dst += (x-c)². The lengths must be equal.
func AddSquaredDiff(dst, x []float64, c float64) {
	sameLength(dst, x)
	active.addSquaredDiff(dst, x, c)
}

// Matern52 evaluates the Matérn-5/2 kernel at the squared distances r2 >= 0.
// With s = sqrt(5*r2),
//
//	k = (1 + s + s²/3) exp(-s)    slope = dk/d(r2) = -(5/6) (1 + s) exp(-s)
//
// slope may be nil, and k may be r2 itself. s is capped at 700, where both
// results are below 1e-298, so an infinite distance gives no NaN.
func Matern52(k, slope, r2 []float64) {
	sameLength(k, r2)
	if slope != nil {
		sameLength(slope, r2)
	}
	active.matern52(k, slope, r2)
}

// MulVec sets y += alpha*A*x, where A is len(y) by len(x).
func MulVec(y []float64, alpha float64, a []float64, stride int, x []float64) {
	if len(y) == 0 || len(x) == 0 {
		return
	}
	covers(a, len(y), stride, len(x), 1)
	active.mulVec(y, alpha, a, stride, x)
}

// MulAdd sets C += alpha*A*B, where C is m by n, A is m by k and B is k by n.
// Element (i, p) of A is a[i*aRow+p*aCol], so swapping the two strides
// transposes it.
func MulAdd(m, n, k int, alpha float64, a []float64, aRow, aCol int, b []float64, bStride int, c []float64, cStride int) {
	if m == 0 || n == 0 || k == 0 {
		return
	}
	covers(a, m, aRow, k, aCol)
	covers(b, k, bStride, n, 1)
	covers(c, m, cStride, n, 1)
	active.mulAdd(m, n, k, alpha, a, aRow, aCol, b, bStride, c, cStride)
}

// SolveLower overwrites the m by n matrix B with the solution of Uᵀ*X = B. U is
// upper triangular, inv holds the reciprocals of its diagonal, and
// m = len(inv) is at most Panel.
func SolveLower(u []float64, uStride int, inv, b []float64, bStride, n int) {
	if checkPanel(u, uStride, len(inv), b, bStride, n) {
		active.solveLower(u, uStride, inv, b, bStride, n)
	}
}

// SolveUpper is SolveLower for U*X = B.
func SolveUpper(u []float64, uStride int, inv, b []float64, bStride, n int) {
	if checkPanel(u, uStride, len(inv), b, bStride, n) {
		active.solveUpper(u, uStride, inv, b, bStride, n)
	}
}

// checkPanel checks a triangular solve's shapes and reports whether it has work.
func checkPanel(u []float64, uStride, m int, b []float64, bStride, n int) bool {
	if m > Panel {
		panic("dense: triangle larger than a panel")
	}
	if m == 0 || n == 0 {
		return false
	}
	covers(u, m, uStride, m, 1)
	covers(b, m, bStride, n, 1)
	return true
}

func sameLength(a, b []float64) {
	if len(a) != len(b) {
		panic("dense: lengths differ")
	}
}

// covers panics unless a holds a matrix of the given shape, which is not empty.
func covers(a []float64, rows, rowStride, cols, colStride int) {
	if (rows-1)|(cols-1)|rowStride|colStride < 0 || (rows-1)*rowStride+(cols-1)*colStride >= len(a) {
		panic("dense: matrix does not fit its slice")
	}
}

// NotFinite reports whether v is NaN or infinite. The shorter v-v != 0 is wrong on arm64, where Go fuses a product in v with
// the subtraction.
func NotFinite(v float64) bool { return !(math.Abs(v) <= math.MaxFloat64) }

// SumAbs returns the 1-norm of v.
func SumAbs(v []float64) (sum float64) {
	for _, e := range v {
		sum += math.Abs(e)
	}
	return sum
}

// MaxAbs returns the largest entry of v in size.
func MaxAbs(v []float64) (largest float64) {
	for _, e := range v {
		if e = math.Abs(e); e > largest {
			largest = e
		}
	}
	return largest
}

// Resize returns v with length n and unspecified contents.
func Resize[T any](v []T, n int) []T { return slices.Grow(v[:0], n)[:n] }
