package lp

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/polytope"
)

func normalSample(t *testing.T, n, d int, tail float64) *Sample {
	rng := rand.New(rand.NewPCG(1, 1))
	s := &Sample{Outcomes: linalg.NewMatrix(n, d)}
	for i := range s.Outcomes.Data {
		s.Outcomes.Data[i] = rng.NormFloat64()
	}
	mass, err := TailMasses(nil, n, tail)
	if err != nil {
		t.Fatal(err)
	}
	s.Add(0, mass, rng)
	return s
}

// worstMean is the mean of the count greatest losses.
func worstMean(losses []float64, count int) float64 {
	sum := 0.0
	for _, loss := range slices.Sorted(slices.Values(losses))[len(losses)-count:] {
		sum += loss
	}
	return sum / float64(count)
}

func TestCVaRDoesNotDependOnTheGuess(t *testing.T) {
	for _, n := range []int{100, 20_000} {
		s := normalSample(t, n, 1, 0.05)
		losses := make([]float64, n)
		s.Losses(losses, []float64{1})
		want := worstMean(losses, n/20)
		for _, guess := range [][2]float64{{1.64, 0.5}, {-3, 0.01}, {9, 0.01}} {
			if got := s.CVaR(0, losses, guess[0], guess[1]); math.Abs(got-want) > 1e-12 {
				t.Errorf("%d scenarios, guess %v: got %v, want %v", n, guess, got, want)
			}
		}
	}
}

func TestTheBracketIsNarrowAndHoldsTheValueAtRisk(t *testing.T) {
	s := normalSample(t, 200_000, 1, 0.05)
	losses := make([]float64, len(s.Mass))
	s.Losses(losses, []float64{1})
	if guess, margin := s.bracket(0, losses); math.Abs(guess-1.645) > margin || margin > 0.4 {
		t.Errorf("%v ± %v", guess, margin)
	}
}

func TestTailPlaneTouchesTheCVaRFromBelow(t *testing.T) {
	s := normalSample(t, 200, 3, 0.1)
	at := []float64{0.5, -1, 2}
	plane := s.TailPlane(0, at)
	losses := make([]float64, 200)
	for i, x := range [][]float64{at, {1, 0, 0}, {0.4, -1, 2.2}} {
		s.Losses(losses, x)
		gap := worstMean(losses, 20) + dense.Dot(plane, x)
		if gap < -1e-12 || i == 0 && gap > 1e-12 {
			t.Errorf("at %v the CVaR is %v above the plane", x, gap)
		}
	}
}

func TestKeptColumnsGiveTheSameLosses(t *testing.T) {
	s := normalSample(t, 50, 48, 0.1)
	for j := range 48 {
		x := make([]float64, 48)
		x[j] = 2
		got, want := make([]float64, 50), make([]float64, 50)
		s.KeepColumns = false
		s.Losses(want, x)
		s.KeepColumns = true
		s.Losses(got, x)
		if !slices.Equal(got, want) || len(s.columns) == 0 || len(s.columns) > 16 {
			t.Fatalf("variable %d, with %d columns kept: got %v, want %v", j, len(s.columns), got, want)
		}
	}
}

func TestSnapMovesOnlyWhatIsNearAKnotOrPastABound(t *testing.T) {
	m := NewModel(polytope.Polytope{Lower: []float64{0, 0, 0}, Upper: []float64{1, 1, 1}}, 0)
	for j := range m.Curves {
		m.Curves[j].Append(0, -1, 0.5)
		m.Curves[j].Append(0.5, 1, -0.5)
	}
	got := m.Snap([]float64{1.2, 0.5 + 1e-15, 0.25}, RoundingSnap)
	if diff := cmp.Diff([]float64{1, 0.5, 0.25}, got); diff != "" {
		t.Error(diff)
	}
	if sum := m.Separable(got); sum != 0.75 {
		t.Errorf("the distances from 0.5 sum to %v", sum)
	}
}

func TestWidenedRowsAdmitOnlyAsMuchAsTheStartMissed(t *testing.T) {
	m := NewModel(polytope.Polytope{Lower: []float64{0}, Upper: []float64{2}, Rows: []polytope.Row{{Coef: []float64{1}, Max: 1}}}, 0)
	meets := func(x float64) bool { return m.MeetsRows([]float64{x}) }
	before := []bool{meets(1 + 1e-13), meets(1 + 1e-9)}
	m.WidenRows([]float64{1 + 1e-9})
	got := append(before, meets(1+1e-9), meets(1+1e-8), meets(math.NaN()))
	if diff := cmp.Diff([]bool{true, false, true, false, false}, got); diff != "" {
		t.Error(diff)
	}
}
