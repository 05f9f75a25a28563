package mc

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/payoffs"
)

// This file finds the moments of a payoff of one price by adaptive Simpson's rule in v, where the shock is sinh v:
// fine steps in the middle and long ones in the tails. It evaluates the payoff a few thousand times, and more
// around each kink or jump. It runs once for each such asset, when a model is made.

const (
	firstStep = 1.0 / 128 // a panel's width in v; its nodes are 0.002 sd apart near the mean
	// panelTolerance is the error, as a share of the mean size of the payoff, at which a panel is kept.
	panelTolerance = 1e-11
	// maxHalvings narrows a panel around a jump to about panelTolerance of the whole range.
	maxHalvings = 30
	maxPanels   = 1 << 15 // in one round; a staircase with more steps than this is already averaged well
	// poleShare is the share of the payoff's size that may remain in doubt before it is taken to have no mean.
	poleShare = 1e-3
	// reachDensity is the density of a normal shock at 6.55 sd, the generator's
	// limit. A payoff may be undefined where the density in v is lower.
	reachDensity = 1e-9
	panelNodes   = 5
)

// integrator holds one payoff's running integrals.
type integrator struct {
	density func(float64) float64
	program *payoffs.Program
	inputs  [][]float64
	space   payoffs.Workspace

	shocks, weights, values []float64 // at the nodes of the current panels

	centre, size        float64 // rough means of the payoff and of its magnitude
	mass, first, second float64 // the integrals of 1, y - centre and its square, over the panels that were kept
	doubt               float64 // the estimated error of first
}

// quadrature integrates the payoffs of one market. Most of the work on a smooth payoff is to place the first nodes,
// so it keeps those for the next.
type quadrature struct {
	market *Market

	firstStarts               []float64
	firstShocks, firstWeights []float64

	integrator integrator // for its memory
}

// begin returns an integrator whose nodes are those of the first panels, which it also returns.
func (r *quadrature) begin(program *payoffs.Program, underlying int) (*integrator, []float64) {
	q := &r.integrator
	*q = integrator{
		density: r.market.shockDensity(),
		program: program,
		inputs:  make([][]float64, underlying+1),
		shocks:  q.shocks,
		weights: q.weights,
		values:  q.values,
		space:   q.space,
	}
	starts := firstPanels(r.market.reach(underlying))
	if len(starts) != len(r.firstStarts) {
		q.place(starts, firstStep)
		r.firstStarts = starts
		r.firstShocks = slices.Clone(q.shocks)
		r.firstWeights = slices.Clone(q.weights)
	}
	q.shocks = append(q.shocks[:0], r.firstShocks...)
	q.weights = append(q.weights[:0], r.firstWeights...)
	return q, starts
}

// integrate returns the moments of an asset whose compiled payoff reads one shock.
func (r *quadrature) integrate(asset int, program *payoffs.Program) (Moments, error) {
	market, underlying := r.market, program.Inputs()[0]
	q, starts := r.begin(program, underlying)
	fault := func(node int) error {
		return &NonFiniteError{"payoff", asset, market.priceAt(underlying, q.shocks[node]), float64(float32(q.values[node]))}
	}
	var result Moments
	width := firstStep
	for round := 0; len(starts) > 0; round++ {
		if bad := q.evaluate(); bad >= 0 {
			return Moments{}, fault(bad)
		}
		if round == 0 {
			q.centre, q.size = q.scale(width)
		}
		if round == 0 && market.Distribution != Normal {
			if q.lacksMean(q.centre) {
				return Moments{}, &NonFiniteError{"payoff", asset, math.Inf(1), 0}
			}
			result.WildLoss, result.WildGain = q.heavyTails(q.centre)
		}
		halves, pole := q.keepOrHalve(starts, width, round == maxHalvings)
		if pole >= 0 {
			return Moments{}, fault(pole)
		}
		starts = halves
		width /= 2
		q.place(starts, width)
	}
	first, second := q.first/q.mass, q.second/q.mass
	result.Mean = q.centre + first
	result.SD = math.Sqrt(max(0, second-first*first))
	return result, nil
}

// reach returns the size of shock out to which an underlying's payoffs are integrated.
func (m *Market) reach(underlying int) float64 {
	const normalReach = 10 // where the density is 1e-22
	switch m.Distribution {
	case Lognormal:
		return normalReach + 4*m.logSD(underlying) // the variance of a quadratic payoff peaks that much further out
	case StudentT:
		return max(2*normalReach, math.Pow(10, 12/(m.DOF-2))) // which leaves out 1e-12 of the variance
	}
	return normalReach
}

// firstPanels returns the start in v of each panel, for shocks out to reach.
func firstPanels(reach float64) (starts []float64) {
	const farthest = 1e15 // so that a payoff's square stays within float32
	half := math.Ceil(math.Asinh(min(reach, farthest)) / firstStep)
	for i := -half; i < half; i++ {
		starts = append(starts, (i+1/math.Pi)*firstStep) // off the round numbers where payoffs jump
	}
	return starts
}

// keepOrHalve adds the panels that are accurate to the integrals, and returns the halves of the others. In the last
// round it keeps them all. If that leaves too much in doubt, pole is a node of the panel at fault; otherwise it is -1.
func (q *integrator) keepOrHalve(starts []float64, width float64, lastRound bool) (halves []float64, pole int) {
	for i, start := range starts {
		var weights, gaps, squares [panelNodes]float64
		for node := range panelNodes {
			y := q.values[i*panelNodes+node] - q.centre
			weights[node] = q.weights[i*panelNodes+node]
			gaps[node] = weights[node] * y
			squares[node] = weights[node] * (y * y)
		}
		coarse, fine := simpson(&gaps, width)
		gap := math.Abs(fine - coarse)
		if gap > panelTolerance*q.size && !lastRound && len(halves) < maxPanels {
			halves = append(halves, start, start+width/2)
			continue
		}
		q.doubt += gap
		if lastRound && q.doubt > poleShare*q.size {
			return nil, i * panelNodes
		}
		_, one := simpson(&weights, width)
		_, square := simpson(&squares, width)
		q.mass += one
		q.first += fine
		q.second += square
	}
	return halves, -1
}

// place sets the nodes of the given panels.
func (q *integrator) place(starts []float64, width float64) {
	q.shocks = slices.Grow(q.shocks[:0], panelNodes*len(starts))
	q.weights = slices.Grow(q.weights[:0], panelNodes*len(starts))
	for _, start := range starts {
		for node := range panelNodes {
			e := math.Exp(start + width*float64(node)/(panelNodes-1))
			shock := (e - 1/e) / 2
			q.shocks = append(q.shocks, shock)
			q.weights = append(q.weights, q.density(shock)*(e+1/e)/2)
		}
	}
}

// evaluate values the payoff at the nodes. It returns the likeliest node within reach whose value is not a finite float32, or -1.
func (q *integrator) evaluate() (bad int) {
	q.values = append(q.values[:0], q.shocks...)
	for from := 0; from < len(q.shocks); from += blockSize {
		q.inputs[len(q.inputs)-1] = q.shocks[from:]
		q.program.Run64(q.values[from:min(from+blockSize, len(q.values))], q.inputs, &q.space)
	}
	bad = -1
	for node, y := range q.values {
		switch {
		case finite(float32(y)):
		case q.weights[node] < reachDensity:
			q.weights[node], q.values[node] = 0, 0
		case bad < 0 || q.weights[node] > q.weights[bad]:
			bad = node
		}
	}
	return bad
}

// scale returns a rough mean of the payoff and of its size.
func (q *integrator) scale(width float64) (mean, size float64) {
	for node, y := range q.values {
		weight := q.weights[node] * width / panelNodes
		mean += weight * y
		size += weight * math.Abs(y)
	}
	return mean, size
}

// farShare returns the share of the integral of f(payoff) that lies where the density is under rare.
func (q *integrator) farShare(rare float64, f func(y float64) float64) float64 {
	var near, far float64
	for node, y := range q.values {
		if q.weights[node] < rare {
			far += q.weights[node] * f(y)
		} else {
			near += q.weights[node] * f(y)
		}
	}
	if near == 0 { // the payoff only starts out there, like a far digital, and is no worse for that
		return 0
	}
	return far / (near + far)
}

// lacksMean reports whether a heavy tail leaves the payoff with no mean, or with one that rests on odds of 1e-16.
func (q *integrator) lacksMean(centre float64) bool {
	const negligibleDensity, share = 1e-16, 0.01
	return q.farShare(negligibleDensity, func(y float64) float64 { return math.Abs(y - centre) }) > share
}

// heavyTails reports on which sides much of the payoff's variance lies beyond the generator's reach.
func (q *integrator) heavyTails(centre float64) (loss, gain bool) {
	const share = 0.05
	side := func(sign float64) bool {
		return q.farShare(reachDensity, func(y float64) float64 {
			d := max(0, sign*(y-centre))
			return d * d
		}) > share

	}
	return side(-1), side(1)
}

// simpson integrates over a panel, from the terms at three of its nodes and at all five.
func simpson(t *[panelNodes]float64, width float64) (coarse, fine float64) {
	return width * (t[0] + 4*t[2] + t[4]) / 6, width * (t[0] + 4*t[1] + 2*t[2] + 4*t[3] + t[4]) / 12
}
