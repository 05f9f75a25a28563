package interior

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
	"github.com/cvarbo/cvarbo/polytope"
)

// worstLoss has d variables that sum to 1. In scenario s of the first n, variable s loses s+1, and in every
// scenario the variables from n on lose more than any. Each scenario outweighs the tail.
func worstLoss(t *testing.T, n, d, harmless int) (*lp.Model, *lp.Sample, []float64) {
	ones := slices.Repeat([]float64{1}, d)
	space := polytope.Polytope{Lower: make([]float64, d), Upper: ones, Rows: []polytope.Row{{Coef: ones, Min: 1, Max: 1}}}
	sample := &lp.Sample{Outcomes: linalg.NewMatrix(n+harmless, d)}
	for s := range n {
		sample.Outcomes.Row(s)[s] = -float64(s + 1)
		for j := n; j < d; j++ {
			sample.Outcomes.Row(s)[j] = -float64(j + 1)
		}
	}
	sample.Add(0, slices.Repeat([]float64{lp.MaxWeight}, n+harmless), rand.New(rand.NewPCG(1, 1)))
	model := lp.NewModel(space, 1)
	if err := model.Admit(sample, 0); err != nil {
		t.Fatal(err)
	}
	for j := range d {
		model.Curves[j].SetLine(0)
	}
	model.Curves[d].SetLine(1)
	return model, sample, append(slices.Repeat([]float64{1 / float64(d)}, d), 0)
}

// The least worst loss makes the n losses equal, and holds nothing else. The two shapes take the two forms of
// the normal equations.
func TestProposesTheActiveSet(t *testing.T) {
	const n = 4
	for _, shape := range [][2]int{{6, 20}, {30, 0}} {
		d := shape[0]
		model, sample, start := worstLoss(t, n, d, shape[1])
		z, active, err := Propose(t.Context(), model, sample, start)
		if err != nil {
			t.Fatal(err)
		}
		want := map[lp.Constraint]bool{{Kind: lp.TightRow}: true}
		for j := range d {
			kind := lp.HeldVariable
			if j < n {
				kind = lp.TightScenario
			}
			want[lp.Constraint{Kind: kind, Index: j}] = true
		}
		got := map[lp.Constraint]bool{}
		for _, c := range active {
			got[c] = true
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%d variables: %s", d, diff)
		}
		if loss := 1 / (1 + 1.0/2 + 1.0/3 + 1.0/4); math.Abs(z[d]-loss) > 0.05 {
			t.Errorf("%d variables: the threshold is %v, want %v", d, z[d], loss)
		}
	}
}

func TestStopsWithTheContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	model, sample, start := worstLoss(t, 2, 3, 0)
	if _, _, err := Propose(ctx, model, sample, start); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
