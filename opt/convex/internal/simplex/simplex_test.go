package simplex

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
	"github.com/cvarbo/cvarbo/polytope"
)

const tail = 0.05

// newSolver poses the least CVaR of d weights, from low to 1, that sum to 1, on n normal scenarios.
func newSolver(t *testing.T, n, d int, low float64) *Solver {
	rng := rand.New(rand.NewPCG(1, 1))
	sample := &lp.Sample{Outcomes: linalg.NewMatrix(n, d)}
	for i := range sample.Outcomes.Data {
		sample.Outcomes.Data[i] = rng.NormFloat64()
	}
	mass, err := lp.TailMasses(nil, n, tail)
	if err != nil {
		t.Fatal(err)
	}
	sample.Add(0, mass, rng)
	ones := slices.Repeat([]float64{1}, d)
	space := polytope.Polytope{Lower: slices.Repeat([]float64{low}, d), Upper: ones, Rows: []polytope.Row{{Coef: ones, Min: 1, Max: 1}}}
	model := lp.NewModel(space, 1)
	s, err := New(model, sample, rng, nil)
	if err != nil {
		t.Fatal(err)
	}
	for j := range d {
		model.Curves[j].SetLine(0)
	}
	s.Weigh([]float64{1})
	return s
}

// objective works out the objective by sorting.
func objective(s *Solver, x []float64) float64 {
	y := s.sample.Outcomes
	outcomes := make([]float64, y.Rows)
	for i := range outcomes {
		outcomes[i] = dense.Dot(y.Row(i), x)
	}
	slices.Sort(outcomes)
	count := int(tail * float64(y.Rows))
	cvar := 0.0
	for _, outcome := range outcomes[:count] {
		cvar -= outcome / float64(count)
	}
	return s.model.Multiplier[0]*cvar + s.model.Separable(x)
}

func minimize(t *testing.T, s *Solver, nearby bool) Vertex {
	t.Helper()
	v, err := s.Minimize(t.Context(), 0, nearby)
	if err != nil || math.Abs(v.Value-objective(s, v.X)) > 1e-12 || math.Abs(v.Value-v.Bound) > 1e-10 {
		t.Fatalf("value %v, bound %v, by sorting %v; %v", v.Value, v.Bound, objective(s, v.X), err)
	}
	return v
}

// With two weights the objective is a convex function of one, whose minimum a ternary search finds.
func TestGoesOnAfterChangesOfCurvesAndMultipliers(t *testing.T) {
	s := newSolver(t, 4000, 2, 0)
	for i, kink := range []float64{0.2, 0.55, 0.9} {
		curve := &s.model.Curves[0]
		curve.Reset()
		curve.Append(0, -0.5, 0.5*kink)
		curve.Append(kink, 0.5, -0.5*kink)
		s.Weigh([]float64{float64(i + 1)})
		got := minimize(t, s, i == 2)
		at := func(x float64) float64 { return objective(s, []float64{x, 1 - x}) }
		low, high := 0.0, 1.0
		for range 60 {
			a, b := (2*low+high)/3, (low+2*high)/3
			if at(a) < at(b) {
				high = b
			} else {
				low = a
			}
		}
		if math.Abs(got.Value-at(low)) > 1e-9 {
			t.Errorf("a kink at %v: got %v, want %v", kink, got.Value, at(low))
		}
	}
}

func TestALargeSampleIsSolvedOnAFewOfItsScenarios(t *testing.T) {
	s := newSolver(t, 100_000, 5, 0)
	minimize(t, s, false)
	stages := 0
	for st := s.finest; st != nil; st = st.coarser {
		stages++
	}
	if working := len(s.finest.walk.working.index); stages != 3 || working > 6000 {
		t.Errorf("%d stages, and a working set of %d", stages, working)
	}
}

func TestManySolvesKeepASmallSampleWhole(t *testing.T) {
	for n, whole := range map[int]bool{1000: true, 40_000: false} {
		s := newSolver(t, n, 5, 0)
		minimize(t, s, false)
		s.ExpectManySolves()
		minimize(t, s, true)
		if working := len(s.finest.walk.working.index); (working == n) != whole {
			t.Errorf("a working set of %d out of %d", working, n)
		}
	}
}

func TestADenseProblemCrossesOver(t *testing.T) {
	s := newSolver(t, 800, 120, -1)
	minimize(t, s, false)
	if pivots := s.Work().Pivots; pivots > 200 {
		t.Errorf("%d pivots", pivots)
	}
}

func TestTheTableauInvertsTheActiveConstraints(t *testing.T) {
	s := newSolver(t, 200, 12, 0)
	minimize(t, s, false)
	w := s.finest.walk
	edge := make([]float64, len(w.z))
	for j := range w.tableau.active {
		w.tableau.edge(edge, j, 1)
		for i, c := range w.tableau.active {
			want := 0.0
			if i == j {
				want = 1
			}
			if rate := dense.Dot(w.normalOf(c), edge); math.Abs(rate-want) > 1e-10 {
				t.Fatalf("constraint %d changes at %v along edge %d", i, rate, j)
			}
		}
	}
}

// Each asset has a twin, so no optimum is a single vertex.
func TestARefusedProposalIsNotAskedForAgain(t *testing.T) {
	const d = 140
	s := newSolver(t, 5000, d, 0)
	for st := s.finest; st != nil; st = st.coarser {
		for i := range st.sample.Outcomes.Rows {
			row := st.sample.Outcomes.Row(i)
			for j := range row {
				row[j] = row[j%50]
			}
		}
	}
	minimize(t, s, false)
	if refused := s.Work().Refused; refused != 1 {
		t.Errorf("%d proposals were refused", refused)
	}
}
