//go:build (amd64 || arm64) && !purego

package dense

import "unsafe"

// A matrix product works on one block of B at a time, which then stays in the
// second-level cache for all rows of A. The width is a whole number of tiles.
const (
	blockDepth = 256
	blockWidth = 192
)

// first returns the address of v's first element, or nil for a nil slice.
func first(v []float64) *float64 { return unsafe.SliceData(v) }

// mulAddBlocks is MulAdd in assembly.
func (set kernels) mulAddBlocks(m, n, k int, alpha float64, a []float64, aRow, aCol int, b []float64, bStride int, c []float64, cStride int) {
	for p := 0; p < k; p += blockDepth {
		depth := min(blockDepth, k-p)
		for j := 0; j < n; j += blockWidth {
			width := min(blockWidth, n-j)
			for i := 0; i < m; {
				i += set.mulAddRows(m-i, width, depth, alpha, &a[i*aRow+p*aCol], aRow, aCol, &b[p*bStride+j], bStride, &c[i*cStride+j], cStride)
			}
		}
	}
}
