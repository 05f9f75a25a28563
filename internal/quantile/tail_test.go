package quantile

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestTailAgreesWithSorting(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		items := make([]Item, 1+random.IntN(40))
		total := 0.0
		for i := range items {
			items[i] = Item{Value: float64(random.IntN(12)), Weight: random.Float64()}
			total += items[i].Weight
		}
		weight := total * random.Float64()
		sorted := slices.SortedFunc(slices.Values(items), func(a, b Item) int { return cmp.Compare(a.Value, b.Value) })
		want, left := 0.0, weight
		for _, item := range sorted {
			share := min(item.Weight, left)
			want += share * item.Value / weight
			left -= share
		}

		got := Tail(items, weight)
		fromWorst := 0.0
		for _, item := range got.Worst {
			fromWorst += item.Weight * item.Value / weight
		}
		if math.Abs(got.Mean-want) > 1e-9 || math.Abs(fromWorst-want) > 1e-9 {
			t.Fatalf("the mean is %g, and %g from the worst items; want %g", got.Mean, fromWorst, want)
		}
	}
}

func TestATailOfWholeItemsHasTheNextAsItsThreshold(t *testing.T) {
	for _, n := range []int{10, 20, 100, 1000} {
		items := make([]Item, n)
		for i := range items {
			items[i] = Item{Value: float64(i), Weight: 1 / float64(n)}
		}
		confidence := 0.9
		if got := Tail(items, 1-confidence).Threshold; got != float64(n/10) {
			t.Errorf("of %d values the threshold is %g, want %d", n, got, n/10)
		}
	}
}
