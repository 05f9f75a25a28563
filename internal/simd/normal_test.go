package simd

import (
	"math"
	"slices"
	"testing"

	"github.com/cvarbo/cvarbo/internal/simd/isa"
)

func draw(k *assembly, key uint64, n int) []float32 {
	var g Generator
	g.Seed(key)
	v := make([]float32, n)
	k.applyNormals(&g, v)
	return v
}

func TestNormalsAreTheSameOnEverySet(t *testing.T) {
	want := draw(nil, 9, 64*normalRun)
	for _, set := range isa.Supported() {
		if !sameBits(draw(assemblyFor(set), 9, len(want)), want) {
			t.Errorf("%s differs from plain Go", set)
		}
	}
}

// The published xoshiro128++ sequence from the state 1, 2, 3, 4.
func TestBitsAreXoshiro(t *testing.T) {
	var g Generator
	for word := range 4 {
		g.state[word*lanes] = uint32(word + 1)
	}
	out := make([]uint32, 4*lanes)
	g.fill(out)
	for i, want := range []uint32{641, 1573767, 3222811527, 3517856514} {
		if got := out[i*lanes]; got != want {
			t.Errorf("output %d is %d, want %d", i, got, want)
		}
	}
}

func TestNormalsAreBoxMullerToAFewRoundings(t *testing.T) {
	const half = normalRun / 2
	var g Generator
	g.Seed(3)
	random := make([]uint32, normalRun)
	for run := range slices.Chunk(draw(active, 3, 256*normalRun), normalRun) {
		g.fill(random)
		for i, word := range random[half:] {
			u := float64(float32(random[i]>>1|1)) * 0x1p-31
			radius := math.Sqrt(-2 * math.Log(u))
			sine, cosine := math.Sincos(float64(int32(word)) * 0x1p-32 * math.Pi)
			cosine *= 1 - 2*float64(word&1)
			miss := math.Hypot(float64(run[i])-radius*cosine, float64(run[half+i])-radius*sine)
			if !(miss <= 4e-7*radius) {
				t.Fatalf("the bits %#x and %#x give normals that are off by %g", random[i], word, miss)
			}
		}
	}
}

func TestNormalsReachTheirStatedBound(t *testing.T) {
	for _, set := range isa.Supported() {
		v := make([]float32, normalRun)
		assemblyFor(set).applyNormals(&Generator{}, v) // a state of zeros gives only zeros
		if math.Abs(float64(v[0])-math.Sqrt(62*math.Ln2)) > 1e-6 {
			t.Errorf("%s reaches %g", set, v[0])
		}
	}
}

// within fails unless a mean of n terms with the given variance is within 4.5 standard errors of want.
func within(t *testing.T, what string, got, want, variance float64, n int) {
	t.Helper()
	if se := math.Sqrt(variance / float64(n)); !(math.Abs(got-want) <= 4.5*se) {
		t.Errorf("%s is %g, want %g ± %g", what, got, want, se)
	}
}

func TestNormalMoments(t *testing.T) {
	v := draw(active, 1, 1<<21)
	moments := []float64{1, 0, 1, 0, 3, 0, 15, 0, 105, 0, 945, 0, 10395}
	var sums [7]float64
	for _, x := range v {
		power := 1.0
		for k := range sums {
			sums[k] += power
			power *= float64(x)
		}
	}
	for k := 1; k < len(sums); k++ {
		within(t, "a moment", sums[k]/float64(len(v)), moments[k], moments[2*k]-moments[k]*moments[k], len(v))
	}
}

func TestNormalsAreIndependent(t *testing.T) {
	const n = 1 << 18
	v := draw(active, 1, n+2*normalRun)
	others := [][]float32{draw(active, 2, n), draw(active, 0, n), v[normalRun/2:], v[normalRun:]}
	for lag := 1; lag <= lanes; lag++ {
		others = append(others, v[lag:])
	}
	for _, other := range others {
		var products, squares float64
		for i, x := range v[:n] {
			x, y := float64(x), float64(other[i])
			products += x * y
			squares += (x*x - 1) * (y*y - 1)
		}
		within(t, "a correlation", products/n, 0, 1, n)
		within(t, "a correlation of squares", squares/n, 0, 4, n)
	}
}

func TestNormalTailMass(t *testing.T) {
	n := 1 << 28 // about 77 draws beyond each 5 sigma
	if testing.Short() || active == nil {
		n = 1 << 23
	}
	var g Generator
	var counts [2][6]float64
	v, negated, marks := make([]float32, 4096), make([]float32, 4096), make([]uint64, 64)
	for block := range n / len(v) {
		g.Seed(uint64(block))
		g.Normals(v)
		Map(Affine, negated, v, nil, nil, -1, 0)
		for side, values := range [][]float32{v, negated} {
			Mask(marks, values, -3)
			for word, mark := range marks {
				for i := word * 64; mark != 0; i, mark = i+1, mark>>1 {
					for sigma := 3; mark&1 == 1 && sigma <= 5 && values[i] <= -float32(sigma); sigma++ {
						counts[side][sigma]++
					}
				}
			}
		}
	}
	for _, side := range counts {
		for sigma := 3; sigma <= 5; sigma++ {
			p := math.Erfc(float64(sigma)/math.Sqrt2) / 2
			within(t, "a tail's mass", side[sigma]/float64(n), p, p, n)
		}
	}
}

func BenchmarkNormals(b *testing.B) {
	for _, set := range isa.Supported() {
		b.Run(string(set), func(b *testing.B) {
			k, g, v := assemblyFor(set), &Generator{}, make([]float32, 4096)
			g.Seed(1)
			for b.Loop() {
				k.applyNormals(g, v)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(v)), "ns/draw")
		})
	}
}
