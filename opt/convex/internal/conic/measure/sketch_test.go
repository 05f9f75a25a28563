package measure

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
)

// sketchOf returns a Hessian that may be sketched, and the ratio of its curvature along x to the true one.
func sketchOf(t *testing.T, y *linalg.Matrix, weights, x []float64) (*Hessian, float64) {
	t.Helper()
	free := make([]int, y.Cols)
	for j := range free {
		free[j] = j
	}
	s := NewScenarios(y, nil)
	h := NewHessian(t.Context(), free)
	h.AllowSketch()
	h.addScenarios(s, weights)
	lower, _ := h.Finish()
	var got, want float64
	for i, v := range x {
		got += v * (2*dense.Dot(lower.Row(i)[:i], x[:i]) + v*lower.Row(i)[i])
	}
	for i, weight := range weights {
		want += weight * math.Pow(dense.Dot(y.Row(i), x)-dense.Dot(s.mean, x), 2)
	}
	h.audit(s, s.losses.at(x))
	return h, got / want
}

func TestSketchIsCloseOrGivenUp(t *testing.T) {
	const rows, cols = 3000, 100
	rng := rand.New(rand.NewPCG(1, 2))
	y := linalg.NewMatrix(rows, cols)
	copy(y.Data, normals(rng, rows*cols))
	weights := make([]float64, rows)
	for i := range weights {
		weights[i] = math.Pow(float64(i+cols), -2)
	}
	h, ratio := sketchOf(t, y, weights, normals(rng, cols))
	if terms := len(h.pending[0].terms); terms > rows/2 || math.Abs(ratio-1) > 0.1 || !h.sketches {
		t.Errorf("%d terms give %v of the curvature; still sketching: %v", terms, ratio, h.sketches)
	}

	// The first variable pays in one light scenario alone.
	for i := range rows {
		y.Row(i)[0] = 0
	}
	y.Row(rows - 1)[0] = 1
	x := make([]float64, cols)
	x[0] = 1
	if h, ratio = sketchOf(t, y, weights, x); h.sketches {
		t.Errorf("a sketch with %v of the curvature goes on", ratio)
	}
}
