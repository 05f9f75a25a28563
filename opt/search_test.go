package opt

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/polytope"
)

func checkInside(t *testing.T, space polytope.Polytope, points []Point) {
	t.Helper()
	for i, p := range points {
		for j, v := range p.X {
			if !(space.Lower[j] <= v && v <= space.Upper[j]) {
				t.Fatalf("point %d breaks bound %d: %v", i, j, p.X)
			}
		}
		if !space.Contains(p.X, 1e-9) {
			t.Fatalf("point %d breaks a row: %v", i, p.X)
		}
		if slices.ContainsFunc(points[:i], func(q Point) bool { return slices.Equal(p.X, q.X) }) {
			t.Fatalf("point %d is a repeat: %v", i, p.X)
		}
	}
}

// small is a quick problem with a curved floor and noise.
func small(method Method, iterations int) problem {
	p := withImpact(correlated(rand.New(rand.NewPCG(1, 2)), weights(3, 0, 1, false), 0.5), 0.02)
	p.Method, p.Initial, p.Iterations, p.Batch = method, 4, iterations, 3
	p.costlyNoise = func(float64) float64 { return 1e-4 }
	return p
}

func (p problem) start(t *testing.T) *Search {
	t.Helper()
	s, err := New(p.Config)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func (p problem) tell(t *testing.T, s *Search, r Request) {
	t.Helper()
	f := noisy(p.cheap, p.cheapNoise, 1)
	if r.Kind == Costly {
		f = noisy(p.costly, p.costlyNoise, 2)
	}
	v, _ := f(r.X)
	if err := s.Tell(r.ID, v); err != nil {
		t.Fatal(err)
	}
}

// drive passes each round of requests to answer until the search stops.
func drive(t *testing.T, s *Search, answer func([]Request)) Result {
	t.Helper()
	for {
		requests, err := s.Ask(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		if len(requests) == 0 {
			return s.Result()
		}
		answer(requests)
	}
}

func (p problem) finish(t *testing.T, s *Search) Result {
	t.Helper()
	return drive(t, s, func(requests []Request) {
		for _, r := range requests {
			p.tell(t, s, r)
		}
	})
}

func (p problem) solve(t *testing.T) Result {
	t.Helper()
	return p.finish(t, p.start(t))
}

func costlyPoints(r Result) []Point {
	return slices.DeleteFunc(slices.Clone(r.Points), func(p Point) bool { return !p.HasCostly })
}

func eachMethod(t *testing.T, test func(t *testing.T, method Method)) {
	for _, method := range Methods() {
		t.Run(string(method), func(t *testing.T) { test(t, method) })
	}
}

// expiring is a context that is cancelled after a number of looks.
type expiring struct {
	context.Context
	looks int
}

func (c *expiring) Err() error {
	if c.looks--; c.looks < 0 {
		return context.Canceled
	}
	return nil
}

func TestOnlyTheValuesMatter(t *testing.T) {
	eachMethod(t, func(t *testing.T, method Method) {
		p := small(method, 6)
		s := p.start(t)
		// Answer the last request only, scribble on what is returned, and interrupt.
		got := drive(t, s, func(requests []Request) {
			p.tell(t, s, requests[len(requests)-1])
			clear(requests[0].X)
			clear(s.Result().Best.X)
			for looks := range 3 {
				if _, err := s.Ask(&expiring{t.Context(), looks}); err != nil && !errors.Is(err, context.Canceled) {
					t.Fatal(err)
				}
			}
		})
		if diff := cmp.Diff(p.solve(t), got); diff != "" {
			t.Error(diff)
		}
	})
}

func TestLongerSearchStartsTheSame(t *testing.T) {
	eachMethod(t, func(t *testing.T, method Method) {
		longer := costlyPoints(small(method, 8).solve(t))
		for _, iterations := range []int{0, 3, 5} {
			got := costlyPoints(small(method, iterations).solve(t))
			if len(got) != 4+iterations {
				t.Errorf("%d iterations gave %d values", iterations, len(got))
			}
			for _, p := range got {
				if !slices.ContainsFunc(longer, func(q Point) bool { return cmp.Equal(p, q) }) {
					t.Errorf("%d iterations: the longer search lacks %v", iterations, p.X)
				}
			}
		}
	})
}

func TestBatches(t *testing.T) {
	eachMethod(t, func(t *testing.T, method Method) {
		p := stocks(tech20(t)[:4], 1.4)
		p.Method, p.Initial, p.Iterations, p.Batch = method, 5, 7, 3
		s := p.start(t)
		var sizes []int
		drive(t, s, func(requests []Request) {
			size := 0
			for _, r := range requests {
				if p.tell(t, s, r); r.Kind == Costly {
					size++
				}
			}
			if size > 0 {
				sizes = append(sizes, size)
			}
		})
		want := []int{5, 1, 1, 1, 1, 1, 1, 1}
		if method == TrustRegion || method.variant().batch {
			want = []int{5, 3, 3, 1}
		}
		if !slices.Equal(sizes, want) {
			t.Errorf("batches of %v, want %v", sizes, want)
		}
	})
}

func TestGateAdmitsOnlyTheBand(t *testing.T) {
	for _, method := range []Method{TwoStageACWEI, TwoStageKBACWEI} {
		p := toy()
		p.Method, p.Iterations, p.BandTop = method, 10, 0.05
		r := p.solve(t)
		for _, q := range r.Points[defaultInitial:] {
			if inBand := 0 <= q.Cheap.Mean && q.Cheap.Mean <= 0.05; q.HasCostly != inBand {
				t.Errorf("%s: Cheap is %g and HasCostly %v", method, q.Cheap.Mean, q.HasCostly)
			}
		}
		if r.BandTop != 0.05 || r.CheapCount <= r.CostlyCount {
			t.Errorf("%s: band top %g, %d cheap and %d costly values", method, r.BandTop, r.CheapCount, r.CostlyCount)
		}
	}
}

func TestBandSuspect(t *testing.T) {
	for floor, want := range map[float64]bool{1.45: false, 1.1: true} {
		p := stocks(tech20(t)[:8], floor) // the least CVaR has a return of 1.35
		p.Method, p.Iterations = TwoStageACWEI, 15
		if r := p.solve(t); r.BandSuspect != want || math.Abs(r.BandTop-1.1*floor) > 1e-12 {
			t.Errorf("floor %g: suspect %v with band top %g and best return %g", floor, r.BandSuspect, r.BandTop, r.Best.Cheap.Mean)
		}
	}
}

func TestUnreachableFloor(t *testing.T) {
	for method, stop := range map[Method]Stop{CWEI: StopBudget, TwoStageACWEI: StopGate, TrustRegion: StopInfeasible} {
		p := problem{
			Config: Config{Space: box(1, 0, 1), Method: method, Iterations: 5, Limit: 2},
			cheap:  func(x []float64) float64 { return math.Sin(3 * x[0]) },
			costly: func(x []float64) float64 { return x[0] },
		}
		if r := p.solve(t); r.Feasible || r.Stop != stop || r.Best.Cheap.Mean < 0.9 {
			t.Errorf("%s: feasible %v, stop %q, nearest %+v", method, r.Feasible, r.Stop, r.Best)
		}
	}
}

func TestFloorAtTheTop(t *testing.T) {
	p := stocks(tech20(t)[:6], 0)
	p.Method, p.Iterations = TrustRegion, 10
	vertex := []float64{0, 0, 0, 0, 1, 0}
	for _, gap := range []float64{0, 1e-9, 1e-6, 1e-3} {
		p.Limit = p.cheap(vertex) - gap
		if r := p.solve(t); !r.Feasible || dense.Dot(r.Best.X, vertex) < 0.99 {
			t.Errorf("gap %g: feasible %v at %v, stop %q", gap, r.Feasible, r.Best.X, r.Stop)
		}
	}
	p.Limit = p.cheap(vertex) + 1e-6
	if r := p.solve(t); r.Feasible || r.Stop != StopInfeasible || !slices.Equal(r.Best.X, vertex) {
		t.Errorf("feasible %v at %v, stop %q", r.Feasible, r.Best.X, r.Stop)
	}
}

func TestDegenerateProblems(t *testing.T) {
	bowl := func(x []float64) float64 { return (x[0] - 0.3) * (x[0] - 0.3) }
	constant := func(v float64) function { return func([]float64) float64 { return v } }
	scaled := func(by float64) function { return func(x []float64) float64 { return by * bowl(x) } }
	first := func(x []float64) float64 { return x[0] }
	for name, c := range map[string]struct {
		space         polytope.Polytope
		cheap, costly function
		stop          Stop
	}{
		"one point":       {weights(1, 0, 1, true), first, bowl, StopExhausted},
		"all fixed":       {box(2, 0.5, 0.5), first, bowl, StopExhausted},
		"thinly feasible": {weights(3, 0, 1.0/3, true), first, bowl, StopExhausted},
		"constant costly": {weights(3, 0, 1, false), first, constant(0), StopBudget},
		"constant cheap":  {weights(3, 0, 1, true), constant(0.21), bowl, StopBudget},
		"tiny values":     {box(2, -1, 1), first, scaled(1e-200), StopBudget},
		"huge values":     {box(2, -1, 1), first, scaled(1e40), StopBudget},
		"wide box":        {box(2, -1e6, 1e6), first, bowl, StopBudget},
		"far box":         {box(2, 1e6, 1e6+1), constant(0.21), bowl, StopBudget},
	} {
		for _, method := range []Method{ACWEI, TwoStageKBACWEI, TrustRegion} {
			p := problem{Config: Config{Space: c.space, Method: method, Initial: 4, Iterations: 4, Limit: 0.2}, cheap: c.cheap, costly: c.costly}
			r := p.solve(t)
			checkInside(t, c.space, r.Points)
			if r.Stop != c.stop || !r.Feasible {
				t.Errorf("%s, %s: stop %q, feasible %v", name, method, r.Stop, r.Feasible)
			}
		}
	}
}

func TestMinimizeNeverAsksForCheap(t *testing.T) {
	eachMethod(t, func(t *testing.T, method Method) {
		p := small(method, 4)
		p.Goal = Minimize
		r, err := Run(t.Context(), p.Config, nil, noisy(p.costly, nil, 0))
		if err != nil || !r.Feasible || r.CheapCount != 0 || r.CostlyCount != 8 {
			t.Errorf("error %v, feasible %v, %d cheap and %d costly values", err, r.Feasible, r.CheapCount, r.CostlyCount)
		}
	})
}

func TestStartsComeFirst(t *testing.T) {
	eachMethod(t, func(t *testing.T, method Method) {
		p := small(method, 0)
		p.Starts = [][]float64{{0.25, 0.25, 0.5}, {0.25, 0.25, 0.5}, {2, 2, -1}}
		got := costlyPoints(p.solve(t))
		near := cmp.Comparer(func(a, b float64) bool { return math.Abs(a-b) < 1e-12 })
		if diff := cmp.Diff([][]float64{{0.25, 0.25, 0.5}, {0.5, 0.5, 0}}, [][]float64{got[0].X, got[1].X}, near); diff != "" {
			t.Error(diff)
		}
	})
}

func TestFailuresCostOnlyThemselves(t *testing.T) {
	eachMethod(t, func(t *testing.T, method Method) {
		p := small(method, 8)
		s := p.start(t)
		var failed [][]float64
		r := drive(t, s, func(requests []Request) {
			earlier := failed
			for _, r := range requests {
				if slices.ContainsFunc(earlier, func(x []float64) bool { return slices.Equal(x, r.X) }) {
					t.Errorf("%v failed and is proposed again", r.X)
				}
				if r.ID%5 != 2 {
					p.tell(t, s, r)
				} else if failed = append(failed, r.X); s.Fail(r.ID) != nil {
					t.Fatal("Fail refused a waiting request")
				}
			}
		})
		if r.Stop != StopBudget || r.CostlyCount != 12 || !r.Feasible {
			t.Errorf("stop %q after %d values, feasible %v", r.Stop, r.CostlyCount, r.Feasible)
		}
	})
}

func TestBrokenEvaluatorStopsTheSearch(t *testing.T) {
	errBroken := errors.New("broken")
	broken := func([]float64) (Value, error) { return Value{}, errBroken }
	eachMethod(t, func(t *testing.T, method Method) {
		p := small(method, 30)
		for _, pair := range [][2]func([]float64) (Value, error){{broken, noisy(p.costly, nil, 0)}, {noisy(p.cheap, nil, 0), broken}} {
			r, err := Run(t.Context(), p.Config, pair[0], pair[1])
			if !errors.Is(err, errBroken) || r.Stop != StopFailures || r.Feasible {
				t.Errorf("error %v, stop %q, feasible %v", err, r.Stop, r.Feasible)
			}
		}
	})
}

func TestObserveResumes(t *testing.T) {
	eachMethod(t, func(t *testing.T, method Method) {
		earlier := small(method, 2).solve(t)
		earlier.Points[slices.IndexFunc(earlier.Points, func(p Point) bool { return p.HasCostly })].HasCheap = false
		p := small(method, 5)
		s := p.start(t)
		for _, point := range earlier.Points {
			if err := s.Observe(point); err != nil {
				t.Fatal(err)
			}
		}
		r := p.finish(t, s)
		checkInside(t, p.Space, r.Points)
		if r.CostlyCount != 9 || r.CheapCount != len(r.Points) {
			t.Errorf("%d costly and %d cheap values at %d points", r.CostlyCount, r.CheapCount, len(r.Points))
		}
	})
}

func TestRunReturnsTheBestSoFarWhenCancelled(t *testing.T) {
	p := small(TrustRegion, 20)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r, err := Run(ctx, p.Config, noisy(p.cheap, nil, 0), func(x []float64) (Value, error) {
		cancel()
		return Value{Mean: p.costly(x)}, nil
	})
	if !errors.Is(err, context.Canceled) || r.CostlyCount != 1 || !r.Feasible || r.Stop != "" {
		t.Errorf("error %v, %d values, feasible %v, stop %q", err, r.CostlyCount, r.Feasible, r.Stop)
	}
}

func checkInputError(t *testing.T, err error, field string) {
	t.Helper()
	if bad, ok := errors.AsType[*InputError](err); !ok || bad.Field != field {
		t.Errorf("got %v, want an error in %s", err, field)
	}
}

func TestBadConfig(t *testing.T) {
	for field, spoil := range map[string]func(*Config){
		"Method":     func(c *Config) { c.Method = "newton" },
		"Initial":    func(c *Config) { c.Initial = -1 },
		"Iterations": func(c *Config) { c.Iterations = -1 },
		"Batch":      func(c *Config) { c.Batch = -1 },
		"Goal":       func(c *Config) { c.Goal = 3 },
		"Limit":      func(c *Config) { c.Limit = math.Inf(1) },
		"BandTop":    func(c *Config) { c.BandTop = math.NaN() },
		"Starts":     func(c *Config) { c.Starts = [][]float64{{1}} },
		"Space":      func(c *Config) { c.Space.Upper[0] = math.Inf(1) },
	} {
		c := Config{Space: box(2, 0, 1)}
		spoil(&c)
		_, err := New(c)
		checkInputError(t, err, field)
	}
	_, err := New(Config{Space: weights(3, 0, 0.3, true)})
	if _, ok := errors.AsType[*polytope.InfeasibleError](err); !ok {
		t.Errorf("got %v for an empty space", err)
	}
}

func TestBadAnswers(t *testing.T) {
	s := small(CWEI, 1).start(t)
	checkInputError(t, s.Tell(0, Value{}), "ID")
	before, _ := s.Ask(t.Context())
	for _, v := range []Value{{Mean: math.NaN()}, {Mean: -1e300}, {StdErr: -1}, {StdErr: math.Inf(1)}} {
		checkInputError(t, s.Tell(0, v), "Value")
	}
	checkInputError(t, s.Fail(len(before)), "ID")
	checkInputError(t, s.Observe(Point{X: []float64{0.5}, HasCheap: true}), "Point")
	checkInputError(t, s.Observe(Point{X: []float64{1, 1, 1}, HasCheap: true}), "Point")
	checkInputError(t, s.Observe(Point{X: []float64{0, 0, 1}}), "Point")
	if after, _ := s.Ask(t.Context()); !cmp.Equal(before, after) || s.Result().Best.X != nil {
		t.Error("refused answers changed the search")
	}
	if err := s.Tell(0, Value{}); err != nil {
		t.Fatal(err)
	}
	checkInputError(t, s.Tell(0, Value{}), "ID")
}

func checkGradient(t *testing.T, name string, f func(x, grad []float64) float64, x []float64) {
	t.Helper()
	got, want := make([]float64, len(x)), make([]float64, len(x))
	f(x, got)
	differenced(func(x []float64) float64 { return f(x, nil) })(x, want)
	dense.Axpy(got, -1, want)
	if !(dense.Dot(got, got) <= 1e-6*dense.Dot(want, want)) {
		t.Errorf("%s: the gradient differs from %v by %v", name, want, got)
	}
}

func TestGradients(t *testing.T) {
	x := []float64{0.1, 0.45, 0.2}
	for _, goal := range []Goal{MinimizeWithFloor, MaximizeWithCap} {
		p := small(ACWEI, 1)
		p.Goal, p.FixedKernel = goal, true
		s := p.start(t)
		p.finish(t, s)
		checkGradient(t, "acquisition", s.planner.(*published).acquisition.cost, x)
	}
	p := small(TrustRegion, 0)
	s := p.start(t)
	p.finish(t, s)
	m := s.planner.(*trustRegion).costly
	for i, w := range m.warps {
		m.warp = w
		checkGradient(t, fmt.Sprint("warp ", i), m.bound(0), x)
		checkGradient(t, fmt.Sprint("optimistic warp ", i), m.bound(2), x)
	}
}
