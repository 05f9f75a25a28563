package dense

import "math"

// maxMaternS keeps exp(-s) a normal number, which ends at s = 708.
const maxMaternS = 700

func dotGo(a, b []float64) float64 {
	var sum float64
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

func axpyGo(y []float64, alpha float64, x []float64) {
	y = y[:len(x)]
	for i, v := range x {
		y[i] += alpha * v
	}
}

func addSquaredDiffGo(dst, x []float64, c float64) {
	dst = dst[:len(x)]
	for i, v := range x {
		dst[i] += (v - c) * (v - c)
	}
}

func matern52Go(k, slope, r2 []float64) {
	for i, v := range r2 {
		s := min(math.Sqrt(5*v), maxMaternS)
		e := math.Exp(-s)
		k[i] = (1 + s + s*s/3) * e
		if slope != nil {
			slope[i] = -5.0 / 6 * (1 + s) * e
		}
	}
}

func mulVecGo(y []float64, alpha float64, a []float64, stride int, x []float64) {
	for i := range y {
		y[i] += alpha * dotGo(x, a[i*stride:][:len(x)])
	}
}

func mulAddGo(m, n, k int, alpha float64, a []float64, aRow, aCol int, b []float64, bStride int, c []float64, cStride int) {
	for i := range m {
		for p := range k {
			axpyGo(c[i*cStride:], alpha*a[i*aRow+p*aCol], b[p*bStride:][:n])
		}
	}
}

func solveLowerGo(u []float64, uStride int, inv, b []float64, bStride, n int) {
	for i, factor := range inv {
		row := b[i*bStride:][:n]
		for p := range i {
			axpyGo(row, -u[p*uStride+i], b[p*bStride:][:n])
		}
		scale(row, factor)
	}
}

func solveUpperGo(u []float64, uStride int, inv, b []float64, bStride, n int) {
	for i := len(inv) - 1; i >= 0; i-- {
		row := b[i*bStride:][:n]
		for p := i + 1; p < len(inv); p++ {
			axpyGo(row, -u[i*uStride+p], b[p*bStride:][:n])
		}
		scale(row, inv[i])
	}
}

func scale(v []float64, factor float64) {
	for i := range v {
		v[i] *= factor
	}
}
