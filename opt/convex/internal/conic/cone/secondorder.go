package cone

// The second-order cone, with Nesterov and Todd's scaling. Every operation is a few passes over its vectors.

import (
	"math"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// SecondOrder bounds a norm: its slack is a height and a vector, with height >= |vector|. Its price is a weight and
// minus a force, with weight >= |force|. Entry 0 of each slice is the height or the weight.
//
// After Scale and Predict, steps dv of the vector and dw of the weight give
//
//	force  = Force + Normal*dw + Stiffness*(dv - Bend*(Axis·dv)*Axis)
//	height = Height + Normal·dv - Compliance*dw
//
// where Normal is Lean*Axis.
type SecondOrder struct {
	Stiffness, Bend, Lean, Compliance float64
	Radial                            float64 // 1 - Bend*|Axis|², without its cancellation
	Axis                              []float64
	Force                             []float64
	Height                            float64

	slack, price         []float64
	slackStep, priceStep []float64
	weight               float64
	// The scaling W is eta times the hyperbolic rotation that takes (1, 0) to point. W*price = W⁻¹*slack = scaled.
	eta           float64
	point, scaled []float64
	determinant   float64 // of scaled
	target, spare []float64
}

// NewSecondOrder returns the cone over a vector, on the central path where the price has the given weight and the
// product is gap.
func NewSecondOrder(vector []float64, weight, gap float64) *SecondOrder {
	c := &SecondOrder{weight: gap}
	for _, v := range []*[]float64{&c.slack, &c.price, &c.slackStep, &c.priceStep, &c.point, &c.scaled, &c.target, &c.spare} {
		*v = make([]float64, len(vector)+1)
	}
	c.Axis = c.point[1:]
	c.Force = make([]float64, len(vector))
	half := gap / (2 * weight)
	c.slack[0] = half + math.Sqrt(half*half+dense.Dot(vector, vector))
	copy(c.slack[1:], vector)
	c.price[0] = weight
	dense.Axpy(c.price[1:], -weight/c.slack[0], vector)
	return c
}

// determinant returns v[0]² - |v[1:]|².
func determinant(v []float64) float64 {
	norm := math.Sqrt(dense.Dot(v[1:], v[1:]))
	return (v[0] - norm) * (v[0] + norm)
}

// Scale works out the scaling at the present pair.
func (c *SecondOrder) Scale() {
	slackSize := math.Sqrt(determinant(c.slack))
	priceSize := math.Sqrt(determinant(c.price))
	c.determinant = slackSize * priceSize
	c.eta = math.Sqrt(slackSize / priceSize)
	gamma := math.Sqrt((1 + dense.Dot(c.slack, c.price)/c.determinant) / 2)
	clear(c.Axis)
	dense.Axpy(c.Axis, 1/(2*gamma*slackSize), c.slack[1:])
	dense.Axpy(c.Axis, -1/(2*gamma*priceSize), c.price[1:])
	squared := dense.Dot(c.Axis, c.Axis)
	c.point[0] = math.Sqrt(1 + squared)

	// The closed form of W*price, which has less cancellation than the product.
	slackHeight := c.slack[0] / slackSize
	priceHeight := c.price[0] / priceSize
	size := math.Sqrt(c.determinant)
	common := size / (slackHeight + priceHeight + 2*gamma)
	clear(c.scaled)
	c.scaled[0] = gamma * size
	dense.Axpy(c.scaled[1:], common*(gamma+priceHeight)/slackSize, c.slack[1:])
	dense.Axpy(c.scaled[1:], common*(gamma+slackHeight)/priceSize, c.price[1:])

	c.Stiffness = priceSize / slackSize
	c.Radial = 1 / (1 + 2*squared)
	c.Bend = 2 * c.Radial
	c.Lean = c.Bend * c.point[0]
	c.Compliance = c.Radial / c.Stiffness
}

// rotate sets dst to v under the scaling's rotation, or under its inverse if way is -1. dst may be v.
func (c *SecondOrder) rotate(dst, v []float64, way float64) {
	along := dense.Dot(c.Axis, v[1:])
	height := v[0]
	copy(dst, v)
	dst[0] = c.point[0]*height + way*along
	dense.Axpy(dst[1:], way*height+along/(1+c.point[0]), c.Axis)
}

// Aim implements Cone.
func (c *SecondOrder) Aim(mu, share float64) {
	if share == 0 {
		clear(c.target)
		c.target[0] = mu * c.weight
		return
	}
	a, b := c.target, c.spare
	c.rotate(a, c.slackStep, -1)
	c.rotate(b, c.priceStep, 1)
	product := dense.Dot(a, b)
	for i := 1; i < len(a); i++ {
		c.target[i] = -share * (a[0]*b[i] + b[0]*a[i])
	}
	c.target[0] = mu*c.weight - share*product
}

// Hold implements Cone.
func (c *SecondOrder) Hold() {
	clear(c.target)
	c.target[0] = dense.Dot(c.scaled, c.scaled)
	dense.Axpy(c.target[1:], 2*c.scaled[0], c.scaled[1:])
}

// Predict sets Force and Height for the present target and the given weight.
func (c *SecondOrder) Predict(weight float64) {
	// The new price is pull - W⁻²*slackStep, where scaled∘(W*pull) = target in the cone's Jordan product.
	pull := c.spare
	clear(pull)
	first := (c.scaled[0]*c.target[0] - dense.Dot(c.scaled[1:], c.target[1:])) / c.determinant
	pull[0] = first / c.eta
	dense.Axpy(pull[1:], 1/(c.scaled[0]*c.eta), c.target[1:])
	dense.Axpy(pull[1:], -first/(c.scaled[0]*c.eta), c.scaled[1:])
	c.rotate(pull, pull, -1)

	clear(c.Force)
	dense.Axpy(c.Force, -1, pull[1:])
	dense.Axpy(c.Force, c.Lean*(weight-pull[0]), c.Axis)
	c.Height = c.slack[0] + c.Compliance*(pull[0]-weight)
	c.priceStep[0] = weight - c.price[0]
}

// Direct sets the direction from the steps of the vector and of the weight. It follows Predict, once.
func (c *SecondOrder) Direct(vectorStep []float64, weightStep float64) {
	along := dense.Dot(c.Axis, vectorStep)
	copy(c.slackStep[1:], vectorStep)
	c.slackStep[0] = c.Height - c.slack[0] + c.Lean*along - c.Compliance*weightStep

	c.priceStep[0] += weightStep
	step := c.priceStep[1:]
	clear(step)
	dense.Axpy(step, -1, c.price[1:])
	dense.Axpy(step, -1, c.Force)
	dense.Axpy(step, -c.Stiffness, vectorStep)
	dense.Axpy(step, c.Stiffness*c.Bend*along-c.Lean*weightStep, c.Axis)
}

// Subgradient sets dst to the force of a unit of weight. Its norm is at most 1.
func (c *SecondOrder) Subgradient(dst []float64) {
	norm := math.Sqrt(dense.Dot(c.price[1:], c.price[1:]))
	clear(dst)
	dense.Axpy(dst, -1/max(c.price[0], norm), c.price[1:])
}

// Degree implements Cone.
func (c *SecondOrder) Degree() float64 { return c.weight }

// Longest implements Cone.
func (c *SecondOrder) Longest(limit Steps) Steps {
	return Steps{
		Primal: c.longest(c.slack, c.slackStep, limit.Primal),
		Dual:   c.longest(c.price, c.priceStep, limit.Dual),
	}
}

// longest rotates v to (1, 0), from where the distance to the boundary along a step is plain.
func (c *SecondOrder) longest(v, step []float64, limit float64) float64 {
	size := math.Sqrt(determinant(v))
	rise := (v[0]*step[0] - dense.Dot(v[1:], step[1:])) / size
	across := c.spare[1:]
	copy(across, step[1:])
	dense.Axpy(across, -(rise+step[0])/(v[0]+size), v[1:])
	approach := (math.Sqrt(dense.Dot(across, across)) - rise) / size
	if approach*limit > 1 {
		return 1 / approach
	}
	return limit
}

// Gap implements Cone.
func (c *SecondOrder) Gap(s Steps) float64 {
	gap := dense.Dot(c.slack, c.price)
	gap += s.Primal * dense.Dot(c.slackStep, c.price)
	gap += s.Dual * dense.Dot(c.slack, c.priceStep)
	return gap + s.Primal*s.Dual*dense.Dot(c.slackStep, c.priceStep)
}

// Advance implements Cone.
func (c *SecondOrder) Advance(s Steps) {
	dense.Axpy(c.slack, s.Primal, c.slackStep)
	dense.Axpy(c.price, s.Dual, c.priceStep)
}
