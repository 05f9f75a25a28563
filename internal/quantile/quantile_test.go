package quantile

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSelectAgreesWithSorting(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 3000 {
		items, limit := make([]Item, 1+rng.IntN(30)), float64(rng.IntN(40))
		for i := range items {
			items[i] = Item{Value: float64(rng.IntN(12)), Weight: float64(rng.IntN(4))}
		}
		sorted := slices.SortedFunc(slices.Values(items), func(a, b Item) int { return cmp.Compare(a.Value, b.Value) })
		want, sum := 0, sorted[0].Weight
		for ; sum <= limit && want+1 < len(sorted); sum += sorted[want].Weight {
			want++
		}
		k, found := Select(items, limit)
		if items[k].Value != sorted[want].Value || found != (sum > limit) || slices.ContainsFunc(items[:k], func(i Item) bool { return i.Value > items[k].Value }) {
			t.Fatalf("limit %v: got item %d of %v, found %v", limit, k, items, found)
		}
	}
}
