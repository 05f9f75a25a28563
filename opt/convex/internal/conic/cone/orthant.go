package cone

import (
	"github.com/cvarbo/cvarbo/internal/quantile"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// Orthant is pairs of positive numbers. The owner's direction meets
//
//	Price*SlackStep + Slack*(Price + PriceStep) = Target
type Orthant struct {
	Slack, Price         []float64
	SlackStep, PriceStep []float64
	Target               []float64
	Weight               float64 // of each pair
	// A step may take pairs out of the cone, if their Masses sum to no more than Spared. The owner must put them back.
	Spared float64
	Masses []float64

	blocking []quantile.Item
}

// NewOrthant returns n pairs of zeros.
func NewOrthant(n int, weight float64) *Orthant {
	return &Orthant{
		Slack:     make([]float64, n),
		Price:     make([]float64, n),
		SlackStep: make([]float64, n),
		PriceStep: make([]float64, n),
		Target:    make([]float64, n),
		Weight:    weight,
	}
}

// Append adds a pair.
func (o *Orthant) Append(slack, price float64) {
	o.Slack = append(o.Slack, slack)
	o.Price = append(o.Price, price)
	o.SlackStep = append(o.SlackStep, 0)
	o.PriceStep = append(o.PriceStep, 0)
	o.Target = append(o.Target, 0)
}

// MoveSlack sets the direction of pair i from the step of its slack.
func (o *Orthant) MoveSlack(i int, step float64) {
	o.SlackStep[i] = step
	o.PriceStep[i] = (o.Target[i]-o.Price[i]*step)/o.Slack[i] - o.Price[i]
}

// MovePrice sets the direction of pair i from the step of its price.
func (o *Orthant) MovePrice(i int, step float64) {
	o.PriceStep[i] = step
	o.SlackStep[i] = (o.Target[i]-o.Slack[i]*step)/o.Price[i] - o.Slack[i]
}

// Degree implements Cone.
func (o *Orthant) Degree() float64 { return o.Weight * float64(len(o.Slack)) }

// Aim implements Cone.
func (o *Orthant) Aim(mu, share float64) {
	central := mu * o.Weight
	slackStep := o.SlackStep[:len(o.Target)]
	priceStep := o.PriceStep[:len(o.Target)]
	for i := range o.Target {
		o.Target[i] = central - share*slackStep[i]*priceStep[i]
	}
}

// Hold implements Cone.
func (o *Orthant) Hold() {
	for i, slack := range o.Slack {
		o.Target[i] = slack * o.Price[i]
	}
}

// Longest implements Cone.
func (o *Orthant) Longest(limit Steps) Steps {
	return Steps{
		Primal: o.longest(o.Slack, o.SlackStep, limit.Primal),
		Dual:   o.longest(o.Price, o.PriceStep, limit.Dual),
	}
}

// longest returns the step, of at most limit, that leaves no more values negative than are spared.
func (o *Orthant) longest(values, steps []float64, limit float64) float64 {
	steps = steps[:len(values)]
	o.blocking = o.blocking[:0]
	for i, value := range values {
		switch {
		case value+limit*steps[i] >= 0:
		case o.Spared == 0 || o.Masses[i] > o.Spared:
			limit = -value / steps[i]
		default:
			o.blocking = append(o.blocking, quantile.Item{Value: -value / steps[i], Weight: o.Masses[i]})
		}
	}
	if first, found := quantile.Select(o.blocking, o.Spared); found {
		return min(limit, o.blocking[first].Value)
	}
	return limit
}

// Gap implements Cone.
func (o *Orthant) Gap(s Steps) float64 {
	gap := dense.Dot(o.Slack, o.Price)
	if s == (Steps{}) {
		return gap
	}
	gap += s.Primal * dense.Dot(o.SlackStep, o.Price)
	gap += s.Dual * dense.Dot(o.Slack, o.PriceStep)
	return gap + s.Primal*s.Dual*dense.Dot(o.SlackStep, o.PriceStep)
}

// Advance implements Cone.
func (o *Orthant) Advance(s Steps) {
	dense.Axpy(o.Slack, s.Primal, o.SlackStep)
	dense.Axpy(o.Price, s.Dual, o.PriceStep)
}
