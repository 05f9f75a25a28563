package convex

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// stock returns the mean and spread of the gross return of one of 20 stocks.
func stock(j int) (mean, sd float64) {
	return 1.1 + 0.035*float64(j), 0.15 + 0.003*float64(j*j) + 0.1*float64(j%3)
}

// stocks has independent normal returns and a floor that binds.
func stocks(n int) Problem {
	rng := rand.New(rand.NewPCG(1, 1))
	y := fill(n, 20, func(_, j int) float64 {
		mean, sd := stock(j)
		return mean + sd*rng.NormFloat64()
	})
	return Problem{Outcomes: y, Tail: 0.05, Space: withFloor(budget(20, 0, 1, -inf), means(y), 1.45)}
}

// weighted draws the stocks mostly from a normal shifted into a 0.01% tail, so that
// masses span many orders of magnitude and much of the sample lies in the tail.
func weighted(n int) Problem {
	const shift, plain = -0.85, 0.1
	rng := rand.New(rand.NewPCG(2, 2))
	p := stocks(n)
	p.Tail, p.Mass = 1e-4, make([]float64, n)
	for s := range n {
		var logRatio float64
		for j := range 20 {
			z := rng.NormFloat64()
			if s%10 > 0 {
				z += shift
			}
			mean, sd := stock(j)
			p.Outcomes.Row(s)[j] = mean + sd*z
			logRatio += shift*z - shift*shift/2
		}
		p.Mass[s] = 1 / (plain + (1-plain)*math.Exp(logRatio)) / float64(n)
	}
	return p
}

// calls lose everything in about half of the scenarios. In a deep tail, the best
// portfolio holds only the first, so all of those tie.
func calls(n int) Problem {
	rng := rand.New(rand.NewPCG(3, 3))
	y := fill(n, 20, func(_, j int) float64 {
		if j == 0 {
			return 40*max(rng.NormFloat64()+0.2, 0) - 1
		}
		return 9*max(rng.NormFloat64()-0.1, 0) - 1
	})
	return Problem{Outcomes: y, Tail: 1e-4, Space: withFloor(budget(20, 0, 1, -inf), means(y), 5.3)}
}

// wide has five factors and Student-t noise with five degrees of freedom, at the
// scale of daily returns, and a floor at the 70th percentile of the means.
func wide(n, d int) Problem {
	const factors = 5
	rng := rand.New(rand.NewPCG(4, 4))
	common := fill(n, factors, func(_, _ int) float64 { return rng.NormFloat64() })
	loading := fill(d, factors, func(_, _ int) float64 { return 0.8 * rng.Float64() })
	drift := fill(1, d, func(_, _ int) float64 { return 5e-4 + 3e-4*rng.NormFloat64() }).Row(0)
	y := fill(n, d, func(s, j int) float64 {
		var squares float64
		for range 5 {
			z := rng.NormFloat64()
			squares += z * z
		}
		return drift[j] + 0.01*(dot(common.Row(s), loading.Row(j))+rng.NormFloat64()/math.Sqrt(squares/5))
	})
	mean := means(y)
	return Problem{Outcomes: y, Tail: 0.05, Space: withFloor(budget(d, 0, 1, -inf), mean, slices.Sorted(slices.Values(mean))[d*7/10])}
}

func withShorts(p Problem) Problem {
	p.Space = budget(p.Outcomes.Cols, -1, 1, 1)
	return p
}

// These samples are large enough for coarser levels and partial working sets. The
// values are from HiGHS (scipy.optimize.linprog) on the same scenarios.
func TestAgainstHiGHS(t *testing.T) {
	for name, c := range map[string]struct {
		p          Problem
		want, unit float64
	}{
		"stocks":   {stocks(20000), -1.149580752941, 1},
		"weighted": {weighted(20000), -0.8716793732834, 1},
		"calls":    {calls(40000), 0.2732679832641, 1},
		"wide":     {wide(4000, 100), 0.01056086151506, 0.01},
		"shorts":   {withShorts(wide(2500, 60)), 0.01084587322366, 0.01},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := Minimize(t.Context(), c.p)
			check(t, c.p, got, err, c.want, c.unit)
		})
	}
}

// With nearly every variable free, the interior method does the work, and leaves the simplex method few pivots.
func TestADenseOptimumIsReachedInFewPivots(t *testing.T) {
	for size, held := range map[[2]int][]float64{{1000, 150}: nil, {1001, 150}: repeat(1.0/150, 150), {150, 400}: repeat(1.0/400, 400)} {
		p := withShorts(wide(size[0], size[1]))
		program := Program{Problem: p, Held: held}
		for _, h := range held {
			spread := func(rate float64) func(float64) (float64, float64) {
				return func(x float64) (float64, float64) { return rate * (x - h), rate }
			}
			program.Pieces = append(program.Pieces, []Piece{{-1, h, spread(-1e-4)}, {h, 1, spread(1e-4)}})
		}
		got, err := Solve(t.Context(), program)
		if err != nil || got.Stop != Optimal || got.Iterations > 400 {
			t.Fatalf("%s after %d pivots; %v", got.Stop, got.Iterations, err)
		}
		for j, h := range held {
			got.CVaR -= 1e-4 * math.Abs(got.X[j]-h)
		}
		checkPoint(t, p, got, 0.01)
	}
}

// Where a floor binds, the most return under the CVaR that it costs is the floor.
func TestMaximizeInvertsMinimize(t *testing.T) {
	for _, p := range []Problem{stocks(20000), weighted(20000), calls(20000)} {
		least, err := Minimize(t.Context(), p)
		if err != nil {
			t.Fatal(err)
		}
		floor := p.Space.Rows[1]
		p.Space.Rows = p.Space.Rows[:1]
		got, err := Maximize(t.Context(), p, floor.Coef, least.CVaR)
		if err != nil || got.Stop != Optimal || math.Abs(got.Value-floor.Min) > 1e-9 || got.Bound > floor.Min+1e-9 {
			t.Fatalf("got %+v, %v; want the value %g", got, err, floor.Min)
		}
		checkPoint(t, p, got, 1)
	}
}

func BenchmarkMinimize(b *testing.B) {
	run := func(name string, build func() Problem) {
		b.Run(name, func(b *testing.B) {
			p := build()
			for b.Loop() {
				if got, err := Minimize(b.Context(), p); err != nil || got.Stop != Optimal {
					b.Fatal(got.Stop, err)
				}
			}
		})
	}
	run("100000x20", func() Problem { return stocks(100_000) })
	run("1000000x20", func() Problem { return stocks(1_000_000) })
	run("10000x400", func() Problem { return wide(10_000, 400) })
	run("5000x500", func() Problem { return wide(5000, 500) })
	run("shorts", func() Problem { return withShorts(wide(5000, 500)) })
	run("weighted", func() Problem { return weighted(200_000) })
	run("ties", func() Problem { return calls(200_000) })
}
