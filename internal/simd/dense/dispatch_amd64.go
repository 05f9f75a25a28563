//go:build !purego

package dense

func (set kernels) dot(a, b []float64) float64 {
	switch set {
	case avx512:
		return dotAVX512(first(a), first(b), len(a))
	case avx2:
		return dotAVX2(first(a), first(b), len(a))
	}
	return dotGo(a, b)
}

func (set kernels) axpy(y []float64, alpha float64, x []float64) {
	switch set {
	case avx512:
		axpyAVX512(first(y), first(x), alpha, len(x))
	case avx2:
		axpyAVX2(first(y), first(x), alpha, len(x))
	default:
		axpyGo(y, alpha, x)
	}
}

func (set kernels) addSquaredDiff(dst, x []float64, c float64) {
	switch set {
	case avx512:
		addSquaredDiffAVX512(first(dst), first(x), c, len(x))
	case avx2:
		addSquaredDiffAVX2(first(dst), first(x), c, len(x))
	default:
		addSquaredDiffGo(dst, x, c)
	}
}

func (set kernels) matern52(k, slope, r2 []float64) {
	switch set {
	case avx512:
		matern52AVX512(first(k), first(slope), first(r2), len(r2))
	case avx2:
		matern52AVX2(first(k), first(slope), first(r2), len(r2))
	default:
		matern52Go(k, slope, r2)
	}
}

func (set kernels) mulVec(y []float64, alpha float64, a []float64, stride int, x []float64) {
	groups := len(y) / 4
	switch {
	case set == plain:
		mulVecGo(y, alpha, a, stride, x)
		return
	case groups == 0:
	case set == avx512:
		mulVecAVX512(first(y), groups, alpha, first(a), stride, first(x), len(x))
	default:
		mulVecAVX2(first(y), groups, alpha, first(a), stride, first(x), len(x))
	}
	for i := 4 * groups; i < len(y); i++ {
		y[i] += alpha * set.dot(x, a[i*stride:])
	}
}

func (set kernels) mulAdd(m, n, k int, alpha float64, a []float64, aRow, aCol int, b []float64, bStride int, c []float64, cStride int) {
	if set == plain {
		mulAddGo(m, n, k, alpha, a, aRow, aCol, b, bStride, c, cStride)
		return
	}
	set.mulAddBlocks(m, n, k, alpha, a, aRow, aCol, b, bStride, c, cStride)
}

// mulAddRows runs the tallest kernel that fits in m rows, and returns its height.
func (set kernels) mulAddRows(m, n, k int, alpha float64, a *float64, aRow, aCol int, b *float64, bStride int, c *float64, cStride int) int {
	switch wide := set == avx512; {
	case wide && m >= 8:
		mulAdd8AVX512(n, k, alpha, a, aRow, aCol, b, bStride, c, cStride)
		return 8
	case wide && m >= 4:
		mulAdd4AVX512(n, k, alpha, a, aRow, aCol, b, bStride, c, cStride)
		return 4
	case wide && m >= 2:
		mulAdd2AVX512(n, k, alpha, a, aRow, aCol, b, bStride, c, cStride)
		return 2
	case wide:
		mulAdd1AVX512(n, k, alpha, a, aRow, aCol, b, bStride, c, cStride)
		return 1
	case m >= 4:
		mulAdd4AVX2(n, k, alpha, a, aRow, aCol, b, bStride, c, cStride)
		return 4
	case m >= 2:
		mulAdd2AVX2(n, k, alpha, a, aRow, aCol, b, bStride, c, cStride)
		return 2
	}
	mulAdd1AVX2(n, k, alpha, a, aRow, aCol, b, bStride, c, cStride)
	return 1
}

func (set kernels) solveLower(u []float64, uStride int, inv, b []float64, bStride, n int) {
	switch set {
	case avx512:
		substituteAVX512(len(inv), &u[0], 1, uStride, &inv[0], 1, &b[0], bStride, n)
	case avx2:
		substituteAVX2(len(inv), &u[0], 1, uStride, &inv[0], 1, &b[0], bStride, n)
	default:
		solveLowerGo(u, uStride, inv, b, bStride, n)
	}
}

func (set kernels) solveUpper(u []float64, uStride int, inv, b []float64, bStride, n int) {
	switch last := len(inv) - 1; set {
	case avx512:
		substituteAVX512(len(inv), &u[last*uStride+last], -uStride, -1, &inv[last], -1, &b[last*bStride], -bStride, n)
	case avx2:
		substituteAVX2(len(inv), &u[last*uStride+last], -uStride, -1, &inv[last], -1, &b[last*bStride], -bStride, n)
	default:
		solveUpperGo(u, uStride, inv, b, bStride, n)
	}
}
