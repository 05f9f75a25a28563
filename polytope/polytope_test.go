package polytope

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
)

var inf = math.Inf(1)

func repeat(v float64, n int) []float64 { return slices.Repeat([]float64{v}, n) }

func box(n int, lower, upper float64, rows ...Row) Polytope {
	return Polytope{Lower: repeat(lower, n), Upper: repeat(upper, n), Rows: rows}
}

func row(low, high float64, coef ...float64) Row { return Row{Coef: coef, Min: low, Max: high} }

func dot(a, b []float64) (sum float64) {
	for i := range a {
		sum += a[i] * b[i]
	}
	return sum
}

func TestValidate(t *testing.T) {
	for name, p := range map[string]Polytope{
		"lengths":         {Lower: repeat(0, 2), Upper: repeat(1, 3)},
		"infinite bound":  box(2, 0, inf),
		"NaN bound":       box(2, math.NaN(), 1),
		"short row":       box(2, 0, 1, row(0, 1, 1)),
		"NaN coefficient": box(2, 0, 1, row(0, 1, 1, math.NaN())),
		"NaN side":        box(2, 0, 1, row(math.NaN(), 1, 1, 1)),
	} {
		if _, ok := errors.AsType[*InvalidError](p.Validate()); !ok {
			t.Errorf("%s: got %v", name, p.Validate())
		}
	}
	if _, err := box(1, 0, 1).Maximize([]float64{math.NaN()}); err == nil {
		t.Error("a NaN objective was accepted")
	}
}

func TestContains(t *testing.T) {
	p := box(2, 0, 1, row(-inf, 1, 1, 1))
	for _, c := range []struct {
		x    []float64
		tol  float64
		want bool
	}{
		{[]float64{0.5, 0.5}, 0, true},
		{[]float64{0.5, 0.51}, 0, false},
		{[]float64{0.5, 0.51}, 0.02, true},
		{[]float64{-0.1, 0}, 0.02, false},
		{[]float64{math.NaN(), 0}, 1, false},
	} {
		if got := p.Contains(c.x, c.tol); got != c.want {
			t.Errorf("Contains(%v, %g) = %v", c.x, c.tol, got)
		}
	}
}

func TestConflicts(t *testing.T) {
	for name, c := range map[string]struct {
		p    Polytope
		want InfeasibleError
	}{
		"caps":           {box(3, 0, 0.3, row(1, 1, 1, 1, 1)), InfeasibleError{Rows: []int{0}, Upper: true}},
		"least weights":  {box(3, 0.4, 1, row(0, 1, 1, 0, 0), row(-inf, 1, 1, 1, 1)), InfeasibleError{Rows: []int{1}, Lower: true}},
		"two rows":       {box(2, 0, 1, row(1, inf, 1, 1), row(0, 1, 1, -1), row(-inf, 1, 2, 2)), InfeasibleError{Rows: []int{0, 2}}},
		"floor":          {box(2, 0, 2, row(1, 1, 1, 1), row(0.3, inf, 0.1, 0.2)), InfeasibleError{Rows: []int{0, 1}, Lower: true}},
		"zero row":       {box(2, 0, 1, row(0.1, 1, 0, 0)), InfeasibleError{Rows: []int{0}}},
		"far side":       {box(2, 0, 1, row(1e30, inf, 1, 1)), InfeasibleError{Rows: []int{0}, Upper: true}},
		"crossed sides":  {box(1, 0, 1, row(1, 0, 1)), InfeasibleError{Rows: []int{0}}},
		"crossed bounds": {box(1, 1, 0), InfeasibleError{Lower: true, Upper: true}},
	} {
		_, err := c.p.Maximize(repeat(1, len(c.p.Lower)))
		got, _ := errors.AsType[*InfeasibleError](err)
		if diff := cmp.Diff(&c.want, got); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

// enumerate finds the maximum over three variables by trying, with Cramer's rule,
// every point where three planes meet. It is -Inf for an empty polytope.
func enumerate(p Polytope, c []float64) float64 {
	var planes [][4]float64
	for j := range 3 {
		for _, side := range []float64{p.Lower[j], p.Upper[j]} {
			plane := [4]float64{3: side}
			plane[j] = 1
			planes = append(planes, plane)
		}
	}
	for _, r := range p.Rows {
		for _, side := range []float64{r.Min, r.Max} {
			if !math.IsInf(side, 0) {
				planes = append(planes, [4]float64{r.Coef[0], r.Coef[1], r.Coef[2], side})
			}
		}
	}
	best := -inf
	for i, u := range planes {
		for j, v := range planes[:i] {
			for _, w := range planes[:j] {
				det := func(a, b, c int) float64 {
					return u[a]*(v[b]*w[c]-v[c]*w[b]) - u[b]*(v[a]*w[c]-v[c]*w[a]) + u[c]*(v[a]*w[b]-v[b]*w[a])
				}
				d := det(0, 1, 2)
				if x := []float64{det(3, 1, 2) / d, det(0, 3, 2) / d, det(0, 1, 3) / d}; p.Contains(x, 1e-9) {
					best = max(best, dot(c, x))
				}
			}
		}
	}
	return best
}

// Small whole numbers make ties, dependent rows and empty polytopes common.
func TestMaximizeAgainstEnumeration(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	small := func() float64 { return float64(rng.IntN(5) - 2) }
	for trial := range 3000 {
		p := box(3, 0, 0)
		for j := range 3 {
			p.Lower[j] = small()
			p.Upper[j] = p.Lower[j] + float64(rng.IntN(5))
		}
		for range rng.IntN(5) {
			low := small()
			sides := [][2]float64{{low, low}, {low, low + 3}, {low, inf}, {-inf, low}}[rng.IntN(4)]
			p.Rows = append(p.Rows, row(sides[0], sides[1], small(), small(), small()))
		}
		c := []float64{small(), small(), small()}
		want := enumerate(p, c)
		x, err := p.Maximize(c)
		if conflict, ok := errors.AsType[*InfeasibleError](err); ok {
			checkConflict(t, p, conflict)
		} else if err != nil || !p.Contains(x, 1e-12) || math.Abs(dot(c, x)-want) > 1e-9 {
			t.Fatalf("trial %d: %v, c = %v: got %v, %v; want the value %g", trial, p, c, x, err, want)
		}
	}
}

func checkConflict(t *testing.T, p Polytope, e *InfeasibleError) {
	t.Helper()
	core := Polytope{Lower: p.Lower, Upper: p.Upper}
	for _, i := range e.Rows {
		core.Rows = append(core.Rows, p.Rows[i])
	}
	for k := range core.Rows {
		fewer := core
		fewer.Rows = slices.Delete(slices.Clone(core.Rows), k, k+1)
		if enumerate(fewer, repeat(0, 3)) == -inf {
			t.Fatalf("%v: %v, but row %d is not needed", p, e, e.Rows[k])
		}
	}
	if !e.Lower {
		core.Lower = repeat(-1e3, 3)
	}
	if !e.Upper {
		core.Upper = repeat(1e3, 3)
	}
	if enumerate(core, repeat(0, 3)) != -inf {
		t.Fatalf("%v: %v, but these do not conflict", p, e)
	}
}

// planted builds a programme around a known optimum: the objective is a
// combination, with the right signs, of constraints that are tight there.
func planted(rng *rand.Rand, n, m int) (p Polytope, c []float64, best float64) {
	p, c = box(n, 0, 1), make([]float64, n)
	x := make([]float64, n)
	for j := range x {
		switch x[j] = float64(rng.IntN(2)); {
		case j < m/2:
			x[j] = rng.Float64()
		case rng.IntN(20) > 0:
			c[j] = (2*x[j] - 1) * rng.ExpFloat64()
		}
	}
	for i := range m {
		scale := math.Pow10(rng.IntN(9) - 4)
		coef := make([]float64, n)
		for j := range coef {
			coef[j] = scale * rng.NormFloat64()
		}
		r := row(-inf, dot(coef, x), coef...)
		switch i % 4 {
		case 0:
			r.Max += scale
		case 1:
			r.Min = r.Max
		default:
			price := rng.Float64() / scale
			for j := range c {
				c[j] += price * coef[j]
			}
		}
		p.Rows = append(p.Rows, r)
	}
	return p, c, dot(c, x)
}

func TestMaximizeFindsPlantedOptimum(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, size := range [][2]int{{1, 0}, {5, 20}, {30, 10}, {60, 100}, {1000, 60}} {
		for range 4 {
			p, c, want := planted(rng, size[0], size[1])
			x, err := p.Maximize(c)
			if err != nil || !p.Contains(x, 1e-7) || math.Abs(dot(c, x)-want) > 1e-9*(1+math.Abs(want)) {
				t.Fatalf("size %v: error %v, value %g, want %g", size, err, dot(x, c), want)
			}
		}
	}
}

// A floor at the highest reachable value leaves one point, however close the
// runner-up is and however the floor was rounded.
func TestFloorAtTheMaximum(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for trial := range 300 {
		const n = 12
		mean, other := make([]float64, n), make([]float64, n)
		for j := range mean {
			mean[j], other[j] = 1+math.Pow10(-trial%8)*rng.Float64(), rng.NormFloat64()
		}
		p := box(n, 0, 0.3, row(1, 1, repeat(1, n)...))
		top, err := p.Maximize(mean)
		if err != nil {
			t.Fatal(err)
		}
		p.Rows = append(p.Rows, row(math.Nextafter(dot(mean, top), inf), inf, mean...))
		if x, err := p.Maximize(other); err != nil || !p.Contains(x, 1e-11) {
			t.Fatalf("trial %d: %v, %v", trial, x, err)
		}
		p.Rows[1].Min += 1e-9
		if _, err := p.Maximize(other); err == nil {
			t.Fatalf("trial %d: a floor out of reach was met", trial)
		}
	}
}

func BenchmarkMaximize(b *testing.B) {
	for _, size := range [][2]int{{20, 2}, {5000, 2}, {5000, 300}} {
		p, c, _ := planted(rand.New(rand.NewPCG(7, 8)), size[0], size[1])
		b.Run(fmt.Sprintf("%dx%d", size[0], size[1]), func(b *testing.B) {
			for b.Loop() {
				if _, err := p.Maximize(c); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
