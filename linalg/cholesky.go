package linalg

import (
	"fmt"
	"math"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// This file is the blocked Cholesky factorisation (Golub and Van Loan, section 4.2), in n³/6 multiplications, and its
// extension by one row, in n²/2. Gaussian processes run it for each training set, and Newton's methods for each step.

// panel is the number of rows that the blocked algorithms finish at a time.
const panel = dense.Panel

// The jitter ladder, as powers of ten times the mean diagonal. The first rung
// is about the square root of machine precision; beyond the last, jitter would
// change the matrix more than it mends it.
const (
	firstJitterExponent = -8
	lastJitterExponent  = -3
)

// NotPositiveDefiniteError reports where a factorisation broke down.
type NotPositiveDefiniteError struct {
	Index int     // the first row, from 0, that the rows before it contradict
	Pivot float64 // the variance left in that row; NaN or infinite for such input
}

func (e *NotPositiveDefiniteError) Error() string {
	return fmt.Sprintf("matrix is not positive definite: pivot %g at index %d", e.Pivot, e.Index)
}

// Cholesky is the factorisation A = L*Lᵀ of a symmetric positive definite
// matrix. The zero value is the factorisation of the empty matrix, and storage
// is reused from one Factor to the next. The solves, Inverse and LogDet only
// read it, so they may run concurrently.
type Cholesky struct {
	n      int
	stride int       // also the largest n that the storage holds
	u      []float64 // U = Lᵀ by rows, which every update then runs along; the lower triangle is scratch
	inv    []float64 // reciprocals of the diagonal
}

// Factor factors a, reading only its lower triangle. After an error, c is empty.
func (c *Cholesky) Factor(a *Matrix) error {
	return c.factor(a, 0)
}

// FactorJitter factors a + jitter*I with the least jitter that works: none,
// then 1e-8 times the mean diagonal, rising tenfold to 1e-3 times.
func (c *Cholesky) FactorJitter(a *Matrix) (jitter float64, err error) {
	err = c.factor(a, 0)
	if err == nil {
		return 0, nil
	}
	var mean float64
	for i := range a.Rows {
		mean += a.Row(i)[i] / float64(a.Rows)
	}
	if !validPivot(mean) {
		return 0, err
	}
	for e := firstJitterExponent; e <= lastJitterExponent; e++ {
		jitter = mean * math.Pow10(e)
		err = c.factor(a, jitter)
		if err == nil {
			return jitter, nil
		}
	}
	return 0, err
}

// factor is the left-looking blocked algorithm: each panel of rows of U takes
// the updates of all earlier rows in one matrix product, and is then finished
// by a small triangular solve.
func (c *Cholesky) factor(a *Matrix, jitter float64) error {
	if a.Rows != a.Cols {
		panic("linalg: Cholesky of a matrix that is not square")
	}
	n := a.Rows
	c.n = 0
	c.reserve(n)
	c.load(a, jitter)
	u, s := c.u, c.stride
	for i := 0; i < n; i += panel {
		m := min(panel, n-i)
		corner := u[i*s+i:]
		dense.MulAdd(m, n-i, i, -1, u[i:], 1, s, u[i:], s, corner, s)
		if err := c.factorCorner(i, m); err != nil {
			return err
		}
		dense.SolveLower(corner, s, c.inv[i:i+m], corner[m:], s, n-i-m)
	}
	c.n = n
	return nil
}

// load sets U's upper triangle to the transpose of a's lower one, plus jitter.
func (c *Cholesky) load(a *Matrix, jitter float64) {
	for i := 0; i < a.Rows; i += strip {
		m := min(strip, a.Rows-i)
		transposeStrip(c.u[i:], c.stride, a.Data[i*a.Stride:], a.Stride, m, i+m)
		for j := i; j < i+m; j++ {
			clear(c.u[j*c.stride:][i:j])
			c.u[j*c.stride+j] += jitter
		}
	}
}

// factorCorner factors the m by m block on the diagonal at row first.
func (c *Cholesky) factorCorner(first, m int) error {
	corner := c.u[first*c.stride+first:]
	for i := range m {
		row := corner[i*c.stride:][:m]
		pivot := row[i]
		if !validPivot(pivot) {
			return &NotPositiveDefiniteError{Index: first + i, Pivot: pivot}
		}
		row[i] = math.Sqrt(pivot)
		inv := 1 / row[i]
		c.inv[first+i] = inv
		for j := i + 1; j < m; j++ {
			row[j] *= inv
		}
		for j := i + 1; j < m; j++ {
			below, f := corner[j*c.stride:][:m], row[j]
			for k := j; k < m; k++ {
				below[k] -= f * row[k]
			}
		}
	}
	return nil
}

func validPivot(p float64) bool { return p > 0 && p <= math.MaxFloat64 }

// Extend adds a row and column to the factored matrix in O(n²). row holds the n
// entries beside the diagonal and then the diagonal, and is not modified. After
// an error, the factorisation is unchanged.
func (c *Cholesky) Extend(row []float64) error {
	n := c.n
	if len(row) != n+1 {
		panic("linalg: Extend needs one more entry than the matrix has rows")
	}
	if n == c.stride {
		c.reserve(n + n/2 + 1)
	}
	l := c.u[n*c.stride:][:n]
	copy(l, row)
	c.SolveLower(l)
	pivot := row[n] - dense.Dot(l, l)
	if !validPivot(pivot) {
		return &NotPositiveDefiniteError{Index: n, Pivot: pivot}
	}
	for i, v := range l {
		c.u[i*c.stride+n] = v
	}
	root := math.Sqrt(pivot)
	c.u[n*c.stride+n], c.inv[n] = root, 1/root
	c.n++
	return nil
}

// CopyFrom makes c an independent copy of src.
func (c *Cholesky) CopyFrom(src *Cholesky) {
	if c == src {
		return
	}
	c.n = 0
	c.reserve(src.n)
	c.n = src.n
	for i := range c.n {
		copy(c.u[i*c.stride:][i:c.n], src.u[i*src.stride+i:])
	}
	copy(c.inv, src.inv[:c.n])
}

// reserve makes room for n rows, keeping the factorisation. The stride is an
// odd number of cache lines, so that a column is spread over all cache sets.
func (c *Cholesky) reserve(n int) {
	if n <= c.stride {
		return
	}
	stride := ((n+strip-1)/strip | 1) * strip
	grown := Cholesky{stride: stride, u: make([]float64, stride*stride), inv: make([]float64, stride)}
	grown.CopyFrom(c)
	*c = grown
}

// LogDet returns the logarithm of A's determinant.
func (c *Cholesky) LogDet() float64 {
	// One logarithm of a product costs less than n of them; Frexp keeps the
	// product in range.
	product, exponent := 1.0, 0
	for i := range c.n {
		fraction, e := math.Frexp(product * c.u[i*c.stride+i])
		product, exponent = fraction, exponent+e
	}
	return 2 * (math.Log(product) + float64(exponent)*math.Ln2)
}
