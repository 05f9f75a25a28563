package dense

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cvarbo/cvarbo/internal/simd/isa"
)

// maxLength passes two rounds of the longest unrolled loop with every remainder.
const maxLength = 100

// operands hands out random slices at every alignment in turn. Each sits between
// NaNs, which spoil a result that reads them and show a write that reaches them.
// Two more offsets put each against a guard page, where even a read that is not used faults.
type operands struct {
	t       testing.TB
	rng     *rand.Rand
	offset  int
	margins [][]float64
}

// guarded is set where the system has guard pages.
var guarded func(t testing.TB, n int, atStart bool) []float64

const canary = 0x7ff8_0000_dead_beef

func (o *operands) vector(n int) []float64 {
	const margin = 8
	start := margin + (o.offset+3*len(o.margins))%8
	all := slices.Repeat([]float64{math.Float64frombits(canary)}, start+n+margin)
	o.margins = append(o.margins, all[:start], all[start+n:])
	v := all[start : start+n : start+n]
	if o.offset >= 8 && guarded != nil {
		v = guarded(o.t, n, o.offset == 9)
	}
	for i := range v {
		v[i] = 2*o.rng.Float64() - 1
	}
	return v
}

// matrix returns a rows by cols matrix whose rows are stride apart.
func (o *operands) matrix(rows, cols int) (data []float64, stride int) {
	stride = cols + o.rng.IntN(3)
	return o.vector((rows-1)*stride + cols), stride
}

// compare runs a kernel on the same operands in plain Go and in every other set,
// at all lengths from 1 and all alignments.
func compare(t *testing.T, run func(set kernels, o *operands, n int) []float64) {
	for _, name := range isa.Supported() {
		t.Run(string(name), func(t *testing.T) {
			for n := 1; n <= maxLength; n++ {
				for offset := range 10 {
					fresh := func() *operands {
						return &operands{t: t, rng: rand.New(rand.NewPCG(uint64(n), uint64(offset))), offset: offset}
					}
					o := fresh()
					got, want := run(kernelsFor(name), o, n), run(plain, fresh(), n)
					for i := range want {
						if !(math.Abs(got[i]-want[i]) <= 1e-13*(1+math.Abs(want[i]))) {
							t.Fatalf("length %d, offset %d: element %d is %g, want %g", n, offset, i, got[i], want[i])
						}
					}
					for _, v := range slices.Concat(o.margins...) {
						if math.Float64bits(v) != canary {
							t.Fatalf("length %d, offset %d: wrote outside an operand", n, offset)
						}
					}
				}
			}
		})
	}
}

func TestDot(t *testing.T) {
	compare(t, func(set kernels, o *operands, n int) []float64 {
		return []float64{set.dot(o.vector(n), o.vector(n)), set.dot(nil, nil)}
	})
}

func TestAxpy(t *testing.T) {
	compare(t, func(set kernels, o *operands, n int) []float64 {
		y := o.vector(n)
		set.axpy(y, 1.7, o.vector(n))
		set.axpy(nil, 1, nil)
		return y
	})
}

func TestAddSquaredDiff(t *testing.T) {
	compare(t, func(set kernels, o *operands, n int) []float64 {
		dst := o.vector(n)
		set.addSquaredDiff(dst, o.vector(n), 0.3)
		set.addSquaredDiff(nil, nil, 1)
		return dst
	})
}

func TestMatern52(t *testing.T) {
	compare(t, func(set kernels, o *operands, n int) []float64 {
		k, slope, r2 := o.vector(n), o.vector(n), o.vector(n)
		for i, v := range r2 {
			r2[i] = 9 * v * v
		}
		set.matern52(k, slope, r2)
		set.matern52(r2, nil, r2)
		set.matern52(nil, nil, nil)
		return slices.Concat(k, slope, r2)
	})
}

func TestMatern52OverItsRange(t *testing.T) {
	r2 := []float64{math.NaN(), math.Inf(1), 0, math.SmallestNonzeroFloat64}
	for v := 1e-20; v < 9e4; v *= 1.01 {
		r2 = append(r2, v)
	}
	for _, name := range isa.Supported() {
		k, slope := make([]float64, len(r2)), make([]float64, len(r2))
		kernelsFor(name).matern52(k, slope, r2)
		if !math.IsNaN(k[0]) || !math.IsNaN(slope[0]) || !(k[1] < 1e-298) || k[2] != 1 {
			t.Errorf("%s: NaN, infinity and zero give %v", name, k[:3])
		}
		for i := 2; i < len(r2); i++ {
			s := math.Sqrt(5 * r2[i])
			wantK, wantSlope := (1+s+s*s/3)*math.Exp(-s), -5*(1+s)*math.Exp(-s)/6
			if !(math.Abs(k[i]/wantK-1) < 2e-15 && math.Abs(slope[i]/wantSlope-1) < 2e-15) {
				t.Fatalf("%s: r2 = %g gives %g and %g, want %g and %g", name, r2[i], k[i], slope[i], wantK, wantSlope)
			}
		}
	}
}

func TestMulVec(t *testing.T) {
	compare(t, func(set kernels, o *operands, n int) []float64 {
		y := o.vector(1 + o.rng.IntN(13))
		a, stride := o.matrix(len(y), n)
		set.mulVec(y, -0.7, a, stride, o.vector(n))
		return y
	})
}

func TestMulAdd(t *testing.T) {
	compare(t, func(set kernels, o *operands, n int) []float64 {
		m, k := 15, 1+o.rng.IntN(5) // 15 rows take every height of tile
		switch {
		case o.offset%2 == 1:
			m = 1 + o.rng.IntN(20)
		case n == maxLength:
			n, k = 200, 270 // more than one block each way
		}
		a, aRow := o.matrix(m, k)
		aCol := 1
		if o.rng.IntN(2) == 0 {
			a, aCol = o.matrix(k, m)
			aRow = 1
		}
		b, bStride := o.matrix(k, n)
		c, cStride := o.matrix(m, n)
		set.mulAdd(m, n, k, 0.6, a, aRow, aCol, b, bStride, c, cStride)
		return c
	})
}

func TestSolves(t *testing.T) {
	compare(t, func(set kernels, o *operands, n int) []float64 {
		var all []float64
		for _, m := range []int{1 + o.rng.IntN(Panel-1), Panel} {
			u, uStride := o.matrix(m, m)
			inv := o.vector(m)
			for _, solve := range []func([]float64, int, []float64, []float64, int, int){set.solveLower, set.solveUpper} {
				b, bStride := o.matrix(m, n)
				solve(u, uStride, inv, b, bStride, n)
				all = append(all, b...)
			}
		}
		return all
	})
}

func TestShortOperandsPanic(t *testing.T) {
	v := func(n int) []float64 { return make([]float64, n) }
	for name, call := range map[string]func(){
		"Dot":            func() { Dot(v(3), v(2)) },
		"Axpy":           func() { Axpy(v(2), 1, v(3)) },
		"AddSquaredDiff": func() { AddSquaredDiff(v(2), v(3), 1) },
		"Matern52":       func() { Matern52(v(3), v(2), v(3)) },
		"MulVec":         func() { MulVec(v(2), 1, v(5), 3, v(3)) },
		"MulAdd":         func() { MulAdd(2, 2, 2, 1, v(4), 2, 1, v(4), 2, v(3), 2) },
		"SolveLower":     func() { SolveLower(v(4), 2, v(2), v(5), 3, 3) },
		"SolveUpper":     func() { SolveUpper(v(81), 9, v(9), v(9), 1, 1) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			call()
		})
	}
}

func BenchmarkMatern52(b *testing.B) {
	k, r2 := make([]float64, 1024), slices.Repeat([]float64{0.7}, 1024)
	for b.Loop() {
		Matern52(k, nil, r2)
	}
}

func TestEverySetPassesItsSelfCheck(t *testing.T) {
	for _, name := range isa.Supported() {
		if !kernelsFor(name).agree() {
			t.Errorf("%s fails", name)
		}
	}
}

func BenchmarkSelfCheck(b *testing.B) {
	for b.Loop() {
		active.agree()
	}
}

func TestNotFiniteOfAProduct(t *testing.T) {
	for v, want := range map[float64]bool{0: false, 0.1: false, -1e154: false, 1e155: true, math.Inf(-1): true, math.NaN(): true} {
		if got := NotFinite(v * v); got != want {
			t.Errorf("the square of %g gives %v", v, got)
		}
	}
}
