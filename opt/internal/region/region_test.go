package region

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/polytope"
)

func mustNew(t *testing.T, p polytope.Polytope) *Region {
	t.Helper()
	r, err := New(p)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func simplex(dim int, least float64) polytope.Polytope {
	ones := slices.Repeat([]float64{1}, dim)
	return polytope.Polytope{Lower: make([]float64, dim), Upper: ones, Rows: []polytope.Row{{Coef: ones, Min: least, Max: 1}}}
}

// randomPolytope has fixed variables, equalities, repeated rows and rows that
// meet at a vertex.
func randomPolytope(rng *rand.Rand) polytope.Polytope {
	dim := 1 + rng.IntN(30)
	p := polytope.Polytope{Lower: make([]float64, dim), Upper: make([]float64, dim)}
	inside := make([]float64, dim)
	for j := range dim {
		p.Lower[j] = -float64(rng.IntN(2))
		p.Upper[j] = p.Lower[j] + float64(rng.IntN(8))/4
		inside[j] = p.Lower[j] + (p.Upper[j]-p.Lower[j])*max(0, 1.3*rng.Float64()-0.3)
	}
	for range rng.IntN(12) {
		coef, size := make([]float64, dim), math.Pow(10, float64(rng.IntN(5)-2))
		for j := range coef {
			coef[j] = size * float64(rng.IntN(2))
			if len(p.Rows)%3 == 2 {
				coef[j] = size * rng.NormFloat64()
			}
		}
		if len(p.Rows) > 0 && rng.IntN(8) == 0 {
			coef = p.Rows[0].Coef
		}
		gaps := []float64{0, 0.1 * size, size, math.Inf(1)}
		level := dense.Dot(coef, inside)
		p.Rows = append(p.Rows, polytope.Row{Coef: coef, Min: level - gaps[rng.IntN(4)], Max: level + gaps[rng.IntN(4)]})
	}
	return p
}

// A point x is nearest to z exactly if it maximises the linear function that
// points from x to z, which the simplex method can check.
func TestNearestIsOptimal(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	trials := 400
	if testing.Short() {
		trials = 20
	}
	for trial := range trials {
		p := randomPolytope(rng)
		r := mustNew(t, p)
		for _, distance := range []float64{1e-6, 0.1, 1, 100} {
			z, normal := r.Sample(rng), make([]float64, len(p.Lower))
			for j := range z {
				z[j] += distance * rng.NormFloat64()
			}
			x := r.Nearest(z)
			for j, w := range r.Width {
				normal[j] = (z[j] - x[j]) / (w * w)
			}
			vertex, err := p.Maximize(normal)
			if err != nil {
				t.Fatal(err)
			}
			gap := dense.Dot(normal, vertex) - dense.Dot(normal, x)
			if !p.Contains(x, 1e-9) || gap > 1e-6*(1+math.Sqrt(dense.Dot(normal, normal))) {
				t.Errorf("trial %d at distance %g: inside %v, gap %g", trial, distance, p.Contains(x, 1e-9), gap)
			}
		}
	}
}

func TestProjectReportsAnEmptySet(t *testing.T) {
	r := mustNew(t, simplex(3, 1))
	x := make([]float64, 3)
	for floor, want := range map[float64]bool{2.999: true, 3: true, 3.001: false} {
		cut := polytope.Row{Coef: []float64{1, 2, 3}, Min: floor, Max: math.Inf(1)}
		if got := r.Project(x, r.Center, r.Whole(), &cut); got != want {
			t.Errorf("floor %g: got %v", floor, got)
		}
	}
}

// Each coordinate of a uniform point on a simplex with n vertices is Beta(1, n-1).
func TestSampleIsNearlyUniform(t *testing.T) {
	const dim, draws = 8, 2000
	rng := rand.New(rand.NewPCG(2, 2))
	for _, least := range []float64{0, 1} {
		n := dim + 1 - least
		r := mustNew(t, simplex(dim, least))
		var mean, square float64
		for range draws {
			x := r.Sample(rng)
			mean += x[0] / draws
			square += dense.Dot(x, x) / (draws * dim)
		}
		if math.Abs(mean*n-1) > 0.1 || math.Abs(square*n*(n+1)/2-1) > 0.1 {
			t.Errorf("moments %g and %g, want %g and %g", mean, square, 1/n, 2/(n*(n+1)))
		}
	}
}

func TestDescendAlongACurvedConstraint(t *testing.T) {
	r := mustNew(t, polytope.Polytope{Lower: []float64{-1, -1, -1}, Upper: []float64{1, 1, 0.5}})
	p := Problem{
		Frame: r.Whole(), Steps: 100,
		Objective: func(x, grad []float64) float64 {
			copy(grad, []float64{-3, -4, -20})
			return dense.Dot(grad, x)
		},
		Constraint: Constraint{Min: math.Inf(-1), Max: 1.25, Tolerance: 1e-10, F: func(x, grad []float64) float64 {
			clear(grad)
			dense.Axpy(grad, 2, x)
			return dense.Dot(x, x)
		}},
	}
	x := []float64{-1, 1, -1}
	if value := r.Descend(p, x); math.Abs(value+15) > 1e-7 || r.Distance(x, []float64{0.6, 0.8, 0.5}) > 1e-4 {
		t.Errorf("got %g at %v", value, x)
	}
	p.Constraint.Max = -1
	if before, value := slices.Clone(x), r.Descend(p, x); !math.IsInf(value, 1) || !slices.Equal(x, before) {
		t.Errorf("got %g at %v for a constraint that nothing meets", value, x)
	}
}

// With a variable for each distance, the balls are rows, and the simplex method can check the nearest point as above.
func TestNearestInBallsIsOptimal(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	for trial := range 150 {
		dim := 2 + rng.IntN(12)
		p := simplex(dim, float64(rng.IntN(2)))
		p.Lower = slices.Repeat([]float64{-float64(rng.IntN(2))}, dim)
		balls := []Ball{{slices.Repeat([]float64{1 / float64(dim)}, dim), float64(rng.IntN(4)) / 3}, {make([]float64, dim), 1 + float64(rng.IntN(3))/4}}[:1+rng.IntN(2)]
		r, err := New(p, balls...)
		if err != nil {
			t.Fatal(trial, err)
		}
		width := dim * (1 + len(balls))
		vector := func(v []float64, rest float64) []float64 {
			return append(slices.Clone(v), slices.Repeat([]float64{rest}, width-len(v))...)
		}
		lifted := polytope.Polytope{Lower: vector(p.Lower, 0), Upper: vector(p.Upper, 9), Rows: []polytope.Row{{Coef: vector(p.Rows[0].Coef, 0), Min: p.Rows[0].Min, Max: 1}}}
		for b, ball := range balls {
			sum := polytope.Row{Coef: vector(nil, 0), Max: ball.Radius}
			for j, c := range ball.Center {
				for _, sign := range []float64{-1, 1} {
					row := polytope.Row{Coef: vector(nil, 0), Min: math.Inf(-1), Max: sign * c}
					row.Coef[j], row.Coef[dim*(1+b)+j], sum.Coef[dim*(1+b)+j] = sign, -1, 1
					lifted.Rows = append(lifted.Rows, row)
				}
			}
			lifted.Rows = append(lifted.Rows, sum)
		}
		z, toward := make([]float64, dim), vector(nil, 0)
		for j := range z {
			z[j] = rng.NormFloat64()
		}
		x := r.Nearest(z)
		for j, w := range r.Width {
			toward[j] = (z[j] - x[j]) / (w * w)
		}
		best, err := lifted.Maximize(toward)
		outside := func(b Ball) bool { return max(b.distance(x, x, 0), b.distance(r.Sample(rng), x, 0)) > b.Radius+1e-9 }
		if err != nil || !p.Contains(x, 1e-9) || slices.ContainsFunc(balls, outside) || dense.Dot(toward, best) > dense.Dot(toward[:dim], x)+1e-7*dense.SumAbs(toward) {
			t.Fatalf("trial %d: %v is not the nearest point to %v; %v", trial, x, z, err)
		}
	}
}
