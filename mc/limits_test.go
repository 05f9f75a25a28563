package mc

import (
	"context"
	"math"
	"slices"
	"testing"
	"unsafe"

	"github.com/google/go-cmp/cmp"
)

func TestAPassIsSplitIntoStagesAndChunks(t *testing.T) {
	if diff := cmp.Diff([]int{1, 3, 31, 250, 2000}, stageEnds(2000)); diff != "" {
		t.Error(diff)
	}
	for blocks, want := range map[int]int{1: 1, 16: 4, 64_000: 64} {
		if got := len(split(0, blocks)); got != want {
			t.Errorf("%d blocks make %d chunks, want %d", blocks, got, want)
		}
	}
}

func TestAPassStopsSoonAfterItIsCancelled(t *testing.T) {
	set := must(NewModel(t.Context(), standard(1, 0), bookOf(1, "z", "", ""))).Scenarios(Options{Samples: 1e8})
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	last := 0
	err := set.eachIndex(ctx, set.chunks(), func(_ int, _ *worker, index int) error {
		last = index
		if index == 1 {
			cancel()
		}
		return nil
	})
	if err == nil || last > 100 {
		t.Errorf("got %v at block %d", err, last)
	}
}

func TestScratchStartsOnACacheLine(t *testing.T) {
	for n := 1; n < 40; n++ {
		if v := aligned(n); uintptr(unsafe.Pointer(&v[0]))%64 != 0 || cap(v) > n+16 {
			t.Errorf("%d floats start at %p, with room for %d", n, &v[0], cap(v))
		}
	}
}

func TestATailOfWholeScenariosHasTheNextAsItsVaR(t *testing.T) {
	confidence := 0.9 // and 1000 * (1 - 0.9) rounds to under 100
	m := must(NewModel(t.Context(), standard(1, 0), bookOf(1, "z", "", "")))
	set := m.Scenarios(Options{Samples: 1000, Stream: 1})
	outcomes, _, err := set.Outcomes(t.Context(), []float64{1})
	if err != nil {
		t.Fatal(err)
	}
	slices.Sort(outcomes)
	near(t, "VaR", must(set.Risks(t.Context(), 1-confidence, []float64{1}))[0].VaR, -outcomes[100], 0)
}

func TestFloat32IsKeptOnlyWhereItIsAccurate(t *testing.T) {
	for payoff, fast := range map[string]bool{
		"sqrt(z * z + 1e6) * 1.1":               true,  // its spread is less than its rounding, which is still only rounding
		"z < 3.7 ? z : sqrt(z * z + 1e8) - 1e4": false, // it cancels, but only further out than 512 plain draws go
	} {
		m := must(NewModel(t.Context(), standard(1, 0), bookOf(1, payoff, "", "")))
		if got := m.simulation.columns[0].fast != nil; got != fast {
			t.Errorf("%s: fast is %v", payoff, got)
		}
	}
}

func TestHeavyTailsAreToldFromLightOnes(t *testing.T) {
	market := standard(1, 0)
	market.Distribution, market.DOF = StudentT, 4
	for payoff, want := range map[string][2]bool{"z": {false, false}, "-z^2": {true, false}, "max(z, 0)^2": {false, true}} {
		moments := must(NewModel(t.Context(), market, bookOf(1, payoff, "", ""))).Moments(0)
		if got := [2]bool{moments.WildLoss, moments.WildGain}; got != want {
			t.Errorf("%s: got %v, want %v", payoff, got, want)
		}
	}
	if _, err := NewModel(t.Context(), market, bookOf(1, "z^2 * min(z^2, 1e12)", "", "")); err == nil {
		t.Error("a mean that rests on odds of 1e-16 was accepted")
	}
}

func TestAConstantControlVariateIsIgnored(t *testing.T) {
	// Rounding has left the variance of x at 2e-16.
	r := regression{w: 1, ww: 1, x: 1, xx: math.Nextafter(1, 2), y: 5, xy: 5 + 1e-15, yy: 26}
	mean, _ := r.mean()
	near(t, "the mean", mean, 5, 0)
}

func TestSpanHoldsNearlyAllPrices(t *testing.T) {
	low, high := must(NewModel(t.Context(), standard(1, 0), bookOf(1, "z", "", ""))).Span(0)
	near(t, "the chance of a price outside", normalAbove(-low)+normalAbove(high), 0.003, 0.001)
}
