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
		less, greater := low, high
		var below, equal float64
		for i := low; i < greater; {
			switch p := items[i]; {
			case p.Value < pivot:
				items[i], items[less] = items[less], p
				below, less, i = below+p.Weight, less+1, i+1
			case p.Value > pivot:
				greater--
				items[i], items[greater] = items[greater], p
			default:
				equal, i = equal+p.Weight, i+1
			}
		}
		switch {
		case below > limit && less > low:
			high, found = less, true
		case below+equal > limit:
			for ; less < greater-1 && below+items[less].Weight <= limit; less++ {
				below += items[less].Weight
			}
			return less, true
		default:
			low, limit = greater, limit-below-equal
		}
	}
	return high - 1, found
}
