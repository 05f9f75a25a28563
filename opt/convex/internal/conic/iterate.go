package conic

// An iterate and its Newton step. The measures and the variables each eliminate their own unknowns, and say how their
// force on x and their value respond to x and to their weight. That leaves a system in x and the limits' prices.

import (
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/conic/cone"
	"github.com/cvarbo/cvarbo/opt/convex/internal/conic/measure"
)

type iterate struct {
	model   *model
	opening opening

	x, dx              []float64
	prices, priceSteps []float64     // by form; the objective's price is 1
	limits             *cone.Orthant // the inequalities' slacks, and their prices again
	blocks             []measure.Block
	budget             *budget // or nil
	cones              []cone.Cone
	linear             bool    // slacks and prices may take different steps
	predicted          float64 // the objective at the end of the direction

	weights    []float64 // of the measures in the Lagrangian
	sumWeights Sums

	hessian *measure.Hessian
	system  *system
}

// combine returns the weights of the measures and of the sums, when the forms have the given prices.
func (m *model) combine(prices []float64) (weights []float64, sums Sums) {
	weights = make([]float64, len(m.measures))
	for k, f := range m.forms {
		dense.Axpy(weights, prices[k], f.weights)
		sums.add(prices[k], f.sums)
	}
	return weights, sums
}

// isCurved reports whether the problem is more than a linear programme in the corners' shares and the scenarios.
func (it *iterate) isCurved() bool {
	for _, c := range it.cones {
		if _, round := c.(*cone.SecondOrder); round {
			return true
		}
	}
	return !it.linear
}

func (it *iterate) weigh() {
	copy(it.prices[1:], it.limits.Price)
	it.weights, it.sumWeights = it.model.combine(it.prices)
}

// linearize sets the forms' gradients and compliances, and gathers the Hessian's terms.
func (it *iterate) linearize() {
	m, s := it.model, it.system
	it.hessian.Reset()
	var sumCompliance [sumKinds]Sums
	for i, j := range m.free {
		m.variables[j].linearize(&sumCompliance)
		s.diagonal[i] = m.variables[j].stiffness
	}
	for k, f := range m.forms {
		gradient := s.gradients.Row(k)
		for i, j := range m.free {
			gradient[i] = f.linear[j] + f.sums.dot(m.variables[j].rates)
		}
		var response Sums
		for kind, weight := range f.sums {
			response.add(weight, sumCompliance[kind])
		}
		for l, other := range m.forms {
			s.compliance.Row(k)[l] = response.dot(other.sums)
		}
	}
	for b := range it.blocks {
		it.linearizeBlock(b)
	}
	for _, c := range it.cones {
		if pairs, ok := c.(*cone.Orthant); ok && it.opening.strict {
			pairs.Spared = 0
		}
	}
	for i, slack := range it.limits.Slack {
		s.compliance.Row(i + 1)[i+1] += slack / it.limits.Price[i]
	}
	if it.budget != nil {
		it.budget.stiffen(s.diagonal)
	}
}

func (it *iterate) linearizeBlock(b int) {
	m, s := it.model, it.system
	gradient, compliance := it.blocks[b].Linearize(it.weights[b], it.hessian)
	for k, f := range m.forms {
		weight := f.weights[b]
		if weight == 0 {
			continue
		}
		row := s.gradients.Row(k)
		for i, j := range m.free {
			row[i] += weight * gradient[j]
		}
		for l, other := range m.forms {
			s.compliance.Row(k)[l] += weight * compliance * other.weights[b]
		}
	}
}

// predict returns the Lagrangian's gradient in the free variables, and each form's value with its slack, once the
// cones have reached their targets and if x and the prices stay.
func (it *iterate) predict() (force, values []float64) {
	m := it.model
	whole := make([]float64, len(it.x))
	measures := make([]float64, len(it.blocks))
	for b, block := range it.blocks {
		var part []float64
		part, measures[b] = block.Predict()
		dense.Axpy(whole, 1, part)
	}
	var sums Sums
	for j, v := range m.variables {
		if v.fixed() {
			sums.add(1, v.exact(v.low))
			continue
		}
		own, part := v.predict(it.x[j])
		whole[j] += own
		sums.add(1, part)
	}
	for k, f := range m.forms {
		dense.Axpy(whole, it.prices[k], f.linear)
		values = append(values, f.constant+dense.Dot(f.linear, it.x)+dense.Dot(f.weights, measures)+f.sums.dot(sums))
	}
	for i, target := range it.limits.Target {
		values[i+1] += target / it.limits.Price[i]
	}
	for _, j := range m.free {
		force = append(force, whole[j])
	}
	return force, values
}

// aim sets the targets to the central path at mu, less a share of the present direction's second-order term.
func (it *iterate) aim(mu, share float64) {
	for _, c := range it.cones {
		c.Aim(mu, share)
	}
	if it.budget != nil {
		it.budget.pairs.Aim(0, share)
	}
}

// hold sets the targets to the present products.
func (it *iterate) hold() {
	for _, c := range it.cones {
		c.Hold()
	}
	if it.budget != nil {
		it.budget.pairs.Aim(0, 0)
	}
}

// direct finds the Newton direction to the targets. It returns the longest steps, up to limit, that stay in the cones.
func (it *iterate) direct(limit float64) cone.Steps {
	force, values := it.predict()
	var step step
	if it.budget != nil {
		step = it.budget.direct(it.system, force, values)
	} else {
		step = it.system.solve(force, values)
	}

	it.predicted = values[0] + it.system.change(0, step)
	copy(it.priceSteps, step.prices)
	weightSteps, sumSteps := it.model.combine(step.prices)
	for i, j := range it.model.free {
		it.dx[j] = step.x[i]
		it.model.variables[j].direct(step.x[i], sumSteps)
	}
	for b, block := range it.blocks {
		block.Direct(it.dx, weightSteps[b])
	}
	for i := range it.limits.Slack {
		it.limits.MovePrice(i, step.prices[i+1])
	}
	return it.longest(limit)
}

func (it *iterate) longest(limit float64) cone.Steps {
	steps := cone.Steps{Primal: limit, Dual: limit}
	for _, c := range it.cones {
		steps = c.Longest(steps)
	}
	if it.budget != nil {
		steps = it.budget.pairs.Longest(steps)
	}
	if !it.linear {
		steps.Primal = min(steps.Primal, steps.Dual)
		steps.Dual = steps.Primal
	}
	return steps
}

// gap returns the sum of the products after the steps, and that sum on the central path at mu = 1.
func (it *iterate) gap(steps cone.Steps) (gap, degree float64) {
	for _, c := range it.cones {
		gap += c.Gap(steps)
		degree += c.Degree()
	}
	return gap, degree
}

func (it *iterate) advance(steps cone.Steps) {
	for _, c := range it.cones {
		c.Advance(steps)
	}
	for _, block := range it.blocks {
		block.Advance(steps)
	}
	if it.budget != nil {
		it.budget.advance(steps)
	}
	dense.Axpy(it.x, steps.Primal, it.dx)
	dense.Axpy(it.prices, steps.Dual, it.priceSteps)
	it.weigh()
	for _, j := range it.model.free {
		it.model.variables[j].advance(steps)
		it.model.variables[j].sharpen(it.sumWeights[Cost])
	}
}
