package quantile

// tieSlack widens a tail by a trace, so that a weight which rounding left just short, such as 1 - 0.95 of 100 equally
// likely values, still takes in five whole values and has the sixth as its threshold.
const tieSlack = 1e-10

// Reduction describes the lowest values of a weighted list. Of outcomes, VaR is -Threshold and CVaR is -Mean.
type Reduction struct {
	Threshold float64 // the value at which the weights, summed from the lowest value, pass the tail's weight
	Mean      float64 // over the tail, in which the item at the threshold counts in part
	// Worst is the tail's items, in no order but that the one at the threshold is last.
	// Its weight is cut to the part that counts. Worst aliases the items that were reduced.
	Worst []Item
}

// Tail reduces the lowest values whose weights sum to weight. It reorders items, and takes linear expected time.
//
// The mean is threshold - Σ w·(threshold - value) / weight over the values below the threshold (Rockafellar and
// Uryasev, 2002). Items that weigh less than the tail in all are made up to it with their greatest value.
// With no items, or a weight that is not positive, it panics.
func Tail(items []Item, weight float64) Reduction {
	if len(items) == 0 || !(weight > 0) {
		panic("quantile: a tail needs items and a positive weight")
	}
	last, _ := Select(items, weight*(1+tieSlack))
	threshold := items[last].Value
	excess, counted := 0.0, 0.0
	for _, item := range items[:last] {
		excess += float64(item.Weight * (threshold - item.Value))
		counted += item.Weight
	}
	items[last].Weight = max(weight-counted, 0)
	return Reduction{Threshold: threshold, Mean: threshold - excess/weight, Worst: items[:last+1]}
}
