package linalg

import "github.com/cvarbo/cvarbo/internal/simd/dense"

// This file solves with a Cholesky factor, by blocked substitution. A triangular solve costs n²/2 multiplications for each
// right-hand side, and the inverse O(n³). Gaussian processes run the first for each prediction, and the second in a fit.

// solveWidth is the number of right-hand sides solved together: few enough to
// stay in cache, and a multiple of every kernel's tile.
const solveWidth = 96

// Solve overwrites v with A⁻¹*v.
func (c *Cholesky) Solve(v []float64) {
	c.SolveLower(v)
	c.SolveUpper(v)
}

// SolveLower overwrites v with L⁻¹*v.
func (c *Cholesky) SolveLower(v []float64) {
	c.checkRows(len(v))
	for i := 0; i < c.n; i += panel {
		m := min(panel, c.n-i)
		corner, x := c.u[i*c.stride+i:], v[i:i+m]
		for j, inv := range c.inv[i : i+m] {
			row, solved := corner[j*c.stride:][:len(x)], x[j]*inv
			x[j] = solved
			for k := j + 1; k < len(x); k++ {
				x[k] -= solved * row[k]
			}
		}
		dense.MulAdd(1, c.n-i-m, m, -1, x, 0, 1, corner[m:], c.stride, v[i+m:], 0)
	}
}

// SolveUpper overwrites v with L⁻ᵀ*v.
func (c *Cholesky) SolveUpper(v []float64) {
	c.checkRows(len(v))
	for i := c.lastPanel(); i >= 0; i -= panel {
		m := min(panel, c.n-i)
		corner, x := c.u[i*c.stride+i:], v[i:i+m]
		dense.MulVec(x, -1, corner[m:], c.stride, v[i+m:])
		for j := m - 1; j >= 0; j-- {
			row, sum := corner[j*c.stride:][:len(x)], x[j]
			for k := len(x) - 1; k > j; k-- {
				sum -= row[k] * x[k]
			}
			x[j] = sum * c.inv[i+j]
		}
	}
}

// SolveLowerMany overwrites b, which is n by m with one right-hand side in each
// column, with L⁻¹*b.
func (c *Cholesky) SolveLowerMany(b *Matrix) {
	c.checkRows(b.Rows)
	for j := 0; j < b.Cols; j += solveWidth {
		for i := 0; i < c.n; i += panel {
			c.forward(b, 0, i, j, min(solveWidth, b.Cols-j))
		}
	}
}

// forward does the panel at row i of forward substitution on width columns of b
// from column j. Their rows above top are zero.
func (c *Cholesky) forward(b *Matrix, top, i, j, width int) {
	m, s := min(panel, c.n-i), c.stride
	rows := b.Data[i*b.Stride+j:]
	dense.MulAdd(m, width, i-top, -1, c.u[top*s+i:], 1, s, b.Data[top*b.Stride+j:], b.Stride, rows, b.Stride)
	dense.SolveLower(c.u[i*s+i:], s, c.inv[i:i+m], rows, b.Stride, width)
}

// inverseWidth is the number of columns of the inverse found together: one tile
// of the widest kernel, so that little work is spent above the diagonal.
const inverseWidth = 3 * panel

// Inverse sets dst, which is n by n, to A⁻¹. The result is exactly symmetric.
func (c *Cholesky) Inverse(dst *Matrix) {
	c.checkRows(dst.Rows)
	c.checkRows(dst.Cols)
	n, s := c.n, c.stride
	for i := range n {
		row := dst.Row(i)
		clear(row)
		row[i] = 1
	}
	// Both substitutions on the identity need only the rows from the diagonal down.
	for j := 0; j < n; j += inverseWidth {
		width := min(inverseWidth, n-j)
		for i := j; i < n; i += panel {
			c.forward(dst, j, i, j, width)
		}
		for i := c.lastPanel(); i >= j; i -= panel {
			m := min(panel, n-i)
			corner, rows := c.u[i*s+i:], dst.Data[i*dst.Stride+j:]
			if below := n - i - m; below > 0 {
				dense.MulAdd(m, width, below, -1, corner[m:], s, 1, rows[m*dst.Stride:], dst.Stride, rows, dst.Stride)
			}
			dense.SolveUpper(corner, s, c.inv[i:i+m], rows, dst.Stride, width)
		}
	}
	mirrorLower(dst)
}

// mirrorLower copies a square matrix's lower triangle onto its upper one.
func mirrorLower(a *Matrix) {
	for i := 0; i < a.Rows; i += strip {
		m := min(strip, a.Rows-i)
		transposeStrip(a.Data[i:], a.Stride, a.Data[i*a.Stride:], a.Stride, m, i)
		for j := i + 1; j < i+m; j++ {
			for k := i; k < j; k++ {
				a.Data[k*a.Stride+j] = a.Data[j*a.Stride+k]
			}
		}
	}
}

// lastPanel returns the first row of the last panel, or -panel if there is none.
func (c *Cholesky) lastPanel() int { return (c.n+panel-1)/panel*panel - panel }

func (c *Cholesky) checkRows(n int) {
	if n != c.n {
		panic("linalg: shape does not match the factorisation")
	}
}
