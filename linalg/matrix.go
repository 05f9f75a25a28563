// Package linalg provides dense row-major matrices and the Cholesky
// factorisation.
//
// Mismatched shapes panic. A matrix that cannot be factored gives a
// *NotPositiveDefiniteError.
package linalg

import "github.com/cvarbo/cvarbo/internal/simd/dense"

// Matrix is a row-major matrix: element (i, j) is Data[i*Stride+j]. A Stride
// above Cols makes it a view of part of a wider matrix.
type Matrix struct {
	Rows, Cols, Stride int
	Data               []float64
}

// NewMatrix returns a matrix of zeros with r rows and c columns.
func NewMatrix(r, c int) *Matrix {
	if r < 0 || c < 0 {
		panic("linalg: negative dimension")
	}
	return &Matrix{Rows: r, Cols: c, Stride: c, Data: make([]float64, r*c)}
}

// Row returns row i, sharing the matrix's storage.
func (m *Matrix) Row(i int) []float64 {
	if uint(i) >= uint(m.Rows) {
		panic("linalg: row out of range")
	}
	start := i * m.Stride
	return m.Data[start : start+m.Cols : start+m.Cols]
}

// MulAdd sets c += alpha*a*b. c must not overlap a or b.
func MulAdd(c *Matrix, alpha float64, a, b *Matrix) {
	if a.Rows != c.Rows || b.Cols != c.Cols || a.Cols != b.Rows {
		panic("linalg: shapes do not match in MulAdd")
	}
	dense.MulAdd(c.Rows, c.Cols, a.Cols, alpha, a.Data, a.Stride, 1, b.Data, b.Stride, c.Data, c.Stride)
}

// Transpose sets dst to srcᵀ. They must not overlap.
func Transpose(dst, src *Matrix) {
	if dst.Rows != src.Cols || dst.Cols != src.Rows {
		panic("linalg: shapes do not match in Transpose")
	}
	if src.Cols == 0 {
		return
	}
	for i := 0; i < src.Rows; i += strip {
		transposeStrip(dst.Data[i:], dst.Stride, src.Data[i*src.Stride:], src.Stride, min(strip, src.Rows-i), src.Cols)
	}
}

// strip is the number of rows transposed together: they fill one cache line of
// each row that they are written to.
const strip = 8

// transposeStrip writes the transpose of src, of at most strip rows, to dst.
func transposeStrip(dst []float64, dstStride int, src []float64, srcStride, rows, cols int) {
	row := func(i int) []float64 { return src[i*srcStride:][:cols] }
	if rows < strip {
		for i := range rows {
			for j, v := range row(i) {
				dst[j*dstStride+i] = v
			}
		}
		return
	}
	r0, r1, r2, r3, r4, r5, r6, r7 := row(0), row(1), row(2), row(3), row(4), row(5), row(6), row(7)
	for j := range cols {
		d := (*[strip]float64)(dst[j*dstStride:])
		d[0], d[1], d[2], d[3] = r0[j], r1[j], r2[j], r3[j]
		d[4], d[5], d[6], d[7] = r4[j], r5[j], r6[j], r7[j]
	}
}
