package convex

import (
	"cmp"
	"container/heap"
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/polytope"
)

// plunge is the effort spent depth first before the search returns to the lowest bound. Neighbours restart warmest.
// nodeEffort is what a node costs beside its pivots.
const plunge, nodeEffort = 20_000, 100

// tree is branch and bound over the variables' pieces. A program with no discrete part ends at the root.
type tree struct {
	*relaxation
	incumbent outcome
	open      nodeHeap
	stack     []*node // the rest of the present plunge
	closed    float64 // the least bound of what was set aside
	nodes     int
	root      []float64 // the root relaxation's x
}

// node narrows one variable of its parent to some pieces.
type node struct {
	parent   *node
	variable int
	pieces   choice
	bound    float64
}

type nodeHeap []*node

func (h nodeHeap) Len() int           { return len(h) }
func (h nodeHeap) Less(a, b int) bool { return h[a].bound < h[b].bound }
func (h nodeHeap) Swap(a, b int)      { h[a], h[b] = h[b], h[a] }
func (h *nodeHeap) Push(n any)        { *h = append(*h, n.(*node)) }
func (h *nodeHeap) Pop() any {
	n := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return n
}

func newTree(r *relaxation) *tree {
	r.chosen = make([]choice, len(r.variables))
	return &tree{relaxation: r, incumbent: outcome{value: math.Inf(1)}, closed: math.Inf(1), open: nodeHeap{{variable: -1, bound: math.Inf(-1)}}}
}

func (t *tree) run(ctx context.Context) (Solution, error) {
	err := t.offerHeld()
	for search := newLocalSearch(t); len(t.open) > 0 && err == nil; {
		t.stack = append(t.stack[:0], heap.Pop(&t.open).(*node))
		err = t.descend(ctx, &t.stack, plunge, &t.closed)
		for _, n := range t.stack {
			heap.Push(&t.open, n)
		}
		if t.stack = nil; err == nil && len(t.open) > 0 {
			err = search.improve(ctx)
		}
	}
	if t.root != nil && !math.IsInf(t.incumbent.value, 0) && err == nil {
		err = t.polish(ctx)
	}
	s := t.solution()
	switch {
	case math.IsInf(t.incumbent.value, -1):
		return Solution{}, ErrUnbounded
	case err != nil && ctx.Err() == nil:
		return Solution{}, err
	case s.X == nil && math.IsInf(t.lowest(), 1):
		return Solution{}, ErrInfeasible
	case s.X == nil && err == nil:
		return Solution{}, &polytope.StalledError{Pivots: t.pivots}
	case err != nil:
		s.Stop = Cancelled
	case t.lowest() >= t.incumbent.value-t.leeway():
		s.Stop = Optimal
	default:
		s.Stop = Stalled
	}
	return s, err
}

// offerHeld tries the point that trades nothing. Its sums may be off by the rounding of whoever wrote it down.
func (t *tree) offerHeld() error {
	const typed = 5e-10
	x := append(slices.Clone(t.Held), t.Space.Lower[len(t.Held):]...)
	if t.Held == nil || !t.Space.Contains(x, typed) {
		return nil
	}
	return t.offer(x)
}

// polish solves the incumbent's own pieces again, to the full accuracy where nodes are solved only to a part of the gap. An
// entry that a blend has left all but on the end of its piece, as a trade too small to mean anything, is fixed there.
func (t *tree) polish(ctx context.Context) error {
	const trace = 1e-7
	old, needed := t.incumbent, t.nodes > 1 && t.Tangents == nil
	size, magnitude, acceptable := max(dense.SumAbs(old.x), 1), t.magnitude(old.x), max(min(t.lowest()+t.leeway(), old.value+valueGap*math.Abs(old.value)), old.value)
	for j := range t.variables {
		v, x := &t.variables[j], old.x[j]
		at, _ := v.cheapest(x)
		p := v.pieces[at]
		if end := nearer(x, p.Low, p.High); math.Abs(x-end) <= trace*size*t.unit(j, size, magnitude) && len(v.pieces) < mostPieces {
			point := piece{Piece: Piece{end, end, p.Cost}}
			point.touch(end)
			at, v.pieces, needed = len(v.pieces), append(v.pieces, point), needed || x != end
		}
		t.chosen[j] = 1 << at
	}
	if !needed {
		return nil
	}
	gap := t.Gap
	if t.Tangents == nil {
		t.Gap = 0
	}
	o, err := t.solve(ctx, math.Inf(1))
	if t.Gap, t.closed, t.incumbent.value = gap, t.lowest(), math.Nextafter(acceptable, math.Inf(1)); o.x != nil {
		err = cmp.Or(err, t.offer(t.onPieces(o.x)))
	}
	if t.incumbent.value > acceptable {
		t.incumbent = old
	}
	return err
}

// lowest returns the bound on the whole program.
func (t *tree) lowest() float64 {
	bound := min(t.closed, t.incumbent.value)
	for _, n := range slices.Concat(t.stack, t.open[:min(len(t.open), 1)]) {
		bound = min(bound, n.bound)
	}
	return bound
}

// leeway returns the gap under the incumbent that is reported as optimal.
func (t *tree) leeway() float64 {
	switch value := t.incumbent.value; {
	case math.IsInf(value, 0):
		return 0
	case t.Objective == Ratio:
		return max(valueGap, t.Gap) * math.Abs(value)
	default:
		return t.allowance(value, t.size(t.form(t.Objective, t.Tail), t.incumbent.point))
	}
}

// cutoff returns the bound at which a node is not worth solving.
func (t *tree) cutoff() float64 { return t.incumbent.value - t.leeway()/2 }

func (t *tree) solution() Solution {
	s := Solution{X: t.incumbent.x, Value: t.incumbent.value, Bound: t.lowest(), Iterations: t.pivots, Nodes: t.nodes}
	if t.Objective == Gain || t.Objective == Ratio {
		s.Value, s.Bound = 0-s.Value, 0-s.Bound
	}
	if s.X != nil {
		s.CVaR, s.Gain = dense.Dot(t.form(CVaR, t.Tail), t.incumbent.figures), 0-dense.Dot(t.form(Gain, 0), t.incumbent.figures)
	} else {
		s.Value = 0
	}
	return s
}

// descend works on a stack of nodes, depth first, for about a budget of effort. closed collects the bounds of those that it finishes.
func (t *tree) descend(ctx context.Context, stack *[]*node, budget int, closed *float64) error {
	for until := t.effort + budget; len(*stack) > 0; {
		n := (*stack)[len(*stack)-1]
		var children []*node
		if n.bound < t.cutoff() {
			var err error
			if children, err = t.visit(ctx, n, closed); err != nil {
				return err
			}
		}
		if *stack = append((*stack)[:len(*stack)-1], children...); children == nil {
			*closed = min(*closed, n.bound)
		}
		if t.Progress != nil && t.nodes > 1 {
			t.Progress(t.solution())
		}
		if t.effort >= until && children == nil { // a dive is always finished
			break
		}
	}
	return nil
}

// visit solves a node, and returns its children, the more promising last.
func (t *tree) visit(ctx context.Context, n *node, closed *float64) ([]*node, error) {
	if !t.choose(n) {
		n.bound = math.Inf(1)
		return nil, nil
	}
	t.nodes, t.effort = t.nodes+1, t.effort+nodeEffort
	t.top.revisited = t.nodes > 1 && t.Tangents == nil
	o, err := t.solve(ctx, t.cutoff())
	if n.bound, t.nearby = max(n.bound, o.bound), true; o.x == nil {
		return nil, err
	}
	o.x = t.onPieces(o.x)
	if t.root == nil {
		t.root = o.x
	}
	j, pieces := t.branchOn(o.point)
	if failure := t.offer(o.x); cmp.Or(err, failure) != nil || n.bound >= t.cutoff() {
		return nil, cmp.Or(err, failure)
	} else if j < 0 {
		return nil, nil
	} else if t.nodes == 1 && t.Start != nil {
		if x := t.onPieces(t.Start); t.meetsRows(x) {
			err = t.offer(x)
		}
	}
	rest := t.chosen[j] &^ pieces
	parent := t.fixByPrice(n, closed)
	return []*node{{parent, j, rest, n.bound}, {parent, j, pieces, n.bound}}, err
}

// choose sets each variable's pieces for a node, and reports whether it has any. When the count is used up, the rest are 0.
func (t *tree) choose(n *node) bool {
	for j, v := range t.variables {
		t.chosen[j] = math.MaxUint64 >> (mostPieces - len(v.pieces))
	}
	for ; n.variable >= 0; n = n.parent {
		t.chosen[n.variable] &= n.pieces
	}
	counted := 0
	for j := range t.variables {
		if t.chosen[j]&t.variables[j].zero() == 0 {
			counted++
		}
	}
	for j := 0; j < len(t.variables) && counted == t.most; j++ {
		t.chosen[j] = cmp.Or(t.chosen[j]&t.variables[j].zero(), t.chosen[j])
	}
	return counted <= t.most && !slices.Contains(t.chosen, 0)
}

// zero returns the piece that is 0 alone, if there is one.
func (v *variable) zero() choice {
	for p := range v.pieces {
		if v.pieces[p].isZero() {
			return 1 << p
		}
	}
	return 0
}

// onPieces returns x within its bounds, with the entries that rounding has put beside the end of a piece on it.
func (t *tree) onPieces(x []float64) []float64 {
	x = slices.Clone(x)
	size, magnitude := max(dense.SumAbs(x), 1), t.magnitude(x)
	for j := range x {
		x[j] = min(max(x[j], t.Space.Lower[j]), t.Space.Upper[j])
	}
	for j, v := range t.variables {
		end := math.Inf(1)
		for _, p := range v.pieces {
			end = nearer(x[j], end, nearer(x[j], p.Low, p.High))
		}
		if math.Abs(x[j]-end) <= roundingSnap*size*t.unit(j, size, magnitude) {
			x[j] = end
		}
	}
	return x
}

// offer makes x, which meets the rows, the incumbent if it is allowed and better.
func (t *tree) offer(x []float64) (err error) {
	p := point{x, make([]float64, len(t.variables)), make([]float64, fRisk)}
	p.figures[fOne], p.figures[fGain] = 1, dense.Dot(t.Gain, x)
	for j := range t.variables {
		piece, cost := t.variables[j].cheapest(x[j])
		if piece < 0 {
			return nil
		}
		f := t.variables[j].figures(piece, x[j], cost)
		if p.costs[j] = cost; x[j] == 0 {
			f[fCount] = 0
		}
		dense.Axpy(p.figures, 1, f[:])
	}
	if p.figures[fCount] > float64(t.most) {
		return nil
	}
	risks := t.last.risks
	if !slices.Equal(x, t.last.x) {
		risks = t.risks(x)
	}
	if t.Tangents != nil {
		if risks, err = t.cut(x, risks); err != nil {
			return err
		}
	}
	p.figures = t.withFloors(append(p.figures, risks...), x)
	if value := t.value(p); value < t.incumbent.value && t.meetsLimits(p, 2*limitTolerance) {
		t.incumbent = outcome{point: p, value: value}
	}
	return nil
}

// branchOn returns the variable to branch on and the pieces to try first, or -1 if p is as good as its figures.
func (t *tree) branchOn(p point) (variable int, first choice) {
	const costsMore, inGap, tooMany = 0, 1, 2 // the faults, in the order of their urgency
	variable = -1
	held, worstKind, worst := 0, 0, 0.0
	for j := range t.variables {
		if p.x[j] != 0 {
			held++
		}
	}
	for j := range t.variables {
		v, chosen, x := &t.variables[j], t.chosen[j], p.x[j]
		if chosen&(chosen-1) == 0 {
			continue
		}
		piece, cost := v.cheapest(x)
		kind, score, part := costsMore, cost-p.costs[j], choice(0)
		switch {
		case held > t.most && x != 0 && chosen&v.zero() != 0:
			kind, score, part = tooMany, math.Abs(x), chosen&^v.zero()
		case piece < 0:
			kind, score = inGap, v.distance(chosen, x)
		case score <= targetGap*math.Abs(cost):
			continue
		}
		if kind > worstKind || kind == worstKind && score > worst {
			variable, first, worstKind, worst = j, cmp.Or(part, v.split(chosen, x)), kind, score
		}
	}
	return variable, first
}

// distance returns how far x is from the chosen pieces.
func (v *variable) distance(chosen choice, x float64) float64 {
	least := math.Inf(1)
	for p := range v.pieces {
		if chosen.has(p) {
			least = min(least, max(v.pieces[p].Low-x, x-v.pieces[p].High, 0))
		}
	}
	return least
}

// split divides two or more chosen pieces, and returns the part that is nearer x: the
// nearest single point against the rest or, if there is none, the two sides of the nearest joint.
func (v *variable) split(chosen choice, x float64) choice {
	var part choice
	nearest, previous, isPoint := math.Inf(1), -1, false
	for p := range v.pieces {
		if !chosen.has(p) {
			continue
		}
		if piece := &v.pieces[p]; piece.isPoint() && (!isPoint || math.Abs(x-piece.Low) < nearest) {
			part, nearest, isPoint = 1<<p, math.Abs(x-piece.Low), true
		} else if previous >= 0 && !isPoint && max(v.pieces[previous].High-x, x-piece.Low) < nearest {
			part, nearest = chosen&(1<<p-1), max(v.pieces[previous].High-x, x-piece.Low)
		}
		previous = p
	}
	if v.distance(part, x) > v.distance(chosen&^part, x) {
		return chosen &^ part
	}
	return part
}

// fixByPrice returns n without the pieces that its last multipliers show to be no better than the cutoff.
func (t *tree) fixByPrice(n *node, closed *float64) *node {
	if t.Objective == Ratio || t.last.reduced == nil {
		return n
	}
	cutoff := t.cutoff()
	for j := range t.variables {
		v, kept := &t.variables[j], t.chosen[j]
		if kept&(kept-1) == 0 {
			continue
		}
		tilt, least := t.last.reduced[j]+t.slope(t.weights, j), math.Inf(1)
		for _, c := range v.hull {
			least = min(least, c.value+tilt*c.x)
		}
		for p := range v.pieces {
			bound := math.Inf(1)
			for _, c := range v.pieces[p].corners {
				bound = min(bound, t.last.bound+v.weighed(t.weights, p, c.x, c.value)+tilt*c.x-least)
			}
			if kept.has(p) && bound >= cutoff {
				kept, *closed = kept&^(1<<p), min(*closed, bound)
			}
		}
		if kept != t.chosen[j] {
			n = &node{n, j, kept, n.bound}
		}
	}
	return n
}
