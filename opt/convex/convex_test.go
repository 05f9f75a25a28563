package convex

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sort"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/polytope"
)

var inf = math.Inf(1)

func repeat(v float64, n int) []float64 { return slices.Repeat([]float64{v}, n) }

func dot(a, b []float64) (sum float64) {
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

// fill returns n scenarios of d outcomes.
func fill(n, d int, outcome func(s, j int) float64) *linalg.Matrix {
	y := linalg.NewMatrix(n, d)
	for s := range n {
		for j := range d {
			y.Row(s)[j] = outcome(s, j)
		}
	}
	return y
}

func means(y *linalg.Matrix) []float64 {
	mean := make([]float64, y.Cols)
	for s := range y.Rows {
		for j, v := range y.Row(s) {
			mean[j] += v / float64(y.Rows)
		}
	}
	return mean
}

// budget returns the weights in [lower, upper] whose sum is from least to 1.
func budget(d int, lower, upper, least float64) polytope.Polytope {
	return polytope.Polytope{Lower: repeat(lower, d), Upper: repeat(upper, d), Rows: []polytope.Row{{Coef: repeat(1, d), Min: least, Max: 1}}}
}

func withFloor(space polytope.Polytope, mean []float64, floor float64) polytope.Polytope {
	space.Rows = append(slices.Clone(space.Rows), polytope.Row{Coef: mean, Min: floor, Max: inf})
	return space
}

// masses returns each scenario's mass, and the tail cut to their total.
func masses(p Problem) (mass []float64, tail float64) {
	if mass = p.Mass; mass == nil {
		mass = repeat(1/float64(p.Outcomes.Rows), p.Outcomes.Rows)
	}
	return mass, min(p.Tail, dot(mass, repeat(1, len(mass))))
}

// sortedCVaR is the definition: the mean of the worst losses up to the tail's mass.
func sortedCVaR(p Problem, x []float64) float64 {
	mass, tail := masses(p)
	losses := make([][2]float64, len(mass))
	for s, m := range mass {
		losses[s] = [2]float64{-dot(p.Outcomes.Row(s), x), m}
	}
	sort.Slice(losses, func(a, b int) bool { return losses[a][0] > losses[b][0] })
	sum, left := 0.0, tail
	for _, l := range losses {
		take := min(l[1], left)
		sum, left = sum+take*l[0], left-take
	}
	return sum / tail
}

// fullLP solves Rockafellar and Uryasev's programme, with a variable and a row for
// every scenario, for the least CVaR or, given a gain, the most gain under the cap.
// The outcomes must be of order 1.
func fullLP(t *testing.T, p Problem, gain []float64, maxCVaR float64) float64 {
	t.Helper()
	const far = 1e3
	n, d := p.Outcomes.Rows, p.Outcomes.Cols
	pad := func(x []float64) []float64 { return slices.Concat(x, repeat(0, 1+n)) }
	lp := polytope.Polytope{
		Lower: slices.Concat(p.Space.Lower, []float64{-far}, repeat(0, n)),
		Upper: slices.Concat(p.Space.Upper, repeat(far, 1+n)),
	}
	for _, row := range p.Space.Rows {
		lp.Rows = append(lp.Rows, polytope.Row{Coef: pad(row.Coef), Min: row.Min, Max: row.Max})
	}
	mass, tail := masses(p)
	objective := pad(repeat(0, d)) // minus CVaR
	objective[d] = -1
	for s := range n {
		coef := pad(p.Outcomes.Row(s))
		coef[d], coef[d+1+s], objective[d+1+s] = 1, 1, -mass[s]/tail
		lp.Rows = append(lp.Rows, polytope.Row{Coef: coef, Max: inf})
	}
	sign := -1.0
	if gain != nil {
		lp, objective, sign = withFloor(lp, objective, -maxCVaR), pad(gain), 1
	}
	z, err := lp.Maximize(objective)
	if err != nil {
		t.Fatal(err)
	}
	return sign * dot(objective, z)
}

// check holds a solution to its promises. unit is the size of the outcomes.
func check(t *testing.T, p Problem, got Solution, err error, want, unit float64) {
	t.Helper()
	if err != nil || got.Stop != Optimal {
		t.Fatalf("stop %q, error %v", got.Stop, err)
	}
	if tol := 1e-9 * (unit + math.Abs(want)); !(math.Abs(got.Value-want) <= tol && math.Abs(got.Bound-want) <= tol) {
		t.Fatalf("value %.12g, bound %.12g, want %.12g", got.Value, got.Bound, want)
	}
	checkPoint(t, p, got, unit)
	for j, v := range got.X {
		if room := min(v-p.Space.Lower[j], p.Space.Upper[j]-v); room > 0 && room < 1e-9 {
			t.Fatalf("variable %d is %g from a bound", j, room)
		}
	}
}

func checkPoint(t *testing.T, p Problem, got Solution, unit float64) {
	t.Helper()
	bounds := polytope.Polytope{Lower: p.Space.Lower, Upper: p.Space.Upper}
	if !bounds.Contains(got.X, 0) || !p.Space.Contains(got.X, 1e-10) {
		t.Fatalf("%v is not feasible", got.X)
	}
	if want := sortedCVaR(p, got.X); !(math.Abs(got.CVaR-want) <= 1e-10*unit) {
		t.Fatalf("CVaR is %.15g, but the point's is %.15g", got.CVaR, want)
	}
}

// awkward returns a small problem with a random mix of degeneracies.
func awkward(rng *rand.Rand) Problem {
	pick := func(v ...float64) float64 { return v[rng.IntN(len(v))] }
	sometimes := func() bool { return rng.IntN(4) == 0 }
	n, d := int(pick(1, 2, 10, 40)), int(pick(1, 2, 5, 15))
	payoff := []func(float64) float64{
		func(z float64) float64 { return z + 0.2 },
		func(z float64) float64 { return 3*max(z, 0) - 1 },
		math.Round,
	}[rng.IntN(3)]
	duplicate, riskless := sometimes(), sometimes()
	p := Problem{
		Outcomes: fill(n, d, func(_, _ int) float64 { return payoff(rng.NormFloat64()) }),
		Tail:     pick(1e-4, 0.05, 0.1, 0.5, 1),
		Space:    budget(d, pick(0, 0, -1), pick(1, 2/float64(d), 1/float64(d)), pick(1, -inf)),
	}
	for s := range n {
		if duplicate {
			p.Outcomes.Row(s)[d-1] = p.Outcomes.Row(s)[0]
		}
		if riskless {
			p.Outcomes.Row(s)[d/2] = 0.01
		}
	}
	if sometimes() {
		p.Mass = repeat(1/float64(n), n)
		for s := 1; s < n; s++ {
			p.Mass[s] *= pick(0, 1e-4, 0.1, 1, 3)
		}
	}
	if sometimes() {
		p.Space.Lower[0], p.Space.Upper[0] = 1/float64(d), 1/float64(d)
	}
	if sometimes() {
		p.Space.Rows = append(p.Space.Rows, polytope.Row{Coef: repeat(2, d), Min: 2, Max: 2}, polytope.Row{Coef: repeat(0, d)})
	}
	if sometimes() {
		p.Start = repeat(pick(1/float64(d), 7, math.NaN()), d)
	}
	return p
}

// scaled returns p with its outcomes times unit, in a matrix with a wider stride.
func scaled(p Problem, unit float64) Problem {
	y := p.Outcomes
	p.Outcomes = fill(y.Rows, y.Cols+1, func(s, j int) float64 {
		if j == y.Cols {
			return math.NaN()
		}
		return unit * y.Row(s)[j]
	})
	p.Outcomes.Cols--
	return p
}

func TestMinimizeAgainstFullLP(t *testing.T) {
	for seed := range 600 {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(uint64(seed), 1))
			p := awkward(rng)
			mean := means(p.Outcomes)
			top, err := p.Space.Maximize(mean)
			if err != nil {
				t.Fatal(err)
			}
			// No floor in effect, one that binds, or one that leaves no interior.
			p.Space = withFloor(p.Space, mean, dot(mean, top)-[]float64{100, 0.1, 0}[seed%3])
			unit := math.Pow10(rng.IntN(11) - 4)
			want := unit * fullLP(t, p, nil, 0)
			p = scaled(p, unit)
			got, err := Minimize(t.Context(), p)
			check(t, p, got, err, want, unit)
		})
	}
}

func TestMaximizeAgainstFullLP(t *testing.T) {
	for seed := range 300 {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			p := awkward(rand.New(rand.NewPCG(uint64(seed), 2)))
			gain, least := means(p.Outcomes), fullLP(t, p, nil, 0)
			limit := least + []float64{0.001, 0.1, 1}[seed%3]
			got, err := Maximize(t.Context(), p, gain, limit)
			check(t, p, got, err, fullLP(t, p, gain, limit), 1)
			if got.CVaR > limit+1e-13 {
				t.Fatalf("CVaR %g is over the cap %g", got.CVaR, limit)
			}

			_, err = Maximize(t.Context(), p, gain, least-1e-6)
			refusal, ok := errors.AsType[*CapError](err)
			if !ok {
				t.Fatalf("a cap under the least CVaR gives %v", err)
			}
			check(t, p, refusal.Least, nil, least, 1)
			if got, err = Maximize(t.Context(), p, gain, refusal.Least.CVaR); err != nil {
				t.Fatalf("a cap at the least CVaR gives %v", err)
			}
			checkPoint(t, p, got, 1)
		})
	}
}

func TestScenarioAtVaRCountsInPart(t *testing.T) {
	p := Problem{Outcomes: fill(5, 1, func(s, _ int) float64 { return -float64(s) }), Space: budget(1, 1, 1, 1)}
	for tail, want := range map[float64]float64{0.25: 3.8, 0.2: 4, 1e-9: 4, 1: 2} {
		p.Tail = tail
		got, err := Minimize(t.Context(), p)
		check(t, p, got, err, want, 1)
	}
}

func TestNoVariablesOrNoRisk(t *testing.T) {
	for d := range 3 {
		p := Problem{Outcomes: linalg.NewMatrix(4, d), Tail: 0.5, Space: budget(d, 0, 1, 0)}
		got, err := Minimize(t.Context(), p)
		check(t, p, got, err, 0, 1)
	}
}

func TestBadInput(t *testing.T) {
	for name, spoil := range map[string]func(*Problem){
		"NaN outcome":      func(p *Problem) { p.Outcomes.Data[7] = math.NaN() },
		"infinite outcome": func(p *Problem) { p.Outcomes.Data[7] = -inf },
		"huge outcome":     func(p *Problem) { p.Outcomes.Data[7] = 1e200 },
		"no scenarios":     func(p *Problem) { p.Outcomes.Rows = 0 },
		"negative mass":    func(p *Problem) { p.Mass = repeat(-0.1, 10) },
		"NaN mass":         func(p *Problem) { p.Mass = repeat(math.NaN(), 10) },
		"no mass":          func(p *Problem) { p.Mass = repeat(0, 10) },
		"no tail":          func(p *Problem) { p.Tail = 0 },
		"NaN tail":         func(p *Problem) { p.Tail = math.NaN() },
	} {
		p := stocks(10)
		spoil(&p)
		_, err := Minimize(t.Context(), p)
		if _, ok := errors.AsType[*InvalidError](err); !ok {
			t.Errorf("%s: got %v", name, err)
		}
	}
	p := stocks(10)
	if _, err := Maximize(t.Context(), p, repeat(math.NaN(), 20), 1); err == nil {
		t.Error("a NaN gain was accepted")
	}
	if _, err := Maximize(t.Context(), p, repeat(1, 20), math.NaN()); err == nil {
		t.Error("a NaN cap was accepted")
	}
	p.Space = budget(20, 0, 0.04, 1)
	_, err := Minimize(t.Context(), p)
	if _, ok := errors.AsType[*polytope.InfeasibleError](err); !ok {
		t.Errorf("an empty space gives %v", err)
	}
}

// expiring is a context that ends after it has been asked a number of times.
type expiring struct {
	context.Context
	left int
}

func (c *expiring) Err() error {
	if c.left--; c.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancellationKeepsAFeasiblePoint(t *testing.T) {
	p := stocks(4000)
	least, err := Minimize(t.Context(), p)
	if err != nil {
		t.Fatal(err)
	}
	for _, left := range []int{0, 5, least.Iterations - 5} {
		got, err := Minimize(&expiring{t.Context(), left}, p)
		if !errors.Is(err, context.Canceled) || got.Stop != Cancelled || got.Bound > least.Value {
			t.Fatalf("after %d pivots: %+v, %v", left, got, err)
		}
		checkPoint(t, p, got, 1)
	}
	limit := least.CVaR + 0.05
	got, err := Maximize(&expiring{t.Context(), 2 * least.Iterations}, p, means(p.Outcomes), limit)
	if !errors.Is(err, context.Canceled) || got.Stop != Cancelled || got.CVaR > limit {
		t.Fatalf("%+v, %v", got, err)
	}
	checkPoint(t, p, got, 1)
}

func TestRepeatableAndReadOnly(t *testing.T) {
	p := stocks(4000)
	first, _ := Minimize(t.Context(), p)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	second, _ := Minimize(t.Context(), p)
	if diff := cmp.Diff(first, second); diff != "" {
		t.Error(diff)
	}
	if fresh := stocks(4000); !slices.Equal(p.Outcomes.Data, fresh.Outcomes.Data) || !cmp.Equal(p.Space, fresh.Space) {
		t.Error("the problem was modified")
	}
}

func TestColumnsOfAllSizes(t *testing.T) {
	for seed := range 60 {
		rng := rand.New(rand.NewPCG(uint64(seed), 3))
		d := 3 + rng.IntN(20)
		sizes := fill(1, d, func(_, j int) float64 { return math.Pow(10, -4+10*float64(j)/float64(d-1)) }).Row(0)
		rng.Shuffle(d, func(a, b int) { sizes[a], sizes[b] = sizes[b], sizes[a] })
		p := Problem{Tail: 0.1, Space: budget(d, -float64(seed%2), 1, 1), Outcomes: fill(50+rng.IntN(2500), d, func(_, j int) float64 { return sizes[j] * (rng.NormFloat64() + 0.1) })}
		if seed%3 == 0 {
			p.Space = withFloor(p.Space, means(p.Outcomes), 1e-4)
		}
		got, err := Minimize(t.Context(), p)
		if err != nil || got.Stop != Optimal || got.Value-got.Bound > 1e-7*math.Abs(got.Value) {
			t.Errorf("seed %d: %s with the value %g and the bound %g; %v", seed, got.Stop, got.Value, got.Bound, err)
			continue
		}
		checkPoint(t, p, got, 1e-3)
		if seed%3 == 0 {
			continue
		}
		limit := got.CVaR + math.Abs(got.CVaR)
		if got, err = Maximize(t.Context(), p, means(p.Outcomes), limit); err != nil || got.Stop != Optimal || got.Bound-got.Value > 1e-7*math.Abs(got.Value) || got.CVaR > limit*(1+1e-9) {
			t.Errorf("seed %d, under a cap: %s with the value %g and the bound %g; %v", seed, got.Stop, got.Value, got.Bound, err)
		}
	}
}
