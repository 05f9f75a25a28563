//go:build !purego

package dense

// covered returns how many of n elements the set's assembly takes. Plain Go does the rest.
func (set kernels) covered(n int) int {
	if set == plain {
		return 0
	}
	return n &^ 1
}

func (set kernels) dot(a, b []float64) float64 {
	n := set.covered(len(a))
	return dotNEON(first(a), first(b), n) + dotGo(a[n:], b[n:])
}

func (set kernels) axpy(y []float64, alpha float64, x []float64) {
	n := set.covered(len(x))
	axpyNEON(first(y), first(x), alpha, n)
	axpyGo(y[n:], alpha, x[n:])
}

func (set kernels) addSquaredDiff(dst, x []float64, c float64) {
	n := set.covered(len(x))
	addSquaredDiffNEON(first(dst), first(x), c, n)
	addSquaredDiffGo(dst[n:], x[n:], c)
}

func (set kernels) matern52(k, slope, r2 []float64) {
	n := set.covered(len(r2))
	matern52NEON(first(k), first(slope), first(r2), n)
	if slope != nil {
		slope = slope[n:]
	}
	matern52Go(k[n:], slope, r2[n:])
}

func (set kernels) mulVec(y []float64, alpha float64, a []float64, stride int, x []float64) {
	if set == plain {
		mulVecGo(y, alpha, a, stride, x)
		return
	}
	for i := range y {
		y[i] += alpha * set.dot(x, a[i*stride:][:len(x)])
	}
}

func (set kernels) mulAdd(m, n, k int, alpha float64, a []float64, aRow, aCol int, b []float64, bStride int, c []float64, cStride int) {
	if set == plain {
		mulAddGo(m, n, k, alpha, a, aRow, aCol, b, bStride, c, cStride)
		return
	}
	last := set.covered(n)
	set.mulAddBlocks(m, last, k, alpha, a, aRow, aCol, b, bStride, c, cStride)
	if last == n {
		return
	}
	for i := range m {
		sum := 0.0
		for p := range k {
			sum += a[i*aRow+p*aCol] * b[p*bStride+last]
		}
		c[i*cStride+last] += alpha * sum
	}
}

// mulAddRows runs the tallest kernel that fits in m rows, and returns its height.
func (kernels) mulAddRows(m, n, k int, alpha float64, a *float64, aRow, aCol int, b *float64, bStride int, c *float64, cStride int) int {
	switch {
	case m >= 4:
		mulAdd4NEON(n, k, alpha, a, aRow, aCol, b, bStride, c, cStride)
		return 4
	case m >= 2:
		mulAdd2NEON(n, k, alpha, a, aRow, aCol, b, bStride, c, cStride)
		return 2
	}
	mulAdd1NEON(n, k, alpha, a, aRow, aCol, b, bStride, c, cStride)
	return 1
}

func (set kernels) solveLower(u []float64, uStride int, inv, b []float64, bStride, n int) {
	if set == plain {
		solveLowerGo(u, uStride, inv, b, bStride, n)
		return
	}
	for i, factor := range inv {
		row := b[i*bStride:][:n]
		set.mulAdd(1, n, i, -1, u[i:], 0, uStride, b, bStride, row, 0)
		scale(row, factor)
	}
}

func (set kernels) solveUpper(u []float64, uStride int, inv, b []float64, bStride, n int) {
	if set == plain {
		solveUpperGo(u, uStride, inv, b, bStride, n)
		return
	}
	for i := len(inv) - 1; i >= 0; i-- {
		row := b[i*bStride:][:n]
		if below := len(inv) - 1 - i; below > 0 {
			set.mulAdd(1, n, below, -1, u[i*uStride+i+1:], 0, 1, b[(i+1)*bStride:], bStride, row, 0)
		}
		scale(row, inv[i])
	}
}
