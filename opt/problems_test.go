package opt

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/internal/region"
	"github.com/cvarbo/cvarbo/polytope"
)

type function func(x []float64) float64

// problem is a search with its true quantities, and the noise to tell them with.
type problem struct {
	Config
	cheap, costly           function
	cheapNoise, costlyNoise func(value float64) float64 // standard errors; nil for none
}

func (p problem) run(t testing.TB, method Method, seed uint64, iterations int) Result {
	t.Helper()
	p.Method, p.Seed, p.Iterations = method, seed, iterations
	r, err := Run(context.Background(), p.Config, noisy(p.cheap, p.cheapNoise, seed), noisy(p.costly, p.costlyNoise, ^seed))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// noisy adds normal noise that is a rough function of x.
func noisy(f function, stdErr func(float64) float64, seed uint64) func([]float64) (Value, error) {
	return func(x []float64) (Value, error) {
		v := Value{Mean: f(x)}
		if stdErr != nil {
			var hash uint64
			for _, c := range x {
				hash = hash*1099511628211 + math.Float64bits(c)
			}
			v.StdErr = stdErr(v.Mean)
			v.Mean += v.StdErr * rand.New(rand.NewPCG(seed, hash)).NormFloat64()
		}
		return v, nil
	}
}

// objective returns the true value of what the goal optimises, to be minimised.
func (p problem) objective(x []float64) float64 {
	if p.Goal == MaximizeWithCap {
		return -p.cheap(x)
	}
	return p.costly(x)
}

// optimum solves a smooth convex problem with unlimited exact evaluations.
func (p problem) optimum(t testing.TB) (x []float64, value float64) {
	t.Helper()
	r, err := region.New(p.Space)
	if err != nil {
		t.Fatal(err)
	}
	task := region.Problem{Frame: r.Whole(), Objective: differenced(p.objective), Steps: 60}
	switch p.Goal {
	case MinimizeWithFloor:
		task.Constraint = region.Constraint{F: differenced(p.cheap), Min: p.Limit, Max: math.Inf(1), Tolerance: 1e-9}
	case MaximizeWithCap:
		task.Constraint = region.Constraint{F: differenced(p.costly), Min: math.Inf(-1), Max: p.Limit, Tolerance: 1e-7 * math.Abs(p.Limit)}
	}
	x = slices.Clone(r.Center)
	if p.Goal == MaximizeWithCap {
		r.Descend(region.Problem{Frame: r.Whole(), Objective: differenced(p.costly), Steps: 100}, x)
	}
	for range 3 {
		value = r.Descend(task, x)
	}
	return x, value
}

func differenced(f function) region.Func {
	return func(x, grad []float64) float64 {
		const h = 1e-5
		y := slices.Clone(x)
		for j := range grad {
			y[j] = x[j] + h
			above := f(y)
			y[j] = x[j] - h
			grad[j] = (above - f(y)) / (2 * h)
			y[j] = x[j]
		}
		return f(x)
	}
}

func box(dim int, low, high float64) polytope.Polytope {
	return polytope.Polytope{Lower: slices.Repeat([]float64{low}, dim), Upper: slices.Repeat([]float64{high}, dim)}
}

// weights is a box in which the total is at most 1, or exactly 1 if full.
func weights(dim int, low, high float64, full bool) polytope.Polytope {
	p := box(dim, low, high)
	p.Rows = []polytope.Row{{Coef: slices.Repeat([]float64{1}, dim), Min: math.Inf(-1), Max: 1}}
	if full {
		p.Rows[0].Min = 1
	}
	return p
}

// wave is the constraint that the paper's toy problem takes from Gramacy's.
func wave(x []float64) float64 {
	return 1.5 - x[0] - 2*x[1] - math.Sin(2*math.Pi*(x[0]*x[0]-2*x[1]))/2
}

const toyMinimum, gramacyMinimum, gardnerMinimum = -1.458, 0.599788, 0.253236

func toy() problem {
	return problem{Config: Config{Space: box(2, 0, 1)}, cheap: wave, costly: func(x []float64) float64 { return -x[0] - x[1] }}
}

func gramacy() problem {
	return problem{
		Config: Config{Space: box(2, 0, 1)},
		cheap:  func(x []float64) float64 { return min(-wave(x), 1.5-x[0]*x[0]-x[1]*x[1]) },
		costly: func(x []float64) float64 { return x[0] + x[1] },
	}
}

func gardner() problem {
	return problem{
		Config: Config{Space: box(2, 0, 6), Limit: 0.95},
		cheap:  func(x []float64) float64 { return -math.Sin(x[0]) * math.Sin(x[1]) },
		costly: func(x []float64) float64 { return math.Sin(x[0]) + x[1] },
	}
}

// withImpact charges impact·|x|^1.5 on each position.
func withImpact(p problem, impact float64) problem {
	charge := func(x []float64) (sum float64) {
		for _, v := range x {
			sum += impact * math.Abs(v) * math.Sqrt(math.Abs(v))
		}
		return sum
	}
	cheap, costly := p.cheap, p.costly
	p.cheap = func(x []float64) float64 { return cheap(x) - charge(x) }
	p.costly = func(x []float64) float64 { return costly(x) + charge(x) }
	return p
}

// correlated is a problem of normal yearly returns driven by a market and three
// sectors, at confidence 0.95. Its floor is the return of equal weights times lift.
func correlated(rng *rand.Rand, space polytope.Polytope, lift float64) problem {
	const sectors, factor = 3, 2.06271
	n := len(space.Lower)
	means, market, sector, own := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	for i := range n {
		market[i], sector[i], own[i] = 0.08+0.16*rng.Float64(), 0.15*rng.Float64(), 0.18*math.Exp(0.4*rng.NormFloat64())
		means[i] = 0.3*market[i] + 0.1*own[i] + 0.025*rng.NormFloat64()
	}
	p := problem{Config: Config{Space: space}}
	p.cheap = func(x []float64) float64 { return dense.Dot(means, x) }
	p.costly = func(x []float64) float64 {
		var exposure [sectors]float64
		variance := math.Pow(dense.Dot(market, x), 2)
		for i, v := range x {
			exposure[i%sectors] += sector[i] * v
			variance += own[i] * own[i] * v * v
		}
		return factor*math.Sqrt(variance+dense.Dot(exposure[:], exposure[:])) - p.cheap(x)
	}
	p.Limit = lift * p.cheap(slices.Repeat([]float64{1 / float64(n)}, n))
	return p
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
}
