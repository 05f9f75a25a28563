// Package quantile is weighted selection, by quickselect, and the mean of a weighted tail.
package quantile

// Item is a value with a weight. Squared and Index are the caller's, and travel with it.
type Item struct {
	Value, Weight, Squared float64
	Index                  int
}

// Select finds the item at which the weights, summed in order of value, first exceed limit, and
// moves it to position k with no greater value before it. If they never do, that item has the
// greatest value and found is false. It takes linear expected time. With no items, k is -1.
func Select(items []Item, limit float64) (k int, found bool) {
	low, high := 0, len(items)
	for random := uint64(1); low < high; {
		random = random*6364136223846793005 + 1442695040888963407
		pivot := items[low+int((random>>32)*uint64(high-low)>>32)].Value
		count, below := moveLessFirst(items[low:high], pivot)
		less := low + count
		if below > limit && less > low {
			high, found = less, true
			continue
		}
		count, equal := moveEqualFirst(items[less:high], pivot)
		greater := less + count
		if below+equal > limit {
			for ; less < greater-1 && below+items[less].Weight <= limit; less++ {
				below += items[less].Weight
			}
			return less, true
		}
		low, limit = greater, limit-below-equal
	}
	return high - 1, found
}

// moveLessFirst returns the number and the weight of the items below pivot, which it moves to the front.
// It swaps every item, which costs less than a branch that cannot be predicted.
func moveLessFirst(items []Item, pivot float64) (count int, weight float64) {
	for i, item := range items {
		items[i] = items[count]
		items[count] = item
		step := 0
		if item.Value < pivot {
			step = 1
		}
		count += step
	}
	for i := range items[:count] {
		weight += items[i].Weight
	}
	return count, weight
}

// moveEqualFirst does the same for the items that are not above pivot, where none is below it.
func moveEqualFirst(items []Item, pivot float64) (count int, weight float64) {
	for i := range items {
		if items[i].Value > pivot {
			continue
		}
		weight += items[i].Weight
		items[i], items[count] = items[count], items[i]
		count++
	}
	return count, weight
}
