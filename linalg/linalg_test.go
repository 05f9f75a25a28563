package linalg

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// sizes straddle the panel, tile and block edges.
var sizes = []int{0, 1, 2, 7, 8, 9, 16, 23, 25, 50, 101, 270}

// random returns a matrix of normal draws with NaN between its rows.
func random(rng *rand.Rand, r, c int) *Matrix {
	m := &Matrix{Rows: r, Cols: c, Stride: c + 3, Data: slices.Repeat([]float64{math.NaN()}, r*(c+3))}
	for i := range r {
		for j := range c {
			m.Row(i)[j] = rng.NormFloat64()
		}
	}
	return m
}

func fromRows(rows ...[]float64) *Matrix {
	return &Matrix{Rows: len(rows), Cols: len(rows[0]), Stride: len(rows[0]), Data: slices.Concat(rows...)}
}

// timesTranspose returns a*bᵀ by the naive loop.
func timesTranspose(a, b *Matrix) *Matrix {
	c := NewMatrix(a.Rows, b.Rows)
	for i := range a.Rows {
		for j := range b.Rows {
			var sum float64
			other := b.Row(j)
			for k, v := range a.Row(i) {
				sum += v * other[k]
			}
			c.Row(i)[j] = sum
		}
	}
	return c
}

func transposed(a *Matrix) *Matrix {
	t := NewMatrix(a.Cols, a.Rows)
	for i := range a.Rows {
		for j, v := range a.Row(i) {
			t.Row(j)[i] = v
		}
	}
	return t
}

// known returns a well-conditioned lower-triangular L, and L*Lᵀ.
func known(rng *rand.Rand, n int) (l, a *Matrix) {
	l = NewMatrix(n, n)
	for i := range n {
		for j := range i {
			l.Row(i)[j] = rng.NormFloat64() / float64(n)
		}
		l.Row(i)[i] = 1 + rng.Float64()
	}
	return l, timesTranspose(l, l)
}

func checkClose(t *testing.T, what string, got, want *Matrix, tol float64) {
	t.Helper()
	for i := range want.Rows {
		for j, w := range want.Row(i) {
			if g := got.Row(i)[j]; !(math.Abs(g-w) <= tol) {
				t.Fatalf("%s, %d by %d: element (%d, %d) is %g, want %g", what, want.Rows, want.Cols, i, j, g, w)
			}
		}
	}
}

// checkFactor holds every use of c against the true factor l of a.
func checkFactor(t *testing.T, rng *rand.Rand, c *Cholesky, l, a *Matrix) {
	t.Helper()
	n := l.Rows
	x := random(rng, 1, n)
	for name, use := range map[string]struct {
		matrix *Matrix
		solve  func([]float64)
	}{"Solve": {a, c.Solve}, "SolveLower": {l, c.SolveLower}, "SolveUpper": {transposed(l), c.SolveUpper}} {
		b := timesTranspose(x, use.matrix)
		use.solve(b.Row(0))
		checkClose(t, name, b, x, 1e-12)
	}

	many := random(rng, 103, n)
	b := timesTranspose(l, many)
	c.SolveLowerMany(b)
	checkClose(t, "SolveLowerMany", b, transposed(many), 1e-12)

	inverse, identity := random(rng, n, n), NewMatrix(n, n)
	var logDet float64
	for i := range n {
		identity.Row(i)[i] = 1
		logDet += 2 * math.Log(l.Row(i)[i])
	}
	c.Inverse(inverse)
	checkClose(t, "Inverse", timesTranspose(a, inverse), identity, 1e-12)
	checkClose(t, "symmetry", inverse, transposed(inverse), 0)
	if got := c.LogDet(); math.Abs(got-logDet) > 1e-10 {
		t.Fatalf("n = %d: LogDet is %g, want %g", n, got, logDet)
	}
}

func TestFactorExtendAndCopy(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var whole, copied Cholesky // reused, also for smaller matrices
	for _, n := range append(sizes, 30, 3) {
		l, a := known(rng, n)
		lower := random(rng, n, n)
		for i := range n {
			copy(lower.Row(i), slices.Repeat([]float64{math.NaN()}, n))
			copy(lower.Row(i), a.Row(i)[:i+1])
		}
		if err := whole.Factor(lower); err != nil {
			t.Fatal(err)
		}
		checkFactor(t, rng, &whole, l, a)

		lower.Rows, lower.Cols = n/3, n/3
		if err := whole.Factor(lower); err != nil {
			t.Fatal(err)
		}
		copied.CopyFrom(&whole)
		for i := n / 3; i < n; i++ {
			bad := append(slices.Clone(a.Row(i)[:i]), 0)
			if e, ok := errors.AsType[*NotPositiveDefiniteError](copied.Extend(bad)); !ok || e.Index != i {
				t.Fatalf("a zero diagonal at %d gives %v", i, e)
			}
			if err := copied.Extend(a.Row(i)[:i+1]); err != nil {
				t.Fatal(err)
			}
		}
		checkFactor(t, rng, &copied, l, a)
	}
}

func TestFactorNamesTheBadRow(t *testing.T) {
	for _, bad := range []float64{100, math.NaN(), math.Inf(1)} {
		for _, at := range [][2]int{{1, 0}, {13, 2}, {13, 9}, {19, 18}} {
			_, a := known(rand.New(rand.NewPCG(3, 4)), 20)
			a.Row(at[0])[at[1]] = bad
			var c Cholesky
			_, jitterErr := c.FactorJitter(a)
			_, semiErr := Semidefinite(a)
			for _, err := range []error{c.Factor(a), jitterErr, semiErr} {
				if e, ok := errors.AsType[*NotPositiveDefiniteError](err); !ok || e.Index != at[0] || e.Pivot > 0 {
					t.Errorf("%g at %v gives %v", bad, at, err)
				}
			}
		}
	}
}

func TestJitterLadder(t *testing.T) {
	// The least eigenvalue is -excess, and the mean diagonal is 4.
	for excess, want := range map[float64]float64{-1: 0, 0: 4e-8, 1e-5: 4e-5, 1e-3: 4e-3, 1e-2: math.NaN()} {
		var c Cholesky
		got, err := c.FactorJitter(fromRows([]float64{4, 0}, []float64{4 + excess, 4}))
		if (err != nil) != math.IsNaN(want) || math.Abs(got-want) > 1e-18 {
			t.Errorf("excess %g: jitter %g, %v; want %g", excess, got, err, want)
		}
	}
}

func TestMulAddAndTranspose(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for range 60 {
		size := func() int { return sizes[rng.IntN(len(sizes))] }
		m, n, k := size(), size(), size()
		a, b, bT := random(rng, m, k), random(rng, k, n), random(rng, n, k)
		Transpose(bT, b)
		checkClose(t, "Transpose", bT, transposed(b), 0)
		c := timesTranspose(a, bT)
		MulAdd(c, -3, a, b)
		MulAdd(c, 2, a, b)
		checkClose(t, "MulAdd", c, NewMatrix(m, n), 1e-11)
	}
}

// sampleCorrelation returns the correlation of n series with a strong common
// factor over the given number of periods, which bounds its rank.
func sampleCorrelation(rng *rand.Rand, n, periods int) *Matrix {
	series, common := random(rng, n, periods), random(rng, 1, periods).Row(0)
	for i := range n {
		var squares float64
		row := series.Row(i)
		for j := range row {
			row[j] += 3 * common[j]
			squares += row[j] * row[j]
		}
		for j := range row {
			row[j] /= math.Sqrt(squares)
		}
	}
	return timesTranspose(series, series)
}

func TestSemidefinite(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	for _, shape := range [][2]int{{1, 1}, {5, 1}, {5, 50}, {20, 19}, {40, 10}, {120, 60}} {
		for range 10 {
			n, periods := shape[0], shape[1]
			a := sampleCorrelation(rng, n, periods)
			l, err := Semidefinite(a)
			if err != nil {
				t.Fatalf("%v: %v", shape, err)
			}
			checkClose(t, "L*Lᵀ", timesTranspose(l, l), a, 1e-9)
			for j := range n {
				if column := transposed(l).Row(j); slices.ContainsFunc(column[:j], isNonzero) || slices.ContainsFunc(column, isNonzero) != (j < periods) {
					t.Fatalf("%v: column %d is %v", shape, j, column)
				}
			}
			for i, v := range a.Data {
				a.Data[i] = math.Round(v*1e10) / 1e10
			}
			if _, err := Semidefinite(a); err != nil {
				t.Fatalf("%v, to ten decimals: %v", shape, err)
			}
		}
	}
}

func isNonzero(v float64) bool { return v != 0 }

func TestSemidefiniteWithTwins(t *testing.T) {
	a := fromRows([]float64{1, 0, 0}, []float64{-1, 1, 0}, []float64{0.6, -0.6, 1})
	l, err := Semidefinite(a)
	if err != nil {
		t.Fatal(err)
	}
	checkClose(t, "L", l, fromRows([]float64{1, 0, 0}, []float64{-1, 0, 0}, []float64{0.6, 0, 0.8}), 1e-15)

	a.Row(2)[1] = -0.5 // the twins now disagree about the third
	if _, err = Semidefinite(a); err == nil || err.(*NotPositiveDefiniteError).Index != 2 {
		t.Errorf("got %v", err)
	}
}

func TestNoAllocation(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 10))
	_, a := known(rng, 30)
	b := NewMatrix(30, 30)
	var c, copied Cholesky
	if n := testing.AllocsPerRun(3, func() {
		_ = c.Factor(a)
		copied.CopyFrom(&c)
		c.Inverse(b)
		c.SolveLowerMany(b)
		c.Solve(b.Row(0))
		MulAdd(b, 1, a, a)
	}); n > 0 {
		t.Errorf("%g allocations", n)
	}
}

func BenchmarkCholesky(b *testing.B) {
	for _, n := range []int{120, 500} {
		_, a := known(rand.New(rand.NewPCG(1, 1)), n)
		b.Run(fmt.Sprintf("n=%d", n), func(b *testing.B) {
			var c Cholesky
			for b.Loop() {
				if err := c.Factor(a); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkSolves(b *testing.B) {
	const n = 120
	rng := rand.New(rand.NewPCG(1, 1))
	_, a := known(rng, n)
	var c Cholesky
	if err := c.Factor(a); err != nil {
		b.Fatal(err)
	}
	m := NewMatrix(n, n)
	run := func(name string, f func()) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				f()
			}
		})
	}
	run("Solve", func() { copy(m.Row(0), a.Data); c.Solve(m.Row(0)) })
	run("SolveLowerMany", func() { copy(m.Data, a.Data); c.SolveLowerMany(m) })
	run("Inverse", func() { c.Inverse(m) })
	run("MulAdd", func() { MulAdd(m, 1, a, a) })
}
