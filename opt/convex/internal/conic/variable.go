package conic

// A variable is a mixture of corners: its bounds, the ends of its pieces, 0 and its holding. Each corner has a share,
// which is the slack of a pair in an orthant. The shares are eliminated from the Newton system by a weighted
// regression on the corners' positions, which costs a few passes over them.

import (
	"math"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/conic/cone"
)

type corner struct {
	x    float64
	sums Sums
	end  bool // it was not added to sharpen a cost, so a weight that is nearly here belongs here

	// Of the linearisation.
	give    float64 // share/price
	offset  float64 // x, less the mean under give
	scatter Sums    // what is left of sums after the regression on x
	owed    float64 // what the price lacks of its dual equation
	push    float64 // the share's step if no price moved
}

type variable struct {
	pieces    []Piece // within the bounds; nil if the variable adds to no sum
	held      float64
	margin    float64
	low, high float64
	steepest  float64 // of the cost's slopes
	corners   []corner
	chords    []chord

	shares           *cone.Orthant
	slope, slopeStep float64 // the variable's force on x

	stiffness float64
	rates     Sums    // of the sums, by x
	drift     float64 // the step of x if no price moved
}

// newVariable returns a variable with no pieces, or nil if the bounds cross.
func newVariable(low, high float64) *variable {
	if low > high {
		return nil
	}
	v := &variable{low: low, high: high, corners: []corner{{x: low, end: true}}}
	if high > low {
		v.corners = append(v.corners, corner{x: high, end: true})
	}
	return v
}

// newPiecewise fits pieces to the bounds, or returns nil if none is within them.
func newPiecewise(given Variable, low, high float64) *variable {
	v := &variable{held: given.Held, margin: given.Margin}
	for _, p := range given.Pieces {
		p.Low = max(p.Low, low)
		p.High = min(p.High, high)
		if p.Low > p.High {
			continue
		}
		v.pieces = append(v.pieces, p)
		from := p.Low
		for _, x := range []float64{min(0, v.held), max(0, v.held)} {
			if x > from && x < p.High {
				v.addSpan(p, from, x)
				from = x
			}
		}
		v.addSpan(p, from, p.High)
	}
	if v.pieces == nil {
		return nil
	}
	v.low = v.corners[0].x
	v.high = v.corners[len(v.corners)-1].x
	return v
}

// at returns the variable's part in the sums, and the cost's slope, at an x in a piece.
func (v *variable) at(p Piece, x float64) (sums Sums, slope float64) {
	sums[Turnover] = math.Abs(x - v.held)
	sums[Gross] = math.Abs(x)
	sums[Margin] = v.margin * math.Abs(x)
	if p.Counted {
		sums[Count] = 1
	}
	if p.Cost != nil {
		sums[Cost], slope = p.Cost(x)
	}
	return sums, slope
}

// addSpan adds corners at the ends of a part of a piece.
func (v *variable) addSpan(p Piece, from, to float64) {
	c := chord{cost: p.Cost}
	c.from, c.fromSlope = v.addEnd(p, from)
	c.to, c.toSlope = v.addEnd(p, to)
	v.steepest = max(v.steepest, math.Abs(c.fromSlope), math.Abs(c.toSlope))
	v.addChord(c)
}

// addEnd adds a corner unless the last one is the same, and returns its index and the cost's slope there.
func (v *variable) addEnd(p Piece, x float64) (index int, slope float64) {
	sums, slope := v.at(p, x)
	if last := len(v.corners) - 1; last >= 0 && v.corners[last].x == x && v.corners[last].sums == sums {
		return last, slope
	}
	v.corners = append(v.corners, corner{x: x, sums: sums, end: true})
	return len(v.corners) - 1, slope
}

func (v *variable) fixed() bool { return v.low == v.high }

// start spreads the shares so that their mean is x, which is strictly within the bounds. Corners within reach of x
// get about the same share. Each pair starts at the given product.
func (v *variable) start(x, reach, product float64) {
	v.slope = 0
	v.shares = cone.NewOrthant(len(v.corners), product)
	shares := v.shares.Slack
	var left, right float64 // moments about x
	for i, c := range v.corners {
		shares[i] = 1 / (math.Abs(c.x-x) + reach)
		left += shares[i] * max(x-c.x, 0)
		right += shares[i] * max(c.x-x, 0)
	}
	for i, c := range v.corners {
		if c.x < x {
			shares[i] *= min(right/left, 1)
		}
		if c.x > x {
			shares[i] *= min(left/right, 1)
		}
	}
	v.normalise()
	for i, share := range shares {
		v.shares.Price[i] = product / share
	}
}

// charge sets what each corner's price lacks, under the first weights of the sums.
func (v *variable) charge(weights Sums) {
	mean := 0.0
	for i := range v.corners {
		c := &v.corners[i]
		c.owed = weights.dot(c.sums) - v.shares.Price[i]
		mean += v.shares.Slack[i] * c.owed
	}
	for i := range v.corners {
		v.corners[i].owed -= mean
	}
}

func (v *variable) normalise() {
	total := 0.0
	for _, share := range v.shares.Slack {
		total += share
	}
	for i := range v.shares.Slack {
		v.shares.Slack[i] /= total
	}
}

// linearize sets the stiffness and the rates, and adds to compliance how the sums give way to their weights.
func (v *variable) linearize(compliance *[sumKinds]Sums) {
	// Offsets from the corner that gives most keep their digits when it gives 1e30 times more than the rest.
	origin := &v.corners[0]
	total := 0.0
	for i := range v.corners {
		c := &v.corners[i]
		c.give = v.shares.Slack[i] / v.shares.Price[i]
		total += c.give
		if c.give > origin.give {
			origin = c
		}
	}
	var meanOffset float64
	var meanScatter Sums
	for i := range v.corners {
		c := &v.corners[i]
		c.offset = c.x - origin.x
		c.scatter = c.sums
		c.scatter.add(-1, origin.sums)
		meanOffset += c.give / total * c.offset
		meanScatter.add(c.give/total, c.scatter)
	}
	var variance float64
	var covariance Sums
	for i := range v.corners {
		c := &v.corners[i]
		c.offset -= meanOffset
		c.scatter.add(-1, meanScatter)
		variance += c.give * c.offset * c.offset
		covariance.add(c.give*c.offset, c.scatter)
	}
	v.stiffness = 1 / variance
	v.rates = Sums{}
	v.rates.add(v.stiffness, covariance)
	for i := 0; i < len(v.corners) && v.pieces != nil; i++ {
		c := &v.corners[i]
		c.scatter.add(-c.offset, v.rates)
		for k := range compliance {
			compliance[k].add(c.give*c.scatter[k], c.scatter)
		}
	}
}

// predict returns the variable's force and its part in the sums once its pairs have reached their targets, if x and
// the weights stay.
func (v *variable) predict(x float64) (force float64, sums Sums) {
	missing := 0.0 // what the mixture's mean lacks of x
	v.drift = 0
	for i := range v.corners {
		c := &v.corners[i]
		share := v.shares.Slack[i]
		c.push = v.shares.Target[i]/v.shares.Price[i] - share - c.give*c.owed
		missing += share * (x - c.x)
		v.drift += c.push * c.offset
		sums.add(share, c.sums)
		sums.add(c.push, c.scatter)
	}
	sums.add(missing, v.rates)
	v.drift -= missing
	return v.slope - v.drift*v.stiffness, sums
}

// direct sets the direction from the steps of x and of the sums' weights.
func (v *variable) direct(dx float64, weightSteps Sums) {
	tilt := (dx - v.drift) * v.stiffness
	v.slopeStep = tilt + weightSteps.dot(v.rates)
	var pushes, gives float64
	for _, c := range v.corners {
		pushes += c.push
		gives += c.give
	}
	for i := range v.corners {
		c := &v.corners[i]
		change := pushes/gives + weightSteps.dot(c.scatter) - tilt*c.offset
		v.shares.PriceStep[i] = c.owed + change
		v.shares.SlackStep[i] = c.push - c.give*change
	}
}

// advance follows the step of the shares' cone.
func (v *variable) advance(s cone.Steps) {
	v.slope += s.Dual * v.slopeStep
	for i := range v.corners {
		v.corners[i].owed *= 1 - s.Dual
	}
	v.normalise()
}

// least returns a bound on slope*x + weights·sums over the variable's pieces.
func (v *variable) least(slope float64, weights Sums) float64 {
	at := func(i int) float64 { return slope*v.corners[i].x + weights.dot(v.corners[i].sums) }
	least := math.Inf(1)
	for i := range v.corners {
		least = min(least, at(i))
	}
	for _, c := range v.chords {
		least = min(least, (1-c.along)*at(c.from)+c.along*at(c.to)-weights[Cost]*c.depth)
	}
	return least
}

// nearestEnd returns the end of a piece that is nearest to x.
func (v *variable) nearestEnd(x float64) float64 {
	nearest := v.low
	for _, c := range v.corners {
		if c.end && math.Abs(c.x-x) < math.Abs(nearest-x) {
			nearest = c.x
		}
	}
	return nearest
}

// exact returns the variable's part in the sums at x, with the least cost and count of any piece that holds x. These
// are infinite if none does.
func (v *variable) exact(x float64) Sums {
	if v.pieces == nil {
		return Sums{}
	}
	sums, _ := v.at(Piece{}, x)
	sums[Cost] = math.Inf(1)
	sums[Count] = math.Inf(1)
	for _, p := range v.pieces {
		if p.Low <= x && x <= p.High {
			own, _ := v.at(p, x)
			sums[Cost] = min(sums[Cost], own[Cost])
			sums[Count] = min(sums[Count], own[Count])
		}
	}
	return sums
}

// relaxed returns the variable's part in the sums at an x near the mixture that a step would reach. A sum is that of x
// itself, unless the mixture's is better by more than their distance explains. If overstated, more can be better too.
func (v *variable) relaxed(x, step float64, overstated bool) Sums {
	const trace = 1e-10 // a share that is only left over from the interior
	sums := v.exact(x)
	if v.pieces == nil || v.fixed() {
		return sums
	}
	mixed, largest, distance := v.mixture(x, step)
	slopes := Sums{Cost: v.steepest, Margin: v.margin}
	for _, kind := range []Sum{Cost, Count, Margin} {
		explained := trace*largest[kind] + 2*slopes[kind]*distance
		less := len(v.pieces) > 1 && mixed[kind] < sums[kind]-explained
		more := overstated && kind != Count && mixed[kind] > sums[kind]+explained
		if less || more {
			sums[kind] = mixed[kind]
		}
	}
	return sums
}

// mixture returns the sums of the mixture after a step, the largest of any corner, and how far its mean is from x.
func (v *variable) mixture(x, step float64) (mixed, largest Sums, distance float64) {
	shares := make([]float64, len(v.corners))
	for i := range shares {
		shares[i] = max(v.shares.Slack[i]+step*v.shares.SlackStep[i], 0)
	}
	total := dense.SumAbs(shares)
	for i, c := range v.corners {
		mixed.add(shares[i]/total, c.sums)
		distance += shares[i] / total * (c.x - x)
		for kind, sum := range c.sums {
			largest[kind] = max(largest[kind], math.Abs(sum))
		}
	}
	return mixed, largest, math.Abs(distance)
}
