package conic

// The first iterate has x a typical weight inside its bounds, and every cone on its central path. It need not meet the
// limits. The variables, each measure and each limit start with products that sum to about the objective's size, so
// that a hundred thousand scenarios do not drown out twenty bounds.

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/opt/convex/internal/conic/cone"
	"github.com/cvarbo/cvarbo/opt/convex/internal/conic/measure"
)

// typicalWeight returns the weight at which equal weights would reach the tightest side of a limit, or the middle
// of a typical range if that is less.
func (m *model) typicalWeight() float64 {
	var halves []float64
	for _, j := range m.free {
		halves = append(halves, (m.variables[j].high-m.variables[j].low)/2)
	}
	typical := median(halves)
	greatest := 0.0
	for _, f := range m.forms[1:] {
		total := 0.0
		for _, j := range m.free {
			total += m.columnSize(f, j)
		}
		if total > 0 {
			greatest = max(greatest, math.Abs(f.constant)/total)
		}
	}
	return min(typical, cmp.Or(greatest, typical))
}

func median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(values))[len(values)/2]
}

// typicalReaches returns a typical size for each variable. It is less for a variable whose outcomes dwarf the others'.
func (m *model) typicalReaches() []float64 {
	const dwarfs = 4
	typical := m.typicalWeight()
	reaches := slices.Repeat([]float64{typical}, len(m.variables))
	for _, scale := range m.scales {
		usual := dwarfs * median(slices.DeleteFunc(slices.Clone(scale), func(s float64) bool { return s == 0 }))
		for j := range reaches {
			if scale[j] > usual {
				reaches[j] = min(reaches[j], typical*usual/scale[j])
			}
		}
	}
	return reaches
}

// firstPoint returns the x nearest 0 that is its reach inside its bounds. Its sizes are those of weights that are at
// least that reach from 0, so none is 0.
func (m *model) firstPoint(reaches []float64) point {
	x := make([]float64, len(m.variables))
	parts := make([]Sums, len(x))
	for j, v := range m.variables {
		inset := min(reaches[j], (v.high-v.low)/2)
		x[j] = min(max(0, v.low+inset), v.high-inset)
		parts[j] = v.exact(x[j])
		if math.IsInf(parts[j][Cost], 1) { // between pieces
			parts[j] = v.exact(v.nearestEnd(x[j]))
		}
	}
	p := m.evaluate(x, parts)
	for k, f := range m.forms {
		for _, j := range m.free {
			p.sizes[k] += m.columnSize(f, j) * max(reaches[j]-math.Abs(x[j]), 0)
		}
		p.sizes[k] = cmp.Or(p.sizes[k], 1)
	}
	return p
}

// opening says how a first iterate is chosen. Its products are relative to the objective's size.
type opening struct {
	wide      bool    // each variable reaches across its whole range
	variables float64 // the sum of their products
	limits    float64 // about the product of each
	measures  float64 // the sum of each one's products
	strict    bool    // no step leaves a cone
	shortStep float64 // a run of steps this short is a stall
}

// openings are tried in turn, until one leads to the optimum. The first is fastest, but can stall where the optimum
// is far larger than the start. The others start further inside the cones, as the theory of the method asks.
var openings = []opening{
	{variables: 0.05, limits: 0.02, measures: 3, shortStep: 0.02},
	{wide: true, variables: 3, limits: 3, measures: 30, strict: true, shortStep: 1e-3},
	{variables: 1e4, limits: 1e4, measures: 1e5, strict: true, shortStep: 1e-4},
}

// reaches returns the size of each variable at the start.
func (o opening) reaches(m *model) []float64 {
	reaches := slices.Clone(m.reaches)
	for _, j := range m.free {
		if o.wide {
			reaches[j] = (m.variables[j].high - m.variables[j].low) / 2
		}
	}
	return reaches
}

// newIterate returns a first iterate, or the error of a context that has ended.
func newIterate(ctx context.Context, m *model, o opening, shares []float64) (*iterate, error) {
	reaches := o.reaches(m)
	first := m.firstPoint(reaches)
	size := first.sizes[0]
	it := &iterate{model: m, x: first.x, linear: true, opening: o}
	it.dx = make([]float64, len(it.x))
	it.prices = make([]float64, len(m.forms))
	it.priceSteps = make([]float64, len(m.forms))
	it.prices[0] = 1

	it.limits = cone.NewOrthant(m.inequalities, o.limits*size/math.Sqrt(float64(max(m.inequalities, 1))))
	for i := range m.inequalities {
		it.limits.Slack[i] = max(-first.values[i+1], min(o.limits, math.Sqrt(o.limits))*first.sizes[i+1])
		it.limits.Price[i] = it.limits.Weight / it.limits.Slack[i]
	}
	it.cones = []cone.Cone{it.limits}
	it.weigh()

	var units []float64
	for _, j := range m.free {
		v := m.variables[j]
		v.start(it.x[j], reaches[j], o.variables*size/float64(len(m.free)))
		v.charge(it.sumWeights)
		it.cones = append(it.cones, v.shares)
		units = append(units, m.reaches[j])
	}
	for i, of := range m.measures {
		block := of.Start(ctx, it.x, it.weights[i], o.measures*it.weights[i]*measureSize(m, first, i, reaches))
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		it.blocks = append(it.blocks, block)
		it.cones = append(it.cones, block.Cones()...)
		it.linear = it.linear && block.Linear()
	}
	if shares != nil {
		it.budget = newBudget(shares, it.x, m.free, max(first.values[0], size/10))
		it.linear = false
	}
	it.hessian = measure.NewHessian(ctx, m.free)
	if !o.strict && !it.isCurved() {
		it.hessian.AllowSketch()
	}
	it.system = newSystem(units, len(m.forms))
	return it, nil
}

// measureSize returns the size of measure i near the first point. It is positive.
func measureSize(m *model, first point, i int, reaches []float64) float64 {
	size := 0.0
	for j, scale := range m.scales[i] {
		size += scale * max(math.Abs(first.x[j]), reaches[j])
	}
	return cmp.Or(max(size, math.Abs(first.measures[i])), first.sizes[0])
}
