package measure

// The block of every piecewise linear measure. Each is Rockafellar and Uryasev's function of some losses,
//
//	threshold + sum over s of cost[s] * max(0, loss[s] - threshold)
//
// at its least over the threshold, or with the threshold fixed at 0. Each scenario has an excess, which is at least 0
// and at least loss - threshold. Eliminating the excesses takes a few passes over the scenarios.

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/quantile"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/conic/cone"
)

const (
	// mostCost caps mass/tail. Any cost above 1 keeps its scenario's excess at 0, so the cap changes no value.
	mostCost = 2
	// leastCost stands in for a mass of 0, whose scenario would have no interior. It is below rounding.
	leastCost = 1e-20
	// wholeTail is the share of the mass from which a tail is all of it, but for rounding.
	wholeTail = 1 - 1e-12

	// Among many scenarios, a few always cross the threshold early in a step. Stopping for them would take hundreds of
	// iterations. So sparedShare of the mass that is still in doubt may leave its cones, and is put back on the central
	// path afterwards, as is any scenario whose product is under offCentre of the mean. The next step makes up for the
	// change in their prices. Near the end only the ties of the optimum are in doubt, and none is spared.
	sparedShare, offCentre = 0.07, 0.35
)

// source gives an excess block its losses. They are linear in x, or are variables with cones of their own. A load is
// a price on each loss, which rises by the loss's stiffness for each unit that the loss does.
type source interface {
	cones() []cone.Cone
	// stiffen adds the curvature that the losses' stiffness gives x while the threshold stays.
	stiffen(stiffness []float64, h *Hessian)
	// release corrects that for a threshold that moves. It sets lag to the share of a move that each loss does not
	// follow, and tie to the gradient of the sum of the prices. It returns the threshold's stiffness.
	release(lag, tie []float64, h *Hessian) float64
	// bear sets the force on x of a load, and returns the losses' steps, or nil for none. If aimed, the source's own
	// cones also move to their targets.
	bear(force, load []float64, aimed bool) (steps []float64)
	// direct sets the losses' steps under a load and a step of x, and the direction of the source's cones.
	direct(steps, load, dx []float64)
	// plane sets slope to a plane below prices·losses, where prices are those of a unit of weight.
	plane(slope, prices []float64, weight float64)
}

// tailCosts returns probability/tail, and whether the tail is less than the whole.
func tailCosts(probability []float64, tail float64) (costs []float64, partial bool) {
	costs = make([]float64, len(probability))
	for s, p := range probability {
		costs[s] = min(max(p/min(tail, 1), leastCost), mostCost)
	}
	return costs, tail < wholeTail
}

// tailOf reduces the greatest losses whose costs sum to 1. It works on outcomes, so its figures are negated.
func tailOf(losses, costs []float64) quantile.Reduction {
	items := make([]quantile.Item, len(losses))
	for s, loss := range losses {
		items[s] = quantile.Item{Value: -loss, Weight: costs[s], Index: s}
	}
	return quantile.Tail(items, 1)
}

// tailPrices returns each loss's share of the tail.
func tailPrices(losses, costs []float64) []float64 {
	prices := make([]float64, len(losses))
	for _, item := range tailOf(losses, costs).Worst {
		prices[item.Index] = item.Weight
	}
	return prices
}

type excessBlock struct {
	source source
	costs  []float64
	moving bool // the threshold is a variable

	room      *cone.Orthant // excess + threshold - loss, priced at the scenario's share of the weight
	excess    *cone.Orthant // priced at weight*cost, less the price of room
	threshold float64
	weight    float64

	// Of the linearisation. A scenario's price moves by stiffness*(its loss - threshold) + share*dw.
	give, follows    []float64 // the excess moves by follows*(loss - threshold) + give*(force on it)
	stiffness, share []float64
	lag, tie         []float64
	thresholdGive    float64
	shortfall        float64 // the part of a change of weight that moves the threshold

	// Of the prediction, in which the threshold stays.
	prices, excessSteps []float64
	surplus             float64 // of the prices over the weight

	thresholdStep          float64
	load, steps            []float64
	gradient, force, slope []float64
}

func newExcessBlock(from source, losses, costs []float64, moving bool, variables int, weight, gap float64) *excessBlock {
	n := len(losses)
	product := gap / float64(2*n)
	b := &excessBlock{source: from, costs: costs, moving: moving, weight: weight}
	b.room = cone.NewOrthant(n, product)
	b.excess = cone.NewOrthant(n, product)
	b.room.Masses = costs
	b.excess.Masses = costs
	allocate(n, &b.give, &b.follows, &b.stiffness, &b.share, &b.lag, &b.prices, &b.excessSteps, &b.load, &b.steps)
	allocate(variables, &b.tie, &b.gradient, &b.force, &b.slope)
	if moving {
		b.findThreshold(losses)
	}
	b.centre(losses)
	return b
}

// centre puts each scenario on the central path, for the present threshold.
func (b *excessBlock) centre(losses []float64) {
	for s, loss := range losses {
		b.place(s, loss-b.threshold, b.weight*b.costs[s], b.room.Weight)
	}
}

// place gives both of a scenario's pairs a product, where its loss is over the threshold and its prices sum to most.
func (b *excessBlock) place(s int, over, most, product float64) {
	reach := product / most
	lesser := reach + 2*reach*reach/(math.Sqrt(over*over+4*reach*reach)+math.Abs(over))
	b.room.Slack[s] = lesser + max(-over, 0)
	b.excess.Slack[s] = lesser + max(over, 0)
	b.room.Price[s] = product / b.room.Slack[s]
	b.excess.Price[s] = product / b.excess.Slack[s]
}

// findThreshold bisects for a threshold at which the centred prices sum to about the weight.
func (b *excessBlock) findThreshold(losses []float64) {
	const bisections, nearEnough = 40, 0.02
	reach := 2 * b.room.Degree() / b.weight
	low := slices.Min(losses) - reach
	high := slices.Max(losses) + reach
	for range bisections {
		b.threshold = (low + high) / 2
		b.centre(losses)
		surplus := sum(b.room.Price)/b.weight - 1
		switch {
		case math.Abs(surplus) < nearEnough:
			return
		case surplus > 0:
			low = b.threshold
		default:
			high = b.threshold
		}
	}
}

func (b *excessBlock) Cones() []cone.Cone { return append(b.source.cones(), b.room, b.excess) }

func (b *excessBlock) Linear() bool { return true }

func (b *excessBlock) Linearize(weight float64, h *Hessian) (gradient []float64, compliance float64) {
	b.weight = weight
	var undecided, squares float64
	for s, cost := range b.costs {
		onRoom := b.room.Price[s] / b.room.Slack[s]
		onExcess := b.excess.Price[s] / b.excess.Slack[s]
		give := 1 / (onRoom + onExcess)
		b.give[s] = give
		b.follows[s] = onRoom * give
		b.stiffness[s] = onRoom * give * onExcess
		b.share[s] = onRoom * give * cost
		compliance += cost * cost * give
		most := weight * cost
		doubt := 4 * b.room.Price[s] * b.excess.Price[s] / (most * most)
		undecided += doubt * cost
		squares += doubt * cost * cost
	}
	ties := float64(len(h.free)+1) * squares / undecided // the mass of as many as can tie at a vertex
	b.room.Spared = sparedShare * max(undecided-ties, 0)
	b.excess.Spared = b.room.Spared
	b.source.stiffen(b.stiffness, h)
	if steps := b.source.bear(b.gradient, b.share, false); steps != nil {
		compliance -= dense.Dot(b.share, steps)
	}
	if !b.moving {
		return b.gradient, compliance
	}
	b.thresholdGive = 1 / b.source.release(b.lag, b.tie, h)
	b.shortfall = 1 - dense.Dot(b.share, b.lag)
	dense.Axpy(b.gradient, b.shortfall*b.thresholdGive, b.tie)
	return b.gradient, compliance + b.shortfall*b.shortfall*b.thresholdGive
}

func (b *excessBlock) Predict() (force []float64, value float64) {
	for s, cost := range b.costs {
		fromRoom := b.room.Target[s] / b.room.Slack[s]
		fromExcess := b.excess.Target[s]/b.excess.Slack[s] - b.weight*cost
		b.excessSteps[s] = (fromRoom + fromExcess) * b.give[s]
		b.prices[s] = fromRoom - b.follows[s]*(fromRoom+fromExcess)
	}
	value = b.threshold + dense.Dot(b.costs, b.excess.Slack) + dense.Dot(b.costs, b.excessSteps)
	b.surplus = sum(b.prices) - b.weight
	if steps := b.source.bear(b.force, b.prices, true); steps != nil {
		value += dense.Dot(b.share, steps)
		b.surplus += dense.Dot(b.stiffness, steps)
	}
	if !b.moving {
		return b.force, value
	}
	dense.Axpy(b.force, -b.surplus*b.thresholdGive, b.tie)
	return b.force, value + b.shortfall*b.surplus*b.thresholdGive
}

func (b *excessBlock) Direct(dx []float64, dw float64) {
	if b.moving {
		b.thresholdStep = (b.surplus - b.shortfall*dw + dense.Dot(b.tie, dx)) * b.thresholdGive
	}
	copy(b.load, b.prices)
	dense.Axpy(b.load, dw, b.share)
	dense.Axpy(b.load, -b.thresholdStep, b.stiffness)
	b.source.direct(b.steps, b.load, dx)
	for s, cost := range b.costs {
		over := b.steps[s] - b.thresholdStep
		b.room.MovePrice(s, b.prices[s]-b.room.Price[s]+b.share[s]*dw+b.stiffness[s]*over)
		b.excess.MoveSlack(s, b.excessSteps[s]+b.follows[s]*over-cost*b.give[s]*dw)
	}
}

// Advance puts the scenarios that the step has taken to the edge of their cones, or beyond, back on the central path.
func (b *excessBlock) Advance(steps cone.Steps) {
	b.threshold += steps.Primal * b.thresholdStep
	if b.room.Spared == 0 {
		return
	}
	mean := 0.0
	for s := range b.costs {
		mean += math.Abs(b.room.Slack[s]*b.room.Price[s]) + math.Abs(b.excess.Slack[s]*b.excess.Price[s])
	}
	mean /= float64(2 * len(b.costs))
	for s := range b.costs {
		room, excess := b.room.Slack[s], b.excess.Slack[s]
		if room <= 0 || excess <= 0 || room*b.room.Price[s] < offCentre*mean || excess*b.excess.Price[s] < offCentre*mean {
			b.place(s, excess-room, b.room.Price[s]+b.excess.Price[s], mean)
		}
	}
}

// Plane moves the prices into the dual set: each is between 0 and its cost, and with a threshold they sum to 1.
func (b *excessBlock) Plane() (slope []float64, constant float64) {
	prices := b.load
	for s, cost := range b.costs {
		prices[s] = min(b.room.Price[s]/b.weight, cost)
	}
	if b.moving {
		sumToOne(prices, b.costs)
	}
	b.source.plane(b.slope, prices, b.weight)
	return b.slope, 0
}

// sumToOne scales the prices down, or moves them toward their costs, until they sum to 1.
func sumToOne(prices, costs []float64) {
	total := sum(prices)
	if total >= 1 {
		for s := range prices {
			prices[s] /= total
		}
		return
	}
	share := (1 - total) / (sum(costs) - total)
	for s, cost := range costs {
		prices[s] += share * (cost - prices[s])
	}
}

// scenarioSource is losses that are linear in x.
type scenarioSource struct {
	scenarios *Scenarios
	losses    *lossMap // the scenarios' losses or, where the threshold is fixed, their deviations
	stiffness []float64
	hessian   *Hessian // that has the stiffness
}

func (c *scenarioSource) cones() []cone.Cone { return nil }

func (c *scenarioSource) stiffen(stiffness []float64, h *Hessian) {
	c.stiffness = stiffness
	c.hessian = h
	h.addScenarios(c.scenarios, stiffness)
}

// release works on the deviations: a threshold that moves takes up the mean.
func (c *scenarioSource) release(lag, tie []float64, h *Hessian) float64 {
	for s := range lag {
		lag[s] = 1
	}
	total := sum(c.stiffness)
	c.scenarios.deviations.pullBack(tie, c.stiffness)
	h.subtract(1/total, tie)
	dense.Axpy(tie, -total, c.scenarios.mean)
	return total
}

func (c *scenarioSource) bear(force, load []float64, _ bool) []float64 {
	c.losses.pullBack(force, load)
	return nil
}

func (c *scenarioSource) direct(steps, _, dx []float64) {
	c.losses.apply(steps, dx)
	c.hessian.audit(c.scenarios, steps)
}

func (c *scenarioSource) plane(slope, prices []float64, _ float64) { c.losses.pullBack(slope, prices) }
