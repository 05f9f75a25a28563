package measure

// Drawdowns as the losses of an excess block. Each period has a depth, which is at least its drawdown:
//
//	depth[s] >= 0    depth[s] >= depth[s-1] + loss[s]
//
// In the Newton system the depths are a chain of springs, each tied to the ground and to the one before. One sweep
// forward and one back solve it. The sweeps add only positive terms to find a stiffness, so they stay accurate where
// stiffnesses differ by thirty orders of magnitude.

import (
	"context"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/opt/convex/internal/conic/cone"
)

// Path is one-period outcomes in time order. A drawdown is the fall of their running sum from its peak, which
// starts at 0.
type Path struct {
	losses      lossMap
	probability []float64
	total       float64
	size        []float64
}

// NewPath reads outcomes and masses as NewScenarios does. A period with no mass still moves the running sum.
func NewPath(y *linalg.Matrix, mass []float64) *Path {
	p := &Path{losses: lossMap{y: y}}
	p.probability, p.total = probabilities(y.Rows, mass)
	p.size = rootMeanSquare(moments(y, p.probability))
	return p
}

// Finite reports whether every outcome is finite, and small enough to be squared.
func (p *Path) Finite() bool { return !slices.ContainsFunc(p.size, dense.NotFinite) }

func (p *Path) drawdowns(x []float64) []float64 {
	depths := p.losses.at(x)
	depth := 0.0
	for s, loss := range depths {
		depth = max(depth+loss, 0)
		depths[s] = depth
	}
	return depths
}

// drawdown is Rockafellar and Uryasev's function of the drawdowns.
type drawdown struct {
	path    *Path
	costs   []float64
	partial bool // otherwise the threshold is 0
}

func (m *drawdown) Value(x []float64) float64 {
	if !m.partial {
		return dense.Dot(m.costs, m.path.drawdowns(x))
	}
	return -tailOf(m.path.drawdowns(x), m.costs).Mean
}

// Subgradient hands each drawdown's price back to the losses since its peak.
func (m *drawdown) Subgradient(x []float64) []float64 {
	depths := m.path.drawdowns(x)
	prices := slices.Clone(m.costs)
	if m.partial {
		prices = tailPrices(depths, m.costs)
	}
	later := 0.0
	for s, depth := range slices.Backward(depths) {
		later += prices[s]
		if depth == 0 {
			later = 0
		}
		prices[s] = later
	}
	return m.path.losses.gradient(prices)
}

func (m *drawdown) Scale() []float64 { return m.path.size }

func (m *drawdown) Start(_ context.Context, x []float64, weight, gap float64) Block {
	c := newChain(m.path, x, weight, gap/2)
	return newExcessBlock(c, c.depth.Slack, m.costs, m.partial, len(x), weight, gap/2)
}

type chain struct {
	path  *Path
	depth *cone.Orthant
	link  *cone.Orthant // depth[s] - depth[s-1] - loss[s]

	ground []float64 // the stiffness of depth >= 0
	total  []float64 // that, and the excess block's
	series []float64 // the compliance of everything before a period, through its link
	keep   []float64 // the share of a displacement that passes through a period
	above  []float64 // the excess block's stiffness

	pushes, offsets, steps, tensions []float64
	row, origin                      []float64
}

func newChain(p *Path, x []float64, weight, gap float64) *chain {
	losses := p.losses.at(x)
	n := len(losses)
	product := gap / float64(2*n)
	c := &chain{path: p, depth: cone.NewOrthant(n, product), link: cone.NewOrthant(n, product)}
	allocate(n, &c.ground, &c.total, &c.series, &c.keep, &c.pushes, &c.offsets, &c.steps, &c.tensions)
	allocate(len(x), &c.row, &c.origin)
	// The links' room adds up along the path, so it is a period's share of the gap.
	room := product / weight
	before := 0.0
	for s, loss := range losses {
		depth := max(before+loss+room, gap/weight)
		c.depth.Slack[s] = depth
		c.link.Slack[s] = max(depth-before-loss, room)
		c.depth.Price[s] = product / depth
		c.link.Price[s] = product / c.link.Slack[s]
		before = depth
	}
	return c
}

func (c *chain) cones() []cone.Cone { return []cone.Cone{c.depth, c.link} }

func (c *chain) stiffen(stiffness []float64, h *Hessian) {
	c.above = stiffness
	clear(c.row)
	before := 0.0
	for s := range stiffness {
		c.ground[s] = c.depth.Price[s] / c.depth.Slack[s]
		c.total[s] = c.ground[s] + stiffness[s]
		c.series[s] = before + c.link.Slack[s]/c.link.Price[s]
		c.keep[s] = 1 / (1 + c.total[s]*c.series[s])
		before = c.series[s] * c.keep[s]

		// The row is how x displaces the free end of this period's link.
		dense.Axpy(c.row, 1, c.path.losses.y.Row(s))
		h.addDifference(c.total[s]*c.keep[s], c.row, c.origin)
		for j := range c.row {
			c.row[j] *= c.keep[s]
		}
	}
}

// solve sets the depths' steps and the links' tensions, where c.pushes act on the depths and c.offsets lengthen
// the links.
func (c *chain) solve() {
	position := 0.0
	for s, keep := range c.keep {
		c.steps[s] = position + c.offsets[s]
		position = keep * (c.steps[s] + c.series[s]*c.pushes[s])
	}
	next := 0.0
	for s, keep := range slices.Backward(c.keep) {
		end := c.steps[s]
		push := c.pushes[s] - next
		next = keep * (c.total[s]*end - push)
		c.steps[s] = keep * (end + c.series[s]*push)
		c.tensions[s] = next
	}
}

// release lowers the ground rather than raise the threshold, which gives each lag without a subtraction.
func (c *chain) release(lag, tie []float64, h *Hessian) float64 {
	copy(c.pushes, c.ground)
	clear(c.offsets)
	c.offsets[0] = 1
	c.solve()
	copy(lag, c.steps)
	c.path.losses.pullBack(tie, c.tensions)
	stiffness := dense.Dot(c.above, lag)
	h.subtract(1/stiffness, tie)
	return stiffness
}

// press sets the pushes to those of a load. If aimed, it adds what the cones' targets ask for to the pushes and offsets.
func (c *chain) press(load []float64, aimed bool) {
	for s := range load {
		c.pushes[s] = -load[s]
		if aimed {
			c.pushes[s] += c.depth.Target[s] / c.depth.Slack[s]
			c.offsets[s] += c.link.Target[s] / c.link.Price[s]
		}
	}
}

func (c *chain) bear(force, load []float64, aimed bool) []float64 {
	clear(c.offsets)
	c.press(load, aimed)
	c.solve()
	c.path.losses.pullBack(force, c.tensions)
	return c.steps
}

func (c *chain) direct(steps, load, dx []float64) {
	c.path.losses.apply(c.offsets, dx)
	c.press(load, true)
	c.solve()
	copy(steps, c.steps)
	for s, step := range steps {
		c.depth.MoveSlack(s, step)
		c.link.MovePrice(s, c.tensions[s]-c.link.Price[s])
	}
}

// plane lowers the links' prices until tension[s] - tension[s+1] <= prices[s]. Then prices·depths is at least
// tensions·losses, by summation by parts.
func (c *chain) plane(slope, prices []float64, weight float64) {
	next := 0.0
	for s, price := range slices.Backward(prices) {
		next = min(c.link.Price[s]/weight, next+price)
		c.tensions[s] = next
	}
	c.path.losses.pullBack(slope, c.tensions)
}
