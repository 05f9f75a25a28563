//go:build !(amd64 || arm64) || purego

package dense

func (kernels) dot(a, b []float64) float64 { return dotGo(a, b) }

func (kernels) axpy(y []float64, alpha float64, x []float64) { axpyGo(y, alpha, x) }

func (kernels) addSquaredDiff(dst, x []float64, c float64) { addSquaredDiffGo(dst, x, c) }

func (kernels) matern52(k, slope, r2 []float64) { matern52Go(k, slope, r2) }

func (kernels) mulVec(y []float64, alpha float64, a []float64, stride int, x []float64) {
	mulVecGo(y, alpha, a, stride, x)
}

func (kernels) mulAdd(m, n, k int, alpha float64, a []float64, aRow, aCol int, b []float64, bStride int, c []float64, cStride int) {
	mulAddGo(m, n, k, alpha, a, aRow, aCol, b, bStride, c, cStride)
}

func (kernels) solveLower(u []float64, uStride int, inv, b []float64, bStride, n int) {
	solveLowerGo(u, uStride, inv, b, bStride, n)
}

func (kernels) solveUpper(u []float64, uStride int, inv, b []float64, bStride, n int) {
	solveUpperGo(u, uStride, inv, b, bStride, n)
}
