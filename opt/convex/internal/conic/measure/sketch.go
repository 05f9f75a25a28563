package measure

// This file leaves most scenarios out of a large Hessian. After a few iterations, those near the threshold have nearly all the
// curvature. The others are sampled in proportion to their weights, so the Newton step is off by a few percent, which the
// next step makes up for. Values and bounds still read every scenario.

import (
	"math"

	"github.com/cvarbo/cvarbo/internal/quantile"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

const (
	// A sketch pays from leastSketched free variables, with sketchedPerVariable scenarios for each.
	leastSketched, sketchedPerVariable = 100, 4
	// With n variables free, a scenario is light if it has under lightShare of the nth greatest weight.
	lightShare = 0.1
	// sketchError is the share of the curvature along a step by which a sketch may be wrong.
	sketchError = 0.3
)

// AllowSketch lets the sum stand on a sample of the scenarios, until a step shows that the sample misleads.
func (h *Hessian) AllowSketch() { h.sketches = len(h.free) >= leastSketched }

// chooseTerms sets the terms of p, and returns the centre from which their deviations are taken.
//
// A sketch is taken about the weighted mean, whose own outer product is added exactly. A threshold that moves takes that
// product off again, and would leave an error in it bare.
func (h *Hessian) chooseTerms(p *scenarioWeights) (centre []float64) {
	light := 0.0
	if h.sketches && len(p.weights) >= sketchedPerVariable*len(h.free) {
		light = lightShare * p.greatest(len(h.free))
	}
	p.sample(light)
	if len(p.terms) == len(p.weights) {
		return p.of.mean
	}
	total := sum(p.weights)
	centre = scaled(-1/total, p.of.losses.gradient(p.weights))
	h.addDifference(total, centre, p.of.mean)
	return centre
}

// greatest returns the nth greatest weight. It overwrites the terms.
func (p *scenarioWeights) greatest(n int) float64 {
	p.terms = dense.Resize(p.terms, len(p.weights))
	for s, weight := range p.weights {
		p.terms[s] = quantile.Item{Value: -weight, Weight: 1}
	}
	k, _ := quantile.Select(p.terms, float64(n))
	return -p.terms[k].Value
}

// sample makes a term of each scenario that weighs light or more, and of one in each run of the others that weighs so much.
func (p *scenarioWeights) sample(light float64) {
	p.terms = dense.Resize(p.terms, len(p.weights))[:0]
	owed := light / 2
	for s, weight := range p.weights {
		if weight < light {
			owed += weight
			if owed < light {
				continue
			}
			owed -= light
			weight = light
		}
		p.terms = append(p.terms, quantile.Item{Weight: weight, Index: s})
	}
}

// audit takes the steps of some scenarios' losses, and ends the sketching if it misjudged the curvature along them.
func (h *Hessian) audit(of *Scenarios, steps []float64) {
	for _, p := range h.pending {
		if p.of != of || len(p.terms) == len(p.weights) {
			continue
		}
		mean := dense.Dot(p.weights, steps) / sum(p.weights)
		var whole, sketched float64
		for s, weight := range p.weights {
			whole += weight * (steps[s] - mean) * (steps[s] - mean)
		}
		for _, term := range p.terms {
			sketched += term.Weight * (steps[term.Index] - mean) * (steps[term.Index] - mean)
		}
		if math.Abs(sketched-whole) > sketchError*whole {
			h.sketches = false
		}
	}
}
