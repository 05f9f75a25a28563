package simd

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/internal/simd/isa"
)

// awkward returns ordinary numbers mixed with special ones and raw bit patterns.
func awkward(rng *rand.Rand, n int) []float32 {
	special := []float64{0, math.Copysign(0, -1), 1, -1, 0.5, math.Inf(1), math.Inf(-1), math.NaN(), 1e-40, 88.7, -103, 3e38}
	v := make([]float32, n)
	for i := range v {
		switch rng.IntN(4) {
		case 0:
			v[i] = float32(special[rng.IntN(len(special))])
		case 1:
			v[i] = math.Float32frombits(rng.Uint32())
		default:
			v[i] = float32(4 * rng.NormFloat64())
		}
	}
	return v
}

// eachShape runs check on every kernel set, at every length up to two full
// steps and a remainder, cycling through all alignments within a cache line.
func eachShape(t *testing.T, step int, check func(t *testing.T, k *assembly, rng *rand.Rand, n, offset int)) {
	for _, set := range isa.Supported() {
		t.Run(string(set), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(1, 2))
			for n := range 2*step + 20 {
				for offset := range 16 {
					if !testing.Short() || offset == n%16 {
						check(t, assemblyFor(set), rng, n, offset)
					}
				}
			}
		})
	}
}

func TestMapMatchesPlain(t *testing.T) {
	eachShape(t, mapStep, func(t *testing.T, k *assembly, rng *rand.Rand, n, at int) {
		size := at + n + 16
		a, b, c, scalars := awkward(rng, size)[at:], awkward(rng, size)[at:], awkward(rng, size)[at:], awkward(rng, 3)
		for op := range opCount {
			want := slices.Clone(a)
			mapPlain(op, want[:n], a, b, c, scalars[0], scalars[1], scalars[2])
			got := append(make([]float32, at, size), a...)[at:]
			k.apply(op, got[:n], got, b, c, scalars[0], scalars[1], scalars[2])
			if !sameBits(got, want) {
				t.Fatalf("op %d, length %d, offset %d:\n%s", op, n, at, cmp.Diff(want, got))
			}
		}
	})
}

func TestMaskMatchesDefinition(t *testing.T) {
	eachShape(t, 64, func(t *testing.T, k *assembly, rng *rand.Rand, n, at int) {
		a, limit := awkward(rng, at+n)[at:], float32(rng.IntN(3)-1)
		got := []uint64{7, 7, 7, 7}
		want := slices.Clone(got)
		clear(want[:(n+63)/64])
		for i, x := range a {
			if x <= limit || x != x || math.IsInf(float64(x), 0) {
				want[i/64] |= 1 << (i % 64)
			}
		}
		k.applyMask(got, a, limit)
		if !slices.Equal(got, want) {
			t.Fatalf("length %d, offset %d: got %x, want %x", n, at, got, want)
		}
	})
}

func TestCombineMatchesDefinition(t *testing.T) {
	eachShape(t, combineStep, func(t *testing.T, k *assembly, rng *rand.Rand, n, at int) {
		data, terms := make([]float32, at+n+40)[at:], make([]Term, rng.IntN(5))
		for i := range data {
			data[i] = rng.Float32()
		}
		for i := range terms {
			terms[i] = Term{rng.Int32N(41), rng.Float32() - 0.5}
		}
		got, want := make([]float32, at+n+16)[at:], make([]float32, n+16)
		for i := range n {
			want[i] = 0.25
			for _, term := range terms {
				want[i] = fma(term.Weight, data[int(term.Offset)+i], want[i])
			}
		}
		k.applyCombine(got[:n], data, terms, 0.25)
		if !sameBits(got, want) {
			t.Fatalf("length %d, offset %d:\n%s", n, at, cmp.Diff(want, got))
		}
	})
}

func TestDotIsTheSameOnEverySetAndNearTheTruth(t *testing.T) {
	var plain *assembly
	for _, set := range isa.Supported() {
		for n := mapStep; n <= 512; n += mapStep {
			a, b := sample(n), sample(n + 3)[3:]
			want := 0.0
			for i := range a {
				want += float64(a[i]) * float64(b[i])
			}
			got := assemblyFor(set).applyDot(a, b, new(Scratch))
			if got != plain.applyDot(a, b, new(Scratch)) || math.Abs(got-want) > 2e-7*want {
				t.Errorf("%s, length %d: got %v, want %v", set, n, got, want)
			}
		}
	}
}

func BenchmarkMap(b *testing.B) {
	for _, set := range isa.Supported() {
		for name, op := range map[string]Op{"AtLeast": AtLeast, "Exp": Exp, "Black": Black} {
			b.Run(string(set)+"/"+name, func(b *testing.B) {
				k, dst, x := assemblyFor(set), make([]float32, 512), draw(active, 1, 1024)
				for b.Loop() {
					k.apply(op, dst, x, x[512:], x, 0.1, 0.2, 1)
				}
			})
		}
	}
}

func TestFunctionsMatchMath(t *testing.T) {
	for _, c := range []struct {
		name           string
		op             Op
		truth          func(float64) float64
		from, to, most float64
	}{
		{"exp", Exp, math.Exp, -87, 88, 2e-7},
		{"log near 1", Log, math.Log, 0.01, 4, 3e-7},
		{"log of tiny numbers", Log, math.Log, 1e-44, 1e-37, 3e-7},
		{"log of huge numbers", Log, math.Log, 4, 3e38, 3e-7},
		{"normcdf", NormCDF, func(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }, -8, 8, 3e-6},
	} {
		x, y := make([]float32, 20001), make([]float32, 20001)
		for i := range x {
			x[i] = float32(c.from + (c.to-c.from)*float64(i)/20000)
		}
		Map(c.op, y, x, nil, nil, 1, 0)
		for i := range x {
			if want := c.truth(float64(x[i])); !(math.Abs(float64(y[i])-want) <= c.most*math.Abs(want)) {
				t.Fatalf("%s(%g) = %g, want %g", c.name, x[i], y[i], want)
			}
		}
	}
}

func TestFunctionsAtTheirLimits(t *testing.T) {
	inf, nan := float32(math.Inf(1)), float32(math.NaN())
	x := []float32{-inf, 0, inf, nan}
	for op, want := range map[Op][]float32{Exp: {0, 1, inf, nan}, Log: {nan, -inf, inf, nan}, AtLeast: {0, 0, inf, nan}} {
		got := make([]float32, len(x))
		if Map(op, got, x, nil, nil, 1, 0); !sameBits(got, want) {
			t.Errorf("op %d: got %v, want %v", op, got, want)
		}
	}
}
