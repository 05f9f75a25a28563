package mc

import (
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
)

// This file is entropy pooling (Meucci, 2008): among the probabilities under which some views hold, it finds the
// nearest to the prior in relative entropy. Those are the prior times exp(Σ λ*value), scaled to sum to 1, where the
// multipliers λ minimise the dual
//
//	log E[exp(Σ λ*(value - bound))],
//
// and a view's bound is Low for a positive λ and High for a negative one. Damped Newton steps on the active views
// find them. With k views and n scenarios a step costs k²n. It runs when a model with views is made.

const (
	// mostNewtonSteps ends a search that has stalled. Views that can be met take a few dozen steps at most.
	mostNewtonSteps = 100
	// hessianRidge keeps the Hessian definite where one view repeats another.
	hessianRidge = 1e-13
	// missPerDamping divides the square of the worst miss, which is added to the ridge to shorten a step from far away.
	missPerDamping = 100
	// metWithin is how many roundings of a sum a view may be missed by.
	metWithin = 100
	// leastUnit is the share of a view's mean that stands for its range, where that is so narrow that rounding would swamp it.
	leastUnit = 1e-2
	// shortestStep is the share of a Newton step at which halving it stops.
	shortestStep = 1e-9
)

// pool replaces probability by the nearest under which the views hold. values has a row for each view.
// It returns the tilt that does so, and the relative entropy of the change.
func pool(ctx context.Context, values [][]float64, views []View, probability []float64) (*tilt, float64, error) {
	p := pooling{values: values, views: views, prior: probability}
	all := make([]int, len(views))
	for k := range all {
		all[k] = k
	}
	t, posterior := p.fitTilt(ctx, all)
	if t == nil {
		return nil, 0, p.conflict(ctx, all)
	}
	entropy := 0.0
	for s, q := range posterior {
		if q > 0 {
			entropy += q * math.Log(q/probability[s])
		}
	}
	copy(probability, posterior)
	return t, entropy, nil
}

// pooling is some views on a list of scenarios.
type pooling struct {
	values [][]float64 // of each view's formula in each scenario
	views  []View
	prior  []float64
}

// conflict names views that cannot be met together. It tries leaving out each in turn, and keeps only those that matter.
func (p pooling) conflict(ctx context.Context, chosen []int) error {
	needed := chosen
	for _, k := range chosen {
		rest := slices.DeleteFunc(slices.Clone(needed), func(j int) bool { return j == k })
		if t, _ := p.fitTilt(ctx, rest); t == nil {
			needed = rest
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	first := p.values[needed[0]]
	return &ViewError{Views: needed, Least: slices.Min(first), Most: slices.Max(first)}
}

// fitTilt returns the tilt that meets the chosen views, and the probabilities that it gives. Both are nil if there is none.
func (p pooling) fitTilt(ctx context.Context, chosen []int) (*tilt, []float64) {
	d := newDual(p)
	var open []int // the views that some probabilities meet and others miss
	for _, k := range chosen {
		view, least, most := p.views[k], d.tilt.least[k], d.tilt.most[k]
		if view.Low > most || view.High < least {
			return nil, nil
		}
		if view.Low > least || view.High < most {
			open = append(open, k)
		}
	}
	// No relative entropy exceeds minus the log of the least probability, so a dual below that proves the views cannot be met.
	floor := math.Log(leastPositive(p.prior)) - 1
	d.evaluate()
	for steps := 0; steps < mostNewtonSteps && d.value > floor && ctx.Err() == nil; steps++ {
		active, worst := d.activeSet(open)
		if worst <= metWithin*d.rounding {
			return d.tilt, d.posterior
		}
		step, ok := d.newtonStep(active, worst)
		if !ok {
			break
		}
		d.lineSearch(ctx, active, step)
	}
	return nil, nil
}

func leastPositive(values []float64) float64 {
	least := math.Inf(1)
	for _, v := range values {
		if v > 0 {
			least = min(least, v)
		}
	}
	return least
}

// dual is the dual problem at some multipliers.
type dual struct {
	values [][]float64
	views  []View
	prior  []float64

	tilt      *tilt // its slopes are the multipliers
	posterior []float64
	value     float64

	rounding      float64 // of a sum over the scenarios, relative to its terms' range
	ones, centred []float64
}

func newDual(p pooling) *dual {
	n := len(p.prior)
	t := &tilt{slope: make([]float64, len(p.views))}
	for _, v := range p.values {
		t.least = append(t.least, slices.Min(v))
		t.most = append(t.most, slices.Max(v))
	}
	return &dual{
		values: p.values, views: p.views, prior: p.prior,
		tilt:      t,
		posterior: make([]float64, n),
		rounding:  1e-13 + 1e-16*float64(n),
		ones:      slices.Repeat([]float64{1}, n),
		centred:   make([]float64, n),
	}
}

// bound returns the end of a view that holds when its multiplier has the sign of side.
func (v View) bound(side float64) float64 {
	if side > 0 {
		return v.Low
	}
	return v.High
}

// evaluate sets the posterior, the tilt's shift and the dual's value from the multipliers.
func (d *dual) evaluate() {
	exponents := d.posterior // each is read before its probability is written
	clear(exponents)
	offset := 0.0
	for k, multiplier := range d.tilt.slope {
		if multiplier != 0 {
			dense.Axpy(exponents, multiplier, d.values[k])
			offset += multiplier * d.views[k].bound(multiplier)
		}
	}
	largest := math.Inf(-1) // taken off them all, so that none overflows
	for s, v := range exponents {
		if d.prior[s] > 0 {
			largest = max(largest, v)
		}
	}
	for s, v := range exponents {
		d.posterior[s] = d.prior[s] * math.Exp(min(v-largest, 0))
	}
	sum := dense.Dot(d.posterior, d.ones)
	for s := range d.posterior {
		d.posterior[s] /= sum
	}
	d.tilt.shift = -largest - math.Log(sum)
	d.value = -d.tilt.shift - offset
}

// activeView is a view that is missed, or whose multiplier is not 0.
type activeView struct {
	index int
	side  float64 // has the sign that its multiplier must have
	mean  float64 // of its formula, under the posterior
	unit  float64 // its scale
	miss  float64 // from the mean to the bound, in that unit
}

// activeSet returns those of some views that are active, and the size of the worst miss.
func (d *dual) activeSet(open []int) (active []activeView, worst float64) {
	for _, k := range open {
		view := d.views[k]
		mean := dense.Dot(d.posterior, d.values[k])
		side := d.tilt.slope[k]
		if side == 0 {
			side = min(max(mean, view.Low), view.High) - mean
		}
		if side == 0 {
			continue
		}
		unit := max(d.tilt.most[k]-d.tilt.least[k], leastUnit*math.Abs(mean))
		miss := (view.bound(side) - mean) / unit
		active = append(active, activeView{index: k, side: side, mean: mean, unit: unit, miss: miss})
		worst = max(worst, math.Abs(miss))
	}
	return active, worst
}

// newtonStep returns the change in each active multiplier, times its unit. The dual's Hessian is the views' covariance.
func (d *dual) newtonStep(active []activeView, worstMiss float64) (step []float64, ok bool) {
	hessian := linalg.NewMatrix(len(active), len(active))
	for i, a := range active {
		for s, v := range d.values[a.index] {
			d.centred[s] = d.posterior[s] * (v - a.mean) / a.unit
		}
		residue := dense.Dot(d.centred, d.ones) // 0 but for rounding
		for j, b := range active[:i+1] {
			hessian.Row(i)[j] = (dense.Dot(d.centred, d.values[b.index]) - residue*b.mean) / b.unit
		}
		hessian.Row(i)[i] += hessianRidge + worstMiss*worstMiss/missPerDamping
		step = append(step, a.miss)
	}
	var factor linalg.Cholesky
	if _, err := factor.FactorJitter(hessian); err != nil {
		return nil, false // the covariance is not finite, as when the multipliers have run off
	}
	factor.Solve(step)
	return step, true
}

// lineSearch takes a step, and halves it until the dual does not rise. The multiplier of an inequality stops at 0.
func (d *dual) lineSearch(ctx context.Context, active []activeView, step []float64) {
	slope := d.tilt.slope
	from := slices.Clone(slope)
	before := d.value
	for length := 1.0; length > shortestStep; length /= 2 {
		for i, a := range active {
			k := a.index
			slope[k] = from[k] + length*step[i]/a.unit
			if slope[k]*a.side < 0 && d.views[k].Low != d.views[k].High {
				slope[k] = 0
			}
		}
		d.evaluate()
		if d.value <= before+d.rounding*(1+math.Abs(d.tilt.shift)) || ctx.Err() != nil {
			return
		}
	}
}
