package convex

// item is an entry in a weighted selection.
type item struct {
	key, weight float64
	index       int
}

// selectByWeight finds the item at which the weights, summed in order of key,
// first reach need, and moves it to position k with the smaller keys before it. If
// they never do, that is the item with the largest key. It takes linear time on
// average. items must not be empty.
func selectByWeight(items []item, need float64) (k int, reached bool) {
	low, high := 0, len(items)-1
	for low < high {
		split := low + partition(items[low:high+1])
		var sum float64
		for _, it := range items[low : split+1] {
			sum += it.weight
		}
		if sum >= need {
			high, reached = split, true
		} else {
			low, need = split+1, need-sum
		}
	}
	return low, reached || items[low].weight >= need
}

// partition is Hoare's scheme, which splits equal keys evenly. No key up to the
// returned position, which is never the last, exceeds any after it.
func partition(items []item) int {
	last := len(items) - 1
	a, b, c := last/4, last/2, last-last/4
	if items[a].key > items[b].key {
		a, b = b, a
	}
	if items[b].key > items[c].key {
		b = c
		if items[a].key > items[c].key {
			b = a
		}
	}
	items[0], items[b] = items[b], items[0]
	pivot := items[0].key
	for i, j := 0, last; ; i, j = i+1, j-1 {
		for items[i].key < pivot {
			i++
		}
		for items[j].key > pivot {
			j--
		}
		if i >= j {
			return j
		}
		items[i], items[j] = items[j], items[i]
	}
}
