package vector

import (
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/linalg"
)

func TestArithmetic(t *testing.T) {
	a, b := []float64{1, -2, 5}, []float64{4, 1, 3}
	m := linalg.NewMatrix(2, 3)
	copy(m.Row(0), a)
	copy(m.Row(1), b)
	got := [][]float64{{Sum(a), Dot(a, b), Distance(a[:2], b)}, Difference(a, b), Product(m, b), Normalise(Filled(2, 3))}
	want := [][]float64{{4, 17, 3}, {-3, -3, 2}, {17, 26}, {0.5, 0.5}}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestADotProductIsNeverFused(t *testing.T) {
	x := 1 + math.Pow(2, -30) // x² is 1 + 2⁻²⁹ + 2⁻⁶⁰, whose last term only a fused multiply-add keeps
	if got := Dot([]float64{-1, x}, []float64{1 + math.Pow(2, -29), x}); got != 0 {
		t.Errorf("got %v", got)
	}
}

func TestThereIsNoNegativeZero(t *testing.T) {
	if got := Negated([]float64{0, 2}); math.Signbit(got[0]) || got[1] != -2 {
		t.Errorf("got %v", got)
	}
}
