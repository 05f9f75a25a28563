package conic

// Where a cost curves, the chord between two corners lies above it. After each step, a corner is added wherever that
// error is no longer small beside the corners' prices, so the model sharpens as the method converges. A variable ends
// with a few dozen corners. The cost needs no second derivative, and may have kinks that the solver is not told of.
// The bound uses tangents, which lie below the cost.

import (
	"math"
	"slices"
)

const (
	// coarseChord is the error of a chord, relative to its price, at which it is split. Under 1/2, no point of the cost
	// has a negative price.
	coarseChord = 0.3
	// mostCorners ends the splitting for a cost whose slopes do not match its values.
	mostCorners = 400
	// costRounding is the relative error in a cost that rounding may cause.
	costRounding = 1e-14
)

// chord joins two corners between which the cost curves.
type chord struct {
	from, to           int
	fromSlope, toSlope float64
	cost               func(x float64) (value, slope float64)
	// The tangents at the two corners meet at a share of the way along, at a depth below the chord.
	along, depth float64
}

// addChord keeps a chord if the cost may lie below it.
func (v *variable) addChord(c chord) {
	from, to := &v.corners[c.from], &v.corners[c.to]
	width := to.x - from.x
	rise := to.sums[Cost] - from.sums[Cost]
	belowTo := rise - c.fromSlope*width // how far the first tangent passes below the second corner
	belowFrom := c.toSlope*width - rise
	if belowTo <= 0 || belowFrom <= 0 {
		return
	}
	c.along = belowFrom / (belowFrom + belowTo)
	c.depth = c.along * belowTo
	if c.depth > costRounding*(math.Abs(from.sums[Cost])+math.Abs(to.sums[Cost])) {
		v.chords = append(v.chords, c)
	}
}

// sharpen splits the chords that are too coarse for their corners' prices, when costs have the given weight.
func (v *variable) sharpen(weight float64) {
	for len(v.corners) < mostCorners {
		i := slices.IndexFunc(v.chords, func(c chord) bool { return weight*c.depth > coarseChord*v.priceAlong(c) })
		if i < 0 {
			return
		}
		c := v.chords[i]
		v.chords = slices.Delete(v.chords, i, i+1)
		v.split(c, weight)
	}
}

// priceAlong returns the price of the point on a chord above where its tangents meet.
func (v *variable) priceAlong(c chord) float64 {
	return (1-c.along)*v.shares.Price[c.from] + c.along*v.shares.Price[c.to]
}

// split adds a corner where a chord's tangents meet, which is exactly at the kink if the cost has one. The corner
// takes its share from the chord's two, so the mixture's mean stays.
func (v *variable) split(c chord, weight float64) {
	from, to := v.corners[c.from], v.corners[c.to]
	added := corner{x: from.x + c.along*(to.x-from.x), owed: (1-c.along)*from.owed + c.along*to.owed}
	if added.x <= from.x || added.x >= to.x {
		return
	}
	added.sums.add(1-c.along, from.sums)
	added.sums.add(c.along, to.sums)
	cost, slope := c.cost(added.x)
	saving := weight * (added.sums[Cost] - cost)
	added.sums[Cost] = cost
	v.corners = append(v.corners, added)
	middle := len(v.corners) - 1
	v.addChord(chord{from: c.from, to: middle, fromSlope: c.fromSlope, toSlope: slope, cost: c.cost})
	v.addChord(chord{from: middle, to: c.to, fromSlope: slope, toSlope: c.toSlope, cost: c.cost})

	shares := v.shares.Slack
	share := min(shares[c.from]/(1-c.along), shares[c.to]/c.along) / 3
	shares[c.from] -= share * (1 - c.along)
	shares[c.to] -= share * c.along
	price := v.priceAlong(c)
	v.shares.Append(share, price)
	if saving < price/2 {
		v.shares.Price[middle] -= saving
		return
	}
	v.recentre(middle, saving)
}

// recentre takes a saving off a corner's price that would leave it too small or negative. All the prices then shift
// and tilt, by Newton's method, until shares with about the present products have the present mean. The tilt changes
// the variable's force, which the next step makes up for.
func (v *variable) recentre(cheaper int, saving float64) {
	const mostSteps = 200
	shares, prices := v.shares.Slack, v.shares.Price
	products := make([]float64, len(shares))
	var mean, usual float64
	for i, share := range shares {
		products[i] = share * prices[i]
		mean += share * v.corners[i].x
		usual += products[i] / float64(len(shares))
	}
	for i := range prices {
		products[i] = max(products[i], usual)
		if i != cheaper {
			prices[i] += saving
		}
	}
	for range mostSteps {
		if v.towardMean(mean, products) {
			return
		}
	}
}

// towardMean takes one step of recentre, in which no price changes by more than half. It reports whether the step was whole.
func (v *variable) towardMean(mean float64, products []float64) bool {
	shares, prices := v.shares.Slack, v.shares.Price
	var total, gives, centre float64
	for i, c := range v.corners {
		shares[i] = products[i] / prices[i]
		total += shares[i]
		gives += shares[i] / prices[i]
		centre += shares[i] / prices[i] * (c.x - mean)
	}
	centre /= gives
	moment, variance := centre, 0.0
	for i, c := range v.corners {
		offset := c.x - mean - centre
		moment += shares[i] * offset
		variance += shares[i] / prices[i] * offset * offset
	}
	tilt := moment / variance
	change := func(i int) float64 { return (total-1)/gives + tilt*(v.corners[i].x-mean-centre) }
	length := 1.0
	for i, price := range prices {
		length = min(length, price/2/math.Abs(change(i)))
	}
	for i := range prices {
		shares[i] *= 1 - length*change(i)/prices[i]
		prices[i] += length * change(i)
	}
	v.slope -= length * tilt
	return length == 1
}
